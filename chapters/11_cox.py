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
# # Cox regression: like people, side by side
#
# Among like people who caught the virus in the same place at the same time, did those with the
# variant fare worse? For death, that is the main analysis of {cite:t}`davies2021`. Here it is put
# to every outcome that the tests record, as in the European protocol {cite:p}`nyberg2023`. It
# assumes that no {term}`confounder <confounding>` is left out, and that being typed does not depend
# on which variant one has.
#
# Three short steps choose the people, the design and the model. To edit any of them is to change
# the result.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import seaborn.objects as so
from helpers import data, models, recipes, report
from helpers.errors import CannotSay

study = data.load_study()
page, words = report.Page("cox", study), report.Words(study)
name = study.variant_name

# %% [markdown]
# ## Step 1: the people
#
# Each outcome has a cohort of its own. Those tested last are followed least, and if the variant is
# growing they are mostly its cases. A model of the *hazard*, the rate of the event on each day
# among those still followed, lets them count for just the days that they were seen.

# %% [markdown] tags=["if-design-current"]
# Where the file has the columns to tell, admissions for another reason are left out, and so are
# samples that were picked on purpose. If admitted survivors were typed more often than other
# survivors, they are weighted down.


# %%
def people_for(study, outcome, **changes):
    tests = data.load(study, "community")
    return data.follow_up(tests, **study.rules_for(outcome) | changes)


# %% [markdown]
# ## Step 2: the design
#
# A variant arrives in some places before others, and often as hospitals fill. So each
# {term}`stratum` $s$ of place and time gets a baseline hazard $h_s$ of any shape, and a person is
# compared only with others in it. On day $t$ after the test,
#
# $$h_i(t) = h_s(t)\,\exp(\beta v_i + \gamma^\top x_i),$$
#
# where $v_i$ is 1 for the variant, and $x_i$ holds the covariates. The {term}`hazard ratio` is
# $e^\beta$. Tied events follow Efron's rule {cite:p}`therneau2000`.

# %% [markdown] tags=["if-design-paper"]
# This study follows the paper's design, which matches on the date of the test. That can mislead if
# the badly ill are tested late in their illness, which is {term}`epidemic phase` bias
# {cite:p}`seaman2021`. The limits in this cell apply only to the book's other design, which matches
# on onset.

# %% [markdown] tags=["if-design-current"]
# The paper matches on the day of the test. But the badly ill are often first tested in hospital,
# late in their illness. They caught the virus when a growing variant was rarer, so it looks mild:
# {term}`epidemic phase` bias {cite:p}`seaman2021`. We match on the week of *onset*, and estimate
# that where it is not recorded.
#
# The three limits below keep the model within what the events can bear. An outcome that is common,
# or has no dates, gets a logistic model and an {term}`odds ratio`, since with so many tied events a
# Cox model shrinks the ratio towards 1.


# %%
def design_for(study, people):
    limits = {"common": 0.1, "people_per_stratum": 10, "events_per_term": 5}
    return data.main_model(study, people.rows, **limits)


# %% [markdown]
# ## Step 3: the fit
#
# A design is plain data, so its `.adding` or `.without`, with a column's name, gives another.
# lifelines and statsmodels can read its formula, but they are too slow for the hundreds of fits
# that a book makes to a large file. So the book's own code takes over here, and is checked against
# them at the end of the chapter.


# %%
def fit_for(study, outcome, **changes):
    people = people_for(study, outcome, **changes)
    return recipes.fit(design_for(study, people), people, study)


# %% [markdown]
# ## The result
#
# A ratio's 95% interval allows for chance alone. Its {term}`range` also allows for asking every
# week, and for the biases that may be left, and it is the range that gives the word. It comes from
# the assumptions in this cell. They are judgements, so try others.

# %%
assumed = recipes.Assumptions(least_days=1, unknown_days=3, lacking=1.15, hidden=0.25)


def answer_for(variant, outcome):
    return recipes.judge(fit_for(variant, outcome), assumed)


tests = data.load(study, "community")
variants = {each.variant_name: each for each in study.each_variant}
attempts = models.grid(answer_for, variant=variants, outcome=data.recorded(tests.rows))
answers = models.fitted(attempts)

page.reads(tests)
report.show_answers(page, attempts)

# %% tags=["hide-input"]
report.record_refits(page, answers.values(), fit_for)
groups = {key: each.groups for key, each in answers.items() if len(each.groups)}
report.only_if(answers=answers, groups=groups)

# %% [markdown] tags=["if-answers"]
# ### How many people is that?
#
# Twice a tiny risk is still tiny. So we take all the cases of the last three weeks, typed or not,
# and ask what their risk would be if they all had the reference, and then the variant.

# %% tags=["if-answers"]
sides = [f"With {study.compared_with}", "With the variant"]
risks = {
    key: dict(zip(sides, each.risks, strict=True)) for key, each in answers.items()
}
risks = models.tabulate(risks, "variant", "outcome", "side").dropna(subset="estimate")
caption = "The risk for the most recent cases, with 95% intervals."
page.estimates(risks, caption, ["variant", "outcome"], "side")

# %% [markdown] tags=["if-groups"]
# ### For whom?
#
# Now each group has a ratio of its own, in the same model. Each is the variant against its
# reference *within* that group. Small groups scatter by chance, so make little of a gap between
# intervals that overlap.

# %% tags=["if-groups"]
if groups:
    shown = page.safe(models.tabulate(groups, "variant", "outcome"))
    layout = {"hue": "variant", "panel": "outcome", "shared": True}
    colours = words.colours(shown["variant"])
    forest = report.forest(
        shown, "level", "Ratio", group="factor", colours=colours, **layout
    )
    page.figure(
        forest, "The ratio in each group that has enough events, with 95% intervals."
    )

# %% tags=["hide-input"]
outcome = data.main_outcome(study, tests.rows)
event, days = page.ledger.follows(outcome), study.rules_for(outcome)["days"]
main = fit_for(study, outcome) if (name, outcome) in answers else None
is_dated = bool(main) and main.people.rows["time"].notna().any()
is_odds = is_dated and main.design.measure == "odds ratio"
report.only_if(main=main, dated=is_dated, odds=is_odds)

# %% [markdown] tags=["if-main"]
# ## Inside the main outcome's fit
#
# The other terms are there to adjust the variant's ratio, and are not causal effects of their own.
# Still, they are a check on the file: if a group that should be at high risk seems safe, suspect
# the coding of its column.

# %% tags=["hide-input", "if-main"]
if main:
    page.ledger.covers(main.cohort.rows["date"])
    subject = f"{main.design.measure} of {event.one} with {name}"
    label = subject[0].upper() + subject[1:]
    page.record("sgtf", label, main.ratio, comparison="people", analysis="cox")
    report.finding(page, f"The {subject}", main.ratio)
    report.model(page, main)
    with report.fold("Its other terms"):
        page.say(*page.hide.notes(getattr(main.model, "notes", [])))
        others = main.summary.drop(["variant", "onset_day"], errors="ignore")
        others = others[~others.index.str.contains(r"spline\(")]
        # If one level repeats earlier terms, the rest are no longer against the first.
        problems = main.model.problems
        mixed = {k.partition("[")[0] for k in problems if "collinear" in problems[k]}
        others = others.loc[
            [k for k in others.index if k.partition("[")[0] not in mixed]
        ]
        if names := [words.in_a_sentence(each) for each in sorted(mixed)]:
            page.say(
                f"Left out, as earlier terms say part of the same: {report.listed(names)}."
            )
        others = others.assign(label=main.design.measure.capitalize())
        caption = "The other terms, but for curves. A number's ratio is for one unit, and a dash marks one that could not be estimated."
        page.estimates(others, caption)

# %% [markdown] tags=["if-odds"]
# The checks on time need hazards, so they are made on the Cox model with the same design.

# %% [markdown] tags=["if-dated"]
# ### Does the ratio change with time?
#
# A variant whose events come later, not more often, would show a ratio that starts below 1 and
# rises. So we let $\beta$ follow a line in the days since the test, and then a parabola, and test
# each against the one before. With few events, a test would miss even a large change.

# %% tags=["if-dated"]
LEVEL = 0.05

hazards = None
if is_dated:
    hazards = main.varied(replace(main.design, measure="hazard ratio"))
    trends = recipes.time_trends(hazards, days, LEVEL)
    report.trend(page, trends)

if is_dated and "day" in trends:
    shown = page.safe(trends.drop(columns="change"))
    plot = so.Plot(shown, x="day", **report.WITH_LIMITS).facet("shape")
    plot = plot.add(so.Line(color=report.VARIANT)).add(so.Band(color=report.VARIANT))
    plot = plot.scale(y=report.LOG).label(x="Days since the test", y="Hazard ratio")
    page.figure(plot, "The hazard ratio over follow-up, with 95% bands.", shown)

# %% tags=["remove-input", "if-dated"]
if is_dated and "day" in trends:
    for trend in trends.query("failure == ''").drop_duplicates("shape").itertuples():
        shape = trend.shape.lower()
        id_ = "sgtf.time_lrt" if shape == "linear" else f"sgtf.time_lrt_{shape}"
        label = f"Likelihood-ratio statistic, {shape} time"
        page.record(id_, label, trend.statistic, public=True)
    some_days = trends.query("shape == 'Linear' and day in [1, 14, 28]").astype(
        {"day": int}
    )
    page.record_each(some_days, "sgtf.day{day}", "Hazard ratio on day {day}")

# %% [markdown] tags=["if-dated"]
# ### Does every term keep its effect?
#
# The model assumes *proportional hazards*: each term multiplies the hazard by the same amount on
# every day. If so, its Schoenfeld residuals have no trend, which we test as R's `cox.zph` does. A
# failure matters most for the variant itself, whose ratio is then an average over the days that
# were observed.

# %% tags=["if-dated"]
score_tests = None
if is_dated:
    with page.optional("The test of proportional hazards"):
        model = models.cox(hazards.formula, hazards.people, **hazards.options)
        score_tests = model.proportionality()
        drifting = score_tests.drop("All terms").query("p < @LEVEL").index

# %% tags=["hide-input", "if-dated"]
if score_tests is not None:
    named = report.listed([words.in_a_sentence(term) for term in drifting])
    page.say(
        f"**Perhaps not:** P is under {LEVEL} for {named}."
        if named
        else "**This test shows no term to change.**"
    )
    statistic = score_tests.at["variant", "statistic"]
    page.record(
        "sgtf.schoenfeld_chisq", "Schoenfeld test statistic", statistic, public=True
    )
    with report.fold("The tests, and the residuals"), page.optional("The figure"):
        cells = report.tests(score_tests.rename(words.heading), "Term")
        page.table(cells, "Tests of proportional hazards.")
        formula = " + ".join(["variant", *hazards.design.columns])
        simple = models.cox(formula, hazards.people, **hazards.options)
        terms = simple.schoenfeld_residuals().columns
        smooths = {term: models.smoothed_residuals(simple, term) for term in terms}
        shown = page.safe(models.tabulate(smooths, "term"))
        plot = so.Plot(shown, x="time", **report.WITH_LIMITS).facet("term", wrap=4)
        plot = plot.add(so.Line()).add(so.Band()).share(y=False)
        plot = plot.label(x="Days since the test", y="Log hazard ratio")
        caption = "Smoothed Schoenfeld residuals with 95% bands, from a model with no splines. A constant effect is level."
        page.figure(plot, caption, shown)

# %% [markdown] tags=["if-dated"]
# ### Is it the same in every group?
#
# Each test adds one interaction: of the variant with a characteristic, or of a covariate with time.
# One in twenty gives a false alarm, so among this many, a single small P value is no surprise.

# %% tags=["if-dated"]
if is_dated:
    report.interactions(page, recipes.interactions(hazards), LEVEL)

# %% [markdown] tags=["if-main"]
# ### Could something unrecorded explain it?
#
# The {term}`E-value` is how closely a confounder that the data lack would have to be tied to both
# the variant and the event, as a risk ratio, to explain the result away {cite:p}`vanderweele2017`.
# It assumes a rare event, and is too large for a common one.

# %% tags=["if-main"]
if main:
    e_estimate, e_limit = map(main.ratio.derived, models.e_value(main.ratio))

# %% tags=["hide-input", "if-main"]
if main:
    page.record("e_value", "E-value of the hazard ratio", e_estimate)
    page.record("e_value_limit", "E-value of its limit nearer 1", e_limit)
    if main.ratio.lower <= 1 <= main.ratio.upper:
        page.say("**There is no clear effect to explain:** the interval holds 1.")
    else:
        whole, limit = map(page.hide.text, [e_estimate, e_limit])
        page.say(
            f"It is **{whole}** for the estimate, and **{limit}** to bring its interval to 1."
        )

# %% [markdown] tags=["if-main"]
# ### Does another program agree?
#
# As a check on the arithmetic, lifelines fits a hazard ratio, or statsmodels an odds ratio, with
# the design's first covariate and a sample of its rows. Only the agreement means anything: the
# sample's ratio is no estimate of severity.


# %% tags=["if-main"]
TOLERANCE = 0.0001


def sample_of(fit, design):
    used = {"time", "event", "variant", "onset_day", *design.columns, *design.strata}
    rows = fit.people.rows.filter(sorted(used)).dropna(subset=design.columns)
    rows = rows.assign(stratum=design.stratum(rows)).sample(
        frac=1, random_state=study.seed
    )
    mixed = rows.groupby("stratum")["variant"].transform("std") > 0
    strata = rows["stratum"][rows["event"] & mixed].unique()[:100]
    sample = rows[rows["stratum"].isin(strata)].groupby("event").head(1500)
    return sample[sample.groupby("stratum")["event"].transform("std") > 0]


def by_lifelines(formula, sample):
    from lifelines import CoxPHFitter

    steps = {"step_size": 0.5, "precision": 1e-10, "r_precision": 1e-14}
    fit = CoxPHFitter(strata="stratum").fit(
        sample, "time", "event", formula=formula, fit_options=steps
    )
    return fit.params_["variant"], fit.standard_errors_["variant"]


def by_statsmodels(formula, sample):
    from statsmodels.formula.api import logit

    fit = logit(f"I(1 * event) ~ {formula} + C(stratum)", sample).fit(disp=False)
    return fit.params["variant"], fit.bse["variant"]


def disagreement(fit):
    design = replace(fit.design, terms=fit.design.terms[:1])
    formula, sample = design.formula(), sample_of(fit, design)
    is_hazard = design.measure == "hazard ratio"
    ours = (models.cox if is_hazard else models.logistic)(
        formula, sample, strata=["stratum"]
    )
    if ours.summary["estimate"].hasnans:
        raise CannotSay("the sample is too small for its model")
    try:
        theirs = (by_lifelines if is_hazard else by_statsmodels)(formula, sample)
    except (ValueError, np.linalg.LinAlgError):
        raise CannotSay("the other program did not converge on the sample") from None
    ratio = ours.ratio("variant")
    return np.abs(np.subtract(theirs, [np.log(ratio.estimate), ratio.log_error])).max()


# %% tags=["hide-input", "if-main"]
if main:
    with page.optional("This check"):
        other = "lifelines" if main.design.measure == "hazard ratio" else "statsmodels"
        if disagreement(main) < TOLERANCE:
            page.say(
                f"**Yes: the check against {other} passed.** The log ratio and its error agree to within {TOLERANCE}."
            )
        else:
            report.warn(
                f"**No: the check against {other} failed.** The log ratio or its error differs by over {TOLERANCE}."
            )

# %% [markdown]
# ## Limits
#
# - Only typed tests are compared, and one that is put on the wrong side pulls the ratio towards 1.
# - The model knows only its own terms. Illness or immunity that the file lacks can make a variant
#   look milder or worse.
# - The result applies to people who were tested. If the variant changes who seeks a test, that
#   changes the ratio too.
