"""When the variant took over in each area, and made-up takeovers for a placebo."""

import numpy as np
import pandas as pd

from helpers.data.areas.series import RUN_IN_DAYS
from helpers.errors import CannotSay

MINORITY, QUIET_WEEKS = 0.1, 10


def _share(series: pd.DataFrame, by: list[str]) -> pd.Series:
    """The variant's share, with each row weighted by its primary count."""
    total = series["variant"] + series["other"]
    parts = pd.DataFrame({"part": total * series["share"], "total": total})
    sums = parts.groupby([series[name] for name in by], observed=True).sum()
    return sums["part"] / sums["total"]


def takeover_dates(series: pd.DataFrame) -> pd.Series:
    """By area, the day when the share last rose past half the highest share of all areas together.

    `series` is from `split_series`. An area that never got there has a blank.
    """
    overall = _share(series, ["date"])
    shares = _share(series, ["date", "area"]).unstack()[: overall.idxmax()].ffill()
    there_to_stay = (shares >= overall.max() / 2)[::-1].cummin()[::-1]
    return there_to_stay.idxmax().where(there_to_stay.any())


def _quiet_days(whole: pd.DataFrame) -> pd.DatetimeIndex:
    """The longest run of days on which one side has nearly all the cases."""
    share = _share(whole, ["date"])
    side = (share > 1 - MINORITY).astype(int) - (share < MINORITY)
    runs = side.diff().ne(0).cumsum()[side != 0]
    days = pd.DatetimeIndex(runs.index[runs.isin(runs.mode()[:1])])
    if len(days) < 7 * QUIET_WEEKS:
        raise CannotSay(f"the counts have no {QUIET_WEEKS} weeks with one variant")
    return days


def placebos(series: pd.DataFrame, whole: pd.DataFrame, count: int = 5) -> dict[str, pd.DataFrame]:
    """Series with no true effect, by the date of their made-up takeover.

    The shares of `series` are moved, with their differences between areas, to `count` evenly spaced
    dates in the longest period of `whole` that has one variant. Both are from `split_series`.
    """
    days, places = _quiet_days(whole), list(series.filter(["area", "age_group"]))
    rows = whole[whole["date"].between(days[0], days[-1])]
    total, fitted = rows["variant"] + rows["other"], days[RUN_IN_DAYS:]
    rows = rows.assign(secondary=rows["secondary"].where(rows["date"] >= fitted[0]))
    shares = series.set_index([*places, "date"])["share"]
    shares = shares.groupby(places, observed=True).ffill().groupby(places, observed=True).bfill()
    middle, ends = takeover_dates(series).median().floor("D"), series["date"].agg(["min", "max"])
    made_up = {}
    for day in fitted[np.arange(1, count + 1) * len(fitted) // (count + 1)]:
        then = rows[places].assign(date=(rows["date"] + (middle - day)).clip(*ends))
        share = shares.reindex(pd.MultiIndex.from_frame(then)).to_numpy()
        split = {"variant": total * share, "other": total * (1 - share), "share": share}
        made_up[f"{day:%Y-%m-%d}"] = rows.assign(**split)
    return made_up
