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
# (ipw)=
# # Weighting for missing results
#
# Many tests have no variant status, and they are not a random sample: laboratories differ, and so do
# the people they serve. Would the hazard ratio change if the tests with a status resembled the whole
# cohort? {term}`Inverse probability weighting <IPW>` answers that, assuming that missingness depends
# only on recorded characteristics {cite:p}`seaman2013`.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("ipw", study)
other, marked = study.groups

# %% [markdown]
# ## The data
#
# The whole {ref}`cohort <descriptives>` is used, with and without a status.

# %%
tests = data.load(study, "community")
rows = data.follow_up(tests, **study.cohort_rules).rows
rows["missing"] = rows["variant"].isna()

# %% tags=["remove-input"]
truth = tests.truth.get("hazard_ratio")
page.uses(
    tests.source,
    f"The true hazard ratio here is {truth}, and missingness follows a logit model."
    if truth
    else "",
)

# %% [markdown]
# ## The weights
#
# A binary regression gives each test's chance $p_i = F(\theta^\top z_i)$ of a missing status, and a test
# with a status gets the weight $w_i = 1 / (1 - p_i)$. Three links $F$ are tried. The cauchit's heavy
# tails keep $p_i$ away from 1, so its weights are the steadiest, and it is the one that
# {cite:t}`davies2021` chose. The Gosset link is Student's $t$ with four degrees of freedom.

# %%
predictors = page.available(
    rows,
    "spline(age, centiles=[5, 27.5, 50, 72.5, 95])",
    "spline(imd, centiles=[10, 50, 90])",
    "sex",
    "ethnicity",
    "residence",
    "asymptomatic",
    "residence:asymptomatic",
    "region * week",
)
missingness = "missing ~ " + " + ".join(predictors)
fits = {
    link: models.binary_regression(missingness, rows, link)
    for link in ["cauchit", "gosset", "logit"]
}
weights = pd.DataFrame(
    {link: models.inverse_weights(fit) for link, fit in fits.items()}
)

# %% tags=["hide-input"]
chosen = fits["cauchit"]
page.fit_notes(len(rows) - chosen.left_out, chosen.left_out, chosen.notes)
if unreachable := (chosen.certain & rows["missing"]).sum():
    page.warn(
        f"**No weight can stand in for {page.hide.count(unreachable)} tests**: every status in their cell is missing. The weighted result does not speak for them."
    )
if not rows["missing"].any():
    page.note("No status is missing, so every weight is 1.")

# %% [markdown]
# ## The weighted hazard ratio
#
# The model is that of {ref}`the last chapter <cox>`, with sandwich errors. They treat the weights as
# known, which usually makes the interval a little wide.

# %%
covariates = page.available(
    rows,
    "spline(age, [20, 40, 60, 80, 100])",
    "spline(imd, centiles=[10, 50, 90])",
    "sex",
    "ethnicity",
    "residence",
    quietly=True,
)
formula, strata = " + ".join(["variant", *covariates]), ["area", "date"]
known = rows.join(weights)[~rows["missing"]]
weighted = {
    link: models.cox(formula, known, strata=strata, weights=link) for link in fits
}

# %% tags=["hide-input"]
fit = weighted["cauchit"]
page.hide.require(fit.deaths_by("variant"))
ratios = {
    f"Weighted, {link}": model.ratio("variant") for link, model in weighted.items()
}
for link, ratio in zip(weighted, ratios.values(), strict=True):
    page.record(f"sgtf.{link}", f"Hazard ratio of {marked}, {link} weights", ratio)
ratios["Complete cases"] = models.cox(formula, known, strata=strata).ratio("variant")
page.say(
    f"With cauchit weights the hazard ratio of {marked} is **{report.interval(ratios['Weighted, cauchit'])}**, against {report.interval(ratios['Complete cases'])} without weights."
)
page.fit_notes(fit.rows, fit.left_out, fit.notes)
frame = pd.DataFrame(ratios.values()).assign(model=list(ratios))
page.figure(
    report.forest(frame, "model", "Hazard ratio"),
    f"The hazard ratio of {marked} under each set of weights.",
)

# %% tags=["hide-input"]
with page.optional("The weighted hazard ratio over time"):
    options = {"strata": strata, "weights": "cauchit", "varying": "variant"}
    linear = models.cox(formula, known, **options)
    quadratic = models.cox(
        formula, known, **options, time_basis={"t": lambda t: t, "t2": lambda t: t**2}
    )
    days = range(1, study.follow_up_days + 1)
    chart = page.chart("Days since the test", "Hazard ratio", scale="ratio", columns=2)
    for name, model, before in [
        ("Linear", linear, fit),
        ("Quadratic", quadratic, linear),
    ]:
        test = model.test_against(before)
        page.record(
            f"time_wald.{name.lower()}",
            f"Wald statistic, {name.lower()} time",
            test.statistic,
        )
        curve = model.ratio_by_day("variant", days).reset_index()
        chart.add(
            curve.assign(shape=f"{name} in time ({report.p_phrase(test.p)})"),
            "day",
            panel="shape",
            label=marked,
        )
    page.figure(
        chart,
        "The weighted hazard ratio over follow-up, with a robust Wald test of each added term.",
    )

# %% [markdown]
# A weighted likelihood gives no likelihood-ratio test, so the interactions get robust Wald tests. These
# reject too often when a group has only a few deaths.

# %% tags=["hide-input"]
options = {"strata": strata, "weights": "cauchit"}
groups = page.available(
    rows, "age_group", "sex", "imd_decile", "ethnicity", "residence", quietly=True
)
timed = page.available(
    rows, "age", "sex", "imd", "ethnicity", "residence", quietly=True
)
page.tests(
    *models.interaction_tests(formula, known, groups, "variant", **options),
    "modification",
    f"Wald tests of each characteristic's interaction with {marked}.",
)
page.tests(
    *models.interaction_tests(formula, known, timed, "time", **options),
    "by_time",
    "Wald tests of each term's interaction with time.",
)

# %% [markdown]
# ## Checks
#
# ### Does the missingness model fit?
#
# The Hosmer-Lemeshow test compares observed with expected missing results in tenths of the cohort.
# Hinkley's test asks whether the squared predictor would improve the fit, which points to the wrong
# link. In a very large cohort both detect flaws too small to matter, so read the plot as well.

# %% tags=["hide-input"]
with page.optional("The fit of the missingness models"):
    found = {
        f"{link.capitalize()}: Hosmer-Lemeshow": model.hosmer_lemeshow()
        for link, model in fits.items()
    }
    found |= {
        f"{link.capitalize()}: Hinkley": model.hinkley() for link, model in fits.items()
    }
    page.table(
        report.tests(found, "Link and test"),
        "Goodness of fit of the missingness models.",
    )
    chart = page.chart(
        "Predicted share missing",
        "Observed share missing",
        scale="percent",
        xscale="percent",
    )
    for link, model in fits.items():
        bins = model.calibration(20)
        share = bins["observed"] / bins["rows"]
        margin = 1.96 * np.sqrt(share * (1 - share) / bins["rows"])
        bins = bins.assign(
            link=link.capitalize(), predicted=bins["expected"] / bins["rows"]
        )
        chart.add(
            bins.assign(estimate=bins["predicted"]),
            "predicted",
            "dashed",
            panel="link",
            label="Perfect calibration",
        )
        bins = bins.assign(estimate=share, lower=share - margin, upper=share + margin)
        bins = page.hide.blank(bins, bins["observed"], bins["rows"] - bins["observed"])
        chart.add(
            bins, "predicted", "points", panel="link", label="Twentieths of the cohort"
        )
    page.figure(chart, "Calibration of each link, with 95% intervals.")

# %% [markdown]
# ### How uneven are the weights?
#
# A few large weights would leave the result resting on a few people. The effective sample size,
# $(\sum w_i)^2 / \sum w_i^2$, is how many equally weighted tests would be as informative.

# %% tags=["hide-input"]
chart = page.chart("Weight", "Tests", scale="log")
sizes = {}
for link, column in weights.items():
    counts, edges = np.histogram(
        column.dropna(),
        np.arange(
            1, np.ceil(weights.max().max()) + 1.5, max(weights.max().max() // 40, 0.5)
        ),
    )
    bins = pd.DataFrame(
        {"weight": edges[:-1], "estimate": counts, "link": link.capitalize()}
    )
    chart.add(
        page.hide.blank(bins, counts).query("estimate > 0"),
        "weight",
        "points",
        panel="link",
    )
    size = models.effective_size(column)
    page.record(
        f"effective_size.{link}", f"Effective sample size, {link} weights", size
    )
    sizes[link.capitalize()] = [
        f"{size:,.0f}",
        f"{size / column.count():.0%}",
        f"{column.median():.2f}",
        f"{column.quantile(0.99):.2f}",
    ]
page.figure(chart, "The distribution of the weights under each link.")
headings = [
    "Effective size",
    "Share of complete cases",
    "Median weight",
    "99th centile",
]
page.table(
    pd.DataFrame(sizes, headings).T.rename_axis("Link"),
    "What the weights cost in precision.",
)

# %% [markdown]
# ### Do the weighted tests resemble the cohort?
#
# Each point is the gap between a group's share of the complete cases and its share of the whole
# cohort, in standard deviations. Weighting should pull every point towards zero.

# %% tags=["hide-input"]
factors = page.available(rows, *groups, "asymptomatic", "region", quietly=True)
gaps = models.balance(rows[factors], weights["cauchit"]).dropna().reset_index()
gaps = gaps[~page.hide.small(gaps["rows"])].assign(
    factor=lambda gap: gap["factor"].map(report.heading)
)
if len(gaps):
    largest = gaps[["before", "after"]].abs().max()
    page.record(
        "largest_imbalance",
        "Largest standardised difference after weighting",
        largest["after"],
    )
    page.say(
        f"The largest gap is {largest['before']:.3f} before weighting and {largest['after']:.3f} after it."
    )
    gaps = gaps.rename(columns={"before": "Complete cases", "after": "Weighted"})
    gaps = gaps.melt(
        ["factor", "level", "rows"], var_name="sample", value_name="estimate"
    ).assign(lower=np.nan, upper=np.nan)
    page.figure(
        report.forest(
            gaps,
            "level",
            "Standardised difference from the whole cohort",
            group="factor",
            hue="sample",
            scale="plain",
            null=0,
        ),
        "Covariate balance before and after cauchit weighting.",
    )

# %% [markdown]
# ## Limits
#
# - The weights use what is known at the test. If results go missing for a reason tied to both the
#   variant and death, they do not remove the bias.
# - Balance on recorded characteristics says nothing about unrecorded ones.

# %% tags=["remove-input"]
page.finish()
