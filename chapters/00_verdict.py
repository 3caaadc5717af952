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
from helpers import data, models, report

study = data.load_study()
page = report.Page("verdict", study)
published = data.published("estimates") if study.is_alpha else None
later = data.published("later_records").query("variant == @study.variant_name")
briefing = page.briefing(published, None if study.own_files else later)

# %% [markdown]
# ## The estimates behind it
#
# Each point in the figure is a {term}`ratio`: the {term}`rate` with the variant, divided by the rate with the
# {term}`lineages <lineage>` that it is compared with. A point on the line at 1 is no difference, and one to its right is more severe. The bar
# through it is its {term}`range`, which shows how far chance and bias could have moved it.
#
# An estimate from {term}`individual records` of people is a {term}`hazard ratio`, or an {term}`odds ratio` where the
# outcome is common. Without such records, a row comes from {term}`counts by area`, and its bar allows only for chance. There
# are then two, with and without {term}`week effects`, which allow for things that changed everywhere at once. When they lie on
# opposite sides of 1, the counts cannot tell the variant from the passing of time.

# %% tags=["remove-input"]
is_several = len(briefing.by_variant) > 1
ratios = {
    (page.words.key(found.outcome), found.variant + how, found.source): ratio
    for found in briefing.findings
    for how, ratio in found.ratios.items()
}
drawn = models.tabulate(ratios, "outcome", "label", "source")
axis = f"Ratio to {study.compared_with} (above 1 is more severe)"
page.forest(
    drawn,
    "The ratio behind each word, with its range.",
    ["outcome", "label"],
    axis,
    hue="source",
)
page.say("" if len(drawn) else "This build has no estimate to draw.")

# %% [markdown]
# ## How the words are chosen
#
# Nobody chooses them by eye. Each outcome's {term}`verdict` follows from a fixed rule, in four steps.
#
# 1. **The better evidence decides.** That is {ref}`individual records <cox>`, wherever there are any.
#    Only without them do {ref}`counts by area <split>` get a say, and then only if they give the same word with
#    and without week effects, and when fitted in other reasonable ways. Simulated data never decide a real
#    verdict.
# 2. **The ratio gets a range.** The question is asked every week, and each look gives chance another try. So
#    for individual records the range is a 99% interval, with an {term}`allowance` for each bias that may be left.
# 3. **That range gives the word.** The risk is *higher* or *lower* if the whole range is on that side of no difference.
#    It is *similar* if all of it lies between 20% lower and 25% higher. Anything else is
#    *unsettled*, which is shown above as "cannot say". That is not the same as no difference.
# 4. **The doubts give the {term}`confidence`.** It is *low* if twice the allowances would take the word away, if a grave
#    doubt could overturn it, and for any word from counts by area. It is *high* only if the whole range lies beyond that
#    band of similar. A doubt that could only make the difference larger lowers nothing.
#
# {ref}`How sure can we be? <how_sure>` builds up each range, and gives every check.

# %% [markdown]
# ## What this build used
#
# The table names the data behind each chapter. {term}`Simulated data <simulated data>` are labelled wherever they
# appear.

# %% [markdown] tags=["if-marker"]
# The variant is recognised by its {term}`marker`, which here rests on {term}`SGTF`, a quirk of one common test.

# %% tags=["remove-input"]
KINDS = {"real": "real public data", "published": "published tables"}
KINDS |= {"user": "your data", "simulated": "simulated data"}
used = pd.DataFrame({"Data": ""}, pd.Index([], name="Chapter"))
for each in page.contents:
    kinds = " and ".join(map(KINDS.get, each.sources)).capitalize() or None
    reason = f"Left out: {each.left_out}".replace("`", "")
    used.loc[each.title] = reason if each.left_out else kinds
notes = [page.words.marking]
if is_several:
    notes += [f"A chapter is about {study.variant_name}, unless it names another."]
if study.is_alpha:
    notes += ["This build has no individual records, so it quotes the published ratio."]
if (n := page.hide.threshold) > 1:
    notes += [f"Counts from 1 to {page.hide.least - 1} are hidden."]
    notes += [f"Other counts are rounded to a multiple of {n}, so may not add up."]
    notes += ["Percentages, risks, curves and unadjusted ratios come from those."]
    notes += ["A label that so few people have is shown as “Other”."]
    notes += [
        "Zeros and larger counts are hidden where they would give a small one away."
    ]
page.say(*notes)
page.table(used, "The data behind each chapter.", [])

# %% [markdown]
# ## How to read this book
#
# This page is all that a decision needs. The rest is for whoever wants to learn the methods, or to judge the results.
# It puts one question to three designs, whose weaknesses differ.
#
# 1. **People.** {ref}`How the records were linked <linkage>`, and {ref}`which lineages were circulating <shares>`.
#    {ref}`What became of people after a community test <descriptives>`, compared with
#    {ref}`others in the same place at the same time <cox>` {cite:p}`davies2021`.
# 2. **Areas.** {ref}`Deaths and admissions per case <population>` as the variant spread {cite:p}`abbott2021`,
#    and {ref}`whether that survives allowing for time <split>`.
# 3. **Hospitals.** {ref}`Death and discharge after admission <hospital>`, by month and by variant
#    {cite:p}`kirwan2022`.
#
# {ref}`Three designs side by side <triangulation>` weighs them against each other, and the
# {doc}`glossary </book/glossary>` explains their terms. {ref}`The last chapter <paper>` gathers what a paper needs.
# Every chapter is a notebook. Its statistics are on
# show, and "Show the code" opens the part that words and draws them. To repeat the analysis on your own files,
# and change it, run `severity init DIR --chapters`, or `--only` one of them.
