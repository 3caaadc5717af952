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
# (cox)=
# # The hazard of death
#
# Among people tested in the same area on the same day, did those with the variant's marker die at a
# higher rate? This is the main analysis of {cite:t}`davies2021`. It assumes that no confounder is
# left out, and that whether a status is missing does not depend on death, given the model's terms.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceError

study = data.load_study()
page = report.Page("cox", study)
other, marked = study.groups

# %% [markdown]
# ## The data
#
# The {ref}`cohort <descriptives>` is cut to its complete cases: the tests with a known status.

# %%
tests = data.load(study, "community")
cohort = data.follow_up(tests, **study.cohort_rules).rows
rows = cohort[cohort["variant"].notna()]

# %% tags=["remove-input"]
truth = tests.truth.get("hazard_ratio")
page.uses(
    tests.source,
    f"The variant's true hazard ratio here is {truth} on every day." if truth else "",
)

# %% [markdown]
# ## The model
#
# Each area $a$ and test date $d$ has its own baseline hazard, which absorbs local pressure on
# hospitals and changes in testing. With $v_i = 1$ for the marker,
#
# $$h_i(t) = h_{a,d}(t)\,\exp(\beta v_i + \gamma^\top x_i).$$
#
# Age and deprivation enter $x_i$ as natural splines. Tied deaths follow Efron's rule {cite:p}`therneau2000`.

# %%
covariates = page.available(
    rows,
    "spline(age, [20, 40, 60, 80, 100])",
    "spline(imd, centiles=[10, 50, 90])",
    "sex",
    "ethnicity",
    "residence",
)
formula, strata = " + ".join(["variant", *covariates]), ["area", "date"]
fit = models.cox(formula, rows, strata=strata)
page.hide.require(fit.deaths_by("variant"))
ratio = fit.ratio("variant")

# %% tags=["hide-input"]
page.record("sgtf", f"Hazard ratio of {marked}, complete cases", ratio)
page.say(
    f"The hazard ratio of {marked} is **{report.interval(ratio)}**: against {other}, the hazard of death within {study.follow_up_days} days is {report.direction(ratio)}.",
    f"It rests on {page.hide.count(fit.deaths)} deaths.",
)
page.fit_notes(fit.rows, fit.left_out, fit.notes)
if factors := [name for name in covariates if name in rows]:
    levels = pd.concat(
        {name: fit.ratios(name) for name in factors}, names=["factor", "level"]
    )
    cells = report.intervals(levels).mask(
        page.hide.small(levels["deaths"]), report.HIDDEN
    )
    page.table(
        cells.to_frame("Hazard ratio"),
        "The other categorical terms. The first group of each is its reference.",
        grouped=True,
    )

# %% [markdown]
# ## Does the ratio change with time?
#
# Let the log hazard ratio be $\beta + \beta_1 t$, and then $\beta + \beta_1 t + \beta_2 t^2$, where
# $t$ is the day of follow-up. A likelihood-ratio test compares each with the model before it.

# %%
by_day = None
with page.optional("The hazard ratio over time"):
    powers = {"t": lambda t: t, "t2": lambda t: t**2}
    linear = models.cox(formula, rows, strata=strata, varying="variant")
    quadratic = models.cox(
        formula, rows, strata=strata, varying="variant", time_basis=powers
    )
    trend, bend = linear.test_against(fit), quadratic.test_against(linear)
    days = range(1, study.follow_up_days + 1)
    curved, by_day = (
        model.ratio_by_day("variant", days) for model in (quadratic, linear)
    )

# %% tags=["hide-input"]
if by_day is not None:
    for day in by_day.index.intersection([1, 14, 28]):
        page.record(
            f"sgtf.day{day}", f"Hazard ratio of {marked} on day {day}", by_day.loc[day]
        )
    page.record(
        "sgtf.time_lrt", "Likelihood-ratio statistic, linear time", trend.statistic
    )
    page.record(
        "sgtf.time_lrt_quadratic",
        "Likelihood-ratio statistic, quadratic time",
        bend.statistic,
    )
    text = report.intervals(by_day)
    page.say(
        f"With a linear trend the ratio runs from {text.iloc[0]} on day 1 to {text.iloc[-1]} on day {days[-1]} ({report.p_phrase(trend.p)}).",
        f"Adding the quadratic term gives {report.p_phrase(bend.p)}.",
    )
    chart = page.chart("Days since the test", "Hazard ratio", scale="ratio", columns=2)
    for name, curve in {"Linear in time": by_day, "Quadratic in time": curved}.items():
        chart.add(
            fit.ratio_by_day("variant", days).reset_index().assign(shape=name),
            "day",
            "dashed",
            panel="shape",
            label="Constant",
        )
        chart.add(
            curve.reset_index().assign(shape=name), "day", panel="shape", label=marked
        )
    page.figure(chart, f"The hazard ratio of {marked} over follow-up, with 95% bands.")

# %% [markdown]
# ## Checks
#
# ### Proportional hazards
#
# If a term's effect is constant, its scaled Schoenfeld residuals show no trend. The score tests are
# those of R's `cox.zph`. The plots use a model with linear age and deprivation, which has one
# residual for each.

# %% tags=["hide-input"]
with page.optional("The Schoenfeld residuals"):
    zph = fit.proportionality()
    page.record(
        "sgtf.schoenfeld_chisq",
        f"Schoenfeld test statistic of {marked}",
        zph.at["variant", "statistic"],
    )
    page.table(
        report.tests(zph, "Term"), "Tests of proportional hazards in the main model."
    )

    plain = page.available(
        rows, "variant", "age", "imd", "sex", "ethnicity", "residence", quietly=True
    )
    simple = models.cox(" + ".join(plain), rows, strata=strata)
    page.table(
        report.tests(simple.proportionality(), "Term"),
        "The same tests, with linear age and deprivation.",
    )
    chart = page.chart("Days since the test", "Log hazard ratio", free=True)
    for name, residuals in simple.schoenfeld_residuals().items():
        term, _, level = name.partition("[")
        title = report.heading(term) + f": {level[:-1]}" * bool(level)
        daily = (
            residuals.groupby("time").agg(estimate="mean", deaths="size").reset_index()
        )
        chart.add(
            page.hide.blank(daily, daily["deaths"]).assign(term=title),
            "time",
            "points",
            panel="term",
            label="Daily mean",
        )
        chart.add(
            models.loess(residuals).reset_index().assign(term=title),
            "time",
            panel="term",
            label="Loess",
        )
    page.figure(
        chart,
        "Scaled Schoenfeld residuals: each day's mean, and a loess curve through all of them with its 95% band.",
    )

# %% [markdown]
# ### Interactions
#
# Does the marker's effect differ between groups, and does any other term's effect change with time?

# %%
groups = page.available(
    rows, "age_group", "sex", "imd_decile", "ethnicity", "residence", quietly=True
)
timed = page.available(
    rows, "age", "sex", "imd", "ethnicity", "residence", quietly=True
)
modification = models.interaction_tests(formula, rows, groups, "variant", strata=strata)
with_time = models.interaction_tests(formula, rows, timed, "time", strata=strata)

# %% tags=["hide-input"]
page.tests(
    *modification,
    "modification",
    f"Likelihood-ratio tests of each characteristic's interaction with {marked}.",
)
page.tests(
    *with_time,
    "by_time",
    "Likelihood-ratio tests of each term's interaction with time.",
)

# %% [markdown]
# ### An independent fit
#
# The book fits Cox models with its own code, for speed. Here lifelines fits a smaller model to the
# same rows: up to 100 strata that hold a death.

# %% tags=["hide-input"]
with page.optional("The check against lifelines"):
    stratum = rows.groupby(strata, observed=True).ngroup()
    columns = page.available(rows, "variant", "age", quietly=True)
    mixed = rows.groupby(stratum)["variant"].transform("std") > 0
    chosen = pd.Series(np.unique(stratum[rows["died"] & mixed])).sample(
        frac=1, random_state=study.seed
    )[:100]
    sample = rows[["time", "died", *columns]].assign(stratum=stratum)[
        stratum.isin(chosen)
    ]
    ours = models.cox(" + ".join(columns), sample, strata=["stratum"])
    page.hide.require(ours.deaths_by("variant"))
    found = {name: ours.ratio(name) for name in columns}
    try:
        theirs = CoxPHFitter().fit(
            sample,
            "time",
            "died",
            strata="stratum",
            fit_options={"precision": 1e-10, "r_precision": 1e-14},
        )
    except ConvergenceError:
        raise AnalysisError("lifelines did not converge on the subsample") from None
    cells = {
        "This book": [
            f"{np.log(r.estimate):.6f} ({r.log_error:.6f})" for r in found.values()
        ],
        "lifelines": [
            f"{theirs.params_[n]:.6f} ({theirs.standard_errors_[n]:.6f})" for n in found
        ],
    }
    page.table(
        pd.DataFrame(cells, pd.Index(map(report.heading, found), name="Term")),
        "Log hazard ratios (standard errors) from the two programs.",
    )

# %% [markdown]
# ### Unmeasured confounding
#
# The E-value is how strongly a missing confounder would have to be tied to both the marker and
# death, as a risk ratio, to explain the result away {cite:p}`vanderweele2017`.

# %% tags=["hide-input"]
for_estimate, for_limit = models.e_value(ratio)
page.record("e_value", "E-value of the hazard ratio", for_estimate)
page.record("e_value_limit", "E-value of its limit nearer 1", for_limit)
page.say(
    f"It is {for_estimate:.2f} for the estimate, and {for_limit:.2f} for the interval to reach 1."
)

# %% [markdown]
# ## Absolute risks
#
# A baseline risk $r$ becomes $1 - (1 - r)^{\mathrm{HR}}$. The delta method carries the ratio's error
# into the interval; the baseline is treated as known.

# %% tags=["hide-input"]
for days in dict.fromkeys([study.follow_up_days, 60]):
    with page.optional(f"The risk within {days} days"):
        followed = data.follow_up(tests, **study.cohort_rules | {"days": days}).rows
        baseline, who = data.baseline_risks(tests, study, days)
        risks = models.absolute_risk(
            baseline["risk"],
            models.cox(formula, followed, strata=strata).ratio("variant"),
        )
        page.table(
            report.risk_table(baseline, risks, marked, page.hide),
            f"Risk of death within {days} days. The baseline is {who}.",
        )

# %% [markdown] tags=["alpha"]
# The same arithmetic on the paper's own baselines and hazard ratios should give its Table 1. Both
# inputs were printed rounded, so the last digit can differ.

# %% tags=["alpha", "hide-input"]
table = data.published("davies_absolute_risk")
paper = data.published("estimates").set_index("id")[report.INTERVAL]
parts = []
for model, id_ in {
    "sgtf_complete": "cox.sgtf",
    "pvoc_ipw": "misclassification.pvoc.ipw",
}.items():
    part = table[table["model"] == model].set_index(["sex", "age_group"])
    risks = models.absolute_risk(
        part["baseline_percent"] / 100, models.Estimate(*paper.loc[id_])
    )
    printed = part.apply(
        lambda r: (
            f"{r.estimate_percent:g}% ({r.lower_percent:g}% to {r.upper_percent:g}%)"
        ),
        axis=1,
    )
    cells = pd.DataFrame(
        {"Recomputed": report.intervals(risks, "percent"), "Printed": printed}
    )
    parts.append(cells.rename_axis(["Sex", "Age"]))
    for (sex, age), risk in risks.iterrows():
        page.record(
            f"published.risk.{model}.{report.slug(f'{sex} {age}')}",
            f"28-day risk, {sex} {age}, {model}",
            risk,
            "published",
        )
page.table(
    pd.concat(parts, keys=["SGTF, complete cases", "p_VOC, weighted"], names=["Model"]),
    "Table 1 of Davies et al., recomputed from its published inputs.",
    "published",
    grouped=True,
)

# %% [markdown]
# ## Limits
#
# - Only tests with a known status are used. {ref}`Weighting <ipw>` asks whether that matters.
# - A marker is not the variant itself. {ref}`The next correction <misclassification>` allows for that.
# - Vaccination and earlier illness are not recorded, and the result applies to people tested in the
#   community, not to everyone infected.

# %% tags=["remove-input"]
page.finish()
