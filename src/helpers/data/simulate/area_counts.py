"""Daily counts by area, with regional volumes and variant growth from Davies et al. (2021)."""

from datetime import date

import numpy as np
import pandas as pd
from scipy import special

from helpers.data.dataset import Dataset
from helpers.data.simulate.margins import GROWTH_ORIGIN, margins, numbered, variant_growth
from helpers.data.sources import published

TRUTH = {"cfr": 1.8, "chr": 1.5, "meanlog": 2.6, "sdlog": 0.5}
FIRST, DAYS, RUN_UP = pd.Timestamp("2020-09-21"), 140, 30
AREA_SD, DISPERSION, SAMPLED = 0.25, 25, 0.45


def delayed(counts: np.ndarray, meanlog: float, sdlog: float) -> np.ndarray:
    """Each row of counts spread forward over a log-normal delay of 0 to 29 days."""
    below = special.ndtr((np.log(np.arange(1, 31)) - meanlog) / sdlog)
    shares = np.diff(below, prepend=0) / below[-1]
    return np.array([np.convolve(series, shares)[: len(series)] for series in counts])


def areas(count: int = 149, seed: int = 0, start: date | None = None) -> Dataset:
    """Cases, admissions, deaths and S-gene results in `count` areas, drawn from `seed`.

    They run for 140 days from `start` (21 September 2020). Outcomes follow the convolution model.
    The variant multiplies the odds of death by 1.8 and of admission by 1.5, and reaches the areas
    with the lowest baseline first, as a confounder would.
    """
    random = np.random.default_rng([seed, 3])
    day = (FIRST - GROWTH_ORIGIN).days + np.arange(-RUN_UP, DAYS)
    growth, _, marked = variant_growth(GROWTH_ORIGIN + pd.to_timedelta(day, "D"))
    region = np.arange(count) % len(growth)
    tests = margins(published("davies_tests"), "status", "tests")["region"].sum(axis=1).to_numpy()
    marker, late = marked[region], (growth["midpoint"].to_numpy()[region, None] - 107) / 13
    peak = growth["midpoint"].to_numpy()[region, None] + 15 + random.normal(0, 4, (count, 1))
    autumn = np.exp(-(((day - random.normal(62, 8, (count, 1))) / 25) ** 2))
    waves = 0.25 + (0.7 + 0.3 * late) * autumn + 1.5 * np.exp(-(((day - peak) / 20) ** 2))
    size = tests[region, None] * 7 / (106 * 149) * random.lognormal(-0.12, 0.5, (count, 1))
    cases = random.poisson(size * waves * random.gamma(60, 1 / 60, waves.shape))
    sampled = random.binomial(cases, SAMPLED)
    sgtf = random.binomial(sampled, marker)
    level = AREA_SD * (0.8 * late + 0.6 * random.normal(size=(count, 1)))

    def outcomes(baseline: float, effect: float, meanlog: float) -> np.ndarray:
        ratio = special.expit(special.logit(baseline) + level + np.log(effect) * marker)
        mean = ratio * delayed(cases, meanlog, TRUTH["sdlog"])
        return random.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))

    counts = {
        "cases": cases,
        "admissions": outcomes(0.07, TRUTH["chr"], 1.8),
        "deaths": outcomes(0.018, TRUTH["cfr"], TRUTH["meanlog"]),
        "sgtf": sgtf,
        "non_sgtf": sampled - sgtf,
    }
    rows = {
        "area": numbered("County", np.repeat(np.arange(count), DAYS)),
        "region": pd.Categorical.from_codes(np.repeat(region, DAYS), list(growth.index)),
        "date": np.tile(pd.date_range(start or FIRST, periods=DAYS), count),
    }
    frame = pd.DataFrame(rows | {name: grid[:, RUN_UP:].ravel() for name, grid in counts.items()})
    return Dataset(frame, "simulated", truth=dict(TRUTH))
