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
results, left_out = page.book_results()
published = data.published("estimates") if study.is_alpha else None
found = report.verdicts(results, study, published, left_out)
name, text = study.variant_name, report.intervals(found)
evidence = report.evidence(results, published)


def listed(rows):
    *others, last = rows["label"].str.lower().str.removesuffix(" after a positive test")
    return f"{', '.join(others)} and {last}" if others else last


def by_area(outcome):
    stem, known = (
        f"population.split.{report.RATIO_OF.get(outcome)}",
        report.intervals(evidence),
    )
    timed, untimed = known.get(f"{stem}.with_weeks"), known.get(f"{stem}.without_weeks")
    if timed and untimed:
        return f"{timed} with week effects, {untimed} without"
    if timed:
        return f"{timed} with week effects"
    return f"{untimed} without week effects" if untimed else ""


def remedy(row):
    more = results["estimate"].get(f"{row['basis'].rpartition('.')[0]}.more_events")
    if more:
        return f"Roughly {page.hide.count(more)} more events, if the ratio is as estimated."
    return "Many more events, or pooling with other sites."


answers = []
for (design, said), rows in found.groupby(["design", "verdict"], sort=False):
    if said != "unsettled" and design == "people":
        answers.insert(0, f"With {name}, the risk is **{said}** for {listed(rows)}.")
    elif said != "unsettled":
        doubts = len({doubt for doubts in rows["doubts"] for doubt in doubts})
        weak = f"That is weak evidence, with {doubts or 'no'} measured reason{'' if doubts == 1 else 's'} to doubt it."
        answers += [
            f"Counts by area point to a **{said}** risk of {listed(rows)}.",
            weak,
        ]
if len(unsettled := found[found["verdict"] == "unsettled"]):
    answers += [
        f"**The data cannot say** how {name} changes the risk of {listed(unsettled)}."
    ]
if found.empty:
    why = "It holds no comparison of variants that rests on enough real data."
    answers = ["**This build cannot say.**", why, "See below for what it left out."]
page.say(*answers)

later = data.published("later_records")
later = later[(later["variant"] == name) & (not study.own_files)].set_index("outcome")
for design, rows in found.groupby("design", sort=False):
    each = list(rows["doubts"])
    shared = [d for d in each[0] if len(each) > 1 and all(d in own for own in each)]
    last = {"Doubts": shared}
    if design == "areas":
        last["Limit"] = [
            "What arrives with the variant, like immunity or full hospitals, passes for severity."
        ]
    if design == "people":
        last["To confirm"] = [
            "Dates of infection, any confounder named here, and another site's estimate."
        ]
    else:
        last["To settle"] = [
            "More tests linked to their outcomes, with each person's variant, age and vaccination."
        ]
    for outcome, row in rows.iterrows():
        areas, notes = by_area(outcome), {}
        estimate = f"By area, {areas}." if design == "areas" else "No estimate."
        if design == "people":
            whose = "published" if row["source"] == "published" else "your"
            estimate = f"**{text[outcome]}**, from {whose} individual records."
        elif outcome in later.index:
            known = f"**{report.intervals(later)[outcome]}**, in {later.at[outcome, 'study']}"
            notes["Later"] = [f"Individual records gave {known}."]
        notes["Doubts"] = [doubt for doubt in row["doubts"] if doubt not in shared]
        if design == "people" and areas:
            notes["Areas"] = [f"{areas}. They do not decide."]
        if design == "people" and row["verdict"] == "unsettled":
            notes["To settle"] = [remedy(row)]
        if len(rows) == 1:  # its design's notes need no card of their own
            notes |= {k: lines for k, lines in last.items() if k not in notes}
        page.card(f"{row['label']}.", row["verdict"], estimate, notes)
    if len(rows) > 1 and any(last.values()):
        whose = {"people": "from records", "areas": "by area"}.get(
            design, "that is lacking"
        )
        page.card(f"For every estimate {whose}.", "", "", last)
if len(found):
    page.note(
        "A ratio above 1 is more severe than other lineages, among people who test positive. It is **similar** if its 95% interval lies within 0.8 to 1.25. All of this is observational, so trust the direction more than the size.",
        "small",
    )
for limit in study.limits:
    page.note(limit, "small")

# %% [markdown]
# ## The estimates
#
# The {term}`verdict` follows a rule. Individual records decide where there are any. Otherwise counts by area do,
# but only if {ref}`their models with and without week effects <split>` give the same word.

# %% tags=["remove-input"]
drawn = evidence[~evidence["label"].str.contains("convolution|fixed lag")]
caption = f"The severity of {name}, with 95% intervals. Nothing here is simulated."
axis = "Ratio to other lineages (above 1 is more severe)"
page.forest(drawn, caption, ["outcome", "label"], axis, hue="source")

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
# 2. **Areas.** {ref}`Deaths and admissions per case <population>` as the variant spread {cite:p}`abbott2021`,
#    and {ref}`whether that survives allowing for time <split>`.
# 3. **Hospitals.** {ref}`Death and discharge after admission <hospital>`, by month and by variant {cite:p}`kirwan2022`.
#
# {ref}`Three designs side by side <triangulation>` weighs them against each other. Every chapter is a
# notebook. Its statistics are on show, and "Show the code" opens the part that draws them. To repeat the
# analysis on your own files, and change it, run `severity init DIR --chapters`.
