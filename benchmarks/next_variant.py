"""The fits of the outcomes chapter on a million tests, and grouped Fine-Gray on 250,000 stays."""

import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.line_lists import AREA_DATE, COX, STUDY, first_term, timed
from helpers import data, models
from helpers.data.community import eligible_tests
from helpers.data.dataset import calendar
from helpers.data.simulate import scenarios

TESTS, ADMISSIONS = 1_000_000, 250_000
OTHERS = COX.removeprefix("variant + ") + " + reinfection"
DAILY, WEEKLY = [*AREA_DATE, "vaccination"], ["area", "week", "vaccination"]
PERSON = ["variant", "age", "imd", "sex", "ethnicity", "residence", "reinfection", "band"]


def prepare(folder: str) -> dict:
    """Write the same simulated rows for Python and for R, which gets its strata ready made."""
    tests = eligible_tests(data.simulate.community(), STUDY)
    rows = data.follow_up(tests, **STUDY.rules_for("admission")).rows
    rows["missing"] = rows["variant"].isna()
    missingness = models.binary_regression("missing ~ region * week", rows, "cauchit")
    rows["weight"] = models.inverse_weights(missingness)
    rows = rows[~rows["missing"]][:TESTS].reset_index(drop=True)
    rows["band"] = pd.cut(rows["age"], [0, 40, 70, np.inf], right=False, labels=[*"abc"])
    rows["vaccination"] = rows["vaccination"].cat.remove_unused_categories()
    rows["vaccination"] = rows["vaccination"].cat.rename_categories([*"abcde"])
    rows = rows[[*PERSON, *DAILY, "time", "event", "weight"]].assign(**data.stratum_dates(rows))
    rows.to_pickle(Path(folder, "outcomes.pickle"))
    moved = rows.assign(**data.stratum_dates(rows, 2))
    strata = {"daily": (rows, DAILY), "weekly": (rows, WEEKLY), "shifted": (moved, DAILY)}
    numbers = {name: f.groupby(by, observed=True).ngroup() for name, (f, by) in strata.items()}
    rows.assign(**numbers).astype({"event": int}).to_csv(Path(folder, "outcomes.csv"), index=False)

    stays, random = scenarios.fresh_extract(0, ADMISSIONS).rows, np.random.default_rng(0)
    admitted = pd.Timestamp("2021-10-04") + pd.to_timedelta(stays.pop("day"), "D")
    stays["week"] = calendar(admitted, "week")
    stays["month"] = stays["month"].cat.rename_categories([*"abcd"])
    stays["variant"], stays["male"] = random.integers(0, 2, (2, ADMISSIONS))
    stays["stratum"], stays["id"] = random.integers(0, 49, ADMISSIONS), np.arange(ADMISSIONS)
    stays["outcome"] = stays["outcome"].astype("category")
    stays.to_pickle(Path(folder, "wards.pickle"))
    stays.to_csv(Path(folder, "wards.csv"), index=False)
    return {"tests": len(rows), "events": int(rows["event"].sum()), "admissions": len(stays)}


def _in_turn(rows: pd.DataFrame) -> Iterator[tuple[str, models.Estimate]]:
    """The fits, from a cohort of which nothing is yet known."""
    cohort = models.Cohort(rows)

    def fit(exposure: str, cohort: models.Cohort = cohort, **options: object) -> models.HazardFit:
        chosen: dict = {"strata": DAILY, "event": "event"} | options
        return models.cox(f"{exposure} + {OTHERS}", cohort, **chosen)

    yield "adjusted", fit("variant").ratio("variant")
    yield "unadjusted", models.cox("variant", cohort, event="event").ratio("variant")
    weekly = fit("variant", strata=WEEKLY, within="week:weekday")
    yield "week_strata", weekly.ratio("variant")
    for name, g in {"by_age": "band", "by_vaccination": "vaccination"}.items():
        yield name, fit(f"{g} + {g}:variant").ratio(f"{g}[a]:variant")
    moved = cohort.assign(**data.stratum_dates(rows, 2))
    yield "shifted", fit("variant", moved).ratio("variant")
    yield "by_stratum", fit("variant", weights="weight", cluster=DAILY).ratio("variant")


def cox_fits(folder: str) -> dict:
    """Each fit's median time over three rounds. The first pays for coding what they share."""
    rows, found = pd.read_pickle(Path(folder, "outcomes.pickle")), dict[str, dict]()
    for _ in range(3):
        start = time.perf_counter()
        for name, ratio in _in_turn(rows):
            job = found.setdefault(name, {"times": []})
            job["times"].append(time.perf_counter() - start)
            job["answer"] = [np.log(ratio.estimate), ratio.log_error]
            job["seconds"], start = statistics.median(job["times"]), time.perf_counter()
    return {"fits": found}


def grouped_fine_gray(folder: str, period: str) -> dict:
    rows = pd.read_pickle(Path(folder, "wards.pickle"))
    formula, strata = ("month + male", []) if period == "month" else ("variant + male", ["week"])
    options: dict = {"strata": ["stratum", *strata], "cluster": "id", "censoring_groups": [period]}
    return first_term(*timed(lambda: models.fine_gray(formula, rows, **options)))


def _escape(seed: int) -> dict:
    rows = scenarios.immune_escape(seed).rows
    main = data.main_model(data.Study(), rows)
    both = {"uncorrected": main.without("vaccination", "reinfection"), "corrected": main}
    return {
        k: models.cox(m.formula(), rows, strata=m.strata).ratio("variant") for k, m in both.items()
    }


def _extract(seed: int) -> dict:
    rows, both = scenarios.fresh_extract(seed).rows, {"uncorrected": [], "corrected": ["month"]}
    return {
        k: models.fine_gray("month", rows, censoring_groups=g).ratio("month[Last]")
        for k, g in both.items()
    }


def _weights(seed: int) -> dict:
    rows = scenarios.small_strata(seed).rows
    rows["w"] = models.inverse_weights(
        models.binary_regression("missing ~ laboratory", rows, "cauchit")
    )
    return {
        k: models.cox("variant", rows, strata=["stratum"], weights="w", cluster=by).ratio("variant")
        for k, by in {"uncorrected": None, "corrected": "stratum"}.items()
    }


def coverage(replicates: str) -> dict:
    """The bias and coverage of three of the calibration chapter's scenarios."""
    studies: dict[str, tuple[Callable[[int], dict], float]] = {
        "Immune escape": (_escape, 1),
        "Fresh extract": (_extract, 1),
        "Small strata": (_weights, scenarios.HAZARD_RATIO),
    }
    scores = {}
    for name, (study, truth) in studies.items():
        found, failed = models.fit_each(study, range(int(replicates)))
        for method, runs in models.tabulate(found, "seed", "method").groupby("method"):
            score = models.performance(runs[["estimate", "lower", "upper"]], truth)
            scores[f"{name}, {method}"] = score.to_dict() | {"failed": len(failed)}
    return {"scores": scores}
