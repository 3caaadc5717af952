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
# simulation. They show that the methods work, and say nothing about Alpha. But some real counts of the same
# tests are public. They are enough to ask whether Alpha's cases died more often, who had a result at all, and
# whether the people tested were typical. The first is the paper's own question. The other two are ways in
# which its answer could be wrong.

# %% tags=["hide-input"]
from helpers import data, models, report
from helpers.errors import CannotSay
from helpers.report.maps import ONS_CREDIT

study = data.load_study()
page = report.Page("real_counts", study, results="descriptives")
page.require_built_in()
page.words["start"] = "Period from"

# %% [markdown]
# ## Did Alpha's cases die more often?
#
# The paper's Supplementary Table 2 gives deaths and days of follow-up in {term}`strata <stratum>` of period,
# region, age and deprivation. That is all that {ref}`the Mantel-Haenszel ratio <descriptives>` needs. It
# compares deaths per day of follow-up with and without {term}`SGTF` inside each stratum, and then pools those
# comparisons, giving most weight to the strata that have plenty of both groups. Old people are thus compared
# with old, and December with December.

# %%
cells = data.published("davies_strata").eval("survivors = tests - deaths")
strata = ["start", "regions", "age_group", "imd_group"]
rate_ratio = models.mantel_haenszel(cells, "sgtf", strata)

# %% tags=["hide-input"]
page.source = "published"
page.finding("The rate ratio of death with Alpha", rate_ratio)
page.record("published.rate_ratio", "Rate ratio with Alpha", rate_ratio)
tests, deaths = cells["tests"].sum(), cells["deaths"].sum()
page.say(
    f"It rests on {tests:,} tests and {deaths:,} deaths in {len(cells) // 2} strata."
)
texts = [f"{c.tests:,}; {c.deaths} / {c.days:,.0f}" for c in cells.itertuples()]
wide = cells.assign(text=texts).pivot(index=strata, columns="sgtf", values="text")
caption = "Tests; deaths / days of follow-up. EE, LD and SE are the East of England, London and the South East; the other group is the rest of England."
page.table(wide.set_axis(study.groups, axis=1), caption, grouped=True)

# %% [markdown]
# Do not expect this to equal {ref}`the paper's hazard ratio <papers>`. Its Cox model matched people on their
# local authority and the very day of their test, and adjusted for their exact age. These strata are far
# coarser, and leave some {term}`confounding` in. Risk climbs steeply within one age band, so if Alpha's cases
# were the younger in each band, this ratio is too low. Its worth is that anyone can work it out from a
# printed table.
#
# ## Who has an S-gene result?
#
# Only some laboratories used the assay that shows the {term}`marker`, so whether a case has a status depends
# on where it lives. We measure that as each area's tests with a status, over its cases, in the weeks when
# Alpha took over.


# %%
def share_with_a_result():
    areas = data.load(study, "surveillance")
    if areas.source != "real":
        raise CannotSay("its public files are absent")
    window = areas.rows[areas.rows["date"].between("2020-11-02", "2021-01-03")]
    totals = window.groupby("area")[["variant", "other", "cases"]].sum()
    return (totals["variant"] + totals["other"]) / totals["cases"]


# %% [markdown]
# A map of one even shade would mean that the {term}`complete cases` are spread as all the cases are. Blocks
# of light and dark mean that some parts of the country stand in for the rest. That does not by itself bias a
# comparison made within areas, but it does decide whose ratio is being estimated. It is why
# {ref}`the weights <ipw>` have a term for place.
#
# The map's boundaries come from the Office for National Statistics and contain Ordnance Survey data. They are
# used under the [Open Government Licence
# v3.0](https://www.nationalarchives.gov.uk/doc/open-government-licence/version/3/).

# %% tags=["hide-input"]
with page.optional("The map"):
    coverage, rings = share_with_a_result(), data.public.boundaries()
    if rings is None:
        raise CannotSay("its public files are absent")
    label = "Cases with an S-gene result"
    page.record("coverage.median", f"{label}, median UTLA", coverage.median(), "real")
    page.say(
        f"In the middle area, **{coverage.median():.0%} of cases** have one. The share runs from {coverage.min():.0%} in {coverage.idxmin()} to {coverage.max():.0%} in {coverage.idxmax()}."
    )
    drawing = report.choropleth(rings, coverage, label, credit=ONS_CREDIT)
    where = "by upper-tier local authority, 2 November 2020 to 3 January 2021"
    page.figure(drawing, f"{label} {where}.", source="real")

# %% [markdown]
# ## Were the people tested typical?
#
# People choose to be tested, mostly because they feel ill. If Alpha changed who sought a test, its cases
# would differ from the others for that reason alone. Were its mild infections more often missed, for example,
# those that were found would look more deadly. The Office for National Statistics' survey tested a random
# sample of households, ill or not, so it gives Alpha's share with no such choice in it.
#
# The survey has nine regions and the NHS seven. Each of the nine is set beside the NHS region of its name,
# with East and West Midlands beside the Midlands, and the North East and Yorkshire and the Humber beside
# North East and Yorkshire. The boundaries differ a little, chiefly in Cumbria. The survey's share is
# Alpha-compatible infections over those plus other variants, leaving out infections too weak to type.


# %%
def beside_the_survey():
    counts, survey = data.load(study, "sgtf_counts"), data.public.survey_share()
    if counts.source != "real" or survey is None:
        raise CannotSay("its public files are absent")
    tested = counts.rows.eval("in_tests = variant / (variant + other)")
    tested = tested[["region", "date", "in_tests"]]
    return survey.rename(columns={"share": "in_survey"}).merge(tested)


# %% [markdown]
# If the people tested were typical, the points would follow the line. They need not lie on it. The survey
# counts people who are still positive, some of whom were infected weeks before, so it should trail a growing
# variant a little. Points somewhat to the left of the line are therefore no cause for alarm. Points that
# lagged behind it, or levelled off at another height, would be. Where two panels share one NHS region they
# have the same points, which should be judged against both lines together.

# %%
with page.optional("The comparison with the survey"):
    days = beside_the_survey()
    gap = 100 * (days["in_tests"] - days["in_survey"]).mean()
    way = f"{abs(gap):.0f} percentage points {'above' if gap > 0 else 'below'}"
    page.say(f"On average Alpha's share of community tests is **{way}** the survey's.")
    colours = {"Community tests": report.VARIANT}
    chart = page.chart("Date", "Alpha's share", scale="percent", colours=colours)
    tested = days.assign(estimate=days["in_tests"])
    surveyed = days.assign(estimate=days["in_survey"])
    chart.add(tested, "date", "points", panel="area", label="Community tests")
    chart.add(surveyed, "date", panel="area", label="Random survey")
    page.figure(
        chart, "Alpha in community tests and in the survey, by region.", source="real"
    )

# %% [markdown]
# ## Limits
#
# - The table's periods leave out four days, and its ratio adjusts for neither sex nor residence.
# - The survey's shares are modelled, and their uncertainty is not drawn.
# - The survey's delay and a real difference in who is tested would both open a gap, and this comparison
#   cannot tell them apart.
