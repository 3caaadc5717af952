"""Dashboards publish totals to date, and beds in use. As daily counts, those are far too large."""

import re

import numpy as np
import pandas as pd

from helpers.data.reading.schema import MARKER
from helpers.data.reading.state import Reading

OR_NOT = "or [], if each count is for its own date"

STOCK = (
    r"^(?!.*(new|admi[st]|daily|incid)).*(current|occup|census|prevalen|in.?hosp|in.?patient|"
    r"\bbeds?|_beds?|active|rolling|moving)"
)


class _Steps:
    """A count's changes from each report to the next, within its series."""

    def __init__(self, values: np.ndarray, series: np.ndarray) -> None:
        self.known = np.isfinite(values)
        self.values, self.series = values[self.known], series[self.known]
        self.first = np.diff(self.series, prepend=-1) != 0
        self.change = np.where(self.first, 0, np.diff(self.values, prepend=0))
        self.ups = np.bincount(self.series, self.change > 0, series.max() + 1)
        self.downs = np.bincount(self.series, self.change < 0, series.max() + 1)

    def never_falls(self, rises: int) -> bool:
        """Apart from the odd correction."""
        ups = self.ups.sum()
        return ups >= rises and self.ups.max() >= min(rises, 4) and self.downs.sum() <= ups / 16

    def grows_steadily(self) -> bool:
        """A running total's growth slows from the start. An epidemic's can hold for weeks."""
        values = self.values[self.series == self.series[self.values.argmax()]]
        logs = np.log(values[values > 0])
        if (third := len(logs) // 3) < 1:
            return False
        early, late = (logs[third] - logs[0]) / third, (logs[-1] - logs[-1 - third]) / third
        return late > 0.02 and early < 2 * late

    def daily(self) -> np.ndarray:
        """The changes. A first total is kept only if it is small enough to be one day's."""
        early = pd.Series(self.change, self.series).groupby(level=0).head(8)
        usual = early.groupby(level=0).max()[self.series].to_numpy()
        first = np.where(self.values > 3 * usual + 3, np.nan, self.values)
        return np.where(self.first, first, self.change)


def _running(reading: Reading, steps: dict[str, _Steps]) -> dict[str, np.ndarray]:
    """For each count that looks like a running total, the series in which it does."""
    rows, found = reading.rows, {}
    every = np.ones(len(steps["sgtf"].ups), bool)
    for name, each in steps.items():
        called_so = re.search(r"cum|running|to[ _]?date", reading.headers[name].lower())
        if each.never_falls(2 if called_so else 7):
            if called_so or not each.grows_steadily():
                found[name] = every
        elif name not in MARKER and (alone := (each.ups >= 25) & (each.downs == 0)).any():
            found[name] = alone
    # The variant's own count does rise and rise, but stays below the cases and near the old total.
    for name, other in (MARKER, MARKER[::-1]):
        if name in found and not steps[other].never_falls(7):
            ceiling = rows["cases"] if "cases" in rows else 4 * (rows[other].max() + 1)
            if (rows[name] > ceiling).mean() < 0.1:
                del found[name]
    if any(series is every for series in found.values()):  # then a sparse count needs less proof
        for names in (["cases"], ["admissions"], ["deaths"], MARKER):
            if all(name in steps and steps[name].never_falls(1) for name in names):
                found |= dict.fromkeys(names, every)
    return found


def running_totals(reading: Reading) -> None:
    if (stated := reading.assume.running_totals) in ([], ["none"]):
        return
    series = reading.series
    steps = {name: _Steps(reading.rows[name].to_numpy(), series) for name in reading.count_names}
    found = _running(reading, steps)
    if found and not stated:
        rows = np.any([which[series] for which in found.values()], axis=0)
        headers = "`, `".join(reading.headers[name] for name in found)
        reading.refuse(
            f"The counts in `{headers}` almost never fall, as if they were running totals "
            f"({reading.named(rows)}: {reading.where(rows)}).",
            reading.setting("running_totals", list(found), OR_NOT),
        )
    for name, each in steps.items():
        if name in (stated or found):
            values = reading.rows[name].to_numpy(copy=True)
            which = found[name][series] & each.known if name in found else each.known
            values[which] = each.daily()[which[each.known]]
            reading.rows[name] = values
            reading.note("Running totals: read as the change since the last", which)
            unused = which & np.isnan(values)
            reading.note("First totals, which hold earlier counts: not used", unused)
        elif name in found or (name not in MARKER and not stated and each.never_falls(20)):
            reading.warn(
                f"**The count of `{name}` almost never falls.** It is read as growth, and not as "
                "a running total.",
                reading.setting("running_totals", [*(stated or []), name], OR_NOT),
            )


def _carries_over(steps: _Steps) -> bool:
    """Whether each report counts most of the last one's people again.

    New events vary at least as a Poisson count does, and a chance rise is followed by a fall.
    """
    pairs = np.flatnonzero(~steps.first[:-1] & ~steps.first[1:])
    before, after = steps.change[pairs], steps.change[pairs + 1]
    if len(pairs) < 28 or not before.std() * after.std() > 0:
        return False
    scatter = np.square(after - before).sum() / max(6 * steps.values[pairs].sum(), 1)
    rebound = np.corrcoef(before, after)[0, 1]
    return bool(0.01 < scatter < 0.4 and rebound > -0.2)


def occupancy(reading: Reading) -> None:
    """The people in hospital on a day, or a rolling sum, are not that day's new events."""
    if "smooth_counts" in reading.assume.expected:
        return
    for name in reading.rows.filter(["cases", "admissions", "deaths"]):
        steps = _Steps(reading.rows[name].to_numpy(), reading.series)
        if re.search(STOCK, reading.headers[name].lower()) or _carries_over(steps):
            reading.warn(
                f"**`{name}` may count the same people on many days,** as a rolling sum or the "
                f"number in hospital does. The models need each day's new {name}. "
                + reading.unless("smooth_counts")
            )
