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
#     study: alpha
#     summary: true
# ---

# %% [markdown]
# (papers)=
# # Beside the papers
#
# This book follows three studies of Alpha: one of people tested in the community, one of counts by area, and
# one of patients in hospital. Does it get their answers? Where it has real data, its estimates can be set
# against the published ones. Nothing was tuned to match. Where it has only a simulation, the published
# figures are shown alone, as they are the real answer.
#
# Throughout, one colour marks what was fitted here and another what was published.
# {ref}`The scorecard <scorecard>` then goes through every estimate, one by one.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from scipy.special import expit

study = data.load_study()
page = report.Page("papers", study)
page.require_built_in()

# %% [markdown]
# Our side of each comparison is a result of this build that came from real data. The papers' side was taken
# from their text and tables, and each figure is filed under the id of the result that answers the same
# question.

# %%
results, _ = page.book_results()
ours = results.query("source == 'real'")
paper = data.published("estimates").set_index("id").assign(source="published")

# %% [markdown]
# ## The community study
#
# {cite:t}`davies2021` linked community tests to deaths, and compared people with and without {term}`SGTF` who
# were tested in the same place on the same day. Their line list is not in this build, so
# {ref}`our Cox chapter <cox>` ran on a simulation that was built from their figures. To set its estimate
# beside theirs would suggest a confirmation where there is none. These are their
# {term}`hazard ratios <hazard ratio>` alone.

# %%
community = paper[paper["table"].str.startswith("Davies")]
hazard_ratios = community[community["label"].str.startswith("Hazard ratio")]

headline = models.Estimate(*paper.loc["cox.sgtf", report.INTERVAL])
page.finding("Their hazard ratio of death within 28 days", headline)

# %% [markdown]
# The upper rows are versions of that one answer. Weighting allows for the tests with no S-gene result, and
# {term}`p_VOC` for the other lineages that also showed the marker. If they lie close together, neither fault
# was driving it. The lower rows let the ratio change with the days since the test. They are points on one
# fitted line, and not three separate findings.

# %%
version = hazard_ratios["label"].str.removeprefix("Hazard ratio of ")
periods = {False: "Over 28 days", True: "By days since the test"}
period = version.str.contains("on day").map(periods)
versions = hazard_ratios.assign(version=version, period=period)

rows = ["period", "version"]
caption = "The published hazard ratios, with 95% intervals."
page.forest(versions, caption, rows, "Hazard ratio of death", hue="source")
page.estimates(versions, "The same, as numbers.", rows, "source")

# %% [markdown]
# ### Do the growth curves agree?
#
# One part of that study can be repeated, because the daily counts of the marker are public.
# {ref}`The growth model <misclassification>` gives Alpha's share $f$ a logistic curve in each region, over a
# steady background $b$ of other lineages with the marker. The chance that a marked test is Alpha is then
#
# $$p_\mathrm{VOC} = \frac{f}{f + b\,(1 - f)}.$$
#
# We draw both curves from the posterior medians of our fit, on the dates that the public counts cover.


# %%
def our_curves(region, days):
    slope, midpoint, background = (
        ours.at[f"misclassification.{name}.{report.slug(region)}", "estimate"]
        for name in ("slope", "midpoint", "false_positive")
    )
    day = (days["date"] - pd.Timestamp("2020-09-01")).dt.days
    share = expit(slope * (day - midpoint))
    p_voc = share / (share + background * (1 - share))
    return days.assign(variant=share, p_voc=p_voc, source="real")


# %% [markdown]
# Where the dashed line hides the solid one, the two fits agree. Expect that of the share, which the counts
# pin down well. The background is another matter. The public counts stop on 17 January 2021 and start a month
# after the authors', and it is the early weeks, when Alpha was rare, that determine the background. That may
# be why $p_\mathrm{VOC}$ differs in those weeks, but it is untested.

# %%
authors = data.public.authors_curves()
midpoints = paper["estimate"].filter(like=".midpoint.")
gaps = (ours["estimate"].reindex(midpoints.index) - midpoints).abs()
comparable = authors is not None and gaps.notna().all()


# %%
def draw_curves(column, name):
    theirs = authors[authors["date"].between("2020-10-01", "2021-01-17")]
    fitted = pd.concat(our_curves(*region) for region in theirs.groupby("region"))
    chart = page.chart("Test date", name, scale="percent", columns=4)
    for days, mark in [(fitted, "line"), (theirs.assign(source="published"), "dashed")]:
        curves = days.assign(estimate=days[column])
        chart.add(curves, "date", mark, hue="source", panel="region")
    page.figure(chart, "Our curves beside the authors'.", source=["real", "published"])


# %% tags=["hide-input"]
if comparable:
    within = f"**within {gaps.max():.1f} days** of the published date"
    page.say(f"In every region, Alpha reaches a half {within}.")
    columns = {"Alpha's share": "variant", "p_VOC": "p_voc"}
    for name in page.tabs(columns):
        draw_curves(columns[name], name)
else:
    page.note(
        "**This comparison** is left out: it needs the real counts and their fit."
    )

# %% [markdown]
# ## Do the area models agree?
#
# The {ref}`fixed-lag models <fixed_lag>` have the very tables of {cite:t}`abbott2021`, so they should differ
# only by the sampler's noise and small choices in the spline. The {ref}`convolutions <convolution>` have a
# daily table that is {ref}`rebuilt <later_data>`, from counts that were revised after the paper, so they may
# stray further. The paper prints two significant figures, and has no local delays by area, which its authors
# found too costly to fit.
#
# We count an effect as matched if our posterior median lies inside the paper's {term}`credible interval`.

# %%
is_area_model = paper["table"].str.startswith("Abbott") & paper["lower"].notna()
quoted = paper[is_area_model & paper.index.isin(ours.index)]
refitted = ours.loc[quoted.index]
matched = refitted["estimate"].between(quoted["lower"], quoted["upper"])

# %% [markdown]
# In the figure, look at the lengths of the lines as well as their centres. Two intervals of the same length
# show that the models agree on how much the counts can say. Agreement shows that the book fits the same
# models, and not that those models are right: {ref}`the track record <track_record>` tests that.

# %% tags=["hide-input"]
if quoted.empty:
    page.note("**This comparison** is left out: it needs those models on real counts.")
else:
    page.say(
        f"**{matched.sum()} of the {len(quoted)}** medians are inside the paper's limits."
    )
    parts = quoted.index.to_series().str.split(".", expand=True).iloc[:, 1:]
    parts.columns = ["method", "scope", "model", "ratio"]
    parts["fit"] = parts[["method", "scope"]].agg(tuple, axis=1).map(page.words.key)
    sides = [refitted, quoted.assign(scale=refitted["scale"])]
    both = pd.concat(side.join(parts) for side in sides)
    multiplicative, fits = both.query("scale == 'ratio'"), ["fit", "model"]
    effects = "The multiplicative effects, with 95% credible intervals."
    page.forest(
        multiplicative, effects, fits, "Effect of Alpha", hue="source", panel="ratio"
    )
    for ratio in page.tabs(data.RATIOS):
        beside = f"Each effect on the {ratio.upper()} beside its published value."
        page.estimates(both[both["ratio"] == ratio], beside, fits, "source")

# %% [markdown]
# ## The hospital study
#
# These are the real figures of {cite:t}`kirwan2022`, by month of admission.
# {ref}`The book's simulated admissions <hospital>` were built from them, so there is nothing to compare. The
# authors attach each step of a curve to the day before it, so their stays run up to a day shorter than this
# book's method would give.
#
# The first figure adjusts for nothing. A month's fatality risk depends greatly on how old its patients were,
# so a fall need not mean better care, or a milder virus.

# %%
monthly = paper.filter(regex=r"hospital\.(hfr|stay)", axis=0).copy()
monthly[["measure", "month"]] = monthly["label"].str.split(", ", expand=True)
monthly["scale"] = ["percent" if ".hfr." in id_ else "days" for id_ in monthly.index]
crude = "Fatality risk and median stays, with 95% intervals."
layout = {"hue": "source", "panel": "measure"}
page.trend(monthly, crude, "month", "points", **layout)

# %% [markdown]
# The second compares like patients with like. Each {term}`sub-distribution hazard ratio` sets a month against
# June 2020, or a vaccination group against the unvaccinated. Above 1, a larger share of such patients died.

# %%
adjusted = paper.filter(like="hospital.shr.", axis=0).copy()
adjusted["factor"] = adjusted.index.str.split(".").str[2]
adjusted["level"] = adjusted["label"].str.split(", ").str[1]
against = "Adjusted ratios against June 2020 and the unvaccinated, with 95% intervals."
axis = "Sub-distribution hazard ratio"
page.forest(adjusted, against, ["factor", "level"], axis, hue="source")

# %% [markdown]
# That study cannot separate Alpha from the winter in which it spread. It does show how admitted patients
# fared in all, with the variant and everything else that changed. We take a month before Alpha was common,
# and one in which it dominated. Crowded wards would push their ratio up, and better treatment would pull it
# down, so it is neither a ceiling nor a floor for Alpha's own effect.

# %%
before = paper.at["hospital.shr.month.2020-10", "estimate"]
during = paper.at["hospital.shr.month.2021-01", "estimate"]
page.say(
    f"The ratios are {before:.2f} for October 2020 and {during:.2f} for January 2021.",
    f"The second is {report.change(during / before)}.",
    "The paper gives no interval for that.",
)
