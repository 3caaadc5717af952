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
#     seconds: 25
# ---

# %% [markdown]
# (fixed_lag)=
# # Areas, with a fixed lag
#
# The simplest way to allow for the delay from case to outcome is to suppose that it is always the same.
# Each week's primary count is then set beside the secondary count a fixed number of days later, and the
# question is whether their ratio moves with the variant's share {cite:p}`abbott2021`. This chapter uses
# {ref}`the counts by area <population>`.

# %% tags=["hide-input"]
from itertools import product

from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("fixed_lag", study, results="population")
name = study.variant_name

# %% [markdown]
# ## Choosing the lag
#
# The lag is the one, from 0 to 28 days, at which the daily primary and secondary counts are most
# correlated, averaged over areas. As in the paper, every lag is tried on the same primary days: all but the last
# 28. A flat peak means that the data barely choose it. That matters, because
# while cases are rising a lag that is too long inflates the ratio, and one that is too short shrinks it.

# %%
areas = data.load(study, "surveillance")
daily, _ = data.ratio_series(areas, study.population_start, study.population_end)
finest = {ratio: series.rows for (_, ratio), series in daily.items()}
correlations = {ratio: models.lag_correlations(finest[ratio]) for ratio in finest}
lags = {ratio: int(curve.idxmax()) for ratio, curve in correlations.items()}

archived = data.archived_weeks(study)  # empty for a study of other data
weekly = archived or {
    (level, ratio): data.lagged_series(series, lags[ratio]).rows
    for (level, ratio), series in daily.items()
}

# %% tags=["hide-input"]
page.reads(areas)
chart = page.chart("Lag in days", "Mean correlation")
for ratio, lag in lags.items():
    page.record(f"best_lag.{ratio}", f"Best lag in days, {ratio.upper()}", lag)
    title = f"{ratio.upper()}: highest at {lag} days"
    curve = correlations[ratio].to_frame("estimate").assign(title=title)
    chart.add(curve, "lag", panel="title")
page.figure(chart, "The correlation of primary with later secondary counts.")
if archived:
    page.source = "real"
    theirs = [f"{archived['utla', r]['lag'].iloc[0]:.0f} ({r.upper()})" for r in lags]
    lagged = f"The authors' own weekly tables survive, so the models below use those, with their lags in days: {', '.join(theirs)}."
    page.say(lagged, "They count nine areas' cases twice, which is left as published.")

# %% [markdown]
# The model will draw a line through each of these clouds. An upward slope is a more severe variant, or
# anything else that rose with it.

# %% tags=["hide-input"]
layout = {"scale": "log", "xscale": "percent", "free": True, "columns": len(lags)}
chart = page.chart(f"Share of {name}", "Lagged ratio", **layout)
for level, ratio in daily:
    weeks = weekly[level, ratio].query("primary > 0 and secondary > 0")
    weeks = weeks.eval("marked = share * samples").reset_index(drop=True).round()
    share = page.hide.shown(models.shares(weeks["marked"], weeks["samples"]))
    points = models.shares(weeks["secondary"], weeks["primary"])
    points = points.assign(share=share["estimate"], hidden=share["hidden"])
    title = page.words.key((ratio, level))
    chart.add(points.assign(title=title), "share", "dots", panel="title")
page.figure(chart, "Each point is one place in one week with at least one outcome.")

# %% [markdown]
# ## The model
#
# Of a week's primary count $C$, a share $f$ is the variant. The rest lead to the outcome at the baseline
# ratio $c$, and the variant's at $\alpha$ times that. So the secondary count has the mean
#
# $$m = c\,(1 - f)\,C + \alpha\,c\,f\,C + \epsilon,$$
#
# where $\epsilon$ counts outcomes with no local case. The *additive* version puts $\alpha + c$ in place of
# $\alpha c$. Counts vary more than chance allows, so they are negative binomial, with variance
# $m + m^2 / \phi$. The baseline is built up in three steps:
#
# $$\operatorname{logit} c = \gamma_i + g(C).$$
#
# An *unadjusted* model has one intercept $\gamma$. *Location* gives each area its own $\gamma_i$, so that an area
# is compared only with itself. *Adjusted* adds a penalised spline $g$ of the primary count, for the burden
# on hospitals. The priors follow the paper.

# %%
wide = priors.student_t(3, 0, 2.5)
prior = {
    "intercept": wide,  # the mean of γ
    "area_sd": wide,  # its spread between areas
    "spline_sd": wide,  # how far g may bend
    "imported": priors.flat(),  # ε
    "phi": priors.gamma(0.01, 0.01),
}
alpha = {"lag": priors.log_normal(0, 0.5), "lag_additive": priors.normal(0, 0.01)}
sampling = models.Sampling.of(study.seed, study.quick)

# %% [markdown]
# Given the shared parameters the areas are independent, so each $\gamma_i$ is integrated out by a Laplace
# approximation. That leaves about ten dimensions for the sampler, however many areas there are.


# %%
def fit_one(key, effect=None):
    method, level, model, ratio = key
    chosen = prior | {"effect": effect or alpha[method]}
    return models.severity_ratio(weekly[level, ratio], method, model, chosen, sampling)


steps = ["unadjusted", "location", "adjusted"]
keys = [(m, level, s, ratio) for m in alpha for level, ratio in daily for s in steps]
fits, failed = models.fit_each(fit_one, keys, "Fixed-lag models", workers=study.jobs)
effect = {key: fit.summary("effect") for key, fit in fits.items()}  # α
baseline = {key: fit.summary("baseline") for key, fit in fits.items()}  # c

# %% [markdown]
# ## The result
#
# A multiplicative effect of 2 means that the ratio doubles as the variant goes from none of the cases to
# all of them. If it changes from one step to the next, the answer depends on where the variant
# spread, or on how full the hospitals were.

# %% tags=["hide-input"]
if not fits:
    raise AnalysisError(next(iter(failed.values())))
page.note(
    "**These models have no term for time**, so they have no say in the verdict. Read them beside the chapter “Areas, allowing for time”."
)
parts, rows = ["method", "scope", "model", "ratio"], ["scope", "model"]
effects, baselines = models.tabulate(effect, *parts), models.tabulate(baseline, *parts)
page.record_each(effects, "{method}.{scope}.{model}.{ratio}")
for ratio, level in {ratio: level for level, ratio in daily}.items():
    if headline := effect.get(("lag", level, "adjusted", ratio)):
        page.finding(f"The adjusted effect of {name} on the {ratio.upper()}", headline)
times, plus = effects.query("method == 'lag'"), effects.query("method != 'lag'")
caption = "The multiplicative effect: posterior medians with 95% credible intervals."
page.forest(times, caption, rows, panel="ratio")
views = {
    "Multiplicative": (times, "Multiplicative effects."),
    "Additive": (plus, "Additive effects: the change in the ratio itself."),
    "Baselines": (baselines.query("method == 'lag'"), "The ratio with no variant."),
}
for view in page.tabs(views):
    page.estimates(*views[view], rows, "ratio")
page.failures(failed)

# %% [markdown]
# ## Checks
#
# ### Convergence
#
# The table gives {term}`R-hat` and the {term}`effective sample size` of each fit's effect.

# %% tags=["hide-input"]
page.convergence(fits, "Fit")

# %% [markdown]
# ### The share is itself an estimate
#
# A week's $f$ comes from a limited number of samples, and the model takes it as exact. Noise in an exposure
# pulls its effect towards none. Here every share is redrawn from its binomial distribution, and the fit's
# movement is carried into the posterior, which widens the interval and undoes that pull.

# %%
wanted = [("lag", level, "adjusted", ratio) for level, ratio in daily]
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
# ### The additive prior
#
# The additive effect has a Normal(0, 0.01) prior, which says that the ratio moves by no more than about two
# percentage points. That is tight for a ratio that is itself large. An estimate that grows as the prior
# widens was being held back by it, and should not be quoted alone.


# %%
def fit_wider(key):
    level, ratio, sd = key
    fit = fit_one(("lag_additive", level, "adjusted", ratio), priors.normal(0, sd))
    return fit.summary("effect")


keys = [(*series, sd) for series, sd in product(daily, [0.01, 0.05, 0.25])]
wider, failed = models.fit_each(fit_wider, keys, "Other priors", workers=study.jobs)

# %% tags=["hide-input"]
table = models.tabulate(wider, "scope", "ratio", "sd")
table["label"] = table["sd"].map("Prior SD {}".format)
label = "Additive effect, {label}: {scope}, {ratio}"
page.record_each(table, "prior_{sd:slug}.lag_additive.{scope}.{ratio}", label)
page.estimates(table, "Adjusted additive effects, by prior.", ["scope", "ratio"])
tight, loose = (table[table["sd"] == sd] for sd in (0.01, 0.25))
pairs = tight.merge(loose, on=["ratio", "scope"]).set_index(["ratio", "scope"])
if led := list(pairs.query("not lower_x < estimate_y < upper_x").index):
    names = "; ".join(map(page.words.key, led))
    page.note(f"**The widest prior moves these outside their interval:** {names}.")
page.failures(failed)

# %% [markdown]
# ## Limits
#
# - Real delays are spread over weeks. One lag fits them worst when cases are changing fast, which is when
#   a variant takes over. {ref}`The convolution <convolution>` relaxes that.
# - The intervals treat the lag as known.
# - {ref}`The limits of any comparison of areas <population>` apply.
