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
# (scorecard)=
# # Beside the papers: which figures are reproduced?
#
# A reader who means to trust these methods on a new variant should first know whether they give the
# known answers on the old one. This page sets each published estimate beside ours, and scores it by
# a fixed rule. No fit to real data was tuned to match. The growth rates, midpoints and backgrounds
# are not printed in their paper: they are worked out from the curves that its authors released. The
# three lags come from the other authors' weekly tables.

# %% tags=["hide-input"]
from decimal import Decimal

import numpy as np
import pandas as pd
import seaborn.objects as so
from helpers import data, report
from helpers.errors import CannotSay
from helpers.results.files import as_records
from scipy.special import expit

study = data.load_study()
page, words = report.Page("scorecard", study), report.Words(study)
if not study.is_alpha:
    raise CannotSay("it belongs to the built-in study, and does not use your data")

risks = data.published("davies_absolute_risk", as_printed=True)
who = risks["sex"] + " " + risks["age_group"]
how = risks["model"].map({"sgtf_complete": "complete cases", "pvoc_ipw": "p_VOC"})
risks["id"] = "cox.published.risk." + risks["model"] + "." + who.map(report.slug)
risks["label"] = "28-day risk, " + who + ", " + how
for limit in report.INTERVAL:
    risks[limit] = [
        f"{Decimal(each).scaleb(-2):f}" for each in risks[f"{limit}_percent"]
    ]
estimates = data.published("estimates", as_printed=True)
printed = pd.concat([estimates, risks], join="inner").set_index("id")

# %% [markdown]
# ## The score
#
# Each published figure is filed under the id of the result that answers the same question. The two
# *agree* if ours lies inside the published interval. Where none was published, the published value
# must lie inside ours, or equal it. Those tests are not equally hard: our interval can be so narrow
# that a gap of no practical weight fails.
#
# What agreement is worth depends on where our number came from. One from simulated records only
# shows a method at work on a known truth, and its likeness to the published one means nothing. Only
# a fit to real data can confirm a figure.

# %%
results = report.book_records(study).frame
paper = printed.astype(dict.fromkeys(report.INTERVAL, float))
both = paper.join(results, rsuffix="_ours")

inside_theirs = both["estimate_ours"].between(both["lower"], both["upper"])
inside_ours = both["estimate"].between(both["lower_ours"], both["upper_ours"])
equal = both["estimate"] == both["estimate_ours"]
agrees = inside_theirs.where(both["lower"].notna(), inside_ours | equal)

rules = {
    "Not in this build": both["source"].isna(),
    "Only validated on simulated data": both["source"] == "simulated",
    "Differs": ~agrees,
    "Recomputed from published inputs": both["source"] == "published",
}
score = np.select(list(rules.values()), list(rules), "Reproduced on real data")
scored = both.assign(Score=score, paper=both["table"].str.split(",").str[0])

counts = pd.crosstab(scored["Score"], scored["paper"])
page.table(counts, f"The {len(scored)} published estimates, by score.", ["published"])


# %% tags=["hide-input"]
def written(values, unit):
    first, *limits = (each.replace("-", "−") for each in values)
    first, limits = first + unit, [f"{x}%" for x in limits] if unit == "%" else limits
    return f"{first} ({' to '.join(limits)})" if limits else first


UNITS = {"percent": (2, "%"), "days": (0, " days")}


def side_by_side(row):
    power, unit = UNITS.get(quoted[row.name].scale, (0, ""))
    theirs = [
        Decimal(each).scaleb(power)
        for each in printed.loc[row.name, report.INTERVAL].dropna()
    ]
    ours = 10**power * row[[f"{k}_ours" for k in report.INTERVAL]].dropna().to_numpy(
        float
    )
    cells = {
        "Published": written([f"{each:f}" for each in theirs], unit),
        "This book": None,
    }
    if len(ours):
        decimals = max(
            2 - int(np.floor(np.log10(abs(ours[0]) or 1))),
            -theirs[0].as_tuple().exponent,
        )
        decimals = 0 if len(ours) == 1 and ours[0].is_integer() else decimals
        # Rounding must not hide the very gap that a row is there to show.
        while (
            row["Score"] == "Differs"
            and 0 < decimals < 10
            and np.isin(ours.round(decimals), np.array(theirs, float)).any()
        ):
            decimals += 1
        cells["This book"] = written([f"{each:.{decimals}f}" for each in ours], unit)
    return pd.Series(cells)


quoted = as_records(paper.assign(source="published")).results
table = scored.join(scored.apply(side_by_side, axis=1))
table["Estimate"] = table["label"].map(words.dated)
SHOWN = ["Estimate", "Published", "This book"]
for name, rows in table.groupby("paper", sort=False):
    cells = rows.sort_values("Score", kind="stable").set_index("Score")[SHOWN]
    page.table(cells, f"{name}.", ["published", *rows["source"].dropna()], grouped=True)

ours = results.query("source == 'real'")
authors = data.public.authors_curves()
midpoints = paper["estimate"].filter(like=".midpoint.")
gaps = (ours["estimate"].reindex(midpoints.index) - midpoints).abs()
has_curves = authors is not None and gaps.notna().all()
is_area_model = paper["table"].str.startswith("Abbott") & paper["lower"].notna()
area_models = paper[is_area_model & paper.index.isin(ours.index)]
differing = table.query("Score == 'Differs'")
report.only_if(curves=has_curves, areas=len(area_models), differing=len(differing))

# %% [markdown] tags=["if-differing"]
# The causes suggested below are guesses, since testing them needs the daily counts that the authors
# had. A midpoint that is a day out changes little. The background of false markers matters more, as
# it decides how many of the earliest marked tests count as Alpha.

# %% tags=["hide-input", "if-differing"]
CAUSES = {
    "misclassification.": "Untested: the public counts run from 1 October to 17 January, a shorter window than the paper's.",
    "population.best_lag": "Untested: the rule is the paper's, but the daily table is rebuilt.",
    "population.lag": "Untested: the input is the authors' own, which leaves the spline's basis or the sampler.",
    "population.": "Untested: the daily table is rebuilt from counts that were revised after the paper.",
    "cox.published": "Untested: the published inputs are rounded.",
    "": "No cause is suggested.",
}
causes = [
    next(why for start, why in CAUSES.items() if id_.startswith(start))
    for id_ in differing.index
]
by_cause = differing[SHOWN].set_index(pd.Index(causes, name="Possible cause"))
caption = "The estimates that differ. A midpoint is in days from 1 September 2020, a lag in days, and growth for each day."
page.table(by_cause, caption, ["published", *differing["source"]], grouped=True)

# %% [markdown]
# ## The community study
#
# {cite:t}`davies2021` compared people with and without {term}`SGTF` who were tested in the same
# place on the same day. Our own line list is a simulation built from their figures, so the figure
# has their {term}`hazard ratios <hazard ratio>` alone. The last three rows are points on one fitted
# line, and not separate findings.

# %%
community = paper[
    paper["table"].str.startswith("Davies")
    & paper["label"].str.startswith("Hazard ratio")
]
versions = community.assign(
    version=community["label"].str.removeprefix("Hazard ratio of ")
)
versions = versions.sort_values(
    "version", key=lambda names: names.str.contains("on day"), kind="stable"
)

drawn = versions[["version", *report.INTERVAL]].reset_index(drop=True)
forest = report.forest(drawn, "version", "Hazard ratio of death")
page.figure(
    forest, "The published hazard ratios, with 95% intervals.", source="published"
)

# %% [markdown] tags=["if-curves"]
# One part of that study can be repeated, because daily counts of the marker are public. We draw
# {term}`p_VOC` from the posterior medians of {ref}`our growth model <misclassification>`. The
# public counts start a month after the authors', and it is the early weeks that determine the
# background. That may be why the curves differ then, but it is untested.


# %% tags=["if-curves"]
def our_curve(region, days):
    slope, midpoint, background = (
        ours.at[f"misclassification.{name}.{report.slug(region)}", "estimate"]
        for name in ("slope", "midpoint", "false_positive")
    )
    share = expit(
        slope * ((days["date"] - pd.Timestamp("2020-09-01")).dt.days - midpoint)
    )
    return days.assign(
        estimate=share / (share + background * (1 - share)), source="real"
    )


if has_curves:
    page.say(
        f"In every region, Alpha's share of all tests reaches a half **within {gaps.max():.1f} days** of the authors' date. The figure has p_VOC, which also depends on the background."
    )
    theirs = authors[authors["date"].between("2020-10-01", "2021-01-17")]
    curves = [our_curve(*region) for region in theirs.groupby("region", observed=True)]
    shown = page.safe(
        pd.concat(
            [*curves, theirs.assign(estimate=theirs["p_voc"], source="published")]
        )
    )
    plot = so.Plot(shown, x="date", y="estimate", color="source")
    plot = plot.facet("region", wrap=4).add(so.Line())
    plot = plot.scale(y=report.PERCENT, color=words.colours(shown["source"]))
    page.figure(
        plot.label(x="Test date", y="p_VOC"), "Our curves beside the authors'.", shown
    )

# %% [markdown] tags=["if-areas"]
# ## The study of areas
#
# The fixed-lag models have the very tables of {cite:t}`abbott2021`, so they should differ only by
# the sampler's noise and small choices in the spline. The convolutions have a rebuilt daily table,
# so they may stray further. Agreement shows that the book fits the same models, and not that those
# models are right.

# %% tags=["if-areas"]
if len(area_models):
    refitted = ours.loc[area_models.index]
    matched = refitted["estimate"].between(area_models["lower"], area_models["upper"])
    page.say(
        f"**{matched.sum()} of the {len(matched)}** medians are inside the paper's limits."
    )

    parts = area_models.index.to_series().str.split(".", expand=True).iloc[:, 1:]
    parts.columns = ["method", "scope", "model", "ratio"]
    parts["series"] = parts[["method", "scope"]].agg(tuple, axis=1).map(words.key)
    sides = [refitted, area_models.assign(source="published")]
    sides = pd.concat(side[[*report.INTERVAL, "source"]].join(parts) for side in sides)
    shown = page.safe(sides.query("method != 'lag_additive'").reset_index(drop=True))
    layout = {"group": "series", "hue": "source", "panel": "ratio"}
    forest = report.forest(
        shown,
        "model",
        "Effect of Alpha",
        colours=words.colours(shown["source"]),
        **layout,
    )
    page.figure(forest, "The multiplicative effects, with 95% credible intervals.")

# %% [markdown]
# ## The hospital study
#
# These are the real figures of {cite:t}`kirwan2022`. The book's simulated admissions were built
# from them, so the likeness in the table above confirms nothing. That study cannot separate Alpha
# from the winter in which it spread: crowded wards would push a month's ratio up, and better
# treatment would pull it down.

# %%
months = paper.filter(regex=r"hospital\.(hfr|shr\.month)\.", axis=0)
is_risk = months.index.str.contains("hfr")
monthly = (
    months[report.INTERVAL]
    .mul(np.where(is_risk, 100, 1), axis=0)
    .assign(
        month=pd.to_datetime(months.index.str[-7:]),
        measure=np.where(
            is_risk, "Fatality risk (%)", "Adjusted ratio, against June 2020"
        ),
    )
)
monthly = monthly.reset_index(drop=True)

plot = so.Plot(monthly, x="month", **report.WITH_LIMITS).facet("measure").share(y=False)
plot = plot.add(so.Dot(pointsize=4)).add(so.Range()).scale(y=report.LOG)
plot = plot.label(x="Month of admission", y="")
page.figure(
    plot, "Published results by month, with 95% intervals.", monthly, "published"
)

# %% [markdown]
# ## Misprints in the papers
#
# These are listed so that a reader who checks our tables against the originals is not puzzled. None
# changes a conclusion.
#
# - In {cite:t}`davies2021`, the time interaction has P = 0.009 in the text, and 0.0009 in
#   Supplementary Note 1. Its χ² of 11 supports the second.
# - There, 17,642 of 57,750 deaths is 31%, not the 44% printed. One sentence of the Methods gives
#   the number of missing statuses, 1,098,729, as the number known. Supplementary Table 2 holds
#   50,261 fewer tests than Extended Data Table 1.
# - In {cite:t}`kirwan2022`, the age band "35-44" in Supplementary table 1 is 25-44. The load bands
#   80-95% and 95-100% in Supplementary table 10 are 80-90% and 90-100% elsewhere. Its authors
#   attach each step of a curve to the day before, so their stays run up to a day shorter than this
#   book's method gives.

# %% tags=["remove-input"]
stays = data.published("kirwan_monthly").query("measure != 'hfr'")
outside = ~stays["estimate"].between(stays["lower"], stays["upper"])
page.say(
    f"In that paper's tables 3 to 8, {outside.sum()} of the {len(stays):,} median stays lie outside their own printed interval."
)
