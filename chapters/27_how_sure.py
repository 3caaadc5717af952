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
#     after:
#     - cox
#     - hospital
#     inputs:
#     - community
#     - hospital
#     results:
#     - sensitivity
#     seconds: 45
# ---

# %% [markdown]
# (how_sure)=
# # How sure can we be? Allowances, checks and sensitivity
#
# A 95% interval allows for chance, once. But an agency asks every Monday, and its records have
# faults that a larger file does not shrink: more data only narrow the interval around the wrong
# answer. So each ratio from individual records gets one {term}`range`, which allows for both.

# %% tags=["hide-input"]
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import data, models, recipes, report
from helpers.models import priors

study = data.load_study()
page, words = report.Page("how_sure", study, results="sensitivity"), report.Words(study)

verdicts, checks = {}, []
with page.optional("The account of each range"):
    records = report.book_records(study)
    verdicts = report.book_verdicts(records, study)
    checks = [each for each in records.checks.values() if each.chapter == "how_sure"]
if any(each.source == "simulated" for each in checks):
    page.reads(
        "simulated",
        "This chapter's records are generated, so its words are no part of any verdict.",
    )
report.only_if(ranges=verdicts, checks=checks)

# %% [markdown] tags=["if-ranges"]
# ## From the interval to the range
#
# Each look gives chance another try, so we start from a 99% interval. Then each bias gets an
# {term}`allowance` $a_k$: how far, on the log scale, it could still have moved the ratio. Separate
# faults seldom all do their worst at once, so they add as squares. On each side, the range reaches
#
# $$\sqrt{(2.58\,\sigma)^2 + \textstyle\sum_k a_k^2}.$$
#
# One allowance, of 12%, is always there, for bias that nothing in the file shows. In a small file
# the range is mostly chance, and more events will narrow it. In a large one it is mostly allowance,
# and only better columns will.
#
# The {term}`confidence` is low if twice the allowances would take away a *higher* or a *lower*, or
# if a grave doubt could overturn it. It is high only if the whole range lies beyond the band of
# *similar*, 0.8 to 1.25.

# %% tags=["if-ranges"]
cells = {}
for (variant, outcome), found in verdicts.items():
    ratio, (below, above) = found.people.value, map(report.number, found.allowance)
    cells[variant, words.key(outcome)] = {
        "With its 99% interval": page.hide.text(report.widened(ratio)),
        "Allowance below, above": f"{below}, {above}",
        "With its range": page.hide.text(report.widened(ratio, found.allowance)),
        "Word": found.word
        if found.word == "unsettled"
        else f"{found.word}\n{found.confidence} confidence",
    }
if cells:
    table = pd.DataFrame(cells).T.rename_axis(["Variant", "Outcome"])
    page.table(
        table,
        "Each ratio of an event, and all its allowances as factors.",
        grouped=True,
        folded=False,
    )

# %% [markdown] tags=["if-checks"]
# ## Checks
#
# Every answer gets each check that applies to it. Those that raised a doubt, or could not be made,
# are listed under each question.
#
# **Can the records bear a comparison?** Groups that never circulated together get no ratio. With
# few events in one, any answer is fragile.


# %% tags=["hide-input", "if-checks"]
def show(*names):
    own = [each for name in names for each in checks if each.name == name]
    for name in names:
        report.show_checks(
            [c for c in own if c.name == name and c.status != "passed"], study
        )
    passed = sum(each.status == "passed" for each in own)
    if own:
        page.say(f"**Checks passed: {passed} of {len(own)}.**")


show("file", "breaks", "events")

# %% [markdown] tags=["if-ranges"]
# **Could timing mislead?** If a variant's log odds grow by $g$ a day, and the badly ill were
# infected $d$ days before those they are matched with, it seems rarer among them by $g\,d$. We
# allow for one day, or up to three where dates of onset are lacking, on top of any gap that the
# file shows between those who are matched on their test. A growing variant's cases are also the
# most recent, so a slower illness would look mild at first. And a fault that begins part-way makes
# the earlier and later weeks disagree.

# %% tags=["remove-input", "if-ranges"]
show("phase", "follow_up", "periods")

# %% [markdown] tags=["if-ranges"]
# **Do the groups differ in other ways?** A newcomer may infect more people who have some immunity,
# and so look mild. A model that lacks vaccination or past infection gets an allowance for it. The
# file's other columns are tried too, unless the study ignores them. If one goes with both the
# variant and the outcome, the range takes in the fit with it and the fit without.

# %% tags=["remove-input", "if-ranges"]
show("confounders", "waning", "escape", "columns")

# %% [markdown] tags=["if-ranges"]
# **Who got into the comparison?** If the variant's contacts are sought out, more of its mild cases
# get typed, and it looks milder. Patients who were admitted for something else seldom die, and some
# are always coded wrongly.

# %% tags=["remove-input", "if-ranges"]
show("targeting", "sequencing", "incidental")

# %% [markdown] tags=["if-ranges"]
# **Is there one answer?** If the ages clearly differ, an average near 1 may hide opposite effects,
# so the word is never *similar*. If a reference that was left open has parts that differ in risk,
# the range must also hold against the commonest alone.

# %% tags=["remove-input", "if-ranges"]
show("ages", "mixture")

decided = None
if study.is_alpha or "community" in study.inputs:
    with page.optional("The sensitivity analysis"):
        tests, fit = data.load(study, "community"), recipes.main_fit(study)
        decided = fit if fit.ratio else None
report.only_if(varied=decided)

# %% [markdown] tags=["if-varied"]
# ## Does it depend on our choices?
#
# The main model fixes a window, a set of strata, a start date and more. Each choice is reasonable,
# and so are others. Following {cite:t}`davies2021`, we change one at a time, for the study's main
# outcome. A *version* is the study's design with one change, and to try your own, add a line below.
# The aim is not to find a better version: among so many, some will look stronger by chance.
#
# A short window misses slow events, and a long one takes in those from other causes. A hazard ratio
# can also be split by week of follow-up. Those weeks share no events, so they would show more
# plainly whether an effect comes early or late.


# %% tags=["if-varied"]
class Version(NamedTuple):
    choice: str
    label: str
    rules: dict | None = None  # changes to the cohort and its follow-up
    design: data.MainModel | None = None
    exposure: str = "variant"
    varying: str | None = None  # a term whose effect is linear in time
    week: int | None = None  # the one week of follow-up that the ratio describes


if decided:
    main, outcome = decided.design, decided.cohort.outcome
    days, is_dated = (
        study.rules_for(outcome)["days"],
        decided.cohort.rows["time"].notna().any(),
    )
    has_hazards = main.measure == "hazard ratio"
    versions = {"main": Version("Main model", "The study's own design")}

    if study.design != "paper" and is_dated:
        papers = data.main_model(
            study.model_copy(update={"design": "paper"}), tests.rows
        )
        versions["paper"] = Version(
            "Main model", "The paper's design", {"design": "paper"}, papers
        )

    counted = partial(Version, "Events counted")
    if is_dated:
        for length in (7, 14, 21, 28, 60):
            versions[f"deaths.d{length}"] = counted(
                f"Within {length} days", {"days": length}
            )
        versions["deaths.any"] = counted("At any time", {"days": None})
    if is_dated and outcome == "death" and "certified" in tests.rows:
        versions["deaths.c28"] = counted(
            "Certified, within 28 days", {"days": 28, "deaths": "certified"}
        )
        versions["deaths.e60"] = counted(
            "In 60 days, or certified", {"days": None, "deaths": "certified_after_60"}
        )
    if "for_infection" in tests.rows and study.design != "paper":
        versions["all_admissions"] = counted(
            "With incidental admissions", {"incidental": True}
        )
    for week in range(1, min(days // 7, 8) + 1) if has_hazards else []:
        versions[f"week.{week}"] = Version(
            "Week of follow-up", f"Week {week}", week=week
        )

# %% [markdown] tags=["if-varied"]
# A coarser {term}`stratum` uses more of the data, and lets {term}`confounding` by place and date
# back in. If the ratio drifts steadily as the strata widen, the finest are the ones to believe.
# Risk also climbs so steeply with age that a straight line may leave some of its effect behind, to
# pass for the variant's.

# %% tags=["if-varied"]
if decided:
    places = {"region": "Region", "upper_area": "Upper area", "area": "Area"}
    times = (
        ["week", "date"] if has_hazards else ["week"]
    )  # a logistic model needs larger strata
    for place in tests.rows.filter(places):
        for time in times:
            design = replace(main, strata=[place, time, *main.other_strata])
            versions[f"strata.{place}_{time}"] = Version(
                "Strata", f"{places[place]} by {time} of test", design=design
            )
    design = replace(main.adding("region", "week"), strata=main.other_strata)
    versions["strata.none"] = Version(
        "Strata", "Region and week as covariates", design=design
    )

    for age in ["linear", "spline"] if "age" in main.columns else ["spline"]:
        for imd in ["linear", "spline"] if "imd" in main.columns else ["spline"]:
            said = {"age": f"{age} age", "imd": f"{imd} deprivation"}
            label = (
                ", ".join(said[k] for k in said if k in main.columns)
                or "as in the main model"
            )
            design = main.with_forms(age=age, imd=imd)
            versions[f"form.{age}_{imd}"] = Version(
                "Covariates", label.capitalize(), design=design
            )
    if study.design == "paper" and "asymptomatic" in tests.rows:
        versions["asymptomatic"] = Version(
            "Covariates", "Adjusted for screening", design=main.adding("asymptomatic")
        )
    fuller, suspects = recipes.with_suspects(decided)
    if suspects:
        versions["unnamed"] = Version(
            "Covariates",
            f"Adjusted for {report.listed(suspects)}",
            design=fuller.design,
        )
    for column in main.columns if has_hazards else []:
        versions[f"by_time.{column}"] = Version(
            "Varying with time", words.heading(column), varying=column
        )

# %% [markdown] tags=["if-varied"]
# A late start throws away weeks in which both groups were about. Unless the study names its own
# dates, we try the first of up to six later months. At the other end, late records and short
# follow-up both bear on the latest tests, where a growing variant is commonest.

# %% tags=["if-varied"]
if decided:
    dates = decided.cohort.rows["date"]
    months = pd.date_range(
        dates.min() + pd.Timedelta(days=1), dates.max(), freq="MS"
    ).date
    for day in study.sensitivity_starts or months[:-1][:6]:
        versions[f"start.{day}"] = Version("Start", report.day(day), {"start": day})

    last = decided.cohort.last_days[outcome]
    if last < tests.last_days.get(outcome, last):
        versions["no_cutoff"] = Version(
            "End", "No registration cut-off", {"registration_delay": 0, "cutoff": None}
        )
    if is_dated:
        versions["full_follow_up"] = Version(
            "End", "Full follow-up only", {"full_follow_up": True}
        )
    for count in (2, 4):
        cutoff = (last - pd.Timedelta(weeks=count)).date()
        versions[f"earlier.{count}"] = Version(
            "End", f"{count} weeks earlier", {"cutoff": cutoff}
        )

# %% [markdown] tags=["if-varied", "if-marker"]
# An early start takes in weeks when most marked tests were not the variant. One version lets each
# area start for itself, once its share is clearly above about twice its background. Others put
# {term}`p_VOC` in the marker's place: if that correction works, the earliest start gives much the
# same answer as the main one.

# %% tags=["if-varied", "if-marker"]
if decided and study.variant_marker != "lineage":
    early = {"start": study.counts_start}
    versions["start.local"] = Version(
        "Start", "Each area's own", early | {"own_start": True}
    )
    with page.optional("The correction for false markers"):
        curves, unfitted = recipes.p_voc_curves(tests, study, priors.growth())
        p_voc = models.p_voc_table(curves, tests.rows["date"])
        corrected = partial(Version, "With p_VOC", exposure="p_voc")
        versions["pvoc.early"] = corrected("From the first counts", early)
        versions["pvoc.main"] = corrected("From the main start")
        versions["pvoc.d60"] = corrected("Events within 60 days", {"days": 60})
        page.failures(unfitted)
        if not all(each.converged for each in curves.values()):
            report.convergence(page, curves)

# %% [markdown] tags=["if-varied"]
# Each version is fitted to the {term}`complete cases`, and with weights for any untyped tests in
# its own cohort.


# %% tags=["if-varied"]
def with_weights(fit, formula):
    return fit.varied(typed_weight=recipes.typed_weight(fit, formula))


def other_cohort(own_start=False, **changes):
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


def fit_for(version):
    fit = other_cohort(**version.rules) if version.rules else usual
    design = replace(version.design or main, weights=fit.design.weights)
    if version.exposure != "p_voc":
        return fit.varied(design)
    return fit.varied(
        design, "p_voc", p_voc=models.variant_probability(fit.people.rows, p_voc)
    )


def in_week(week, time):
    return np.ceil(time / 7) == week


def ratio_of(fit, version):
    if version.week and days > 7:
        others = [week for week in range(1, ceil(days / 7) + 1) if week != version.week]
        offsets = {f"week{week}": partial(in_week, week) for week in others}
        model = fit.hazards(varying=version.exposure, time_basis=offsets)
        return model.ratio(version.exposure, (7 * version.week - 7, 7 * version.week))
    if version.varying:
        return fit.hazards(varying=version.varying).ratio(version.exposure, (0, inf))
    return fit.ratio


# %% tags=["if-varied"]
def refit(version):
    fit = fit_for(version)
    if fit.cohort.rows["is_typed"].all():
        return models.tabulate({"complete": ratio_of(fit, version)}, "sample")
    errors = "person" if fit.design.errors == "plain" else fit.design.errors
    weighted = fit.varied(replace(fit.design, weights="typed_weight", errors=errors))
    both = {"complete": ratio_of(fit, version), "ipw": ratio_of(weighted, version)}
    return models.tabulate(both, "sample")


if decided:
    usual = with_weights(fuller, main.missingness)
    found = models.grid(refit, "Sensitivity fits", version=versions)

    # A version that only repeats another in this study is no further support.
    unweighted = found.query("sample == 'complete'").dropna(subset="estimate")
    copies = set(
        unweighted["version"][unweighted[report.INTERVAL].round(6).duplicated()]
    )
    distinct = found[~found["version"].isin(copies)]

# %% [markdown] tags=["if-varied"]
# A fit's *finding* is where its interval lies: above 1, below 1 or across it. A version with few
# events may reach 1 merely because its interval is wide. One wholly on the other side is far more
# serious. The count is no vote, since the versions share their data.


# %% tags=["hide-input", "if-varied"]
def labelled(fits):
    keys = fits["version"]
    choice, label = ({k: each[n] for k, each in versions.items()} for n in (0, 1))
    return fits.assign(key=keys, choice=keys.map(choice), version=keys.map(label))


if decided:
    page.ledger.source = tests.source
    event = page.ledger.follows(outcome)
    is_sampled = found["version"].map(lambda key: versions[key].exposure == "p_voc")
    every = labelled(found).assign(noise=np.where(is_sampled, "indirect", "none"))
    page.record_each(every, "{key}.{sample}", "{choice}: {version}; {sample}")
    others = (
        page.hide.shown(labelled(distinct))
        .dropna(subset="estimate")
        .query("key != 'main'")
    )
    findings = [report.direction(each) for each in others[report.INTERVAL].to_numpy()]
    departing = others[np.array(findings, str) != report.direction(decided.ratio)]
    subject = f"{event.one} with {study.variant_name}"
    if page.hide.text(decided.ratio) == report.HIDDEN or others.empty:
        page.say("**That cannot be said,** as there are too few events.")
    elif len(departing):
        under = report.listed([f"“{each}”" for each in departing["choice"].unique()])
        page.say(
            f"**In part:** for {subject}, the finding differs in {len(departing)} of the {len(others)} other fits in the figure, under {under}.",
            report.tally(others),
        )
    else:
        page.say(
            f"**No:** for {subject}, all {len(others)} other fits in the figure have the main model's finding.",
            report.tally(others),
        )
    if copies:
        page.say(
            f"Versions that here equal another ({len(copies)}) are neither counted nor drawn."
        )
    drawn = page.safe(labelled(distinct).drop(columns="key"))
    if len(drawn):
        forest = report.forest(drawn, "version", "Ratio", group="choice", hue="sample")
        page.figure(forest, "The ratio in each version, with 95% intervals.")
    page.failures(
        {versions[key][:2]: why for key, why in models.failures(found).items()}
    )
    recorded = verdicts.get((study.variant_name, outcome))
    if recorded and abs(decided.ratio.estimate / recorded.people.estimate - 1) > 0.001:
        report.warn(
            "**These versions vary the study's own design, and not the edited one that decides.** Make the same edit here, or put it in the study file."
        )

# %% [markdown]
# ## Limits
#
# - Some faults leave no trace in a line list. If the variant's mild cases go untested more often,
#   it looks worse.
# - The allowances are judgements. They keep false calls rare in simulated files, and have not been
#   tested against real ones.
# - A bias that every version of a model shares does not show in their agreement.
