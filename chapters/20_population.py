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
#     - surveillance
#     seconds: 2
# ---

# %% [markdown]
# (population)=
# # Severity ratios by area
#
# Did deaths and admissions per case rise in each area as the variant took over there? This design, from
# {cite:t}`abbott2021`, needs only counts, so it can be run within days and covers everyone, including
# people first tested in hospital. Its price is that it compares weeks and places, not people: whatever
# else changed as the variant spread is put down to the variant.
#
# It follows three ratios, each a *secondary* count over the *primary* count that it arose from: deaths
# per case ({term}`CFR`), admissions per case ({term}`CHR`) and deaths per admission ({term}`HFR`).
#
# Today's deaths come from earlier cases, so dividing one by the other on the same day misleads. While cases
# are rising the ratio looks too low, and while they are falling it looks too high. The paper allows for that
# delay in two ways, {ref}`a fixed lag <fixed_lag>` and {ref}`a convolution <convolution>`. Neither has a term
# for time, so where counts decide the {term}`verdict` it rests on {ref}`a third model <split>`, which does.
# This chapter fits nothing. It shows the counts that all three share, and what to look for in them before
# trusting any model.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("population", study)

# %% [markdown]
# ## The counts
#
# Each row holds one area's cases and outcomes on one date, and how many of its tests did and did not show the
# variant's {term}`marker`. Nothing links a death to the case that it came from. We keep the dates in the study's
# window, which should begin while the variant is still rare, so that each area has a time without it to be
# compared with.

# %%
areas = data.load(study, "surveillance")
window = study.population_start, study.population_end
rows = data.within(areas.rows, *window)

# %% tags=["hide-input"]
page.reads(areas)
first, last = rows["date"].agg(["min", "max"])
dates = f"The counts run from {report.day(first)} to {report.day(last)}."
places = f"Areas: {rows['area'].nunique()}. Regions: {rows['region'].nunique()}."
page.say(dates, places)

# %% [markdown]
# Single areas are too many to draw, so the figure adds them up by region. On its log scale a constant ratio is
# a constant gap between two lines. The outcomes should look like the cases, lower down and some days later.
# If the gap closes as the variant spreads, more of the cases are ending badly.
#
# Look also for what an epidemic would not do. A weekly ripple comes from the days on which people test. A lone
# spike is usually a backlog, and a fall in the last few days usually means that reports are still to come. A
# sudden step in cases alone suggests a change in testing, which would move both ratios to cases.

# %%
totals = rows.groupby(["region", "date"], observed=True).sum(numeric_only=True)

chart = page.chart("Date", "Count", scale="log", columns=4)
for name, count in totals.filter(["cases", "admissions", "deaths"]).items():
    above_zero = models.counted(count.where(count > 0))
    chart.add(above_zero, "date", panel="region", label=name.title())
page.figure(chart, "Counts by region, on a log scale. Dates with none are not drawn.")

# %% [markdown]
# ## When did the variant take over?
#
# The variant's share $f$ is its part of the tests whose status is known. A single day has too few of those in a
# small area, so the share is worked out by week, from Monday to Sunday. Using it for all cases assumes that the
# tests with a status are typical of the rest.


# %%
def weekly_share(*places):
    week = pd.Grouper(key="date", freq="W")
    typed = rows.groupby([*places, week], observed=True)[["variant", "other"]].sum()
    return models.shares(typed["variant"], typed["variant"] + typed["other"])


by_region = page.hide.shown(weekly_share("region"))
passed_half = by_region.query("estimate > 0.5").groupby("region", observed=True)["date"]
takeover = passed_half.min()

# %% [markdown]
# Everything that the models learn about the variant comes from these curves. Each panel sets one region beside
# the whole, in grey. A region whose curve lies to the left of the grey one met the variant early, and one to the
# right met it late. That variety is what the design needs: if the variant is more severe, the early regions'
# ratios should rise first. If every curve lies on the grey one, the variant's arrival cannot be told apart from
# the date, and a hard winter would look the same as a worse virus.

# %% tags=["hide-input"]
if takeover.empty:
    page.say("No region has a week on show in which its share is over a half.")
else:
    earliest, latest = map(report.day, takeover.agg(["min", "max"]))
    regions = f"{len(takeover)} of {rows['region'].nunique()}"
    page.say(
        f"Its share first passed a half in the week ending **{earliest}**.",
        f"Regions that have passed it: {regions}.",
        f"The last did so in the week ending {latest}." if latest != earliest else "",
    )

# %%
each_region = weekly_share("region").reset_index()
whole = each_region[["region", "date"]].join(weekly_share(), on="date")

layout = {"scale": "percent", "columns": 4}
shares = page.chart("Week ending", "Share of tests with a status", **layout)
shares.add(whole, "date", "dashed", panel="region", label="All regions")
shares.add(each_region, "date", panel="region", label=page.variant)
page.figure(shares, f"The weekly share of {study.variant_name} in each region.")

# %% [markdown]
# ## Untidy series
#
# The paper's models need a count for every day, and give each day the share of its week. They are fitted at two
# levels: regions have steadier counts, and areas have more variety in when the variant arrived. Counts that come
# only once a week cannot serve them, though {ref}`the split model <split>` can still use those.

# %%
daily, unusable = {}, {}
with page.optional("Each of the paper's models"):
    daily, unusable = data.ratio_series(areas, *window)
page.failures(unusable)

# %% [markdown]
# Real series skip days, start late and carry corrections. Each fault has a rule, and the table counts how
# often it applied at the finest level. A few of each are to be expected. A large number means that the models
# see less than the file seems to hold, and is worth tracing to its source, above all if the gaps fall in the
# weeks of the takeover. What could be read in two ways, such as running totals or two different rows for one
# area and date, stops the build with a message that names the rows.

# %%
finest = {ratio: data.convolution_series(each) for (_, ratio), each in daily.items()}
applied = {ratio: areas.excluded | each.amended for ratio, each in finest.items()}
rules = pd.DataFrame(applied).map(page.hide.count).rename_axis("Rule")
page.table(rules, "How often each rule applied.")
if not finest:
    page.changes(areas.excluded, areas.amended)

# %% [markdown]
# ## Limits
#
# These hold for both of the paper's models. {ref}`Week effects <split>` remove only what changes everywhere
# at once.
#
# - They measure associations between places and weeks. The age of cases, testing, vaccination and the
#   season all change with time, and none is in either model. Cases that grow older would make the variant look
#   worse, and the spread of vaccines would make it look milder.
# - Admissions and deaths are not linked to the cases they are divided by. Someone may be tested in one area and
#   admitted in another, or die without ever having been counted as a case.
# - If fewer mild cases are tested as the variant spreads, every ratio to cases rises with no change in
#   the disease.
