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
#     each_variant: true
#     previous: true
#     results:
#     - outcomes
#     seconds: 8
# ---

# %% [markdown]
# (corrected)=
# # Correcting for today's data
#
# {ref}`The last chapter's models <outcomes>` were made for a time when most people tested early, at home, and
# most samples were typed. Now the badly ill are often first tested in hospital, sequencing is scarce and
# selective, many admissions are for something else, and most past infections were never recorded. Each of these
# can make an effect where there is none. A larger file does not help: it narrows the interval around the wrong
# answer.
#
# This chapter removes what the file lets us remove, corrects what it lets us measure, and makes an
# {term}`allowance` for the rest. The first page takes its word from here. We follow one outcome through each
# step, and then do the same for all. A study of several variants runs this chapter once for each, so that each gets the
# answer that a study of it alone would give.

# %% tags=["hide-input"]
import numpy as np
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from helpers.report import NOTABLE, SIMILAR, Check

study = data.load_study()
page = report.Page("corrected", study, results="outcomes")
page.words.update(step="Step", onset_days="Days from onset to test", who="Group")
name, words = study.variant_name, page.words.key

# %% [markdown]
# ## The data, and what we assume
#
# These are the same tests as before, with any of four more columns: the day of onset, why a sample was
# sequenced, whether an admission was for the infection, and the date of the last dose. Each is optional. The
# built-in study has no records of its own, and its other simulated tests have none of these faults, so here it
# makes a file that has several.

# %%
if study.is_alpha:
    settings, tests = recipes.faulty_tests(study.seed)
else:
    settings, tests = study, data.load(study, "community")

recorded = data.recorded(tests.rows)

# %% [markdown]
# No correction comes free of assumptions, so here they are before any theory. They are judgements and not
# measurements. To try others, name them in this cell. {ref}`The chapter on hospitals <hospital_corrected>` has
# the same cell.

# %%
assumed = recipes.Assumptions(fewest_events=max(5, page.hide.least))
page.table(assumed.as_table(), "What the correction assumes.", [])

# %% tags=["hide-input"]
origin = f"These tests are not those of the last chapter. Most of the badly ill are first tested in hospital, the admitted and the variant's contacts are sequenced more, and some admissions are incidental. The true ratio of every outcome is {tests.truth.get('ratio')}."
page.reads(tests, origin if tests.truth else "")

# %% [markdown]
# ## The correction, in one call
#
# `recipes.correct` takes one outcome's comparison through every step. An outcome whose events are too few for it has
# no estimate, and the first page says so. The next sections open that call up, for admission if the file has it.


# %%
def corrected(outcome, cutoff=None):
    comparison = data.compare_tests(tests, settings, outcome, cutoff)
    return recipes.correct(comparison, assumed)


attempts = models.grid(corrected, outcome=recorded)
found = models.fitted(attempts)

# %% tags=["remove-input"]
for outcome in recorded:
    label = f"Has a corrected ratio: {words(outcome)}"
    page.record(f"{outcome}.corrected.made", label, outcome in found)
    page.check_file(f"people.{outcome}", tests)
page.no_estimate("people", failed := models.failures(attempts))
if not found:
    raise CannotSay("; ".join(f"for {o}, {why}" for o, why in failed.items()))

# %% [markdown]
# ## Step 1: compare the right people
#
# A sample that was sequenced *because* of something, such as contact with a known case, tells us nothing fair
# about how the variant is shared between the mild and the severe. So a targeted sample counts as untyped.
#
# Someone who was admitted for another reason, and happened to test positive, is left out. Their chance of that
# is the same with any lineage, so counting them pulls a ratio towards 1. But someone who was swabbed a day or
# two *after* arriving is as much a severe case as any, so an event up to three days before the test counts on
# the day of the test.

# %%
example = "admission" if "admission" in found else next(iter(found))
comparison = found[example].comparison

page.flow(comparison.excluded, len(comparison.everyone), "Tests")
page.changes(comparison.changes)
typed = page.hide.count(len(comparison.typed))
page.say(f"That leaves **{typed}** tests of {name} or {settings.compared_with}.")

# %% [markdown]
# Sequencing the admitted more often, blind to the lineage, does little harm to a study of admission. It does a
# great deal to one of death. The typed survivors are then largely people who were admitted and recovered, so we
# would be comparing the dead with the badly ill, and a variant that makes more of both would seem to change
# nothing. Where the admitted are clearly typed more, and over 1.25 times as often, those of them without the event
# are weighted down, week by week, to count as if they had been typed as seldom as everyone else.

# %%
weighted = [
    words(outcome).lower() for outcome, each in found.items() if each.comparison.weights
]
page.say(f"That is done for {report.listed(weighted) or 'no outcome of this file'}.")

# %% [markdown]
# ## Step 2: fit a model that the events can bear
#
# People are compared within {term}`strata <stratum>` of place and week, with a slope on the day of the week.
# The covariates are the study's, with reinfection, the number of doses and the time since the last. A blank is
# a level of its own, so nobody is lost to one.
#
# The measure is the {term}`hazard ratio`, unless the outcome is common among the typed. Then a great many
# events fall on the day of the test, and the Cox model, which has to put them in some order, shrinks the ratio
# towards 1. A logistic model needs no order, and its {term}`odds ratio` is also unmoved by how often the
# admitted are sequenced. It also serves an outcome that is only a yes or no, with no date.
#
# A model with more coefficients than its events can support gives wild answers, and in the end infinite ones.
# So a small file gets a simpler model: first wider places, then no curves, then only the main confounders, and
# last only age.

# %%
by_odds = comparison.event_share > assumed.common or not comparison.dated
limits = assumed.events_per_term, assumed.people_per_stratum
fit = recipes.bearable_fit(comparison, by_odds, *limits)

subject = f"{fit.ratio.label.lower()} of {words(example).lower()}"
page.finding(f"Before timing, the {subject}", fit.ratio)
page.model(fit.model.formula(), fit.model.strata)

# %% [markdown]
# ## Step 3: correct for timing
#
# Strata match people on the day of their test, but the lineage that they caught depends on the day of their
# infection. Suppose that the badly ill test $d$ days later in their illness than others do. Then a day's severe
# cases were infected $d$ days before its mild ones, when the variant was rarer. If its log odds grow by $g$ a
# day, it seems to be rarer among the severe by $g\,d$, though it has done nothing. This is
# {term}`epidemic phase` bias {cite:p}`seaman2021`, and its size can be measured:
#
# $$\log(\text{true ratio}) \approx \log(\text{fitted ratio}) + g\,d.$$
#
# For $g$ we fit a line to the variant's log odds among those without the event, within each place and four-week
# period. The faster a variant grows, the more each day of the gap matters.

# %%
growth = recipes.spread(comparison, fit.model.strata).growth
page.say(f"The variant's odds are multiplied by **{page.text(growth)}** each day.")

# %% [markdown]
# For $d$ we compare the days from onset to test, between people of the same week and age band. Everyone with an
# onset date counts, typed or not. If the two curves in the figure lie on top of each other, there is no gap. A long
# tail for those with the event is the mark of people who were first tested in hospital.

# %%
gap = None
with page.optional("The correction for timing"):
    gap = recipes.onset_gap(comparison)
    way = "later" if gap.estimate > 0 else "sooner"
    way = way if gap.lower * gap.upper > 0 else "at much the same point"
    page.say(f"The gap is **{page.text(gap)}** days: those with the event test {way}.")

# %% tags=["hide-input"]
if gap:
    people = comparison.counted.groupby(["event", "onset_days"]).size()
    shares = models.shares(people, people.groupby("event").transform("sum"))
    shares = shares.reset_index().query("-3 <= onset_days <= 14")
    shares["who"] = shares["event"].map({True: words(example), False: "The rest"})
    caption = "When people were tested, counted from the onset of their symptoms."
    page.trend(shares, caption, "onset_days", hue="who", ylabel="Share of the group")

# %% [markdown]
# The correction is now one line. Neither $g$ nor $d$ is known exactly, so their errors join the fit's own:
#
# $$\sigma^2 = \sigma_{\text{fit}}^2 + g^2\sigma_d^2 + d^2\sigma_g^2.$$

# %%
if gap:
    factor = growth.estimate**gap.estimate  # exp(g d)
    page.say(f"The ratio is multiplied by **{factor:.2f}**.")
    timed = models.corrected_for_timing(fit.ratio, growth, gap)
    page.finding(f"The corrected {subject}", timed)

# %% [markdown]
# ## The result, for every outcome
#
# Each outcome has its own measure and its own gap: those who die need not have tested at the same point in their
# illness as those who were admitted and went home. An odds ratio lies a little further from 1 than a hazard ratio,
# and the two agree when the outcome is rare among everyone who tested.

# %% tags=["hide-input"]
steps = {}
for outcome, each in found.items():
    page.covers(each.comparison.everyone["date"], each.comparison.public_cutoff)
    for id_, (label, value) in each.results().items():
        about = each.about if id_ == "corrected" else None
        label = f"{label}: {words(outcome)}"
        page.record(f"{outcome}.{id_}", label, value, about=about)
    with page.optional(f"The baseline risk of {words(outcome).lower()}"):
        risk = recipes.baseline(each.comparison, settings.rules_for(outcome)["days"])
        label = f"Risk with {study.compared_with}, typed or not: {words(outcome)}"
        page.record(f"{outcome}.corrected.baseline", label, risk)
    page.finding(
        f"The corrected {each.ratio.label.lower()} of {words(outcome).lower()}",
        each.ratio,
    )
    if each.fit.gave_way:
        page.note(
            f"**Its model is simpler**, as the file is small: {report.listed(each.fit.gave_way)}."
        )
    steps[outcome] = each.steps

# %% [markdown]
# Read down each outcome's rows in the figure. The distance from the first to the second is what timing had
# done, if it could be measured. A third row counts every admission, whatever it was for. It answers a different
# question, about beds and not about illness, and usually lies nearer to 1.

# %%
ratios = models.tabulate(steps, "outcome", "step")
page.forest(ratios, "Ratios, with 95% intervals.", ["outcome", "step"], "Ratio")
page.estimates(ratios, "The same, as numbers.", ["outcome"], "step")

# %% [markdown]
# ## Step 4: allow for what is left
#
# No correction is exact, and some faults leave only a sign. For each we work out an allowance: the factor by
# which it could still have moved the ratio. The word must hold in spite of them all. An allowance also makes a
# check. A small one passes, so a clean file raises no doubt. One that is wider than the band of *similar* is
# grave, since it could alone be the whole of a finding.


# %%
def check_allowance(cause):
    def little_is_left(outcome):
        measured = found[outcome].measured(cause)
        factor = measured["factor"]
        return Check(factor > NOTABLE, measured, NOTABLE, grave=factor > SIMILAR[1])

    page.checks(f"people.{cause}", little_is_left, found)


# %% [markdown]
# ### Timing
#
# The correction is a first approximation, from dates that people recall and that many lack. So where there is a
# clear gap, we allow that the correction may be out by half of itself. With no onset dates, we allow for the
# whole of a plausible gap, in either direction. That costs most for a fast variant, whose finding can then
# seldom be settled.

# %%
check_allowance("phase")

# %% [markdown]
# An event or an admission by the day of the test marks someone who was first tested in hospital, and so late. If
# they are many of the events, and their onset is unknown, we allow for a longer gap on that side. An outcome
# with no dates cannot show who they are, so then any event with no onset date is taken to be one.

# %%
check_allowance("in_care")

# %% [markdown]
# ### Targeted samples that are not labelled
#
# If the variant's contacts are sought out, then the more of it there is, the more of the mild cases get typed.
# Those extra samples swell the variant's mild cases by more than its severe ones, which were often typed
# anyway. So a clear rise in typing with the variant's share is a sign, and the allowance is for the bias that
# it would imply. A laboratory that simply grew gives the same sign, and we cannot tell which.

# %%
check_allowance("targeting")

# %% [markdown]
# A second sign needs no trend. If those with the event were clearly more, or less, often typed, then somebody
# was choosing samples. Without labels we cannot know what else they chose by.


# %%
def samples_are_labelled(outcome):
    if "sequencing_reason" in tests.rows:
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
# ### Admissions for something else
#
# The reason for an admission is often coded wrongly, so some that were incidental are still counted. If leaving
# out the known ones clearly moved the ratio, the rest could move it further the same way, and we allow as
# much again. That they are fewer is little comfort: the first few to be counted dilute a ratio the most.

# %%
check_allowance("incidental")

# %% [markdown]
# ### Past infections that nobody recorded
#
# The model adjusts for the reinfections that it knows of, but most are not known. If the known ones are $r$
# times as common with the variant, the unknown ones may well be too. At worst, all of the variant's cases are
# then protected, and only $1/r$ of the others. With protection of one half, the true ratio is at most $2 - 1/r$
# times the fitted one. That is the allowance, and it lies on one side only: it can withhold *lower*, but a
# variant that looks worse in spite of it is worse still.

# %%
check_allowance("escape")

# %% [markdown]
# ### Confounders that the model lacks
#
# We judge this by what the fitted model holds, in its strata or its covariates. A column of the study's own counts
# only if `adjusts_for` says what it stands for. To lack age or vaccination is grave. Missing immunity gets the allowance above, as if it were a third commoner
# with the variant. So does vaccination that has no date, since protection fades. Missing age gets that
# allowance on both sides.


# %%
def has_confounders(outcome):
    wanted = ["age", "vaccination", "reinfection"]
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
# ## Three more checks
#
# ### Is the reference one thing?
#
# A study that names no reference compares the variant with whatever else was typed. If that mixture holds one more
# severe lineage, then a variant that is no different from the commonest will look mild. So we split an open reference into
# its parts. A lineage with under a twentieth of the cases joins its parent, and those that never reach so many make one
# part together.

# %%
for outcome, each in found.items():
    parts = recipes.Mixture(each).shares
    page.record_each(parts, outcome + ".corrected.reference.{part:slug}", "{part}")

parts = recipes.Mixture(found[example]).shares.assign(label="Share of the reference")
page.estimates(parts, "What the reference is made of.", ["part"])
page.say("" if len(parts) else "This study's reference has no parts to tell apart.")

# %% [markdown]
# Each part is then compared with the rest of the reference, by the model above. The intervals are widened for the number of
# parts, so that chance alone sets one apart in about one study in twenty. If one does stand apart, the variant is compared
# again with the commonest part alone. The doubt is grave if that gives another word.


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
# ### Are there enough events, and enough time?
#
# A large file can still say little. An event tells us about the variant only if its stratum holds someone from
# the other group, and when one lineage has nearly all the cases, most strata do not. With few such events the
# estimate is pushed away from 1.


# %%
def enough_events(outcome):
    compared, limit = found[outcome].fit.compared, report.FEW_COMPARED
    return Check(compared < limit, {"compared": compared}, limit, grave=True)


page.checks("people.events", enough_events, found)

# %% [markdown]
# The variant's cases are the most recent, so many have not had their full window. That alone does no harm, as
# they are compared with others tested in the same week. It does if the variant's illness also runs at another
# pace: a slower one would look mild at first. So this check fails only when both are true.


# %%
def enough_follow_up(outcome):
    comparison, window = found[outcome].comparison, settings.rules_for(outcome)["days"]
    if not comparison.dated:
        raise CannotSay("the outcome has no dates")
    with_variant = comparison.typed[comparison.typed["variant"] == 1]
    waiting = page.hide.share(with_variant["study_day"] + window > comparison.last_day)
    if np.isnan(waiting):
        raise CannotSay("that share rests on too few people to be shown")
    delay, limit = recipes.event_delay(comparison), {"waiting": 0.25, "days": 1}
    other_pace = report.is_clear(delay) and abs(delay.estimate) > limit["days"]
    measured = {
        "waiting": waiting,
        "delay": delay,
        "state": f"have not had their {window} days",
    }
    return Check(waiting > limit["waiting"] and other_pace, measured, limit)


page.checks("people.follow_up", enough_follow_up, found)

# %% [markdown]
# ## From the ratio to a word
#
# An agency asks this question every Monday, and each look gives chance another try. So the word comes from a
# 99% interval, though we go on quoting the 95% one. The allowances widen it further. They are separate faults,
# which will seldom all do their worst at once, so like chance errors they add as squares, on the log scale.
#
# That is why a result can lean one way and still be unsettled. In a small file the range is mostly chance, and
# more events will narrow it. In a large one it is mostly allowance, and only better columns will.

# %%
ranges = {}
for outcome, each in found.items():
    ranges[outcome, "95% interval"] = each.ratio
    ranges[outcome, "99% interval"] = report.widened(each.ratio)
    ranges[outcome, "With the allowances"] = report.widened(each.ratio, each.allowance)
    word = report.weekly_word(each.ratio, each.allowance)
    page.say(f"{words(outcome)}: the word is **{word}**.")

table = models.tabulate(ranges, "outcome", "step")
caption = "The corrected ratio, and the range that its word must hold for."
page.forest(table, caption, ["outcome", "step"], "Ratio")

# %% [markdown]
# ## Why has it moved since last time?
#
# A ratio moves from one week to the next for two reasons. Records arrive late, sequences above all, so the weeks that
# were already analysed fill in. And follow-up runs on, with new cases and new events. The first says that last week's
# answer was premature, and the second only that more is known.
#
# To tell them apart, a build that is given `--previous` fits today's records again, up to the earlier build's cut-off.
# The first page sets that ratio between the old one and the new.


# %%
def refit(outcome):
    cutoff = page.previous_cutoff(outcome)
    if cutoff and cutoff < found[outcome].comparison.cutoff:
        return corrected(outcome, cutoff)
    return None


refits = models.grid(refit, outcome=list(found))

# %% tags=["hide-input"]
for outcome, each in models.fitted(refits).items():
    page.record_refit(outcome, each.ratio, each.comparison.totals)
    page.say(f"{words(outcome)}, to the old cut-off: **{page.text(each.ratio)}**.")
page.failures(refits)
page.say("" if len(refits) else "This build has no earlier cut-off to go back to.")

# %% [markdown]
# ## Limits
#
# - Some faults leave no trace in a line list. If the variant's mild cases go untested more often, it looks
#   worse. If severe illness has a longer or shorter incubation, there is a gap that onset dates cannot see. No
#   allowance is made for either.
# - Past infections that are never recorded, and targeting that is not labelled, are allowed for only when they
#   leave a sign.
# - Those with an onset date are taken to stand for those without, and typed events for untyped ones. Where
#   mostly the admitted are sequenced, the ratio of death is mostly that of deaths after admission.
# - The allowances are judgements. They keep false calls rare in simulated files, and have not been tested
#   against real ones.
