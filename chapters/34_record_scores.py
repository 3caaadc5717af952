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
#     results:
#     - calibration
#     seconds: 75
#     study: alpha
# ---

# %% [markdown]
# (record_scores)=
# # How often is a verdict from records wrong?
#
# Individual records outrank everything else in this book, so their word had better be right. This chapter
# tries {ref}`the corrected ratio <corrected>` on files with the faults of today's surveillance, where we know the
# truth because we set it. It asks three things. Does the rule call an effect that is not there? Does it find one
# that is? And does its {term}`confidence` tell a reader which words to trust?

# %% tags=["hide-input"]
from contextlib import suppress
from dataclasses import replace

import pandas as pd
from helpers import data, models, recipes, report
from helpers.data.simulate import Surveillance, line_list
from helpers.errors import AnalysisError
from helpers.report import Check

study = data.load_study()
page = report.Page("record_scores", study, results="calibration")
page.require_built_in()
page.words.update(code="True ratio", rule="The rule", usual="Usual analysis")
page.words.update(no_onset="No onset dates", bare="No optional columns")
page.uses("simulated", "Every study in this chapter is generated.")

# %% [markdown]
# ## The scenarios
#
# The simulator starts from infections, and not from any model that is then fitted. Two lineages spread through
# nine regions for 13 weeks. Each person falls ill, tests, is admitted and is sequenced after delays of their own,
# and the file holds only what was known on its last day. Onset is recorded for about half, and recalled with an
# error. About one admission in ten is wrongly coded as being for the infection, or not for it.
#
# Unless a scenario says otherwise, there are 15,000 tests, and the variant's odds grow by about a tenth each day.
# Each study draws its own growth, and its own gap, from within 30% of the scenario's. The first group has faults
# of timing. When the badly ill test sooner than others, they were infected later, and a growing variant gets the blame
# for them. When they test later, as those who are first swabbed in hospital do, it is flattered. A faster variant makes
# either worse, since its share changes more in the same few days.

# %%
late = Surveillance(first_tested_in_hospital=0.8)
timing = {
    "No added fault": Surveillance(),
    "The ill test 1.5 days sooner": Surveillance(gap=-1.5),
    "They test 2 days later, fast variant": Surveillance(gap=2, growth=0.25),
    "Most are first tested in hospital": late,
    "Most positives are admissions": replace(
        late, rows=6_000, found=0.02, incidental=0.01
    ),
}

# %% [markdown]
# In the second group the trouble is who gets into the comparison, or what the file does not know about their
# immunity. The last of these has several faults at once, as an agency's real file would.
#
# Sequencing the admitted more often should be harmless, so long as it is blind to the lineage. Seeking out the variant's
# contacts is not, as it adds mild cases to one side alone. Admissions for something else befall both lineages alike, and so
# pull a true effect towards 1. And a variant that escapes immunity infects people who are partly protected, so it looks
# mild unless the file says who they are.

# %%
few_typed = Surveillance(40_000, typed=0.03, typed_if_admitted=0.3)
agency = replace(late, rows=60_000, incidental=0.006, typed=0.1, typed_if_admitted=0.3)
agency = replace(
    agency, days_to_type=14, escape_dose=1.6, escape_past=1.5, past_recorded=0.15
)
selection = {
    "The admitted are sequenced more": few_typed,
    "So are the variant's contacts": replace(few_typed, contacts=0.02),
    "Half of admissions are incidental": Surveillance(incidental=0.012),
    "Few past infections are known": Surveillance(
        60_000, escape_past=2.5, past_recorded=0.15
    ),
    "The variant escapes recent doses": Surveillance(60_000, escape_dose=1.6),
    "The same, with no doses recorded": Surveillance(
        escape_dose=2, without=("doses", "last_dose_date")
    ),
    "Several faults together": agency,
}

# %% [markdown]
# So far the outcome is admission. In the next two scenarios it is death after a test, and in four hospital files
# it is death after admission. One more has a fault that no file can reveal: the variant's mild cases are less often
# tested. We expect the rule to be fooled by it, and want to see how badly.

# %%
of_death = {
    "Death, no added fault": Surveillance(80_000),
    "Death, the admitted sequenced more": replace(
        late, rows=80_000, typed=0.03, typed_if_admitted=0.6
    ),
}
ward = Surveillance(5_000, hospital=True)
in_hospital = {
    "Hospital, no added fault": ward,
    "Hospital, 500 admissions": replace(ward, rows=500),
    "Those who die come 2 days sooner": replace(ward, gap=-2, growth=0.25),
    "Hospital, many incidental": replace(ward, incidental=0.1, admission_ratio=0.5),
}
out_of_reach = {"Its mild cases go untested": Surveillance(variant_found=0.7)}
faults = timing | selection | of_death | in_hospital | out_of_reach

# %% [markdown]
# ## One study, and its verdict
#
# A simulated file is treated as a real one would be: compared, corrected, checked, and given a word. The checks
# are those of the two chapters on corrected ratios, without their wording. That of follow-up is left out, as the
# variant's illness runs at the same pace in every scenario. Each check can only lower the confidence. It is the allowances
# that widen the interval, and so can take a word away.

# %%
by_lineage = data.Study(variant_marker="lineage", variant_lineages=["NEW"])


def corrected(records, outcome="admission", study=by_lineage):
    if "outcome" in records.rows:
        return recipes.correct(data.compare_admissions(records, study))
    return recipes.correct(data.compare_tests(records, study, outcome))


def checks_of(found):
    yield Check(found.fit.compared < report.FEW_COMPARED, grave=True)
    yield Check(
        bool(found.lacking), grave=bool({"age", "vaccination"} & {*found.lacking})
    )
    yield Check(None if found.absent or found.gap is None else False)
    for cause in found.causes:
        factor = found.allowances[cause].factor
        yield Check(factor > report.NOTABLE, grave=factor > report.SIMILAR[1])


def verdict_on(found):
    word = report.weekly_word(found.ratio, found.allowance)
    return word, report.confidence(found.ratio, found.allowance, checks_of(found))


# %% [markdown]
# Beside it we keep the word of the usual analysis: {ref}`the adjusted model <outcomes>` in daily strata, or
# {ref}`the hospital's <hospital>`, read from its 95% interval. That shows what the correction buys.


# %%
def usual_ratio(records, outcome="admission"):
    if "outcome" in records.rows:
        strata = ["age_group", "region", "vaccination", "week"]
        fit = models.fine_gray(
            "variant + sex", records.rows, strata=strata, censoring_groups=["week"]
        )
    else:
        cohorts = recipes.Cohorts(records, by_lineage)
        formula, strata = cohorts.main.formula(), cohorts.main.strata
        fit = models.cox(
            formula, cohorts.complete_cases(outcome), strata=strata, event="event"
        )
    return fit.ratio("variant")


# %% [markdown]
# Here is one file with several faults, in which the variant changes nothing. The honest words are *similar* and
# *unsettled*. Read the figure downwards: the usual ratio, then ours before and after the correction for timing, and last
# the range that the word must hold for. In one file chance moves them all, so none need sit on the line at 1. What matters
# is whether the last row reaches it.

# %%
example = data.tidy_records(line_list(study.seed, 1, agency), by_lineage)
usual, ours = usual_ratio(example), corrected(example)
word, confidence = verdict_on(ours)

# %% tags=["hide-input"]
page.say(f"The usual analysis says **{report.word(usual)}**.")
page.say(f"The rule says **{word}**, with {confidence} confidence.")
steps = {
    "Usual analysis": usual,
    "Before timing": ours.fit.ratio,
    "Corrected": ours.ratio,
}
steps["The word's range"] = report.widened(ours.ratio, ours.allowance)
caption = "One simulated file, whose true ratio is 1."
page.forest(models.tabulate(steps, "step"), caption, ["step"], "Ratio")

# %% [markdown]
# ## Many studies
#
# One file proves nothing, so we make many from each scenario. Not every agency has every column, and a rule that is
# safe only with all of them would mislead the rest. So each file is judged as it is, and again as if it had no onset dates. With no true effect it is judged once
# more with none of the three columns that tell of onset, sequencing and the reason for admission, and at its own size
# it is given the usual analysis. An analysis that fails counts as unsettled, so that a hard study is not dropped from the score.

# %%
OPTIONAL = ["onset_date", "sequencing_reason", "for_infection"]
UNSETTLED = "unsettled", "low"


def verdicts(scenario, size, truth, seed):
    made = line_list(seed, truth, replace(scenario, rows=size * scenario.rows))
    records = data.tidy_records(made, by_lineage)
    outcome = "death" if scenario in of_death.values() else "admission"
    said = dict.fromkeys(["rule", "no_onset"], UNSETTLED)
    with suppress(AnalysisError):
        found = corrected(records, outcome)
        said["rule"] = verdict_on(found)
        said["no_onset"] = verdict_on(replace(found, gap=None))
    if truth == 1:
        said["bare"] = UNSETTLED
        with suppress(AnalysisError):
            bare = replace(made, rows=made.rows.drop(columns=OPTIONAL))
            found = corrected(data.tidy_records(bare, by_lineage), outcome)
            said["bare"] = verdict_on(found)
    if truth == 1 and size == 1:
        said["usual"] = UNSETTLED
        with suppress(AnalysisError):
            said["usual"] = report.word(usual_ratio(records, outcome)), ""
    return said


# %% [markdown]
# Bias matters most in a large file, where chance no longer hides it. So with `calibration_replicates` of 200 or
# more, every scenario is run at its own size and at four times it, and with true ratios of 1.7 and 0.5. That
# takes most of an hour. Otherwise we run a few scenarios at their own size, and give a true effect only to the
# file with no fault.

# %%
replicates = 2 if study.quick else study.calibration_replicates
seeds = range(study.seed, study.seed + replicates)
RIGHT_WORD = {1.7: "higher", 0.5: "lower"}

in_full = replicates >= 200
few = [
    "No added fault",
    "Most are first tested in hospital",
    "Those who die come 2 days sooner",
]
chosen = faults if in_full else {name: faults[name] for name in [*few, *out_of_reach]}
with_effect = faults if in_full else {"No added fault": Surveillance()}


def repeat(scenario, size, truth):
    lists = {"scenario": scenario, "size": size, "truth": truth, "seed": seeds}
    return models.grid(
        verdicts, "Replicates", study.jobs, study.dask_scheduler, **lists
    )


no_effect = repeat(chosen, size=[1, 4] if in_full else [1], truth=[1])
an_effect = repeat(with_effect, size=[1], truth=list(RIGHT_WORD))
studies = pd.concat([no_effect, an_effect], ignore_index=True)

# %% [markdown]
# A word is *right* if it names the direction of a true effect. It is *wrong* if it says higher or lower when
# that is not so, or similar when there is a large effect. Any other word is neither. Each share has a Monte
# Carlo interval.

# %%
calls = [
    (scenario, size, truth, model, word, confidence)
    for (scenario, size, truth, _), said in models.fitted(studies).items()
    for model, (word, confidence) in said.items()
]
runs = pd.DataFrame(
    calls, columns=["scenario", "size", "truth", "model", "said", "confidence"]
)

runs["right"] = runs["said"] == runs["truth"].map(RIGHT_WORD).fillna("similar")
runs["wrong"] = ~runs["right"] & (runs["said"] != "unsettled")

groups = runs.groupby(["scenario", "size", "truth", "model"], sort=False)
wrong_calls = models.shares(groups["wrong"].sum(), groups.size(), interval=True)
right_calls = models.shares(groups["right"].sum(), groups.size(), interval=True)

# %% [markdown]
# ## The result
#
# ### Does it call an effect that is not there?
#
# With no true effect, a false call should come in at most 5% of studies. As for areas, we hold a scenario against the
# rule only if the whole of its interval is above that limit.

# %%
MOST_FALSE = 0.05

false_calls = wrong_calls.query("truth == 1").reset_index()
fooled = false_calls.query("model == 'rule' and lower > @MOST_FALSE")[
    "scenario"
].unique()

# %% tags=["hide-input"]
both = {"wrong": wrong_calls, "right": right_calls.query("truth != 1")}
scores = models.tabulate(both, "score")
scores["code"] = scores["truth"].map("{:g}".format)
id_ = "records.{scenario:slug}.size_{size}.ratio_{code:slug}.{model}.{score}"
label = "Share {score}: {scenario}, size {size}, ratio {code}, {model}"
page.record_each(scores, id_, label)
page.say(
    f"Over {replicates} replicates, the rule's false calls are clearly above {MOST_FALSE:.0%} in **{len(fooled)} of the {len(chosen)} scenarios**.",
    f"It is fooled by: {'; '.join(fooled)}." if len(fooled) else "",
)

# %% [markdown]
# In the figure, a method that can be trusted has its points at or to the left of the line. The distance from
# the usual analysis to the rule is what the correction has removed. Without onset dates the rule corrects
# nothing, and keeps under the limit only by saying *unsettled* more often.

# %%
named = false_calls.assign(how=false_calls["model"].map(page.words.key))
named["file"] = named["size"].map({1: "Own size", 4: "Four times the size"})
caption = f"False calls, with 95% Monte Carlo intervals and a line at {MOST_FALSE:.0%}."
axis = "Share of studies called higher or lower"
layout = {"hue": "how", "panel": "file", "null": MOST_FALSE, "shared": True}
page.forest(named, caption, ["scenario"], axis, **layout)
page.estimates(named, "The same, as numbers.", ["file", "scenario"], "how")
page.failures(studies)

# %% [markdown]
# ### Does it find an effect that is there?
#
# Saying "unsettled" every time would pass the first test, so there must be a second. The right word comes less
# often where few cases are typed, or where a fast variant leaves few weeks with both lineages in them. Compare
# the two columns to see what onset dates are worth.

# %%
found = scores.query("score == 'right'")
found = found.assign(
    code="True ratio " + found["code"], how=found["model"].map(page.words.key)
)
caption = "The right word, given a true effect, with 95% Monte Carlo intervals."
page.estimates(found, caption, ["scenario", "code"], "how")

# %% [markdown]
# Worse than missing an effect is denying it. *Similar* tells a health service that it can plan as before, so it
# should almost never be said of a variant that is 70% more severe, or half as severe.

# %%
by_rule = runs.query("model != 'usual'")
denied = by_rule.query("truth != 1")["said"] == "similar"
page.record(
    "records.similar.wrong", "Share called similar, given a true effect", denied.mean()
)
page.say(
    f"It is said in **{denied.sum():,} of the {len(denied):,}** verdicts on a true effect."
)

# %% [markdown]
# ### Does confidence tell?
#
# Take every word that the rule gave, other than *unsettled*, in the scenarios within its reach. If confidence
# means anything, the share that were wrong should fall as it rises. The shares themselves depend on our mixture
# of scenarios, so read only their order.

# %%
given = by_rule[
    (by_rule["said"] != "unsettled") & ~by_rule["scenario"].isin(out_of_reach)
]
levels = given.groupby("confidence")["wrong"].agg(["sum", "size"])
levels = levels.reindex(["high", "moderate", "low"]).dropna()
by_confidence = models.shares(levels["sum"], levels["size"], interval=True)

caption = "The share of words that were wrong, with 95% Monte Carlo intervals."
page.estimates(by_confidence.assign(label="Wrong"), caption, ["confidence"])
page.record_each(
    by_confidence,
    "records.confidence.{confidence}.wrong",
    "Share wrong at {confidence} confidence",
)

# %% [markdown]
# ### Can it be asked every Monday?
#
# An agency does not look once. Here each file with no fault and no effect is cut off on nine successive
# Mondays, and it counts as a false call if any one of them gives higher or lower. A 95% interval is set beside
# the rule. Each look at such an interval has one chance in twenty of a false call. The looks share most of their data,
# so nine are not nine times as risky, but they are a good deal riskier than one. That is why the rule asks for 99%.


# %%
def ever_called(seed):
    records = data.tidy_records(line_list(seed), by_lineage)
    last = records.rows["date"].max()

    def look(monday):
        known = by_lineage.model_copy(update={"follow_up_end": monday.date()})
        return corrected(data.as_of(records, monday), study=known)

    mondays = pd.date_range(end=last, periods=9, freq="W-MON")
    looks = models.fitted(models.grid(look, monday=mondays)).values()
    words = {
        "The rule": [verdict_on(each)[0] for each in looks],
        "A 95% interval": [report.word(each.ratio) for each in looks],
    }
    return {how: bool({"higher", "lower"} & {*said}) for how, said in words.items()}


weekly = models.grid(
    ever_called, "Mondays", study.jobs, study.dask_scheduler, seed=seeds
)
called = pd.DataFrame(models.fitted(weekly).values()).rename_axis(columns="how")
ever = models.shares(called.sum(), called.count(), interval=True)

caption = (
    "Studies with a false call on any of nine Mondays, with 95% Monte Carlo intervals."
)
page.estimates(ever.assign(label="False calls"), caption, ["how"])
page.record_each(
    ever, "records.mondays.{how:slug}.wrong", "Share wrong on any Monday: {how}"
)

# %% [markdown]
# ## Limits
#
# - A simulation holds only the faults that its author thought of, at sizes that its author chose. The rule's
#   allowances were written with these faults in mind, so this is no test of it against others.
# - No line list reveals mild cases that were never tested, or an incubation period that differs with severity.
# - Death after a test is rarer than admission, so in a file of the same size it is unsettled more often.
# - A few dozen replicates can expose a rule that is often wrong, but cannot tell 5% from 10%.
