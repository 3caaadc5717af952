# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,severity,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   severity:
#     inputs:
#     - community
#     - sgtf_counts
#     seconds: 24
# ---

# %% [markdown]
# (misclassification)=
# # Growth by region, and false markers

# %% [markdown] tags=["if-lineage"]
# When did the variant take over in each region? {ref}`The chapter on shares <shares>` pools all places, though a
# variant reaches some weeks before others. Here each region gets a curve of its own, by the growth model of
# {cite:t}`davies2021`.
#
# The paper used those curves to correct for tests that only looked like the variant. This study knows each lineage by
# name, so there is nothing to correct, and the model has no background of false markers.

# %% [markdown] tags=["if-marker"]
# Other lineages can carry the same {term}`marker`. While a variant is rare, most marked tests are therefore
# something else, and mixing them in pulls the hazard ratio towards 1. This chapter estimates the chance,
# {term}`p_VOC`, that a marked test is really the variant, and refits the Cox model with it
# {cite:p}`davies2021`.
#
# There are two steps. A growth model of the marker's share says how much of it is the variant on each day.
# The Cox model then counts each marked test for only that much.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from helpers.models import priors

study = data.load_study()
page = report.Page("misclassification", study)
page.words.update(date="Test date")
name = study.variant_name
has_marker = study.variant_marker != "lineage"

# %% [markdown]
# ## The data
#
# The growth model needs only counts of the typed tests on each side, in each region, by day or by week. A
# week is taken to run from Monday to Sunday, and its count is placed on the Thursday.

# %%
counts = data.load(study, "sgtf_counts")
regions = data.marker_counts(counts.rows, study, mid_week=True)

# %% [markdown] tags=["if-marker"]
# The counts should start well before the variant did, because those early weeks are what show how often other lineages
# carry the marker.

# %% [markdown] tags=["if-lineage"]
# Every typed test that is not the variant is on the other side, whether or not it is in the reference. One curve can
# describe only one takeover. So we stop if the variant's share, over blocks of four weeks, rose by over a quarter and
# then fell by as much. `counts_start` and `counts_end` can narrow the counts to one takeover.

# %% tags=["if-lineage"]
if regions and not has_marker:
    blocks = pd.concat(regions.values()).groupby(pd.Grouper(key="date", freq="28D"))
    totals = blocks[["variant", "other"]].sum().query("variant + other >= 50")
    share = totals["variant"] / totals.sum(axis=1)
    rise = share - share.cummin()
    fall = share - share.sort_index(ascending=False).cummin()
    if ((rise > 0.25) & (fall.sort_index() > 0.25)).any():
        raise CannotSay("the variant's share rose and fell, so no one curve fits it")

# %% tags=["remove-input"]
page.reads(counts, "These counts were generated from known growth curves.")
page.changes(counts.excluded, counts.amended)

# %% [markdown]
# ## The model

# %% [markdown] tags=["if-lineage"]
# A variant with an advantage grows logistically, at the rate $r$, and reaches a half on day $t_0$. Its share is
#
# $$f(t) = \operatorname{logit}^{-1}\{r\,(t - t_0)\}.$$
#
# Cases come in clusters, so each day's count scatters more than independent tests would. It is taken to be
# beta-binomial, with mode $f(t)$ and concentration $\kappa$. The priors are the paper's, and are vague.

# %% [markdown] tags=["if-marker"]
# The two kinds of marked test can be told apart by how they move. A variant with an advantage grows
# logistically, at the rate $r$, and reaches a half on day $t_0$. The other lineages carry the marker at a
# constant background rate $b$. So the variant's share $f$ and the marker's share $s$ are
#
# $$f(t) = \operatorname{logit}^{-1}\{r\,(t - t_0)\},$$
#
# $$s(t) = f(t) + b\,\{1 - f(t)\},$$
#
# and $p_\mathrm{VOC}(t)$ is the posterior mean of $f(t) / s(t)$. Cases come in clusters, so each day's marked
# count scatters more than independent tests would. It is taken to be beta-binomial, with mode $s(t)$ and
# concentration $\kappa$. Each region is fitted alone.
#
# The priors are the paper's. They are vague but for that of $b$, which expects a background of under a fifth.
# That prior matters most when the counts begin late, with the variant already rising, and so say little about $b$.

# %%
prior = priors.growth(false_markers=has_marker)
page.table(priors.as_table(Prior=prior), "The growth model's priors.", [])

sampling = models.Sampling.of(study.seed, study.quick, target=1500)
fits, failed = models.regional_growth(regions, prior, sampling)

# %% [markdown]
# ## The variant's growth
#
# The table gives each parameter with its {term}`credible interval`. A growth of 0.1 a day would double the odds
# of the variant in about a week. Regions should differ in their midpoints, since the variant reached them at
# different times. Its growth should be much the same in all of them, and a region that stands far apart is worth
# checking for a change in how its tests were typed.


# %%
def summarise(fit):
    return {
        "slope": fit.summary("slope"),  # r
        "midpoint": fit.midpoint(),  # t₀, as a date
        "false_positive": fit.summary("false_positive"),  # b
    }


summaries = {region: summarise(fit) for region, fit in fits.items()}
parameters = models.tabulate(summaries, "region", "parameter")

# %% tags=["hide-input"]
page.source, dated = counts.source, parameters["parameter"] == "midpoint"
page.failures(failed)
page.record_each(parameters[~dated], "{parameter}.{region:slug}")
for region, fit in fits.items():
    label = f"Midpoint in days since 2020-09-01, {region}"
    page.record(f"midpoint.{report.slug(region)}", label, fit.midpoint("2020-09-01"))
midpoints = page.hide.shown(parameters[dated]).dropna(subset="estimate")
order = midpoints.sort_values("estimate")["region"]
if when := [f"in {each}, on **{page.text(fits[each].midpoint())}**" for each in order]:
    places = f"first {when[0]}, and last {when[-1]}" if len(when) > 1 else when[0]
    page.say(f"The fitted share of {name} reaches a half {places}.")
caption = "Posterior medians, with 95% credible intervals."
fitted = parameters[parameters["parameter"].isin(prior)]
page.estimates(fitted, caption, ["region"], "parameter")

# %% [markdown]
# Each draw from the posterior gives a whole curve, so the draws together give a band for every day. We take those
# bands over the dates on which each region has typed tests, and set them beside the share that was seen.


# %%
def band(curve, region):
    dates = regions[region].query("variant + other > 0")["date"]
    every_day = pd.date_range(*page.hide.span(dates), name="date")
    return fits[region].band(curve, every_day)


def observed(region):
    daily = regions[region].set_index("date")
    return models.shares(daily["variant"], daily["variant"] + daily["other"])


bands = models.grid(band, curve=["marker", "variant", "p_voc"], region=list(fits))
seen = models.grid(observed, region=list(fits))

# %% [markdown] tags=["if-lineage"]
# The curve should run through the points. Points that stay on one side of it for weeks mean that the growth rate
# changed, as it does when the variant's rivals change. The band is for the underlying share, so single days may well
# scatter outside it.

# %% [markdown] tags=["if-marker"]
# In the first figure the fitted marker share should run through the points. Where it lies above the
# variant's own share, the gap is the background. Points that stay on one side of the curve for weeks mean that
# the growth rate or the background changed, which the model does not allow. The band is for the underlying share,
# so single days may well scatter outside it.
#
# The second figure is the ratio of the two shares. The early weeks, when it is low, are the ones in which the
# marker misleads. If the cohort starts after it has neared 100%, the correction will have little to do.

# %% tags=["hide-input"]
page.source = counts.source
chart = page.chart("Test date", "Share of tests", scale="percent", columns=4)
chart.add(seen, "date", "dots", panel="region", label="Observed")
drawn = {"marker": "With the marker"} if has_marker else {}
for curve, label in (drawn | {"variant": page.variant}).items():
    chart.add(bands[bands["curve"] == curve], "date", panel="region", label=label)
page.figure(chart, "The fitted shares, with 95% credible bands.")
if has_marker:
    caption = f"The chance that a marked test is {name}, with 95% bands."
    layout = {"panel": "region", "ylabel": "p_VOC", "series": page.variant}
    page.trend(bands.query("curve == 'p_voc'"), caption, "date", columns=4, **layout)

# %% [markdown]
# ### Did the chains converge?
#
# The sampler finds a peak of each posterior, and tunes one proposal distribution to the shape around it. Four
# groups of walkers then explore the posterior, and all four take their starting points and their moves from that
# one proposal. {term}`R-hat` asks whether the groups agree, and the {term}`effective sample size` how many
# independent draws they amount to {cite:p}`vehtari2021`. The table gives the worst of a region's parameters,
# at their centres and their limits.
#
# So R-hat can show that walkers were stuck, or had not run for long enough. It cannot reveal a second peak that
# the proposal misses, since all four groups would miss it alike, and agree. The figure above is some guard: a
# curve that runs through the points is at least a good explanation of them, if not the only one.

# %% tags=["hide-input"]
page.source = counts.source
page.convergence(fits, "Region")

# %% [markdown] tags=["if-marker"]
# ## The corrected hazard ratio
#
# In {ref}`the study's own fit <cox>`, a marked test now counts as only a fraction of a variant case:
#
# $$v_i = \begin{cases} p_\mathrm{VOC}(\text{region, date}) & \text{if marked,} \\ 0 & \text{if not.} \end{cases}$$
#
# Then $e^\beta$ is the ratio for a test that is certainly the variant. The counts above may come from other
# laboratories or other regions than the line list does, so the same growth model is fitted again to the list's
# own counts. Each test then looks up the value for its region and date.
#
# Counting a test as a fraction is an approximation, since each person either had the variant or did not. It is a
# close one unless the ratio is very far from 1.


# %% tags=["if-marker"]
def with_p_voc(fit, draw=None):
    people = fit.people.rows
    p_voc = models.variant_probability(
        people, models.p_voc_table(curves, people["date"], draw)
    )
    return fit.varied(exposure="p_voc", p_voc=p_voc)


known = None
with page.optional("The corrected hazard ratio"):
    tests = data.load(study, "community")
    curves, unfitted = recipes.p_voc_curves(tests, study, prior)
    main = recipes.main_fit(study)
    outcome = main.cohort.outcome
    weight = recipes.typed_weight(main, main.design.missingness)
    known = with_p_voc(main.varied(typed_weight=weight))

# %% [markdown] tags=["if-marker"]
# The model is fitted three times. The first fit is to the {term}`complete cases`, and so corrects for false
# markers alone. The second adds {ref}`the cauchit weights <ipw>`, with the paper's errors by person. The third
# has the same estimate with errors by {term}`stratum`, which are the ones to quote if there are enough strata.

# %% tags=["if-marker"]
SAMPLES = {
    "complete": {},
    "ipw": {"weights": "typed_weight", "errors": "person"},
    "by_stratum": {"weights": "typed_weight", "errors": "stratum"},
}


def corrected_fit(fit, sample):
    varied = fit.varied(replace(fit.design, **SAMPLES[sample]))
    if sample == "by_stratum" and varied.model.strata < recipes.FEWEST_STRATA:
        raise CannotSay(f"fewer than {recipes.FEWEST_STRATA} strata hold an event")
    return varied


# %% [markdown] tags=["if-marker"]
# Set the first result beside {ref}`the uncorrected ratio <cox>`. If false markers were diluting an effect, the
# corrected one tends to lie further from 1, with a wider interval. If the two are nearly equal, the marker was a
# good guide to the variant during the weeks that the comparison rests on.


# %% tags=["if-marker"]
def corrected_ratio(sample):
    return corrected_fit(known, sample).ratio


ratios = models.grid(corrected_ratio, sample=list(SAMPLES) if known else [])
corrected = models.fitted(ratios)

# %% tags=["hide-input", "if-marker"]
HOW = {"complete": "in complete cases", "ipw": "with weights"}
HOW["by_stratum"] = "with weights and errors by stratum"
if known:
    page.reads(tests)
    event = page.follows(outcome)
    page.failures(unfitted | models.failures(ratios))
    page.convergence(curves, "Region", quietly=True)
for sample, ratio in corrected.items():
    subject = f"With p_VOC, the {main.design.measure} of {event.one} with {name} {HOW[sample]}"
    page.finding(subject, ratio, f"pvoc.{sample}")
if "by_stratum" in corrected:
    rule = f"Errors by stratum need {recipes.FEWEST_STRATA} strata with an event, and these data have enough."
    page.note(rule, "small")
if corrected and (unplaced := known.people.rows["p_voc"].isna().sum()):
    page.say(
        f"It leaves out {page.hide.count(unplaced)} tests, whose region has no curve."
    )

# %% [markdown] tags=["if-marker"]
# ### The uncertainty of the correction
#
# Those intervals treat $p_\mathrm{VOC}$ as known, though it is itself an estimate. To carry its uncertainty, the
# model is refitted on $m$ posterior draws of the curves. Rubin's rules then add the variance between the fits,
# $B$, to the mean variance within them, $W$:
#
# $$\operatorname{var}(\beta) = W + (1 + 1/m)\,B.$$

# %% tags=["if-marker"]
DRAWS = 5 if study.quick else 20


def refit(draw):
    fit = with_p_voc(known, draw)
    return {each: corrected_fit(fit, each).ratio for each in corrected}


draws = np.random.default_rng(study.seed).random(DRAWS) if corrected else []
refits = [refit(draw) for draw in draws]
pooled = {each: models.pool([drawn[each] for drawn in refits]) for each in corrected}

# %% [markdown] tags=["if-marker"]
# If the two intervals in a row are alike, the growth curves are known well enough, and it is the number of events
# that limits the answer. That speaks only of chance. If the growth model has the wrong shape, every draw shares
# the fault, and the second interval is no wider for it.

# %% tags=["hide-input", "if-marker"]
if corrected:
    page.source = tests.source
    label = "{sample}: corrected hazard ratio, with p_VOC's uncertainty"
    page.record_each(models.tabulate(pooled, "sample"), "pvoc.{sample}_pooled", label)
    both = {"p_VOC taken as known": corrected, "With its uncertainty": pooled}
    caption = "The corrected ratio, with 95% intervals."
    page.estimates(models.tabulate(both, "how", "sample"), caption, ["sample"], "how")
else:
    page.note("This is left out with the corrected hazard ratio.")

# %% [markdown] tags=["if-marker"]
# ### Does the corrected ratio change with time?
#
# {ref}`As before <cox>`, its logarithm may follow a straight line in the days since the test, or a curve. It is
# worth asking again, because false markers can mimic a trend. They are commonest among the earliest tests, which
# have had the longest follow-up, so they can dilute the later days the most.

# %% tags=["if-marker"]
LEVEL = 0.05


trends = {}
with page.optional("The trend over follow-up"):
    for sample in [each for each in ("complete", "ipw") if each in corrected]:
        days = study.rules_for(outcome)["days"]
        trends[sample] = recipes.time_trends(corrected_fit(known, sample), days, LEVEL)

# %% [markdown] tags=["if-marker"]
# A rise or a fall is reported only if the straight line's P value is under that level. In the figures, a band
# through which a level line could be drawn gives little reason to give up the single ratio. A trend that shows in
# the Cox chapter and not here may have been the work of false markers.

# %% tags=["hide-input", "if-marker"]
for sample, each in trends.items():
    if len(line := each.query("shape == 'Linear' and failure == ''")):
        first, last = (page.text(models.pick(line, day=day)) for day in (1, days))
        answer = f"**{HOW[sample].capitalize()}, it {line['change'].iloc[0]}** ({report.p_phrase(line['p'].iloc[0])})."
        ends = f"The linear trend goes from {first} on day 1 to {last} on day {days}."
        page.say(answer, ends)
if not corrected:
    page.note("This is left out with the corrected hazard ratio.")
elif trends:
    page.source = tests.source
    for sample in page.tabs(trends):
        caption = f"The corrected ratio {HOW[sample]}, with 95% bands."
        page.trend(trends[sample], caption, "day", panel="shape", series=page.variant)
        page.failures(trends[sample])

# %% [markdown]
# ## Limits
#
# - The model has one variant and one growth rate in each region. Choose
#   `counts_start` and `counts_end` so that no second replacement falls between them.
# - Everyone in a region shares one curve, though the variant reaches its towns at different times.

# %% [markdown] tags=["if-marker"]
# The correction also takes the background to be constant, and other lineages to be equally severe with and without the
# marker. A test without the marker is assumed not to be the variant. If some are, the ratio is still pulled towards 1.
