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
#     - hospital
#     each_variant: true
#     previous: true
#     results:
#     - hospital
#     seconds: 4
# ---

# %% [markdown]
# (hospital_corrected)=
# # Correcting the comparison in hospital
#
# A file of admissions has the same faults as {ref}`one of tests <corrected>`. Those who will die may reach
# hospital sooner after their infection than those who will recover, which blames a growing variant. And a
# milder variant leaves more of its patients there for some other reason, who seldom die, which flatters it.
# This chapter takes the same steps as that one, for death after admission, and gives the first page its word.

# %% tags=["hide-input"]
import numpy as np
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from helpers.report import NOTABLE, SIMILAR, Check

study = data.load_study()
page = report.Page("hospital_corrected", study, results="hospital")
page.words.update(step="Step")

# %% [markdown]
# ## The data, and what we assume
#
# The admissions are those of {ref}`the last chapter <hospital>`. Patients who were admitted for something else
# are left out, and a targeted sample counts as untyped. The assumptions are the same as for tests, though those
# on common outcomes and on where people were first tested have no part here.

# %%
admissions = data.load(study, "hospital")
comparison = data.compare_admissions(admissions, study)
assumed = recipes.Assumptions(fewest_events=max(5, page.hide.least))

# %% tags=["hide-input"]
truth = admissions.truth.get("variant")
page.reads(
    admissions, f"The true sub-distribution hazard ratio is {truth}." if truth else ""
)
page.changes(comparison.changes)
with page.fold("What the correction assumes"):
    page.table(assumed.as_table(), "The assumptions.", [])

# %% [markdown]
# ## The model
#
# It is the Fine-Gray model again, with a censoring curve for each week. Its {term}`strata <stratum>` are only
# region and week, while age, vaccination and the time since the last dose join the covariates, so that fewer
# deaths are left with nobody to be compared with. A small file gets a simpler model, as it does for tests.
#
# Errors are clustered by stratum. Those by patient treat each comparison within a small stratum as if it were
# independent of the others, and come out too narrow. With few strata the clustered error is itself unsteady, so
# it is then never let fall below the plain one.
#
# Patients are matched on when they were admitted, but their lineage depends on when they were infected. So the ratio
# is corrected for timing as before:
#
# $$\log(\text{true ratio}) \approx \log(\text{fitted ratio}) + g\,d.$$
#
# Here $g$ is the daily growth of the variant's log odds among the patients who have not died, and $d$ is how many days
# later after onset those who died were admitted. If they come sooner, $d$ is negative. They then caught the virus later
# than the survivors beside them, when the variant was commoner, and the correction takes back the blame that it got.


# %%
def corrected(outcome):
    return recipes.correct(comparison, assumed)


attempts = models.grid(corrected, outcome=["hospital_death"])
found = models.fitted(attempts)

# %% tags=["hide-input"]
for each in found.values():
    page.model(each.fit.model.formula(), each.fit.model.strata)
    page.say(
        f"The variant's odds are multiplied by **{page.text(each.growth)}** each day."
    )
    if each.gap:
        way = "later" if each.gap.estimate > 0 else "sooner"
        way = way if each.gap.lower * each.gap.upper > 0 else "at much the same point"
        page.say(
            f"The gap is **{page.text(each.gap)}** days: those who died were admitted {way}."
        )

# %% [markdown]
# ## The result
#
# The distance between the first two rows is what timing had done. The word comes from the last: the 99%
# interval, since the question is asked every week, widened by the allowances below.
#
# This ratio need not equal the last chapter's. That one has finer strata, counts every admission, and leaves out
# patients with a blank covariate. A large gap between the two deserves a look before either is quoted, and the
# row with all admissions, if there is one, shows how much of it the incidental ones explain.

# %% tags=["hide-input"]
page.record("variant.corrected.made", "Has a corrected ratio", bool(found))
page.check_file("people.hospital_death", admissions)
page.no_estimate("people", models.failures(attempts), "estimate")
for each in found.values():
    page.covers(comparison.everyone["date"], comparison.public_cutoff)
    for id_, (label, value) in each.results().items():
        about = each.about if id_ == "corrected" else None
        page.record(f"variant.{id_}", label, value, about=about)
    page.finding("The corrected sub-distribution hazard ratio of death", each.ratio)
    if each.fit.gave_way:
        page.note(
            f"**Its model is simpler**, as the file is small: {report.listed(each.fit.gave_way)}."
        )
    page.say(f"The word is **{report.weekly_word(each.ratio, each.allowance)}**.")
    steps = each.steps | {
        "The word's range": report.widened(each.ratio, each.allowance)
    }
    caption = "Ratios with 95% intervals, and the range that the word must hold for."
    page.forest(models.tabulate(steps, "step"), caption, ["step"])

# %% [markdown]
# ## Checks
#
# ### What bias could be left?
#
# Three {term}`allowances <allowance>` apply here, worked out {ref}`as they are for tests <corrected>`: for
# timing, for targeted samples that are not labelled, and for incidental admissions that were coded wrongly.
# Each is a doubt if it is notable, and a grave one if it could alone be the whole of a finding.


# %%
def check_allowance(cause):
    def little_is_left(outcome):
        measured = found[outcome].measured(cause)
        factor = measured["factor"]
        return Check(factor > NOTABLE, measured, NOTABLE, grave=factor > SIMILAR[1])

    page.checks(f"people.{cause}", little_is_left, found)


check_allowance("phase")
check_allowance("targeting")
check_allowance("incidental")

# %% [markdown]
# If those who died were clearly more, or less, often typed, then somebody was choosing samples. Without labels
# we cannot know what else they chose by. A variant that is known by a marker needs no sequencing, and skips this check.


# %%
def samples_are_labelled(outcome):
    if "sequencing_reason" in admissions.rows:
        return Check(False, limit=SIMILAR)
    if "sequencing_reason" not in found[outcome].absent:
        return None  # the variant is known by a marker
    chosen = found[outcome].typing.by_event
    large = chosen and not SIMILAR[0] < chosen.estimate < SIMILAR[1]
    if large and report.is_clear(chosen):
        return Check(True, {"by_event": chosen}, SIMILAR)
    raise CannotSay("the file has no `sequencing_reason`")


page.checks("people.sequencing", samples_are_labelled, found)

# %% [markdown]
# ### Are the two groups alike?
#
# Among people who are already in hospital, age and long-term illness decide most of who dies, and vaccination
# some of the rest. A variant that reaches frailer patients will look worse unless the model knows that they are
# frail. To lack age or vaccination is grave.


# %%
def has_confounders(outcome):
    wanted = ["age", "vaccination", "comorbidity"]
    lacking = [name for name in wanted if name not in found[outcome].fit.model.holds]
    grave = "age" in lacking or "vaccination" in lacking
    return Check(bool(lacking), {"lacking": lacking}, wanted, grave)


def knows_last_dose(outcome):
    if "last_dose_date" in found[outcome].absent:
        raise CannotSay("the file has no `last_dose_date`")
    return Check(False) if found[outcome].holds_waning else None


page.checks("people.confounders", has_confounders, found)
page.checks("people.waning", knows_last_dose, found)

# %% [markdown]
# ### Is the reference one thing?
#
# A reference that was left open is split into its parts, {ref}`as it is for tests <corrected>`. One deadly lineage
# among them would make a variant look mild that is no different from the commonest.

# %%
for each in found.values():
    parts = recipes.Mixture(each).shares.assign(label="Share of the reference")
    page.record_each(parts, "variant.corrected.reference.{part:slug}", "{part}")
    page.estimates(parts, "What the reference is made of.", ["part"])
    page.say("" if len(parts) else "This study's reference has no parts to tell apart.")

# %% [markdown]
# Each part is compared with the rest by the same model, with its interval widened for the number of parts. If one clearly
# differs, the variant is compared again with the commonest alone. The doubt is grave if that gives another word.


# %%
def parts_are_alike(outcome):
    mixture = recipes.Mixture(found[outcome])
    if len(mixture.shares) < 2:
        return None
    level = 1 - 0.05 / len(mixture.ratios)
    apart = [
        f"{part} at {page.text(ratio)}"
        for part, ratio in mixture.ratios.items()
        if report.word(report.widened(ratio, level=level)) in ("higher", "lower")
    ]
    if not apart:
        return Check(False)
    both = found[outcome], mixture.against_commonest
    said = [report.weekly_word(each.ratio, each.allowance) for each in both]
    measured = {"apart": apart, "commonest": mixture.shares.index[0]}
    measured |= {"alone": both[1].ratio, "word": said[1]}
    return Check(True, measured, grave=said[0] != said[1])


page.checks("people.mixture", parts_are_alike, found)

# %% [markdown]
# ### Are there enough deaths, and enough time?
#
# A death says something about the variant only if its stratum holds a patient of the other group. With few such
# deaths the estimate is pushed away from 1, which is grave.


# %%
def enough_events(outcome):
    compared, limit = found[outcome].fit.compared, report.FEW_COMPARED
    return Check(compared < limit, {"compared": compared}, limit, grave=True)


page.checks("people.events", enough_events, found)

# %% [markdown]
# The variant's patients are the latest, so more of them are still in hospital. That matters only if its deaths
# also come at another pace, for then the days that we have seen are no guide to those that we have not.


# %%
def enough_follow_up(outcome):
    with_variant = comparison.typed[comparison.typed["variant"] == 1]
    waiting = page.hide.share(with_variant["outcome"] == "censored")
    if np.isnan(waiting):
        raise CannotSay("that share rests on too few people to be shown")
    delay, limit = recipes.event_delay(comparison), {"waiting": 0.25, "days": 1}
    other_pace = report.is_clear(delay) and abs(delay.estimate) > limit["days"]
    measured = {"waiting": waiting, "delay": delay, "state": "have no outcome yet"}
    return Check(waiting > limit["waiting"] and other_pace, measured, limit)


page.checks("people.follow_up", enough_follow_up, found)

# %% [markdown]
# ## Why has it moved since last time?
#
# A build that is given `--previous` fits today's records again as they would have stood at the earlier build's last day.
# Later admissions are left out, and a stay that ended later is censored. What then differs from the old ratio came from
# records that were late or have been corrected, and the rest of the move from longer follow-up.


# %%
def refit(outcome):
    cutoff = page.previous_cutoff(outcome)
    if cutoff and cutoff < comparison.cutoff:
        then = data.compare_admissions(admissions, study, cutoff)
        return recipes.correct(then, assumed)
    return None


refits = models.grid(refit, outcome=list(found))

# %% tags=["hide-input"]
for outcome, each in models.fitted(refits).items():
    page.record_refit(outcome, each.ratio, each.comparison.totals)
    page.say(f"Followed to the old cut-off, the ratio is **{page.text(each.ratio)}**.")
page.failures(refits)
page.say("" if len(refits) else "This build has no earlier cut-off to go back to.")

# %% [markdown]
# ## Limits
#
# - Everyone here was ill enough to be admitted. A variant that changes who is admitted changes this ratio
#   without changing the disease, and no correction can undo that.
# - Without `for_infection`, incidental admissions are counted, and no allowance is made for them. Where they
#   are many, they can give a false word.
# - A hospital file says nothing of past infections, so a variant that reinfects more people may look milder
#   here.
