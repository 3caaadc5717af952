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
#     - table
#     results:
#     - table
#     - outcomes
#     - cox
#     seconds: 5
#     study: table
# ---

# %% [markdown]
# (table)=
# # Counts by variant: what can be said with no dates?
#
# Outside an agency, most people only ever get cases and events by variant and age, or a list from
# which the dates have been removed. That is enough for a ratio. Whether it measures severity
# depends on what the counts are split by, since people can be compared only with others in their
# own {term}`stratum`.
#
# Two things must be among the strata. Age sets the risk far more than any variant does. And one
# variant follows another, so without the period, whatever else changed passes for its effect.

# %% tags=["hide-input"]
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from statsmodels.stats.contingency_tables import StratifiedTable

study = data.load_study()
if study.is_alpha:  # opened alone, this shows the worked example
    study = data.load_study("alpha-table")
page, words = report.Page("table", study), report.Words(study)
name = study.variant_name

# %% [markdown]
# ## The people, the design and the fit
#
# These are the same three steps as for dated records. A cell of a table becomes a row for each of
# its cases, and every further column is a stratum $s$. A list keeps its own rows, and its
# covariates $x_i$. The chance $p_i$ of the event follows
#
# $$\log\frac{p_i}{1 - p_i} = \alpha_s + \beta v_i + \gamma^\top x_i,$$
#
# where $v_i$ is 1 for the variant, and $e^\beta$ is the {term}`odds ratio`. If a table gives its
# days of follow-up, the same line is fitted to the log of the {term}`rate`. That is better, as
# the newer variant's cases have had less time to reach their outcome.


# %%
def fit_for(study, outcome):
    people = data.follow_up(data.load(study, "table"), outcome=outcome)
    design = data.main_model(study, people.rows, people_per_stratum=10)
    return recipes.fit(design, people, study)


# %% [markdown]
# ## The result
#
# The {term}`range` allows for chance, and for the biases that may be left. It takes a factor of
# `lacking` for matching by period and not by day, and again for each kind of immunity that the
# data lack. The badly ill are often tested late, which makes a growing variant look mild
# ({term}`epidemic phase` bias), so on that side it adds `unknown_days` of the variant's growth.
# That is measured if the periods are dates, and is otherwise `growth`. These are judgements, so
# try others. Without both age and period no allowance would be enough, so there is no word.

# %%
assumed = recipes.Assumptions(lacking=1.15, unknown_days=3, growth=1.1)
outcomes = data.table_outcomes(study)
if not outcomes:
    raise CannotSay("the study has dated records of every outcome in its table")


def answer_for(variant, outcome):
    return recipes.judge(fit_for(variant, outcome), assumed)


variants = {each.variant_name: each for each in study.each_variant}
attempts = models.grid(answer_for, variant=variants, outcome=outcomes)
answers = models.fitted(attempts)
page.reads(data.load(study, "table"))
report.show_answers(page, attempts, checks_in="table")

# %% tags=["hide-input"]
outcome = data.main_outcome(study, data.load(study, "table").rows)
outcome = outcome if outcome in outcomes else outcomes[0]
event = page.ledger.follows(outcome)
main = fit_for(study, outcome) if (name, outcome) in answers else None
groups = {key: each.groups for key, each in answers.items() if len(each.groups)}
has_strata = bool(main and main.design.strata)
is_stratified = has_strata and not (main.design.terms or main.extremes)
report.only_if(main=main, groups=groups, stratified=is_stratified)
if main and not {"community", "table"} <= set(study.data):
    about = answers[name, outcome].about
    meaning = {"outcome": outcome, "comparison": "people", "analysis": "cox"}
    page.record(
        "sgtf", main.ratio.label, main.ratio, about=about, results="cox", **meaning
    )

# %% [markdown] tags=["if-main"]
# ### What does adjusting do?
#
# The totals alone compare all the variant's cases with all the others, whoever they were. If the
# strata move that ratio far, the two groups were unlike. Finer strata might then move it further.

# %% tags=["hide-input", "if-main"]
if main:
    found = answers[name, outcome]
    subject = f"{main.design.measure} of {event.one} with {name}"
    report.finding(page, f"From the totals alone, the {subject}", found.unadjusted)
    if main.design.strata or main.design.terms:
        page.say(f"Adjusted, it is **{page.hide.text(main.ratio)}**.")
    if main.extremes:
        page.say("The counts on this page take each withheld one at its least.")
    report.model(page, main)

# %% tags=["hide-input", "if-main"]
if main:
    rows = main.people.rows
    rows = rows[~rows["case_withheld"]] if "case_withheld" in rows else rows
    factors = [*main.design.strata, *main.design.groups]
    factors = [
        k for k in factors if rows[k].dtype == "category" and rows[k].nunique() <= 30
    ]
    risks = {}
    for factor in factors:
        counts = rows.groupby([rows[factor].rename("level"), "status"], observed=True)[
            "event"
        ]
        risks[factor] = models.shares(counts.sum(), counts.size())
    caption = f"The share of cases who {event.befell}, before any adjustment."
    page.estimates(
        models.tabulate(risks, "factor"), caption, ["factor", "level"], "status"
    )

# %% [markdown] tags=["if-groups"]
# ### For whom?
#
# Each group has a ratio of its own, in the same model. Small groups scatter by chance, so make
# little of a gap between intervals that overlap.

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

# %% [markdown] tags=["if-stratified"]
# ### Does another method agree?
#
# Mantel and Haenszel's ratio pools the strata with no model, and can be worked out by hand. It
# weighs them a little differently, so the two should be close but not equal.


# %% tags=["if-stratified"]
def mantel_haenszel(fit):
    cells = fit.people.rows.groupby([*fit.design.strata, "variant"], observed=True)
    cells = cells.agg(
        deaths=("event", "sum"), people=("event", "size"), days=("time", "sum")
    )
    cells["survivors"] = cells["people"] - cells["deaths"]
    if fit.design.measure == "rate ratio":
        return models.mantel_haenszel(cells.reset_index(), "variant", fit.design.strata)
    sides = cells[["deaths", "survivors"]].unstack("variant", fill_value=0).to_numpy()
    pooled = StratifiedTable(sides.reshape(-1, 2, 2).transpose(2, 1, 0)[::-1])
    return fit.ratio.derived(
        pooled.oddsratio_pooled, *pooled.oddsratio_pooled_confint()
    )


if is_stratified:
    pooled = mantel_haenszel(main)
    page.record("mantel_haenszel", f"Mantel-Haenszel {subject}", pooled)
    page.say(
        f"It is **{page.hide.text(pooled)}**, beside the model's {page.hide.text(main.ratio)}."
    )

# %% [markdown]
# ## Checks
#
# A count that a table withholds, such as <5, is never guessed. The model is fitted twice: with
# every such count at its kindest to the variant, and at its harshest. The interval spans both.

# %% tags=["hide-input"]
checks = page.ledger.checks.values()
report.show_checks([each for each in checks if each.status != "passed"], study)
passed = sum(each.status == "passed" for each in checks)
page.say(f"**Checks passed: {passed} of {len(checks)}.**")

# %% [markdown]
# ## Limits
#
# - Within a band of age or a period, the two groups can still differ. No check here can see that.
# - The counts do not show how cases were chosen for typing, nor how long each was followed.
# - A column that follows from the infection, such as symptoms, must not be a stratum. It would
#   hide the effect that is being sought.
