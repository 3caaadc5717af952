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

# %% [markdown] tags=["summary"]
# (verdict)=
# # Is the new variant more severe?

# %% tags=["remove-input"]
import pandas as pd
from helpers import data, report

study = data.load_study()
page = report.Page("verdict", study)
results, left_out = page.book_results()
found = report.evidence(
    results, data.published("estimates") if study.is_alpha else None
)
name, text = study.variant_name, report.intervals(found)

if found.empty:
    page.say(
        "**This build cannot say.** It holds no comparison of variants on real data: see below for what it used and what it left out."
    )
else:
    outcome = found["outcome"].iloc[0]
    main = found[found["outcome"] == outcome]
    ways = {report.direction(row) for row in main[report.INTERVAL].to_numpy()}
    subject = outcome[0].lower() + outcome[1:]
    if ways == {"higher"}:
        answer = f"**The evidence points to yes.** With {name}, the risk of {subject} was higher"
    elif ways == {"lower"}:
        answer = f"**The evidence points to a milder variant.** With {name}, the risk of {subject} was lower"
    elif len(ways) == 1:
        answer = f"**The evidence does not settle it.** With {name}, the risk of {subject} was not clearly different"
    else:
        answer = f"**The evidence is mixed.** With {name}, the risk of {subject} was {' or '.join(sorted(ways))}, depending on the model,"
    page.say(
        answer
        + (
            f" in the {len(main)} estimates below, which run from {main['estimate'].min():.2f} to {main['estimate'].max():.2f} times that of other lineages."
            if len(main) > 1
            else f" in the one estimate below, {text.iloc[0]}."
        ),
        f"The most direct, which compares people tested in the same place on the same day, is a hazard ratio of **{text['cox.sgtf']}**."
        if "cox.sgtf" in found.index
        else "No estimate here compares individual people.",
        "Comparisons of areas are open to more bias than their narrow intervals suggest."
        * any(label.startswith("Areas") for label in found["label"]),
        "All of this is observational, so trust the direction more than the size.",
    )
    origin = found["source"].map(
        {
            "published": "From published figures",
            "real": "Fitted here to public data",
            "user": "Fitted to your data",
        }
    )
    page.figure(
        report.forest(
            found.assign(origin=origin),
            "label",
            "Ratio to other lineages (above 1 is more severe)",
            group="outcome",
            hue="origin",
        ),
        f"The severity of {name}, with 95% intervals. Nothing here is simulated.",
        list(found["source"]),
    )
    if (
        results.loc[results.index.intersection(found.index), "label"]
        .str.contains("not converged")
        .any()
    ):
        page.note("**Some of these fits did not converge.** Their chapter names them.")
for limit in study.limits:
    page.note(limit)

# %% [markdown]
# ## What this build used

# %% tags=["remove-input"]
CHAPTERS = {
    "descriptives": "Who was tested, and who died",
    "cox": "The hazard of death",
    "ipw": "Weighting for missing results",
    "misclassification": "When the marker is not the variant",
    "sensitivity": "Does the answer depend on our choices?",
    "population": "Severity ratios by area",
    "hospital": "Death and discharge in hospital",
}
WORDS = {
    "real": "real public data",
    "published": "published tables",
    "user": "your data",
    "simulated": "simulated data",
}
used = (
    results.groupby(results.index.str.split(".").str[0])["source"].unique()
    if len(results)
    else {}
)
cells = {
    title: " and ".join(WORDS[source] for source in sorted(used[chapter])).capitalize()
    if chapter in used
    else f"Left out: {left_out.get(chapter, 'it has no estimates to show')}".replace(
        "`", ""
    )
    for chapter, title in CHAPTERS.items()
}
page.table(
    pd.Series(cells, name="Data").rename_axis("Chapter").to_frame(),
    "The data behind each chapter.",
    [],
)
if (results["source"] == "simulated").any():
    page.say(
        "Simulated data test whether a method recovers a known truth. They are labelled wherever they appear, and are never evidence about a variant."
    )
if page.hide.threshold > 1:
    page.say(
        f"Counts from 1 to {page.hide.threshold - 1}, and what would reveal them, are hidden."
    )

# %% [markdown]
# ## How to read this book
#
# It puts one question to three designs, whose weaknesses differ.
#
# 1. **People.** {ref}`Who died after a community test <descriptives>`, compared by
#    {ref}`a stratified Cox model <cox>` {cite:p}`davies2021`.
# 2. **Areas.** {ref}`Deaths and admissions per case <population>` as the variant spread {cite:p}`abbott2021`.
# 3. **Hospitals.** {ref}`Death and discharge after admission <hospital>`, month by month {cite:p}`kirwan2022`.
#
# {ref}`Three designs side by side <triangulation>` weighs them against each other. Every chapter is a
# notebook: open "Show the code" to see how a figure was made, or run `severity init` to repeat the
# analysis on your own files.

# %% [markdown] tags=["alpha"]
# This build has neither paper's line list, so those chapters run on simulated data,
# and the figure above quotes the published hazard ratios. {ref}`The scorecard <scorecard>` sets each
# published estimate beside this book's, and {ref}`the calibration <calibration>` tests the intervals.
