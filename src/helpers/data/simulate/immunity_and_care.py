"""Invented vaccinations, reinfections and hospital care for the simulated community tests.

No paper tabulates these. The programme starts a year before any real one, so that every
vaccination status occurs.
"""

import numpy as np
import pandas as pd

from helpers.data.cohorts.immunity import status_from_doses

ROLLOUT = pd.Timestamp("2020-01-01")
UPTAKE, THIRD_DOSE_UPTAKE, REINFECTED = 0.6, 0.5, 0.04
PROTECTION = np.array([1, 1, 0.6, 0.35, 0.2])  # hazard ratios, from no dose to the third
REINFECTION_PROTECTION = 0.5
# Each outcome's hazard against that of admission, and the variant's hazard ratio.
CARE = {"attendance": (2.2, 1.3), "admission": (1.0, 1.4), "icu": (0.12, 1.7)}
MEAN_DELAY_DAYS, ADMITTED_BEFORE_TEST = 5, 0.001


def add_immunity(rows: pd.DataFrame, last: pd.Timestamp, random: np.random.Generator) -> np.ndarray:
    """Add `reinfection` and the doses given by `last`. Return the log hazard ratio they confer."""
    size = len(rows)
    day = (2.5 * (103 - rows["age"].to_numpy()) + random.uniform(0, 240, size)).round()
    for dose, uptake, gap in [(1, UPTAKE, 0), (2, 0.9, 70), (3, THIRD_DOSE_UPTAKE, 130)]:
        day = np.where(random.random(size) < uptake, day + gap, np.nan)
        given = day <= (last - ROLLOUT).days
        dates = ROLLOUT.to_datetime64() + np.where(given, day, 0).astype("timedelta64[D]")
        rows[f"dose{dose}_date"] = pd.Series(dates, dtype="datetime64[ns]").where(given)
    again = random.random(size) < REINFECTED
    rows["reinfection"] = pd.Categorical.from_codes(again.astype(np.int8), ["No", "Yes"])
    status = status_from_doses(rows, rows["date"]).codes
    return np.log(PROTECTION[status] * REINFECTION_PROTECTION**again)


def add_care(
    rows: pd.DataFrame,
    variant: np.ndarray,
    log_risk: np.ndarray,
    last: pd.Timestamp,
    random: np.random.Generator,
) -> None:
    """Add each outcome's date, under proportional hazards among the living.

    One draw of luck serves all three, so that intensive care follows admission.
    """
    size, tested = len(rows), rows["date"].to_numpy()
    hazard = np.exp(log_risk - 3.6 + 0.04 * (rows["age"].to_numpy() - 45))
    luck, before = random.exponential(size=size), random.random(size) < ADMITTED_BEFORE_TEST
    until = rows["death_date"].fillna(last).to_numpy()
    for outcome, (level, ratio) in CARE.items():
        quantile = luck / (hazard * level * np.where(variant, ratio, 1))
        happens, early = quantile < 1, before & (outcome != "icu")
        delay = -MEAN_DELAY_DAYS * np.log1p(-np.where(happens, quantile, 0))
        dates = tested + np.where(early, -1, delay).astype("timedelta64[D]")
        rows[f"{outcome}_date"] = pd.Series(dates).where((happens | early) & (dates <= until))
