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
# # When the marker is not the variant
#
# Other lineages can carry the same {term}`marker`. While a variant is rare, most marked tests are therefore
# something else, and mixing them in pulls the hazard ratio towards 1. This chapter estimates the chance,
# {term}`p_VOC`, that a marked test is really the variant, and refits the Cox model with it
# {cite:p}`davies2021`. It needs counts of tests with and without the marker, by day or by week. A week is
# taken to run from Monday to Sunday, and its count is placed on the Thursday.

# %% tags=["hide-input"]
from itertools import product

import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("misclassification", study)
name = study.variant_name

# %% [markdown]
# ## The model
#
# The two kinds of marked test can be told apart by how they move. A variant with an advantage grows
# logistically, at the rate $r$, and reaches a half on day $t_0$. The other lineages carry the marker at a
# constant background rate $b$. So the variant's share $f$ and the marker's share $s$ are
#
# $$f(t) = \operatorname{logit}^{-1}\{r\,(t - t_0)\}, \qquad s(t) = f(t) + b\,\{1 - f(t)\},$$
#
# and $p_\mathrm{VOC}(t)$ is the posterior mean of $f(t) / s(t)$. Cases come in clusters, so each day's marked
# count is beta-binomial, with mode $s(t)$ and concentration $\kappa$. Each region is fitted alone. The
# priors are vague but for that of $b$, which expects a background of a few per cent.

# %%
prior = {
    "slope": priors.normal(0, 1),  # r
    "midpoint": priors.normal(0, 1000),  # t₀, in days from the first count
    "false_positive": priors.beta(1.5, 15),  # b
    "concentration": priors.normal(0, 500),  # κ
}
sampling = models.Sampling.of(study.seed, study.quick, target=1500)
counts = data.load(study, "sgtf_counts")
regions = data.marker_counts(counts.rows, study, mid_week=True)
fits, failed = models.regional_growth(regions, prior, sampling)

# %% [markdown]
# ## The variant's growth
#
# In the first figure the fitted marker share should run through the points. Where it lies above the
# variant's own share, the gap is the background. The second figure is the ratio of the two: the early
# weeks, when it is low, are the ones in which the marker misleads.

# %% tags=["hide-input"]
page.reads(counts, "These counts were generated from known growth curves.")
page.failures(failed)
page.changes(counts.excluded, counts.amended)
found = {}
for region, fit in fits.items():
    found[region] = {n: fit.summary(n) for n in ("slope", "midpoint", "false_positive")}
    found[region]["midpoint"] = fit.midpoint()
    label = f"Midpoint in days since 2020-09-01, {region}"
    page.record(f"midpoint.{report.slug(region)}", label, fit.midpoint("2020-09-01"))
found = models.tabulate(found, "region", "parameter")
dated = found["parameter"] == "midpoint"
page.record_each(found[~dated], "{parameter}.{region:slug}")
page.span(f"The day on which {name} reached a half", found[dated], "{region}")
caption = "Posterior medians, with 95% credible intervals."
page.estimates(found, caption, ["region"], "parameter")

shares = page.chart("Test date", "Share of tests", scale="percent", columns=4)
chances = page.chart("Test date", "p_VOC", scale="percent", columns=4)
lines = [(shares, "marker", "With the marker"), (shares, "variant", page.variant)]
for region, fit in fits.items():
    daily = regions[region].set_index(["date", "region"])
    seen = models.shares(daily["variant"], daily["variant"] + daily["other"])
    shares.add(seen, "date", "dots", panel="region", label="Observed")
    dates = pd.date_range(*regions[region]["date"].agg(["min", "max"]), name="date")
    for chart, curve, label in [*lines, (chances, "p_voc", page.variant)]:
        band = fit.band(curve, dates).assign(region=region)
        chart.add(band, "date", panel="region", label=label)
page.figure(shares, "The marker's share and the variant's, with 95% credible bands.")
page.figure(chances, f"The chance that a marked test is {name}, with 95% bands.")

# %% [markdown]
# ### Did the chains converge?
#
# Four independent ensembles of walkers explore each posterior. {term}`R-hat` asks whether the ensembles
# agree, and the {term}`effective sample size` how many independent draws they amount to
# {cite:p}`vehtari2021`. The table gives the worst of a region's four parameters.

# %% tags=["hide-input"]
page.convergence(fits, "Region")

# %% [markdown]
# ## The corrected hazard ratio
#
# In {ref}`the Cox model <cox>`, a marked test now counts as only a fraction of a variant case:
#
# $$v_i = p_\mathrm{VOC}(\text{its region and date}) \;\text{ if marked}, \qquad v_i = 0 \;\text{ if not}.$$
#
# Then $e^\beta$ is the ratio for the variant itself. The curves for this come from the line list's own
# counts, and the weights are {ref}`the cauchit ones <ipw>`.

# %%
known = None
with page.optional("The corrected hazard ratio"):
    if study.variant_marker == "lineage":
        raise AnalysisError("a sequenced lineage needs no correction")
    tests = data.load(study, "community")
    rows = data.follow_up(tests, **study.cohort_rules).rows
    own = data.marker_counts(data.daily_counts(tests.rows), study)
    curves, unfitted = models.regional_growth(own, prior, sampling)
    p_voc = models.p_voc_table(curves, rows["date"])
    rows["p_voc"] = models.variant_probability(rows, p_voc)

    main, rows["missing"] = data.main_model(study, rows), rows["variant"].isna()
    rows["weight"] = models.inverse_weights(
        models.binary_regression(main.missingness, rows, "cauchit")
    )
    rows = rows[~rows["missing"]]
    known = models.Cohort(rows)

# %% [markdown]
# The model is fitted to the complete cases, and then with their weights: with the paper's errors by person,
# and, given enough strata, with {ref}`errors by stratum <ipw>`, which are the ones to quote.


# %%
def cox(rows, sample, **options):
    options["weights"] = None if sample == "complete" else "weight"
    options["cluster"] = main.strata if sample == "by_stratum" else None
    fit = models.cox(main.formula("p_voc"), rows, strata=main.strata, **options)
    if sample == "by_stratum" and fit.strata < 30:
        raise AnalysisError("fewer than 30 strata hold a death")
    return fit


samples = [] if known is None else ["complete", "ipw", "by_stratum"]
corrected, failed = models.fit_each(
    lambda s: cox(known, s).ratio("p_voc"), samples, workers=1
)

# %% tags=["hide-input"]
HOW = {"complete": "in complete cases", "ipw": "with weights"}
HOW["by_stratum"] = "with weights and errors by stratum"
if samples:
    page.reads(tests)
    page.failures(unfitted | failed)
    page.convergence(curves, "Region", quietly=True)
for sample, ratio in corrected.items():
    subject = f"The corrected hazard ratio of {name} {HOW[sample]}"
    page.finding(subject, ratio, f"pvoc.{sample}")
if "complete" in corrected:
    page.sparse(cox(known, "complete").compared("p_voc"), "The corrected ratio")
if corrected and rows["p_voc"].hasnans:
    unplaced = page.hide.count(rows["p_voc"].isna().sum())
    page.say(f"It leaves out {unplaced} tests, whose region has no curve.")

# %% [markdown]
# As before, the ratio may be allowed to change with time, and can be turned into absolute risks.


# %%
def over_time(key):
    sample, shape = key
    basis = {"t": lambda t: t}
    if shape == "quadratic":
        basis["t2"] = lambda t: t**2
    fit = cox(known, sample, varying="p_voc", time_basis=basis)
    return fit.ratio_by_day("p_voc", range(1, study.follow_up_days + 1))


def risks_within(days):
    ends = data.follow_up(tests, **study.cohort_rules | {"days": days}).rows
    ends = ends[["time", "died"]].loc[rows.index]
    hr = cox(known.assign(**ends), "ipw").ratio("p_voc")
    baseline, who = data.baseline_risks(tests, study, days)
    return baseline, who, models.absolute_risk(baseline["risk"], hr)


# %% tags=["hide-input"]
with page.fold("Over follow-up, and as an absolute risk"):
    keys = product([s for s in corrected if s != "by_stratum"], ["linear", "quadratic"])
    by_day, failed = models.fit_each(over_time, keys, workers=1)
    by_day = models.tabulate({page.words.key(k): v for k, v in by_day.items()}, "fit")
    caption = "The corrected hazard ratio over follow-up, with 95% bands."
    page.trend(by_day, caption, "day", panel="fit", series=page.variant, columns=2)
    page.failures(failed)
    for days in sorted({study.follow_up_days, 60}) if corrected else []:
        with page.optional(f"The risk within {days} days"):
            baseline, who, risks = risks_within(days)
            cells = report.risk_table(baseline, risks, page.variant, page.hide)
            page.table(cells, f"Weighted risk in {days} days. The baseline is {who}.")

# %% [markdown]
# ### The uncertainty of the correction
#
# Those intervals treat $p_\mathrm{VOC}$ as known. To carry its uncertainty, the model is refitted on $m$
# posterior draws of the curves. Rubin's rules then add the variance between the fits, $B$, to the mean
# variance within them, $W$:
#
# $$\operatorname{var}(\beta) = W + (1 + 1/m)\,B.$$
#
# If the two intervals in a row are alike, the growth curves are known well enough.

# %%
m, refits = 5 if study.quick else 20, {sample: [] for sample in corrected}
for u in np.random.default_rng(study.seed).random(m) if corrected else []:
    drawn = models.p_voc_table(curves, rows["date"], u)
    known = known.assign(p_voc=models.variant_probability(rows, drawn))
    for sample in corrected:
        refits[sample].append(cox(known, sample).ratio("p_voc"))
pooled = {sample: models.pool(ratios) for sample, ratios in refits.items()}

# %% tags=["hide-input"]
label = "{sample}: corrected hazard ratio, with p_VOC's uncertainty"
page.record_each(models.tabulate(pooled, "sample"), "pvoc.{sample}_pooled", label)
both = {"p_VOC taken as known": corrected, "With its uncertainty": pooled}
both = models.tabulate(both, "how", "sample")
page.estimates(both, "The corrected ratio, with 95% intervals.", ["sample"], "how")
if not corrected:
    page.note("This is left out with the corrected hazard ratio.")

# %% [markdown]
# ## Limits
#
# - The model has one variant, one growth rate and a constant background in each region. Choose
#   `counts_start` and `counts_end` so that no second replacement falls between them.
# - A test without the marker is assumed not to be the variant.
