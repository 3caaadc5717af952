# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (misclassification)=
# # When the marker is not the variant
#
# Other lineages can carry the same {term}`marker`, so while a variant is rare most marked tests are
# something else, and the hazard ratio is pulled towards 1. This chapter estimates the chance,
# {term}`p_VOC`, that a marked test is really the variant, and refits the Cox model with it
# {cite:p}`davies2021`. It needs daily counts of tests with and without the marker.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("misclassification", study)
other, marked = study.groups
sampling = models.Sampling.of(study.seed, study.quick, target=1500)

# %% [markdown]
# ## The model
#
# The variant's share $f$ grows logistically, and a constant fraction $b$ of the other lineages
# carries the marker, whose share is then $s$:
#
# $$f(t) = \operatorname{logit}^{-1}\{r\,(t - t_0)\}, \qquad s(t) = f(t) + b\,\{1 - f(t)\}.$$
#
# Each day's marked count is beta-binomial with mode $s(t)$ and concentration $\kappa$. Then
# $p_\mathrm{VOC}(t)$ is the posterior mean of $f(t) / s(t)$. Each region is fitted alone, with emcee,
# and the prior of the midpoint $t_0$ is centred on its first day of counts.

# %%
prior = {
    "slope": priors.normal(0, 1),
    "midpoint": priors.normal(0, 1000),
    "false_positive": priors.beta(1.5, 15),
    "concentration": priors.normal(0, 500),
}
counts = data.load(study, "sgtf_counts")
regions = data.marker_counts(counts.rows, study)
fits, failed = models.regional_growth(regions, prior, sampling)

# %% [markdown]
# ## The variant's growth

# %% tags=["hide-input"]
page.uses(
    counts.source, "These regional counts were generated from known growth curves."
)
page.failures(failed)
page.changes(counts.excluded, counts.amended)
ID_ORIGIN = pd.Timestamp(
    "2020-09-01"
)  # result files count every study's midpoint from this day
cells, midpoints = {}, {}
for region, fit in fits.items():
    slope, midpoint, background = (
        fit.summary(name) for name in ("slope", "midpoint", "false_positive")
    )
    midpoints[region] = fit.origin + pd.Timedelta(
        days=round(np.clip(midpoint.estimate, -9999, 9999))
    )
    key, flag = report.slug(region), "" if fit.converged else " (not converged)"
    page.record(f"slope.{key}", f"Growth rate a day, {region}{flag}", slope)
    page.record(
        f"midpoint.{key}",
        f"Midpoint in days since {ID_ORIGIN:%Y-%m-%d}, {region}{flag}",
        np.add(midpoint, (fit.origin - ID_ORIGIN).days),
    )
    page.record(
        f"false_positive.{key}",
        f"Background share with the marker, {region}{flag}",
        background,
    )
    cells[region] = {
        "Growth a day": "{:.3f} ({:.3f} to {:.3f})".format(*slope),
        "Midpoint": f"{midpoints[region]:%d %b %Y} ± {(midpoint.upper - midpoint.lower) / 2:.1f} days",
        "Background": report.interval(background, "percent"),
    }
earliest, latest = min(midpoints, key=midpoints.get), max(midpoints, key=midpoints.get)
page.say(
    f"The fitted share of {study.variant_name} reaches a half first in {earliest}, on {report.day(midpoints[earliest])}"
    + "," * (len(fits) > 1),
    f"and last in {latest}, on {report.day(midpoints[latest])}."
    if len(fits) > 1
    else "(the only region).",
)
page.table(
    pd.DataFrame(cells).T.rename_axis("Region"),
    "Posterior medians with 95% credible intervals.",
)

shares = page.chart("Test date", "Share of tests", scale="percent", columns=4)
chances = page.chart(
    "Test date", "Chance that a marked test is the variant", scale="percent", columns=4
)
for region, fit in fits.items():
    days = regions[region].assign(region=region)
    dates = pd.date_range(days["date"].min(), days["date"].max(), name="date")
    seen = days.assign(estimate=days["variant"] / (days["variant"] + days["other"]))
    shares.add(
        page.hide.blank(seen, days["variant"], days["other"]),
        "date",
        "dots",
        panel="region",
        label="Observed",
    )
    for chart, curve, label in [
        (shares, "marker", marked),
        (shares, "variant", "Variant"),
        (chances, "p_voc", "This book"),
    ]:
        chart.add(
            fit.band(curve, dates).reset_index().assign(region=region),
            "date",
            panel="region",
            label=label,
        )
page.figure(
    shares,
    f"The observed and fitted share of {marked}, and the variant's own share, with 95% credible bands.",
)
page.figure(
    chances, "The chance that a marked test is the variant, with 95% credible bands."
)

# %% [markdown]
# ### Did the chains converge?
#
# Four independent ensembles are run. Walkers within an ensemble are treated as dependent:
# {term}`R-hat` compares whole ensembles, and the {term}`effective sample size` comes from each ensemble's
# mean {cite:p}`vehtari2021`. The table gives the worst of a region's four parameters.

# %% tags=["hide-input"]
page.convergence(fits, "Region")

# %% [markdown] tags=["alpha"]
# ### Beside the authors' curves
#
# The public counts stop on 17 January 2021 and start a month after the authors', so the background,
# which the early weeks determine, is the least comparable parameter.

# %% tags=["alpha", "hide-input"]
authors = data.public.authors_curves()
if counts.source == "real" and authors is not None:
    chart = page.chart("Test date", "Share", scale="percent", columns=4)
    dates = pd.date_range(
        counts.rows["date"].min(), counts.rows["date"].max(), name="date"
    )
    for curve, name in {"variant": "Alpha's share", "p_voc": "p_VOC"}.items():
        for region, fit in fits.items():
            chart.add(
                fit.band(curve, dates).reset_index().assign(region=region),
                "date",
                panel="region",
                label=f"{name}, this book",
            )
        theirs = authors[authors["date"].isin(dates)].rename(
            columns={curve: "estimate"}
        )
        chart.add(theirs, "date", "dashed", panel="region", label=f"{name}, published")
    page.figure(
        chart, "This book's curves beside those of Davies et al.", ["real", "published"]
    )
    paper = data.published("davies_growth").set_index("region")
    gap = max(
        abs(
            (fit.origin - ID_ORIGIN).days
            + fit.summary("midpoint").estimate
            - paper.at[name, "midpoint"]
        )
        for name, fit in fits.items()
    )
    page.say(f"Every midpoint is within {gap:.1f} days of the published one.")
else:
    page.note(
        "The comparison is left out: the public counts or the authors' curves are absent."
    )

# %% [markdown]
# ## The corrected hazard ratio
#
# In the {ref}`Cox model <cox>`, $p_\mathrm{VOC}$ replaces the marker for marked tests, and the rest
# keep 0. The curves for this come from the line list's own counts. The weights are
# {ref}`the cauchit ones <ipw>`.

# %%
corrected = {}
with page.optional("The corrected hazard ratio"):
    if study.variant_marker == "lineage":
        raise AnalysisError("a sequenced lineage needs no correction")
    tests = data.load(study, "community")
    rows = data.follow_up(tests, **study.cohort_rules).rows
    own = data.marker_counts(data.daily_counts(tests.rows), study)
    curves, unfitted = models.regional_growth(own, prior, sampling)
    p_voc = models.p_voc_table(curves, rows["date"])
    rows["p_voc"] = models.variant_probability(rows, p_voc)

    shared = ["spline(imd, centiles=[10, 50, 90])", "sex", "ethnicity", "residence"]
    predictors = [
        "spline(age, centiles=[5, 27.5, 50, 72.5, 95])",
        *shared,
        "asymptomatic",
    ]
    predictors = page.available(
        rows, *predictors, "residence:asymptomatic", "region * week"
    )
    rows["missing"] = rows["variant"].isna()
    rows["weight"] = models.inverse_weights(
        models.binary_regression("missing ~ " + " + ".join(predictors), rows, "cauchit")
    )

    covariates = page.available(
        rows, "spline(age, [20, 40, 60, 80, 100])", *shared, quietly=True
    )
    formula, known = " + ".join(["p_voc", *covariates]), rows[~rows["missing"]].copy()
    options = {"complete": {}, "ipw": {"weights": "weight"}}
    options = {
        name: {"strata": ["area", "date"]} | extra for name, extra in options.items()
    }
    fitted = {
        name: models.cox(formula, known, **extra) for name, extra in options.items()
    }
    page.hide.require(fitted["complete"].deaths_by("variant"))
    corrected = {name: fit.ratio("p_voc") for name, fit in fitted.items()}

# %% tags=["hide-input"]
names = {"complete": "Complete cases", "ipw": "Weighted"}
if corrected:
    truth = tests.truth.get("hazard_ratio")
    page.uses(
        tests.source,
        f"In this line list the variant's true hazard ratio is {truth}."
        if truth
        else "",
    )
    page.failures(
        unfitted
        | {
            name: "its chains did not converge"
            for name, fit in curves.items()
            if not fit.converged and not study.quick
        }
    )
    for name, ratio in corrected.items():
        page.record(
            f"pvoc.{name}", f"Hazard ratio of p_VOC, {names[name].lower()}", ratio
        )
    page.say(
        f"The hazard ratio of the variant itself is **{report.interval(corrected['complete'])}** in complete cases and **{report.interval(corrected['ipw'])}** with weights."
    )
    page.fit_notes(fitted["ipw"].rows, fitted["ipw"].left_out, fitted["ipw"].notes)
    with page.optional("The corrected hazard ratio over time"):
        chart = page.chart(
            "Days since the test", "Hazard ratio", scale="ratio", columns=2
        )
        for name, extra in options.items():
            for shape, basis in {
                "Linear": {"t": lambda t: t},
                "Quadratic": {"t": lambda t: t, "t2": lambda t: t**2},
            }.items():
                model = models.cox(
                    formula, known, varying="p_voc", time_basis=basis, **extra
                )
                curve = model.ratio_by_day(
                    "p_voc", range(1, study.follow_up_days + 1)
                ).reset_index()
                chart.add(
                    curve.assign(sample=names[name]),
                    "day",
                    panel="sample",
                    label=f"{shape} in time",
                )
        page.figure(chart, "The hazard ratio of p_VOC over follow-up, with 95% bands.")
    for days in dict.fromkeys([study.follow_up_days, 60]):
        with page.optional(f"The risk within {days} days"):
            followed = data.follow_up(tests, **study.cohort_rules | {"days": days}).rows
            ratio = models.cox(
                formula, followed.join(rows[["p_voc", "weight"]]), **options["ipw"]
            ).ratio("p_voc")
            baseline, who = data.baseline_risks(tests, study, days)
            cells = report.risk_table(
                baseline,
                models.absolute_risk(baseline["risk"], ratio),
                "Variant",
                page.hide,
            )
            page.table(
                cells,
                f"Risk of death within {days} days from the weighted p_VOC model. The baseline is {who}.",
            )

# %% [markdown]
# ### The uncertainty of the correction
#
# Those intervals treat $p_\mathrm{VOC}$ as known. To carry its uncertainty, the model is refitted on
# 20 posterior draws of the curves, and the fits are pooled by Rubin's rules.

# %%
refits = {name: [] for name in corrected}
for u in np.random.default_rng(study.seed).random(
    0 if not corrected else 5 if study.quick else 20
):
    drawn = models.p_voc_table(curves, known["date"], u)
    known["p_voc"] = models.variant_probability(known, drawn)
    for name, found in refits.items():
        found.append(models.cox(formula, known, **options[name]).ratio("p_voc"))
pooled = {name: models.pool(found) for name, found in refits.items()}

# %% tags=["hide-input"]
for name, ratio in pooled.items():
    page.record(
        f"pvoc.{name}_pooled",
        f"Hazard ratio of p_VOC with its uncertainty, {names[name].lower()}",
        ratio,
    )
    change = ratio.log_error / corrected[name].log_error - 1
    page.say(
        f"{names[name]}: {report.interval(ratio)}. The standard error changes by {change:+.2%}."
    )
if not corrected:
    page.note("This is left out with the corrected hazard ratio.")

# %% [markdown] tags=["alpha"]
# ### From sequencing instead
#
# Sequenced samples give $p_\mathrm{VOC}$ with no growth model: Alpha's share of the sequences that have
# the deletion behind SGTF, by region and day, with gaps interpolated and 1 from January 2021.

# %% tags=["alpha", "hide-input"]
sequenced = data.public.sequenced_share()
if sequenced is not None:
    known["p_voc"] = models.variant_probability(known, sequenced)
    for name, extra in options.items():
        ratio = models.cox(formula, known, **extra).ratio("p_voc")
        page.record(
            f"pvoc.{name}_sequencing",
            f"Hazard ratio of sequenced p_VOC, {names[name].lower()}",
            ratio,
        )
        page.say(
            f"{names[name]}, with real sequencing shares applied to the simulated tests: {report.interval(ratio)}."
        )
else:
    page.note("This is left out: the public sequencing counts are absent.")

# %% [markdown]
# ## Limits
#
# - The model has one variant, one growth rate and a constant background in each region. Choose
#   `counts_start` and `counts_end` so that no second replacement falls between them.
# - A test without the marker is assumed not to be the variant.

# %% tags=["remove-input"]
page.finish()
