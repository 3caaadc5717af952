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
#     seconds: 5
#     study: own
#     summary: true
# ---

# %% [markdown]
# (paper)=
# # For the paper
#
# A journal asks for the same few things of every cohort study. Copying them by hand is where a
# manuscript and its analysis drift apart, so this chapter gathers them from the build, and ends
# with a Word file that holds them all. Nothing is fitted here.

# %% tags=["hide-input"]
from helpers import data, models, report
from helpers.errors import CannotSay

study = data.load_study()
page, words = report.Page("paper", study), report.Words(study)
records, word_file = report.book_records(study), report.WordFile(page)

# %% [markdown]
# ## Who was compared
#
# Each outcome has its own cohort, and we describe that of the main one. Read across the table to
# see how the groups differ before any adjustment. It has no P values, since in a large file every
# difference is significant. The diagram counts each row under the first reason that left it out.

# %%
variants = {each.variant_name: each for each in study.each_variant}
kinds = [each for each in ("community", "hospital") if each in study.inputs]
if not kinds:
    raise CannotSay("the study has no individual records of its own")
dataset = data.load(study, kinds[0])
outcome = data.main_outcome(study, dataset.rows) if "community" in kinds else "death"


def compared(cohort, variant):
    followed_to = "hospital_death" if cohort == "hospital" else outcome
    return data.follow_up(data.load(variant, cohort), **variant.rules_for(followed_to))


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
            people.insert(1, "Age group", data.bands(people["age"], starts))
        groups.setdefault(words.other, people[rows["variant"] == 0])
        groups[name] = people[rows["variant"] == 1]
        groups["Not typed"] = groups.pop("Not typed", people[~rows["is_typed"]])
    return groups


attempts = models.grid(compared, cohort=kinds, variant=variants)
comparisons = models.fitted(attempts)

# %% tags=["hide-input"]
page.reads(dataset, "This chapter shows what a real study's would look like.")
if not comparisons:
    raise CannotSay("; ".join(set(models.failures(attempts).values())))
page.failures(attempts)
cohorts = [each for each in kinds if (each, study.variant_name) in comparisons]
paper = report.Manuscript(records, study, dataset)
WHO = {
    "community": f"People who tested positive, and were followed for {words.key(outcome).lower()}",
    "hospital": "Patients admitted to hospital",
}
with word_file.section("Participants"):
    for cohort in cohorts:
        cells = report.characteristics(groups_in(cohort), page.hide)
        caption = f"{WHO[cohort]}, with each column's percentages."
        page.table(cells, caption, grouped=True, folded=False)

with word_file.section("Flow of participants"):
    for name in report.tabs(variants):
        for cohort in [each for each in cohorts if (each, name) in comparisons]:
            event = words.key(outcome if cohort == "community" else "death")
            diagram = report.participants_diagram(
                comparisons[cohort, name], (words.other, name), event, page.hide
            )
            page.figure(
                diagram,
                f"{WHO[cohort]}: {name} against {study.compared_with}. {page.hide.rounding}",
            )

# %% [markdown]
# ## The main results
#
# The unadjusted ratio's distance from the adjusted one shows how much {term}`confounding` there
# was. The finding comes from the {term}`range`, so quote that with the ratio, and never the
# interval alone.

# %% tags=["hide-input"]
with word_file.section("Results"), page.optional("The table of results"):
    caption = f"Outcomes against {study.compared_with}, with 95% intervals. The range is a 99% interval that is widened for bias."
    page.table(paper.results(), f"{caption} {page.hide.note}", grouped=True)
    caption = "Risks per 1,000 of the most recent cases, with 95% intervals."
    page.table(paper.risks(), f"{caption} {page.hide.note}", grouped=True)
    shown, axis = (
        page.safe(paper.ratios()),
        f"Ratio to {study.compared_with} (above 1 is more severe)",
    )
    colours = words.colours(shown["variant_name"])
    forest = report.forest(shown, "outcome", axis, hue="variant_name", colours=colours)
    page.figure(
        forest,
        "Each ratio with its 95% interval. The findings come from the wider ranges in the table.",
    )

# %% [markdown]
# ## The methods
#
# These are written from the record of each fit, since a small file gets a simpler model than was
# asked for. They cannot know of an edit to a copied chapter.

# %% tags=["hide-input"]
with word_file.section("Methods"), page.optional("The text of the methods"):
    if dataset.source == "simulated":
        page.say("**These methods were applied to simulated data.**")
    for paragraph in paper.methods():
        page.say(paragraph)

# %% [markdown]
# ## The checklists, and the Word file
#
# Most journals want STROBE, and its extension RECORD for routine records {cite:p}`benchimol2015`.
# The descriptions are ours and are shorter, so fill in the official forms from them. The
# background, the discussion, the ethics and the funding are yours to write.

# %% tags=["hide-input"]
with word_file.section("Reporting checklists"):
    for name in ("STROBE", "RECORD"):
        page.table(
            paper.checklist(name),
            f"The items of {name}, and where each is met.",
            [],
            folded=True,
        )
word_file.offer("paper", study.title)
