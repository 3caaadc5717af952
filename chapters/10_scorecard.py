# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown] tags=["summary", "alpha"]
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
results, _ = page.book_results()

risks = data.published("davies_absolute_risk")
who = risks["sex"] + " " + risks["age_group"]
table_1 = (
    risks[[f"{name}_percent" for name in report.INTERVAL]].set_axis(
        report.INTERVAL, axis=1
    )
    / 100
)
table_1 = table_1.assign(
    id="cox.published.risk." + risks["model"] + "." + who.map(report.slug),
    label="28-day risk, "
    + who
    + risks["model"].map({"sgtf_complete": ", SGTF", "pvoc_ipw": ", p_VOC"}),
    table=risks["table"],
)
paper = pd.concat([data.published("estimates"), table_1]).set_index("id")
both = paper.join(results, rsuffix="_ours")
agrees = both["estimate_ours"].between(both["lower"], both["upper"])
agrees |= both["lower"].isna() & (
    both["estimate"].between(both["lower_ours"], both["upper_ours"])
    | (both["estimate"] == both["estimate_ours"])
)
both["verdict"] = np.select(
    [
        both["source"].isna(),
        both["source"] == "simulated",
        ~agrees,
        both["source"] == "published",
    ],
    [
        "Not in this build",
        "Only validated on simulated data",
        "Differs",
        "Recomputed from published inputs",
    ],
    "Reproduced on real data",
)
both["paper"] = both["table"].str.split(",").str[0]
sources = ["published", *both["source"].dropna()]
page.table(
    pd.crosstab(both["verdict"], both["paper"]).rename_axis("Verdict"),
    "The number of published estimates with each verdict.",
    sources,
)

# %% [markdown]
# ## What differs, and why

# %% tags=["hide-input"]
CAUSES = {
    "misclassification.": "The public counts run from 1 October to 17 January, a shorter window than the paper's.",
    "population.best_lag": "The daily table is rebuilt and ends on 3 January, and the correlation changes little near its peak.",
    "population.lag": "The input is the authors' own, so the cause would lie in the spline's basis or the sampler.",
    "population.": "The daily table is rebuilt from counts that were revised after the paper.",
    "cox.published": "The published inputs are rounded.",
}


def figures(rows, suffix=""):
    values = rows[[name + suffix for name in report.INTERVAL]].to_numpy(float)
    return [
        "–"
        if np.isnan(x)
        else f"{x:.3g}" + (f" ({low:.3g} to {high:.3g})" * (not np.isnan(low)))
        for x, low, high in values
    ]


def beside(rows):
    return {
        "Estimate": rows["label"].to_numpy(),
        "Published": figures(rows),
        "This book": figures(rows, "_ours"),
    }


differs = both[both["verdict"] == "Differs"]
cause = [
    next(why for start, why in CAUSES.items() if id_.startswith(start))
    for id_ in differs.index
]
page.say(f"{len(differs)} of the {len(both)} published estimates differ.")
page.table(
    pd.DataFrame({"Likely cause": cause} | beside(differs)),
    "The estimates that differ, under their likely cause.",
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
    rows = rows.sort_values("verdict", kind="stable")
    page.table(
        pd.DataFrame({"Verdict": rows["verdict"].to_numpy()} | beside(rows)),
        f"{name}.",
        ["published", *rows["source"].dropna()],
        grouped=True,
    )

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
