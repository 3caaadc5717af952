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
#     seconds: 75
# ---

# %% [markdown]
# (convolution)=
# # Areas, with a spread of delays
#
# Some people die within days of their test and others after weeks. A convolution spreads each day's
# primary count over the days that follow, learns the shape of that delay from the data, and asks whether
# the share that reaches the outcome moves with the variant {cite:p}`abbott2021`. This chapter uses
# {ref}`the counts by area <population>`, day by day.

# %% tags=["hide-input"]
from itertools import product

import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("convolution", study, results="population")

# %% [markdown]
# ## The data
#
# An outcome can be explained only if the month before it was observed. So an area's first 28 days feed the
# sum below, and are not themselves fitted.

# %%
areas = data.load(study, "surveillance")
daily, _ = data.ratio_series(areas, study.population_start, study.population_end)
series = {key: data.convolution_series(each).rows for key, each in daily.items()}

# %% tags=["remove-input"]
page.reads(areas)

# %% [markdown]
# ## The model
#
# With primary counts $C$ and a log-normal delay $\xi$, the secondary count on day $t$ has the mean
#
# $$m_t = c_t \sum_{\tau = 0}^{29} \xi(\tau)\,C_{t - \tau}, \qquad \operatorname{logit} c_t = \gamma_i + \alpha f_t + g(C_t),$$
#
# and is negative binomial, with variance $m + m^2 / \phi$. The variant's share is $f$, so its effect $e^\alpha$ is
# an odds ratio. As with {ref}`a fixed lag <fixed_lag>`, an *unadjusted* model has one intercept $\gamma$, *location*
# gives each area its own, and *adjusted* adds the spline $g$ for the burden on hospitals. The delay is
# *global*, or varies a little about that to be *local* to each area. The priors follow the paper.

# %%
wide = priors.student_t(3, 0, 2.5)
prior = {
    "effect": priors.flat(),  # α
    "meanlog": priors.normal(2.5, 1),  # ξ, with a median near 12 days
    "sdlog": priors.normal(1, 0.5),
    "meanlog_sd": priors.normal(0, 0.1),  # how far local delays stray
    "sdlog_sd": priors.normal(0, 0.1),
    "area_sd": wide,  # the spread of γ between areas
    "spline_sd": wide,  # how far g may bend
    "phi": priors.gamma(0.01, 0.01),
}
gamma = {"cfr": -4, "chr": -2.5, "hfr": -1}  # ratios near 2%, 8% and 27%

# %% [markdown]
# Each area's own effects are integrated out, and each fit has its own seeded sampler, so the number of
# workers changes nothing.


# %%
def fit_one(key, series=series):
    method, level, model, ratio = key
    chosen = prior | {"intercept": priors.normal(gamma[ratio], 0.5)}
    sampling = models.Sampling.of(study.seed, study.quick)
    return models.severity_ratio(series[level, ratio], method, model, chosen, sampling)


methods = ["convolution", "local_convolution"]
steps = ["unadjusted", "location", "adjusted"]
keys = [(m, level, s, ratio) for m in methods for level, ratio in daily for s in steps]
# In reverse, so that the slowest start first.
fits, failed = models.fit_each(fit_one, keys[::-1], "Convolutions", workers=study.jobs)
fits = dict(reversed(fits.items()))
effect = {key: fit.summary("effect") for key, fit in fits.items()}  # exp(α)
baseline = {key: fit.summary("baseline") for key, fit in fits.items()}  # c

# %% [markdown]
# ## The result
#
# An effect of 2 means that the odds of the outcome double as the variant goes from none of the cases to
# all of them. The headline is the adjusted model with a global delay, at the finest level. Its interval
# allows for chance alone, so read it beside the other models, and beside the other windows below.

# %% tags=["hide-input"]
if not fits:
    raise AnalysisError(next(iter(failed.values())))
page.note(
    "**These models have no term for time**, so they have no say in the verdict. Read them beside the chapter “Areas, allowing for time”."
)
parts, rows = ["method", "scope", "model", "ratio"], ["scope", "model"]
effects, baselines = models.tabulate(effect, *parts), models.tabulate(baseline, *parts)
page.record_each(effects, "{method}.{scope}.{model}.{ratio}")
finest, _ = list(daily)[-1]
main = "convolution", finest, "adjusted"
headline = {r: fits[*main, r] for r in data.RATIOS if (*main, r) in fits}
for ratio in headline:
    subject = f"The adjusted effect of {study.variant_name} on the {ratio.upper()}"
    page.finding(subject, effect[*main, ratio])
    label = f"{ratio.upper()} without the variant, adjusted convolution"
    page.record(f"baseline.{ratio}", label, baseline[*main, ratio])
caption = "The effect in every model: posterior medians with 95% credible intervals."
page.forest(effects, caption, rows, "Odds ratio", hue="method", panel="ratio")
for method in page.tabs(methods):
    chosen = effects["method"] == method
    page.estimates(effects[chosen], "Odds ratios with the variant.", rows, "ratio")
    page.estimates(baselines[chosen], "The ratio with no variant.", rows, "ratio")
page.failures(failed)

# %% [markdown]
# ## Checks
#
# ### The end of the window
#
# The variant's share rises with time, so anything else that changes late in the window is credited to it.
# A real effect should hold as weeks are taken off the end. Here the adjusted model of the first ratio is
# refitted with one, two and three weeks fewer.

# %%
first, last = next(iter(series.values()))["date"].agg(["min", "max"])
_, ratio = next(iter(daily))
levels = [level for level, each in daily if each == ratio]


def fit_window(key):
    level, end = key
    shorter = data.daily_series(areas, ratio, level.replace("utla", "area"), first, end)
    rows = {(level, ratio): data.convolution_series(shorter).rows}
    return fit_one(("convolution", level, "adjusted", ratio), rows).summary("effect")


ends = [last - pd.Timedelta(weeks=back) for back in (3, 2, 1, 0)]
keys = product(levels[:1] if study.quick else levels, ends)
windows, failed = models.fit_each(fit_window, keys, "Other windows", workers=study.jobs)

# %% tags=["hide-input"]
table = models.tabulate(windows, "scope", "end").assign(first=first, ratio=ratio)
table["window"] = [f"To {report.day(end)}" for end in table["end"]]
id_ = "window.main_data.{first:%Y%m%d}_{end:%Y%m%d}.{scope}.{ratio}"
page.record_each(table, id_, "Adjusted convolution, {ratio}: {window}, {scope}")
page.span(f"The effect on the {ratio.upper()}", table, "“{window}; {scope}”")
spread = table["estimate"].max() - table["estimate"].min()
if spread > (table["upper"] - table["lower"]).median():
    wider = "**That spread is wider than a typical interval.**"
    page.note(f"{wider} No single interval on this page is the real uncertainty.")
caption = "The adjusted convolution, by the last day of its window."
page.forest(table, caption, ["window"], "Odds ratio", panel="scope")
page.failures({(level, report.day(end)): why for (level, end), why in failed.items()})

# %% [markdown]
# ### The fitted delays, and what the model predicts
#
# The delay is cut off at 30 days and renormalised. A flat or rising curve means that the counts favour a
# long, smooth average of past cases, and should not be read as the course of an illness. A model that fits
# should also be able to generate the counts that it was fitted to. Totals outside the band show shocks that
# areas share, which the model treats as independent, so its intervals are then too narrow.

# %%
predicted, observed = {}, {}
for ratio, fit in headline.items():
    simulated = fit.replicates(200, study.seed)
    seen = fit.series.loc[simulated.index]
    low, high = simulated.quantile([0.025, 0.975], axis=1).to_numpy()
    inside = seen["secondary"].between(low, high).mean()
    title = f"{ratio.upper()}: {inside:.0%} in range"
    band = simulated.groupby(seen["date"]).sum().quantile([0.5, 0.025, 0.975], axis=1)
    predicted[title] = band.T.set_axis(report.INTERVAL, axis=1)
    observed[title] = models.counted(seen.groupby("date")["secondary"].sum())

# %% tags=["hide-input"]
delays = models.tabulate({k: fit.delay() for k, fit in headline.items()}, "ratio")
page.words["day"] = "Days of delay"
caption = "The delay in the headline models, with 95% credible bands."
page.trend(delays, caption, "day", panel="ratio", ylabel="Share of outcomes")
if headline:
    bands, points = models.tabulate(predicted, "of"), models.tabulate(observed, "of")
    chart = page.chart("Date", "Outcomes a day, all areas", free=True)
    chart.add(bands, "date", panel="of", label="Predicted")
    chart.add(points, "date", "points", panel="of", label="Observed")
    caption = "Counts simulated from the headline models, with 95% bands. Each title gives the share of single areas' daily counts inside their own 95% range."
    page.figure(chart, caption)

# %% [markdown]
# ### The share is itself an estimate
#
# As for {ref}`the fixed lag <fixed_lag>`, every week's share is redrawn from its binomial distribution, and the
# fit's movement is carried into the posterior.

# %%
wanted = [("convolution", level, "adjusted", ratio) for level, ratio in daily]
adjusted = [key for key in wanted if key in fits]
redraws = 5 if study.quick else 40
carried = {key: fits[key].with_share_error(redraws, study.seed) for key in adjusted}

# %% tags=["hide-input"]
label = "With the share's error: {method}, {scope}, {ratio}"
id_ = "share_error.{method}.{scope}.{ratio}"
page.record_each(models.tabulate(carried, *parts), id_, label)
exact = {key: effect[key] for key in carried}
both = {"Share taken as exact": exact, "With its sampling error": carried}
both = models.tabulate(both, "how", *parts)
page.estimates(both, "The adjusted effects.", ["scope", "ratio"], "how")

# %% [markdown]
# ### Convergence
#
# The table gives {term}`R-hat` and the {term}`effective sample size` of each fit's effect.

# %% tags=["hide-input"]
page.convergence(fits, "Fit")

# %% [markdown]
# ## Limits
#
# - An outcome is paired with the share in its own week, not the week of infection, which blurs a fast
#   replacement.
# - The variant is assumed to have the same delay as the lineages before it.
# - {ref}`The limits of any comparison of areas <population>` apply.
