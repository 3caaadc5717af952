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
#     - surveillance
#     results:
#     - population
#     seconds: 12
#     study: alpha
# ---

# %% [markdown]
# (later_data)=
# # Two more weeks of data
#
# {ref}`The convolution <convolution>` uses the S-gene results held on 13 January 2021. A file from two weeks later
# also survives. An analyst at the time would have seen first one answer and then the other, so how far
# did it move?
#
# {cite:t}`abbott2021` did not archive their daily table. It is rebuilt from the UK dashboard's cases and deaths,
# and from hospital trusts' admissions shared out among upper-tier local authorities ({term}`UTLAs <UTLA>`). A UTLA
# that spans two NHS regions is pooled, and put in the one with more of its samples.

# %% tags=["hide-input"]
from itertools import product

import pandas as pd
from helpers import data, models, report
from helpers.models import priors

study = data.load_study()
page = report.Page("later_data", study, results="population")
page.require_built_in()

# %% [markdown]
# ## The model
#
# It is the adjusted convolution of deaths on cases, with a global delay and the paper's priors.

# %%
wide = priors.student_t(3, 0, 2.5)
prior = {"intercept": priors.normal(-4, 0.5), "effect": priors.flat()}
prior |= {"meanlog": priors.normal(2.5, 1), "sdlog": priors.normal(1, 0.5)}
prior |= {"area_sd": wide, "spline_sd": wide, "phi": priors.gamma(0.01, 0.01)}
sampling = models.Sampling.of(study.seed, study.quick)


def fit_window(key):
    level, first, last = key
    daily = data.daily_series(later, "cfr", level.replace("utla", "area"), first, last)
    rows = data.convolution_series(daily).rows
    fit = models.severity_ratio(rows, "convolution", "adjusted", prior, sampling)
    return fit.summary("effect")


# %% [markdown]
# The window ends from two weeks before the main one to two weeks after it. The last also starts a week
# later.

# %%
areas, found, failed = data.load(study, "surveillance"), {}, {}
if areas.source == "real":
    later, week = data.alpha_vintage(study, "2021-01-27"), pd.Timedelta(weeks=1)
    daily = data.daily_series(
        areas, "cfr", "region", study.population_start, study.population_end
    )
    first, last = daily.rows["date"].agg(["min", "max"])
    windows = [(first, last + n * week) for n in (-2, -1, 0, 1, 2)]
    windows.append((first + week, last + 2 * week))
    levels = ["region"] if study.quick else ["region", "utla"]
    keys = [(level, *window) for level, window in product(levels, windows)]
    found, failed = models.fit_each(fit_window, keys, "Windows", workers=study.jobs)
else:
    page.note("**This analysis** is left out: its public files are absent.")

# %% [markdown]
# ## The result
#
# If the model were right, the estimates would narrow around one value as weeks were added. A drift
# means that something outside it was changing too.

# %% tags=["hide-input"]
page.source, table = "real", models.tabulate(found, "scope", "first", "last")
table["window"] = [
    f"{w.first:%d %b %Y} to {w.last:%d %b %Y}" for w in table.itertuples()
]
id_ = "window.s_gene_file_of_27_january.{first:%Y%m%d}_{last:%Y%m%d}.{scope}.cfr"
page.record_each(table, id_, "Adjusted convolution, CFR, later file: {window}, {scope}")
page.span("The effect on the CFR", table, "“{window}; {scope}”")
caption = "The adjusted convolution with the S-gene file of 27 January, with 95% credible intervals."
page.forest(table, caption, ["window"], "Odds ratio", panel="scope")
page.failures(
    {(level, report.day(end)): why for (level, _, end), why in failed.items()}
)

# %% [markdown]
# ## Limits
#
# Only the S-gene results are as they stood at the time. The cases, admissions and deaths come from later
# files, so the late reports that a real analyst would have missed are already in.
