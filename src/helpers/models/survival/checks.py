"""Checks on a Cox model: interactions, and a smooth through its residuals."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from helpers.models.derived import ChiSquare
from helpers.models.fitting.cohort import Cohort
from helpers.models.fitting.parallel import fit_each
from helpers.models.survival.hazard_fit import HazardFit
from helpers.models.survival.hazards import cox
from helpers.results.estimate import Z, with_facts


def interaction_tests(
    formula: str, data: pd.DataFrame | Cohort, terms: Sequence[str], partner: str, **options: Any
) -> tuple[dict[str, ChiSquare], dict[str, str]]:
    """Test whether each of `terms` interacts with the column `partner`, or with "time".

    `formula`, `data` and `options` give `cox` the model without the interaction. Return the tests,
    and the reason for each that could not be made.
    """
    data = data if isinstance(data, Cohort) else Cohort(data)
    without = cache(lambda smaller: cox(smaller, data, **options))

    def test(term: str) -> ChiSquare:
        smaller = formula if term in formula.split(" + ") else f"{formula} + {term}"
        if partner == "time":
            larger = cox(formula, data, varying=term, **options)
            return larger.test_against(without(formula))
        larger = cox(f"{smaller} + {partner}:{term}", data, **options)
        return larger.test_against(without(smaller))

    return fit_each(test, terms, workers=1)


def _loess(values: pd.Series, grid: np.ndarray, resamples: int = 30, seed: int = 0) -> pd.DataFrame:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    x, y, random = values.index.to_numpy(float), values.to_numpy(), np.random.default_rng(seed)
    samples = [np.arange(len(x)), *np.sort(random.integers(0, len(x), (resamples, len(x))))]
    with np.errstate(all="ignore"):
        curves = np.array([lowess(y[i], x[i], frac=0.75, it=0, xvals=grid) for i in samples])
    margin = Z * curves[1:].std(axis=0, ddof=1)
    band = {"estimate": curves[0], "lower": curves[0] - margin, "upper": curves[0] + margin}
    return pd.DataFrame(band, pd.Index(grid, name=values.index.name))


def smoothed_residuals(fit: HazardFit, column: str) -> pd.DataFrame:
    """A loess of a `column`'s Schoenfeld residuals in `fit`. An end counts the deaths past it."""
    residuals, counts = fit.schoenfeld_residuals()[column], fit.counts(column)
    first, last = residuals.index[[0, -1]]
    step = np.ceil(last / 30)  # whole days, since the spacing of others would date the last death
    curve = _loess(residuals, step * np.arange(np.ceil(first / step), max(last // step, 1) + 1))
    earlier = residuals.index.searchsorted(curve.index, "right")
    later = len(residuals) - residuals.index.searchsorted(curve.index, "left")
    curve["events"] = np.minimum(np.minimum(earlier, later), counts.events)
    return with_facts(curve, scale="figures", reference_events=counts.reference_events)
