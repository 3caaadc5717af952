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
# # The Cox model
#
# Among people tested in the same place at the same time, did those with the variant have
# {ref}`the event <descriptives>` at a higher rate? For death, this is the main analysis of {cite:t}`davies2021`. It assumes that no {term}`confounder <confounding>`
# is left out, and that whether a status is missing does not depend on the event, given the model's terms.
#
# We fit the model, turn its ratio into numbers of people, and then test what it takes for granted.

# %% tags=["hide-input"]
import numpy as np
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceError

study = data.load_study()
page = report.Page("cox", study)
name = study.variant_name

# %% [markdown]
# ## The data
#
# The {ref}`cohort <descriptives>` is cut to its {term}`complete cases`: the tests with a known status. Each
# person is followed from their test until they have the event or die, the study's window closes or the records end. Those
# tested last are followed least, and they are mostly a growing variant's cases. A model of the *hazard*, the rate
# of the event on each day among those still followed, lets them count for just the days that they were seen.

# %%
tests = data.load(study, "community")
cohorts = recipes.Cohorts(tests, study)
outcome = cohorts.outcome
known = cohorts.complete_cases(outcome)
rows, days = known.rows, study.rules_for(outcome)["days"]

# %% tags=["remove-input"]
page.reads(tests)
page.covers(rows["date"])
event = page.follows(outcome)
page.say(f"The event is **{event.one}** within {days} days.")

# %% [markdown]
# ## The model
#
# A variant arrives in some places before others, and often as hospitals fill. Both change the risk,
# in ways that no covariate captures well. A stratified Cox model does not try: it gives each
# {term}`stratum` $s$, by default one area on one test date, a baseline hazard $h_s$ of any shape, and compares
# a person who had the event only with others in the same stratum. On day $t$ after the test,
#
# $$h_i(t) = h_s(t)\,\exp(\beta v_i + \gamma^\top x_i),$$
#
# where $v_i$ is 1 for the variant and 0 otherwise, and $x_i$ holds the covariates. The
# {term}`hazard ratio` is $e^\beta$. A spline lets a covariate such as age act along a smooth curve, so that
# little of its effect is left for $v$ to pick up. Tied events follow Efron's rule {cite:p}`therneau2000`.
#
# The study file's `covariates` and `strata` set $x$ and $s$, here and in every other chapter on community
# tests. They default to the paper's, with one departure. Few people were immune then, and many are now, so
# where the file has them vaccination joins the strata and {term}`reinfection` the covariates.
# {ref}`The chapter on other outcomes <outcomes>` shows how much that matters.

# %%
main = cohorts.main
formula, strata = main.formula("variant"), main.strata
fit = models.cox(formula, known, strata=strata)
ratio = fit.ratio("variant")  # exp(β)

page.model(formula, strata)
page.fit_notes(fit.rows, fit.left_out, fit.notes)

# %% [markdown]
# ## The result
#
# A ratio of 1.5 would mean that, on any day, someone with the variant was half as likely again to have the event
# as a like person without it. Only strata that hold an event and both kinds of test say anything about
# $\beta$, so the interval is wider than the size of the cohort suggests. It allows for chance alone, and not for
# any of the biases that the checks below look into.

# %% tags=["hide-input"]
page.finding(f"The hazard ratio of {event.one} with {name}", ratio, "sgtf")
page.available(rows, *main.absent)
page.sparse(fit.compared("variant"))

# %% [markdown]
# The other terms are there to adjust the variant's ratio, and are not causal effects of their own. Still, they
# are a useful check on the file. If men, or people in care homes, seem to be at far lower risk than the rest,
# suspect the coding of that column before believing it.

# %%
others = fit.all_ratios().query("factor != 'variant'")
page.estimates(others, "The other terms, but for splines.", ["factor", "level"])

# %% [markdown]
# ### With weekly strata
#
# In a small file, most people with the event have nobody of the other lineage in their area on their day, and so
# add nothing. Strata of a week find them someone. The price is a looser match on date, which a slope on the
# day within each week makes up for in part.
#
# **The daily ratio leads, unless the file is too small for it, and then the weekly
# one does.** The rule is in {ref}`the chapter on outcomes <outcomes>`. It asks whether the daily interval is both wide
# and clearly wider than the weekly one, and never looks at the estimates themselves.

# %%
weekly_strata = [*main.without("date", "week").strata, "week"]

weekly_fit = None
with page.optional("The model with weekly strata"):
    weekly_fit = models.cox(formula, known, strata=weekly_strata, within="week:weekday")

# %% tags=["hide-input"]
if weekly_fit:
    with page.optional("The ratio in weekly strata"):
        both = f"The ratio is **{page.text(weekly_fit.ratio('variant'))}** in weekly strata, beside **{page.text(ratio)}** in the main model."
        used = [page.hide.count(each.compared("variant")) for each in (weekly_fit, fit)]
        why = f"They can differ because they make different comparisons: {used[0]} {event.many} have someone of the other group to be compared with in the first, and {used[1]} in the second."
        page.say(both, why)

# %% [markdown]
# ### As an absolute risk
#
# A ratio says nothing of how many more people have the event. A group whose risk is $r$ without the variant has the
# risk
#
# $$1 - (1 - r)^{\mathrm{HR}}$$
#
# with it. Its limits are the risks at the ratio's own limits, which treats $r$ as known. Read down the table to see that the
# same ratio adds very little where the baseline is low, and a great deal where it is high.
#
# Both tabs hold the same people, and both use the main model's ratio, so a risk cannot fall as the horizon
# lengthens. That assumes that the ratio holds to day 60, which {ref}`the sensitivity chapter <sensitivity>` tests
# by counting the events to that day. If the variant's effect fades, the longer horizon overstates it.

# %%
horizons = {f"Within {length} days": length for length in sorted({days, 60})}

for horizon in page.tabs(horizons):
    with page.optional("This risk"):
        baseline, who = data.baseline_risks(tests, study, horizons[horizon], outcome)
        risks = models.absolute_risk(baseline["risk"], ratio)
        cells = report.risk_table(baseline, risks, page.variant, page.hide)
        caption = f"Risk of {event.one} {horizon.lower()}. The baseline is {who}."
        page.table(cells, caption, grouped=cells.index.nlevels > 1)

# %% [markdown]
# ## Does the ratio change with time?
#
# One number is a fair summary only if the ratio holds throughout follow-up. A variant whose events come
# later, not more often, would show a ratio that starts below 1 and rises. So let $\beta$ become
#
# $$\beta + \beta_1 t, \text{ and then } \beta + \beta_1 t + \beta_2 t^2,$$
#
# and compare each model with the one before by a likelihood-ratio test. A fitted line is never exactly flat,
# so we call it a rise or a fall only if its P value is under the usual level. The same level serves for the
# checks further down.

# %%
LEVEL = 0.05

trends = recipes.time_trends(formula, known, "variant", days, LEVEL, strata=strata)

# %% tags=["hide-input"]
for trend in trends.query("failure == ''").drop_duplicates("shape").itertuples():
    shape, p_value = trend.shape.lower(), report.p_phrase(trend.p)
    id_ = "sgtf.time_lrt" if shape == "linear" else f"sgtf.time_lrt_{shape}"
    page.record(
        id_, f"Likelihood-ratio statistic, {shape} time", trend.statistic, public=True
    )
    if shape == "linear":
        line = trends.query("shape == 'Linear'").astype({"day": int})
        first, last = (page.text(models.pick(line, day=day)) for day in (1, days))
        ends = f"The linear trend goes from {first} on day 1 to {last} on day {days}."
        page.say(f"**The ratio {trend.change}** ({p_value}).", ends)
        some_days = line.query("day in [1, 14, 28]")
        page.record_each(some_days, "sgtf.day{day}", "Hazard ratio on day {day}")
    else:
        better = "fits better" if trend.p < LEVEL else "is not clearly better"
        page.say(f"A trend that bends {better} ({p_value}).")

# %% [markdown]
# In the figure, the dashed line is the constant ratio. A band that holds it from end to end gives little
# reason to prefer the curve. The bands flare at the ends, where a curve is least pinned down, so make little
# of the first and last days. A test that shows no change does not prove that there is none: with few events
# it would miss a large one.
#
# If the ratio does fall, a study with short follow-up will report a larger one than a study with long follow-up,
# and both will be right about the days that they saw.

# %%
if models.fitted(trends):
    constant = trends.drop(columns=["lower", "upper"]).assign(estimate=ratio.estimate)
    chart = page.chart("Days since the test", "Hazard ratio", scale="ratio")
    chart.add(constant, "day", "dashed", panel="shape", label="Constant")
    chart.add(trends, "day", panel="shape", label=page.variant)
    page.figure(chart, "The hazard ratio over follow-up, with 95% bands.")
page.failures(trends)

# %% [markdown]
# ## Checks
#
# ### Does every term keep its effect over time?
#
# The model assumes *proportional hazards*: each term multiplies the hazard by the same amount on every day.
# A Schoenfeld residual is the gap between a covariate's value in the person who had the event and its average among
# those they were compared with. If the assumption holds, the residuals have no trend in time. The score tests
# of that are those of R's `cox.zph`.
#
# A failure matters most for the variant itself, whose ratio is then an average over the days that happened to
# be observed. For another term it matters only if it moves the variant's ratio, and
# {ref}`the sensitivity chapter <sensitivity>` tries each in turn.

# %%
score_tests, drifting = {}, []
with page.optional("The test of proportional hazards"):
    tested = fit.proportionality()
    each_term = tested.drop("All terms")
    drifting = list(each_term.index[each_term["p"] < LEVEL])
    score_tests = tested.rename(page.words.heading)


# %% tags=["hide-input"]
def named(terms):
    return report.listed([f"“{page.words.heading(term)}”" for term in terms])


if len(score_tests):
    answer = f"**Perhaps not:** P is under {LEVEL} for {named(drifting)}."
    page.say(answer if drifting else "**No term is shown to change.**")
    caption = "Tests of proportional hazards in the main model."
    page.table(report.tests(score_tests, "Term"), caption)
    statistic = tested.at["variant", "statistic"]
    page.record(
        "sgtf.schoenfeld_chisq", "Schoenfeld test statistic", statistic, public=True
    )

# %% [markdown]
# A test gives no shape, so we also draw the residuals. Once scaled, their mean on day $t$ estimates the log
# hazard ratio on that day. A term with a constant effect gives a flat curve, at whatever height, and one whose
# effect fades gives a curve that heads for zero. A spline has several residuals, which are hard to read, so the
# figure comes from a model with each covariate as a straight line.

# %%
smooths = {}
with page.optional("The figure of residuals"):
    simple = models.cox(" + ".join(["variant", *main.columns]), known, strata=strata)
    simple_tests = simple.proportionality().rename(page.words.heading)
    columns = list(simple.schoenfeld_residuals())
    means = {column: simple.mean_residuals(column, days=7) for column in columns}
    smooths = {column: models.smoothed_residuals(simple, column) for column in columns}

# %% tags=["hide-input"]
if smooths:
    points, lines = models.tabulate(means, "term"), models.tabulate(smooths, "term")
    panels = page.chart("Days since the test", "Log hazard ratio", free=True)
    panels.add(points, "time", "points", panel="term", label="Weekly mean")
    panels.add(lines, "time", panel="term", label="Smooth curve")
    page.figure(panels, "Scaled Schoenfeld residuals, with a loess curve and 95% band.")
    with page.fold("The score tests for the figure's model"):
        caption = "Tests of proportional hazards, with no splines."
        page.table(report.tests(simple_tests, "Term"), caption)

# %% [markdown]
# ### Is the variant's effect the same in every group?
#
# If the ratio were far larger in the old, say, then one figure for everyone would depend on who happened to be
# infected, and would not carry over to another wave. Each test adds one interaction to the main model: first
# of the variant with a characteristic, and then of a covariate with time.
#
# Where there is no real difference, a test still gives a false alarm one time in twenty. So among this many, a
# single small P value is no surprise. Take one seriously if it is very small, or if there was reason to expect it.

# %%
model = {"formula": formula, "data": known, "strata": strata}
by_group = models.interaction_tests(terms=main.groups, partner="variant", **model)
with_time = models.interaction_tests(terms=main.columns, partner="time", **model)

group_tests, _ = by_group
differing = [group for group, test in group_tests.items() if test.p < LEVEL]

# %% tags=["hide-input"]
if group_tests:
    answer = f"**Perhaps not:** P is under {LEVEL} for {named(differing)}."
    page.say(answer if differing else "**No difference between groups is shown.**")
else:
    page.say("**These data cannot say:** no characteristic could be tested.")
page.tests(*by_group, "modification", "Tests that the ratio differs by group.")
page.tests(*with_time, "by_time", "Tests that a covariate acts differently over time.")

# %% [markdown]
# ### Could something unrecorded explain it?
#
# No test can find a confounder that the data lack, but we can ask how strong it would have to be. The
# {term}`E-value` is how closely it would have to be tied to both the variant and the event, as a risk ratio, to
# explain the result away {cite:p}`vanderweele2017`. For a rare outcome with a ratio above 1, or the inverse of
# one below, it is
#
# $$E = \mathrm{HR} + \sqrt{\mathrm{HR}\,(\mathrm{HR} - 1)}.$$
#
# Set it beside the strongest confounder that you can think of and the data lack. Long-term illness may well
# multiply the risk by that much. It would also have to be commoner with one lineage than the other,
# among people of the same age who were tested in the same place on the same day.

# %%
e_estimate, e_limit = (ratio.derived(value) for value in models.e_value(ratio))
clear = not ratio.lower <= 1 <= ratio.upper

# %% tags=["hide-input"]
page.record("e_value", "E-value of the hazard ratio", e_estimate)
page.record("e_value_limit", "E-value of its limit nearer 1", e_limit)
whole = f"The E-value is **{page.text(e_estimate)}** for the estimate."
if page.text(ratio) == report.HIDDEN:
    page.note("The E-value is hidden, with the ratio.")
elif clear:
    limit = f"A confounder could bring the interval to 1 only if at least one of its two ties were a risk ratio of **{page.text(e_limit)}** or more."
    page.say(limit, whole)
else:
    page.say("**There is no clear effect to explain:** the interval holds 1.", whole)

# %% [markdown]
# ### Does another program agree?
#
# The book fits Cox models with its own code. As a check on the arithmetic, the lifelines package fits a
# smaller model to a sample of the same rows. The sample takes strata that hold an event and both kinds of test,
# as no others bear on the ratio. Only the agreement means anything: the sample's ratio is not an estimate of
# severity.

# %%
MOST_STRATA, MOST_ROWS = 100, 20_000

terms = [term for term in ("variant", "age") if term in rows]
whole = rows.dropna(subset=terms)  # as lifelines takes no blanks
stratum = whole.groupby(strata or np.zeros(len(whole)), observed=True).ngroup()
mixed = whole["variant"].groupby(stratum).transform("std") > 0
shuffled = stratum[whole["event"] & mixed].sample(frac=1, random_state=study.seed)
chosen = stratum.isin(shuffled.unique()[:MOST_STRATA])
candidates = whole.loc[chosen, ["time", "event", *terms]].assign(stratum=stratum)
sample = candidates.sort_values("event").tail(MOST_ROWS)  # the events are kept first

# %% [markdown]
# Both programs climb to the top of the same likelihood, so they should differ only by where each stops
# climbing. We ask lifelines to stop later than it usually would.


# %%
def lifelines_fit():
    precise = {"precision": 1e-10, "r_precision": 1e-14}
    try:
        fitter = CoxPHFitter(strata="stratum")
        fitter.fit(sample, "time", "event", fit_options=precise)
    except ConvergenceError:
        raise CannotSay("lifelines did not converge on the sample") from None
    return fitter.summary.loc[terms, ["coef", "se(coef)"]].to_numpy()


# %% [markdown]
# The check passes if every log ratio and standard error agrees to within the tolerance, which is far finer than
# anything that the book prints. A failure would point to a fault in one of the programs, and not in the data.
# It is then repeated in the terminal, and no Cox model in the book should be trusted until it is explained.

# %%
TOLERANCE = 0.00001

gap = None
with page.optional("The check against lifelines"):
    our_fit = models.cox(" + ".join(terms), sample, strata=["stratum"])
    ratios = [our_fit.ratio(term) for term in terms]
    ours = [(np.log(each.estimate), each.log_error) for each in ratios]
    gap = np.abs(lifelines_fit() - ours).max()
agrees = gap is not None and gap < TOLERANCE

# %% tags=["hide-input"]
if gap is not None:
    measured = f"Log ratios and standard errors differ by at most {gap + 1e-9:.9f}, and the tolerance is {np.format_float_positional(TOLERANCE)}."
    if agrees:
        page.say("**Yes: the check against lifelines passed.**", measured)
    else:
        page.warn(f"**No: the check against lifelines failed.** {measured}")

# %% [markdown]
# ## Limits
#
# - Only tests with a known status are used. {ref}`Weighting <ipw>` asks whether that matters.
# - A test that is put on the wrong side pulls the ratio towards 1. Where that is common,
#   {ref}`a later correction <misclassification>` allows for it.
# - The model knows only the terms printed above. Long-term illness is not among the paper's, and can
#   make a variant look milder or worse than it is.
# - The result applies to people tested in the community, not to everyone infected. If the variant changes
#   who seeks a test, that changes the ratio too.
