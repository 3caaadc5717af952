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
#     seconds: 5
# ---

# %% [markdown]
# (paper)=
# # For the paper
#
# A journal asks for the same few things of every cohort study: who was in it, who was left out, what was found before and
# after adjustment, and exactly what was done. Copying those by hand from a dozen chapters is where a manuscript and its
# analysis drift apart. So this chapter gathers them from the build itself, and ends with a Word file that holds them all.
#
# Nothing is fitted here. The estimates are those behind the first page's words, from
# {ref}`the comparison of tests <cox>` and {ref}`that of admissions <hospital>`. Small counts are
# hidden or rounded as on every other page, which a manuscript must say, and its methods below do.

# %% tags=["hide-input"]
from helpers import data, models, report
from helpers.errors import CannotSay

study = data.load_study()
page = report.Page("paper", study)
page.words.update(age_band="Age group", variant_name="Variant")
records, _ = page.book_records()

# %% [markdown]
# ## Who was compared
#
# The first table must describe the very people behind the ratios, so we make the same comparison again. Each outcome has its
# own cohort, since somebody who is in hospital already can die but cannot be admitted. We describe that of the study's main
# outcome, and the admissions too if they have a variant status.

# %%
variants = {each.variant_name: each for each in study.each_variant}

cohorts = [k for k in ("community", "hospital") if study.is_alpha or k in study.inputs]
if "community" in cohorts:
    dataset = data.load(study, "community")
    outcome = data.main_outcome(study, dataset.rows)
else:
    dataset, outcome = data.load(study, "hospital"), "death"

# %% [markdown]
# Each variant has a comparison of its own, with the same reference. The table takes its reference column from the first.


# %%
def compared(cohort, variant):
    followed_to = "hospital_death" if cohort == "hospital" else outcome
    return data.follow_up(data.load(variant, cohort), **variant.rules_for(followed_to))


attempts = models.grid(compared, cohort=cohorts, variant=variants)
comparisons = models.fitted(attempts)

# %% tags=["hide-input"]
page.reads(dataset, "This chapter shows what a real study's would look like.")
if not comparisons:
    raise CannotSay("; ".join(set(models.failures(attempts).values())))
page.failures(attempts)
cohorts = [each for each in cohorts if (each, study.variant_name) in comparisons]
paper = report.Manuscript(records, study, dataset.source, page.contents)

# %% [markdown]
# Table 1 has every covariate of the full model, with region and bands of age beside them. Read it across, to see how the
# groups differ before any adjustment. The last column has the people who were never typed. They take no part in the
# comparison, but if they are unlike the rest, the result may not speak for them.
#
# It has no P values. In a large file every difference is significant, and whether one confounds depends on its size and on
# how much it bears on the outcome.


# %%
def as_recorded(rows, columns):
    found = rows.filter(dict.fromkeys(columns))
    filled = [name for name in found if f"{name}_blank" in rows]
    return found.assign(**{n: found[n].mask(rows[f"{n}_blank"] == 1) for n in filled})


def groups_in(cohort):
    groups = {}
    for name in [each for kind, each in comparisons if kind == cohort]:
        rows = comparisons[cohort, name].rows
        design = data.main_model(variants[name], rows, events_per_term=1)
        people = as_recorded(
            rows, ["age", *design.columns, *design.other_strata, "region"]
        )
        if "age" in people:
            starts = study.age_starts([0, 20, 40, 60, 80])
            people.insert(1, "age_band", data.bands(people["age"], starts))
        groups.setdefault(page.words.other, people[rows["variant"] == 0])
        groups[name] = people[rows["variant"] == 1]
        untyped = people[~rows["is_typed"]]
    return groups | {"Not typed": untyped}


# %% tags=["hide-input"]
WHO = {
    "community": f"People who tested positive, and were followed for {page.words.key(outcome).lower()}",
    "hospital": "Patients admitted to hospital",
}
with page.for_word("Participants"):
    for cohort in cohorts:
        cells = report.characteristics(groups_in(cohort), page.hide)
        caption = f"{WHO[cohort]}, by variant, with each column's percentages."
        page.table(cells, caption, grouped=True, folded=False)

# %% [markdown]
# ## Who was left out
#
# The diagram follows the rows from the file to the model. Each is counted under the first reason that applies to it. Where
# sequencing is scarce, the largest loss is of people who were never typed, and a reviewer will ask how the rest were chosen.
# If separate extracts were linked, {ref}`the chapter on linkage <linkage>` has the diagram that comes before this one.

# %% tags=["hide-input"]
with page.for_word("Flow of participants"):
    for name in page.tabs(variants):
        for cohort in [each for each in cohorts if (each, name) in comparisons]:
            event = page.words.key(outcome if cohort == "community" else "death")
            caption = (
                f"{WHO[cohort]}: the comparison of {name} with {study.compared_with}."
            )
            page.participants(comparisons[cohort, name], name, event, caption)

# %% [markdown]
# ## The main results
#
# Read each row from left to right. The unadjusted ratio takes in every difference of age, place and date, so its distance from
# the adjusted one shows how much {term}`confounding` there was. The finding comes from
# {ref}`the range <how_sure>`, which asks more than a 95% interval clear of 1. So quote the range and the finding with the
# ratio, and never the interval alone.
#
# A ratio needs its absolute risk beside it. The second table gives the risk for the last three weeks' cases, were they
# all of the reference and then all of the variant. Its intervals carry the baseline's error as well as the ratio's.

# %% tags=["hide-input"]
with page.for_word("Results"), page.optional("The table of results"):
    caption = f"Outcomes against {study.compared_with}, with 95% intervals. The range is a 99% interval that is widened for bias."
    page.table(paper.results(), f"{caption} {page.hide.note}", grouped=True)
    caption = "Risks per 1,000 of the most recent cases, with 95% intervals."
    page.table(paper.risks(), f"{caption} {page.hide.note}", grouped=True)
    axis = f"Ratio to {study.compared_with} (above 1 is more severe)"
    caption = "The ratio behind each finding, with its 95% interval. The findings come from the wider ranges in the table."
    page.forest(paper.ratios(), caption, ["outcome"], axis, hue="variant_name")

# %% [markdown]
# ## The methods
#
# The models are described from the record of each fit, and not from the study's settings. A small file gets a simpler
# model than was asked for, so the two can differ. The text cannot know
# of any change that you made to the prose or the steps of a copied chapter.

# %% tags=["hide-input"]
with page.for_word("Methods"), page.optional("The text of the methods"):
    if dataset.source == "simulated":
        page.say("**These methods were applied to simulated data.**")
    for paragraph in paper.methods():
        page.say(paragraph)

# %% [markdown]
# ## The checklists
#
# Most journals want the STROBE list for an observational study, and its extension RECORD for one that uses routine records
# {cite:p}`benchimol2015`. The tables go by their numbers, but the descriptions are ours and are shorter, so fill in the official
# forms from them. A chapter is named only if it ran in this build. The last column has what no program can know.

# %% tags=["hide-input"]
with page.for_word("Reporting checklists"):
    for name in ("STROBE", "RECORD"):
        caption = f"The items of {name}, and where each is met."
        page.table(paper.checklist(name), caption, [], folded=True)

# %% [markdown]
# ## The Word file
#
# It holds the tables, figures and methods above, as text that can be edited. For a journal's artwork, each figure in the book
# has a link to its SVG, which stays sharp at any size, and to its values.

# %% tags=["hide-input"]
page.word_file("paper", study.title)

# %% [markdown]
# ## Limits
#
# - This is the material for a paper, and not a paper. The background, the discussion, the ethics and the funding are yours.
# - Rounded counts need not add up, and percentages need not come to 100.
# - Table 1 describes one outcome's cohort, so the other outcomes' totals differ a little from it.
# - Counts by area are not reported here. They never decide a word where there are individual records.
