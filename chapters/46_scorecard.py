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
#     study: alpha
#     summary: true
# ---

# %% [markdown]
# (scorecard)=
# # Scorecard
#
# Which of the papers' estimates does this book reproduce? A reader who means to trust these methods on a new
# variant should first know whether they give the known answers on the old one. This page sets each published
# estimate beside ours, and scores it by a fixed rule. It is generated from the results of the build, so a
# change that broke a model would show here.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, report
from helpers.results.files import as_records

study = data.load_study()
page = report.Page("scorecard", study)
page.require_built_in()
page.words.update(label="Estimate", cause="Possible cause")

# %% tags=["remove-input"]
risks = data.published("davies_absolute_risk")
who = risks["sex"] + " " + risks["age_group"]
how = risks["model"].map({"sgtf_complete": "complete cases", "pvoc_ipw": "p_VOC"})
risks["id"] = "cox.published.risk." + risks["model"] + "." + who.map(report.slug)
risks["label"] = "28-day risk, " + who + ", " + how
risks[report.INTERVAL] = risks[[f"{name}_percent" for name in report.INTERVAL]] / 100

# %% [markdown]
# ## The rule
#
# The published side holds the three papers' model estimates, and the absolute risks of {cite:t}`davies2021`.
# Each is filed under the id of the result that answers the same question, so the two sides are joined on
# that. A published estimate with no partner keeps its row.

# %%
results, _ = page.book_results()
paper = pd.concat([data.published("estimates"), risks], join="inner").set_index("id")
both = paper.join(results, rsuffix="_ours")

# %% [markdown]
# An exact match is too much to ask. The papers round their figures, a sampler's answer varies a little from
# run to run, and some inputs had to be rebuilt. So two estimates *agree* if ours lies inside the published
# interval. Where none was published, the published value must lie inside ours. Where neither has an interval,
# as with a lag in whole days, they must be equal.
#
# Those tests are not equally hard. A wide published interval is easy to land in. Our own interval can be very
# narrow, when it rests on a great many tests, and then a gap of no practical weight will fail.

# %%
inside_theirs = both["estimate_ours"].between(both["lower"], both["upper"])
inside_ours = both["estimate"].between(both["lower_ours"], both["upper_ours"])
equal = both["estimate"] == both["estimate_ours"]
agrees = inside_theirs.where(both["lower"].notna(), inside_ours | equal)

# %% [markdown]
# What agreement is worth depends on where our number came from. Each estimate takes the first of these scores
# that fits it.
#
# - **Not in this build:** its chapter was not run, or lacked its files.
# - **Only validated on simulated data:** this build lacks the real records. Our number shows the method at
#   work on a known truth, and its likeness to the published one means nothing.
# - **Differs:** it comes from real data or published inputs, and does not agree.
# - **Recomputed from published inputs:** the paper's own arithmetic, repeated from its tables. That checks
#   our reading of the method, and not the data.
# - **Reproduced on real data:** our own fit to real data agrees. This is the only score that confirms a
#   published figure.

# %%
rules = {
    "Not in this build": both["source"].isna(),
    "Only validated on simulated data": both["source"] == "simulated",
    "Differs": ~agrees,
    "Recomputed from published inputs": both["source"] == "published",
}
score = np.select(list(rules.values()), list(rules), "Reproduced on real data")
scored = both.assign(score=score, paper=both["table"].str.split(",").str[0])

# %% [markdown]
# ## How many are reproduced?
#
# Read the table by paper, and do not take the counts as marks out of a total. One paper's many versions of a
# single model give many rows, and another's one headline gives just one, though it may matter more than all
# of them.

# %%
counts = pd.crosstab(scored["score"], scored["paper"])
totals = scored["score"].value_counts()
tally = [f"{name}: **{total}**." for name, total in totals.items()]

page.say(f"There are {len(scored)} published estimates.", *tally)
sources = ["published", *scored["source"].dropna()]
page.table(counts, "The number of published estimates with each score.", sources)

# %% [markdown]
# ## What differs?
#
# The estimates are of many kinds, so each is printed on its own scale. Risks and shares are percentages, and
# an additive effect is in percentage points. A midpoint is the day on which Alpha reached half of a region's
# cases, counted from 1 September 2020. A growth rate is the daily rise in the log odds of being Alpha. Ratios
# and test statistics have no unit.

# %% tags=["hide-input"]
UNITS = {"percent": (100, "%"), "days": (1, " days")}
OWN_UNITS = {
    "Growth rate": (1, " a day"),
    "Lag in days": (1, " days"),
    "additive": (100, " points"),
}


def unit_of(label, scale):
    own = [unit for words, unit in OWN_UNITS.items() if words in label]
    return own[0] if own else UNITS.get(scale, (1, ""))


# %% [markdown]
# Rounding can hide the very gap that a row is there to show. So our figure has at least three significant
# digits, and as many decimals as the published one. Where the two differ, it gets more until the published
# value can be told from our estimate and from both its limits.


# %% tags=["hide-input"]
def decimals_in(values):
    digits = (np.format_float_positional(value, 10, trim="-") for value in values)
    return max(len(each.partition(".")[2]) for each in digits)


def decimals_for(ours, theirs, differs):
    if len(ours) == 1 and ours[0].is_integer():
        return 0  # a whole number, such as a lag
    three_digits = 2 - int(np.floor(np.log10(abs(ours[0]) or 1)))
    decimals = max(three_digits, decimals_in(theirs))
    while differs and decimals < 10 and np.isin(ours.round(decimals), theirs).any():
        decimals += 1
    return decimals


def written(values, decimals, unit):
    first, *limits = (f"{value:,.{decimals}f}".replace("-", "−") for value in values)
    limits = [limit + "%" * (unit == "%") for limit in limits]
    return first + unit + (f" ({' to '.join(limits)})" if limits else "")


def as_text(row):
    factor, unit = unit_of(row["label"], quoted[row.name].scale)
    theirs = (factor * row[report.INTERVAL].dropna().to_numpy(float)).round(10)
    ours = factor * row[[f"{n}_ours" for n in report.INTERVAL]].dropna().to_numpy(float)
    cells = {"Published": written(theirs, decimals_in(theirs), unit), "This book": None}
    if len(ours):
        decimals = decimals_for(ours, theirs, row["score"] == "Differs")
        cells["This book"] = written(ours, decimals, unit)
    return pd.Series(cells)


quoted = as_records(paper.assign(source="published")).results
printed = scored.join(scored.apply(as_text, axis=1))
printed["label"] = printed["label"].map(page.words.dated)
shown = ["label", "Published", "This book"]

# %% [markdown]
# The causes in the table are guesses. Testing them needs the daily counts that the authors had, which this
# book lacks. Judge each gap by what depends on it. A midpoint that is a day out changes little. The
# background of false markers matters more, since it decides how many of the earliest marked tests are counted
# as Alpha.

# %% tags=["hide-input"]
CAUSES = {
    "misclassification.": "Untested: the public counts run from 1 October to 17 January, a shorter window than the paper's.",
    "population.best_lag": "Untested: the rule is the paper's, but the daily table is rebuilt, and a small change would move so flat a peak.",
    "population.lag": "Untested: the input is the authors' own, which leaves the spline's basis or the sampler.",
    "population.": "Untested: the daily table is rebuilt from counts that were revised after the paper.",
    "cox.published": "Untested: the published inputs are rounded.",
    "": "No cause is suggested.",
}
differing = printed.query("score == 'Differs'")
causes = [
    next(why for start, why in CAUSES.items() if id_.startswith(start))
    for id_ in differing.index
]
page.say(f"**{len(differing)} of the {len(printed)}** published estimates differ.")
by_cause = differing.assign(cause=causes).set_index("cause")[shown]
caption = "The estimates that differ, under a possible cause. Midpoints are in days from 1 September 2020."
page.table(by_cause, caption, ["published", *differing["source"]], grouped=True)

# %% [markdown]
# ## Every estimate
#
# Each paper has a table, with its estimates under their scores. Under *only validated on simulated data*, the
# right-hand column is not an estimate of anything in England, and should not be quoted.
#
# The papers' descriptive tables, and the hospital paper's estimates by month and characteristic, are in
# `data/published/`. They calibrate the simulators, so comparing with them would prove nothing.

# %%
for name, rows in printed.groupby("paper", sort=False):
    cells = rows.sort_values("score", kind="stable").set_index("score")[shown]
    page.table(cells, f"{name}.", ["published", *rows["source"].dropna()], grouped=True)

# %% [markdown]
# ## Misprints in the papers
#
# Repeating a paper's arithmetic turns up its slips. They are listed so that a reader who checks our tables
# against the originals is not puzzled. None changes a conclusion. The tables in `data/published/` carry the
# corrected labels.
#
# **{cite:t}`davies2021`**
#
# - The time interaction has P = 0.009 in the text, and 0.0009 in Supplementary Note 1. Its χ² of 11
#   supports the second.
# - 17,642 of 57,750 deaths is 31%, not the 44% printed.
# - One sentence of the Methods gives the number of missing statuses, 1,098,729, as the number known.
# - Supplementary Table 2 holds 50,261 fewer tests than Extended Data Table 1. Its periods leave out
#   four days.
#
# **{cite:t}`kirwan2022`**
#
# - The age band "35-44" in Supplementary table 1 is 25-44.
# - The load bands 80-95% and 95-100% in Supplementary table 10 are 80-90% and 90-100% elsewhere.

# %%
stays = data.published("kirwan_monthly").query("measure != 'hfr'")
outside = ~stays["estimate"].between(stays["lower"], stays["upper"])
page.say(
    f"In its tables 3 to 8, {outside.sum()} of the {len(stays):,} median stays",
    "lie outside their own printed interval.",
)
