"""The word from counts by area, in one step, for chapters that score it many times."""

from collections.abc import Iterator

import pandas as pd

from helpers import data, models
from helpers.errors import AnalysisError
from helpers.models.areas.split import Time, Weeks, by_week, fit_weeks
from helpers.results import allowance, rule

MODELS: tuple[Time, Time] = "with_weeks", "without_weeks"


def area_words(series: pd.DataFrame, ratio: str) -> dict[str, str]:
    """What a `ratio`'s split `series` says: by the rule, by agreement alone, and without weeks.

    The keys are `rule`, `agreement` and `without_weeks`.
    """

    def fit(weeks: Weeks, model: Time, days: float = 0) -> models.SplitFit | None:
        try:
            return fit_weeks(weeks, days or data.USUAL_DELAYS[ratio], model, fit_delay=not days)
        except AnalysisError:
            return None

    def effects(weeks: Weeks, days: float = 0) -> Iterator[models.Estimate | None]:
        fits = (fit(weeks, model, days) for model in MODELS)
        return (each.effect if each else None for each in fits)

    def refits() -> Iterator[models.Estimate | None]:
        for fewer in reversed(rule.WEEKS_LEFT_OFF):
            end = whole.starts[-1] - pd.Timedelta(weeks=fewer - 1)
            yield from effects(by_week(series[series["date"] < end], "area"))
        regions = series["region"].nunique() if "region" in series else 0
        if rule.FEWEST_REGIONS <= regions < len(whole.clusters):
            yield from effects(by_week(series, "region"))

    whole = by_week(series, "area")
    with_weeks, without_weeks = effects(whole)
    said = agreed = allowance.verdict(with_weeks=with_weeks, without_weeks=without_weeks)
    delays = (each for days in data.OTHER_DELAYS[ratio] for each in effects(whole, days))
    if agreed != "unsettled" and not allowance.survives(agreed, refits(), delays):
        said = "unsettled"
    return {"agreement": agreed, "rule": said, "without_weeks": allowance.word(without_weeks)}
