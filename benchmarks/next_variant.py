"""Grouped Fine-Gray on 250,000 stays, and the coverage of three corrections to the papers."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.line_lists import first_term, timed
from helpers import data, models
from helpers.data.dataset import calendar
from helpers.data.simulate import scenarios

ADMISSIONS = 250_000


def prepare(folder: str) -> dict:
    """Write the same simulated rows for Python and for R."""
    stays, random = scenarios.fresh_extract(0, ADMISSIONS).rows, np.random.default_rng(0)
    admitted = pd.Timestamp("2021-10-04") + pd.to_timedelta(stays.pop("day"), "D")
    stays["week"] = calendar(admitted, "week")
    stays["month"] = stays["month"].cat.rename_categories([*"abcd"])
    stays["variant"], stays["male"] = random.integers(0, 2, (2, ADMISSIONS))
    stays["stratum"], stays["id"] = random.integers(0, 49, ADMISSIONS), np.arange(ADMISSIONS)
    stays["outcome"] = stays["outcome"].astype("category")
    stays.to_pickle(Path(folder, "wards.pickle"))
    stays.to_csv(Path(folder, "wards.csv"), index=False)
    return {"admissions": len(stays)}


def grouped_fine_gray(folder: str, period: str) -> dict:
    rows = pd.read_pickle(Path(folder, "wards.pickle"))
    formula, strata = ("month + male", []) if period == "month" else ("variant + male", ["week"])
    options: dict = {"strata": ["stratum", *strata], "cluster": "id", "censoring_groups": [period]}
    return first_term(*timed(lambda: models.fine_gray(formula, rows, **options)))


def _escape(seed: int) -> dict:
    rows = scenarios.immune_escape(seed).rows
    main = data.main_model(data.Study(design="paper"), rows)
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
