"""The line-list jobs. Each returns the `seconds` of its fit and an `answer` to compare."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from helpers import data, models
from helpers.data.cohorts.community import eligible_tests
from helpers.data.cohorts.hospital import hospital_cohort
from helpers.models.fitting.design import natural_spline, variables

STUDY = data.load_study("alpha")
SHARED = "spline(imd, centiles=[10, 50, 90]) + sex + ethnicity + residence"
COX = f"variant + spline(age, [20, 40, 60, 80, 100]) + {SHARED}"
MISSING = (
    f"missing ~ spline(age, centiles=[5, 27.5, 50, 72.5, 95]) + {SHARED}"
    " + residence * asymptomatic + region * week"
)
FINE_GRAY = "month + sex + ethnicity + imd_quintile + comorbidity + load"
AREA_DATE, HOSPITAL_STRATA = ["area", "date"], ["age_group", "region", "vaccination"]
ADMISSIONS = 259_727


def timed(fit: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = fit()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def first_term(seconds: float, fit: models.HazardFit) -> dict:
    return {
        "seconds": seconds,
        "answer": [fit.coefficients.iloc[0], fit.covariance.iloc[0, 0] ** 0.5],
    }


def _weighted(tests: data.Dataset) -> pd.DataFrame:
    rows = data.follow_up(tests, **STUDY.cohort_rules).rows
    rows["missing"] = rows["variant"].isna().astype(np.int8)
    rows["weight"] = models.inverse_weights(models.binary_regression(MISSING, rows, "cauchit"))
    return rows


def prepare(folder: str) -> dict:
    """Write the same simulated rows for Python and for R."""
    tests = _weighted(eligible_tests(data.simulate.community(), STUDY))
    person = ["age", "imd", "sex", "ethnicity", "residence"]
    known = tests.query("missing == 0").astype({"died": int})
    known["stratum"] = known.groupby(AREA_DATE, observed=True).ngroup()
    stays = hospital_cohort(data.simulate.hospital(), STUDY).rows
    stays["stratum"] = stays.groupby(HOSPITAL_STRATA, observed=True).ngroup()
    # Peers get every admission, so the unrecorded Charlson indexes count as 0 here.
    stays["comorbidity"] = stays["comorbidity"].fillna("0")
    # R expands each discharge by every later censoring time. Daily ones take it past 20 GB.
    weekly = (7 * np.ceil(stays["time"] / 7)).clip(upper=90)
    stays["time"] = stays["time"].mask(stays["outcome"] == "censored", weekly)
    frames = {
        "tests": tests[[*person, "missing", "asymptomatic", "region", "week"]],
        "known": known[[*person, *AREA_DATE, "variant", "time", "died", "weight", "stratum"]],
        "admissions": stays[["id", "time", "outcome", "stratum", *FINE_GRAY.split(" + ")]],
    }
    for name, frame in frames.items():
        frame.to_pickle(Path(folder, f"{name}.pickle"))
        frame.to_csv(Path(folder, f"{name}.csv"), index=False)
    return {name: len(frame) for name, frame in frames.items()}


def cox(folder: str, weights: str = "", varying: str = "") -> dict:
    rows = pd.read_pickle(Path(folder, "known.pickle"))
    options = {"weights": weights or None, "varying": varying or None}
    return first_term(*timed(lambda: models.cox(COX, rows, strata=AREA_DATE, **options)))  # type: ignore[arg-type]


def cauchit(folder: str) -> dict:
    rows = pd.read_pickle(Path(folder, "tests.pickle"))
    seconds, fit = timed(lambda: models.binary_regression(MISSING, rows, "cauchit"))
    return {"seconds": seconds, "answer": [fit.log_likelihood, *fit.fitted[:3]]}


def _fine_gray(rows: pd.DataFrame, strata: list[str]) -> dict:
    return first_term(
        *timed(lambda: models.fine_gray(FINE_GRAY, rows, strata=strata, cluster="id"))
    )


def fine_gray(folder: str) -> dict:
    return _fine_gray(pd.read_pickle(Path(folder, "admissions.pickle")), ["stratum"])


def _dense(folder: str) -> tuple[pd.DataFrame, list[str]]:
    """The Cox model's columns, made before a Python peer's clock starts."""
    rows = pd.read_pickle(Path(folder, "known.pickle")).reset_index(drop=True)
    age = natural_spline(rows["age"].to_numpy(), [20, 40, 60, 80, 100])
    imd = natural_spline(rows["imd"].to_numpy(), np.percentile(rows["imd"], [10, 50, 90]).tolist())
    dummies = pd.get_dummies(rows[["sex", "ethnicity", "residence"]], drop_first=True)
    x = pd.DataFrame(
        np.column_stack([rows["variant"], age, imd, dummies]).astype(float)
    ).add_prefix("x")
    return x.join(rows[["time", "died", "weight", "stratum"]]), list(x)


def pypi_survival(folder: str, weights: str = "") -> dict:
    from survival import r

    rows, columns = _dense(folder)
    formula = f"Surv(time, died) ~ {' + '.join(columns)} + strata(stratum)"
    options: dict = {"weights": weights, "robust": True} if weights else {}
    seconds, fit = timed(lambda: r.coxph(formula, rows, **options))
    return {"seconds": seconds, "answer": [r.coef(fit)[0], r.vcov(fit)[0][0] ** 0.5]}


def lifelines(folder: str) -> dict:
    from lifelines import CoxPHFitter

    rows = _dense(folder)[0].drop(columns="weight")
    seconds, fit = timed(lambda: CoxPHFitter().fit(rows, "time", "died", strata="stratum"), 1)
    return {"seconds": seconds, "answer": [fit.params_.iloc[0], fit.standard_errors_.iloc[0]]}


def write_large(folder: str, times: str) -> dict:
    """A CSV of `times` full simulated cohorts, all in the same areas and days."""
    import pyarrow as pa
    from pyarrow import csv

    with Path(folder, f"community-{times}.csv").open("wb") as file:
        for seed in range(int(times)):
            rows = data.simulate.community(seed=seed).rows
            rows["id"] += seed * 10**7
            table = pa.Table.from_pandas(rows)
            for name in ("date", "death_date"):
                table = table.set_column(
                    table.column_names.index(name), name, table[name].cast(pa.date32())
                )
            csv.write_csv(
                table, file, csv.WriteOptions(include_header=not seed, quoting_style="none")
            )
    return {}


def whole_path(folder: str, times: str) -> dict:
    """Read a file, weight it, and fit the plain and the weighted model."""
    study = STUDY.model_copy(update={"data": {"community": f"{folder}/community-{times}.csv"}})
    reading, tests = timed(lambda: data.load(study, "community"), 1)
    weighting, rows = timed(lambda: _weighted(tests), 1)

    def compared(weights: str | None) -> int:
        return len(models.cox(COX, rows, strata=AREA_DATE, weights=weights).positions)

    fitting, used = timed(lambda: [compared(None), compared("weight")], 1)
    seconds = {"reading": reading, "weighting": weighting, "the main fits": fitting}
    return seconds | {"compared": used[0]}


def cox_in_more_areas(times: str) -> dict:
    """The same two fits, where more rows mean more strata and not fuller ones."""
    rows = _weighted(eligible_tests(data.simulate.community(), STUDY)).query("missing == 0")
    rows = rows.filter([*variables(COX), *AREA_DATE, "time", "died", "weight"])
    rows = pd.concat([rows.assign(copy=n) for n in range(int(times))], ignore_index=True)
    fit = partial(models.cox, COX, rows, strata=["copy", *AREA_DATE])
    return {"seconds": timed(lambda: [fit().deaths, fit(weights="weight").deaths])[0]}


def fine_gray_at(times: str) -> dict:
    rows = hospital_cohort(data.simulate.hospital(ADMISSIONS * int(times)), STUDY).rows
    return _fine_gray(rows, HOSPITAL_STRATA)
