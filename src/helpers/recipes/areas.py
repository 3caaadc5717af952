"""The word from counts by area, in one step, for chapters that score it many times."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from helpers import data, models
from helpers.errors import AnalysisError
from helpers.models.areas.split import Time
from helpers.results import rule

MODELS: tuple[Time, Time] = "with_weeks", "without_weeks"


def area_word(series: pd.DataFrame, ratio: str, refit: bool = True) -> str:
    """The verdict on a `ratio` from its split `series`: with no `refit`, by agreement alone."""

    def fit(model: Time, rows: pd.DataFrame = series, days: float = 0, by: str = "area") -> Any:
        try:
            delay = days or data.USUAL_DELAYS[ratio]
            return models.split_ratio(rows, delay, model, fit_delay=not days, cluster=by)
        except AnalysisError:
            return None

    def effects(**changes: Any) -> Iterator[models.Estimate | None]:
        return (each and each.effect for each in (fit(model, **changes) for model in MODELS))

    def refits() -> Iterator[models.Estimate | None]:
        for weeks in reversed(rule.WEEKS_LEFT_OFF):
            end = main[0].weeks.index[-1] - pd.Timedelta(weeks=weeks - 1)
            yield from effects(rows=series[series["date"] < end])
        if "region" in series and rule.FEWEST_REGIONS <= series["region"].nunique() < main[0].areas:
            yield from effects(by="region")

    main = [fit(model) for model in MODELS]
    said = rule.verdict(None, *(each and each.effect for each in main))
    if said == "unsettled" or not refit:
        return said
    delays = (each for days in data.OTHER_DELAYS[ratio] for each in effects(days=days))
    return said if rule.survives(said, refits(), delays) else "unsettled"
