"""Dates whose year was mistyped."""

import numpy as np
import pandas as pd

from helpers.data.reading.schema import DOSE_DATES
from helpers.data.reading.state import Reading

YEAR, GAP_DAYS = 365, 180


def _isolated(days: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of sorted days: how far each is from the bulk, 0 if it is part of it; and the bulk's days."""
    cluster = np.cumsum(np.diff(days, prepend=days[0]) > GAP_DAYS)
    weight, total = np.bincount(cluster, rows)[cluster], rows.sum()
    heaviest = days[weight == weight.max()]
    remote = np.maximum(heaviest[0] - days, days - heaviest[-1]) > 3 * YEAR
    few = (weight <= max(total / 20, 3 * (total >= 20), total >= 10)) | (
        remote & (weight <= total / 3)
    )
    bulk = days[~few | (weight == weight.max())]
    return np.abs(
        days[:, None]
        - bulk[np.clip(np.searchsorted(bulk, days)[:, None] - [1, 0], 0, len(bulk) - 1)]
    ).min(1), bulk


def far_dates(reading: Reading) -> None:
    """A few dates far from all the rest have mistyped years, and would move the cut-off."""
    main = reading.cells.get(reading.main_date)
    events = [cells for name, cells in reading.columns("date") if name not in DOSE_DATES]
    if main is None or reading.assume.far_dates == "keep":
        return
    tally = pd.Series(
        np.concatenate([c.counts for c in events]), np.concatenate([c.days for c in events])
    )
    tally = tally[tally > 0].groupby(level=0).sum()
    if tally.empty:
        return
    days = tally.index.to_numpy("datetime64[D]").astype(int)
    distances, bulk = _isolated(days, tally.to_numpy())
    far = np.zeros(len(reading.numbers), bool)
    for name, cells in reading.columns("date"):
        own, known = cells.days.astype(int), ~np.isnat(cells.days) & cells.open
        if name in DOSE_DATES:
            rows = cells.rows(known & ((own < bulk[0] - 6 * YEAR) | (own > bulk[-1] + 2 * YEAR)))
        else:
            distance = np.where(
                known, distances[np.searchsorted(days, own).clip(max=len(days) - 1)], 0
            )
            rows = cells.rows(distance > 2 * YEAR)
            near = np.flatnonzero(cells.rows(distance > 0) & ~rows)
            rows[near] = _a_year_out(reading, name, near, bulk)
        far |= rows
        if rows.any() and not reading.assume.far_dates:
            first, last = bulk[[0, -1]].astype("datetime64[D]")
            mend = reading.setting("far_dates", "leave_out", "or keep; `labels` can correct each")
            reading.refuse(
                reading.has(
                    name, rows, f"a date far from the rest, which run from {first} to {last}"
                )
                + " Is the year mistyped?",
                mend,
            )
    reading.leave_out("A date far from the rest", far)


def _a_year_out(reading: Reading, name: str, rows: np.ndarray, bulk: np.ndarray) -> np.ndarray:
    """Which rows would fit in, with another year. The rest may be late deaths or reinfections."""
    cells, main = reading.cells[name], reading.cells[reading.main_date]
    moved = cells.days[cells.codes[rows]].astype(int)[:, None] + YEAR * np.array([-2, -1, 1, 2])
    if cells is not main:
        after = moved - main.days[main.codes[rows]].astype(int)[:, None]
        return ((after >= -30) & (after <= 90)).any(1)
    again = (
        reading.rows["id"].duplicated(keep=False).to_numpy()[rows]
        if len(rows) and "id" in reading.rows
        else False
    )
    return ((moved >= bulk[0] - 14) & (moved <= bulk[-1] + 14)).any(1) & np.logical_not(again)
