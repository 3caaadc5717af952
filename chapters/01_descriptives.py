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
# (descriptives)=
# # Who was tested, and who died
#
# Did people whose community test carried the variant's {term}`marker` die more often than others?
# This chapter describes the cohort of {cite:t}`davies2021` and compares the groups with no model.
# It needs a line list of positive tests, linked to deaths.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("descriptives", study)
other, marked = study.groups

# %% [markdown]
# ## The cohort
#
# A test is excluded if its identifier repeats, if it comes from another testing pillar, if age, sex,
# area or date is unknown, or if the death precedes it. Where no {term}`SGTF` status is given, it comes
# from the {term}`Ct values <Ct value>`: SGTF if ORF1ab and N amplified early and S did not amplify,
# non-SGTF if all three amplified early, and otherwise missing.
#
# Deaths are registered late, so follow-up stops some days before the last death on record. A death
# on the day of the test counts as half a day.

# %%
tests = data.load(study, "community")
cohort = data.follow_up(tests, **study.cohort_rules)
rows = cohort.rows

# %% tags=["hide-input"]
page.uses(
    tests.source,
    "These tests were generated to match the paper's published margins.",
)
first, last, days = rows["date"].min(), rows["date"].max(), study.follow_up_days
page.flow(cohort.excluded, len(rows), "Tests")
page.say(
    f"The cohort runs from {report.day(first)} to {report.day(last)}, with up to {days} days of follow-up.",
    *(
        f"{what}: {page.hide.count(n)} tests."
        for what, n in cohort.amended.items()
        if n
    ),
)

length = max(((last - first).days + 1) // 5, 1)
period = ((rows["date"] - first).dt.days // length).clip(upper=4)
starts = [f"From {first + pd.Timedelta(days=n * length):%d %b %Y}" for n in range(5)]
rows["period"] = pd.Categorical.from_codes(period, starts)
factors = page.available(
    rows, "sex", "age_group", "residence", "ethnicity", "imd_group", "region", "period"
)

page.table(
    report.cohort_table(rows, factors, "status", page.hide),
    "Tests by characteristic and status, with each row's percentages.",
    grouped=True,
)
known = rows[rows["variant"].notna()]
page.table(
    report.cohort_table(known, factors, "status", page.hide).iloc[
        : 0 if page.hide.threshold else None
    ],
    f"Prevalence of {marked} among the tests with a known status.",
    grouped=True,
)
for name, count in {"tests": len(rows), "deaths": int(rows["died"].sum())}.items():
    if not page.hide.small(count):
        page.record(name, f"{name.capitalize()} in the cohort", count)

# %% tags=["hide-input"]
step = (
    "W" if page.hide.threshold else "D"
)  # daily deaths in real records are mostly small counts
counts = rows.groupby([pd.Grouper(key="date", freq=step), "status"], observed=True)[
    "died"
]
counts = counts.agg(
    **{"Tests": "size", f"Deaths within {days} days": "sum"}
).reset_index()
counts = counts.melt(["date", "status"], var_name="what", value_name="estimate")
page.figure(
    page.chart(
        "Test date",
        "Count a week" if step == "W" else "Count a day",
        free=True,
        columns=2,
    ).add(
        page.hide.blank(counts, counts["estimate"]), "date", hue="status", panel="what"
    ),
    "Tests, and the deaths that followed them, by test date and status.",
)

# %% [markdown]
# ## Crude death rates
#
# A rate is deaths divided by days of follow-up, with an exact Poisson interval.

# %%
rates = models.death_rates(rows, ["status"], per=10_000)
uncapped = data.follow_up(tests, **study.cohort_rules | {"days": None}).rows

# %% tags=["hide-input"]
table = report.rate_table(rows, factors, "status", page.hide)
shown = rates[table.iloc[0][rates.index].to_numpy() != report.HIDDEN]
names = {other: "other", marked: "marker", "Missing": "missing"}
for status, rate in shown.iterrows():
    page.record(
        f"rate.{names[status]}",
        f"Deaths per 10,000 days, {status}",
        rate[report.INTERVAL],
    )
if {other, marked} <= set(shown.index):
    text = report.intervals(shown)
    page.say(
        f"Per 10,000 days there were {text[marked]} deaths in the {marked} group and {text[other]} in the {other} group."
    )
page.table(
    table,
    f"Deaths within {days} days / days of follow-up (deaths per 10,000 days).",
    grouped=True,
)
if not page.hide.threshold:  # its differences from the last table would be small counts
    page.table(
        report.rate_table(
            uncapped.assign(period=rows["period"]), factors, "status", page.hide
        ),
        "Deaths at any time / days of follow-up (deaths per 10,000 days).",
        grouped=True,
    )

# %% [markdown]
# Age governs the risk of death, so the next figures compare like with like: each panel is one group,
# split by age. The grey line is the rate at that age among all tests with a known status.

# %% tags=["hide-input"]
with page.optional("Rates by age"):
    page.require(rows, "age_group")
    overall = models.death_rates(known, ["age_group"]).query("deaths > 0").reset_index()
    for factor in [name for name in factors if name != "age_group"]:
        cells = models.death_rates(known, [factor, "age_group", "status"]).reset_index()
        cells = page.hide.blank(
            cells, cells["deaths"], cells["people"] - cells["deaths"]
        )
        level = page.hide.blank(overall, overall["deaths"])[["age_group", "estimate"]]
        chart = page.chart("Age", "Deaths per 10,000 days", scale="log", columns=4)
        chart.add(
            cells[[factor]].drop_duplicates().merge(level, "cross"),
            "age_group",
            "dashed",
            panel=factor,
            label="Either status",
        )
        chart.add(
            cells.query("deaths > 0"), "age_group", "points", hue="status", panel=factor
        )
        page.figure(
            chart,
            f"Death rates by age and {report.heading(factor).lower()}. Groups with no deaths are not drawn.",
        )

# %% [markdown]
# ## Survival curves
#
# The Kaplan-Meier curves are drawn as the share who have died. They adjust for nothing.

# %%
curves = models.kaplan_meier(rows, ["status"]).query("status != 'Missing'")
longer = data.follow_up(tests, **study.cohort_rules | {"days": 60}).rows


# %% tags=["hide-input"]
def survival_chart(curves, by, **options):
    chart = page.chart(
        "Days since the test", "Share who have died", scale="percent", **options
    )
    return chart.add(
        page.hide.coarsen(curves, [*by, "status"]),
        "time",
        "step",
        hue="status",
        panel=by[0] if by else None,
    )


page.figure(survival_chart(curves, []), "Cumulative deaths by status, with 95% bands.")
longer = longer.assign(period=rows["period"])[longer["variant"].notna()]
for factor in factors:
    page.figure(
        survival_chart(
            models.kaplan_meier(longer, [factor, "status"]),
            [factor],
            free=True,
            columns=4,
        ),
        f"Cumulative deaths to 60 days by {report.heading(factor).lower()}. Each panel has its own scale.",
    )

# %% [markdown]
# ## A stratified rate ratio
#
# The Mantel-Haenszel ratio compares the two groups within strata of period, region, age and
# deprivation, and pools the comparisons.

# %%
with page.optional("The stratified rate ratio"):
    strata = [
        name
        for name in factors
        if name in ("period", "region", "age_group", "imd_group")
    ]
    page.hide.require(known.groupby("variant")["died"].sum())
    cells = models.death_rates(known, [*strata, "variant"]).reset_index()
    ratio = models.mantel_haenszel(cells, "variant", strata)
    page.record("rate_ratio", "Mantel-Haenszel rate ratio", ratio)
    page.say(f"In this cohort the rate ratio of {marked} is {report.interval(ratio)}.")

# %% [markdown]
# ## Viral load
#
# A lower Ct value means more virus on the swab. The last 45 days of the cohort are used, when the
# marker is most likely to mean the variant.

# %% tags=["hide-input"]
with page.optional("The distribution of Ct values"):
    page.require(rows, "ct_orf1ab", "ct_n")
    recent, parts = known[known["date"] > last - pd.Timedelta(days=45)], []
    for column, gene in {"ct_orf1ab": "ORF1ab", "ct_n": "N"}.items():
        detected = recent[recent[column] > 0]
        bins = detected.groupby(
            ["status", np.floor(detected[column]).rename("ct") + 0.5], observed=True
        ).size()
        share = bins / bins.groupby("status", observed=True).transform("sum")
        parts.append(
            page.hide.blank(share.to_frame("estimate"), bins)
            .reset_index()
            .assign(gene=gene)
        )
    chart = page.chart("Ct value", "Share of tests", scale="percent", columns=2)
    page.figure(
        chart.add(pd.concat(parts), "ct", hue="status", panel="gene"),
        "Ct values of the two other gene targets, by status.",
    )

# %% [markdown] tags=["alpha"]
# ## What the real counts show
#
# Supplementary Table 2 of the paper gives real deaths and days of follow-up in coarse strata, so
# its rate ratio can be computed without the line list.

# %% tags=["alpha"]
cells = data.published("davies_strata")
strata = ["start", "regions", "age_group", "imd_group"]
ratio = models.mantel_haenszel(cells, "sgtf", strata)

# %% tags=["alpha", "hide-input"]
page.source = "published"
page.record(
    "published.rate_ratio", "Mantel-Haenszel rate ratio, Supplementary Table 2", ratio
)
page.say(
    f"Across {cells['tests'].sum():,} real tests and {cells['deaths'].sum():,} deaths in {len(cells) // 2} strata, "
    f"the death rate with SGTF was **{report.interval(ratio)}** times the rate without it.",
    "These strata are far coarser than the Cox model's, and leave some confounding in.",
)
text = cells.apply(
    lambda cell: f"{cell.tests:,}; {cell.deaths} / {cell.days:,.0f}", axis=1
)
wide = cells.assign(text=text).pivot(index=strata, columns="sgtf", values="text")
page.table(
    wide.set_axis(["Non-SGTF", "SGTF"], axis=1).rename_axis(
        ["Period from", "Regions", "Age", "Deprivation decile"]
    ),
    "Tests; deaths / days of follow-up. EE, LD and SE are the East of England, London and the South East; the other group is the rest of England.",
)

# %% [markdown] tags=["alpha"]
# ### Who has an S-gene result
#
# Only some laboratories used the assay that shows SGTF, so coverage depends on where people live.

# %% tags=["alpha", "hide-input"]
areas, rings = data.load(study, "surveillance"), data.public.boundaries()
if areas.source == "real" and rings is not None:
    window = areas.rows[areas.rows["date"].between("2020-11-02", "2021-01-03")]
    totals = window.groupby("area")[["variant", "other", "cases"]].sum()
    coverage = (totals["variant"] + totals["other"]) / totals["cases"]
    page.figure(
        report.choropleth(rings, coverage, "Cases with an S-gene result"),
        f"Share of cases with an S-gene result by upper-tier local authority, 2 November 2020 to 3 January 2021: from {coverage.min():.0%} to {coverage.max():.0%}.",
        "real",
    )
    page.record(
        "coverage.median",
        "Median UTLA's share with an S-gene result",
        coverage.median(),
        "real",
    )
else:
    page.note("The map is left out: its public files are absent.")

# %% [markdown] tags=["alpha"]
# ### Community tests beside a random sample
#
# If Alpha changed who sought a test, its share of community tests would differ from its share in
# the Office for National Statistics' random survey. The survey has nine regions and the NHS seven.
# They are matched by name, with East and West Midlands set beside the Midlands, and the North East
# and Yorkshire and the Humber beside North East and Yorkshire. The boundaries differ a little, chiefly
# in Cumbria. The survey's share is Alpha-compatible infections over those plus other variants,
# leaving out infections too weak to type.

# %% tags=["alpha", "hide-input"]
counts, survey = data.load(study, "sgtf_counts"), data.public.survey_share()
if counts.source == "real" and survey is not None:
    community = counts.rows.assign(
        estimate=lambda day: day["variant"] / (day["variant"] + day["other"])
    )
    community = community[
        community["date"].between(survey["date"].min(), survey["date"].max())
    ]
    survey["line"] = np.where(
        survey.groupby(["region", "date"]).cumcount(), "Survey, second region", "Survey"
    )
    chart = page.chart("Date", "Share with SGTF", scale="percent", columns=4)
    chart.add(community, "date", "points", panel="region", label="SGTF")
    chart.add(
        survey.rename(columns={"share": "estimate"}), "date", hue="line", panel="region"
    )
    page.figure(
        chart,
        "SGTF in community tests (points) and in the survey (lines). The second regions are the West Midlands, and Yorkshire and the Humber.",
        "real",
    )
    both = community.merge(survey, on=["region", "date"])
    gap = 100 * (both["estimate"] - both["share"]).mean()
    page.say(
        f"On average the community share is {abs(gap):.0f} percentage points {'above' if gap > 0 else 'below'} the survey's.",
        "The survey counts people who are still positive, so it trails a growing variant.",
    )
else:
    page.note(
        "The comparison with the survey is left out: its public files are absent."
    )

# %% [markdown]
# ## Limits
#
# - Crude comparisons mix the variant with where and when it spread. {ref}`The Cox model <cox>` removes that.
# - People first tested in hospital, who account for most deaths, are not in a community cohort.
# - For your own data, small counts are hidden, steps in the curves are merged, and two tables that
#   would reveal small counts by subtraction are omitted.

# %% tags=["remove-input"]
page.finish()
