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
#     - community
#     - hospital
#     summary: true
#     seconds: 2
# ---

# %% [markdown]
# (how_sure)=
# # How sure can we be?
#
# A 95% interval allows for chance, once. But an agency asks every Monday, and its records have faults that a larger
# file does not shrink: more data only narrow the interval around the wrong answer. So each ratio from individual records
# gets one *range*, which allows for both. The range gives the word, and it is the only one that the first page quotes.
#
# This chapter fits nothing. It takes the answers of {ref}`the Cox chapter <cox>` and {ref}`the hospital's <hospital>` as
# they were recorded, builds up each range, and gives every check behind it.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay

study = data.load_study()
page = report.Page("how_sure", study)
page.words.update(step="Step", variant="Variant")
verdicts = page.book_verdicts()
if not verdicts:
    raise CannotSay("this build has no ratio from individual records")
if any(each.people.source == "simulated" for each in verdicts.values()):
    page.uses("simulated", "These answers are from generated records.")

# %% [markdown]
# ## From the interval to the range
#
# Each look gives chance another try, so we start from a 99% interval. Then each bias gets an {term}`allowance` $a_k$: how far,
# on the log scale, it could still have moved the ratio. Separate faults seldom all do their worst at once, so like chance
# errors they add as squares. On each side, the range reaches
#
# $$\sqrt{(2.58\,\sigma)^2 + \textstyle\sum_k a_k^2}.$$
#
# One allowance, of 12%, is always there, for bias that nothing in the file shows. It is half the band of *similar*, so a
# range that excludes 1 never fits inside that band, and more data cannot turn *higher* into *similar*.
#
# In a small file the range is mostly chance, and more events will narrow it. In a large one it is mostly allowance, and only
# better columns will.

# %%
steps = {}
for key, found in verdicts.items():
    ratio = found.people.value
    steps[key] = {
        "95% interval": ratio,
        "99% interval": report.widened(ratio),
        "The range": report.widened(ratio, found.allowance),
    }
steps = models.tabulate(steps, "variant", "outcome", "step")

caption = "Each ratio, and the range that its word must hold for."
page.forest(steps, caption, ["outcome", "step"], "Ratio", hue="variant")

# %% [markdown]
# ## From the range to the confidence
#
# The word is *higher* or *lower* if the range is wholly on that side of 1, and *similar* if it lies between 0.8 and 1.25. Its
# {term}`confidence` is low if twice the allowances would take the word away, or if a grave doubt could overturn it. It is
# high only if the whole range lies beyond that band. A bias that could only have hidden some of an effect is no reason to doubt the
# effect, so it lowers nothing. The table has the factors by which the true ratio could lie below its estimate, and above.

# %% tags=["hide-input"]
cells = {}
for (variant, outcome), found in verdicts.items():
    below, above = map(report.number, found.allowance)
    cells[variant, page.words.key(outcome)] = {
        "Ratio (range)": page.text(found.range),
        "Allowance below": below,
        "Allowance above": above,
        "Word": found.word,
        "Confidence": found.confidence,
    }
table = pd.DataFrame(cells).T.rename_axis(["Variant", "Outcome"])
page.table(
    table, "Each answer, and all its allowances together.", grouped=True, folded=False
)

# %% [markdown]
# ## The checks
#
# Every outcome and variant gets the same ones. A check passes, raises a doubt, or cannot be made for want of a column.
#
# ### Can the records bear a comparison?
#
# Lineages that never circulated together get no ratio at all. Until a lineage is named it is recorded as its parent, and the
# badly ill have their old sequences read again more often, so the weeks before a jump in its share are left out. So are a
# place's weeks after its outcomes stop, and the last weeks of a file that has only finished stays. With few events in a group,
# any answer is fragile, which is a grave doubt.

# %%
records, _ = page.book_records()
checks = [each for each in records.checks.values() if each.chapter == "how_sure"]
checks.sort(key=lambda each: each.variant)


def show(*names):
    for name in names:
        page.show_checks(each for each in checks if each.name == name)


show("file", "breaks", "events")

# %% [markdown]
# ### Timing
#
# If a variant's log odds grow by $g$ a day, and the badly ill were infected $d$ days before those they are matched with, it
# seems rarer among them by $g\,d$, though it has done nothing. Matching on onset leaves only what onset does not tell. So we
# allow for one day, as incubation may differ with severity, or for three days times the share with no date that can be
# trusted, if that is more. A design that matches on the test must also allow for the gap that it ignores.
#
# The variant's cases are also the most recent. That does no harm unless its illness runs at another pace, for then a slower
# one looks mild at first. And a fault that begins part-way makes the earlier and later weeks disagree.

# %%
show("phase", "follow_up", "periods")

# %% [markdown]
# ### Who differs, besides their lineage?
#
# A newcomer infects more people who have some immunity, and so looks mild. To lack past infection therefore
# gets an allowance on that side only. To lack vaccination gets half as much on the other too, since a lineage may spread first among the
# unvaccinated. To lack age is grave. A column of the study's own counts as one of these only if
# `adjusts_for` says so. Most past infections were never recorded, so if the known ones are clearly commoner with the variant, we
# allow for a quarter of that log odds ratio.
#
# Every other column of the file is tried too. If one goes with both the lineage and the outcome, the model is fitted again with
# it. We cannot know whether it came before the infection or followed from it, so the range takes in both fits until the study
# names the column in `covariates`, or ignores it.

# %%
show("confounders", "waning", "escape", "columns")

# %% [markdown]
# ### Who got into the comparison?
#
# If the variant's contacts are sought out, then the more of it there is, the more of the mild cases get typed, and the milder
# it looks. A laboratory that simply grew gives the same sign, and we cannot tell which. In hospital, patients who were admitted
# for something else seldom die, and some are always coded wrongly, so they are allowed for as past infections are.

# %%
show("targeting", "sequencing", "incidental")

# %% [markdown]
# ### Is there one answer?
#
# If the ages clearly differ, an average near 1 may hide opposite effects. So the range of an average within the band of *similar* takes in
# every age's ratio, and the word is never *similar*. A band that is clearly on the other side of 1 is a grave doubt.
#
# A reference that was left open is split into its lineages. If one of them stands apart in risk, the variant is compared again with
# the commonest alone, and the range takes in both fits.

# %%
show("ages", "mixture")

# %% tags=["remove-input"]
for (variant, outcome), found in verdicts.items():
    varied = records.results.get("sensitivity.main.complete")
    is_same = varied and (variant, outcome) == (study.variant_name, varied.outcome)
    if is_same and abs(varied.estimate / found.people.estimate - 1) > 0.001:
        page.warn(
            "**The chapters on weights and sensitivity vary the study's own design, and not the edited one that decides.** Make the same edit there, or put it in the study file."
        )

# %% [markdown]
# ## Limits
#
# - Some faults leave no trace in a line list. If the variant's mild cases go untested more often, it looks worse. Past
#   infections that are never recorded, and targeting that is not labelled, are allowed for only when they leave a sign.
# - A column that is filled in only for the badly ill, or that restates the lineage, is not tried. Nor are dates and free text.
# - The allowances are judgements. They keep false calls rare in simulated files, and have not been tested against real ones.
