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
from helpers import data, models, report

study = data.load_study()
page, words = report.Page("verdict", study), report.Words(study)
records = report.book_records(study)
published = data.published("estimates") if study.is_alpha else None
later = data.published("later_records").query("variant == @study.variant_name")
briefing = report.show_briefing(
    page, records, published, None if study.own_files else later
)

ratios = {
    (found.variant, words.key(found.outcome) + how, found.source): ratio
    for found in briefing.findings
    for how, ratio in found.ratios.items()
}
by_area = any(how for found in briefing.findings for how in found.ratios)
headlines = report.evidence(records, published)
compared = headlines[headlines.duplicated("outcome", keep=False)]
report.only_if(ratios=ratios, areas=by_area, designs=len(compared))

# %% [markdown] tags=["if-ratios"]
# ## The estimates behind it
#
# Each point is a {term}`ratio`. On the line at 1 there is no difference, and to its right the
# variant is more severe. The bar is the {term}`range`, which shows how far
# chance and bias could have moved it.

# %% [markdown] tags=["if-areas"]
# A row from {term}`counts by area` has a bar that allows only for chance. An outcome that rests on
# counts has two such rows. They give a word only if they agree, and still do when the counts are
# fitted in other reasonable ways.

# %% tags=["remove-input", "if-ratios"]
axis = f"Ratio to {study.compared_with} (above 1 is more severe)"
if ratios:
    drawn = page.safe(models.tabulate(ratios, "variant", "measure", "source"))
    hue = "variant" if len(study.variants) > 1 else "source"
    colours = words.colours(drawn[hue])
    forest = report.forest(drawn, "measure", axis, hue=hue, colours=colours)
    page.figure(forest, "The ratio behind each word.")

# %% [markdown] tags=["if-designs"]
# ## Do different analyses agree?
#
# More data do not shrink a bias. What helps is to ask the same question in ways that would go wrong
# for different reasons. The rows below are not votes, since the models of areas that ignore time
# share one weakness. If they include individual records, those decide: only they say who had the
# variant.

# %% tags=["remove-input", "if-designs"]
by_outcome = page.hide.shown(compared).groupby("outcome", sort=False)
at_odds = by_outcome["upper"].min() < by_outcome["lower"].max()
for outcome, differs in at_odds.items():
    overlap = (
        "some intervals **do not overlap**" if differs else "the intervals overlap"
    )
    page.say(f"{outcome}: {overlap}.")
drawn = page.safe(compared.reset_index(drop=True))
colours = words.colours(drawn["source"])
forest = report.forest(
    drawn, "label", axis, group="outcome", hue="source", colours=colours
)
caption = f"Estimates for {study.variant_name}, with 95% intervals that allow only for chance."
page.figure(forest, caption)

# %% [markdown]
# ## How the words are chosen
#
# A fixed rule gives each {term}`verdict`. The risk is *higher* or *lower* if the whole range is on
# that side of no difference, and *similar* if all of it lies between 20% lower and 25% higher.
# Anything else is "cannot say", which is not the same as no difference. The {term}`confidence` is
# low if a doubt could overturn the word.
#
# ## About this book
#
# This page is all that a decision needs. Each of the other chapters is a notebook, for whoever
# wants to learn a method or to judge a result.

# %% tags=["remove-input"]
names = report.listed([each.variant_name for each in study.each_variant], "or")
kind = f"the {study.lineage_word} " if study.sets("lineage_word") else ""
notes = [
    f"They say “the variant” for {kind}{names}, and “the reference” for {study.compared_with}.",
    words.marking,
]
if len(study.variants) > 1:
    notes += [f"A chapter is about {study.variant_name}, unless it names another."]
if study.is_alpha:
    notes += [
        "This book has no real individual records of Alpha, so for death it quotes the paper that it follows. Later studies are mentioned, and give no word here."
    ]
if page.hide.applies:
    notes += [f"Counts from 1 to {page.hide.least - 1} are hidden.", page.hide.rounding]
    notes += ["Percentages, risks and curves come from those, so may not add up."]
page.say(*notes)
