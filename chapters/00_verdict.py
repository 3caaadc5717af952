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
#     summary: true
# ---

# %% [markdown]
# (verdict)=
# # Is the new variant more severe?

# %% tags=["remove-input"]
import pandas as pd
from helpers import data, report

study = data.load_study()
page = report.Page("verdict", study)
results, _ = page.book_results()
published = data.published("estimates") if study.is_alpha else None
found = report.evidence(results, published)
name, text = study.variant_name, report.intervals(found)
ANSWERS = {
    "higher": "The evidence points to yes.",
    "lower": "The evidence points to a milder variant.",
    "not clearly different": "The evidence does not settle it.",
}

if found.empty:
    why = "It holds no comparison of variants that rests on enough real data."
    page.say("**This build cannot say.**", why, "See below for what it left out.")
else:
    outcome = found["outcome"].iloc[0]
    main = found.loc[found["outcome"] == outcome, report.INTERVAL]
    ways = sorted(set(map(report.direction, main.to_numpy())))
    answer = ANSWERS[ways[0]] if len(ways) == 1 else "The evidence is mixed."
    low, high = main["estimate"].agg(["min", "max"])
    size = f"in the one estimate below, {text.iloc[0]}."
    if len(main) > 1:
        size = f"in the {len(main)} estimates below, which run from {low:.2f} to {high:.2f} times that of other lineages."
    basis = "No estimate of that compares individual people."
    people = found[found["label"].str.startswith("People")].drop_duplicates("outcome")
    for id_, of in people["outcome"].items():
        if of == outcome:
            basis = f"The most direct, which compares individual people, is a hazard ratio of **{text[id_]}**."
        else:
            basis += f" For {of.lower()}, people give **{text[id_]}**."
    if found["label"].str.startswith("Areas").any():
        basis += " Comparisons of areas are open to more bias than their narrow intervals suggest."
    risk = f"With {name}, the risk of {outcome.lower()} was {' or '.join(ways)} {size}"
    caution = "All of this is observational, so trust the direction more than the size."
    page.say(f"**{answer}**", risk, basis, caution)
    caption = f"The severity of {name}, with 95% intervals. Nothing here is simulated."
    axis = "Ratio to other lineages (above 1 is more severe)"
    page.forest(found, caption, ["outcome", "label"], axis, hue="source")
    if not found["converged"].all():
        page.note("**Some of these fits did not converge.** Their chapter names them.")
for limit in study.limits:
    page.note(limit)

# %% [markdown]
# ## What this build used

# %% tags=["remove-input"]
KINDS = {"real": "real public data", "published": "published tables"}
KINDS |= {"user": "your data", "simulated": "simulated data"}
used = pd.DataFrame({"Data": ""}, pd.Index([], name="Chapter"))
for each in page.contents:
    kinds = " and ".join(map(KINDS.get, each.sources)).capitalize() or None
    reason = f"Left out: {each.left_out}".replace("`", "")
    used.loc[each.title] = reason if each.left_out else kinds
notes = [page.words.marking]
if (results["source"] == "simulated").any():
    notes += ["Simulated data test whether a method recovers a known truth."]
    notes += ["They are labelled wherever they appear, and are never evidence."]
if study.is_alpha:
    notes += ["This build has neither line list, so it quotes the hazard ratios above."]
    notes += ["The book's last part sets its own estimates beside the papers'."]
if (n := page.hide.threshold) > 1:
    notes += [f"Counts from 1 to {n - 1} are hidden, with the estimates they underlie."]
    notes += [f"Other counts are rounded to a multiple of {n}, so may not add up."]
page.say(*notes)
page.table(used, "The data behind each chapter.", [])

# %% [markdown]
# ## How to read this book
#
# It puts one question to three designs, whose weaknesses differ.
#
# 1. **People.** {ref}`Who died after a community test <descriptives>`, compared by
#    {ref}`a stratified Cox model <cox>` {cite:p}`davies2021`; and {ref}`who needed hospital care <outcomes>`.
# 2. **Areas.** {ref}`Deaths and admissions per case <population>` as the variant spread {cite:p}`abbott2021`.
# 3. **Hospitals.** {ref}`Death and discharge after admission <hospital>`, by month and by variant {cite:p}`kirwan2022`.
#
# {ref}`Three designs side by side <triangulation>` weighs them against each other. Every chapter is a
# notebook. Its statistics are on show, and "Show the code" opens the part that draws them. To repeat the
# analysis on your own files, and change it, run `severity init DIR --chapters`.
