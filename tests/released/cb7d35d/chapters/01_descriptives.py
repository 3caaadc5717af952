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
#     seconds: 15
# ---

# %% [markdown]
# (descriptives)=
# # Who was tested, and who died
#
# Did people who tested positive with the variant die more often than others? Before any model, it
# pays to look at who is in the data and to compare the groups crudely. If a crude comparison and an
# adjusted one disagree, the tables here usually show why. The cohort follows {cite:t}`davies2021`, and
# needs a line list of positive community tests, linked to deaths.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report

study = data.load_study()
page = report.Page("descriptives", study)
name, days = study.variant_name, study.follow_up_days

# %% [markdown]
# ## The cohort
#
# A test is excluded if its identifier repeats within 90 days, if it comes from another testing pillar,
# if age, sex, area or date is unknown, or if the death precedes it. The paper drops every repeat; here a
# later one is kept, as a {term}`reinfection`. Each test that remains has one of three
# statuses: it has the variant's {term}`marker`, it lacks it, or its result is missing. Where the
# marker rests on the S gene and the file gives no status, the {term}`Ct values <Ct value>` supply one,
# provided that the two other genes amplified early.
#
# Deaths are registered late, so the last days of any extract look safer than they were. Follow-up
# therefore stops some days before the last death on record. A death on the day of the test counts as
# half a day. For the tables below, the test dates are cut into five equal periods.

# %%
tests = data.load(study, "community")
cohort = data.follow_up(tests, **study.cohort_rules)
rows = cohort.rows

first, last = rows["date"].min(), rows["date"].max()
length = pd.Timedelta(days=max(((last - first).days + 1) // 5, 1))
fifths = [f"From {first + n * length:%d %b %Y}" for n in range(5)]
fifth = ((rows["date"] - first) // length).clip(upper=4)
rows["period"] = pd.Categorical.from_codes(fifth, fifths, ordered=True)
known = rows[rows["variant"].notna()]

# %% tags=["hide-input"]
origin = "These tests were generated to match the paper's margins. Their vaccinations and reinfections are invented."
page.reads(tests, origin)
dates = f"The cohort runs from {report.day(first)} to {report.day(last)}"
page.say(f"{dates}, with up to {days} days of follow-up.", page.words.marking)
page.flow(cohort.excluded, len(rows), "Tests")
page.changes(cohort.amended)
page.record("tests", "Tests in the cohort", len(rows))
page.record("deaths", "Deaths in the cohort", int(rows["died"].sum()))

# %% [markdown]
# A characteristic can confound the comparison only if the variant's share differs between its groups.
# Look for that in the tables, above all by region and test date. The share with a missing status
# matters too: {ref}`a later chapter <ipw>` weights for it.

# %%
usual = ["sex", "age_group", "residence", "ethnicity", "imd_group", "region", "period"]
added = data.main_model(study, rows).added_groups  # immunity, and the study's own
factors = page.available(rows, *usual) + [n for n in added if rows[n].nunique() <= 20]

# %% tags=["hide-input"]
for who, part in {"All tests": rows, "Tests with a known status": known}.items():
    cells = report.cohort_table(part, factors, "status", page.hide)
    page.table(cells, f"{who}, with each row's percentages.", grouped=True)
week = rows["date"].dt.to_period("W").dt.start_time.rename("Week of the test")
weeks = rows["died"].groupby([week, rows["status"]], observed=True)
totals = {"Tests": weeks.size(), f"Deaths within {days} days": weeks.sum()}
totals = models.tabulate({k: models.counted(n) for k, n in totals.items()}, "what")
caption = "Tests, and the deaths that followed them. The first and last weeks may be incomplete, and the latest tests have had less follow-up."
layout = {"hue": "status", "panel": "what", "ylabel": "Count a week", "free": True}
page.trend(totals, caption, "Week of the test", **layout)

# %% [markdown]
# ## Crude death rates
#
# People tested late in the study were watched for less time, and they are the ones most likely to
# have the variant. So the fair crude measure is not the share who died but a rate: $D$ deaths over $T$
# days of follow-up,
#
# $$\lambda = D / T,$$
#
# with an exact Poisson interval for $D$.

# %%
rates = models.death_rates(rows, ["status"], per=10_000)


def followed_for(days, rows):
    ends = data.follow_up(tests, **study.cohort_rules | {"days": days}).rows
    return rows[[*factors, "status"]].join(ends[["time", "died"]])


uncapped = followed_for(None, rows)

# %% tags=["hide-input"]
ids = dict(zip([*study.groups, "Missing"], ["other", "marker", "missing"], strict=True))
page.record_each(rates.assign(id=rates.index.map(ids)), "rate.{id}")
page.estimates(rates, "Crude death rates, with 95% intervals.", ["status"])
for when, part in {f"within {days} days": rows, "at any time": uncapped}.items():
    caption = f"Deaths {when} / days of follow-up (deaths per 10,000 days)."
    cells = report.rate_table(part, factors, "status", page.hide)
    page.table(cells, caption, grouped=True)

# %% [markdown]
# Age governs the risk of death far more than any variant does, so the next figures compare like with
# like. Each panel is one group, split by age, and the dashed line is the rate at that age in
# everyone with a known status. The axis is logarithmic: a variant that multiplies the rate by the
# same amount everywhere sits the same distance above the other lineages in every panel.

# %% tags=["hide-input"]
with page.optional("The comparison by age"):
    page.require(rows, "age_group")
    overall = models.death_rates(known, ["age_group"]).query("deaths > 0")
    overall = overall.drop(columns=["lower", "upper"])
    for n in page.tabs(n for n in factors if n != "age_group"):
        cells = models.death_rates(known, [n, "age_group", "status"])
        line = models.tabulate(dict.fromkeys(cells.index.unique(n), overall), n)
        chart = page.chart("Age", "Deaths per 10,000 days", scale="log", columns=4)
        chart.add(line, "age_group", "dashed", panel=n, label="Either status")
        chart.add(
            cells.query("deaths > 0"), "age_group", "points", hue="status", panel=n
        )
        page.figure(chart, "Rates and 95% intervals, in the groups with any deaths.")

# %% [markdown]
# ## Survival curves
#
# A rate hides when the deaths happened. If $d_j$ of the $n_j$ people still followed die on day $t_j$,
# the Kaplan-Meier estimate of the share who have died by day $t$ is
#
# $$F(t) = 1 - \prod_{t_j \le t} \left(1 - d_j / n_j\right).$$
#
# The curves adjust for nothing. Those by group run to 60 days, to show how much a shorter follow-up
# misses.

# %%
curves = models.kaplan_meier(known, ["status"])
longer = followed_for(60, known)
by_group = {n: models.kaplan_meier(longer, [n, "status"]) for n in factors}

# %% tags=["hide-input"]
page.trend(curves, "Cumulative deaths, with 95% bands.", "time", "step", hue="status")
caption = "Cumulative deaths by group, with 95% bands. Each panel has its own scale."
for n in page.tabs(factors):
    page.trend(by_group[n], caption, "time", "step", hue="status", panel=n, free=True)

# %% [markdown]
# ## A stratified rate ratio
#
# The simplest adjustment compares the groups only within strata $s$ of period, region, age and
# deprivation, and of immunity and any category that the study adds. With $D_{1s}$ deaths in $T_{1s}$
# days for the variant, $D_{0s}$ in $T_{0s}$ for the rest, and $T_s$ days in all, the Mantel-Haenszel ratio
# pools the comparisons:
#
# $$\mathrm{RR} = \frac{\sum_s D_{1s} T_{0s} / T_s}{\sum_s D_{0s} T_{1s} / T_s}.$$

# %%
strata = ["period", "region", "age_group", "imd_group", *added]
strata = [n for n in strata if n in rows]
cells = models.death_rates(known, [*strata, "variant"]).reset_index()
with page.optional("The stratified rate ratio"):
    ratio = models.mantel_haenszel(cells, "variant", strata)
    page.finding(f"The Mantel-Haenszel rate ratio with {name}", ratio, "rate_ratio")

# %% [markdown]
# ## Viral load
#
# A lower Ct value means more virus on the swab, which is one way that a variant could do more harm.
# It can also mean only that its cases were tested earlier in their illness. The figure uses the last
# 45 days of the cohort, when the marker is most likely to mean the variant.

# %% tags=["hide-input"]
with page.optional("The distribution of Ct values"):
    page.require(rows, "ct_orf1ab", "ct_n")
    recent = known[known["date"] > last - pd.Timedelta(days=45)]
    chart = page.chart("Ct value", "Share of tests", scale="percent")
    for column, gene in {"ct_orf1ab": "ORF1ab gene", "ct_n": "N gene"}.items():
        ct = recent[column].where(recent[column] > 0) // 1 + 0.5
        bins = recent.groupby(["status", ct], observed=True).size()
        total = bins.groupby("status", observed=True).transform("sum")
        shares = models.shares(bins, total).assign(gene=gene)
        chart.add(shares, column, hue="status", panel="gene")
    page.figure(chart, "Ct values of the two other gene targets.")

# %% [markdown]
# ## Limits
#
# - Crude comparisons mix the variant with where and when it spread, and broad strata remove only
#   part of that. {ref}`The Cox model <cox>` compares people far more closely.
# - People first tested in hospital, who account for most deaths, are not in a community cohort.
