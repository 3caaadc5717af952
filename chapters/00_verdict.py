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
# through it is its {term}`95% interval`, which shows how far chance alone could have moved it.
#
# An estimate from {term}`individual records` of people is a {term}`hazard ratio`, or an
# {term}`odds ratio` where the outcome is common. A "corrected" one allows for
# {ref}`faults in the records <corrected>`, such as when people were tested, or for tests whose variant is
# unknown or mistaken. Any rows that begin "Areas" come from {term}`counts by area`, with and without
# {term}`week effects`, which allow for things that changed everywhere at once. When those two rows lie on
# opposite sides of 1, the counts cannot tell the variant from the passing of time.

# %% tags=["remove-input"]
results, _ = page.book_results()
if briefing.simulated:  # a mock-up draws its own estimates, and says what they are
    evidence = report.evidence(results.assign(source="user")).assign(source="simulated")
else:
    evidence = report.evidence(results, published)
drawn = evidence[~evidence["label"].str.contains("convolution|fixed lag|Coarse")]
caption = f"The severity of {study.variant_name}, with 95% intervals."
if is_several := len(briefing.by_variant) > 1:
    deciding = {
        (page.words.key(found.outcome), name, ratio.source): ratio.value
        for name, verdicts in briefing.by_variant.items()
        for found in verdicts
        if (ratio := found.estimate)
    }
    drawn = models.tabulate(deciding, "outcome", "label", "source")
    caption = "The ratio behind each word, with 95% intervals."
axis = f"Ratio to {study.compared_with} (above 1 is more severe)"
page.forest(drawn, caption, ["outcome", "label"], axis, hue="source")
page.say("" if len(drawn) else "This build has no estimate to draw.")

# %% [markdown]
# ## How the words are chosen
#
# Nobody chooses them by eye. Each outcome's {term}`verdict` follows from a fixed rule, in four steps.
#
# 1. **The better evidence decides.** That is {ref}`individual records <corrected>`, wherever there are any.
#    Only without them do {ref}`counts by area <split>` get a say, and then only if they give the same word with
#    and without week effects, and when fitted in other reasonable ways. Simulated data never decide a real
#    verdict.
# 2. **The interval is widened.** The question is asked every week, and each look gives chance another try. So
#    for individual records the word comes from a 99% interval, with an {term}`allowance` for the biases that
#    may be left. That is why a result can lean one way, with a 95% interval clear of 1, and still be unsettled.
# 3. **That range gives the word.** If all of it lies between 20% lower and 25% higher, the risk is *similar*.
#    Otherwise it is *higher* or *lower* if the whole range is on that side of no difference. Anything else is
#    *unsettled*, which is shown above as "cannot say". That is not the same as no difference.
# 4. **The checks give the {term}`confidence`.** It starts *high*. It falls a step if any check raised a doubt
#    or could not be made, and a step if the word would not survive a 99.9% interval. It is *low* after a grave
#    doubt, which is one that could alone overturn the answer, and for any word from counts by area, however
#    many checks it passes.
#
# Each check's limit stands in its chapter, beside the code that applies it. The table gives what the rule had
# to go on.

# %% tags=["remove-input"]
sources = {"people": "Individual records", "with_weeks": "Areas, with week effects"}
sources |= {"without_weeks": "Areas, without"}
table = pd.DataFrame(columns=["Verdict", "Confidence", *sources.values()])
for name, verdicts in briefing.by_variant.items():
    for found in verdicts:
        given = [getattr(found, source) for source in sources]
        said = [report.interval(each.value) if each else None for each in given]
        row = f"{name}: " * is_several + page.words.key(found.outcome)
        table.loc[row] = [found.word, found.confidence, *said]
table = table.dropna(axis="columns", how="all")
caption = "Each verdict, and the ratio from each kind of evidence, with 95% intervals."
page.table(table.rename_axis("Outcome"), caption, list(drawn["source"]))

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
#    {ref}`others tested in the same place on the same day <cox>` {cite:p}`davies2021`; and
#    {ref}`who needed hospital care <outcomes>`, {ref}`corrected for the faults of today's data <corrected>`.
# 2. **Areas.** {ref}`Deaths and admissions per case <population>` as the variant spread {cite:p}`abbott2021`,
#    and {ref}`whether that survives allowing for time <split>`.
# 3. **Hospitals.** {ref}`Death and discharge after admission <hospital>`, by month and by variant
#    {cite:p}`kirwan2022`, and {ref}`the same correction <hospital_corrected>`.
#
# {ref}`Three designs side by side <triangulation>` weighs them against each other, and the
# {doc}`glossary </book/glossary>` explains their terms. {ref}`The last chapter <paper>` gathers what a paper needs.
# Every chapter is a notebook. Its statistics are on
# show, and "Show the code" opens the part that words and draws them. To repeat the analysis on your own files,
# and change it, run `severity init DIR --chapters`, or `--only` one of them.
