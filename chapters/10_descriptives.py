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
#     seconds: 15
# ---

# %% [markdown]
# (descriptives)=
# # Who was tested, and what became of them
#
# Did people who tested positive with the variant fare worse than others? Before any model, it
# pays to look at who is in the data and to compare the groups crudely. If a crude comparison and an
# adjusted one disagree, the tables here usually show why. The cohort follows {cite:t}`davies2021`, and
# needs a line list of positive community tests, linked to their outcomes.
#
# This chapter and the next four follow one outcome, which they call *the event*. It is death, as in the paper, unless
# the study's `main_outcome` names another or the file has no deaths. We count the people, and then their events.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay

study = data.load_study()
page = report.Page("descriptives", study)

# %% [markdown]
# ## The cohort
#
# A variant's share changes fast, so the date of a test says a good deal about its lineage. To see that in
# a table, we cut the test dates into five periods of equal length. Any days left over go to the last.


# %%
def periods(dates):
    first, last = page.hide.span(dates)
    length = pd.Timedelta(days=max(((last - first).days + 1) // 5, 1))
    labels = [f"From {first + number * length:%d %b %Y}" for number in range(5)]
    period = ((dates - first) // length).clip(upper=4)
    return pd.Categorical.from_codes(period, labels, ordered=True)


# %% [markdown]
# A person counts once for each infection, from its first positive test. Their other tests can bring a status or an
# outcome, and one that comes 90 days after the last is a {term}`reinfection`. The paper instead drops everyone who
# was tested twice, and so does a study that sets `repeat_tests: exclude`. That loses events, as the badly ill are
# tested most. A test is also excluded if it has no date, or if the event precedes it. Only a study that sets
# `design: paper` also follows the paper in leaving out infants, other testing pillars, and anyone of unknown age, sex or area.
#
# Follow-up runs to the last day of the tests, unless the study sets a cut-off; by the paper's design it stops ten days
# before the last death. Events are registered late, so the last days look safer than they were, which flatters a growing
# variant in the crude tables here. An event on the day of the test counts as half a day.

# %%
tests = data.load(study, "community")
outcome = data.main_outcome(study, tests.rows)
rules = study.rules_for(outcome)
if f"{outcome}_flag" in tests.rows:
    raise CannotSay(f"the tests say whether there was {outcome}, but not when")

# %% [markdown] tags=["if-marker"]
# Each test has one of three statuses: it has the variant's {term}`marker`, it lacks it, or its result is missing. Where
# the file gives no status, the {term}`Ct values <Ct value>` supply one, provided that the two genes beside the S gene
# amplified early.

# %% [markdown] tags=["if-lineage"]
# A test's status is the variant, its reference, or missing. One that was typed as some third lineage is *neither*.
# It has no part in the comparison, but it is not missing, since we know what it was.


# %%
def followed(**changes):
    cohort = data.follow_up(tests, **rules | changes)
    rows, statuses = cohort.rows, [*study.groups, "Neither", "Missing"]
    neither = rows["is_typed"] & rows["variant"].isna()
    rows["status"] = (
        rows["status"].cat.set_categories(statuses).mask(neither, "Neither")
    )
    rows["period"] = periods(rows["date"])
    return cohort


cohort = followed()
rows = cohort.rows
known = rows[rows["variant"].notna()]

# %% tags=["hide-input"]
origin = "These tests were generated to match the paper's margins. Their vaccinations and reinfections are invented."
page.reads(tests, origin)
event, days = page.follows(outcome), rules["days"]
events = event.many.capitalize()
span = " to ".join(map(report.day, page.hide.span(rows["date"])))
opening = f"The event is **{event.one}**. The cohort runs from {span}, with up to {days} days of follow-up."
page.say(opening, page.words.marking)
page.flow(cohort.excluded, len(rows), "Tests")
page.changes(cohort.amended)
page.record("tests", "Tests in the cohort", len(rows))
page.record("deaths", f"{events} in the cohort", int(rows["event"].sum()))

# %% [markdown]
# ### Their characteristics
#
# A characteristic can {term}`confound <confounding>` the comparison only if it bears on the event, and if the
# variant's share also differs between its groups. We look at the paper's characteristics, and at immunity
# and any others that the study adds, unless they have too many groups for a table.

# %%
MOST_GROUPS = 20

usual = ["sex", "age_group", "residence", "ethnicity", "imd_group", "region", "period"]
added = data.main_model(study, rows).added_groups
short_enough = [column for column in added if rows[column].nunique() <= MOST_GROUPS]
factors = page.available(rows, *usual) + short_enough

# %% [markdown]
# In the first table, read down the share with a missing status. If it is far higher in some groups, the
# tests with a status are not a fair sample of the cohort, and {ref}`a later chapter <ipw>` weights for that.
# In the second, read down the variant's share. Expect it to differ most by region and by test date, since a
# variant starts somewhere and then spreads.

# %%
for who, part in {"All tests": rows, "Tests with a known status": known}.items():
    cells = report.cohort_table(part, factors, "status", page.hide)
    page.table(cells, f"{who}, with each row's percentages.", grouped=True)

# %% [markdown]
# The two lineages can be compared fairly only in the weeks when both were present, so look for where their
# lines overlap. Events are drawn at the week of the test, and not of the event. A fall at the right-hand end
# need not mean that anything has improved, as the latest tests have had the least time to end in one.

# %%
week = rows["date"].dt.to_period("W").dt.start_time.rename("Week of the test")
by_week = rows["event"].groupby([week, rows["status"]], observed=True)
totals = {
    "Tests": models.counted(by_week.size()),
    f"{events} within {days} days": models.counted(by_week.sum(), by_week.size()),
}
caption = f"Tests, and the {event.many} that followed. The end weeks may be incomplete."
layout = {"hue": "status", "panel": "what", "ylabel": "Count a week", "free": True}
page.trend(models.tabulate(totals, "what"), caption, "Week of the test", **layout)

# %% [markdown]
# ## Crude rates
#
# People tested late in the study were watched for less time, and they are the ones most likely to
# have a growing variant. The share with the event would therefore make it look too mild. A fairer crude measure is a
# rate: $D$ events over $T$ days of follow-up,
#
# $$\lambda = D / T,$$
#
# with an exact Poisson interval for $D$. A rate still treats all days as alike, though events are commoner
# on some days after a test than on others.
#
# Look at the row with no status as well. If its rate is far from both of the others, then whether a test
# gets a status is tied to the risk, perhaps because care homes use other laboratories.

# %%
rates = models.death_rates(rows, ["status"], per=10_000)
rates["label"] = f"{events} per 10,000 days"
page.estimates(rates, f"Crude rates of {event.one}, with 95% intervals.", ["status"])

# %% tags=["remove-input"]
ids = dict(zip(study.groups, ["other", "marker"], strict=True))
ids |= {"Missing": "missing", "Neither": "neither"}
page.record_each(rates.assign(id=rates.index.map(ids)), "rate.{id}")

# %% [markdown]
# The next two tables give the rate in every group. The first counts events within the study's window. The
# second follows the same people up to the cut-off, however long that is. Its rates are usually lower, as
# it adds many days on which people had recovered. It adds most to those tested earliest, whose mix of lineages
# was different, so it is the less fair comparison of the two.

# %%
uncapped = followed(days=None).rows

for when, part in {f"within {days} days": rows, "at any time": uncapped}.items():
    caption = f"{events} {when} / days of follow-up (the rate per 10,000 days)."
    cells = report.rate_table(part, factors, "status", page.hide)
    page.table(cells, caption, grouped=True)

# %% [markdown]
# Age governs the risk far more than any variant does, so the next figures compare like with
# like. Each panel is one group, split by age, and the dashed line is the rate at that age in
# everyone with a known status. The axis is logarithmic: a variant that multiplies the rate by the
# same amount everywhere sits the same distance above the reference in every panel. A gap that shows
# in the crude rates but vanishes here was the work of age, or of that tab's characteristic.

# %% tags=["hide-input"]
with page.optional("The comparison by age"):
    page.require(rows, "age_group")
    overall = models.death_rates(known, ["age_group"]).query("deaths > 0")
    overall = overall.drop(columns=["lower", "upper"])
    for factor in page.tabs(each for each in factors if each != "age_group"):
        by_age = models.death_rates(known, [factor, "age_group", "status"])
        drawn = page.hide.shown(by_age).query("estimate > 0")[factor].unique()
        if not len(drawn):
            page.note("No group has enough events of one age to draw.", "small")
            continue
        guide = models.tabulate(dict.fromkeys(drawn, overall), factor)
        seen = by_age.query("deaths > 0")
        seen = seen[seen.index.isin(drawn, level=factor)]
        chart = page.chart("Age", f"{events} per 10,000 days", scale="log", columns=4)
        chart.add(guide, "age_group", "dashed", panel=factor, label="Either status")
        chart.add(seen, "age_group", "points", hue="status", panel=factor)
        page.figure(chart, "Rates and 95% intervals, in the groups with enough events.")

# %% [markdown]
# ## Survival curves
#
# A rate hides when the events happened. If $d_j$ of the $n_j$ people still followed have one on day $t_j$,
# the Kaplan-Meier estimate of the share who have had it by day $t$ is
#
# $$F(t) = 1 - \prod_{t_j \le t} \left(1 - d_j / n_j\right).$$
#
# Someone whose follow-up ends early counts for as long as they were watched, and is then taken to fare like
# those who remain. For an event other than death, that includes those who died first, so the curve is a
# little too high where many did. The curves adjust for nothing. If one stays a steady multiple of the other, a single
# ratio can sum up the difference. If they cross, it cannot.

# %%
curves = models.kaplan_meier(known, ["status"])
caption = f"Cumulative {event.many}, with 95% bands."
page.trend(curves, caption, "time", "step", hue="status")

# %% [markdown]
# The curves by group follow the same people for 60 days. One that is still climbing when the study's window
# closes shows how many events that window misses. The right-hand end of the variant's curve rests on its
# earliest cases alone, who may be few.

# %%
longer = followed(days=60).rows.dropna(subset="variant")

caption = f"Cumulative {event.many} by group, with 95% bands, each on its own scale."
for factor in page.tabs(factors):
    by_group = models.kaplan_meier(longer, [factor, "status"])
    page.trend(by_group, caption, "time", "step", hue="status", panel=factor, free=True)

# %% [markdown]
# ## Viral load
#
# A lower Ct value means more virus on the swab, which is one way that a variant could do more harm.
# It can also mean only that its cases were tested earlier in their illness, as those of a growing lineage
# tend to be. So a curve that lies further left is a hint, and no more. We use the last weeks of the cohort,
# when a growing variant is commonest, and count the values in bins of one cycle.

# %%
RECENT = pd.Timedelta(days=45)


def ct_shares(gene):
    recent = known[known["date"] > rows["date"].max() - RECENT]
    detected = recent[gene].where(recent[gene] > 0)
    cycle = (detected // 1 + 0.5).rename("Ct value")
    counts = recent.groupby(["status", cycle], observed=True).size()
    total = counts.groupby("status", observed=True).transform("sum")
    return models.shares(counts, total)


# %% tags=["hide-input"]
with page.optional("The distribution of Ct values"):
    page.require(rows, "ct_orf1ab", "ct_n")
    loads = models.grid(ct_shares, gene={"ORF1ab gene": "ct_orf1ab", "N gene": "ct_n"})
    caption = f"Ct values of two genes, in the last {RECENT.days} days."
    layout = {"hue": "status", "panel": "gene", "ylabel": "Share of tests"}
    page.trend(loads, caption, "Ct value", **layout)

# %% [markdown]
# ## Limits
#
# - Crude comparisons mix the variant with where and when it spread, so this chapter gives no ratio.
#   {ref}`The Cox model <cox>` compares people far more closely.
# - People first tested in hospital, who can account for most severe cases, may not be in a community cohort.
# - A weak sample often has no status. That cuts off the right-hand end of the
#   curves of viral load.
