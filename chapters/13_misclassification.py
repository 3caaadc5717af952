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
# # Misclassification: tests that only look like the variant
#
# This study knows its variant by a {term}`marker`, which rests on {term}`SGTF`. Other lineages can
# carry it too. While a variant is rare, most marked tests are therefore something else, and mixing
# them in pulls the ratio towards 1. This chapter estimates the chance, {term}`p_VOC`, that a marked
# test is really the variant {cite:p}`davies2021`.

# %% tags=["hide-input"]
from dataclasses import replace

import emcee
import numpy as np
import pandas as pd
import seaborn.objects as so
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from helpers.models import priors
from scipy.special import betaln, expit

study = data.load_study()
page, words = report.Page("misclassification", study), report.Words(study)
name = study.variant_name
if study.variant_marker == "lineage":
    raise CannotSay("the variant is known by name, so there are no false markers")

# %% [markdown]
# ## The growth model
#
# The two kinds of marked test can be told apart by how they move. A variant with an advantage grows
# logistically, at the rate $r$, and reaches a half on day $t_0$. Other lineages carry the marker at
# a constant background rate $b$. So the variant's share $f$ and the marker's share $s$ are
#
# $$f(t) = \operatorname{logit}^{-1}\{r\,(t - t_0)\}, \qquad s(t) = f(t) + b\,\{1 - f(t)\},$$
#
# and p_VOC is the posterior mean of $f / s$. Cases come in clusters, so each count is
# beta-binomial, with concentration $\kappa$. Each region is fitted alone, with the authors' priors.
# They are vague but for that of $b$, which matters most when the counts begin with the variant
# already rising.

# %%
counts = data.load(study, "sgtf_counts")
regions = data.marker_counts(counts.rows, study, mid_week=True)

prior = priors.growth()
sampling = models.Sampling.of(study.seed, study.quick, target=1500)
fits, failed = models.regional_growth(regions, prior, sampling)

summaries = {
    region: {
        "slope": fit.summary("slope"),  # r
        "midpoint": fit.midpoint(),  # t₀, as a date
        "false_positive": fit.summary("false_positive"),  # b
    }
    for region, fit in fits.items()
}
parameters = models.tabulate(summaries, "region", "parameter")

# %% tags=["hide-input"]
page.reads(counts, "These counts were generated from known growth curves.")
page.failures(failed)
page.record_each(
    parameters.query("parameter != 'midpoint'"), "{parameter}.{region:slug}"
)
for region, fit in fits.items():
    label = f"Midpoint in days since 2020-09-01, {region}"
    page.record(f"midpoint.{report.slug(region)}", label, fit.midpoint("2020-09-01"))
caption = "Posterior medians, with 95% credible intervals."
page.estimates(parameters, caption, ["region"], "parameter")
with report.fold("The priors"):
    page.table(priors.as_table(Prior=prior), "The growth model's priors.", [])

# %% [markdown]
# Regions should differ in their midpoints, since the variant reached them at different times, and
# much less in its growth. In the first figure, the marker's fitted share should run through the
# points, and its gap from the variant's is the background. The second is the ratio of the two. The
# early weeks, when it is low, are those in which the marker misleads.


# %%
def band(curve, region):
    dates = regions[region].query("variant + other > 0")["date"]
    return fits[region].band(curve, pd.date_range(*page.hide.span(dates), name="date"))


def observed(region):
    daily = regions[region].set_index("date")
    return models.shares(daily["variant"], daily["variant"] + daily["other"])


page.ledger.source = counts.source
shares = {"With the marker": "marker", words.variant: "variant"}
bands = page.safe(models.grid(band, curve=shares, region=list(fits)))
seen = page.safe(models.grid(observed, region=list(fits)))

plot = so.Plot(bands, x="date", y="estimate").facet("region", wrap=4)
points = {"data": seen, "x": "date", "y": "estimate", "col": "region"}
plot = plot.add(so.Dots(color="grey", pointsize=1.5), **points).add(
    so.Line(), color="curve"
)
plot = plot.scale(y=report.PERCENT, color=words.colours(shares))
plot = plot.label(x="Test date", y="Share of tests")
page.figure(
    plot, "The fitted shares, and the marker's share as it was seen.", [bands, seen]
)

shown = page.safe(models.grid(band, curve=["p_voc"], region=list(fits)))
plot = so.Plot(shown, x="date", **report.WITH_LIMITS).facet("region", wrap=4)
plot = plot.add(so.Line(color=report.VARIANT)).add(so.Band(color=report.VARIANT))
plot = plot.scale(y=report.PERCENT).label(x="Test date", y="p_VOC")
page.figure(plot, f"The chance that a marked test is {name}, with 95% bands.", shown)

# %% [markdown]
# ### The sampler
#
# Here is the whole model, written out for emcee, and sampled for one region with its usual moves.
# The book fits many Bayesian models, so for the rest it gives emcee a proposal that is tuned to
# each posterior, which needs far fewer steps. The two should give the same answer.

# %%
PARAMETERS = ["slope", "midpoint", "false_positive", "concentration"]

region, tuned = next(iter(fits.items()))
typed = regions[region].query("variant + other > 0")
day = (typed["date"] - tuned.origin).dt.days.to_numpy()
marked, other = typed[["variant", "other"]].to_numpy(float).T


def log_posterior(walkers):
    r, t0, b, kappa = walkers.T[:, :, None]
    f = expit(r * (day - t0))
    s = f + b * (1 - f)
    alpha, beta = s * (kappa - 2) + 1, (1 - s) * (kappa - 2) + 1
    with np.errstate(all="ignore"):
        total = (betaln(marked + alpha, other + beta) - betaln(alpha, beta)).sum(axis=1)
        total += sum(prior[k](x) for k, x in zip(PARAMETERS, walkers.T, strict=True))
    return np.where(((b > 0) & (b < 1) & (kappa > 2))[:, 0], total, -np.inf)


random = np.random.RandomState(study.seed)
start = tuned.draws[PARAMETERS].sample(24, random_state=random).to_numpy()
start *= random.normal(1, 0.001, start.shape)
sampler = emcee.EnsembleSampler(*start.shape, log_posterior, vectorize=True)
steps = 100 if study.quick else 1500
sampler.run_mcmc(emcee.State(start, random_state=random.get_state()), steps)
slopes = sampler.get_chain(discard=steps // 3, flat=True)[:, 0]

# %% [markdown]
# For the tuned fits, {term}`R-hat` asks whether four groups of walkers agree, and the
# {term}`effective sample size` how many independent draws they amount to {cite:p}`vehtari2021`. The
# groups share one proposal, so R-hat cannot reveal a second peak that all of them miss.

# %% tags=["hide-input"]
slope = tuned.summary("slope")
plain, ours = map(
    page.hide.text, [slope.derived(*models.Estimate.from_draws(slopes)), slope]
)
page.say(
    f"In {region}, the growth a day is **{plain}** by plain emcee, and **{ours}** by the tuned sampler."
)
report.convergence(page, fits)

main = None
if study.is_alpha or "community" in study.inputs:
    with page.optional("The corrected ratio"):
        tests = data.load(study, "community")
        curves, unfitted = recipes.p_voc_curves(tests, study, prior)
        main = recipes.main_fit(study)
report.only_if(corrected=main, hazards=main and main.design.measure == "hazard ratio")

# %% [markdown] tags=["if-corrected"]
# ## The corrected ratio
#
# In the study's own fit, a marked test now counts as only a fraction of a case: p_VOC, at its
# region and date. Then $e^\beta$ is the ratio for a test that is certainly the variant. The curves
# for this come from the line list's own counts, and the model is fitted to the
# {term}`complete cases` and with {ref}`weights for the untyped <ipw>`.
#
# p_VOC is itself an estimate. To carry its uncertainty, we refit on several draws of the curves,
# and add the variance between those fits to that within them, by Rubin's rules. If the two
# intervals in a row are alike, it is the number of events that limits the answer.

# %% tags=["if-corrected"]
SAMPLES = {
    "complete": {},
    "ipw": {"weights": "typed_weight", "errors": "person"},
    "by_stratum": {"weights": "typed_weight", "errors": "stratum"},
}


def with_p_voc(fit, draw=None):
    people = fit.people.rows
    p_voc = models.p_voc_table(curves, people["date"], draw)
    return fit.varied(exposure="p_voc", p_voc=models.variant_probability(people, p_voc))


def corrected_fit(fit, sample):
    varied = fit.varied(replace(fit.design, **SAMPLES[sample]))
    if sample == "by_stratum" and varied.model.strata < recipes.FEWEST_STRATA:
        raise CannotSay(f"fewer than {recipes.FEWEST_STRATA} strata hold an event")
    return varied


def refit(draw):
    fit = with_p_voc(known, draw)
    return {sample: corrected_fit(fit, sample).ratio for sample in corrected}


corrected, pooled = {}, {}
if main:
    with page.optional("The corrected ratio"):
        weight = recipes.typed_weight(main, main.design.missingness)
        known = with_p_voc(main.varied(typed_weight=weight))
        attempts = models.grid(
            lambda sample: corrected_fit(known, sample).ratio, sample=[*SAMPLES]
        )
        corrected = models.fitted(attempts)
        page.failures(unfitted | models.failures(attempts))
        draws = np.random.default_rng(study.seed).random(5 if study.quick else 20)
        refits = [refit(draw) for draw in draws]
        pooled = {k: models.pool([each[k] for each in refits]) for k in corrected}

# %% tags=["hide-input", "if-corrected"]
HOW = {"complete": "in complete cases", "ipw": "with weights"}
HOW["by_stratum"] = "with weights and errors by stratum"
if corrected:
    page.reads(tests)
    event = page.ledger.follows(main.cohort.outcome)
    if not all(each.converged for each in curves.values()):
        report.convergence(page, curves)
    for sample, ratio in corrected.items():
        label = f"With p_VOC, the {main.design.measure} of {event.one} with {name} {HOW[sample]}"
        of = {"comparison": "people", "analysis": f"pvoc.{sample}", "noise": "indirect"}
        page.record(f"pvoc.{sample}", label, ratio, **of)
        if sample == "complete":
            report.finding(page, label, ratio)
            page.say(
                f"With the marker as it stands, it is {page.hide.text(main.ratio)}."
            )
    if unplaced := known.people.rows["p_voc"].isna().sum():
        page.say(
            f"It leaves out {page.hide.count(unplaced)} tests, whose region has no curve."
        )
    label = "{sample}: corrected hazard ratio, with p_VOC's uncertainty"
    page.record_each(
        models.tabulate(pooled, "sample"),
        "pvoc.{sample}_pooled",
        label,
        noise="indirect",
    )
    both = {"p_VOC taken as known": corrected, "With its uncertainty": pooled}
    caption = "The corrected ratio, with 95% intervals."
    page.estimates(models.tabulate(both, "how", "sample"), caption, ["sample"], "how")

# %% [markdown] tags=["if-hazards"]
# False markers can also mimic a trend over follow-up. They are commonest among the earliest tests,
# which have been followed for longest, so they can dilute the later days the most.

# %% tags=["if-hazards"]
if corrected and main.design.measure == "hazard ratio":
    days = study.rules_for(main.cohort.outcome)["days"]
    for sample in [each for each in ("complete", "ipw") if each in corrected]:
        trends = recipes.time_trends(corrected_fit(known, sample), days, level=0.05)
        report.trend(page, trends, f"The corrected ratio {HOW[sample]}")

# %% [markdown]
# ## Limits
#
# - The model has one variant, one growth rate and one background in each region. Choose
#   `counts_start` and `counts_end` so that no second replacement falls between them.
# - Other lineages are taken to be equally severe with and without the marker.
# - A test without the marker is assumed not to be the variant. If some are, the ratio is still
#   pulled towards 1.
