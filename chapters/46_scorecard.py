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
# Which of the papers' estimates does this book reproduce? This page is generated from the result
# files, by these rules.
#
# - **Reproduced on real data:** our estimate lies inside the published interval. Where none was
#   published, the published value lies inside ours.
# - **Recomputed from published inputs:** the paper's own arithmetic, repeated from its tables.
# - **Differs:** it comes from real data, and fails that test.
# - **Only validated on simulated data:** this build lacks the real records. Our number shows the method
#   at work on a known truth, and its likeness to the published one means nothing.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, report

study = data.load_study()
page = report.Page("scorecard", study)
page.require_built_in()
results, _ = page.book_results()

risks = data.published("davies_absolute_risk")
who = risks["sex"] + " " + risks["age_group"]
risks = risks.assign(
    **{name: risks[f"{name}_percent"] / 100 for name in report.INTERVAL}
)
risks["id"] = "cox.published.risk." + risks["model"] + "." + who.map(report.slug)
risks["label"] = (
    "28-day risk, "
    + who
    + risks["model"].map({"sgtf_complete": ", complete cases", "pvoc_ipw": ", p_VOC"})
)
paper = pd.concat([data.published("estimates"), risks], join="inner").set_index("id")

# %%
both = paper.join(results, rsuffix="_ours")
inside = both["estimate_ours"].between(both["lower"], both["upper"])
within_ours = both["estimate"].between(both["lower_ours"], both["upper_ours"])
equal = both["estimate"] == both["estimate_ours"]
rules = {
    "Not in this build": both["source"].isna(),
    "Only validated on simulated data": both["source"] == "simulated",
    "Differs": ~(inside | (both["lower"].isna() & (within_ours | equal))),
    "Recomputed from published inputs": both["source"] == "published",
}
both["verdict"] = np.select([*rules.values()], [*rules], "Reproduced on real data")

# %% tags=["hide-input"]
both["paper"] = both["table"].str.split(",").str[0]
sources = ["published", *both["source"].dropna()]
page.table(
    pd.crosstab(both["verdict"], both["paper"]),
    "The number of published estimates with each verdict.",
    sources,
)

# %% [markdown]
# ## What differs
#
# The causes are guesses. Testing them needs the daily counts that the authors had, which this book lacks.

# %% tags=["hide-input"]
CAUSES = {
    "misclassification.": "Untested: the public counts run from 1 October to 17 January, a shorter window than the paper's.",
    "population.best_lag": "Untested: the rule is the paper's, but the daily table is rebuilt, and a small change would move so flat a peak.",
    "population.lag": "Untested: the input is the authors' own, which leaves the spline's basis or the sampler.",
    "population.": "Untested: the daily table is rebuilt from counts that were revised after the paper.",
    "cox.published": "Untested: the published inputs are rounded.",
}


def figures(estimate, lower, upper):
    limits = "" if np.isnan(lower) else f" ({lower:.3g} to {upper:.3g})"
    return None if np.isnan(estimate) else f"{estimate:.3g}{limits}"


for heading, suffix in {"Published": "", "This book": "_ours"}.items():
    values = both[[name + suffix for name in report.INTERVAL]].to_numpy()
    both[heading] = [figures(*row) for row in values]
page.words.update(label="Estimate", cause="Possible cause")
shown, differs = ["label", "Published", "This book"], both[both["verdict"] == "Differs"]
causes = [
    next(why for start, why in CAUSES.items() if id_.startswith(start))
    for id_ in differs.index
]
page.say(f"{len(differs)} of the {len(both)} published estimates differ.")
cells = differs.assign(cause=causes).set_index("cause")[shown]
page.table(
    cells,
    "The estimates that differ, under a possible cause.",
    ["published", *differs["source"]],
    grouped=True,
)

# %% [markdown]
# ## Every estimate
#
# The papers' descriptive tables, and the hospital paper's estimates by month and characteristic, are
# in `data/published/`. They calibrate the simulators, so comparing with them would prove nothing.

# %% tags=["hide-input"]
for name, rows in both.groupby("paper", sort=False):
    cells = rows.sort_values("verdict", kind="stable").set_index("verdict")[shown]
    page.table(cells, f"{name}.", ["published", *rows["source"].dropna()], grouped=True)

# %% [markdown]
# ## Misprints in the papers
#
# None changes a conclusion. The tables in `data/published/` carry the corrected labels.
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

# %% tags=["hide-input"]
stays = data.published("kirwan_monthly").query("measure != 'hfr'")
outside = ~stays["estimate"].between(stays["lower"], stays["upper"])
page.say(
    f"In its tables 3 to 8, {outside.sum()} of the {len(stays):,} median stays lie outside their own printed interval."
)
