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
#     public: true
#     results:
#     - descriptives
#     seconds: 2
#     study: alpha
# ---

# %% [markdown]
# (real_counts)=
# # What the real counts show
#
# This build lacks the line list of {cite:t}`davies2021`, so the chapters on community tests ran on a
# simulation. Some real counts of the same tests are public. They are enough to ask whether Alpha's cases
# died more often, who had a result at all, and whether the people tested were typical.

# %% tags=["hide-input"]
import numpy as np
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.report.maps import ONS_CREDIT

study = data.load_study()
page = report.Page("real_counts", study, results="descriptives")
page.require_built_in()

# %% [markdown]
# ## A rate ratio from the paper's own table
#
# Its Supplementary Table 2 gives deaths and days of follow-up in strata of period, region, age and
# deprivation. That is all that {ref}`the Mantel-Haenszel ratio <descriptives>` needs. These strata are far
# coarser than the Cox model's, and leave some confounding in.

# %%
cells = data.published("davies_strata")
strata = ["start", "regions", "age_group", "imd_group"]
ratio = models.mantel_haenszel(cells, "sgtf", strata)

# %% tags=["hide-input"]
tests, deaths = cells["tests"].sum(), cells["deaths"].sum()
page.say(f"It holds {tests:,} tests and {deaths:,} deaths in {len(cells) // 2} strata.")
page.finding("The rate ratio with Alpha", ratio, "published.rate_ratio")
cells["text"] = [f"{c.tests:,}; {c.deaths} / {c.days:,.0f}" for c in cells.itertuples()]
wide = cells.pivot(index=strata, columns="sgtf", values="text")
page.words["start"] = "Period from"
caption = "Tests; deaths / days of follow-up. EE, LD and SE are the East of England, London and the South East; the other group is the rest of England."
page.table(wide.set_axis(study.groups, axis=1), caption)

# %% [markdown]
# ## Who has an S-gene result
#
# Only some laboratories used the assay that shows the marker, so whether a case has a status depends on
# where it lives. That is why {ref}`the weights <ipw>` have a term for place.
#
# The map's boundaries come from the Office for National Statistics and contain Ordnance Survey data. They are
# used under the [Open Government Licence v3.0](https://www.nationalarchives.gov.uk/doc/open-government-licence/version/3/).

# %%
with page.optional("The map"):
    areas, rings = data.load(study, "surveillance"), data.public.boundaries()
    if areas.source != "real" or rings is None:
        raise AnalysisError("its public files are absent")
    window = areas.rows[areas.rows["date"].between("2020-11-02", "2021-01-03")]
    totals = window.groupby("area")[["variant", "other", "cases"]].sum()
    coverage = (totals["variant"] + totals["other"]) / totals["cases"]

    page.source, label = "real", "Cases with an S-gene result"
    page.record("coverage.median", f"{label}, median UTLA", coverage.median())
    page.figure(
        report.choropleth(rings, coverage, label, credit=ONS_CREDIT),
        f"{label} by upper-tier local authority, 2 November 2020 to 3 January "
        f"2021: from {coverage.min():.0%} to {coverage.max():.0%}.",
    )

# %% [markdown]
# ## Community tests beside a random sample
#
# If Alpha changed who sought a test, its share of community tests would differ from its share in the
# Office for National Statistics' random survey. The survey counts people who are still positive, so it
# should trail a growing variant a little.
#
# The survey has nine regions and the NHS seven. They are matched by name, with East and West Midlands set
# beside the Midlands, and the North East and Yorkshire and the Humber beside North East and Yorkshire. The
# boundaries differ a little, chiefly in Cumbria. The survey's share is Alpha-compatible infections over
# those plus other variants, leaving out infections too weak to type.

# %% tags=["hide-input"]
with page.optional("The comparison with the survey"):
    counts, survey = data.load(study, "sgtf_counts"), data.public.survey_share()
    if counts.source != "real" or survey is None:
        raise AnalysisError("its public files are absent")
    daily = counts.rows.eval("estimate = variant / (variant + other)")
    daily = daily[daily["date"].between(survey["date"].min(), survey["date"].max())]
    second = survey.groupby(["region", "date"]).cumcount() > 0
    survey["line"] = np.where(second, "Survey, second region", "Survey")
    colours = {"Community tests": report.VARIANT}
    chart = page.chart(
        "Date", "Alpha's share", scale="percent", columns=4, colours=colours
    )
    chart.add(daily, "date", "dots", panel="region", label="Community tests")
    chart.add(survey.eval("estimate = share"), "date", hue="line", panel="region")
    caption = "Alpha in community tests and in the survey. The second regions are the West Midlands, and Yorkshire and the Humber."
    page.figure(chart, caption, "real")
    gap = 100 * daily.merge(survey).eval("estimate - share").mean()
    way = f"{abs(gap):.0f} percentage points {'above' if gap > 0 else 'below'}"
    page.say(f"On average the share in community tests is {way} the survey's.")

# %% [markdown]
# ## Limits
#
# - The table's periods leave out four days, and its ratio adjusts for neither sex nor residence.
# - The survey's shares are modelled, and their uncertainty is not drawn.
