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
# Where the book has real data, its estimates can be set against the published ones. Nothing was tuned to
# match. Where it has only a simulation, the published figures are shown alone, as they are the real answer.
# {ref}`The scorecard <scorecard>` then goes through every estimate.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, report
from scipy.special import expit

study = data.load_study()
page = report.Page("papers", study)
page.require_built_in()

# %%
results, _ = page.book_results()
ours = results[results["source"] == "real"]
paper = data.published("estimates").set_index("id").assign(source="published")

# %% [markdown]
# ## The growth curves
#
# The book's curves are drawn from the posterior medians of {ref}`its growth model <misclassification>`. The public
# counts stop on 17 January 2021 and start a month after those of {cite:t}`davies2021`, and the early weeks
# determine the background. That may be why $p_\mathrm{VOC}$ differs while Alpha is rare, but it is untested.

# %%
authors, fitted = data.public.authors_curves(), ours["estimate"].filter(like="misclass")
curves = {}
if authors is not None and len(fitted):
    authors = authors[authors["date"].between("2020-10-01", "2021-01-17")]
    for region, days in authors.groupby("region"):
        names = ("slope", "midpoint", "false_positive")
        r, t0, b = fitted[
            [f"misclassification.{n}.{report.slug(region)}" for n in names]
        ]
        f = expit(r * ((days["date"] - pd.Timestamp("2020-09-01")).dt.days - t0))
        curves[region] = days.assign(variant=f, p_voc=f / (f + b * (1 - f)))

# %% tags=["hide-input"]
names, colours = (
    {"Alpha's share": "variant", "p_VOC": "p_voc"},
    {"This book": report.VARIANT},
)
for name in page.tabs(names if curves else []):
    both = {"This book": pd.concat(curves.values()), "Published": authors}
    chart = page.chart("Test date", name, scale="percent", columns=4, colours=colours)
    for (label, days), mark in zip(both.items(), ["line", "dashed"], strict=True):
        days = days.assign(estimate=days[names[name]])
        chart.add(days, "date", mark, panel="region", label=label)
    page.figure(chart, "This book's curves beside the authors'.", ["real", "published"])
if curves:
    gap = (fitted - paper["estimate"]).filter(like=".midpoint.").abs().max()
    page.say(f"Every midpoint is within {gap:.1f} days of the published one.")
else:
    page.note("**This comparison** is left out: its public files are absent.")

# %% [markdown]
# ## The area models
#
# The {ref}`fixed-lag models <fixed_lag>` have the very tables of {cite:t}`abbott2021`. The
# {ref}`convolutions <convolution>` have a daily table that is {ref}`rebuilt <later_data>`, from counts that were revised after
# the paper. It prints two significant figures, and has no local delays by area, which its authors found
# too costly to fit. Agreement shows that the book fits the same models, and not that those models are right.

# %%
pattern = (
    r"^population\.(?P<method>\w+)\.(?P<scope>\w+)\.(?P<model>\w+)\.(?P<ratio>\w+)$"
)
ids = paper.filter(regex=pattern, axis=0).index.intersection(ours.index)
inside = ours["estimate"][ids].between(paper["lower"][ids], paper["upper"][ids])

# %% tags=["hide-input"]
if ids.empty:
    page.note("**This comparison** is left out: simulated estimates are not compared.")
else:
    page.say(
        f"**{inside.sum()} of the {len(ids)}** medians are inside the paper's limits."
    )
    both = pd.concat([ours.loc[ids], paper.loc[ids]]).reset_index()
    both = both.join(both["id"].str.extract(pattern))
    both["scale"] = both["method"].map({"lag_additive": "figures"}).fillna("ratio")
    both["fit"] = both[["method", "scope"]].agg(tuple, axis=1).map(page.words.key)
    times, rows = both.query("scale == 'ratio'"), ["fit", "model"]
    caption = "The multiplicative effects, with 95% credible intervals."
    page.forest(times, caption, rows, "Effect of Alpha", hue="source", panel="ratio")
    for ratio in page.tabs(data.RATIOS):
        caption = f"Each effect on the {ratio.upper()} beside its published value."
        page.estimates(both[both["ratio"] == ratio], caption, rows, "source")

# %% [markdown]
# ## The hospital study
#
# These are the real figures of {cite:t}`kirwan2022`. {ref}`The book's simulated admissions <hospital>` were built from
# them, so there is nothing to compare. The authors attach each step of a curve to the day before it, so
# their stays run up to a day shorter than this book's method would give.

# %% tags=["hide-input"]
monthly = paper.filter(regex=r"hospital\.(hfr|stay)", axis=0).copy()
monthly["month"] = monthly.index.str[-7:]
monthly["label"] = monthly["label"].str.split(",").str[0]
monthly["scale"] = ["percent" if ".hfr." in id_ else "days" for id_ in monthly.index]
caption = "Fatality risk and median stays, with 95% intervals."
page.trend(monthly, caption, "month", "points", panel="label")
ratios = paper.filter(like="hospital.shr.", axis=0).copy()
ratios["factor"] = ratios.index.str.split(".").str[2]
ratios["level"] = ratios["label"].str.split(", ").str[1]
caption = "Adjusted ratios against June 2020 and the unvaccinated, with 95% intervals."
page.forest(ratios, caption, ["factor", "level"], "Sub-distribution hazard ratio")

# %% [markdown]
# That study cannot separate Alpha from the winter in which it spread. It does show how much worse admitted
# patients fared in all, with the variant and everything else that changed.

# %% tags=["hide-input"]
before, during = paper["estimate"].filter(regex=r"shr\.month\.(2020-10|2021-01)")
months = f"Its hazard ratios are {before:.2f} for October 2020, before Alpha was common, and {during:.2f} for January 2021, when it dominated."
page.say(months, f"The paper gives no interval for their ratio, {during / before:.2f}.")
