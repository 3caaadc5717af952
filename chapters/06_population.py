# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (population)=
# # Severity ratios by area
#
# Did deaths and admissions per case rise in each area as the variant took over there? This design, from
# {cite:t}`abbott2021`, needs only counts, so it covers everyone, including people first tested in
# hospital. Its price is that it compares weeks and places, not people. It follows three ratios:
# deaths per case ({term}`CFR`), admissions per case ({term}`CHR`) and deaths per admission ({term}`HFR`).

# %% tags=["hide-input"]
from itertools import product
from math import ceil

import pandas as pd
from helpers import data, models, report
from helpers.errors import AnalysisError
from helpers.models import priors

study = data.load_study()
page = report.Page("population", study)
other, marked = study.groups
sampling, workers = models.Sampling.of(study.seed, study.quick), study.jobs
LEVELS = {"region": "By region", "utla": "By UTLA" if study.is_alpha else "By area"}
ADJUSTMENTS = {
    "unadjusted": "Unadjusted",
    "location": "Location",
    "adjusted": "Adjusted",
}
METHODS = {
    "lag": "Fixed lag",
    "lag_additive": "Fixed lag, additive",
    "convolution": "Global convolution",
    "local_convolution": "Local convolution",
}

# %% [markdown]
# ## The data
#
# Each area has daily counts, and each day takes the marker's share of its week, Monday to Sunday.
# Regions are sums of their areas.

# %%
areas = data.load(study, "surveillance")
window = study.population_start, study.population_end
ratios = [
    ratio
    for ratio, pair in data.RATIOS.items()
    if page.available(areas.rows, *pair) == [*pair]
]
places = areas.rows[["area", "region"]].nunique()
levels = {"region": "region"} if places["region"] > 1 or places["area"] == 1 else {}
levels |= {"utla": "area"} if places["area"] > places["region"] else {}
finest = list(levels)[-1]

daily, failed = models.fit_each(
    lambda key: data.daily_series(areas, key[1], levels[key[0]], *window),
    product(levels, ratios),
    workers=1,
)

# %% tags=["hide-input"]
if not daily:
    raise AnalysisError(next(iter(failed.values())))
truth = areas.truth
page.uses(
    areas.source,
    f"These areas were generated with a true odds ratio of {truth['cfr']} for the CFR and {truth['chr']} for the CHR."
    if truth
    else "",
)
page.failures({ratio.upper(): reason for (_, ratio), reason in failed.items()})
ratios = [ratio for ratio in ratios if (finest, ratio) in daily]
dates = daily[finest, ratios[0]].rows["date"]
page.say(
    f"The counts cover {places['area']} areas in {places['region']} regions, from {report.day(dates.min())} to {report.day(dates.max())}."
)

names = [name for name in ("cases", "admissions", "deaths") if name in areas.rows]
inside = areas.rows[areas.rows["date"].between(dates.min(), dates.max())]
totals = inside.groupby(["region", "date"], observed=True)[names].sum().reset_index()
totals = totals.melt(["region", "date"], var_name="count", value_name="estimate").query(
    "estimate > 0"
)
chart = page.chart("Date", "Count a day", scale="log", columns=4)
totals["count"] = totals["count"].str.capitalize()
page.figure(
    chart.add(
        page.hide.blank(totals, totals["estimate"]), "date", hue="count", panel="region"
    ),
    "Daily counts by region.",
)
weeks = inside.groupby(["region", pd.Grouper(key="date", freq="W")], observed=True)[
    [*names, "variant", "other"]
].sum()
weeks = weeks.assign(
    estimate=weeks["variant"] / (weeks["variant"] + weeks["other"])
).reset_index()
chart = page.chart("Week ending", f"Share with {marked}", scale="percent")
page.figure(
    chart.add(
        page.hide.blank(weeks, weeks["variant"], weeks["other"]), "date", hue="region"
    ),
    "The marker's weekly share by region.",
)

# %% [markdown]
# Real series are untidy. Each fault has a rule, and the table counts how often it applied. Two
# different rows for one area and date stop the build, with a message that names them.

# %% tags=["hide-input"]
convolved = {key: data.convolution_series(series) for key, series in daily.items()}
rules = pd.DataFrame(
    {
        ratio.upper(): areas.excluded | convolved[finest, ratio].amended
        for ratio in ratios
    }
)
page.table(
    rules.map(page.hide.count).rename_axis("Rule"),
    "Rules for untidy counts, and how often each applied.",
)

# %% [markdown] tags=["alpha"]
# The authors did not archive their daily table. It is rebuilt here from the UK dashboard's cases and
# deaths, hospital trusts' admissions shared out among upper-tier local authorities (UTLAs), and the
# S-gene results held on 13 January 2021. A UTLA that spans two NHS regions is pooled, and put in the
# one with more of its samples.

# %% [markdown]
# ## Choosing a lag
#
# The simplest model sets each week's primary count beside the secondary count a fixed number of
# days later. The lag is the one with the highest daily correlation, averaged over areas.

# %%
correlations = pd.DataFrame(
    {ratio: models.lag_correlations(daily[finest, ratio].rows) for ratio in ratios}
)
lags = correlations.idxmax()
weekly = {
    key: data.lagged_series(series, lags[key[1]]).rows for key, series in daily.items()
}
sources = dict.fromkeys(METHODS, areas.source)

# %% tags=["hide-input"]
for ratio, lag in lags.items():
    page.record(
        f"best_lag.{ratio}",
        f"Lag of highest correlation in days, {ratio.upper()}",
        int(lag),
    )
curve = (
    correlations.rename(columns=str.upper)
    .reset_index()
    .melt("lag", var_name="ratio", value_name="estimate")
)
page.figure(
    page.chart("Lag in days", "Mean correlation").add(curve, "lag", panel="ratio"),
    "Correlation by lag. It peaks at "
    + ", ".join(f"{lag} days for the {ratio.upper()}" for ratio, lag in lags.items())
    + ".",
)

# %% [markdown] tags=["alpha"]
# The authors' own weekly tables survive, so the fixed-lag models use those, with the lags they chose.
# Those tables count the cases of the split UTLAs twice, which is left as published.

# %% tags=["alpha", "hide-input"]
if study.is_alpha and (tables := data.public.weekly_tables()) is not None:
    weekly = tables
    sources |= {"lag": "real", "lag_additive": "real"}
    for ratio in ratios if areas.source == "real" else []:
        theirs = int(weekly["utla", ratio]["lag"].iloc[0])
        page.say(
            f"{ratio.upper()}: their lag is {theirs} days, where the correlation in the rebuilt table is {correlations.at[theirs, ratio]:.2f} against its peak of {correlations[ratio].max():.2f}."
        )
else:
    page.note(
        "The authors' weekly tables are absent, so weeks are built from the daily counts."
    )

# %% tags=["hide-input"]
chart = page.chart(
    f"Share with {marked}",
    "Lagged ratio",
    scale="log",
    xscale="percent",
    free=True,
    columns=len(ratios),
)
for (level, ratio), table in sorted(weekly.items(), key=lambda item: item[0][0]):
    points = table.assign(
        estimate=table["secondary"] / table["primary"],
        panel=f"{ratio.upper()}, {LEVELS[level][3:]}",
    )
    marks = points["share"] * points["samples"]
    points = page.hide.blank(
        points,
        points["primary"],
        points["secondary"],
        marks.round(),
        (points["samples"] - marks).round(),
    )
    chart.add(
        points.query("primary > 0 and secondary > 0"), "share", "dots", panel="panel"
    )
page.figure(
    chart,
    "Each point is one place in one week. Weeks with no outcome cannot be drawn on the log scale.",
    sources["lag"],
)

# %% [markdown]
# ## The models
#
# Every count $D$ is negative binomial, with mean $m$ and variance $m + m^2 / \phi$. With a **fixed
# lag**, an area's primary count $C$ and marker share $f$ give
#
# $$m = c\,(1 - f)\,C + \alpha\,c\,f\,C + \epsilon, \qquad \operatorname{logit} c = \gamma_i + g(C),$$
#
# where $\alpha$ is the variant's effect and $\epsilon$ counts outcomes with no local case. The
# additive version puts $\alpha + c$ in place of $\alpha c$. A **convolution** spreads each day's count over a
# log-normal delay $\xi$ instead:
#
# $$m_t = c_t \sum_{\tau = 0}^{29} \xi(\tau)\,C_{t - \tau}, \qquad \operatorname{logit} c_t = \gamma_i + \alpha f_t + g(C_t).$$
#
# Its effect $e^\alpha$ is an odds ratio, and an area's first 28 days only feed the sum. The delay is
# *global*, or *local* to each area. An *unadjusted* model has one intercept, *location* gives each area
# its own $\gamma_i$, and *adjusted* adds the penalised spline $g$ for the burden on hospitals.


# %%
def prior_for(method, ratio, additive_sd=0.01):
    wide = priors.student_t(3, 0, 2.5)
    shared = {"phi": priors.gamma(0.01, 0.01), "area_sd": wide, "spline_sd": wide}
    if method.startswith("lag"):
        effect = (
            priors.log_normal(0, 0.5)
            if method == "lag"
            else priors.normal(0, additive_sd)
        )
        return shared | {"intercept": wide, "effect": effect, "imported": priors.flat()}
    return shared | {
        "intercept": priors.normal({"cfr": -4, "chr": -2.5, "hfr": -1}[ratio], 0.5),
        "effect": priors.flat(),
        "meanlog": priors.normal(2.5, 1),
        "sdlog": priors.normal(1, 0.5),
        "meanlog_sd": priors.normal(0, 0.1),
        "sdlog_sd": priors.normal(0, 0.1),
    }


# %% [markdown]
# emcee cannot mix among hundreds of area effects. Given the shared parameters the areas are
# independent, so their effects are integrated out by a Laplace approximation, which leaves about ten
# dimensions. Each fit has its own seeded sampler, so the number of workers changes nothing.


# %%
def fit_one(key):
    method, level, adjustment, ratio = key
    series = (
        weekly[level, ratio]
        if method.startswith("lag")
        else convolved[level, ratio].rows
    )
    return models.severity_ratio(
        series, method, adjustment, prior_for(method, ratio), sampling
    )


keys = list(product(METHODS, levels, ADJUSTMENTS, ratios))
fits, failed = models.fit_each(
    fit_one, keys[::-1], "Area models", workers=workers
)  # slowest first
fits = {key: fits[key] for key in keys if key in fits}

# %% [markdown]
# ## The result


# %% tags=["hide-input"]
def title(key):
    return (
        f"{key[3].upper()}: {METHODS[key[0]].lower()}, {LEVELS[key[1]][3:]}, {key[2]}"
    )


if not fits:
    raise AnalysisError(next(iter(failed.values())))
for key, fit in fits.items():
    page.record(
        ".".join(key),
        title(key) + " (not converged)" * (not fit.converged),
        fit.summary("effect"),
        sources[key[0]],
    )
effects = pd.DataFrame(
    [(*key, *fit.summary("effect")) for key, fit in fits.items()],
    columns=["method", "level", "model", "ratio", *report.INTERVAL],
)
effects.index = ["population." + ".".join(key) for key in fits]
effects = effects.assign(
    group=effects["method"].map(METHODS) + ", " + effects["level"].map(LEVELS).str[3:],
    label=effects["model"].map(ADJUSTMENTS),
    panel=effects["ratio"].str.upper(),
    flag=["" if fit.converged else " †" for fit in fits.values()],
)
headline = {
    key[3]: key for key in fits if key[:3] == ("convolution", finest, "adjusted")
}
for ratio, key in headline.items():
    effect = fits[key].summary("effect")
    page.say(
        f"**{ratio.upper()}.** In the adjusted convolution, going from no {marked} to all {marked} multiplies the odds by **{report.interval(effect)}**: {report.direction(effect)}."
    )
additive = effects["method"] == "lag_additive"
drawn, used = effects[~additive].assign(who="This book"), list(sources.values())

# %% tags=["alpha", "remove-input"]
paper = data.published("estimates").set_index("id")[report.INTERVAL]
real = effects["method"].map(sources) == "real"
compared = effects[real].join(paper, rsuffix="_paper", how="inner")
if len(compared):
    theirs = (
        effects[real & ~additive].drop(columns=report.INTERVAL).join(paper, how="inner")
    )
    drawn, used = (
        pd.concat([drawn, theirs.assign(who="Published")]),
        [*used, "published"],
    )


# %% tags=["hide-input"]
def wide(rows, text):
    cells = rows.assign(text=text).pivot_table(
        "text", ["group", "label"], "panel", "first", sort=False
    )
    return cells.rename_axis(["Method", "Model"])


page.figure(
    report.forest(
        drawn,
        "label",
        "Effect of the variant on the ratio",
        group="group",
        hue="who",
        panel="panel",
    ),
    "The multiplicative effect in every model: posterior medians with 95% credible intervals.",
    used,
)
caution = " † marks a fit that did not converge." * any(effects["flag"])
page.table(
    wide(effects[~additive], report.intervals(effects) + effects["flag"]),
    "Multiplicative effects." + caution,
    list(sources.values()),
    grouped=True,
)
page.table(
    wide(effects[additive], report.intervals(effects, "figures") + effects["flag"]),
    "Additive effects: the change in the ratio itself." + caution,
    sources["lag"],
    grouped=True,
)
page.failures({title(key): reason for key, reason in failed.items()})

baselines = pd.DataFrame(
    [fit.summary("baseline") for fit in fits.values()], effects.index
)
for key in headline.values():
    page.record(
        f"baseline.{key[3]}",
        f"Ratio without the variant, {title(key)}",
        fits[key].summary("baseline"),
    )
page.table(
    wide(effects[~additive], report.intervals(baselines, "percent")),
    "Baseline ratios: a typical area with no variant.",
    list(sources.values()),
    grouped=True,
)

# %% [markdown] tags=["alpha"]
# ### Beside the published estimates
#
# Nothing was tuned to match. The paper prints two significant figures, so its intervals' widths are
# rough. It has no local delays by UTLA, which its authors found too costly to fit.

# %% tags=["alpha", "hide-input"]
if len(compared):
    inside = compared["estimate"].between(
        compared["lower_paper"], compared["upper_paper"]
    )
    for name, part in inside.groupby(
        compared["method"]
        .str.contains("lag")
        .map({True: "fixed-lag", False: "convolution"}),
        sort=False,
    ):
        page.say(
            f"**{part.sum()} of the {len(part)}** {name} medians lie inside the published 95% intervals."
        )
    if not inside.all():
        page.say(
            "Outside: "
            + "; ".join(title(id_.split(".")[1:]) for id_ in inside.index[~inside])
            + ".",
            "The likely cause for a convolution is its rebuilt input, whose deaths and admissions were revised after the paper.",
        )
    cells = {
        "Method": compared["group"],
        "Model": compared["label"] + ", " + compared["panel"],
        "This book": report.intervals(compared, "figures").where(
            additive, report.intervals(compared)
        ),
        "Published": compared.apply(
            lambda r: f"{r.estimate_paper:g} ({r.lower_paper:g} to {r.upper_paper:g})",
            axis=1,
        ),
        "Width": (compared["upper"] - compared["lower"]).map("{:.2g}".format),
        "Published width": (compared["upper_paper"] - compared["lower_paper"]).map(
            "{:.2g}".format
        ),
        "Inside": inside.map({True: "yes", False: "NO"}),
    }
    page.table(
        pd.DataFrame(cells),
        "Each estimate beside its published value.",
        ["real", "published"],
        grouped=True,
    )
else:
    page.note("Simulated estimates are not compared with the paper's.")

# %% [markdown]
# ## Checks
#
# ### Convergence
#
# The table gives {term}`R-hat` and the {term}`effective sample size` of each fit's effect.

# %% tags=["hide-input"]
page.convergence({title(key): fit for key, fit in fits.items()}, "Fit")

# %% [markdown]
# ### The fitted delays, and what the model predicts
#
# The delay is cut off at 30 days and renormalised. A flat or rising curve means that the counts
# favour a long, smooth average of past cases, and should not be read as the course of an illness.
# A model that fits should also be able to generate the counts it was fitted to.

# %% tags=["hide-input"]
delays = page.chart("Days", "Share of outcomes", scale="percent")
checks = page.chart("Date", "Outcomes a day, all areas", free=True)
for ratio, key in headline.items():
    fit = fits[key]
    delays.add(
        fit.delay().reset_index().assign(ratio=ratio.upper()), "day", panel="ratio"
    )
    simulated = fit.replicates(200, study.seed)
    seen = fit.series.loc[simulated.index]
    low, high = simulated.quantile([0.025, 0.975], axis=1).to_numpy()
    name = f"{ratio.upper()}: {seen['secondary'].between(low, high).mean():.0%} of counts in range"
    band = simulated.groupby(seen["date"]).sum().quantile([0.5, 0.025, 0.975], axis=1).T
    checks.add(
        band.set_axis(report.INTERVAL, axis=1).reset_index().assign(ratio=name),
        "date",
        panel="ratio",
        label="Predicted",
    )
    total = seen.groupby("date")["secondary"].sum().reset_index(name="estimate")
    checks.add(
        page.hide.blank(total, total["estimate"]).assign(ratio=name),
        "date",
        "points",
        panel="ratio",
        label="Observed",
    )
if headline:
    page.figure(
        delays, "The delay in the adjusted global convolution, with 95% credible bands."
    )
    page.figure(
        checks,
        "Posterior predictive check of the same models. Each title gives the share of single areas' daily counts inside their own 95% range. Totals outside the band show shocks that areas share, which the model treats as independent.",
    )

# %% [markdown]
# ### The share is itself an estimate
#
# A week's share comes from a limited number of samples, and the models above take it as exact. Here
# every share is redrawn from its binomial distribution and the fit's movement is carried into the
# posterior. That adds to the interval, and undoes the dilution that a noisy exposure causes.

# %%
adjusted = [
    key for key in fits if key[0] in ("lag", "convolution") and key[2] == "adjusted"
]
carried = {
    key: fits[key].with_share_error(5 if study.quick else 40, study.seed)
    for key in adjusted
}

# %% tags=["hide-input"]
cells = {}
for key, effect in carried.items():
    page.record(
        f"share_error.{key[0]}.{key[1]}.{key[3]}",
        f"{title(key)}, with the share's error",
        effect,
        sources[key[0]],
    )
    before = fits[key].summary("effect")
    cells[title(key)] = [
        report.interval(before),
        report.interval(effect),
        f"{effect.log_error / before.log_error - 1:+z.0%}",
    ]
cells = pd.DataFrame(
    cells, ["Share taken as exact", "With its sampling error", "Change in width"]
).T
if carried:
    widest = (
        max(
            effect.log_error / fits[key].summary("effect").log_error
            for key, effect in carried.items()
        )
        - 1
    )
    page.say(
        f"No interval grows by more than {max(ceil(100 * widest), 1)}%.",
        "The samples are large enough for this source of error to matter little."
        * (widest < 0.1),
    )
page.table(
    cells.rename_axis("Fit"),
    "The adjusted effects, with and without the share's sampling error.",
    list(sources.values()),
)

# %% [markdown]
# ### The end of the window
#
# The variant's share rises with time, so anything else that changes late in the window is credited
# to it. The adjusted convolution is refitted with other end dates.

# %%
end, week = dates.max(), pd.Timedelta(days=7)
vintages = {"Main data": areas}
windows = [("Main data", dates.min(), end - back * week) for back in (3, 2, 1, 0)]

# %% tags=["alpha"]
if areas.source == "real":
    later = "S-gene file of 27 January"
    vintages[later] = data.alpha_vintage(study, "2021-01-27")
    windows += [(later, dates.min(), end + ahead * week) for ahead in (-2, -1, 0, 1, 2)]
    windows += [(later, dates.min() + week, end + 2 * week)]


# %% tags=["hide-input"]
def fit_window(key):
    level, (vintage, first, last) = key
    series = data.convolution_series(
        data.daily_series(vintages[vintage], ratios[0], levels[level], first, last)
    )
    return models.severity_ratio(
        series.rows,
        "convolution",
        "adjusted",
        prior_for("convolution", ratios[0]),
        sampling,
    )


moved, failed = models.fit_each(
    fit_window,
    product(list(levels)[: 1 if study.quick else 2], windows),
    "Other windows",
    workers=workers,
)
page.failures(
    {f"the window to {key[1][2]:%d %b %Y}": reason for key, reason in failed.items()}
)
found = []
for (level, (vintage, first, last)), fit in moved.items():
    label = f"{first:%d %b %Y} to {last:%d %b %Y}" + " †" * (not fit.converged)
    found.append((vintage, label, LEVELS[level], *fit.summary("effect")))
    page.record(
        f"window.{report.slug(vintage)}.{first:%Y%m%d}_{last:%Y%m%d}.{level}.{ratios[0]}",
        f"{ratios[0].upper()} effect: {vintage}, {label}, {LEVELS[level][3:]}",
        found[-1][3:],
    )
if found:
    found = pd.DataFrame(
        found, columns=["vintage", "window", "level", *report.INTERVAL]
    )
    page.figure(
        report.forest(
            found,
            "window",
            f"Effect on the {ratios[0].upper()}",
            group="vintage",
            panel="level",
        ),
        "The adjusted convolution under each window and version of the data."
        + " † marks a fit that did not converge."
        * any("†" in label for label in found["window"]),
    )
    spread, width = (
        found["estimate"].max() - found["estimate"].min(),
        (found["upper"] - found["lower"]).median(),
    )
    page.say(
        f"The median runs from **{found['estimate'].min():.2f} to {found['estimate'].max():.2f}**, a spread {spread / width:.1f} times the width of a typical interval.",
        "So no single interval on this page is the real uncertainty: read the size of the effect as lying somewhere in that spread."
        if spread > width
        else "The choice of window matters less here than sampling error does.",
        report.tally(found),
    )

# %% [markdown]
# ### The additive prior
#
# The additive effect has a Normal(0, 0.01) prior, which says that the ratio moves by no more than
# about two percentage points. That is tight for a ratio that is itself large, so it is widened here.


# %% tags=["hide-input"]
def fit_prior(key):
    level, ratio, sd = key
    return models.severity_ratio(
        weekly[level, ratio],
        "lag_additive",
        "adjusted",
        prior_for("lag_additive", ratio, sd),
        sampling,
    )


wider, failed = models.fit_each(
    fit_prior,
    product(levels, ratios, [0.01, 0.05, 0.25]),
    "Other priors",
    workers=workers,
)
page.failures(
    {f"the {key[1].upper()} with SD {key[2]}": reason for key, reason in failed.items()}
)
cells, growth = {}, {}
for (level, ratio, sd), fit in wider.items():
    effect, name = fit.summary("effect"), f"{ratio.upper()}, {LEVELS[level][3:]}"
    page.record(
        f"prior_{report.slug(str(sd))}.lag_additive.{level}.{ratio}",
        f"Additive effect with prior SD {sd}: {name}",
        effect,
        sources["lag"],
    )
    cells.setdefault(f"Prior SD {sd}", {})[name] = report.interval(
        effect, "figures"
    ) + " †" * (not fit.converged)
    growth.setdefault(name, []).append(effect)
page.table(
    pd.DataFrame(cells).rename_axis("Fit"),
    "Adjusted additive effects under wider priors. † marks any fit that did not converge.",
    sources["lag"],
)
if led := [
    name
    for name, (tight, *_, loose) in ((k, v) for k, v in growth.items() if len(v) > 1)
    if not tight.lower < loose.estimate < tight.upper
]:
    page.say(
        f"The estimate under the widest prior is outside the original interval for: {'; '.join(led)}. Those additive results reflect the prior as much as the data, and should not be quoted alone."
    )
elif growth:
    page.say(
        "Under the widest prior every estimate stays inside its original interval."
    )

# %% [markdown]
# ## Limits
#
# - These are associations between places and weeks. The age of cases, testing, vaccination and the
#   season all change with time, and none is in the model.
# - Admissions and deaths are not linked to the cases they are divided by.
# - The convolution pairs an outcome with the share in its own week, not the week of infection, which
#   blurs a fast replacement.

# %% tags=["remove-input"]
page.finish()
