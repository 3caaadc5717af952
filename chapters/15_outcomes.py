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
#     seconds: 30
# ---

# %% [markdown]
# (outcomes)=
# # Attendance, admission, intensive care and death
#
# When a variant arrives, the first question is whether it puts more people in hospital, and the first
# thing that can mislead is immunity. This chapter compares people with and without the variant on each
# outcome that the tests are linked to. Its ratios are the ones that other studies usually report.
# {ref}`The next chapter <corrected>` corrects them for the faults of today's data, and gives the first page its word.
#
# The design follows the European protocol {cite:p}`nyberg2023`, with the study's own covariates.
# {cite:t}`davies2021` looked only at death, at a time when few people were immune. We fit one model to one
# outcome, vary it, and then try to break the answer.

# %% tags=["hide-input"]
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import data, models, recipes, report
from helpers.errors import AnalysisError, CannotSay

study = data.load_study()
page = report.Page("outcomes", study)
page.words.update(band="Age", cutoff="End of follow-up")
page.words.update(shift="Days added to the test dates of those with the event")
name, words = study.variant_name, page.words.key

# %% [markdown]
# ## The data
#
# The tests are those of {ref}`the cohort <descriptives>` with a known status. Each outcome is read from its
# own column, and none is inferred from another: a death does not imply an admission. One such column is
# enough. Broad age bands serve for the tables further down, while the model itself uses each
# person's exact age. The study's `age_bands` can set others, as it should where infants matter.

# %%
tests = data.load(study, "community")
if "age" in tests.rows:
    tests.rows["band"] = data.bands(tests.rows["age"], study.age_starts([0, 40, 70]))

cohorts = recipes.Cohorts(tests, study)
recorded = [outcome for outcome in data.OUTCOMES if f"{outcome}_date" in tests.rows]

# %% [markdown]
# Each outcome gets a cohort of its own. Follow-up starts at the test, and ends at the event, at death, at
# the end of the outcome's window or at the cut-off, whichever comes first. Someone whose event came before
# their test is left out of that outcome only, since the test did not find them in the community. Nor can
# someone who was in hospital already be admitted.
#
# A ratio needs events on both sides. With fewer than five in either group, one more or less would change it
# beyond recognition, so that outcome is set aside. So it is if they are too few to publish.

# %%
FEWEST_EVENTS = max(5, page.hide.least)


def cohort_for(outcome, as_of=None):
    cohort = cohorts.complete_cases(outcome, as_of)
    if cohort.events.min() < FEWEST_EVENTS:
        few = f"one of the two groups has fewer than {FEWEST_EVENTS} events"
        raise CannotSay(few)
    return cohort


last_days = models.grid(lambda outcome: cohort_for(outcome).last_day, outcome=recorded)
last_day = models.fitted(last_days)
outcomes = list(last_day)

# %% tags=["hide-input"]
page.source, too_few = tests.source, models.failures(last_days)
page.failures(too_few)
if not recorded:
    raise CannotSay("its models need dates, and the outcomes are only yes or no")
if not outcomes:
    raise CannotSay("; ".join(f"for {o}, {why}" for o, why in too_few.items()))
truths = [f"{tests.truth.get(o)} for {words(o).lower()}" for o in outcomes]
origin = f"The vaccinations, reinfections and hospital visits are invented. The variant's true hazard ratio is {report.listed(truths)}."
page.reads(tests, origin if tests.truth else "")
page.available(tests.rows, *(f"{outcome}_date" for outcome in data.OUTCOMES))
if undated := [
    words(o).lower() for o in data.recorded(tests.rows) if o not in recorded
]:
    page.say(
        f"The next chapter gives an odds ratio for {report.listed(undated)}, from a yes or no."
    )
page.covers(cohort_for(outcomes[0]).rows["date"])
counts = {}
for outcome in outcomes:
    cohort = cohort_for(outcome)
    page.record(f"{outcome}.events", f"Events: {words(outcome)}", cohort.events.sum())
    counts[words(outcome)] = {
        "Window, days": str(study.rules_for(outcome)["days"]),
        "Followed to": f"{cohort.last_day:%d %b %Y}",
        "Tests": page.hide.count(len(cohort.rows)),
        f"Events, {study.compared_with}": page.hide.count(cohort.events[0]),
        f"Events, {name}": page.hide.count(cohort.events[1]),
    }
page.table(
    pd.DataFrame(counts).T.rename_axis("outcome"), "Who counts for each outcome."
)
with page.fold("Rows excluded and amended"):
    for outcome in page.tabs(outcomes):
        page.flow(cohort_for(outcome).excluded, len(cohort_for(outcome).rows), "Tests")
        page.changes(cohort_for(outcome).amended)

# %% [markdown]
# ## One model, for one outcome
#
# It is {ref}`the Cox model <cox>` again, with a baseline hazard $h_s$ for each {term}`stratum`:
#
# $$h_i(t) = h_s(t)\,\exp(\beta v_i + \gamma^\top x_i).$$
#
# Here $v_i$ is 1 for the variant, and $x_i$ holds the covariates. A person with the event is compared only
# with others in their stratum, who by default were tested in the same area on the same day. They met the
# same hospitals, under the same pressure, so none of that can pass for the variant.
#
# Immunity needs the same care. A variant that escapes immunity infects more vaccinated people, and causes more
# reinfections. Those cases are milder whatever the lineage, so the variant looks mild too. Vaccination status
# on the day of the test therefore joins the strata, with "unknown" as a status of its own, and
# {term}`reinfection` joins $x$. Then the {term}`hazard ratio` $e^\beta$ compares people who are equally
# protected.
#
# We start with admission, if the file has it. It comes sooner than death and far more often, so it is
# usually the first outcome to give an answer.

# %%
main = cohorts.main
example = "admission" if "admission" in outcomes else outcomes[0]

with page.optional("This first fit"):
    cohort = cohort_for(example)
    first_fit = models.cox(main.formula(), cohort, strata=main.strata, event="event")
    subject = f"The hazard ratio of {words(example).lower()} with {name}"
    page.finding(subject, first_fit.ratio("variant"))
page.model(main.formula(), main.strata)

# %% [markdown]
# ## Four versions, for every outcome
#
# Two cruder models show what the adjustment does. The *unadjusted* one has nothing but the variant, so it
# takes in every difference of age, place and date. The one *ignoring immunity* lacks only vaccination and
# reinfection. If it lies below the adjusted model, immune escape was flattering the variant.
#
# The fourth is for small files. Strata of one day need several tests each, or most events have nobody to be
# compared with, and are wasted. *Weekly strata* keep more of them. They have a cost: a growing variant is
# commoner on Sunday than it was on Monday, and risk may drift over those days too. So this model gives each
# week $w$ its own slope on the day within it, $\delta_w d_i$.


# %%
class Design(NamedTuple):
    model: data.MainModel
    slope: str | None = None


weekly_strata = [*main.without("date", "week").strata, "week"]
designs = {
    "unadjusted": Design(main.without(*main.columns, *main.strata)),
    "without_immunity": Design(main.without("vaccination", "reinfection")),
    "adjusted": Design(main),
    "week_strata": Design(replace(main, strata=weekly_strata), slope="week:weekday"),
}
if designs["without_immunity"] == designs["adjusted"]:  # the file has no immunity
    del designs["without_immunity"]

# %% [markdown]
# One function fits any of them, and `models.grid` calls it for each outcome and each model. It gives a frame
# with a row for every combination. A fit that the data cannot support keeps its row, with the reason in
# place of an estimate, so that nothing goes missing unnoticed.


# %%
def fit(cohort, model, exposure="variant"):
    design = designs[model]
    options = {"strata": design.model.strata, "within": design.slope}
    return models.cox(design.model.formula(exposure), cohort, event="event", **options)


def hazard_ratio(outcome, model):
    return fit(cohort_for(outcome), model).ratio("variant")


ratios = models.grid(hazard_ratio, outcome=outcomes, model=list(designs))

# %% [markdown]
# ### Which one leads?
#
# The daily model assumes less, so it leads unless the file is too small for it. We judge that by each model's
# *information*, one over the variance of $\beta$, and never by its estimate: choosing on the estimate would let
# us pick the answer. Information of 100 means an interval of about a fifth either way. The weekly model takes
# over only if the daily one falls short of that, and also has under three quarters of the weekly model's.


# %%
def information(outcome, model):
    try:
        return models.pick(ratios, outcome=outcome, model=model).log_error ** -2
    except AnalysisError:
        return 0


leading, headline = {}, {}
for outcome in outcomes:
    daily = information(outcome, "adjusted")
    weekly = information(outcome, "week_strata")
    if daily or weekly:
        too_small = daily < 100 and daily < 0.75 * weekly
        leading[outcome] = "week_strata" if too_small else "adjusted"
        headline[outcome] = models.pick(ratios, outcome=outcome, model=leading[outcome])

# %% tags=["remove-input"]
if small := [words(o).lower() for o in leading if leading[o] != "adjusted"]:
    why = f"Too many events have no one to be compared with on their own day, so the weekly strata lead for {report.listed(small)}."
    page.note(f"**The file is too small for daily strata.** {why}")
elif leading:
    page.say("The **daily model** leads for every outcome.")

# %% [markdown]
# ## The result
#
# A ratio above 1 means that the variant is more severe in that outcome, and one below 1 that it is milder.
# That holds among people who test positive: a milder variant that infects more people can still fill more
# beds. Each sentence gives the leading model's ratio, with its 95% interval.

# %% tags=["hide-input"]
failed = models.failures(ratios)
unfitted = {o: failed[o, "adjusted"] for o in outcomes if o not in leading}
page.failures(unfitted)
if not leading:
    raise CannotSay(f"no outcome has an adjusted ratio: {unfitted[outcomes[0]]}")
for outcome, ratio in headline.items():
    how = ", in weekly strata," if leading[outcome] != "adjusted" else ""
    subject = f"The hazard ratio of {words(outcome).lower()} with {name}{how}"
    page.finding(subject, ratio, f"{outcome}.headline")
page.record_each(ratios, "{outcome}.{model}")

# %% [markdown]
# The figure sets the four versions side by side. Read down each outcome's rows. A long way between the
# unadjusted and adjusted ratios shows that confounding was strong, and so that whatever the model still lacks
# may matter too. The daily and weekly models should be close, with the weekly interval the narrower. If they
# are far apart in a large file, risk is changing within weeks in a way that one slope does not capture, and the
# daily model is the one to believe.

# %%
page.forest(ratios, "Hazard ratios, with 95% intervals.", ["outcome", "model"])
page.estimates(ratios, "The same, as numbers.", ["outcome"], "model")
page.failures(ratios)

# %% [markdown]
# ### How many more people is that?
#
# A ratio alone cannot be planned for: twice a tiny risk is still tiny. The baseline $r$ is the share of people
# in the reference group who had the event. It counts only those tested a full window before the cut-off, as
# the rest have not had their chance. Had the same people caught the variant, their risk would be
#
# $$1 - (1 - r)^{\mathrm{HR}}.$$
#
# That takes the one ratio to hold at every age, and treats $r$ as known. If the badly ill are typed more
# often than others, these risks are too high; the first page's allow for that.


# %%
def baseline_risk(outcome):
    rows = cohorts.complete_cases(outcome, full_follow_up=True).rows
    others = rows.filter(["event", "band"])[rows["variant"] == 0]
    if not others["event"].any():
        raise CannotSay("no event in the reference group has a full window")
    totals = {"people": "size", "deaths": "sum", "risk": "mean"}
    all_ages = others.assign(band="All ages").groupby("band")["event"].agg(**totals)
    if "band" not in others:
        return all_ages
    by_age = others.groupby("band", observed=True)["event"].agg(**totals)
    return pd.concat([all_ages, by_age])


# %% [markdown]
# The ratio is the same in every row of the table, but what it adds is not. Where the baseline is a few in ten
# thousand, even a large ratio adds almost nobody, and most of the extra events fall on the old. A group with no
# events has no estimate, which is not the same as no risk, so it gets an upper limit instead.

# %%
risks = {}
for outcome in page.tabs(headline):
    with page.optional("This risk"):
        baseline = baseline_risk(outcome).rename_axis("Age")
        risk = models.absolute_risk(baseline["risk"], headline[outcome])
        cells = report.risk_table(baseline, risk, page.variant, page.hide)
        without, with_it = cells.iloc[0]
        page.say(f"With the variant the risk is {with_it}, against {without}.")
        page.table(cells, f"Risk within {study.rules_for(outcome)['days']} days.")
        crude = models.shares(baseline["deaths"], baseline["people"], interval=True)
        risks[outcome, "other"] = crude
        risks[outcome, "variant"] = risk.assign(reference_events=crude["events"])

# %% tags=["remove-input"]
table = models.tabulate(risks, "outcome", "group").query("estimate > 0")
table["days"] = [study.rules_for(outcome)["days"] for outcome in table["outcome"]]
label = "Risk within {days} days: {outcome}, {group}, {Age}"
page.record_each(table, "{outcome}.risk.{group}.{Age:slug}", label)

# %% [markdown]
# ### Is it the same at every age, and in the vaccinated?
#
# Now each group $g$ has its own ratio, $e^{\beta_g}$. By vaccination, that is the variant against its reference
# *within* a status, and not the effect of the vaccine. Groups differ by chance too, and the smaller they are
# the more they scatter. So make little of a gap between intervals that overlap, and do not read a wide
# interval in one group as no effect there.
#
# Where the weekly model leads, the daily one is fitted as well, because other sites may want to pool it.


# %%
def ratios_by_group(outcome, model, factor):
    if model not in ("adjusted", leading[outcome]):
        return None
    by_group = fit(cohort_for(outcome), model, f"{factor} + {factor}:variant")
    return by_group.ratios_within(factor, "variant")


answered, adjusted = list(leading), ["adjusted", "week_strata"]
factors = [factor for factor in ("band", "vaccination") if factor in tests.rows]
groups = models.grid(ratios_by_group, outcome=answered, model=adjusted, factor=factors)


# %% [markdown]
# The figure shows the leading model alone. As a rough test, we call a set of groups different only if two of
# their intervals do not overlap at all. That is a high bar, which suits so many comparisons. A real difference
# by age would mean that the ratio for all ages depends on who happened to be infected, and would not carry over
# to a wave among older people.


# %%
def leaders(table):
    return table[table["model"] == table["outcome"].map(leading)]


limits = page.hide.shown(leaders(groups)).groupby(["outcome", "factor"], sort=False)
apart = limits["upper"].min() < limits["lower"].max()


# %% tags=["hide-input"]
def record(table, id_, label):
    part = np.where(table["model"] == "adjusted", "", "week_strata.")
    label = "{label}, {outcome}, {model}, " + label
    page.record_each(table.assign(part=part), "{outcome}.{part}" + id_, label)


page.available(tests.rows, "age", "vaccination")
if "level" in groups:
    table = groups.assign(code=groups["level"].replace(data.DOSES))
    table["column"] = table["factor"].replace("band", "age")
    record(table, "{column}.{code:slug}", "{factor} {level}")
    differ = [" by ".join(map(words, key)).lower() for key in apart.index[apart]]
    said = f"**Not everywhere:** some intervals do not overlap, for {report.listed(differ)}."
    page.say(said if differ else "**No difference is shown:** the intervals overlap.")
    caption, rows = "The ratio in each group, with 95% intervals.", ["factor", "level"]
    page.forest(leaders(groups), caption, rows, panel="outcome", shared=True)
    caption = "The same, as numbers. A dash marks a group with no events to compare."
    page.estimates(leaders(groups), caption, rows, "outcome")
page.failures(leaders(groups))

# %% tags=["hide-input"]
for outcome, model in leading.items():
    leading_fit = fit(cohort_for(outcome), model)
    page.sparse(
        leading_fit.compared("variant"), f"The ratio of {words(outcome).lower()}"
    )
    notes = [n for n in page.hide.notes(leading_fit.notes) if "`week[" not in n]
    page.say(f"{words(outcome)}:" if notes else "", *notes)

# %% [markdown]
# ## Could the timing of tests explain it?
#
# Strata match people on the day of their test, not of their infection. Suppose that those who fall badly
# ill test sooner. Then a day's severe cases were infected later than its mild ones, when the growing
# variant was commoner, and it gets the blame. If they test later, it is flattered. This is called
# {term}`epidemic phase` bias {cite:p}`seaman2021`, and a faster variant suffers more from it.
#
# Without dates of onset the gap is unknown, so we try several. The stratum date of those with the event is moved by up to 4 days
# each way, which sets them beside the people whose infections would then be as old as theirs. Their
# follow-up times stay as they are.


# %%
def shifted_ratio(outcome, model, shift):
    if model not in ("adjusted", leading[outcome]):
        return None
    if not {"date", "week"} & set(designs[model].model.strata):
        raise CannotSay("the strata have no date or week to shift")
    return fit(cohort_for(outcome).shifted(shift), model).ratio("variant")


shifts = range(-4, 5)
phase = models.grid(shifted_ratio, outcome=answered, model=adjusted, shift=shifts)

caption = "The hazard ratio under each shift, with 95% intervals."
layout = {"panel": "outcome", "series": page.variant, "columns": 2}
page.trend(leaders(phase), caption, "shift", "points", **layout)
page.failures(leaders(phase))

# %% tags=["remove-input"]
table = phase.query("shift != 0")
codes = [f"later_{n}" if n > 0 else f"earlier_{-n}" for n in table["shift"]]
record(table.assign(code=codes), "shift_{code}", "dates moved {shift} days")

# %% [markdown]
# Adding days corrects for severe cases that test sooner, and taking days off for those that test later.
# The slope of each panel is how far a day's gap moves the ratio. To sum that up, we look for the smallest
# shift at which the interval reaches 1. If the finding stands at 4 days, the search goes on to 10, in the
# direction that weakens it. The smaller that shift, the more easily timing could be the whole story. A gap of
# 2 or 3 days is easy to believe.

# %%
LONGEST_SHIFT = 10


def undoing_shift(outcome):
    which = {"outcome": outcome, "model": leading[outcome]}
    finding = report.direction(headline[outcome])
    for shift in sorted(shifts, key=abs):
        if report.direction(models.pick(phase, **which, shift=shift)) != finding:
            return shift
    earlier, later = (models.pick(phase, **which, shift=days) for days in (-4, 4))
    step = 1 if (later.estimate < earlier.estimate) == (finding == "higher") else -1
    for shift in range(5 * step, (LONGEST_SHIFT + 1) * step, step):
        if report.direction(shifted_ratio(**which, shift=shift)) != finding:
            return shift
    return None


# %% [markdown]
# Only a clear finding can be undone, so an outcome whose interval already includes 1 is left out here. If no shift
# undoes a finding, that does not show that there is no gap, only that the gap would have to be implausibly long.

# %%
unclear = [each for each, ratio in headline.items() if ratio.lower <= 1 <= ratio.upper]
clear = [outcome for outcome in headline if outcome not in unclear]
searches = models.grid(lambda outcome: [undoing_shift(outcome)], outcome=clear)

# %% tags=["remove-input"]
for outcome, [shift] in models.fitted(searches).items():
    said = f"no shift of up to {LONGEST_SHIFT} days undoes the finding."
    if shift is not None:
        label = f"Shift in days that undoes the finding: {words(outcome)}"
        page.record(f"{outcome}.undoing_shift", label, shift, public=True)
        way = "sooner" if shift > 0 else "later"
        said = f"it is undone if those with the event tested {report.days(abs(shift))} {way} than others."
    page.say(f"**{words(outcome)}:** {said}")
page.failures(searches)
if unclear:
    which = report.listed([words(outcome).lower() for outcome in unclear])
    page.say(f"There is **no finding to explain** for {which}.")

# %% [markdown]
# ## When could we have known?
#
# An agency asks this question every week, so it helps to see how the answer grew. Each leading model is
# refitted as the data stood on each past Sunday, with no test or event dated later. The earliest weeks have
# too few events for an estimate, and are left blank.
#
# Read the result with two cautions. Records take time to arrive, so each estimate would have come some days
# after its date. And an interval that is looked at every week excludes 1 by chance more often than one time
# in twenty, so a single week on one side of the line is not yet an answer. The first page's word allows for that.


# %%
def ratio_as_of(cutoff, outcome):
    if cutoff >= last_day[outcome]:
        return None
    return fit(cohort_for(outcome, cutoff), leading[outcome]).ratio("variant")


first_test = min(cohort_for(outcome).rows["date"].min() for outcome in outcomes)
events = {outcome: cohort_for(outcome).events.sum() for outcome in leading}
sundays = pd.date_range(first_test, max(last_day.values()), freq="W-SUN")
history = models.fitted(models.grid(ratio_as_of, cutoff=sundays, outcome=answered))
history |= {(last_day[outcome], outcome): ratio for outcome, ratio in headline.items()}

# %% [markdown]
# We count a finding as known from the first week after which its interval never again touched 1. That date
# can be given only in hindsight. At the time, nobody could have been sure that it would hold.


# %%
def known_since(outcome):
    finding, since = report.direction(headline[outcome]), None
    for day in sorted(day for day, each in history if each == outcome):
        agrees = report.direction(history[day, outcome]) == finding
        since = (since or day) if agrees else None
    return since


# %% [markdown]
# Where an interval still includes 1, more events would narrow it: the variance of $\beta$ falls as one over
# their number. So $D$ events with a standard error $\sigma$ must grow to
#
# $$D\,\{(1.96 + 0.84)\,\sigma / \beta\}^2$$
#
# for an 80% chance of showing an effect of the size seen. That is only a rough guide, as the size seen is
# itself uncertain. If it asks for over 100 times the events so far, the ratio is too near 1 to plan for.


# %%
def more_events(outcome):
    more = models.events_needed(headline[outcome], events[outcome]) - events[outcome]
    return None if more > 100 * events[outcome] else int(float(f"{more:.2g}"))


# %% tags=["hide-input"]
table = models.tabulate(history, "cutoff", "outcome")
table["outcome"] = pd.Categorical(table["outcome"], outcomes)
table["day"] = table["cutoff"].dt.strftime("%Y-%m-%d")
page.record_each(table, "{outcome}.as_of.{day}", "{label}, {outcome}, as of {day}")
for outcome, ratio in headline.items():
    if outcome not in unclear:
        said = f"from **{report.day(known_since(outcome))}**. The interval has been wholly {'above' if ratio.lower > 1 else 'below'} 1 ever since."
    elif report.word(ratio) == "similar":
        said = "by now. The interval is narrow and holds 1, so any difference is small."
    elif (more := more_events(outcome)) is None:
        said = f"not yet, at {page.text(ratio)}. A ratio so near 1 would take over 100 times the events to show."
    else:
        said = f"not yet, at {page.text(ratio)}. Roughly **{page.hide.count(more)} more events** would take the 95% interval clear of 1, for a ratio of that size. They count only while both lineages circulate."
        label = f"Further events needed: {words(outcome)}"
        page.record(f"{outcome}.more_events", label, more)
    page.say(f"**{words(outcome)}:** {said}")
caption = f"The hazard ratio as it could have been estimated, with 95% bands, from when each group had {FEWEST_EVENTS} events."
page.trend(table, caption, "cutoff", **layout)

# %% [markdown]
# ## Limits
#
# - Many past infections were never tested for, so some reinfections pass as first infections. That still
#   flatters a variant that escapes immunity. A status also ignores how long ago the last dose was.
# - An admission soon after a test need not be because of it. Admissions for other reasons pull a ratio towards 1.
# - Only tests with a known status count, and each is taken to be right. The corrections for
#   {ref}`missing <ipw>` and {ref}`mistaken results <misclassification>` are made for the main outcome alone.
# - Nothing here is corrected for timing, or for which samples were sequenced. {ref}`The next chapter <corrected>` takes up
#   these faults, and those above.
# - The past weeks use today's records, with their later corrections.
