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
# the share that reaches the outcome moves with the variant {cite:p}`abbott2021`.
#
# That mends one fault of {ref}`the fixed lag <fixed_lag>`, and leaves the other: there is still no term for
# time, so these models have no say in the {term}`verdict`. We fit one, vary it, and then see whether its
# answer holds when the last few weeks are taken away.

# %% tags=["hide-input"]
import pandas as pd
from helpers import data, models, report
from helpers.errors import CannotSay
from helpers.models import priors

study = data.load_study()
page = report.Page("convolution", study, results="population")
page.words["day"] = "Days of delay"
name = study.variant_name

# %% [markdown]
# ## The data
#
# These are {ref}`the counts by area <population>`, day by day, for each ratio that the file allows: the
# {term}`CFR`, the {term}`CHR` and the {term}`HFR`. Each comes at up to two levels, or *scopes*, first by
# region and then by area. The finer one leads.
#
# An outcome can be explained only if the month before it was observed. Otherwise the first deaths would seem
# to come from too few cases, and the early ratio would be too high. So an area's first 28 days feed the sum
# below, and their own outcomes are not fitted. A short file may have little left after that.

# %%
areas = data.load(study, "surveillance")
daily, _ = data.ratio_series(areas, study.population_start, study.population_end)
series = {labels: data.convolution_series(each).rows for labels, each in daily.items()}

scopes = list(dict.fromkeys(scope for scope, ratio in daily))
ratios = list(dict.fromkeys(ratio for scope, ratio in daily))
finest = scopes[-1]
page.reads(areas)

# %% [markdown]
# ## One model, for one ratio
#
# Let $\xi(\tau)$ be the chance that an outcome comes $\tau$ days after its primary count $C$. It is
# log-normal, so it can rise quickly and tail off slowly. The secondary count on day $t$ then has the mean
#
# $$m_t = c_t \sum_{\tau = 0}^{29} \xi(\tau)\,C_{t - \tau}.$$
#
# The sum is the number of earlier cases whose outcome would fall due that day, and $c_t$ is the share of them
# who have it. The count itself is negative binomial, with variance $m + m^2 / \phi$. The variant's share $f$
# enters through
#
# $$\operatorname{logit} c_t = \gamma_i + \alpha f_t + g(C_t).$$
#
# As with the fixed lag, $\gamma_i$ is the area's own intercept, and the spline $g$ stands for the burden on
# hospitals. The effect $e^\alpha$ is an odds ratio: 2 means that the odds of the outcome double as the
# variant goes from none of the cases to all of them. For a rare outcome that is nearly a doubling of the
# risk. For deaths among those admitted it is less.
#
# The priors are the paper's. The intercept's is centred on a plausible value for each ratio, on the logit
# scale, and the delay's on a median of about twelve days. The effect's is flat, so it favours neither
# direction.

# %%
stated = priors.as_table(**{ratio: priors.convolution(ratio) for ratio in ratios})
page.table(stated, "The priors, each cut to its parameter's range.", [])

# %% [markdown]
# The delay and the effect are estimated together. That matters, because they can stand in for each other: while
# cases are rising, more deaths than expected could mean a worse variant or a shorter delay. The 95%
# {term}`credible interval` takes in that doubt, which a fixed lag ignores.

# %%
sampling = models.Sampling.of(study.seed, study.quick)
example = ratios[0]

with page.optional("This first fit"):
    days, prior = series[finest, example], priors.convolution(example)
    first_fit = models.severity_ratio(days, "convolution", "adjusted", prior, sampling)
    subject = f"The effect of {name} on the {example.upper()}"
    page.finding(subject, first_fit.summary("effect"))

# %% [markdown]
# ## Its variations
#
# We vary the scope and the adjustment as before. An *unadjusted* model has one intercept for everywhere,
# *location* gives each area its own, and *adjusted* adds the spline.
#
# The third choice is new. The delay above is *global*, the same in every area. But places differ in how soon
# people test, and in how fast outcomes are reported, and a wrong delay in an area where cases are climbing
# looks like a change in severity. *Local* delays let each area's curve stray a little from the common one.
#
# Each area's own parameters are integrated out, and each fit has its own seeded sampler, so the answers do
# not depend on the order of the fits, or on how many run at once.


# %%
def fit(method, scope, model, ratio):
    prior = priors.convolution(ratio)
    return models.severity_ratio(series[scope, ratio], method, model, prior, sampling)


methods = ["convolution", "local_convolution"]
adjustments = ["unadjusted", "location", "adjusted"]
choices = {"method": methods, "scope": scopes, "model": adjustments, "ratio": ratios}
attempts = models.grid(fit, "Convolutions", study.jobs, **choices)
fits = models.fitted(attempts)

# %% [markdown]
# From each fit we take the effect, and the baseline $c$ of a typical area with no variant. The main models
# are the adjusted ones with a global delay, and those at the finest level give the headlines.


# %%
def summaries(parameter):
    found = {labels: each.summary(parameter) for labels, each in fits.items()}
    return models.tabulate(found, *choices)


effects, baselines = summaries("effect"), summaries("baseline")
main_effects = effects.query("method == 'convolution' and model == 'adjusted'")


# %%
def main_fit(ratio, scope=finest):
    main = {"method": "convolution", "model": "adjusted"}
    return models.pick(attempts, **main, scope=scope, ratio=ratio)


headlines = models.fitted(models.grid(main_fit, ratio=ratios))

# %% [markdown]
# ## The result
#
# Each interval allows for chance, and for doubt about the delay, if the model is right. It does not allow for the
# choice of model or of dates, so read it beside the figure, and beside the other windows below.

# %% tags=["hide-input"]
if not fits:
    raise CannotSay(attempts["failure"].iloc[0])
page.note(
    "**These models have no term for time**, so they have no say in the verdict. Read them beside the chapter “Areas, allowing for time”."
)
page.record_each(effects, "{method}.{scope}.{model}.{ratio}")
for ratio, headline in headlines.items():
    effect = headline.summary("effect")
    page.finding(f"The adjusted effect of {name} on the {ratio.upper()}", effect)
    label = f"{ratio.upper()} without the variant, adjusted convolution"
    page.record(f"baseline.{ratio}", label, headline.summary("baseline"))

# %% [markdown]
# In the figure, each row has the global and the local delay side by side. If the two are close, differences
# of delay between places are not driving the answer. Then read down the rows. Local delays can soak up some
# of the difference between places, so they tend to matter most in the unadjusted model, which has no other
# way to allow for it. A gap between regions and areas is a warning of another kind: the same people were
# counted in both.

# %%
rows = ["scope", "model"]
caption = "The effect in every model: posterior medians with 95% credible intervals."
page.forest(effects, caption, rows, "Odds ratio", hue="method", panel="ratio")
page.failures(attempts)

# %%
for method in page.tabs(methods):
    chosen = effects["method"] == method
    page.estimates(effects[chosen], "Odds ratios with the variant.", rows, "ratio")
    page.estimates(baselines[chosen], "The ratio with no variant.", rows, "ratio")

# %% [markdown]
# ## Checks
#
# ### Does the end of the window matter?
#
# The variant's share rises with time, so anything else that changes late in the window is credited to it. A
# real effect should hold as weeks are taken off the end, with an interval that widens as the evidence
# shrinks. Here the main model of the first ratio is refitted with one, two and three weeks fewer. These are
# roughly the answers that an analyst would have had on each of those dates.

# %%
first_day, last_day = series[finest, example]["date"].agg(["min", "max"])
last_days = [last_day - pd.Timedelta(weeks=fewer) for fewer in (3, 2, 1, 0)]
ends = {f"To {report.day(end)}": end for end in last_days}


# %%
def effect_until(scope, window):
    if window == last_day:
        return models.pick(main_effects, ratio=example, scope=scope)
    level = "region" if scope == "region" else "area"
    shorter = data.daily_series(areas, example, level, first_day, window)
    days, prior = data.convolution_series(shorter).rows, priors.convolution(example)
    refit = models.severity_ratio(days, "convolution", "adjusted", prior, sampling)
    return refit.summary("effect")


# %% [markdown]
# The windows share most of their data, so their estimates should lie well within each other's intervals. As a
# rough rule, we say that the end matters if, at either level, the estimates spread more widely than a typical
# interval. No single interval on this page is then a fair account of the uncertainty.

# %%
cuts = {"scope": scopes[:1] if study.quick else scopes, "window": ends}
windows = models.grid(effect_until, "Other windows", study.jobs, **cuts)

by_scope = windows.assign(width=windows["upper"] - windows["lower"]).groupby("scope")
spread = by_scope["estimate"].max() - by_scope["estimate"].min()
unstable = (spread > by_scope["width"].median()).any()

# %% tags=["hide-input"]
dated = windows.assign(first=first_day, end=windows["window"].map(ends), ratio=example)
id_ = "window.main_data.{first:%Y%m%d}_{end:%Y%m%d}.{scope}.{ratio}"
page.record_each(dated, id_, "Adjusted convolution, {ratio}: {window}, {scope}")
if by_scope["estimate"].count().max() < 2:
    page.say("**That cannot be checked:** too few windows could be fitted.")
elif unstable:
    page.say("**Yes.** The estimates spread more widely than a typical interval.")
else:
    page.say("**Not by this rule.** The estimates spread less than a typical interval.")
page.span(f"The effect on the {example.upper()}", windows, "“{window}; {scope}”")
by_end = "The adjusted convolution, by the last day of its window."
page.forest(windows, by_end, ["window"], "Odds ratio", panel="scope", shared=True)
page.failures(windows)

# %% [markdown]
# ### The fitted delays
#
# The delay is cut off at 30 days, and scaled to add up to 1. A believable curve has one hump, and admission
# should come sooner after a test than death does. A flat or rising curve means that the counts favour a long,
# smooth average of past cases, and should not be read as the course of an illness. A spike on the first day
# means that the two counts move together, as they would if many people were first tested on admission.

# %%
delays = models.grid(lambda ratio: headlines[ratio].delay(), ratio=list(headlines))
in_words = "The delay in the headline models, with 95% credible bands."
page.trend(delays, in_words, "day", panel="ratio", ylabel="Share of outcomes")

# %% [markdown]
# ### Could the model have produced these counts?
#
# A model that fits should be able to generate counts like those that it was fitted to. So we draw 200 sets of
# parameters from each headline posterior, and simulate every area's daily outcomes from each. Adding up the
# areas gives a range for each day's total.


# %%
def daily_totals(ratio):
    simulated = headlines[ratio].replicates(200, study.seed)
    seen = headlines[ratio].series.loc[simulated.index]
    lowest, highest = simulated.quantile([0.025, 0.975], axis=1).to_numpy()
    totals = simulated.groupby(seen["date"]).sum()
    band = totals.quantile([0.5, 0.025, 0.975], axis=1).set_axis(report.INTERVAL).T
    return band.assign(
        observed=seen.groupby("date")["secondary"].sum(),
        events=seen["secondary"].sum(),  # the band rests on every outcome fitted
        areas_inside=seen["secondary"].between(lowest, highest).mean(),
    )


# %% [markdown]
# About 95% of the observed counts should fall inside their range, or rather more where counts are small whole
# numbers. Single areas can pass that test while their totals fail it. That shows shocks which the areas
# share, such as a holiday or the day of the week. The model treats areas as independent, so it then counts
# the same shock many times over as fresh evidence, and its intervals are too narrow. As a rough rule, we say
# that the model could not have produced the totals if its range holds under 85% of them.

# %%
FEWEST_INSIDE = 0.85

predicted = models.grid(daily_totals, ratio=list(headlines))
inside = {
    ratio: totals["observed"].between(totals["lower"], totals["upper"]).mean()
    for ratio, totals in predicted.groupby("ratio")
}

# %% tags=["hide-input"]
for ratio, totals in predicted.groupby("ratio", sort=False):
    answer = "no" if inside[ratio] < FEWEST_INSIDE else "yes"
    held = f"The model's range holds {inside[ratio]:.0%} of the daily totals, and {totals['areas_inside'].iloc[0]:.0%} of single places' daily counts."
    page.say(f"**{ratio.upper()}: {answer}.**", held)

# %% [markdown]
# The figure shows which days fall outside. A pattern that repeats each week is the calendar. A long run of
# days on one side is more serious, as it means that the ratio was changing in a way that the variant's share
# does not follow.

# %%
if headlines:
    observed = models.counted(predicted.set_index(["ratio", "date"])["observed"])
    chart = page.chart("Date", "Outcomes a day, all areas", free=True)
    chart.add(predicted, "date", panel="ratio", label="Predicted")
    chart.add(observed, "date", "points", panel="ratio", label="Observed")
    page.figure(chart, "Counts simulated from the headline models, with 95% bands.")

# %% [markdown]
# ### Does error in the share matter?
#
# The model takes each week's share as exact, though it comes from a sample, and such noise tends to pull an
# effect towards none. As for {ref}`the fixed lag <fixed_lag>`, every share is redrawn from its binomial
# distribution, and the fit's movement is carried into the posterior. We say that it matters if an estimate
# leaves its first interval.

# %%
REDRAWS = 5 if study.quick else 40


def with_share_error(scope, ratio):
    return main_fit(ratio, scope).with_share_error(REDRAWS, study.seed)


carried = models.grid(with_share_error, scope=scopes, ratio=ratios)
pairs = main_effects.merge(carried, on=["ratio", "scope"], suffixes=("", "_after"))
moved = pairs.query("estimate_after < lower or estimate_after > upper")

# %% tags=["hide-input"]
with_error = "With the share's error: Global delay, {scope}, {ratio}"
page.record_each(carried, "share_error.convolution.{scope}.{ratio}", with_error)
names = "; ".join(map(page.words.key, zip(moved["ratio"], moved["scope"], strict=True)))
if pairs.empty:
    page.say("**That cannot be checked:** no main model could be fitted.")
elif names:
    page.say(f"**Yes.** It moves these outside their first interval: {names}.")
else:
    page.say("**No.** It moves no estimate outside its first interval.")
both = {"Share taken as exact": main_effects, "With its sampling error": carried}
compared = models.tabulate(both, "how")
page.estimates(compared, "The adjusted effects.", ["scope", "ratio"], "how")

# %% [markdown]
# ### Did the sampler converge?
#
# The table gives {term}`R-hat` and the {term}`effective sample size` of each fit's effect. R-hat compares
# four groups of walkers, which start apart but share one tuned proposal. So they are not independent
# ensembles, and R-hat cannot reveal a mode that the proposal misses. That caution counts for more here than
# with a fixed lag, since two quite different delays can sometimes explain the same counts. The sampler starts
# again if it meets a higher mode than its own, but it cannot promise to meet one.

# %%
page.convergence(fits, "Fit")

# %% [markdown]
# ## Limits
#
# - An outcome is paired with the share in its own week, not the week of infection. While the variant is
#   growing, the people who die caught the virus when it was rarer than that, so a fast replacement blurs the
#   effect.
# - The variant is assumed to have the same delay as the lineages before it. If its illness were quicker, its
#   outcomes would come early, and it would look more severe while it grew.
# - {ref}`The limits of any comparison of areas <population>` apply.
