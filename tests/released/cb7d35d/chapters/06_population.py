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
# Today's deaths come from earlier cases, so dividing one by the other on the same day misleads whenever
# the epidemic is growing or shrinking. The paper allows for that delay in two ways, {ref}`a fixed lag <fixed_lag>`
# and {ref}`a convolution <convolution>`. Neither has a term for time, so the verdict rests on
# {ref}`a third model <split>`, which does. This chapter shows the counts that they share.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("population", study)

# %% [markdown]
# ## The counts
#
# The paper's models need daily counts. Each day takes the variant's share $f$ in its week, Monday to Sunday.
# Regions are sums of their areas. Those models are fitted at both levels: regions have steadier
# counts, and areas have more variety in when the variant arrived.

# %%
areas = data.load(study, "surveillance")
window, daily, failed = (study.population_start, study.population_end), {}, {}
with page.optional("Each of the paper's models"):
    daily, failed = data.ratio_series(areas, *window)

# %% tags=["hide-input"]
page.reads(areas)
page.failures(failed)
rows = data.within(areas.rows, *window)
first, last = rows["date"].agg(["min", "max"])
dates = f"The counts run from {report.day(first)} to {report.day(last)}."
places = f"Areas: {rows['area'].nunique()}. Regions: {rows['region'].nunique()}."
page.say(dates, places)

totals = rows.groupby(["region", "date"], observed=True).sum(numeric_only=True)
chart = page.chart("Date", "Count", scale="log", columns=4)
for name, count in totals.filter(["cases", "admissions", "deaths"]).items():
    count = models.counted(count.where(count > 0))
    chart.add(count, "date", panel="region", label=name.title())
caption = "Counts by region. On this log scale a constant ratio is a constant gap between two lines. Dates with none are not drawn."
page.figure(chart, caption)

# %% [markdown]
# Everything that the models learn about the variant comes from the next figure. Where the lines rise in the
# same weeks, the variant's arrival cannot be told apart from the date.

# %% tags=["hide-input"]
weeks = rows.groupby(["region", pd.Grouper(key="date", freq="W")], observed=True)
weeks = weeks[["variant", "other"]].sum()
share = models.shares(weeks["variant"], weeks["variant"] + weeks["other"])
chart = page.chart("Week ending", "Share of tests with a status", scale="percent")
chart.add(share, "date", hue="region")
page.figure(chart, f"The weekly share of {study.variant_name}, by region.")

# %% [markdown]
# ## Untidy series
#
# Real series skip days, start late and carry corrections. Each fault has a rule, and the table counts how
# often it applied at the finest level. What could be read in two ways, such as running totals or two different
# rows for one area and date, stops the build with a message that names the rows.

# %% tags=["hide-input"]
finest = {ratio: data.convolution_series(each) for (_, ratio), each in daily.items()}
rules = pd.DataFrame({k: areas.excluded | each.amended for k, each in finest.items()})
page.table(rules.map(page.hide.count).rename_axis("Rule"), "How often each applied.")
if not finest:
    page.changes(areas.excluded, areas.amended)

# %% [markdown]
# ## Limits
#
# These hold for both of the paper's models. {ref}`Week effects <split>` remove only what changes everywhere at once.
#
# - They measure associations between places and weeks. The age of cases, testing, vaccination and the
#   season all change with time, and none is in either model.
# - Admissions and deaths are not linked to the cases they are divided by.
# - If fewer mild cases are tested as the variant spreads, every ratio to cases rises with no change in
#   the disease.
