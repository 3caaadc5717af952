"""A hazard ratio that may change over follow-up, or differ between groups."""

from functools import cache

import pandas as pd

from helpers import models
from helpers.recipes.fits import Fit

_POWERS = [("t", lambda t: t), ("t2", lambda t: t**2)]


def time_trends(main: Fit, days: int, level: float) -> pd.DataFrame:
    """A grid of the `main` fit's ratio on each `day` to `days`, for each `shape` of trend.

    Each shape's `statistic` and `p` test it against the next simpler. Where `p` is under the
    `level`, `change` is "rises" or "falls".
    """
    exposure = main.exposure

    @cache
    def fit(degree: int) -> models.HazardFit:
        trend = {"varying": exposure if degree else None, "time_basis": dict(_POWERS[:degree])}
        return models.cox(main.formula, main.people, **trend, **main.options)  # type: ignore[arg-type]

    def trend(shape: int) -> pd.DataFrame:
        by_day = fit(shape).ratio_by_day(exposure, range(1, days + 1))
        test = fit(shape).test_against(fit(shape - 1))
        known = by_day["estimate"].dropna()
        way = "rises" if known.iloc[-1] > known.iloc[0] else "falls"
        change = way if test.p < level else "shows no clear change"
        return by_day.assign(statistic=test.statistic, p=test.p, change=change)

    return models.grid(trend, shape={"Linear": 1, "Quadratic": 2})


def interactions(main: Fit) -> pd.DataFrame:
    """A test of each `term` of the `main` fit: with its exposure, and then with time.

    The `test` is "modification" or "by_time". One that could not be made has its `failure`.
    """
    rows: list[tuple] = []
    partners = {
        "modification": (main.design.groups, main.exposure),
        "by_time": (main.design.columns, "time"),
    }
    for test, (terms, partner) in partners.items():
        found, failed = models.interaction_tests(
            main.formula, main.people, terms, partner, **main.options
        )
        rows += [(test, term, *each, "") for term, each in found.items()]
        rows += [(test, term, None, None, None, why) for term, why in failed.items()]
    return pd.DataFrame(rows, columns=["test", "term", "statistic", "df", "p", "failure"])
