"""Small studies with one bias each, analysed with and without the book's correction for it.

Each scenario gives its true ratio and each method's estimate, with the corrected method last.
"""

from collections.abc import Callable

import pandas as pd

from helpers import data, models, recipes
from helpers.models import Estimate, priors
from helpers.results.estimate import INTERVAL
from validation import scenarios

Found = tuple[float, dict[str, Estimate]]


def confounding(seed: int) -> Found:
    cohort = scenarios.confounded(seed)
    crude = models.cox("variant", cohort.rows)
    stratified = models.cox("variant", cohort.rows, strata=["area", "week"])
    return cohort.truth["ratio"], {
        "Cox, no strata": crude.ratio("variant"),
        "Cox, stratified": stratified.ratio("variant"),
    }


def missingness(seed: int) -> Found:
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


def small_strata(seed: int) -> Found:
    cohort = scenarios.small_strata(seed)
    rows = cohort.rows.assign(weight=recipes.weights("missing ~ laboratory", cohort.rows))
    by_person = models.cox("variant", rows, strata=["stratum"], weights="weight")
    by_stratum = models.cox(
        "variant", rows, strata=["stratum"], weights="weight", cluster="stratum"
    )
    return cohort.truth["ratio"], {
        "IPW, errors by person": by_person.ratio("variant"),
        "IPW, errors by stratum": by_stratum.ratio("variant"),
    }


def immune_escape(seed: int) -> Found:
    cohort = scenarios.immune_escape(seed)
    main = data.main_model(data.Study(design="paper"), cohort.rows)
    naive = main.without("vaccination", "reinfection")
    ignoring = models.cox(naive.formula(), cohort.rows, strata=naive.strata)
    adjusted = models.cox(main.formula(), cohort.rows, strata=main.strata)
    return cohort.truth["ratio"], {
        "Cox, no immunity": ignoring.ratio("variant"),
        "Cox, with immunity": adjusted.ratio("variant"),
    }


def false_markers(seed: int) -> Found:
    cohort = scenarios.false_markers(seed)
    counts = {"All areas": data.daily_counts(cohort.rows)}
    curves, _ = models.regional_growth(counts, priors.growth(), models.Sampling(seed=seed))
    p_voc = models.p_voc_table(curves, cohort.rows["date"])
    rows = cohort.rows.assign(p_voc=models.variant_probability(cohort.rows, p_voc))
    return cohort.truth["ratio"], {
        "Cox, the marker": models.cox("variant", rows, strata=["date"]).ratio("variant"),
        "Cox, p_VOC": models.cox("p_voc", rows, strata=["date"]).ratio("p_voc"),
    }


def areas(seed: int) -> Found:
    counts = data.simulate.areas(28, seed)
    daily = data.daily_series(data.tidy_counts(counts, data.Study()), "cfr", "area")
    series, sampling = data.convolution_series(daily).rows, models.Sampling(seed=seed)

    def effect(adjustment: str) -> Estimate:
        prior = priors.convolution("cfr")
        fit = models.severity_ratio(series, "convolution", adjustment, prior, sampling)
        return fit.summary("effect")

    return counts.truth["cfr"], {
        "Convolution, unadjusted": effect("unadjusted"),
        "Convolution, by location": effect("location"),
    }


def discharge(seed: int) -> Found:
    cohort = scenarios.competing_discharge(seed)
    rows = cohort.rows.assign(died=cohort.rows["outcome"] == "death")
    return cohort.truth["ratio"], {
        "Cox, discharge as censoring": models.cox("exposed", rows).ratio("exposed"),
        "Fine-Gray": models.fine_gray("exposed", rows).ratio("exposed"),
    }


def fresh_extract(seed: int) -> Found:
    cohort = scenarios.fresh_extract(seed)
    one_curve = models.fine_gray("month", cohort.rows)
    monthly = models.fine_gray("month", cohort.rows, censoring_groups=["month"])
    return cohort.truth["ratio"], {
        "Fine-Gray, one curve": one_curve.ratio("month[Last]"),
        "Fine-Gray, monthly curves": monthly.ratio("month[Last]"),
    }


def phase(seed: int) -> Found:
    """The correction is given the true gap, which a real study does not know."""
    cohort = scenarios.epidemic_phase(seed)

    def ratio_after_peak(shift: int) -> Estimate:
        month = data.onset_month(cohort.rows, shift)
        rows = cohort.rows.assign(after=month.map({"2000-04": 0.0, "2000-05": 1.0}))
        return models.fine_gray("after", rows).ratio("after")

    return cohort.truth["ratio"], {
        "Fine-Gray, no shift": ratio_after_peak(0),
        "Fine-Gray, shifted": ratio_after_peak(int(cohort.truth["delay"])),
    }


SCENARIOS = {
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


def _replicate(scenario: Callable[[int], Found], seed: int) -> pd.DataFrame:
    truth, estimates = scenario(seed)
    return models.tabulate(estimates, "method").assign(truth=truth)


def score(study: data.Study, workers: int, dask: str | None) -> pd.DataFrame:
    """Each method's bias and coverage, over the `study`'s `calibration_replicates`."""
    seeds = range(study.seed, study.seed + study.calibration_replicates)
    runs = models.grid(_replicate, "intervals", workers, dask, scenario=SCENARIOS, seed=seeds)
    for key, why in models.failures(runs).items():
        raise SystemExit(f"{key} could not be scored: {why}")
    by_method = runs.groupby(["scenario", "method"], sort=False)[[*INTERVAL, "truth"]]
    scores = by_method.apply(lambda part: models.performance(part, part["truth"].iloc[0]))
    return scores.drop(columns="failed").assign(studies=len(seeds)).reset_index()
