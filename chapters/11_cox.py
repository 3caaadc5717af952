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
#     previous: true
#     results:
#     - cox
#     - outcomes
#     seconds: 25
# ---

# %% [markdown]
# (cox)=
# # The Cox model
#
# Among like people who caught the virus in the same place at the same time, did those with the variant fare worse? For
# death, that is the main analysis of {cite:t}`davies2021`. Here it is put to every outcome that the tests record, and
# to every variant that the study names. The outcomes and their windows follow the European protocol {cite:p}`nyberg2023`.
# It assumes that no {term}`confounder <confounding>` is left out, and that whether a test was typed does not depend on its lineage.
#
# This is the fit that decides. Three short steps choose the people, the design and the model, and whatever they give
# becomes the study's answer. So to edit any of them is to change the {term}`verdict`. The rest of the chapter tests
# what the model takes for granted.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceError

study = data.load_study()
page = report.Page("cox", study)
page.words.update(variant="Variant", side="Lineage")
name = study.variant_name

# %% [markdown]
# ## Step 1: the people
#
# Each outcome has a cohort of its own, read from its own column: a death does not imply an admission. A person is
# followed from their test until they have the event or die, the outcome's window closes or the records end. Those
# tested last are followed least, and they are mostly a growing variant's cases. A model of the *hazard*, the rate
# of the event on each day among those still followed, lets them count for just the days that they were seen.
#
# Unless the study asks for `design: paper`, more rules apply where the file has the columns.
#
# - Someone admitted for another reason is left out, as their chance of that is the same with any lineage. Care that
#   began up to three days before the test counts on its day.
# - A sample that was picked for its likely lineage is not compared. Nor is a case found by screening, with no symptoms.
# - If admitted survivors were typed more often than other survivors, they are weighted down. Otherwise the dead would
#   be compared with the badly ill.
# - The weeks before a jump in the variant's share are left out, as are a place's weeks after its outcomes stop.


# %%
def people_for(study, outcome, **changes):
    tests = data.load(study, "community")
    return data.follow_up(tests, **study.rules_for(outcome) | changes)


# %% [markdown]
# ## Step 2: the design
#
# A variant arrives in some places before others, and often as hospitals fill. Both change the risk, in ways that no
# covariate captures well. A stratified model does not try. It gives each {term}`stratum` $s$ a baseline hazard $h_s$ of
# any shape, and compares a person who had the event only with others in the same stratum. On day $t$ after the test,
#
# $$h_i(t) = h_s(t)\,\exp(\beta v_i + \gamma^\top x_i),$$
#
# where $v_i$ is 1 for the variant and 0 otherwise, and $x_i$ holds the covariates. The {term}`hazard ratio` is
# $e^\beta$. Tied events follow Efron's rule {cite:p}`therneau2000`.
#
# The paper's strata are one area on one day of testing. That misleads once the badly ill are first tested in hospital,
# late in their illness: they caught the virus earlier than the mild cases beside them, when a growing variant was
# rarer, and so it looks mild. This is {term}`epidemic phase` bias {cite:p}`seaman2021`. So today's design matches on
# the week of *onset*, with a slope on the day within it. Someone with no date of onset gets the mean delay of the typed
# who had the same outcome and were found in the same way.
#
# Its covariates are all that was fixed before infection: age, sex, immunity, long-term illness, residence and the
# like, unless the study lists its own. The three numbers below keep the model within what the events can bear. An
# outcome that is common, or has no dates, gets a logistic model and an {term}`odds ratio`, since a Cox model must put
# each day's events in some order, and with so many of them it shrinks the ratio towards 1.


# %%
def design_for(study, people):
    limits = {"common": 0.1, "people_per_stratum": 10, "events_per_term": 5}
    return data.main_model(study, people.rows, **limits)


# %% [markdown]
# ## Step 3: the fit
#
# The design is plain data, and `recipes.fit` hands it to `models.cox` or `models.logistic`. To try another, change it
# in the cell above: `.adding("asthma")` and `.without("sex")` each give a new design. Cases come in outbreaks, so
# today's errors are clustered by stratum wherever that makes them wider.


# %%
def fit_for(study, outcome, **changes):
    people = people_for(study, outcome, **changes)
    return recipes.fit(design_for(study, people), people, study)


# %% [markdown]
# ## The result
#
# A ratio of 1.5 means that, on any day, someone with the variant was half as likely again to have the event as a like
# person without it. Its 95% interval allows for chance alone. The *range* also allows for asking every week, and for
# the biases that may be left, and it is the range that gives the word. {ref}`A later chapter <how_sure>` builds it up
# from the assumptions in this cell. They are judgements, so try others.

# %%
assumed = recipes.Assumptions(least_days=1, unknown_days=3, lacking=1.15, hidden=0.25)


def answer_for(variant, outcome):
    return recipes.judge(fit_for(variant, outcome), assumed)


tests = data.load(study, "community")
variants = {each.variant_name: each for each in study.each_variant}
attempts = models.grid(answer_for, variant=variants, outcome=data.recorded(tests.rows))
answers = models.fitted(attempts)

page.reads(tests)
page.answers(attempts)

# %% [markdown]
# ### How many people is that?
#
# A ratio cannot be planned for: twice a tiny risk is still tiny. So we take all the cases of the last three weeks, typed
# or not, and ask what their risk would be if they all had one lineage, and then the other. The model says how people
# differ. The level comes from the latest weeks whose outcomes are in, because it moves with who gets tested. The
# intervals carry the error of that level as well as the ratio's.

# %%
sides = [page.words.other, "The variant"]
risks = {
    key: dict(zip(sides, each.risks, strict=True)) for key, each in answers.items()
}
risks = models.tabulate(risks, "variant", "outcome", "side")

caption = "The risk for the most recent cases, with 95% intervals."
page.estimates(risks, caption, ["variant", "outcome"], "side")

# %% [markdown]
# ### For whom?
#
# Now each group has a ratio of its own, in the same model. By vaccination, that is the variant against its reference
# *within* a status, and not the effect of the vaccine. Small groups scatter by chance, so make little of a gap between
# intervals that overlap. Where the ages clearly differ, the first page says so. The ratio for all ages then depends on
# who happened to be infected, and would not carry over to a wave among older people.

# %%
for variant in page.tabs(variants):
    own = {key[1]: each.groups for key, each in answers.items() if key[0] == variant}
    groups, rows = models.tabulate(own, "outcome"), ["factor", "level"]
    if groups.empty:
        page.note("No two groups have the events for ratios of their own.", "small")
        continue
    caption = "The ratio in each group that has enough events, with 95% intervals."
    page.forest(groups, caption, rows, "Ratio", panel="outcome", shared=True)
    page.estimates(groups, "The same, as numbers.", rows, "outcome")

# %% [markdown]
# ### Why has it moved since last time?
#
# A ratio moves from one week to the next for two reasons. Records arrive late, sequences above all, so the weeks that
# were already analysed fill in. And follow-up runs on, with new cases and new events. To tell them apart, a build that
# is given `--previous` takes the same three steps again, up to the earlier build's cut-off. The first page sets that
# ratio between the old one and the new.

# %%
for (variant, outcome), found in answers.items():
    cutoff = page.previous_cutoff(outcome, found.study)
    if cutoff and f"{cutoff}" < found.about["cutoff"]:
        with page.optional(f"The refit of {page.words.key(outcome).lower()}"):
            page.record_refit(fit_for(variants[variant], outcome, cutoff=cutoff))

# %% [markdown]
# ## Inside the main outcome's fit
#
# The rest of the chapter opens up one of those fits: the study's first variant, and its main outcome. The checks need
# the timing of events, so where the answer is an odds ratio they are made on the Cox model with the same design.

# %%
outcome = data.main_outcome(study, tests.rows)
days, main = study.rules_for(outcome)["days"], None
if (name, outcome) in answers:
    main = fit_for(study, outcome)


def require_fit():
    if not main:
        raise CannotSay("the main outcome has no estimate")
    if main.design.measure == "odds ratio" and main.people.rows["time"].notna().any():
        return main.varied(replace(main.design, measure="hazard ratio"))
    return main


def hazard_model(formula=None):
    options = require_fit().options
    return models.cox(formula or main.formula, main.people, **options)


# %% tags=["hide-input"]
event = page.follows(outcome)
if main:
    page.covers(main.cohort.rows["date"])
    subject = f"The {main.design.measure} of {event.one} with {name}"
    page.finding(subject, main.ratio, "sgtf")
    if page.text(main.ratio) != report.HIDDEN:
        decided = answers[name, outcome]
        limits = " to ".join(map(report.number, decided.range))
        page.say(
            f"That allows for chance alone. The range is {limits}, so the word is **{decided.word}**."
        )
    page.model(main.formula, main.design.strata)
    page.available(tests.rows, *main.design.absent)
    if simpler := report.listed(main.design.gave_way):
        page.say(f"As the file is small, {simpler}.")
    with page.fold("Rows excluded and amended"):
        page.flow(main.cohort.excluded, len(main.cohort.rows), "Tests")
        page.changes(main.cohort.amended)

# %% [markdown]
# The other terms are there to adjust the variant's ratio, and are not causal effects of their own. Still, they
# are a useful check on the file. If men, or people in care homes, seem to be at far lower risk than the rest,
# suspect the coding of that column before believing it.

# %%
with page.optional("The table of other terms"):
    fit = hazard_model()
    others = fit.all_ratios().query("factor not in ['variant', 'onset_day']")
    page.fit_notes(fit.rows, fit.left_out, fit.notes)
    page.estimates(others, "The other terms, but for splines.", ["factor", "level"])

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

trends = None
with page.optional("The trend over follow-up"):
    trends = recipes.time_trends(require_fit(), days, LEVEL)

# %% tags=["hide-input"]
fitted = (
    [] if trends is None else trends.query("failure == ''").drop_duplicates("shape")
)
for trend in fitted.itertuples() if len(fitted) else []:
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
if len(fitted):
    constant = trends.drop(columns=["lower", "upper"])
    constant["estimate"] = require_fit().ratio.estimate
    chart = page.chart("Days since the test", "Hazard ratio", scale="ratio")
    chart.add(constant, "day", "dashed", panel="shape", label="Constant")
    chart.add(trends, "day", panel="shape", label=page.variant)
    page.figure(chart, "The hazard ratio over follow-up, with 95% bands.")
page.failures({} if trends is None else trends)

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
    tested = hazard_model().proportionality()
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
    simple = hazard_model(" + ".join(["variant", *require_fit().design.columns]))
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
by_group = with_time = {}, {}
with page.optional("The set of interactions"):
    model = {**require_fit().options, "formula": main.formula, "data": main.people}
    design = main.design
    by_group = models.interaction_tests(terms=design.groups, partner="variant", **model)
    with_time = models.interaction_tests(terms=design.columns, partner="time", **model)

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
# among people of the same age in the same stratum.

# %%
ratio = main.ratio if main else models.Estimate(np.nan, np.nan, np.nan)
e_estimate, e_limit = (ratio.derived(value) for value in models.e_value(ratio))
clear = not ratio.lower <= 1 <= ratio.upper

# %% tags=["hide-input"]
page.record("e_value", "E-value of the hazard ratio", e_estimate)
page.record("e_value_limit", "E-value of its limit nearer 1", e_limit)
whole = f"The E-value is **{page.text(e_estimate)}** for the estimate."
if not main or page.text(ratio) == report.HIDDEN:
    page.note("The E-value is left out, with the ratio.")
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


def sample_of(fit, terms):
    whole = fit.people.rows.dropna(subset=terms)  # as lifelines takes no blanks
    whole = whole[["time", "event", *terms]].assign(stratum=fit.design.stratum(whole))
    mixed = whole.groupby("stratum")["variant"].transform("std") > 0
    shuffled = whole["stratum"][whole["event"] & mixed].sample(
        frac=1, random_state=study.seed
    )
    chosen = whole[whole["stratum"].isin(shuffled.unique()[:MOST_STRATA])]
    return chosen.sort_values("event").tail(MOST_ROWS)  # the events are kept first


# %% [markdown]
# Both programs climb to the top of the same likelihood, so they should differ only by where each stops
# climbing. We ask lifelines to stop later than it usually would.


# %%
def lifelines_fit(sample, terms):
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
    terms = [term for term in ("variant", "age") if term in hazard_model().data]
    sample = sample_of(main, terms)
    our_fit = models.cox(" + ".join(terms), sample, strata=["stratum"])
    ratios = [our_fit.ratio(term) for term in terms]
    ours = [(np.log(each.estimate), each.log_error) for each in ratios]
    gap = np.abs(lifelines_fit(sample, terms) - ours).max()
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
# - A test that is put on the wrong side pulls the ratio towards 1. Where a marker makes that common,
#   {ref}`a later correction <misclassification>` allows for it.
# - The model knows only the terms printed above. Long-term illness that the file lacks can make a variant look
#   milder or worse than it is.
# - People with a date of onset stand for those without, and the risks take one ratio to hold at every age.
# - The result applies to people tested in the community, not to everyone infected. If the variant changes
#   who seeks a test, that changes the ratio too.
