"""A group's risk over time, worked out from its life table with every count rounded."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.results.estimate import INTERVAL, LifeTable, Z

WEEK = 7
FEWEST_STEPS = 2  # one says nothing of when the events fell


class RoundedRisk:
    """The Aalen-Johansen estimate and its limits, from a `table` whose running totals are rounded.

    With no competing outcome it is Kaplan and Meier's. `rounded` gives a multiple of `unit`, or a
    blank for a small count. Nothing else of the table is used.
    """

    def __init__(
        self, table: LifeTable, rounded: Callable[[ArrayLike], np.ndarray], unit: int
    ) -> None:
        rows = np.array(table, float)
        self.unit, self.times, leaving = unit, rows[:, 0], rows[:, 1:].sum(axis=1)
        totals = rounded(rows[:, 1:].cumsum(axis=0))
        self.people = float(rounded(leaving.sum()))
        self.at_risk = rounded(leaving[::-1].cumsum()[::-1])
        self.events = np.nan_to_num(totals[:, 0], nan=unit)  # no count is rounded to one unit
        self.competing, self.censored = np.nan_to_num(totals[:, 1:]).T

    def _estimates(self) -> np.ndarray:
        """Each event counts for itself, and for those like it who were censored before it."""
        lost = np.diff(self.censored, prepend=0)
        after = np.maximum(self.people - self.events - self.competing - self.censored, self.unit)
        before = after + lost
        followed = self.people * np.cumprod(np.append(1, after / before))[:-1]
        events, gain = np.diff(self.events, prepend=0), lost / (before * after)
        risk = np.cumsum(events / followed)
        variance = np.cumsum(events / followed**2) - risk**2 / self.people
        variance -= risk**2 * gain.cumsum() - 2 * risk * (gain * risk).cumsum()
        variance -= (gain * risk**2).cumsum()
        # The events that rounding adds or takes away count for more when few are still followed.
        variance += self.unit**2 / 12 * (followed**-2 - self.people**-2)
        with np.errstate(all="ignore"):
            factor = np.exp(Z * np.sqrt(np.maximum(variance, 0)) / risk)
            return np.minimum(np.column_stack([risk, risk / factor, risk * factor]), 1)

    def _position(self, days: ArrayLike) -> np.ndarray:
        """Of the last time by each of the `days`, counting from 1; or 0 if there is none."""
        return np.searchsorted(self.times, np.asarray(days, float), "right")

    def at(self, days: ArrayLike) -> np.ndarray:
        """The estimate and its limits by each of the `days`; blank while the events are few."""
        values = np.where((self.events == self.unit)[:, None], np.nan, self._estimates())
        return np.vstack([[0, np.nan, np.nan], values])[self._position(days)]

    def _possible_days(self) -> np.ndarray:
        """Each week's end; any day with many events; and the last day, if many reach it.

        Any other day might be that of one person's death or discharge.
        """
        many = 2 * self.unit
        last = self.times[-1:][self.at_risk[-1:] >= many]
        weeks = np.arange(WEEK, min(last, default=self.times[-1] + WEEK), WEEK)
        return np.unique([*weeks, *self.times[np.diff(self.events, prepend=0) >= many], *last])

    def curve(self) -> pd.DataFrame:
        """The points that may be drawn and joined, or none if they would not make a curve.

        Each rise is of two units in the rounded total, and so of more than one unit of people. The
        curve runs on past the last only if it has every event, and while those at risk are not few.
        """
        days, step = self._possible_days(), 2 * self.unit
        totals = np.append(0, self.events)[self._position(days)]
        as_on, risen, reached = {0.0: 0.0}, [0.0], 0  # each point's day, and that of its value
        for day, total, eve, before in zip(days, totals, [0, *days], [0, *totals], strict=False):
            # A rise is not drawn over a lull before it. A large one may ignore a few events there.
            if total >= before + (step if before == reached else 2 * step):
                as_on.setdefault(eve, risen[-1])
            if total >= reached + step:
                as_on[day], risen, reached = day, [*risen, day], total
        at_risk = np.append(self.at_risk, 0)[np.searchsorted(self.times, days)]
        if reached == self.events[-1]:
            as_on |= dict.fromkeys(days[(days > risen[-1]) & (at_risk > 0)][-1:], risen[-1])
        points = pd.DataFrame(self.at([*as_on.values()]), columns=INTERVAL).assign(time=[*as_on])
        points.loc[points["estimate"] == 0, INTERVAL] = 0
        return points if len(risen) > FEWEST_STEPS else points[:0]
