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
# A 95% interval should hold the true value in 95 of 100 studies. Real data cannot show whether it does, since
# nobody knows their truth. So this chapter simulates many small studies with a known truth, each built around one
# bias, and analyses each with and without the correction that the book uses {cite:p}`morris2019`.
#
# Both halves matter. If the uncorrected method did well, the scenario would be too gentle to test anything. If the
# corrected one did badly, the book's intervals would promise more than they can give.
#
# This is a different test from checking the arithmetic against another program. Two programs can agree to the last
# digit on a model that is wrong for the data. Here the fitting code is the same as in the other chapters, and it is
# the method itself that is on trial.

# %% tags=["hide-input"]
from helpers import data, models, recipes, report
from helpers.data.simulate import scenarios
from helpers.models import priors

study = data.load_study()
page = report.Page("calibration", study)
page.require_built_in()
page.uses("simulated", "Every study in this chapter is generated.")

# %% [markdown]
# ## One study
#
# Take {term}`confounding` by place and date. The variant reaches low-risk areas first, and grows while everyone's
# risk is falling from week to week. Its cases therefore come from the safer places and the safer weeks, and a
# crude comparison flatters it. A {term}`stratum` for each area and week should remove both trends.
#
# The function simulates one such study from a seed, and returns the truth with each method's estimate.


# %%
def confounding(seed):
    cohort = scenarios.confounded(seed)
    crude = models.cox("variant", cohort.rows)
    stratified = models.cox("variant", cohort.rows, strata=["area", "week"])
    return cohort.truth["ratio"], {
        "Cox, no strata": crude.ratio("variant"),
        "Cox, stratified": stratified.ratio("variant"),
    }


# %% [markdown]
# One study proves little. A sound method misses one time in twenty, and a biased one can hit by luck. But it shows
# what is being counted further down: whether each interval holds the true ratio.

# %%
true_ratio, first_study = confounding(study.seed)
caption = f"One simulated study, whose true hazard ratio is {true_ratio}."
page.estimates(models.tabulate(first_study, "method"), caption, ["method"])

# %% [markdown]
# ## More scenarios, for community tests
#
# Each function has the same form, and gives the corrected method last. To try a bias that worries you in your own
# data, write another like them and add it to the list further down. Keep to one bias in each, so that a failure has
# only one possible cause.
#
# ### Missingness tied to the outcome
#
# The laboratory that sees most variant cases loses the results of many who die. The {term}`complete cases` are then
# short of the variant's deaths, and the ratio comes out too low. Weights can mend this only if their model knows
# who died. Those of {ref}`the main analysis <ipw>`, like the paper's, do not. So it is the middle method that stands
# for the book here, and this scenario shows a bias that the book would not remove.


# %%
def missingness(seed):
    cohort = scenarios.selectively_missing(seed)
    rows = cohort.rows.assign(
        covariates=recipes.weights("missing ~ laboratory", cohort.rows),
        outcome=recipes.weights("missing ~ laboratory * died", cohort.rows),
    )
    methods = {
        "Complete cases": None,
        "IPW, covariates only": "covariates",
        "IPW, with the outcome": "outcome",
    }
    return cohort.truth["ratio"], {
        method: models.cox("variant", rows, weights=weights).ratio("variant")
        for method, weights in methods.items()
    }


# %% [markdown]
# ### Weights in small strata
#
# Each stratum has about 8 complete cases, with weights of 1.25 or 5. The two methods give the same estimate, and
# the question is its interval. Errors by person treat the people in a stratum as independent, though each is
# measured against the others, and so they come out too small. The shortfall is modest, and takes many replicates
# to show.


# %%
def small_strata(seed):
    cohort = scenarios.small_strata(seed)
    weight = recipes.weights("missing ~ laboratory", cohort.rows)
    rows = cohort.rows.assign(weight=weight)
    options = {"strata": ["stratum"], "weights": "weight"}
    by_person = models.cox("variant", rows, **options)
    by_stratum = models.cox("variant", rows, cluster="stratum", **options)
    return cohort.truth["ratio"], {
        "IPW, errors by person": by_person.ratio("variant"),
        "IPW, errors by stratum": by_stratum.ratio("variant"),
    }


# %% [markdown]
# ### Immune escape
#
# The variant is exactly as severe as the last, so the true ratio is 1. But it is commoner among the vaccinated and
# those with a {term}`reinfection`, who are protected whatever they catch. A model that ignores immunity gives the
# variant the credit, and calls it milder. The book's model compares people who are equally protected.


# %%
def immune_escape(seed):
    cohort = scenarios.immune_escape(seed)
    main = data.main_model(data.Study(design="paper"), cohort.rows)
    naive = main.without("vaccination", "reinfection")
    ignoring = models.cox(naive.formula(), cohort.rows, strata=naive.strata)
    adjusted = models.cox(main.formula(), cohort.rows, strata=main.strata)
    return cohort.truth["ratio"], {
        "Cox, no immunity": ignoring.ratio("variant"),
        "Cox, with immunity": adjusted.ratio("variant"),
    }


# %% [markdown]
# ### False markers
#
# A fifth of the other lineages carry the {term}`marker`. For most of the study the marked group is then mainly
# other lineages, which pulls its ratio towards 1. The correction fits {ref}`the growth model <misclassification>` to
# each study's own counts, and puts {term}`p_VOC` in the marker's place. It is not told the true background.

# %%
growth_prior = priors.growth()


def false_markers(seed):
    cohort = scenarios.false_markers(seed)
    counts = {"All areas": data.daily_counts(cohort.rows)}
    curves, _ = models.regional_growth(counts, growth_prior, models.Sampling(seed=seed))
    p_voc = models.p_voc_table(curves, cohort.rows["date"])
    rows = cohort.rows.assign(p_voc=models.variant_probability(cohort.rows, p_voc))
    marker = models.cox("variant", rows, strata=["date"])
    corrected = models.cox("p_voc", rows, strata=["date"])
    return cohort.truth["ratio"], {
        "Cox, the marker": marker.ratio("variant"),
        "Cox, p_VOC": corrected.ratio("p_voc"),
    }


# %% [markdown]
# ## A scenario for counts by area
#
# Among 28 areas, the variant reaches those with the lowest {term}`CFR` first. A model with one baseline for all of
# them sees few deaths where the variant is common, and so understates its effect. An intercept for each area should
# absorb that, leaving the effect to be judged from how each area changed as the variant arrived. These are
# {term}`credible intervals <credible interval>`, which need not cover at their stated rate, so it is worth
# measuring whether they do.

# %%
area_prior = priors.convolution("cfr")


def areas(seed):
    counts = data.simulate.areas(28, seed)
    daily = data.daily_series(data.tidy_counts(counts, study), "cfr", "area")
    series, sampling = data.convolution_series(daily).rows, models.Sampling(seed=seed)
    pooled = models.severity_ratio(
        series, "convolution", "unadjusted", area_prior, sampling
    )
    by_area = models.severity_ratio(
        series, "convolution", "location", area_prior, sampling
    )
    return counts.truth["cfr"], {
        "Convolution, unadjusted": pooled.summary("effect"),
        "Convolution, by location": by_area.summary("effect"),
    }


# %% tags=["hide-input"]
with page.fold("The priors of the two Bayesian scenarios"):
    page.table(priors.as_table(Prior=growth_prior), "The growth model's priors.", [])
    caption = "The convolution's priors. These two models have no spline and no local delays, so they use only some."
    page.table(priors.as_table(Prior=area_prior), caption, [])

# %% [markdown]
# ## Scenarios for hospital patients
#
# ### Competing discharge
#
# Discharge is a {term}`competing risk`: a patient who has gone home cannot die in that stay. Here the exposed are
# likelier to die, and their survivors also stay twice as long. A Cox model that censors at discharge measures the
# rate of death among those still in hospital, and the lingering survivors dilute it. That model is not wrong, but it
# answers another question. The truth here is the {term}`sub-distribution hazard ratio`, which follows the share who
# die, and which Fine and Gray's model estimates {cite:p}`fine1999`.


# %%
def discharge(seed):
    cohort = scenarios.competing_discharge(seed)
    rows = cohort.rows.assign(died=cohort.rows["outcome"] == "death")
    return cohort.truth["ratio"], {
        "Cox, discharge as censoring": models.cox("exposed", rows).ratio("exposed"),
        "Fine-Gray": models.fine_gray("exposed", rows).ratio("exposed"),
    }


# %% [markdown]
# ### A fresh extract
#
# Risk never changes, but the data are extracted at the end of the last month, with many of its patients still in
# hospital. The Fine-Gray model keeps discharged patients in its comparisons for as long as they would have been
# followed, and judges that from a curve of censoring. One curve for all months keeps the last month's for too long,
# which makes that month look safer. A curve for each month should mend it.


# %%
def fresh_extract(seed):
    cohort = scenarios.fresh_extract(seed)
    one_curve = models.fine_gray("month", cohort.rows)
    monthly = models.fine_gray("month", cohort.rows, censoring_groups=["month"])
    return cohort.truth["ratio"], {
        "Fine-Gray, one curve": one_curve.ratio("month[Last]"),
        "Fine-Gray, monthly curves": monthly.ratio("month[Last]"),
    }


# %% [markdown]
# ### Epidemic phase
#
# Risk never changes, but fatal cases fall ill four days later than others who were infected with them. While a wave
# is rising, a day's fatal cases then come from an earlier and smaller part of it, and while it is falling, from a
# larger part. So the month after the peak looks worse than the month before. This is {term}`epidemic phase` bias.
# The correction moves the fatal cases back. It is given the true gap, which a real study does not know.


# %%
def phase(seed):
    cohort = scenarios.epidemic_phase(seed)

    def ratio_after_peak(shift):
        month = data.onset_month(cohort.rows, shift)
        rows = cohort.rows.assign(after=month.map({"2000-04": 0.0, "2000-05": 1.0}))
        return models.fine_gray("after", rows).ratio("after")

    return cohort.truth["ratio"], {
        "Fine-Gray, no shift": ratio_after_peak(0),
        "Fine-Gray, shifted": ratio_after_peak(cohort.truth["delay"]),
    }


# %% [markdown]
# ## Many studies
#
# Every scenario is now run many times, each time from another seed. Within a replicate, the methods see the same
# simulated data, so a difference between them is not the luck of the draw. The seeds follow from the study's own,
# which makes the whole chapter repeatable.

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

# %% [markdown]
# The number of replicates sets how finely we can judge. It takes about a thousand to measure a rate near 95% to
# within a point and a half. Set `calibration_replicates: 1000` in a study file for that, and `dask_scheduler` to run
# the replicates on a cluster. A replicate whose fit fails is left out of the scores, and is named under them.


# %%
def replicate(scenario, seed):
    truth, estimates = scenario(seed)
    return models.tabulate(estimates, "method").assign(truth=truth)


replicates = 2 if study.quick else study.calibration_replicates
seeds = range(study.seed, study.seed + replicates)
where = {"workers": study.jobs, "dask_scheduler": study.dask_scheduler}
runs = models.grid(replicate, "Replicates", scenario=studies, seed=seeds, **where)

# %% [markdown]
# Two scores sum up each method. {term}`Coverage <coverage>` is the share of replicates whose interval holds the truth
# $\theta$. *Bias* is the mean of $\log \hat\theta - \log \theta$, so a bias of $-0.1$ means estimates about 10% too low.
# Both are themselves estimates, with a Monte Carlo error that shrinks as one over the square root of the number of
# replicates.

# %%
by_method = runs.groupby(["scenario", "method"], sort=False)[
    [*report.INTERVAL, "truth"]
]
scores = by_method.apply(lambda part: models.performance(part, part["truth"].iloc[0]))

mean, margin = scores["bias"], 1.96 * scores["bias_error"]
bias = mean.to_frame("estimate").assign(lower=mean - margin, upper=mean + margin)
coverage = scores.filter(like="coverage").set_axis(report.INTERVAL, axis=1)

# %% [markdown]
# ## The result
#
# Even a perfect method will seldom score exactly 95%. So we say that one falls short only if the whole Monte Carlo
# interval of its coverage lies below that mark. Passing is therefore weak praise when the replicates are few, since a
# wide interval reaches 95% easily. Coverage well above the mark is no virtue either. It means that the intervals are
# wider than they need be, and that a real effect would take longer to show.

# %%
falls_short = coverage["upper"] < 0.95
corrected = ~scores.index.get_level_values("scenario").duplicated(keep="last")

# %% tags=["hide-input"]
measures = {
    "Bias": bias.assign(scale="figures"),
    "Coverage": coverage.assign(scale="percent"),
}
both = models.tabulate(measures, "measure")
page.record_each(both, "{scenario:slug}.{method:slug}.{measure:slug}")
short = scores.index[corrected & falls_short]
poor = report.listed([f"“{scenario}: {method}”" for scenario, method in short])
doubt = f"**Not for every corrected method.** Coverage is clearly under 95% for {poor}. Among this many methods that can happen by chance, so check it with more replicates."
sound = f"**As far as {replicates} replicates can tell, yes:** no corrected method is clearly under 95%."
rest = f"Of the {sum(~corrected)} uncorrected methods, {sum(falls_short & ~corrected)} fall clearly short."
page.say(doubt if poor else sound, rest)
subject = "The corrected methods' coverage"
page.span(subject, measures["Coverage"][corrected], "“{scenario}: {method}”")

# %% [markdown]
# In the figure, the last method of each scenario should reach the line. For one that does not, look up its bias in
# the table. A large bias means that the method aims at the wrong value, and more data would only make it miss more
# surely. Poor coverage with little bias means that the estimate is sound, but its interval is too narrow.

# %%
axis = "Share of intervals that hold the truth"
caption = "Coverage, with 95% Monte Carlo intervals. The line is at 95%."
page.forest(measures["Coverage"], caption, ["scenario", "method"], axis, null=0.95)
caption = "Bias of the log ratio and coverage, with 95% Monte Carlo intervals."
page.estimates(both, caption, ["scenario", "method"], "measure")
page.failures(runs)

# %% [markdown]
# ## Limits
#
# - Each scenario has one bias, and the corrected model is close to the one that generated it. Real
#   data are less kind.
# - The size of each bias was chosen to make it plain. It says nothing of how large that bias is in any real study.
# - The sandwich errors of a weighted model ignore that the weights were estimated, so they can
#   cover more than 95%.
# - A few dozen replicates can expose a badly wrong method, but cannot tell 95% from 90%.
