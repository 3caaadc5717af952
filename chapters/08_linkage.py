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
#     - sequences
#     - stays
#     - deaths
#     - doses
#     - conditions
#     seconds: 4
# ---

# %% [markdown]
# (linkage)=
# # From extracts to a line list
#
# Nobody is handed one tidy list of cases. The laboratory has the tests, another has the sequences, and the hospitals
# and registers have the rest. Before any model is fitted, someone must decide which test starts an illness, which
# admission belongs to it and which doses came in time. Those choices can move the answer further than any choice of
# model, so they stand here, and not in a script that nobody sees.
#
# We first count what went in and what found no match. Then we take the rules one at a time.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("linkage", study)
page.words.update(days="Days from the test to the start of the stay")
DAY = pd.Timedelta(days=1)

# %% [markdown]
# ## What went in, and what came out
#
# The unit is the *episode*: one infection of one person. The first file makes the episodes, and each of the others
# adds columns to them. None of those can add or remove an episode, so someone who is in no register is taken to be
# alive, at home and unvaccinated. That is why a failed match is dangerous, as it looks just like good news.

# %%
linkage = data.linkage(study)

# %% tags=["remove-input"]
origin = "These extracts were made by taking a simulated line list apart."
page.reads(linkage, origin)
page.diagram(linkage.steps, "The rows of each file, and what became of them.")
page.changes(linkage.amended)
for step in linkage.steps:
    page.record(f"{step.file}.rows", f"Rows in the file: {step.file}", step.read)
    page.record(f"{step.file}.episodes", step.result, step.episodes)

# %% [markdown]
# Read the right-hand boxes first. A register covers people who never tested positive, so some of its rows will have no
# match. But every sequence comes from a test, so if the study has the tests, nearly all should find theirs. If very few
# rows match, or if two files write the same identifier in different ways, the build stops and says so. The
# left-hand boxes count episodes, so someone who was infected twice counts twice, even among those who died.
#
# The rest of this chapter writes out each rule in plain steps, for up to 20,000 of the people. The helper applies the
# same rules to millions, by quicker means, and at the end we check that the two agree.

# %% [markdown]
# ## Tests become episodes
#
# People who fall badly ill are swabbed again and again, on admission and on each ward. To count every test would count
# them several times over, and to drop everyone who was tested twice would lose most of the admissions. So an episode
# counts once, from its first positive test. A new one starts only after a long gap since the person's *last* test, and it
# is a {term}`reinfection`. If a study has no tests, each hospital stay that counts stands in for one.

# %%
tests = linkage.sample["tests"].sort_values(["id", "date"])
since_last = tests.groupby("id")["date"].diff()
starts_episode = since_last.isna() | (since_last >= linkage.episode_days * DAY)

episodes = tests.groupby(starts_episode.cumsum()).agg(
    id=("id", "first"), tested=("date", "first"), last_tested=("date", "last")
)
episodes["next_tested"] = episodes.groupby("id")["tested"].shift(-1)
EPISODE = ["id", "tested"]

page.say(f"The gap is **{linkage.episode_days} days** or more.")

# %% [markdown]
# ## The lineage
#
# A sequence is matched to its own specimen where both files name one. Failing that, it goes by the person, but only if that
# leaves no doubt: its date must fall near one episode or, with no date, the person must have just one episode and one
# lineage. A guess here could give last year's lineage to this year's illness.
#
# An episode then takes the first good sequence of *any* of its specimens, since the swab that is sequenced is often a
# later one. The admitted have more swabs, and so are typed more often. {ref}`The main analysis <cox>` allows for that.


# %%
def from_sequences(sequences):
    good = sequences.dropna(subset="lineage")
    in_order = good.sort_values("date", kind="stable")
    return {"lineage": in_order.groupby(EPISODE)["lineage"].first()}


# %% [markdown]
# ## Hospital stays
#
# A patient who moves between wards or hospitals has a row for each, so rows that touch or overlap have been joined into one
# stay. Otherwise a transfer would pass for a discharge, and then for a new admission. A stay *counts* if any of its rows
# has one of the study's `admission_diagnoses`, or always if the study names none.
#
# A stay belongs to an episode if it starts no earlier than a few days before the test, as many patients are first swabbed
# on the ward. The admission is the first such stay that counts.


# %%
def belongs(stays):
    start, grace = stays["admission_date"], linkage.days_before_test * DAY
    too_early = start < stays["tested"] - grace
    too_late = start >= stays["last_tested"] + linkage.episode_days * DAY
    is_the_next_episodes = start >= stays["next_tested"] - grace
    return ~(too_early | too_late | is_the_next_episodes)


# %% [markdown]
# Someone whose test fell within a stay that began on an earlier day was an *inpatient*. Unless that very stay is their
# admission, they could not be admitted, so they are left out of that outcome. They can still die, or need intensive care.


# %%
def from_stays(stays):
    stays = episodes.merge(stays, on="id")
    began_earlier = stays["admission_date"] < stays["tested"]
    stays["inpatient"] = began_earlier & (stays["last_day"] >= stays["tested"])
    admissions = stays[stays["counts"] & belongs(stays)]
    in_care = stays[stays["counts"] & (belongs(stays) | stays["inpatient"])]
    return {
        "admission_date": admissions.groupby(EPISODE)["admission_date"].min(),
        "icu_date": in_care.groupby(EPISODE)["icu_date"].min(),
        "inpatient": stays.groupby(EPISODE)["inpatient"].any().map({True: "Yes"}),
    }


# %% [markdown]
# The figure is a check on those choices. Stays that the infection caused should bunch in the days after the test. If
# those with another diagnosis bunch there as well, the list of diagnoses may be missing some that belong. If those that
# count run level for weeks, many of them are for something else.

# %% tags=["hide-input"]
if "stays" in linkage.sample:
    linked_by = data.Study(**data.simulate.EXTRACT_KEYS) if study.is_alpha else study
    codes = report.listed(linked_by.admission_diagnoses, "or")
    which = f"A stay counts if it has {codes}, or a subcode." if codes else ""
    before = report.days(linkage.days_before_test)
    page.say(f"An admission may start up to **{before}** before the test.", which)
    near = episodes.merge(linkage.sample["stays"], on="id")
    near["days"] = (near["admission_date"] - near["tested"]).dt.days
    near["stay"] = near["counts"].map({True: "Counts", False: "Another diagnosis"})
    by_day = near.query("-14 <= days <= 28").groupby(["stay", "days"]).size()
    caption = "When stays began, among the people worked through here."
    by_day = models.counted(by_day)
    page.trend(by_day, caption, "days", "points", hue="stay", ylabel="Stays")
else:
    page.say("This study links no stays to tests.")

# %% [markdown]
# ## Deaths, doses and conditions
#
# A person has one date of death, and each of their episodes is given it. Follow-up then decides whether it came soon
# enough to count. A dose counts only once it has had time to work. One given just before the test is ignored, since
# those who feel ill put off their vaccination, which would make a new dose look protective at once. Conditions have no
# dates, so the file should hold only those known before the infection.


# %%
def from_deaths(deaths):
    deaths = episodes.merge(deaths, on="id")
    return {"death_date": deaths.groupby(EPISODE)["death_date"].min()}


def from_doses(doses):
    doses = episodes.merge(doses, on="id")
    in_time = doses["dose_date"] <= doses["tested"] - linkage.dose_days * DAY
    dates = doses[in_time].groupby(EPISODE)["dose_date"]
    return {"doses": dates.nunique(), "last_dose_date": dates.max()}


def from_conditions(conditions):
    conditions = episodes.merge(conditions, on="id")
    return {"comorbidities": conditions.groupby(EPISODE)["condition"].nunique()}


page.say(f"A dose counts from **{linkage.dose_days} days** after it was given.")

# %% [markdown]
# ## Do the two agree?
#
# We now apply those rules to each file that the study has, and set the result beside the list that the other chapters
# use. This also shows what an edit to a rule above would change. To carry such an edit through the book, write the list
# with `severity link`, change it, and name that file in the study.

# %%
rules = {
    "sequences": from_sequences,
    "stays": from_stays,
    "deaths": from_deaths,
    "doses": from_doses,
    "conditions": from_conditions,
}
plainly = {}
for file, rule in rules.items():
    if file in linkage.sample:
        plainly |= rule(linkage.sample[file])

differences = linkage.differences(plainly)

# %% tags=["hide-input"]
people = page.hide.count(len(episodes))
if differences.any():
    page.note(f"**The two differ** for some of the {people} episodes tried.")
    cells = differences.map(page.hide.count).rename_axis("Column")
    page.table(cells.to_frame("Episodes that differ"), "Where the two differ.")
else:
    columns = report.listed([f"`{name}`" for name in differences.index])
    page.say(f"They **agree** on {columns}, in all {people} episodes tried.")
page.record("differences", "Values that differ by plain steps", int(differences.sum()))

# %% [markdown]
# ## Limits
#
# - Identifiers must be equal, apart from the way that they are written. Nobody is matched by name or date of birth, and a
#   mistyped identifier is a missed match. If misses are as common with either lineage, they lower the risks and leave the
#   ratio nearly as it was. If they are commoner among the badly ill in one place or period, they need not.
# - A register may be weeks behind. Follow-up stops short of the last tests, but a longer lag needs `follow_up_end`.
# - Diagnoses are often coded only at discharge, so the latest stays may not count yet.
# - A stay with no date of discharge is taken to go on for at most 90 days.
# - Where the study has no file of admissions, {ref}`the chapters on hospitals <hospital>` use each episode's stay, as it stood
#   on the last day for which deaths are complete. Until it is registered, a death in hospital looks like a discharge.
