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
#     seconds: 100
# ---

# %% [markdown]
# (population)=
# # Population-level ratios: severity by area
#
# Did deaths and admissions per case rise in each area as the variant took over there? This design,
# from {cite:t}`abbott2021`, needs only counts, so it can be run within days and covers everyone.
# Its price is that it compares weeks and places, not people: whatever else changed as the variant
# spread is put down to the variant.
#
# It can follow three ratios, each a *secondary* count over the *primary* count that it arose from:
# deaths per case ({term}`CFR`), admissions per case ({term}`CHR`) and deaths per admission
# ({term}`HFR`). The paper's models have no term for time, so they have no say in the
# {term}`verdict`. They are here because they are quick, and often the first thing tried.

# %% tags=["hide-input"]
import pandas as pd
import seaborn.objects as so
from helpers import data, models, report
from helpers.models import priors

study = data.load_study()
page, words = report.Page("population", study), report.Words(study)
name = study.variant_name

# %% [markdown]
# ## The counts
#
# Each row holds one area's cases and outcomes on one date, and how many of its typed tests were the
# variant. On the figure's log scale, a constant ratio is a constant gap between two lines. Look
# also for what an epidemic would not do. A lone spike is usually a backlog, and a sudden step in
# cases alone suggests a change in testing.

# %%
areas = data.load(study, "surveillance")
window = study.population_start, study.population_end
rows = data.within(areas.rows, *window)
page.reads(areas)

totals = rows.groupby(["region", "date"], observed=True).sum(numeric_only=True)
counted = {
    kind.title(): models.counted(count[count > 0])
    for kind, count in totals.filter(["cases", "admissions", "deaths"]).items()
}
shown = page.safe(models.tabulate(counted, "count"))
plot = so.Plot(shown, x="date", y="estimate", color="count").facet("region", wrap=4)
plot = plot.add(so.Line(linewidth=1, marker=".", pointsize=1))
plot = plot.scale(y=report.LOG).label(x="Date", y="Count")
page.figure(plot, "Counts by region. Dates with none are not drawn.", shown)

# %% [markdown]
# Everything that the models learn about the variant comes from its share, $f$. The design needs
# variety: if the variant is more severe, the early regions' ratios should rise first. If the curves
# all lie together, its arrival cannot be told from the date, and a hard winter would look the same
# as a worse virus.

# %%
week = pd.Grouper(key="date", freq="W")
typed = rows.groupby(["region", week], observed=True)[["variant", "other"]].sum()

shown = page.safe(models.shares(typed["variant"], typed.sum(axis=1)))
plot = so.Plot(shown, x="date", y="estimate", color="region")
plot = plot.add(so.Line(marker="o", pointsize=2))
plot = plot.scale(y=report.PERCENT).label(x="Week ending", y="Share of the typed")
page.figure(plot, f"The weekly share of {name} in each region.", shown)

daily = {}
with page.optional("Each of the paper's models"):
    daily, unusable = data.ratio_series(areas, *window)
    page.failures(unusable)
scopes = list(dict.fromkeys(scope for scope, ratio in daily))
ratios = list(dict.fromkeys(ratio for scope, ratio in daily))
report.only_if(daily=daily)

# %% [markdown] tags=["if-daily"]
# ## Two ways to allow for the delay
#
# Today's deaths come from earlier cases, so a ratio of the same day's counts is too low while cases
# rise, and too high while they fall. The paper has two remedies, and fits each by region and, where
# there are any, by smaller area.
#
# ### A fixed lag
#
# The simpler sets each week's primary count $C$ beside the secondary count a fixed number of days
# later. If the rest have the outcome at the baseline ratio $c$, and the variant's cases at $\alpha$
# times that, the secondary count has the mean
#
# $$m = c\,(1 - f)\,C + \alpha\,c\,f\,C + \epsilon,$$
#
# where $\epsilon$ counts outcomes with no local case. An *additive* version has $\alpha + c$ in
# place of $\alpha c$. The lag is the one at which the two daily counts are most correlated. A flat
# top in the figure means that many lags do about as well, and peaks a week apart come from the
# rhythm of reporting.

# %% tags=["if-daily"]
correlations = {k: models.lag_correlations(daily[scopes[-1], k].rows) for k in ratios}
lags = {ratio: int(curve.idxmax()) for ratio, curve in correlations.items()}

archived = data.archived_weeks(study)  # the authors' own tables, for their study alone
weekly = archived or {
    (scope, ratio): data.lagged_series(series, lags[ratio]).rows
    for (scope, ratio), series in daily.items()
}

if daily:
    curves = {
        ratio: curve.to_frame("estimate") for ratio, curve in correlations.items()
    }
    shown = page.safe(models.tabulate(curves, "ratio"), "lag", public=True)
    plot = so.Plot(shown, x="lag", y="estimate").facet("ratio").add(so.Line())
    plot = plot.label(x="Lag in days", y="Mean correlation")
    page.figure(plot, "The correlation of primary with later secondary counts.", shown)

# %% tags=["hide-input", "if-daily"]
for ratio, lag in lags.items():
    page.record(
        f"best_lag.{ratio}", f"Best lag in days, {ratio.upper()}", lag, public=True
    )
chosen = [f"{report.days(lag)} for the {ratio.upper()}" for ratio, lag in lags.items()]
page.say(f"The best lag is {report.listed(chosen)}.")
if archived:
    theirs = [f"{archived['utla', each]['lag'].iloc[0]:.0f}" for each in lags]
    page.say(
        f"The authors' own weekly tables survive, so the lag models use those, with their lags of {report.listed(theirs)} days.",
        "They count nine areas' cases twice, which is left as published.",
    )


def cloud(scope, ratio):
    weeks = weekly[scope, ratio].query("primary > 0 and secondary > 0")
    weeks = weeks.eval("marked = share * samples").reset_index(drop=True).round()
    share = page.hide.shown(models.shares(weeks["marked"], weeks["samples"]))
    points = models.shares(weeks["secondary"], weeks["primary"])
    return points.assign(share=share["estimate"].round(2), hidden=share["hidden"])


if daily:
    clouds = {words.key(key[::-1]): cloud(*key) for key in daily}
    shown = page.safe(models.tabulate(clouds, "title"), "share")
    plot = so.Plot(shown, x="share", y="estimate").facet("title", wrap=len(ratios))
    plot = plot.add(so.Dots(pointsize=1.5)).share(y=False)
    plot = plot.scale(x=report.PERCENT, y=report.LOG)
    plot = plot.label(x=f"Share of {name}", y="Secondary over primary count")
    page.figure(
        plot,
        "What the lag models are given: a point for each place and week with an outcome.",
        shown,
    )

# %% [markdown] tags=["if-daily"]
# ### A convolution
#
# Some people die within days of their test, and others after weeks. Let $\xi(\tau)$ be the chance
# of a delay of $\tau$ days. It is log-normal, and is estimated with the effect, since more deaths
# than expected could mean a worse variant or a shorter delay. Then
#
# $$m_t = c_t \sum_{\tau = 0}^{29} \xi(\tau)\,C_{t - \tau}, \qquad \operatorname{logit} c_t = \operatorname{logit} c + \alpha f_t,$$
#
# and the effect $e^\alpha$ is an odds ratio. The delay is either *global*, or *local* to each area.
# An area's first 28 days only feed the sum.
#
# ### What they share
#
# Counts are negative binomial. The baseline $c$ comes in three strengths. *Unadjusted*, it is the
# same everywhere. By *location*, each area has its own, or a variant that started among young
# people would look mild. *Adjusted* adds a spline of the primary count, for the burden on
# hospitals.
#
# The models are Bayesian, with the authors' priors, and emcee samples them. No library would fit so
# many areas' intercepts quickly, so the book's own likelihood integrates them out.

# %% tags=["if-daily"]
METHODS = ["lag", "lag_additive", "convolution", "local_convolution"]

by_day = {key: data.convolution_series(series) for key, series in daily.items()}
sampling = models.Sampling.of(study.seed, study.quick)


def fit(method, scope, model, ratio):
    if method.startswith("lag"):
        series, prior = weekly[scope, ratio], priors.fixed_lag(method)
    else:
        series, prior = by_day[scope, ratio].rows, priors.convolution(ratio)
    return models.severity_ratio(series, method, model, prior, sampling)


adjustments = ["unadjusted", "location", "adjusted"]
choices = {"method": METHODS, "scope": scopes, "model": adjustments, "ratio": ratios}
attempts = models.grid(fit, "Area models", study.jobs, **choices)
fits = models.fitted(attempts)

effects = models.tabulate(
    {k: each.summary("effect") for k, each in fits.items()}, *choices
)
headlines = {
    ratio: fits[key]
    for ratio in ratios
    if (key := ("convolution", scopes[-1], "adjusted", ratio)) in fits
}

# %% tags=["hide-input", "if-daily"]
page.failures(attempts)
report.only_if(fits=fits, headlines=headlines)
with report.fold("The priors, and the rules for untidy series"):
    sets = {
        "Fixed lag": priors.fixed_lag(),
        "Additive": priors.fixed_lag("lag_additive"),
    }
    sets |= {f"Convolution, {k.upper()}": priors.convolution(k) for k in ratios}
    table = priors.as_table(**sets)
    table.index = (table.pop("Meaning") + "\n" + table.index).rename("Parameter")
    page.table(table, "The priors, each cut to its parameter's range.", [])
    applied = {k: areas.excluded | by_day[scopes[-1], k].amended for k in ratios}
    applied = pd.DataFrame(applied).map(page.hide.count).rename_axis("Rule")
    page.table(applied, "How often each rule applied, at the finest level.")

# %% [markdown] tags=["if-fits"]
# ## The result
#
# Each estimate describes how a ratio moved with the variant's share, which is the variant's own
# effect only if nothing else moved with it. Read down each panel. A jump from *unadjusted* to
# *location* means that the places which met the variant first differed to begin with. A jump from
# there to *adjusted* means that the answer depends on how much is put down to busy hospitals. Where
# rows differ by more than their {term}`credible intervals <credible interval>`, the choice of model
# matters more than chance.

# %% tags=["if-fits"]
for ratio, headline in headlines.items():
    model = f"In the adjusted convolution {words.key(scopes[-1]).lower()}"
    subject = f"{model}, the effect of {name} on the {ratio.upper()}"
    report.finding(page, subject, headline.summary("effect"))

shown = page.safe(effects.query("method != 'lag_additive'"))
forest = report.forest(
    shown, "model", "Effect", group="scope", hue="method", panel="ratio"
)
page.figure(forest, "Posterior medians, with 95% credible intervals.")

# %% tags=["hide-input", "if-fits"]
OUTCOME_OF = {ratio: outcome for outcome, ratio in report.RATIO_OF.items()}
id_ = "{method}.{scope}.{model}.{ratio}"
page.record_each(effects.query("model != 'adjusted'"), id_)
adjusted = effects.query("model == 'adjusted'")
of = {"outcome": "{outcome}", "comparison": "areas", "analysis": "{method}.{scope}"}
page.record_each(adjusted.assign(outcome=adjusted["ratio"].map(OUTCOME_OF)), id_, **of)
for ratio, headline in headlines.items():
    label = f"{ratio.upper()} without the variant, adjusted convolution"
    page.record(f"baseline.{ratio}", label, headline.summary("baseline"))
baselines = {key: each.summary("baseline") for key, each in fits.items()}
tables = {
    "Every effect. An additive one of 0.01 is one percentage point more.": effects,
    "The ratio in a typical area with no variant.": models.tabulate(
        baselines, *choices
    ),
}
for caption, table in tables.items():
    names = [
        words.key(key) for key in zip(table["method"], table["scope"], strict=True)
    ]
    page.estimates(table.assign(Fit=names), caption, ["Fit", "model"], "ratio")
report.convergence(page, fits)

# %% [markdown] tags=["if-fits"]
# ## Checks
#
# ### Do noisy shares or a tight prior hold the answer back?
#
# The models take each week's share as exact, and noise in it pulls an effect towards none. So every
# share is redrawn from its binomial distribution, and the fit's movement is carried into the
# posterior.
#
# The authors' prior lets an additive effect be only about two percentage points. That is tight for
# a ratio that is itself large, so we refit under wider ones. Either change matters if it moves an
# estimate outside its first interval.


# %% tags=["if-fits"]
def with_share_error(method, scope, ratio):
    adjusted = models.pick(
        attempts, method=method, scope=scope, model="adjusted", ratio=ratio
    )
    return adjusted.with_share_error(5 if study.quick else 40, study.seed)


def with_wider_prior(scope, ratio, sd):
    prior = priors.fixed_lag("lag_additive") | {"effect": priors.normal(0, sd)}
    refit = models.severity_ratio(
        weekly[scope, ratio], "lag_additive", "adjusted", prior, sampling
    )
    return refit.summary("effect")


def moved(refits):
    first = effects.query("model == 'adjusted'")
    pairs = first.merge(
        refits, on=["method", "scope", "ratio"], suffixes=("", "_after")
    )
    return pairs.query("estimate_after < lower or estimate_after > upper")


each = {"scope": scopes, "ratio": ratios}
carried = models.grid(with_share_error, method=["lag", "convolution"], **each)
wider = models.grid(
    with_wider_prior, "Other priors", study.jobs, **each, sd=[0.05, 0.25]
)

# %% tags=["hide-input", "if-fits"]
widened = wider.assign(method="lag_additive")
for change, refits in {
    "Error in the share": carried,
    "The widest prior": widened.query("sd == 0.25"),
}.items():
    if fits and refits["estimate"].notna().any():
        keys = moved(refits)[["ratio", "scope", "method"]].itertuples(
            index=False, name=None
        )
        names = "; ".join(map(words.key, keys))
        page.say(
            f"**{change} {'matters' if names else 'does not matter'}**{': ' if names else ''}{names}."
        )
label = "With the share's error: {method}, {scope}, {ratio}"
page.record_each(carried, "share_error.{method}.{scope}.{ratio}", label)
as_published = effects.query("method == 'lag_additive' and model == 'adjusted'")
by_prior = (
    pd.concat([as_published.assign(sd=0.01), wider], ignore_index=True)
    if fits
    else wider
)
by_prior["label"] = by_prior["sd"].map("Prior SD {}".format)
label = "Additive effect, {label}: {scope}, {ratio}"
page.record_each(by_prior, "prior_{sd:slug}.lag_additive.{scope}.{ratio}", label)
with report.fold("The refits"):
    page.estimates(
        carried,
        "Adjusted effects, with the share's error.",
        ["scope", "ratio"],
        "method",
    )
    page.estimates(by_prior, "Adjusted additive effects, by prior.", ["scope", "ratio"])
    page.failures(wider)

# %% [markdown] tags=["if-headlines"]
# ### Does the end of the window matter?
#
# The variant's share rises with time, so anything else that changes late in the window is credited
# to it. A real effect should hold as weeks are taken off the end, with an interval that widens. As
# a rough rule, the end matters if the estimates spread more widely than a typical interval.


# %% tags=["if-headlines"]
def effect_until(scope, window):
    if window == last_day:
        return models.pick(
            effects, method="convolution", scope=scope, model="adjusted", ratio=example
        )
    level = "region" if scope == "region" else "area"
    shorter = data.daily_series(areas, example, level, first_day, window)
    days, prior = data.convolution_series(shorter).rows, priors.convolution(example)
    return models.severity_ratio(
        days, "convolution", "adjusted", prior, sampling
    ).summary("effect")


if headlines:
    example = ratios[0]
    first_day, last_day = by_day[scopes[-1], example].rows["date"].agg(["min", "max"])
    last_days = [last_day - pd.Timedelta(weeks=fewer) for fewer in (3, 2, 1, 0)]
    ends = {f"To {report.day(end)}": end for end in last_days}
    cuts = {"scope": scopes[:1] if study.quick else scopes, "window": ends}
    windows = models.grid(effect_until, "Other windows", study.jobs, **cuts)

    by_scope = windows.assign(width=windows["upper"] - windows["lower"]).groupby(
        "scope"
    )
    spread = by_scope["estimate"].max() - by_scope["estimate"].min()
    unstable = (spread > by_scope["width"].median()).any()

# %% tags=["hide-input", "if-headlines"]
if headlines:
    dated = windows.assign(
        first=first_day, end=windows["window"].map(ends), ratio=example
    )
    id_ = "window.main_data.{first:%Y%m%d}_{end:%Y%m%d}.{scope}.{ratio}"
    page.record_each(dated, id_, "Adjusted convolution, {ratio}: {window}, {scope}")
    if by_scope["estimate"].count().max() < 2:
        page.say("**That cannot be checked:** too few windows could be fitted.")
    else:
        page.say("**Yes,** by that rule." if unstable else "**Not by that rule.**")
    caption = f"The adjusted convolution's effect on the {example.upper()}, by the last day of its window."
    page.estimates(windows, caption, ["window"], "scope")
    page.failures(windows)

# %% [markdown] tags=["if-headlines"]
# ### Could the model have produced these counts?
#
# A believable delay has one hump. A flat or rising one means that the counts favour a long average
# of past cases, and it should not be read as the course of an illness.
#
# We also simulate each day's outcomes from the adjusted convolution. Totals that fall outside its
# range show shocks that the areas share, such as a holiday. The model takes areas as independent,
# so it counts each such shock many times over, and its intervals are then too narrow.


# %% tags=["if-headlines"]
def daily_totals(ratio):
    simulated = headlines[ratio].replicates(200, study.seed)
    seen = headlines[ratio].series.loc[simulated.index]
    totals = simulated.groupby(seen["date"]).sum()
    band = totals.quantile([0.5, 0.025, 0.975], axis=1).set_axis(report.INTERVAL).T
    observed = seen.groupby("date")["secondary"].sum()
    return band.assign(observed=observed, events=observed.sum(), scale="figures")


if headlines:
    delays = {ratio: headline.delay() for ratio, headline in headlines.items()}
    shown = page.safe(models.tabulate(delays, "ratio"))
    plot = so.Plot(shown, x="day", **report.WITH_LIMITS).facet("ratio")
    plot = plot.add(so.Line()).add(so.Band()).scale(y=report.PERCENT)
    plot = plot.label(x="Days of delay", y="Share of outcomes")
    page.figure(plot, "The fitted delays, with 95% credible bands.", shown)

    predicted = models.grid(daily_totals, ratio=list(headlines))
    band = page.safe(predicted)
    seen = page.safe(models.counted(predicted.set_index(["ratio", "date"])["observed"]))
    points = {"data": seen, "x": "date", "y": "estimate", "col": "ratio"}
    plot = so.Plot(band, x="date").facet("ratio").share(y=False)
    plot = plot.add(so.Band(), ymin="lower", ymax="upper").add(
        so.Dot(pointsize=2), **points
    )
    plot = plot.label(x="Date", y="Outcomes a day, all areas")
    page.figure(
        plot, "The counts that were seen, and the model's 95% range.", [band, seen]
    )

    inside = (
        predicted.eval("lower <= observed <= upper").groupby(predicted["ratio"]).mean()
    )
    held = [f"**{inside[ratio]:.0%}** for the {ratio.upper()}" for ratio in headlines]
    page.say(
        f"The range should hold about 95% of the daily totals. It holds {report.listed(held)}."
    )

# %% [markdown]
# ## Limits
#
# - The age of cases, testing, vaccination and the season all change with time, and none is in the
#   paper's models. If fewer mild cases are tested as the variant spreads, every ratio to cases
#   rises with no change in the disease.
# - Admissions and deaths are not linked to the cases that they are divided by.
# - The variant is assumed to have the same delay as its reference. If its illness were quicker, it
#   would look more severe while it grew.
