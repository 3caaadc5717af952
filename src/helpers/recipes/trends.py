"""A hazard ratio that may change over follow-up."""

from functools import cache
from typing import Any

import pandas as pd

from helpers import models

_POWERS = [("t", lambda t: t), ("t2", lambda t: t**2)]


def time_trends(
    formula: str, cohort: models.Cohort, exposure: str, days: int, level: float, **options: Any
) -> pd.DataFrame:
    """A grid of an `exposure`'s ratio on each `day` to `days`, for each `shape` of trend.

    Each shape's `statistic` and `p` test it against the next simpler. Where `p` is under the
    `level`, `change` is "rises" or "falls". `formula`, `cohort` and `options` go to `models.cox`.
    """

    @cache
    def fit(degree: int) -> models.HazardFit:
        varying, basis = exposure if degree else None, dict(_POWERS[:degree])
        return models.cox(formula, cohort, varying=varying, time_basis=basis, **options)

    def trend(shape: int) -> pd.DataFrame:
        by_day = fit(shape).ratio_by_day(exposure, range(1, days + 1))
        test = fit(shape).test_against(fit(shape - 1))
        known = by_day["estimate"].dropna()
        way = "rises" if known.iloc[-1] > known.iloc[0] else "falls"
        change = way if test.p < level else "shows no clear change"
        return by_day.assign(statistic=test.statistic, p=test.p, change=change)

    return models.grid(trend, shape={"Linear": 1, "Quadratic": 2})
