"""The dates of a cohort, as they may be published."""

import pandas as pd


def span(dates: pd.Series, least: int, whole_weeks: bool) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last of people's `dates`. One that under `least` share widens to its week.

    With `whole_weeks` the last always does, as the cut-off follows from one person's death.
    """
    first, last = dates.min(), dates.max()
    if (dates == first).sum() < least:
        first -= pd.Timedelta(days=first.weekday())
    if (dates == last).sum() < least or (whole_weeks and least > 1):
        last += pd.Timedelta(days=6 - last.weekday())
    return first, last
