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
# outcome that the tests are linked to. One is enough. The design follows the European protocol
# {cite:p}`nyberg2023`, with the study's own covariates. {cite:t}`davies2021` looked only at death, when
# few people were immune.

# %% tags=["hide-input"]
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError

study = data.load_study()
page = report.Page("outcomes", study)
page.words.update(event="Outcome", band="Age", cutoff="End of follow-up")
page.words.update(shift="Days added to the test dates of those with the event")
name, words = study.variant_name, page.words.key
each = partial(models.fit_each, workers=1)  # gives the results, and why any failed


def doubt(event, what, found, sentence):
    """Put a check's result beside the first page's verdict."""
    page.check(f"people.{event}.{what}", found, sentence, quietly=True)


# %% [markdown]
# ## The data
#
# The tests are those of {ref}`the cohort <descriptives>` with a known status. Each outcome is read from its
# own column, and none is inferred from another. Follow-up ends at the event, at death, at the end of
# the outcome's window, or at the cut-off. Someone whose event came before their test is left out of
# that outcome only.

# %%
tests = data.load(study, "community")
tests = tests.without({"Variant status missing": tests.rows["variant"].isna()})
main = data.main_model(study, tests.rows)
tests = main.slim(tests, *data.OUTCOMES)
if "age" in tests.rows:
    bands = {"bins": [0, 40, 70, np.inf], "labels": ["0-39", "40-69", "70+"]}
    tests.rows["band"] = pd.cut(tests.rows["age"], right=False, **bands)
least, DAY = max(5, study.small_count_threshold), pd.Timedelta(days=1)


def follow(event, tests=tests, **rules):
    followed = data.follow_up(main.slim(tests, event), **study.rules_for(event) | rules)
    variant = followed.rows["variant"][followed.rows["event"]]
    if min((variant == 0).sum(), (variant == 1).sum()) < least:
        raise AnalysisError(f"one of the two groups has fewer than {least} events")
    return followed.dropping(f"{event}_date", "death_date")


def share(rows):
    return models.Cohort(rows).assign(**data.stratum_dates(rows))


followed, too_few = each(
    follow, [e for e in data.OUTCOMES if f"{e}_date" in tests.rows]
)
cohorts = {event: share(one.rows) for event, one in followed.items()}
ends = {
    event: one.rows["date"].add(one.rows["time"] // 1 * DAY).max()
    for event, one in followed.items()
}

# %% tags=["hide-input"]
page.source = tests.source
for event, why in too_few.items():
    doubt(event, "events", True, f"There is no estimate: {why}.")
if not cohorts:
    raise AnalysisError("; ".join(f"for {e}, {why}" for e, why in too_few.items()))
truth, count, counts = tests.truth, page.hide.count, {}
truths = ", ".join(f"{truth[e]} for {words(e).lower()}" for e in cohorts if e in truth)
origin = f"The vaccinations, reinfections and hospital visits are invented. The variant's true hazard ratio is {truths}."
page.reads(tests, origin if truths else "")
page.available(tests.rows, *(f"{event}_date" for event in data.OUTCOMES))
for event, why in too_few.items():
    page.note(f"**{words(event)}** is left out, with too few events: {why}.")
for event, one in followed.items():
    events = one.rows["event"].groupby(one.rows["variant"]).sum()
    page.record(f"{event}.events", f"Events: {words(event)}", int(events.sum()))
    counts[words(event)] = {
        "Window, days": str(study.rules_for(event)["days"]),
        "Followed to": f"{ends[event].day} {ends[event]:%b %Y}",
        "Tests": count(len(one.rows)),
        f"Events, {page.words.other.lower()}": count(events[0]),
        f"Events, {name}": count(events[1]),
    }
page.table(pd.DataFrame(counts).T.rename_axis("event"), "Who counts for each outcome.")
with page.fold("Rows excluded and amended"):
    for event in page.tabs(followed):
        page.flow(followed[event].excluded, len(followed[event].rows), "Tests")
        page.changes(followed[event].amended)

# %% [markdown]
# ## The model
#
# It is {ref}`the Cox model <cox>` again, with a baseline hazard $h_s$ for each {term}`stratum`:
#
# $$h_i(t) = h_s(t)\,\exp(\beta v_i + \gamma^\top x_i).$$
#
# A variant that escapes immunity infects more vaccinated people and causes more reinfections. Those
# cases are milder whatever the lineage, so the variant looks mild too. Vaccination status on the day of the
# test therefore joins the strata, with "unknown" as a status of its own, and {term}`reinfection` joins $x$.
# Then $e^\beta$ compares people who are equally protected.
#
# Strata of one day need several tests each, or most events have no one to be compared with. Strata of one
# week keep more, and allow for the day $d_i$ within week $w$ by a slope, $\delta_w d_i$. Two cruder models show
# what the adjustment does: one has nothing but the variant, and one lacks only immunity.

# %%
place = main.without("date", "week").strata
designs = {
    "unadjusted": main.without(*main.columns, *main.strata),
    "without_immunity": main.without("vaccination", "reinfection"),
    "adjusted": main,
    "week_strata": replace(main, strata=[*place, "week"]),
}
if designs["without_immunity"] == main:
    del designs["without_immunity"]


def fit(cohort, design, exposure="variant"):
    model, slope = designs[design], "week:weekday" if design == "week_strata" else None
    options = {"strata": model.strata, "within": slope, "event": "event"}
    return models.cox(model.formula(exposure), cohort, **options)


def ratio_of(key):
    one = fit(cohorts[key[0]], key[1])
    ratio = one.ratio("variant")
    compared[key], notes[key] = one.compared("variant"), one.notes
    return ratio


compared, notes = {}, {}
ratios, unfitted = each(ratio_of, product(cohorts, designs))

# %% [markdown]
# The daily model assumes less, so it leads unless the file is too small for it. That is when its information,
# one over the variance of $\beta$, is both under 100 and under three quarters of the weekly model's.

# %%
information, leading = {key: r.log_error**-2 for key, r in ratios.items()}, {}
for e in cohorts:
    daily, weekly = (information.get((e, d), 0) for d in ("adjusted", "week_strata"))
    if daily or weekly:
        leading[e] = "week_strata" if daily < min(100, 0.75 * weekly) else "adjusted"
lead = {event: ratios[event, design] for event, design in leading.items()}

# %% [markdown]
# ## The result
#
# A ratio below 1 means that the variant is milder in that outcome, among people who test positive. A
# variant that infects more people can still fill more beds.

# %% tags=["hide-input"]
for event in [event for event in cohorts if event not in leading]:
    doubt(
        event, "events", True, f"There is no estimate: {unfitted[event, 'adjusted']}."
    )
if not leading:
    raise AnalysisError(f"no outcome has an adjusted ratio: {[*unfitted.values()][-1]}")
if small := [words(e).lower() for e in leading if leading[e] != "adjusted"]:
    why = "Too many events have no one to be compared with on their own day, so the weekly strata lead"
    page.note(
        f"**The file is too small for daily strata.** {why} for {', '.join(small)}."
    )
for event, ratio in lead.items():
    how = ", in weekly strata," if leading[event] != "adjusted" else ""
    subject = f"The hazard ratio of {words(event).lower()} with {name}{how}"
    page.finding(subject, ratio, f"{event}.headline")
    page.sparse(compared[event, leading[event]], "That ratio", f"people.{event}.events")
table = models.tabulate(ratios, "event", "model")
page.record_each(table, "{event}.{model}")
page.forest(table, "Hazard ratios, with 95% intervals.", ["event", "model"])
page.estimates(table, "The same, as numbers.", ["event"], "model")
page.failures(unfitted)
within = (
    f"in strata of `{'` by `'.join(main.strata)}`" if main.strata else "unstratified"
)
page.say(f"The adjusted model is `{main.formula()}`, {within}.")
for key in leading.items():
    if said := [note for note in notes[key] if "`week[" not in note]:
        page.say(f"{words(key[0])}:", *said)

# %% [markdown]
# ### What the file lacks
#
# A confounder that is not in the model can make or hide an effect. Follow-up is short if over a quarter of the
# variant's cases were tested less than a full window before the cut-off: their late events are not yet in.

# %% tags=["hide-input"]
known = {*main.columns, *main.strata}
confounders = {"age": bool(known & {"age", "age_group"})}
confounders["vaccination"] = "vaccination" in known
confounders["reinfection"] = "reinfection" in known
lacks = ", ".join(what for what, has in confounders.items() if not has)
for event in page.tabs(lead):
    sentence = f"It is not adjusted for {' or '.join(lacks.rsplit(', ', 1))}."
    whole = "It is adjusted for age, vaccination and reinfection."
    page.check(f"people.{event}.confounders", bool(lacks), sentence if lacks else whole)
    page.check_file(f"people.{event}", tests)
    dates = followed[event].rows.query("variant == 1")["date"]
    days = study.rules_for(event)["days"]
    part = page.hide.share(dates > ends[event] - days * DAY)
    sentence = f"Of the variant's cases, {part:.0%} have not had their {days} days of follow-up."
    if np.isfinite(part):
        page.check(f"people.{event}.follow_up", part > 0.25, sentence)

# %% [markdown]
# ### As an absolute risk
#
# The baseline $r$ is the share of people with other lineages who had the event, among those tested a full
# window before the cut-off. Had the same people caught the variant, it would be $1 - (1 - r)^{\mathrm{HR}}$.
# That takes the one ratio above to hold at every age, and treats $r$ as known.


# %%
def risks(event):
    rules = study.rules_for(event) | {"full_follow_up": True}
    rows = data.follow_up(main.slim(tests, event), **rules).rows
    rows = rows.filter(["event", "band"])[rows["variant"] == 0].assign(all="All ages")
    groups = [
        rows["event"].groupby(rows[n], observed=True)
        for n in rows.filter(["all", "band"])
    ]
    r = pd.concat(g.agg(people="size", deaths="sum", risk="mean") for g in groups)
    if (r := r[r["risk"] > 0].rename_axis("Age")).empty:
        raise AnalysisError("no event with other lineages has a full window")
    return r, models.absolute_risk(r["risk"], lead[event], delta=False)


# %% tags=["hide-input"]
for event in page.tabs(lead):
    with page.optional("This risk"):
        r, risk = risks(event)
        what = f"Risk of {words(event).lower()} within {study.rules_for(event)['days']} days"
        cells = report.risk_table(r, risk, page.variant, page.hide)
        page.table(cells, f"{what}, at each age with any events.")
        both = {"other": models.shares(r["deaths"], r["people"], interval=True)}
        both["variant"] = risk.assign(reference_events=r["deaths"])
        id_, label = event + ".risk.{group}.{Age:slug}", what + ", {group}, {Age}"
        page.record_each(models.tabulate(both, "group"), id_, label)

# %% [markdown]
# ## By age and by vaccination
#
# Now each group $g$ has its own ratio, $e^{\beta_g}$. By vaccination, that is the variant against other lineages
# *within* a status, and not the effect of the vaccine. Groups differ by chance too, so make little of a gap
# between intervals that overlap widely.


# %%
def by_group(event, design, g):
    one = fit(cohorts[event], design, f"{g} + {g}:variant")
    return one.ratios_within(g, "variant")


# The daily model is always recorded, even where the weekly one is shown.
used = [(e, d) for e in leading for d in designs if d in ("adjusted", leading[e])]
keys = [(*key, g) for key in used for g in ("band", "vaccination") if g in tests.rows]
groups, failed = each(lambda key: by_group(*key), keys)


# %% tags=["hide-input"]
def record(table, id_, label):
    part = np.where(table["model"] == "adjusted", "", "week_strata.")
    label = "{label}, {event}, {model}, " + label
    page.record_each(table.assign(part=part), "{event}.{part}" + id_, label)


def leaders(table, part):
    lost = {
        (key[0], part): why for key, why in failed.items() if key[1] == leading[key[0]]
    }
    page.failures(lost)
    return table[table["model"] == table["event"].map(leading)]


page.available(tests.rows, "age", "vaccination")
table = models.tabulate(groups, "event", "model", "factor")
if groups:
    table["code"] = table["level"].replace(data.DOSES)
    table["column"] = table["factor"].replace("band", "age")
    record(table, "{column}.{code:slug}", "{factor} {level}")
table, rows = leaders(table, "some groups"), ["factor", "level"]
caption = "The hazard ratio within each group, with 95% intervals."
page.forest(table, caption, rows, panel="event", shared=True)
caption = "The same, as numbers. A dash marks a group with no events to compare."
page.estimates(table, caption, rows, "event")

# %% [markdown]
# ## Epidemic phase
#
# Strata match people on the day of their test, not of their infection. Suppose that those who fall badly
# ill test sooner. Then a day's severe cases were infected later than its mild ones, when the growing
# variant was commoner, and it gets the blame {cite:p}`seaman2021`. If they test later, it is flattered.
# The gap is unknown, so the stratum date of those with the event is moved by up to 4 days each way, and on
# to 10 if the finding still stands. Their follow-up times stay as they are.


# %%
@cache
def shifted(event, design, days):
    if not {"date", "week"} & {*designs[design].strata}:
        raise AnalysisError("the strata have no date or week to shift")
    cohort = cohorts[event].assign(**data.stratum_dates(cohorts[event].rows, days))
    return fit(cohort, design).ratio("variant")


def undoing(event):
    """The smallest shift at which the interval reaches 1."""
    at, side = partial(shifted, event, leading[event]), report.direction(lead[event])
    way = 1 if (at(4).estimate < at(-4).estimate) == (side == "higher") else -1
    shifts = sorted([*range(-4, 5), *range(5 * way, 11 * way, way)], key=abs)
    return next((days for days in shifts if report.direction(at(days)) != side), None)


phase, failed = each(
    lambda k: shifted(*k), [(*k, n) for k in used for n in range(-4, 5)]
)
clear = [event for event, ratio in lead.items() if not ratio.lower <= 1 <= ratio.upper]
undone, untried = each(undoing, clear)

# %% tags=["hide-input"]
table = models.tabulate(phase, "event", "model", "shift")
table["code"] = [f"later_{n}" if n > 0 else f"earlier_{-n}" for n in table["shift"]]
record(table[table["shift"] != 0], "shift_{code}", "dates moved {shift} days")
caption = "The hazard ratio under each shift, with 95% intervals. Adding days corrects for severe cases that test sooner."
layout = {"panel": "event", "series": page.variant, "columns": 2}
page.trend(leaders(table, "some shifts"), caption, "shift", "points", **layout)
for event, design in leading.items():
    said = "the interval includes 1 already, so there is no finding to undo."
    if days := undone.get(event):
        gap = f"{abs(days)} {'day' if abs(days) == 1 else 'days'} {'sooner' if days > 0 else 'later'}"
        said = f"the finding is undone if those with the event tested **{gap}** after infection than others. The ratio would be {page.text(shifted(event, design, days))}."
        label = f"Shift in days that undoes the finding: {words(event)}"
        page.record(f"{event}.undoing_shift", label, days)
        doubt(
            event,
            "phase",
            True,
            f"It is undone if those with the event tested {gap} after infection than others.",
        )
    elif event in undone:
        said = "no shift of up to 10 days undoes the finding."
        doubt(event, "phase", False, said.capitalize())
    elif event in untried:
        said = f"the shift that undoes the finding is not known, as {untried[event]}."
    page.say(f"**{words(event)}:** {said}")

# %% [markdown]
# ## When could we have known?
#
# Each leading model is refitted as the data stood on each past Sunday, with no test or event dated later.
# Records take time to arrive, so each estimate would have come some days after its date. An interval that
# is looked at every week also excludes 1 by chance more often than one time in twenty.

# %%
first, last = (
    min(one.rows["date"].min() for one in followed.values()),
    max(ends.values()),
)
events = {event: cohorts[event].rows["event"].sum() for event in leading}
history = {event: {} for event in leading}
cohorts.clear()  # to make room for the earlier ones
followed.clear()
for day in pd.date_range(first, last, freq="W-SUN"):
    then = data.as_of(tests, day)
    for event in [event for event in leading if day < ends[event]]:
        with suppress(AnalysisError):  # too early for an estimate
            cohort = share(follow(event, then, cutoff=day).rows)
            history[event][day] = fit(cohort, leading[event]).ratio("variant")
for event in leading:
    history[event][ends[event]] = lead[event]

# %% [markdown]
# Where an interval still includes 1, more events would narrow it: the variance of $\beta$ falls as one over
# their number. So $D$ events with a standard error $\sigma$ must grow to
#
# $$D\,\{(1.96 + 0.84)\,\sigma / \beta\}^2$$
#
# for an 80% chance of showing an effect of the size seen.

# %%
more = {e: models.events_needed(lead[e], D) - D for e, D in events.items()}

# %% tags=["hide-input"]
table = models.tabulate(history, "event", "cutoff")
dated = table.assign(day=table["cutoff"].dt.strftime("%Y-%m-%d"))
page.record_each(dated, "{event}.as_of.{day}", "{label}, {event}, as of {day}")
caption = f"The hazard ratio as it could have been estimated, with 95% bands, from when each group had {least} events."
page.trend(table, caption, "cutoff", **layout)
for event, ratio in lead.items():
    sides = pd.Series({day: report.direction(r) for day, r in history[event].items()})
    if event in clear:
        since = sides.index[(sides == sides.iloc[-1])[::-1].cummin()[::-1]][0]
        said = f"the interval has been wholly {'above' if ratio.lower > 1 else 'below'} 1 since **{report.day(since)}**."
    elif report.word(ratio) == "similar":
        said = "the interval lies within 0.8 to 1.25, so any difference is small."
    elif more[event] > 100 * events[event]:
        said = f"still open, at {page.text(ratio)}. A ratio so near 1 would take over 100 times the events to show."
    else:
        rough = int(float(f"{more[event]:.2g}"))
        said = f"still open, at {page.text(ratio)}. Roughly **{count(rough)} more events** would settle a ratio of that size. They count only while both lineages circulate."
        label = f"Further events needed: {words(event)}"
        page.record(f"{event}.more_events", label, rough)
    page.say(f"**{words(event)}:** {said}")

# %% [markdown]
# ## Limits
#
# - Many past infections were never tested for, so some reinfections pass as first infections. That still
#   flatters a variant that escapes immunity. A status also ignores how long ago the last dose was.
# - An admission soon after a test need not be because of it. Admissions for other reasons pull a ratio towards 1.
# - The variant is taken to be its marker, and only tests with a known status count. The corrections for
#   {ref}`missing results <ipw>` and {ref}`false markers <misclassification>` are made for death alone.
# - The past weeks use today's records, with their later corrections.
