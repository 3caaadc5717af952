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
#     seconds: 45
# ---

# %% [markdown]
# (sensitivity)=
# # Does the answer depend on our choices?
#
# The main model fixes a definition of {ref}`the event <descriptives>`, a set of strata, a start date and more. Each choice is
# reasonable, and so are others. This chapter changes one at a time, following the grid of
# {cite:t}`davies2021`, and refits each version to {ref}`complete cases <cox>` and {ref}`with weights <ipw>`. A
# finding that one reasonable choice can undo should not be relied on.
#
# The aim is not to find a better version. With so many to choose from, some will look stronger than the main
# model by chance, and to quote one of those would be to pick the answer.

# %% tags=["hide-input"]
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import data, models, recipes, report
from helpers.errors import CannotSay
from helpers.models import priors

study = data.load_study()
page = report.Page("sensitivity", study)

# %% [markdown]
# ## The data
#
# The tests are those of {ref}`the cohort <descriptives>`, before its dates are cut to the study's window. Some
# versions start earlier or end later than the main one, so each takes the rows that it needs.

# %%
tests = data.load(study, "community")
decided = recipes.main_fit(study)
main, outcome, dates = decided.design, decided.cohort.outcome, tests.rows["date"]
days, is_dated = (
    study.rules_for(outcome)["days"],
    decided.cohort.rows["time"].notna().any(),
)
has_hazards = main.measure == "hazard ratio"

# %% tags=["remove-input"]
page.reads(tests)
event = page.follows(outcome)
window = f", and the main window is {days} days" if is_dated else ""
page.say(f"The event is **{event.one}**{window}.")

# %% [markdown]
# ## The main model
#
# A version is {ref}`the study's main model <cox>` with one thing changed, so a version that names no change is the
# main model itself. Changing one thing at a time means that any movement in the ratio has a single cause, which
# can then be reasoned about. To try a choice of your own, add a line to one of the lists below.
#
# Each version is fitted twice. The {term}`complete cases` give the plainer answer. The weighted fit makes them stand
# for the whole cohort, and shows whether a choice bears differently on the kinds of people who often lack a status.


# %%
class Version(NamedTuple):
    label: str
    rules: dict | None = None  # changes to the cohort and its follow-up
    exposure: str = "variant"
    design: data.MainModel = main
    varying: str | None = None  # a term whose effect is linear in time
    week: int | None = None  # the one week of follow-up that the ratio describes


main_model = {"main": Version("The study's own design")}

# %% [markdown]
# The paper's design is one more version, unless the study has made it its own. It matches on the day of the test, stops
# before the last deaths, and sets aside no sample and no admission. Its distance from the main one is what those
# choices are worth in this file. It is fitted to the same ages and pillars.

# %%
if study.design != "paper" and is_dated:
    as_published = study.model_copy(update={"design": "paper"})
    papers = data.main_model(as_published, tests.rows)
    main_model["paper"] = Version(
        "The paper's design", {"design": "paper"}, design=papers
    )

# %% [markdown]
# ## The versions
#
# ### The events that count
#
# A short window misses slow events, and a long one takes in those from other causes. They befall both groups
# alike, and so pull the ratio towards 1. For deaths, the certificate helps to tell them apart, where the file has it.
#
# Admissions for something else do the same. To count them answers a question about beds, and not about illness.

# %%
windows = {
    f"deaths.d{length}": Version(f"Within {length} days", {"days": length})
    for length in (7, 14, 21, 28, 60)
} | {"deaths.any": Version("At any time", {"days": None})}

if outcome == "death" and page.available(tests.rows, "certified"):
    certified = {"days": 28, "deaths": "certified"}
    either = {"days": None, "deaths": "certified_after_60"}
    windows["deaths.c28"] = Version("Certified, within 28 days", certified)
    windows["deaths.e60"] = Version("In 60 days, or certified", either)
windows = windows if is_dated else {}
if "for_infection" in tests.rows and study.design != "paper":
    windows["all_admissions"] = Version(
        "With incidental admissions", {"incidental": True}
    )

# %% [markdown]
# Those windows overlap, so they share most of their events and are bound to look alike. Single weeks of follow-up
# share none. They show more plainly whether the effect comes early or late, at the price of wide intervals.

# %%
weeks = {
    f"week.{week}": Version(f"Week {week}", week=week)
    for week in range(1, min(days // 7, 8) + 1)
    if has_hazards
}

# %% [markdown]
# ### The strata
#
# A coarser {term}`stratum` uses more of the data, and lets {term}`confounding` by place and date back in. If the
# ratio drifts steadily as the strata widen, that confounding is at work, and the finest are the ones to believe.
# The last version has no strata of place or time at all, and so assumes that every region rose and fell together.
# Any other stratum is kept throughout. These versions match on the test, so where the main one matches on onset, their
# distance from it shows what timing would have done.

# %%
places = {"region": "Region", "upper_area": "Upper area", "area": "Area"}
stratified = {
    f"strata.{place}_{time}": Version(
        f"{label} by {time} of test",
        design=replace(main, strata=[place, time, *main.other_strata]),
    )
    for place, label in places.items()
    if place in tests.rows
    for time in ("week", "date")
    if has_hazards or time == "week"  # a logistic model needs larger strata
} | {
    "strata.none": Version(
        "Region and week as covariates",
        design=replace(main.adding("region", "week"), strata=main.other_strata),
    )
}

# %% [markdown]
# ### The covariates
#
# Risk climbs so steeply with age that a straight line may leave some of its effect behind. If the variant's cases
# are a little older or younger than the rest, that remainder passes for the variant. A spline leaves less. People
# found by screening are milder cases than those who sought a test, so a lineage that screening finds more often
# would look milder too.


# %%
def with_forms(age, imd):
    said = {"age": f"{age} age", "imd": f"{imd} deprivation"}
    label = ", ".join(said[column] for column in said if column in main.columns)
    design = main.with_forms(age=age, imd=imd)
    return Version(label.capitalize() or "As in the main model", design=design)


age_forms = ["linear", "spline"] if "age" in main.columns else ["spline"]
imd_forms = ["linear", "spline"] if "imd" in main.columns else ["spline"]
covariates = {
    f"form.{age}_{imd}": with_forms(age, imd) for age in age_forms for imd in imd_forms
}
if study.design == "paper" and page.available(tests.rows, "asymptomatic"):
    screening = main.adding("asymptomatic")
    covariates["asymptomatic"] = Version("Adjusted for screening", design=screening)

# %% [markdown]
# The file may also have columns that the study does not name, and that go with both the lineage and the outcome. If so, one
# version adjusts for them. It is the fairer one only if they were fixed before infection.

# %%
fuller, suspects = recipes.with_suspects(decided)
if suspects:
    label = f"Adjusted for {report.listed(suspects)}"
    covariates["unnamed"] = Version(label, design=fuller.design)

# %% [markdown]
# A covariate's effect may also fade or grow over follow-up. {ref}`The Cox chapter <cox>` tests whether it does. Here
# we ask what matters more, which is whether allowing for that moves the variant's ratio.

# %%
varying = {
    f"by_time.{column}": Version(page.words.heading(column), varying=column)
    for column in main.columns
    if has_hazards
}

# %% [markdown]
# ### The start and the end
#
# An early start takes in weeks when the variant was rare, and so when any tests that are mistaken for it matter most.
# A late one throws away weeks in which both lineages were about, and widens the interval. Unless the study names
# its own dates, we try the first day of each month but the last, up to six of them.
#
# The variant reached some areas long before others, so one version lets each start for itself. An area's own start is
# the first week in which its share has an exact lower 95% limit above $1 - (1 - b)^2$, where $b$ is its
# share in the earliest weeks. For a small $b$, that is about twice as high.

# %%
months = pd.date_range(dates.min(), dates.max(), freq="MS").date[:-1][:6]
early = {"start": study.counts_start}
starts = {
    f"start.{day}": Version(report.day(day), {"start": day})
    for day in study.sensitivity_starts or months
} | {"start.local": Version("Each area's own", early | {"own_start": True})}

# %% [markdown]
# At the other end, late registration and short follow-up both bear on the latest tests, which are mostly of a
# growing variant. One version takes the records as complete to their last day, if the study does not. Another keeps only
# people who could be followed for the whole window. The strata compare people who have been followed about equally
# long, so neither should move the ratio much. The last two show how the answer stood some weeks earlier, though with
# the records that have come in since.

# %%
ends, last = {}, decided.cohort.last_days[outcome]
if last < tests.last_days.get(outcome, last):
    no_delay = {"registration_delay": 0, "cutoff": None}
    ends["no_cutoff"] = Version("No registration cut-off", no_delay)
if is_dated:
    ends["full_follow_up"] = Version("Full follow-up only", {"full_follow_up": True})
for count in (2, 4):
    cutoff = {"cutoff": (last - pd.Timedelta(weeks=count)).date()}
    ends[f"earlier.{count}"] = Version(f"{count} weeks earlier", cutoff)

# %% [markdown] tags=["if-marker"]
# ### The exposure
#
# With {term}`p_VOC` in place of the marker, from the model of {ref}`the last chapter <misclassification>`, an early
# start should no longer dilute the ratio. That makes these versions a test of the correction: if it works, the
# earliest start gives much the same answer as the main one. The curves are fitted once, to the tests' own counts, and
# are then taken as known.

# %% tags=["if-marker"]
prior, corrected = priors.growth(), {}
with page.optional("The correction for false markers"):
    curves, unfitted = recipes.p_voc_curves(tests, study, prior)
    p_voc = models.p_voc_table(curves, dates)
    with_p_voc = partial(Version, exposure="p_voc")
    corrected = {
        "pvoc.early": with_p_voc("From the first counts", early),
        "pvoc.main": with_p_voc("From the main start"),
        "pvoc.d60": with_p_voc("Events within 60 days", {"days": 60}),
    }

# %% tags=["hide-input", "if-marker"]
if corrected:
    page.failures(unfitted)
    page.convergence(curves, "Region", quietly=True)
    with page.fold("The growth model's priors"):
        page.table(priors.as_table(Prior=prior), "The priors behind p_VOC.", [])

# %% [markdown]
# ## Fitting them
#
# Each version gets its own cohort, with weights that are fitted to the tests in it.


# %%
def with_weights(fit, formula):
    return fit.varied(typed_weight=recipes.typed_weight(fit, formula))


def weighted_fit(own_start=False, **changes):
    cohort = data.follow_up(tests, **study.rules_for(outcome) | changes)
    if own_start:
        starts = data.local_starts(
            cohort.rows, study.background_start, study.background_end
        )
        cohort = cohort.without(
            {"Before its area's start": ~(cohort.rows["date"] >= starts)}
        )
    chosen = study.model_copy(update={"design": changes.get("design", study.design)})
    design = data.main_model(chosen, cohort.rows)
    return with_weights(recipes.fit(design, cohort, study), design.missingness)


usual = with_weights(fuller, main.missingness)


def fit_for(version):
    fit = weighted_fit(**version.rules) if version.rules else usual
    design = replace(version.design, weights=fit.design.weights)
    if version.exposure != "p_voc":
        return fit.varied(design)
    return fit.varied(
        design, "p_voc", p_voc=models.variant_probability(fit.people.rows, p_voc)
    )


# %% [markdown]
# For one week's ratio, the variant gets an offset of its own in every other week. That leaves $\beta$ to describe
# the chosen week alone, while the covariates still learn from all the events.


# %%
def in_week(week, time):
    return np.ceil(time / 7) == week


def time_terms(version):
    if not version.week or days <= 7:
        return {"varying": version.varying}, (0, inf)
    others = [week for week in range(1, ceil(days / 7) + 1) if week != version.week]
    offsets = {f"week{week}": partial(in_week, week) for week in others}
    during = 7 * version.week - 7, 7 * version.week
    return {"varying": version.exposure, "time_basis": offsets}, during


# %% [markdown]
# One function then fits any version, without weights and with them. A version that these data cannot support, such
# as a week with no events, is named under the results with its reason.


# %%
def ratio_of(fit, version):
    terms, during = time_terms(version)
    if terms["varying"]:
        return fit.hazards(**terms).ratio(version.exposure, during)
    return fit.ratio


def refit(version):
    fit = fit_for(version)
    errors = "person" if fit.design.errors == "plain" else fit.design.errors
    weighted = fit.varied(replace(fit.design, weights="typed_weight", errors=errors))
    both = {"complete": ratio_of(fit, version), "ipw": ratio_of(weighted, version)}
    return models.tabulate(both, "sample")


# %% [markdown]
# The lists are joined under the headings that they will have in the figure, and every version is fitted. All of them
# are reported, whatever they show. A sensitivity analysis is worth something only if its versions were chosen before
# their results were seen, so when you add one of your own, keep it in even if you dislike its answer.

# %%
choices = {
    "Main model": main_model,
    f"{event.many.capitalize()} counted": windows,
    "Week of follow-up": weeks,
    "Strata": stratified,
    "Covariates": covariates,
    "Varying with time": varying,
    "Start": starts,
    "End": ends,
    "With p_VOC": corrected,
}
versions = {key: each[key] for each in choices.values() for key in each}
found = models.grid(refit, "Sensitivity fits", version=versions)
if found["estimate"].isna().all():
    raise CannotSay(models.failures(found)["main"])

# %% [markdown]
# ## The result
#
# A fit's *finding* is where its interval lies: above 1, below 1 or across it. We count the fits whose finding is
# not that of the main model in complete cases. Losing a finding is not the same as reversing it. A version that
# uses only part of the events, such as a single week, may reach 1 merely because its interval is wide. An interval
# wholly on the other side of 1 is far more serious.
#
# The reverse holds too. If the main model shows no clear difference, a few of so many versions may exclude 1 by
# chance, and they do not amount to a finding. Nor is the count a vote, since most versions are near copies of one
# another. It tells you where in the figure to look.

# %%
shown = page.hide.shown(found).dropna(subset="estimate")
findings = pd.Series(
    map(report.direction, shown[report.INTERVAL].to_numpy()), shown.index
)
is_main = (shown["version"] == "main") & (shown["sample"] == "complete")
departing = ~findings.isin(findings[is_main])
both_sides = {"higher", "lower"} <= set(findings)

# %% tags=["hide-input"]
heading = {key: choice for choice, each in choices.items() for key in each}
label = {key: version.label for key, version in versions.items()}
failed = {(heading[k], label[k]): why for k, why in models.failures(found).items()}
keys = found["version"]
ratios = found.assign(key=keys, choice=keys.map(heading), version=keys.map(label))
page.record_each(ratios, "{key}.{sample}", "{choice}: {version}; {sample}")
if not is_main.any():
    answer = "**That cannot be said,** as the main model has no ratio to show."
elif departing.any():
    under = [f"“{h}”" for h in shown["version"][departing].map(heading).unique()]
    answer = f"**In part:** the finding differs in {departing.sum()} of the {len(shown)} fits, under {report.listed(under)}."
    answer += " **Some lie on opposite sides of 1.**" if both_sides else ""
else:
    answer = f"**No:** all {len(shown)} fits have the main model's finding."
page.say(answer, report.tally(shown))
page.span("The ratio", ratios, "“{choice}: {version}; {sample}”")

# %% [markdown]
# Read down the figure for a version that stands apart from the main model at the top, and ask whether it moved the
# way that the reasons above predict. Within a heading, a steady drift says more than one stray point does. The two
# points in a row should be close. Where they are not, the weights matter for that version.

# %%
caption = "The ratio in every version, with 95% intervals."
page.forest(ratios, caption, ["choice", "version"], "Ratio", hue="sample")
page.estimates(ratios, "The same, as numbers.", ["choice", "version"], "sample")
page.failures(failed)

# %% [markdown]
# ## Limits
#
# - The versions share their data, so their agreement is not independent confirmation. A bias common
#   to all of them would not show here.
# - One thing is changed at a time. Two choices that are each harmless might matter together.
# - An early start and coarse strata are expected to differ. They show the size of a known bias, and are
#   not rival answers.
# - Under the paper's design the weighted intervals are by person, and so {ref}`a little narrow <ipw>` in small strata.
