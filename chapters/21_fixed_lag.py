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
#     - surveillance
#     results:
#     - population
#     seconds: 25
# ---

# %% [markdown]
# (fixed_lag)=
# # Areas, with a fixed lag
#
# The simplest way to allow for the delay from case to outcome is to suppose that it is always the same.
# Each week's primary count is then set beside the secondary count a fixed number of days later, and the
# question is whether their ratio moves with the variant's share {cite:p}`abbott2021`.
#
# We choose the lag, fit one model, and then vary its level, its adjustment and its form. None of these models
# has a term for time, so none has a say in the {term}`verdict`. They are here because they are quick, and are
# often the first thing tried. It is worth knowing what they say, and how far that is from
# {ref}`a model that allows for time <split>`.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay
from helpers.models import priors

study = data.load_study()
page = report.Page("fixed_lag", study, results="population")
name = study.variant_name

# %% [markdown]
# ## The data
#
# These are {ref}`the counts by area <population>`, as one daily series for each ratio that the file allows:
# the {term}`CFR`, the {term}`CHR` and the {term}`HFR`. Each comes at up to two levels, or *scopes*, first by
# region and then by area. The finer one leads, as it has more places that met the variant at different times.

# %%
areas = data.load(study, "surveillance")
daily, _ = data.ratio_series(areas, study.population_start, study.population_end)

scopes = list(dict.fromkeys(scope for scope, ratio in daily))
ratios = list(dict.fromkeys(ratio for scope, ratio in daily))
finest = scopes[-1]

# %% [markdown]
# ### Choosing the lag
#
# The lag is the one, from 0 to 28 days, at which the daily primary and secondary counts are most
# correlated, averaged over areas. As in the paper, every lag is tried on the same primary days: all but the last
# 28, or the first half of a short series. The counts are then added up into whole weeks, which removes the
# difference between weekdays and weekends.
#
# The choice matters. While cases are rising, a lag that is too long sets them beside the outcomes of later and
# larger weeks, and inflates the ratio. One that is too short shrinks it. A variant usually takes over while cases
# are rising, so either error can pass for a change in severity.

# %%
correlations = {
    ratio: models.lag_correlations(daily[finest, ratio].rows) for ratio in ratios
}
lags = {ratio: int(curve.idxmax()) for ratio, curve in correlations.items()}

archived = data.archived_weeks(study)  # empty for a study of other data
weekly = archived or {
    (scope, ratio): data.lagged_series(series, lags[ratio]).rows
    for (scope, ratio), series in daily.items()
}

# %% [markdown]
# A single sharp peak in the figure would mean that the data choose the lag firmly. A flat top means that many
# lags do about as well. Peaks a week apart come from the weekly rhythm of testing and reporting, and say
# nothing of the illness.

# %% tags=["hide-input"]
page.reads(areas)
peaks = page.chart("Lag in days", "Mean correlation")
for ratio, lag in lags.items():
    page.record(
        f"best_lag.{ratio}", f"Best lag in days, {ratio.upper()}", lag, public=True
    )
    title = f"{ratio.upper()}: highest at {report.days(lag)}"
    curve = correlations[ratio].to_frame("estimate").assign(title=title)
    peaks.add(curve, "lag", panel="title", public=True)
page.figure(peaks, "The correlation of primary with later secondary counts.")
if archived:
    page.source = "real"
    theirs = [f"{archived['utla', r]['lag'].iloc[0]:.0f} ({r.upper()})" for r in lags]
    lagged = f"The authors' own weekly tables survive, so the models below use those, with their lags in days: {report.listed(theirs)}."
    page.say(lagged, "They count nine areas' cases twice, which is left as published.")

# %% [markdown]
# Before any model, look at what it will be given. Each point below is one place in one week, and the model
# will in effect draw a curve through each cloud. An upward slope is a more severe variant, or anything else
# that rose with it. The clouds by area are wide because their counts are small. Weeks with no outcome cannot
# be drawn on a log scale, but the model uses them.

# %% tags=["hide-input"]
layout = {"scale": "log", "xscale": "percent", "free": True, "columns": len(ratios)}
clouds = page.chart(f"Share of {name}", "Secondary over primary count", **layout)
for scope, ratio in daily:
    weeks = weekly[scope, ratio].query("primary > 0 and secondary > 0")
    weeks = weeks.eval("marked = share * samples").reset_index(drop=True).round()
    share = page.hide.shown(models.shares(weeks["marked"], weeks["samples"]))
    points = models.shares(weeks["secondary"], weeks["primary"])
    points = points.assign(share=share["estimate"], hidden=share["hidden"])
    title = page.words.key((ratio, scope))
    clouds.add(points.assign(title=title), "share", "dots", panel="title")
page.figure(clouds, "Each point is one place in one week with at least one outcome.")

# %% [markdown]
# ## One model, for one ratio
#
# Of a week's primary count $C$, a share $f$ is the variant. The rest lead to the outcome at the baseline
# ratio $c$, and the variant's at $\alpha$ times that. So the secondary count has the mean
#
# $$m = c\,(1 - f)\,C + \alpha\,c\,f\,C + \epsilon,$$
#
# where $\epsilon$ counts outcomes with no local case. An $\alpha$ of 2 means that the ratio doubles as the
# variant goes from none of the cases to all of them. Counts vary more than chance alone allows, so they are
# negative binomial, with variance $m + m^2 / \phi$.
#
# The baseline is not the same everywhere, or at all times:
#
# $$\operatorname{logit} c = \gamma_i + g(C).$$
#
# Each area $i$ has an intercept $\gamma_i$ of its own. Without it, a variant that happened to start in places
# with young or healthy people would look mild. The smooth curve $g$, a penalised spline of the primary count,
# stands for the burden on hospitals: patients may fare worse in a busy week, whichever lineage they have.
#
# The model is Bayesian, so each parameter has a prior, which says what values were plausible before these counts
# were seen. We use the paper's. The estimate is the posterior median, with a 95% {term}`credible interval`.

# %%
sampling = models.Sampling.of(study.seed, study.quick)
example = ratios[0]

with page.optional("This first fit"):
    counts, prior = weekly[finest, example], priors.fixed_lag()
    first_fit = models.severity_ratio(counts, "lag", "adjusted", prior, sampling)
    subject = f"The effect of {name} on the {example.upper()}"
    page.finding(subject, first_fit.summary("effect"))

# %% [markdown]
# ## Its variations
#
# Three choices went into that fit, and we now vary each.
#
# - **The adjustment.** An *unadjusted* model has one intercept for everywhere. *Location* gives each area its
#   own, so that an area is compared mainly with itself. *Adjusted* adds the spline, and is the model above.
# - **The scope.** Regions have steadier counts than areas, but there are far fewer of them to compare.
# - **The form.** The *additive* version puts $\alpha + c$ in place of $\alpha c$. The variant then adds the
#   same amount to the ratio everywhere, however high it was to begin with, and no effect is 0 instead of 1.
#
# The two forms share every prior but that of the effect. Most are wide, and leave the answer to the counts. The
# additive effect's is not, and we come back to it among the checks.

# %%
methods = ["lag", "lag_additive"]
adjustments = ["unadjusted", "location", "adjusted"]

stated = priors.as_table(
    multiplicative=priors.fixed_lag("lag"), additive=priors.fixed_lag("lag_additive")
)
page.table(stated, "The priors, each cut to its parameter's range.", [])

# %% [markdown]
# One function fits any of them, and `models.grid` calls it for every combination. Given the shared parameters the
# areas are independent, so each $\gamma_i$ is integrated out by a Laplace approximation. That leaves about ten
# dimensions for the sampler, however many areas there are.


# %%
def fit(method, scope, model, ratio):
    prior = priors.fixed_lag(method)
    return models.severity_ratio(weekly[scope, ratio], method, model, prior, sampling)


choices = {"method": methods, "scope": scopes, "model": adjustments, "ratio": ratios}
attempts = models.grid(fit, "Fixed-lag models", study.jobs, **choices)
fits = models.fitted(attempts)

# %% [markdown]
# From each fit we take the effect $\alpha$, and the baseline $c$ of a typical area with no variant. The
# baseline is a check on sense. If it is far from what is known of the disease, the two counts may not cover
# the same people.


# %%
def summaries(parameter):
    found = {labels: each.summary(parameter) for labels, each in fits.items()}
    return models.tabulate(found, *choices)


effects, baselines = summaries("effect"), summaries("baseline")
multiplicative = effects.query("method == 'lag'")
additive = effects.query("method == 'lag_additive'")
headlines = multiplicative.query("model == 'adjusted' and scope == @finest")

# %% [markdown]
# ## The result
#
# Each sentence gives the adjusted, multiplicative model at the finest level. It describes how the ratio moved
# with the variant's share, which is the variant's own effect only if nothing else moved with it.

# %% tags=["hide-input"]
if not fits:
    raise CannotSay(attempts["failure"].iloc[0])
page.note(
    "**These models have no term for time**, so they have no say in the verdict. Read them beside the chapter “Areas, allowing for time”."
)
page.record_each(effects, "{method}.{scope}.{model}.{ratio}")
for ratio in headlines["ratio"]:
    headline = models.pick(headlines, ratio=ratio)
    page.finding(f"The adjusted effect of {name} on the {ratio.upper()}", headline)

# %% [markdown]
# Read down each panel of the figure. A jump from *unadjusted* to *location* suggests that the places which
# met the variant first had different ratios to begin with. A jump from there to *adjusted* means that the
# answer depends on how much is put down to busy hospitals. That is hard to settle, since a variant that
# spreads faster also fills them. Where the rows differ by more than their intervals, the choice of model
# matters more than chance does.

# %%
rows = ["scope", "model"]
caption = "The multiplicative effect: posterior medians with 95% credible intervals."
page.forest(multiplicative, caption, rows, panel="ratio")
page.failures(attempts)

# %%
views = {
    "Multiplicative": (multiplicative, "Multiplicative effects."),
    "Additive": (additive, "Additive effects: 0.01 is one percentage point more."),
    "Baselines": (baselines.query("method == 'lag'"), "The ratio with no variant."),
}
for view in page.tabs(views):
    page.estimates(*views[view], rows, "ratio")

# %% [markdown]
# ## Checks
#
# ### Did the sampler converge?
#
# The posterior is explored by random walkers, and an estimate is sound only if they have covered it.
# {term}`R-hat` compares four groups of them, and is near 1 when they agree. The {term}`effective sample size`
# says how many independent draws their correlated steps are worth. Both are given for each fit's effect,
# and the size is the least of those for its centre and its two limits.
#
# The four groups start apart, but they share one proposal, which was tuned around the posterior's mode. So
# they are not independent ensembles. R-hat can show that they have not mixed, but it cannot reveal a second
# mode that the proposal misses, because all four would miss it together.

# %%
page.convergence(fits, "Fit")

# %% [markdown]
# ### Does error in the share matter?
#
# A week's $f$ comes from a limited number of samples, and the model takes it as exact. Noise in an exposure
# tends to pull its effect towards none. Here every share is redrawn from its binomial distribution, and the
# fit's movement is carried into the posterior, which widens the interval and roughly undoes that pull. Expect
# little change where each week has hundreds of typed tests, and more where it has a handful. We say that it
# matters if an estimate leaves its first interval. This covers chance alone, and not a sample that is
# untypical of the cases.

# %%
REDRAWS = 5 if study.quick else 40


def with_share_error(scope, ratio):
    main = {"method": "lag", "model": "adjusted"}
    adjusted = models.pick(attempts, **main, scope=scope, ratio=ratio)
    return adjusted.with_share_error(REDRAWS, study.seed)


carried = models.grid(with_share_error, scope=scopes, ratio=ratios)
exact = multiplicative.query("model == 'adjusted'")


# %%
def moved_outside(before, after):
    pairs = before.merge(after, on=["ratio", "scope"], suffixes=("", "_after"))
    if pairs["estimate_after"].isna().all():
        return None  # nothing could be refitted
    moved = pairs.query("estimate_after < lower or estimate_after > upper")
    return list(zip(moved["ratio"], moved["scope"], strict=True))


moved_by_share = moved_outside(exact, carried)


# %% tags=["hide-input"]
def answer(moved, cause):
    if moved is None:
        page.say("**That cannot be checked:** no adjusted model could be fitted.")
    elif names := "; ".join(map(page.words.key, moved)):
        page.say(f"**Yes.** {cause} moves these outside their first interval: {names}.")
    else:
        page.say(f"**No.** {cause} moves no estimate outside its first interval.")


label = "With the share's error: Fixed lag, {scope}, {ratio}"
page.record_each(carried, "share_error.lag.{scope}.{ratio}", label)
answer(moved_by_share, "Allowing for it")
both = {"Share taken as exact": exact, "With its sampling error": carried}
compared = models.tabulate(both, "how")
page.estimates(compared, "The adjusted effects.", ["scope", "ratio"], "how")

# %% [markdown]
# ### Does the additive prior hold the answer back?
#
# The paper's prior for the additive effect says that the ratio moves by no more than about two percentage
# points. That may be room enough for deaths per case, but it is tight for a ratio that is itself large, such
# as deaths per admission. So we refit the adjusted models under two wider priors. If the counts decide the
# answer, it will hardly move. An estimate that grows as the prior widens was being held back by it, and
# should not be quoted alone.


# %%
def additive_effect(scope, ratio, sd):
    prior = priors.fixed_lag("lag_additive") | {"effect": priors.normal(0, sd)}
    weeks = weekly[scope, ratio]
    refit = models.severity_ratio(weeks, "lag_additive", "adjusted", prior, sampling)
    return refit.summary("effect")


widths = {"scope": scopes, "ratio": ratios, "sd": [0.05, 0.25]}
wider = models.grid(additive_effect, "Other priors", study.jobs, **widths)
as_published = additive.query("model == 'adjusted'")
moved_by_prior = moved_outside(as_published, wider.query("sd == sd.max()"))

# %% tags=["hide-input"]
by_prior = pd.concat([as_published.assign(sd=0.01), wider], ignore_index=True)
by_prior["label"] = by_prior["sd"].map("Prior SD {}".format)
id_ = "prior_{sd:slug}.lag_additive.{scope}.{ratio}"
page.record_each(by_prior, id_, "Additive effect, {label}: {scope}, {ratio}")
answer(moved_by_prior, "The widest prior")
page.estimates(by_prior, "Adjusted additive effects, by prior.", ["scope", "ratio"])
page.failures(wider)

# %% [markdown]
# ## Limits
#
# - Real delays are spread over weeks. One lag fits them worst when cases are changing fast, which is when
#   a variant takes over. {ref}`The convolution <convolution>` relaxes that.
# - The intervals treat the lag as known, though it was chosen from the same counts. They also treat each area's
#   weeks as independent, given its intercept. Both make them too narrow.
# - {ref}`The limits of any comparison of areas <population>` apply.
