# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (sensitivity)=
# # Does the answer depend on our choices?
#
# The main model fixes a definition of death, a set of strata, a start date and more. This chapter
# changes one choice at a time, following the grid of {cite:t}`davies2021`, and refits each version to
# {ref}`complete cases <cox>` and {ref}`with weights <ipw>`.

# %% tags=["hide-input"]
from functools import cache

import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("sensitivity", study)
other, marked = study.groups

# %% [markdown]
# ## The main model
#
# Every version below starts from these settings.

# %%
tests = data.load(study, "community")
terms = {
    "age": "spline(age, [20, 40, 60, 80, 100])",
    "imd": "spline(imd, centiles=[10, 50, 90])",
    **{name: name for name in ["sex", "ethnicity", "residence"]},
}
terms = {name: terms[name] for name in page.available(tests.rows, *terms)}
main = {"exposure": "variant", "terms": terms, "strata": ["area", "date"], "rules": {}}

predictors = [term for name, term in terms.items() if name != "age"] + ["region * week"]
predictors += page.available(
    tests.rows,
    "spline(age, centiles=[5, 27.5, 50, 72.5, 95])",
    "asymptomatic",
    "residence:asymptomatic",
    quietly=True,
)

# %% tags=["remove-input"]
truth = tests.truth.get("hazard_ratio")
page.uses(
    tests.source,
    f"The variant's true hazard ratio here is {truth}, so every sound version should be near it."
    if truth
    else "",
)

# %% [markdown]
# ## The versions
#
# They vary the deaths counted, the week of follow-up, the strata, the form of age and deprivation,
# the start date, the terms that change with time, the cut-off and the exposure. An area's own start
# is the first week whose marker share has an exact lower 95% limit above $1 - (1 - b)^2$, where $b$
# is its background share.

# %% tags=["hide-input"]
grid = {"main": ("Main model", "As in the earlier chapters", {})}

deaths = {
    f"d{days}": (f"Within {days} days", {"days": days}) for days in (7, 14, 21, 28, 60)
}
deaths["any"] = ("At any time", {"days": None})
deaths["c28"] = ("Certified, within 28 days", {"days": 28, "deaths": "certified"})
deaths["e60"] = (
    "Within 60 days, or certified",
    {"days": None, "deaths": "certified_after_60"},
)
grid |= {
    f"deaths.{k}": ("Deaths counted", label, {"rules": r})
    for k, (label, r) in deaths.items()
}

for week in range(1, min(study.follow_up_days // 7, 8) + 1):
    grid[f"week.{week}"] = ("Week of follow-up", f"Week {week}", {"week": week})

for place, name in {
    "region": "Region",
    "upper_area": "Upper area",
    "area": "Area",
}.items():
    for time in ("week", "date"):
        grid[f"strata.{place}_{time}"] = (
            "Strata",
            f"{name} by {time}",
            {"strata": [place, time]},
        )
adjusted = {"strata": [], "terms": terms | {"region": "region", "week": "week"}}
grid["strata.none"] = ("Strata", "None; adjusted for region and week", adjusted)

for age in ("linear", "spline"):
    for imd in ("linear", "spline"):
        lines = {
            name: name
            for name, form in {"age": age, "imd": imd}.items()
            if form == "linear"
        }
        grid[f"form.{age}_{imd}"] = (
            "Age and deprivation",
            f"{age.capitalize()} age, {imd} deprivation",
            {"terms": terms | lines},
        )

# %% tags=["hide-input"]
dates = tests.rows["date"]
starts = (
    study.sensitivity_starts
    or pd.date_range(dates.min(), dates.max(), freq="MS").date[:-1][:6]
)
earliest = study.counts_start
for start in starts:
    grid[f"start.{start:%Y-%m-%d}"] = (
        "Start",
        report.day(start),
        {"rules": {"start": start}},
    )
grid["start.local"] = (
    "Start",
    "Each area's own",
    {"rules": {"start": earliest}, "local": True},
)

for name in ("age", "sex", "imd", "ethnicity", "residence"):
    grid[f"by_time.{name}"] = (
        "Term that varies with time",
        report.heading(name),
        {"varying": name},
    )

grid["no_cutoff"] = (
    "Other",
    "No registration cut-off",
    {"rules": {"registration_delay": 0, "cutoff": None}},
)
grid["full_follow_up"] = (
    "Other",
    "Full follow-up only",
    {"rules": {"full_follow_up": True}},
)
grid["asymptomatic"] = (
    "Other",
    "Adjusted for screening",
    {"terms": terms | {"screened": "asymptomatic"}},
)

if study.variant_marker != "lineage":
    for key, label, rules in [
        ("early", "From the first counts", {"start": earliest}),
        ("main", "From the main start", {}),
        ("d60", "Deaths within 60 days", {"days": 60}),
    ]:
        grid[f"pvoc.{key}"] = (
            "p_VOC for the marker",
            label,
            {"exposure": "p_voc", "rules": rules},
        )

# %% tags=["alpha", "hide-input"]
if (sequenced := data.public.sequenced_share()) is not None:
    grid["pvoc.sequencing"] = (
        "p_VOC for the marker",
        "From sequencing",
        {"exposure": "p_voc", "p_voc": sequenced},
    )
else:
    page.note(
        "p_VOC from sequencing is left out: the public sequencing counts are absent."
    )

# %% [markdown]
# The weights are refitted whenever the cohort changes, and $p_\mathrm{VOC}$ comes from the model of
# {ref}`the last chapter <misclassification>`.


# %% tags=["hide-input"]
@cache
def modelled_p_voc():
    prior = {"slope": priors.normal(0, 1), "midpoint": priors.normal(0, 1000)}
    prior |= {
        "false_positive": priors.beta(1.5, 15),
        "concentration": priors.normal(0, 500),
    }
    counts = data.marker_counts(data.daily_counts(tests.rows), study)
    curves, failed = models.regional_growth(
        counts, prior, models.Sampling.of(study.seed, study.quick, 1500)
    )
    page.failures(
        failed
        | {
            name: "its chains did not converge"
            for name, fit in curves.items()
            if not fit.converged and not study.quick
        }
    )
    return models.p_voc_table(curves, dates)


weights = {}


def cohort_for(version):
    rows = data.follow_up(tests, **study.cohort_rules | version["rules"]).rows
    if version.get("local"):
        rows = rows[
            rows["date"]
            >= data.local_starts(rows, study.background_start, study.background_end)
        ]
    who = (len(rows), rows["date"].min(), rows["date"].max())
    if who not in weights:
        model = models.binary_regression(
            "missing ~ " + " + ".join(predictors),
            rows.assign(missing=rows["variant"].isna()),
            "cauchit",
        )
        weights[who] = models.inverse_weights(model)
    rows = rows.copy(deep=False)
    rows["weight"] = weights[who]
    if version["exposure"] == "p_voc":
        rows["p_voc"] = models.variant_probability(
            rows, version["p_voc"] if "p_voc" in version else modelled_p_voc()
        )
    return rows


def refit(key):
    version = main | grid[key][2]
    rows, exposure, varying = (
        cohort_for(version),
        version["exposure"],
        version.get("varying"),
    )
    formula, options = (
        " + ".join([exposure, *version["terms"].values()]),
        {"varying": varying},
    )
    if week := version.get("week"):
        # The marker's own term is this week's effect; every other week gets an offset from it.
        others = {
            f"week{k}": lambda t, k=k: (t > 7 * k - 7) & (t <= 7 * k)
            for k in range(1, -(-study.follow_up_days // 7) + 1)
            if k != week
        }
        options = {"varying": exposure, "time_basis": others} if others else {}
        page.hide.require(
            rows[rows["died"] & rows["time"].between(7 * week - 7, 7 * week, "right")][
                "variant"
            ].value_counts()
        )
    found = {}
    for name, column in {"complete": None, "ipw": "weight"}.items():
        fit = models.cox(
            formula, rows, strata=version["strata"], weights=column, **options
        )
        page.hide.require(fit.deaths_by("variant"))
        found[name] = fit.ratio(exposure)
    return found


found, failed = models.fit_each(refit, grid, "Sensitivity fits", workers=1)
if not found:
    raise AnalysisError(failed["main"])

# %% [markdown]
# ## The result

# %% tags=["hide-input"]
samples = {"complete": "Complete cases", "ipw": "Weighted"}
frame = pd.DataFrame(
    [
        (key, *grid[key][:2], name, *ratio)
        for key, both in found.items()
        for name, ratio in both.items()
    ],
    columns=["key", "group", "label", "sample", *report.INTERVAL],
)
for row in frame.itertuples():
    page.record(
        f"{row.key}.{row.sample}",
        f"{row.group}: {row.label}; {samples[row.sample].lower()}",
        (row.estimate, row.lower, row.upper),
    )
frame["sample"] = frame["sample"].map(samples)
page.say(
    f"Across {len(frame)} fits the hazard ratio runs from {frame['estimate'].min():.2f} to {frame['estimate'].max():.2f}.",
    report.tally(frame),
)
page.figure(
    report.forest(frame, "label", "Hazard ratio", group="group", hue="sample"),
    f"The hazard ratio of {marked} in every version of the analysis, with 95% intervals.",
)
cells = frame.assign(text=report.intervals(frame)).pivot_table(
    "text", ["group", "label"], "sample", "first", sort=False
)
page.table(
    cells.rename_axis(["Choice", "Version"]),
    "The same estimates as numbers.",
    grouped=True,
)
page.failures(
    {
        f"{grid[key][0]} ({grid[key][1].lower()})": reason
        for key, reason in failed.items()
    }
)

# %% [markdown]
# ## Limits
#
# - The versions share their data, so their agreement is not independent confirmation. A bias common
#   to all of them would not show here.
# - An early start takes in marked tests that are not the variant, and coarse strata let confounding
#   by place and date back in. Those versions are expected to differ.

# %% tags=["remove-input"]
page.finish()
