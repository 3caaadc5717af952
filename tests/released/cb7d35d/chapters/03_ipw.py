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
#     seconds: 18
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
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("ipw", study)
name = study.variant_name

# %% [markdown]
# ## The data
#
# The whole {ref}`cohort <descriptives>` is used, with and without a status.

# %%
tests = data.load(study, "community")
slim = data.main_model(study, tests.rows).slim(tests)
rows = data.follow_up(slim, **study.cohort_rules).rows
rows["missing"] = rows["variant"].isna()
main = data.main_model(study, rows)

# %% tags=["remove-input"]
page.reads(tests)

# %% [markdown]
# ## The weights
#
# If only one in four tests of some kind gets a status, each that does must speak for four. A binary
# regression on a test's characteristics $z_i$ gives its chance $p_i$ of a missing status, and so its weight:
#
# $$p_i = F(\theta^\top z_i), \qquad w_i = \frac{1}{1 - p_i}.$$
#
# The terms $z$ are those of {ref}`the main model <cox>`, with screening and with each region's own level in
# each week, since laboratories come and go. The link $F$ matters where $p_i$ is near 1, because a small
# error there makes a huge weight. The cauchit's heavy tails keep $p_i$ away from 1, and it is the one that
# {cite:t}`davies2021` chose. The logit, and the Gosset (Student's $t$ with four degrees of freedom),
# show how much that choice matters.

# %%
links = ["cauchit", "gosset", "logit"]
p = {F: models.binary_regression(main.missingness, rows, F) for F in links}
w = pd.DataFrame({F: models.inverse_weights(p[F]) for F in links})

# %% tags=["hide-input"]
chosen = p["cauchit"]
page.say(f"The model is `{main.missingness}`.")
page.fit_notes(len(rows) - chosen.left_out, chosen.left_out, chosen.notes)
if stranded := (chosen.certain & rows["missing"]).sum():
    why = "Every status in their cell is missing, so the result does not cover them."
    page.warn(
        f"**No weight can stand in for {page.hide.count(stranded)} tests.** {why}"
    )
if not rows["missing"].any():
    page.note("No status is missing, so every weight is 1.")

# %% [markdown]
# ## The weighted hazard ratio
#
# The Cox model is refitted with each complete case counted $w_i$ times. Its errors are now the sandwich
# estimate, since those copies are not independent people. If the weighted and unweighted ratios
# agree, missingness that follows the recorded characteristics is not what produced the result.

# %%
formula, known = main.formula(), models.Cohort(rows.join(w)[~rows["missing"]])
fits = {F: models.cox(formula, known, strata=main.strata, weights=F) for F in links}
fits["No weights"] = models.cox(formula, known, strata=main.strata)
ratios = {F: fit.ratio("variant") for F, fit in fits.items()}

# %% [markdown]
# Here the book departs from the paper, whose sandwich treats each person as independent. In a small
# stratum they are not, as each is measured against a mean that they help to set, and in
# simulations that interval misses the truth too often. So the interval to quote sums the residuals within each
# stratum first. That needs many strata, so with fewer than 30 that hold a death the paper's is quoted.

# %%
fit, quoted = fits["cauchit"], ratios["cauchit"]
if fit.strata >= 30:
    options = {"strata": main.strata, "cluster": main.strata, "weights": "cauchit"}
    quoted = models.cox(formula, known, **options).ratio("variant")
    ratios = {"by_stratum": quoted} | ratios

# %% tags=["hide-input"]
by, table = (
    "stratum" if "by_stratum" in ratios else "person",
    models.tabulate(ratios, "link"),
)
subject = f"With cauchit weights and errors by {by}, the hazard ratio of {name}"
page.finding(subject, quoted)
page.sparse(fit.compared("variant"))
page.fit_notes(fit.rows, fit.left_out, fit.notes)
page.record_each(table[table["link"] != "No weights"], "sgtf.{link}")
caption = "The ratio under each set of weights, with 95% intervals. The errors are by person unless stated."
page.forest(table, caption, ["link"])

# %% [markdown]
# ### Over time, and between groups
#
# These repeat the checks of {ref}`the last chapter <cox>` with the cauchit weights. A weighted likelihood
# gives no likelihood-ratio test, so each added term gets a robust Wald test, which rejects too often
# when a group has only a few deaths.

# %%
bases = {"linear": {"t": lambda t: t}}
bases["quadratic"] = {"t": lambda t: t, "t2": lambda t: t**2}
options = {
    "formula": formula,
    "data": known,
    "strata": main.strata,
    "weights": "cauchit",
}
days, previous, by_day, trends = range(1, study.follow_up_days + 1), fit, {}, {}
with page.optional("The weighted hazard ratio over time"):
    for shape, basis in bases.items():
        model = models.cox(varying="variant", time_basis=basis, **options)
        by_day[shape] = model.ratio_by_day("variant", days)
        trends[shape], previous = model.test_against(previous), model
by_group = models.interaction_tests(terms=main.groups, partner="variant", **options)
with_time = models.interaction_tests(terms=main.columns, partner="time", **options)

# %% tags=["hide-input"]
titled = {}
for shape, test in trends.items():
    page.record(f"time_wald.{shape}", f"Wald statistic, {shape} time", test.statistic)
    titled[f"{shape.title()} ({report.p_phrase(test.p)})"] = by_day[shape]
curves = models.tabulate(titled, "shape")
caption = f"The weighted hazard ratio of {name} over follow-up, with 95% bands."
page.trend(curves, caption, "day", panel="shape", series=page.variant)
with page.fold("Tests of interaction"):
    page.tests(*by_group, "modification", f"Does the effect of {name} differ by group?")
    page.tests(*with_time, "by_time", "Does each covariate's effect change with time?")

# %% [markdown]
# ## Checks
#
# ### Does the missingness model fit?
#
# A weight is right only if $p_i$ is. The figure sorts the cohort into twentieths by $p_i$, and sets the share
# that was predicted to be missing against the share that was. The Hosmer-Lemeshow test makes the same
# comparison in tenths, and Hinkley's test asks whether the squared predictor would improve the fit,
# which points to the wrong link. In a very large cohort both detect flaws too small to matter, so
# trust the figure over the P values.

# %%
twentieths, misfit = {}, {}
with page.optional("The fit of the missingness models"):
    for F in links:
        bins = p[F].calibration(20)
        observed = models.shares(bins["observed"], bins["rows"], interval=True)
        twentieths[F] = observed.assign(predicted=bins["expected"] / bins["rows"])
        misfit[f"{F.title()}, Hosmer-Lemeshow"] = p[F].hosmer_lemeshow()
        misfit[f"{F.title()}, Hinkley"] = p[F].hinkley()

# %% tags=["hide-input"]
if misfit:
    axes = "Predicted share missing", "Observed share missing"
    chart = page.chart(*axes, scale="percent", xscale="percent")
    ideal = pd.DataFrame({"predicted": [0, 1], "estimate": [0, 1]})
    ideal = models.tabulate(dict.fromkeys(twentieths, ideal), "link")
    chart.add(ideal, "predicted", "dashed", panel="link", label="Perfect calibration")
    seen = models.tabulate(twentieths, "link")
    chart.add(seen, "predicted", "points", panel="link", label="Observed")
    page.figure(chart, "Calibration of each link, with 95% intervals.")
    page.table(report.tests(misfit, "Link and test"), "Tests of each link's fit.")

# %% [markdown]
# ### How uneven are the weights?
#
# A few large weights would leave the result resting on a few people. The {term}`effective sample size`,
#
# $$n_\mathrm{eff} = \left(\textstyle\sum_i w_i\right)^2 \Big/ \textstyle\sum_i w_i^2,$$
#
# is how many equally weighted tests would be as informative.

# %%
n_eff = {F: models.effective_size(w[F]) for F in links}

# %% tags=["hide-input"]
width = max(w.max().max() // 40, 0.5)
bins = {F: (w[F] // width * width).rename("weight").value_counts() for F in links}
bins = models.tabulate({F: models.counted(n) for F, n in bins.items()}, "link")
caption = "The distribution of the weights under each link."
page.trend(bins, caption, "weight", "points", panel="link", ylabel="Tests", scale="log")
sizes = ", ".join(f"{page.hide.count(n)} with {F} weights" for F, n in n_eff.items())
page.say(f"The {page.hide.count(len(known.rows))} complete cases are worth {sizes}.")
for F, size in n_eff.items():
    page.record(f"effective_size.{F}", f"Effective sample size, {F} weights", size)

# %% [markdown]
# ### Do the weighted tests resemble the cohort?
#
# That is the whole aim, so it can be checked directly. Each point is the gap between a group's share of
# the complete cases and its share of the whole cohort, in standard deviations. Weighting should pull
# every point towards zero.

# %%
named = dict.fromkeys([*main.groups, *main.added_groups, "asymptomatic", "region"])
factors = rows[[column for column in named if column in main.categories]]
gaps = models.balance(factors, w["cauchit"]).dropna()

# %% tags=["hide-input"]
gaps = gaps.assign(events=gaps["rows"], scale="figures")
before, after = (gaps.assign(estimate=gaps[when]) for when in ("before", "after"))
size = after.assign(estimate=after["estimate"].abs())
largest = page.hide.shown(size)["estimate"].max()
page.record("largest_imbalance", "Largest standardised gap after weighting", largest)
page.span("After weighting, the size of the gap", size, "“{factor}: {level}”")
both = models.tabulate({"complete": before, "ipw": after}, "sample")
axis = "Standardised difference from the whole cohort"
caption = "Covariate balance before and after cauchit weighting."
page.forest(both, caption, ["factor", "level"], axis, hue="sample")

# %% [markdown]
# ## Limits
#
# - The weights use what is known at the test. If results go missing for a reason tied to both the
#   variant and death, they do not remove the bias.
# - Balance on recorded characteristics says nothing about unrecorded ones.
# - The sandwich errors treat the weights as known. Those of the tests and bands over time are by person.
