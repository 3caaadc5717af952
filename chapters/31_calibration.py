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
#     seconds: 45
#     study: alpha
# ---

# %% [markdown]
# (calibration)=
# # Do the intervals cover the truth?
#
# A 95% interval should hold the true value in 95 of 100 studies. This chapter simulates many small
# studies with a known truth, each built around one bias, and analyses each with and without the
# correction that the book uses {cite:p}`morris2019`.

# %% tags=["hide-input"]
from helpers import data, models, report
from helpers.data.simulate import scenarios
from helpers.models import priors

study = data.load_study()
page = report.Page("calibration", study)
page.require_built_in()
page.uses("simulated", "Every study in this chapter is generated.")

# %% [markdown]
# ## The scenarios
#
# Each function below simulates one study from a seed, and returns the truth with the estimates.
#
# **Confounding by place and date.** The variant reaches low-risk areas first, while risk falls week
# by week. Strata should remove both trends.


# %%
def confounding(seed):
    cohort = scenarios.confounded(seed)
    return cohort.truth["ratio"], {
        "Cox, no strata": models.cox("variant", cohort.rows).ratio("variant"),
        "Cox, stratified": models.cox(
            "variant", cohort.rows, strata=["area", "week"]
        ).ratio("variant"),
    }


# %% [markdown]
# **Missingness tied to the outcome.** The laboratory that sees most variant cases loses the results
# of many who die. Weights can mend this only if their model knows who died. Those of
# {ref}`the main analysis <ipw>`, like the paper's, do not.


# %%
def missingness(seed):
    cohort = scenarios.selectively_missing(seed)
    rows = cohort.rows
    found = {"Complete cases": models.cox("variant", rows).ratio("variant")}
    for name, terms in {
        "IPW, covariates only": "laboratory",
        "IPW, with the outcome": "laboratory * died",
    }.items():
        rows["weight"] = models.inverse_weights(
            models.binary_regression(f"missing ~ {terms}", rows, "cauchit")
        )
        found[name] = models.cox("variant", rows, weights="weight").ratio("variant")
    return cohort.truth["ratio"], found


# %% [markdown]
# **Weights in small strata.** Each stratum has about 8 complete cases, with weights of 1.25 or 5. The
# estimate is sound, and the question is its interval.


# %%
def small_strata(seed):
    cohort = scenarios.small_strata(seed)
    rows = cohort.rows
    p = models.binary_regression("missing ~ laboratory", rows, "cauchit")
    rows["weight"] = models.inverse_weights(p)
    options = {"strata": ["stratum"], "weights": "weight"}
    clusters = {"IPW, errors by person": None, "IPW, errors by stratum": "stratum"}
    return cohort.truth["ratio"], {
        name: models.cox("variant", rows, cluster=by, **options).ratio("variant")
        for name, by in clusters.items()
    }


# %% [markdown]
# **Immune escape.** The variant is exactly as severe as the last, but is commoner among the vaccinated
# and the reinfected, who are protected.


# %%
def immune_escape(seed):
    cohort = scenarios.immune_escape(seed)
    main = data.main_model(data.Study(), cohort.rows)
    naive = main.without("vaccination", "reinfection")
    return cohort.truth["ratio"], {
        name: models.cox(m.formula(), cohort.rows, strata=m.strata).ratio("variant")
        for name, m in {"Cox, no immunity": naive, "Cox, with immunity": main}.items()
    }


# %% [markdown]
# **False markers.** A fifth of the other lineages carry the marker, which dilutes its hazard ratio.


# %%
def false_markers(seed):
    cohort = scenarios.false_markers(seed)
    rows = cohort.rows
    prior = {"slope": priors.normal(0, 1), "midpoint": priors.normal(0, 1000)}
    prior |= {
        "false_positive": priors.beta(1.5, 15),
        "concentration": priors.normal(0, 500),
    }
    curves, _ = models.regional_growth(
        {"All areas": data.daily_counts(rows)}, prior, models.Sampling(seed=seed)
    )
    p_voc = models.p_voc_table(curves, rows["date"])
    rows["p_voc"] = models.variant_probability(rows, p_voc)
    names = {"Cox, the marker": "variant", "Cox, p_VOC": "p_voc"}
    return cohort.truth["ratio"], {
        name: models.cox(x, rows, strata=["date"]).ratio(x) for name, x in names.items()
    }


# %% [markdown]
# **Areas that differ.** Among 28 areas, the variant reaches those with the lowest fatality ratio
# first. An intercept for each area should absorb that.


# %%
def areas(seed):
    counts = data.simulate.areas(28, seed)
    series = data.convolution_series(
        data.daily_series(data.tidy_counts(counts, study), "cfr", "area")
    ).rows
    prior = {"intercept": priors.normal(-4, 0.5), "effect": priors.flat()}
    prior |= {"meanlog": priors.normal(2.5, 1), "sdlog": priors.normal(1, 0.5)}
    prior |= {"phi": priors.gamma(0.01, 0.01), "area_sd": priors.student_t(3, 0, 2.5)}
    return counts.truth["cfr"], {
        name: models.severity_ratio(
            series, "convolution", model, prior, models.Sampling(seed=seed)
        ).summary("effect")
        for name, model in {
            "Convolution, unadjusted": "unadjusted",
            "Convolution, by location": "location",
        }.items()
    }


# %% [markdown]
# **Competing discharge.** Exposed survivors stay twice as long. A Cox model of death then measures
# something other than the change in the share who die.


# %%
def discharge(seed):
    cohort = scenarios.competing_discharge(seed)
    rows = cohort.rows.assign(died=cohort.rows["outcome"] == "death")
    return cohort.truth["ratio"], {
        "Cox, discharge as censoring": models.cox("exposed", rows).ratio("exposed"),
        "Fine-Gray": models.fine_gray("exposed", rows).ratio("exposed"),
    }


# %% [markdown]
# **A fresh extract.** Risk never changes, but the data are extracted at the end of the last month, with
# many of its patients still in hospital.


# %%
def fresh_extract(seed):
    cohort, found = scenarios.fresh_extract(seed), {}
    groups = {"Fine-Gray, one curve": [], "Fine-Gray, monthly curves": ["month"]}
    for name, by in groups.items():
        fit = models.fine_gray("month", cohort.rows, censoring_groups=by)
        found[name] = fit.ratio("month[Last]")
    return cohort.truth["ratio"], found


# %% [markdown]
# **Epidemic phase.** Risk never changes, but fatal cases fall ill four days later. The month after
# the peak then looks worse than the month before it. The correction is given the true gap, which a
# real study does not know.


# %%
def phase(seed):
    cohort, found = scenarios.epidemic_phase(seed), {}
    for name, shift in {
        "Fine-Gray, no shift": 0,
        "Fine-Gray, shifted": cohort.truth["delay"],
    }.items():
        after = data.onset_month(cohort.rows, shift).map(
            {"2000-04": 0.0, "2000-05": 1.0}
        )
        found[name] = models.fine_gray("after", cohort.rows.assign(after=after)).ratio(
            "after"
        )
    return cohort.truth["ratio"], found


# %% [markdown]
# ## The result
#
# Over $n$ replicates, *coverage* is the share whose interval holds the truth $\theta$, and *bias* is the
# mean of $\log \hat\theta - \log \theta$. Both have Monte Carlo error, which shrinks as $1 / \sqrt{n}$.
# Set `calibration_replicates: 1000` in a study file for a precise answer, and `dask_scheduler` to run
# the replicates on a cluster.

# %%
studies = {
    "Confounding": confounding,
    "Missingness": missingness,
    "Small strata": small_strata,
    "Immune escape": immune_escape,
    "False markers": false_markers,
    "Areas that differ": areas,
    "Competing discharge": discharge,
    "Fresh extract": fresh_extract,
    "Epidemic phase": phase,
}
seed = study.seed
replicates = 2 if study.quick else study.calibration_replicates
found, failed = models.fit_each(
    lambda key: studies[key[0]](seed + key[1]),
    [(name, number) for name in studies for number in range(replicates)],
    "Replicates",
    workers=study.jobs,
    dask_scheduler=study.dask_scheduler,
)

# %%
runs = {(*key, truth): ratios for key, (truth, ratios) in found.items()}
runs = models.tabulate(runs, "scenario", "number", "truth", "method")
groups = runs.groupby(["scenario", "method"], sort=False)[[*report.INTERVAL, "truth"]]
scores = groups.apply(lambda part: models.performance(part, part["truth"].iloc[0]))
mean, margin = scores["bias"], 1.96 * scores["bias_error"]
bias = mean.to_frame("estimate").assign(lower=mean - margin, upper=mean + margin)
coverage = scores.filter(like="coverage").set_axis(report.INTERVAL, axis=1)

# %% tags=["hide-input"]
bias, coverage = bias.assign(scale="figures"), coverage.assign(scale="percent")
both = models.tabulate({"Bias": bias, "Coverage": coverage}, "measure")
page.record_each(both, "{scenario:slug}.{method:slug}.{measure:slug}")
corrected = ~scores.index.get_level_values("scenario").duplicated(keep="last")
subject = f"Over {replicates} replicates, the corrected methods' coverage"
page.span(subject, coverage[corrected], "“{method}”")
short = coverage["upper"] < 0.95
poor = "; ".join(scores.index.get_level_values("method")[corrected & short])
doubt = f"It is clearly under 95% for: {poor}. Among this many methods that can happen by chance, so check it with more replicates."
rest = f"Of the {sum(~corrected)} uncorrected methods, {sum(short & ~corrected)} fall clearly short."
page.say(doubt if poor else "None is clearly under 95%.", rest)
page.failures(failed)
caption = "Coverage with its 95% Monte Carlo interval. The last method of each scenario is the corrected one, and the line is at 95%."
axis = "Share of intervals that hold the truth"
page.forest(coverage, caption, ["scenario", "method"], axis, null=0.95)
caption = "Bias of the log ratio and coverage, with 95% Monte Carlo intervals."
page.estimates(both, caption, ["scenario", "method"], "measure")

# %% [markdown]
# ## Limits
#
# - Each scenario has one bias, and the corrected model is close to the one that generated it. Real
#   data are less kind.
# - The sandwich errors of a weighted model ignore that the weights were estimated, so they can
#   cover more than 95%.
# - A few dozen replicates can expose a badly wrong method, but cannot tell 95% from 90%.
