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
#     seconds: 10
# ---

# %% [markdown]
# (cox)=
# # The hazard of death
#
# Among people tested in the same place at the same time, did those with the variant die at a higher
# rate? This is the main analysis of {cite:t}`davies2021`. It assumes that no {term}`confounder <confounding>`
# is left out, and that whether a status is missing does not depend on death, given the model's terms.

# %% tags=["hide-input"]
import numpy as np
from helpers import data, models, report
from helpers.errors import AnalysisError
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceError

study = data.load_study()
page = report.Page("cox", study)
name = study.variant_name

# %% [markdown]
# ## The data
#
# The {ref}`cohort <descriptives>` is cut to its {term}`complete cases`: the tests with a known status.

# %%
tests = data.load(study, "community")
rows = data.follow_up(tests, **study.cohort_rules).rows
rows = rows[rows["variant"].notna()]

# %% tags=["remove-input"]
page.reads(tests)

# %% [markdown]
# ## The model
#
# A variant arrives in some places before others, and often as hospitals fill. Both change the risk of
# death, in ways that no covariate captures well. A stratified Cox model does not try: it gives each
# {term}`stratum` $s$, by default one area on one test date, a baseline hazard $h_s$ of any shape, and compares
# a person who died only with others in the same stratum. On day $t$ after the test,
#
# $$h_i(t) = h_s(t)\,\exp(\beta v_i + \gamma^\top x_i),$$
#
# where $v_i$ is 1 for the variant and 0 otherwise, and $x_i$ holds the covariates. The
# {term}`hazard ratio` is $e^\beta$. A spline lets a covariate such as age act along a smooth curve, so that
# little of its effect is left for $v$ to pick up. Tied deaths follow Efron's rule {cite:p}`therneau2000`.
#
# The study file's `covariates` and `strata` set $x$ and $s$, here and in every other chapter on community
# tests. They default to the paper's, with one departure. Few people were immune then, and many are now, so
# where the file has them vaccination joins the strata and {term}`reinfection` the covariates.
# {ref}`The chapter on other outcomes <outcomes>` shows how much that matters.

# %%
main = data.main_model(study, rows)
formula, strata = main.formula("variant"), main.strata
fit = models.cox(formula, rows, strata=strata)
ratio = fit.ratio("variant")  # exp(β)

# %% tags=["hide-input"]
within = f"within strata of `{'` by `'.join(strata)}`" if strata else "with no strata"
page.say(f"The model is `{formula}`, {within}.")
page.available(rows, *main.absent)
page.fit_notes(fit.rows, fit.left_out, fit.notes)

# %% [markdown]
# ## The result
#
# A ratio of 1.5 would mean that, on any day, someone with the variant was half as likely again to die
# as a like person without it. Only strata that hold a death and both kinds of test say anything about
# $\beta$, so the interval is wider than the size of the cohort suggests.

# %% tags=["hide-input"]
page.finding(f"The hazard ratio of death with {name}", ratio, "sgtf")
deaths = page.hide.count(fit.deaths)
page.say(f"It rests on {deaths} deaths within {study.follow_up_days} days of a test.")
page.sparse(fit.compared("variant"))
others = fit.all_ratios().query("factor != 'variant'")
caption = "The other terms, but for splines. They are there to adjust the variant's ratio, and are not causal effects of their own."
page.estimates(others, caption, ["factor", "level"])

# %% [markdown]
# ### As an absolute risk
#
# A ratio says nothing of how many more people die. A group whose risk was $r$ before the variant has the
# risk
#
# $$1 - (1 - r)^{\mathrm{HR}}$$
#
# with it. The interval carries the ratio's error, and treats $r$ as known.


# %%
def risks_within(days):
    followed = data.follow_up(tests, **study.cohort_rules | {"days": days}).rows
    hr = models.cox(formula, followed, strata=strata).ratio("variant")
    baseline, who = data.baseline_risks(tests, study, days)
    return baseline, who, models.absolute_risk(baseline["risk"], hr)


# %% tags=["hide-input"]
horizons = {f"Within {days} days": days for days in (study.follow_up_days, 60)}
for horizon in page.tabs(horizons):
    with page.optional("This risk"):
        baseline, who, risks = risks_within(horizons[horizon])
        cells = report.risk_table(baseline, risks, page.variant, page.hide)
        page.table(cells, f"Risk of death {horizon.lower()}. The baseline is {who}.")

# %% [markdown]
# ## Does the ratio change with time?
#
# One number is a fair summary only if the ratio holds throughout follow-up. A variant that kills
# later, not more often, would show a ratio that starts below 1 and rises. So let $\beta$ become
#
# $$\beta + \beta_1 t, \qquad \text{and then} \qquad \beta + \beta_1 t + \beta_2 t^2,$$
#
# and compare each model with the one before by a likelihood-ratio test.

# %%
bases = {"linear": {"t": lambda t: t}}
bases["quadratic"] = {"t": lambda t: t, "t2": lambda t: t**2}
options = {"strata": strata, "varying": "variant"}
days, previous, by_day, trends = range(1, study.follow_up_days + 1), fit, {}, {}
with page.optional("The hazard ratio over time"):
    for shape, basis in bases.items():
        model = models.cox(formula, rows, time_basis=basis, **options)
        by_day[shape] = model.ratio_by_day("variant", days)
        trends[shape], previous = model.test_against(previous), model

# %% tags=["hide-input"]
chart = page.chart("Days since the test", "Hazard ratio", scale="ratio")
for shape, test in trends.items():
    id_ = "sgtf.time_lrt" if shape == "linear" else f"sgtf.time_lrt_{shape}"
    page.record(id_, f"Likelihood-ratio statistic, {shape} time", test.statistic)
    curve = by_day[shape].assign(title=f"{shape.title()} ({report.p_phrase(test.p)})")
    constant = curve[["title"]].assign(estimate=ratio.estimate)
    chart.add(constant, "day", "dashed", panel="title", label="Constant")
    chart.add(curve, "day", panel="title", label=page.variant)
if trends:
    quoted = by_day["linear"].query("day in [1, 14, 28]")
    page.record_each(quoted, "sgtf.day{day}", "Hazard ratio on day {day}")
    page.span("With a linear trend, the ratio", by_day["linear"], "day {day}")
    page.figure(chart, "The hazard ratio over follow-up, with 95% bands.")

# %% [markdown]
# ## Checks
#
# ### Proportional hazards
#
# The same question can be put to every term at once. A Schoenfeld residual is the gap between a
# covariate's value in the person who died and its average among those they were compared with. Once
# scaled, its mean on day $t$ estimates the log hazard ratio on that day, so a term with a constant
# effect gives a flat curve. The score tests are those of R's `cox.zph`. The figure comes from a model with
# each covariate as a straight line, which has one residual for each.

# %%
zph, residuals = {}, {}
with page.optional("The test of proportional hazards"):
    zph["the main model"] = fit.proportionality()
    simple = models.cox(" + ".join(["variant", *main.columns]), rows, strata=strata)
    zph["the model of the figure"] = simple.proportionality()
    for term in simple.schoenfeld_residuals():
        smooth = models.smoothed_residuals(simple, term)
        residuals[term] = {
            "mean": simple.mean_residuals(term, days=7),
            "smooth": smooth,
        }

# %% tags=["hide-input"]
for model, tested in zph.items():
    cells = report.tests(tested.rename(page.words.heading), "Term")
    page.table(cells, f"Tests of proportional hazards in {model}.")
    statistic = zph["the main model"].at["variant", "statistic"]
    page.record("sgtf.schoenfeld_chisq", "Schoenfeld test statistic", statistic)
drawn = models.tabulate(residuals, "term", "kind")
chart = page.chart("Days since the test", "Log hazard ratio", free=True)
for kind, part in drawn.groupby("kind"):
    mark, label = ("points", "Weekly mean") if kind == "mean" else ("line", "Loess")
    chart.add(part, "time", mark, panel="term", label=label)
if residuals:
    page.figure(chart, "Scaled Schoenfeld residuals, with a loess curve and 95% band.")

# %% [markdown]
# ### Interactions
#
# Is the variant's effect larger in some groups, and does any covariate's effect change with time?
# Each test adds one interaction to the main model. With this many, one P value under 0.05 is no
# surprise.

# %%
options = {"formula": formula, "data": rows, "strata": strata}
by_group = models.interaction_tests(terms=main.groups, partner="variant", **options)
with_time = models.interaction_tests(terms=main.columns, partner="time", **options)

# %% tags=["hide-input"]
page.tests(*by_group, "modification", f"Does the effect of {name} differ by group?")
page.tests(*with_time, "by_time", "Does each covariate's effect change with time?")

# %% [markdown]
# ### Unmeasured confounding
#
# The E-value is how strongly a missing confounder would have to be tied to both the variant and death,
# as a risk ratio, to explain the result away {cite:p}`vanderweele2017`. For a ratio above 1, or the
# inverse of one below, it is
#
# $$E = \mathrm{HR} + \sqrt{\mathrm{HR}\,(\mathrm{HR} - 1)}.$$
#
# Set it beside the strongest confounder that you can think of and the data lack.

# %%
e_estimate, e_limit = (ratio.derived(e) for e in models.e_value(ratio))

# %% tags=["hide-input"]
page.record("e_value", "E-value of the hazard ratio", e_estimate)
page.record("e_value_limit", "E-value of its limit nearer 1", e_limit)
whole, limit = page.text(e_estimate), page.text(e_limit)
page.say(f"It is {whole} for the estimate, and {limit} for the interval to reach 1.")

# %% [markdown]
# ### An independent fit
#
# The book fits Cox models with its own code, for speed. As a check on the arithmetic, lifelines fits a
# smaller model to a sample of the same rows, from strata that hold a death. Only the agreement means
# anything: the sample's ratio is not an estimate of severity.

# %%
terms = [term for term in ("variant", "age") if term in rows]
stratum = rows.groupby(strata or np.zeros(len(rows)), observed=True).ngroup()
mixed = rows["variant"].groupby(stratum).transform("std") > 0
chosen = stratum[rows["died"] & mixed].sample(frac=1, random_state=study.seed)
sample = rows[["time", "died", *terms]].assign(s=stratum)
sample = sample[stratum.isin(chosen.unique()[:100])].sort_values("died").tail(20_000)

with page.optional("The check against lifelines"):
    ours = models.cox(" + ".join(terms), sample, strata=["s"])
    ours = [(np.log(r.estimate), r.log_error) for r in map(ours.ratio, terms)]
    precise = {"strata": "s", "fit_options": {"precision": 1e-10, "r_precision": 1e-14}}
    try:
        theirs = CoxPHFitter().fit(sample, "time", "died", **precise).summary
    except ConvergenceError:
        raise AnalysisError("lifelines did not converge on the sample") from None
    gap = np.abs(theirs.loc[terms, ["coef", "se(coef)"]].to_numpy() - ours).max()
    page.say(f"Log ratios and standard errors differ by at most {gap + 1e-9:.9f}.")

# %% [markdown]
# ## Limits
#
# - Only tests with a known status are used. {ref}`Weighting <ipw>` asks whether that matters.
# - A marker is not the variant itself. {ref}`The next correction <misclassification>` allows for that.
# - The model knows only the terms printed above. Long-term illness is not among the paper's, and can
#   make a variant look milder or worse than it is.
# - The result applies to people tested in the community, not to everyone infected.
