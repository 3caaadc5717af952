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
#     seconds: 45
# ---

# %% [markdown]
# (sensitivity)=
# # Does the answer depend on our choices?
#
# The main model fixes a definition of death, a set of strata, a start date and more. Each choice is
# reasonable, and so are others. This chapter changes one at a time, following the grid of
# {cite:t}`davies2021`, and refits each version to {ref}`complete cases <cox>` and {ref}`with weights <ipw>`. A
# finding that one reasonable choice can undo should not be relied on.

# %% tags=["hide-input"]
from functools import cache, lru_cache
from itertools import product
from math import ceil, inf
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("sensitivity", study)

# %% [markdown]
# ## The main model
#
# A version is {ref}`the study's main model <cox>` with one thing changed. To try a choice of your own, add a
# line to the grid.

# %%
tests = data.load(study, "community")
main = data.main_model(study, tests.rows)


class Version(NamedTuple):
    choice: str
    label: str
    rules: dict | None = None  # changes to the cohort and its follow-up
    formula: str = main.formula("variant")
    strata: list = main.strata
    varying: str | None = None  # a term whose effect is linear in time
    week: int | None = None  # the one week of follow-up that the ratio describes
    own_start: bool = False


grid = {"main": Version("Main model", "As in the earlier chapters")}

# %% tags=["remove-input"]
page.reads(tests)

# %% [markdown]
# ## The versions
#
# **Which deaths count.** A short window misses slow deaths, and a long one takes in deaths from other
# causes, which pull the ratio towards 1. The certificate helps to tell them apart.

# %%
deaths = {f"d{n}": (f"Within {n} days", {"days": n}) for n in (7, 14, 21, 28, 60)} | {
    "any": ("At any time", {"days": None}),
    "c28": ("Certified, within 28 days", {"days": 28, "deaths": "certified"}),
    "e60": ("In 60 days, or certified", {"days": None, "deaths": "certified_after_60"}),
}
for key, (label, rules) in deaths.items():
    grid[f"deaths.{key}"] = Version("Deaths counted", label, rules)
for k in range(1, min(study.follow_up_days // 7, 8) + 1):
    grid[f"week.{k}"] = Version("Week of follow-up", f"Week {k}", week=k)

# %% [markdown]
# **Who is compared with whom.** Coarser strata use more of the data, and let confounding by place and
# date back in. If the ratio drifts as they widen, that confounding is at work. Any other stratum, such as
# vaccination, is kept throughout.

# %%
places = {"region": "Region", "upper_area": "Upper area", "area": "Area"}
for place, time in product(places, ["week", "date"]):
    label, strata = f"{places[place]} by {time}", [place, time, *main.other_strata]
    grid[f"strata.{place}_{time}"] = Version("Strata", label, strata=strata)
label, formula = "Region and week as covariates", main.formula() + " + region + week"
grid["strata.none"] = Version("Strata", label, None, formula, main.other_strata)

# %% [markdown]
# **How the covariates act.** A straight line may leave some of age's effect behind, and a covariate's
# effect may fade over follow-up. People found by screening are milder cases than those who sought a test.

# %%
for age, imd in product(["linear", "spline"], repeat=2):
    label = f"{age.capitalize()} age, {imd} deprivation"
    forms = {"age": age, "imd": imd}
    if all(name in main.columns or form == "spline" for name, form in forms.items()):
        formula = main.formula(**forms)
        grid[f"form.{age}_{imd}"] = Version("Covariates", label, formula=formula)
formula = main.formula() + " + asymptomatic"
grid["asymptomatic"] = Version("Covariates", "Adjusted for screening", formula=formula)
for name in main.columns:
    label = page.words.heading(name)
    grid[f"by_time.{name}"] = Version("Varying with time", label, varying=name)

# %% [markdown]
# **When the cohort starts and ends.** An early start takes in marked tests that are not the variant. An
# area's own start is the first week whose marker share has an exact lower 95% limit above
# $1 - (1 - b)^2$, where $b$ is its background share. At the other end, late registration and short
# follow-up both bear on the latest tests, which are mostly the variant.

# %%
dates, early = tests.rows["date"], {"start": study.counts_start}
months = pd.date_range(dates.min(), dates.max(), freq="MS").date[:-1][:6]
for day in study.sensitivity_starts or months:
    grid[f"start.{day}"] = Version("Start", report.day(day), {"start": day})
grid["start.local"] = Version("Start", "Each area's own", early, own_start=True)
no_delay = {"registration_delay": 0, "cutoff": None}
grid["no_cutoff"] = Version("End", "No registration cut-off", no_delay)
grid["full_follow_up"] = Version("End", "Full follow-up only", {"full_follow_up": True})

# %% [markdown]
# **The exposure.** With $p_\mathrm{VOC}$ in place of the marker, from the model of
# {ref}`the last chapter <misclassification>`, an early start should no longer dilute the ratio.

# %%
corrected = {
    "early": ("From the first counts", early),
    "main": ("From the main start", None),
    "d60": ("Deaths within 60 days", {"days": 60}),
}
for key, (label, rules) in corrected.items():
    if study.variant_marker != "lineage":
        grid[f"pvoc.{key}"] = Version("With p_VOC", label, rules, main.formula("p_voc"))


@cache
def p_voc():
    prior = {"slope": priors.normal(0, 1), "midpoint": priors.normal(0, 1000)}
    prior["false_positive"] = priors.beta(1.5, 15)
    prior["concentration"] = priors.normal(0, 500)
    counts = data.marker_counts(data.daily_counts(tests.rows), study)
    sampling = models.Sampling.of(study.seed, study.quick, target=1500)
    curves, failed = models.regional_growth(counts, prior, sampling)
    page.failures(failed)
    page.convergence(curves, "Region", quietly=True)
    return models.p_voc_table(curves, dates)


# %% [markdown]
# ## Fitting them
#
# Each version gets its own cohort, and the weights are refitted whenever that holds different tests.

# %%
weights = {}


@lru_cache(1)  # neighbouring versions often share a cohort
def cohort_for(own_start, **rules):
    rows = data.follow_up(main.slim(tests), **study.cohort_rules | rules).rows
    if own_start:
        starts = data.local_starts(rows, study.background_start, study.background_end)
        rows = rows[rows["date"] >= starts].copy()
    rows["missing"] = rows["variant"].isna()
    who = len(rows), rows["date"].min(), rows["date"].max()
    if who not in weights:
        weights[who] = models.inverse_weights(
            models.binary_regression(main.missingness, rows, "cauchit")
        )[~rows["missing"]].to_numpy()
    return models.Cohort(rows[~rows["missing"]]).assign(weight=weights[who])


def followed(own_start, days=study.follow_up_days, deaths="all", **rules):
    """Counting other deaths changes when follow-up ends, but not who is followed."""
    cohort = cohort_for(own_start, **rules)
    if (days, deaths) == (study.follow_up_days, "all"):
        return cohort
    needed = ["date", "variant", "death_date", "certified", "next_test"]
    narrow = tests.dropping(*tests.rows.columns.difference(needed))
    rules = study.cohort_rules | rules | {"days": days, "deaths": deaths}
    ends = data.follow_up(narrow, **rules).rows[["time", "died"]]
    return cohort.assign(**ends.loc[cohort.rows.index])


# %% [markdown]
# For one week's ratio, every other week gets an offset of its own, which leaves $\beta$ to describe that
# week alone.


# %%
def refit(key):
    version = grid[key]
    cohort = followed(version.own_start, **version.rules or {})
    exposure = version.formula.split(" + ")[0]
    options, during = {"strata": version.strata, "varying": version.varying}, (0, inf)
    if exposure == "p_voc":
        cohort = cohort.assign(p_voc=models.variant_probability(cohort.rows, p_voc()))
    if version.week and study.follow_up_days > 7:
        others = set(range(1, ceil(study.follow_up_days / 7) + 1)) - {version.week}
        weeks = {f"week{k}": lambda t, k=k: np.ceil(t / 7) == k for k in sorted(others)}
        options |= {"varying": exposure, "time_basis": weeks}
        during = 7 * version.week - 7, 7 * version.week
    complete = models.cox(version.formula, cohort, **options)
    ipw = models.cox(version.formula, cohort, weights="weight", **options)
    return {
        "complete": complete.ratio(exposure, during),
        "ipw": ipw.ratio(exposure, during),
    }


found, failed = models.fit_each(refit, grid, "Sensitivity fits", workers=1)

# %% [markdown]
# ## The result
#
# Read down the figure for a version that stands apart from the main model at the top. Those that use
# only part of the deaths, such as a single week, scatter more by chance alone.

# %% tags=["hide-input"]
if not found:
    raise AnalysisError(failed["main"])
ratios = {(key, grid[key].choice, grid[key].label): both for key, both in found.items()}
ratios = models.tabulate(ratios, "key", "choice", "version", "sample")
page.record_each(ratios, "{key}.{sample}", "{choice}: {version}; {sample}")
page.span("The hazard ratio", ratios, "“{choice}: {version}; {sample}”")
page.say(report.tally(page.hide.shown(ratios).dropna(subset="estimate")))
caption = (
    f"The hazard ratio of {study.variant_name} in every version, with 95% intervals."
)
page.forest(ratios, caption, ["choice", "version"], hue="sample")
page.estimates(ratios, "The same, as numbers.", ["choice", "version"], "sample")
page.failures({(grid[k].choice, grid[k].label): why for k, why in failed.items()})

# %% [markdown]
# ## Limits
#
# - The versions share their data, so their agreement is not independent confirmation. A bias common
#   to all of them would not show here.
# - An early start and coarse strata are expected to differ. They show the size of a known bias, and are
#   not rival answers.
# - The weighted intervals are the paper's, by person, and so {ref}`a little narrow <ipw>` in small strata.
