"""Grouped Fine-Gray on 250,000 stays."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.line_lists import first_term, timed
from helpers import models
from helpers.data.dataset import calendar
from validation import scenarios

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
