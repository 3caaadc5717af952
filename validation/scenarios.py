"""Small cohorts, each built around one bias, for measuring coverage against a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from helpers.data.dataset import Dataset

HAZARD_RATIO = 1.5
FOLLOW_UP = 28


def _followed(
    rows: dict[str, np.ndarray], log_risk: np.ndarray, random: np.random.Generator
) -> Dataset:
    """Add deaths at a constant hazard; exp(`log_risk`) is its total over follow-up."""
    days = np.ceil(FOLLOW_UP * random.exponential(size=len(log_risk)) / np.exp(log_risk))
    frame = pd.DataFrame(rows).assign(time=np.minimum(days, FOLLOW_UP), died=days <= FOLLOW_UP)
    return Dataset(frame, "simulated", truth={"ratio": HAZARD_RATIO})


def confounded(seed: int, size: int = 20_000) -> Dataset:
    """`size` tests drawn from `seed`: the variant comes first to low-risk areas, as risk falls."""
    random = np.random.default_rng([seed, 10])
    area, week = random.integers(0, 20, size), random.integers(0, 12, size)
    variant = random.random(size) < expit(0.45 * (week - 5.5) - 0.1 * (area - 9.5))
    log_risk = -3.3 + 0.03 * area - 0.06 * week + np.log(HAZARD_RATIO) * variant
    return _followed({"area": area, "week": week, "variant": 1.0 * variant}, log_risk, random)


def selectively_missing(seed: int, size: int = 20_000) -> Dataset:
    """`size` tests drawn from `seed`, some with no status.

    One laboratory sees most variant cases, and loses the results of many who die.
    """
    random = np.random.default_rng([seed, 11])
    laboratory = random.random(size) < 0.5
    variant = random.random(size) < np.where(laboratory, 0.8, 0.2)
    cohort = _followed({"laboratory": laboratory}, -3.2 + np.log(HAZARD_RATIO) * variant, random)
    rows = cohort.rows
    rows["missing"] = random.random(size) < np.where(laboratory & rows["died"], 0.7, 0.3)
    rows["variant"] = np.where(rows["missing"], np.nan, variant)
    return cohort


def false_markers(seed: int, size: int = 60_000) -> Dataset:
    """`size` tests drawn from `seed`, in which the marker is not always the variant.

    A fifth of other lineages carry it, while the variant grows logistically.
    """
    random = np.random.default_rng([seed, 12])
    day = random.integers(0, 120, size)
    variant = random.random(size) < expit(0.1 * (day - 85))
    rows = {
        "date": np.datetime64("2000-01-03", "ns") + day * np.timedelta64(1, "D"),
        "region": pd.Categorical(["All areas"]).take(np.zeros(size, int)),
        "variant": 1.0 * (variant | (random.random(size) < 0.2)),
    }
    return _followed(rows, -3.2 + np.log(HAZARD_RATIO) * variant, random)


def immune_escape(seed: int, size: int = 20_000) -> Dataset:
    """`size` tests drawn from `seed`: the variant is as severe, but commoner in the protected."""
    random = np.random.default_rng([seed, 15])
    area, day = random.integers(0, 3, size), random.integers(0, 42, size)
    doses, again = random.choice(3, size, p=[0.35, 0.4, 0.25]), random.random(size) < 0.12
    variant = random.random(size) < expit(0.12 * (day - 30) + 1.1 * doses + 1.5 * again)
    rows = {
        "area": area,
        "date": day,
        "vaccination": pd.Categorical.from_codes(doses, ["None", "Two doses", "Three doses"]),
        "reinfection": pd.Categorical.from_codes(1 * again, ["No", "Yes"]),
        "variant": 1.0 * variant,
    }
    cohort = _followed(rows, -2.8 + 0.1 * area - 0.9 * doses - 0.8 * again, random)
    return replace(cohort, truth={"ratio": 1.0})


def small_strata(seed: int, strata: int = 1_500, people: int = 16) -> Dataset:
    """`strata` strata of `people` tests each, drawn from `seed`.

    About half are complete cases: one laboratory types 80% of its tests, the other 20%.
    """
    random, size = np.random.default_rng([seed, 16]), strata * people
    stratum = np.repeat(np.arange(strata), people)
    laboratory, variant = random.random(size) < 0.5, random.random(size) < 0.5
    log_risk = random.normal(-3.4, 0.3, strata)[stratum] + np.log(HAZARD_RATIO) * variant
    missing = random.random(size) < np.where(laboratory, 0.8, 0.2)
    rows = {"stratum": stratum, "laboratory": laboratory, "missing": missing}
    return _followed(rows | {"variant": np.where(missing, np.nan, variant)}, log_risk, random)


def _admitted(
    rows: dict[str, np.ndarray], dies: np.ndarray, stay: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    stay, lost = np.ceil(stay), np.minimum(np.ceil(random.exponential(80, len(dies))), 90)
    outcome = np.select([lost < stay, dies], ["censored", "death"], "discharge")
    return pd.DataFrame(rows).assign(time=np.minimum(stay, lost), outcome=outcome)


def competing_discharge(seed: int, size: int = 5_000) -> Dataset:
    """`size` stays drawn from `seed`: the exposed die more often, or else stay twice as long."""
    random = np.random.default_rng([seed, 13])
    exposed = random.random(size) < 0.5
    quantile = random.exponential(size=size) / (0.2 * HAZARD_RATIO**exposed)
    dies = quantile < 1
    to_death = -10 * np.log1p(-np.where(dies, quantile, 0.5))
    stay = np.where(dies, to_death, random.exponential(6 * (1 + exposed)))
    rows = _admitted({"exposed": 1.0 * exposed}, dies, stay, random)
    return Dataset(rows, "simulated", truth={"ratio": HAZARD_RATIO})


def fresh_extract(seed: int, size: int = 8_000) -> Dataset:
    """`size` stays drawn from `seed`: four months at one risk, extracted as the fourth ends."""
    random = np.random.default_rng([seed, 17])
    day, dies = random.integers(0, 120, size), random.random(size) < 0.18
    stay = np.ceil(np.where(dies, 9, 5) * random.lognormal(0, 0.8, size))
    watched = np.minimum(120 - day, 90)
    rows = {
        "day": day,
        "month": pd.Categorical.from_codes(day // 30, ["First", "Second", "Third", "Last"]),
        "time": np.minimum(stay, watched),
        "outcome": np.select([watched < stay, dies], ["censored", "death"], "discharge"),
    }
    return Dataset(pd.DataFrame(rows), "simulated", truth={"ratio": 1.0})


def epidemic_phase(seed: int, size: int = 8_000, delay: int = 4) -> Dataset:
    """`size` stays drawn from `seed`, in a wave that peaks on 1 May.

    Risk never changes, but fatal cases start `delay` days later.
    """
    random = np.random.default_rng([seed, 14])
    dies = random.random(size) < 0.2
    onset = np.floor(random.laplace(0, 16, size)).astype(int) + delay * dies
    rows = {"onset_date": np.datetime64("2000-05-01", "ns") + onset * np.timedelta64(1, "D")}
    frame = _admitted(rows, dies, random.exponential(np.where(dies, 10, 6)), random)
    return Dataset(frame, "simulated", truth={"ratio": 1.0, "delay": delay})
