"""Dates whose year was mistyped."""

import numpy as np
import pandas as pd

from helpers.data.reading.dates import YEAR
from helpers.data.reading.schema import ANY_DOSE_DATE
from helpers.data.reading.state import Reading

GAP_DAYS = 180


def _isolated(days: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of sorted days: how far each is from the bulk, 0 if it is part of it; and the bulk's days."""
    cluster = np.cumsum(np.diff(days, prepend=days[0]) > GAP_DAYS)
    weight, total = np.bincount(cluster, rows)[cluster], rows.sum()
    heaviest = days[weight == weight.max()]
    remote = np.maximum(heaviest[0] - days, days - heaviest[-1]) > 3 * YEAR
    few = weight <= max(total / 20, 3 * (total >= 20), total >= 10)
    few |= remote & (weight <= total / 3)
    bulk = days[~few | (weight == weight.max())]
    either_side = np.clip(np.searchsorted(bulk, days)[:, None] - [1, 0], 0, len(bulk) - 1)
    return np.abs(days[:, None] - bulk[either_side]).min(1), bulk


def far_dates(reading: Reading) -> None:
    """A few dates far from all the rest have mistyped years, and would move the cut-off."""
    if reading.main_date not in reading.cells or reading.assume.far_dates == "keep":
        return
    if reading.kind == "conditions":  # which may be from any year
        return
    doses = set(filter(ANY_DOSE_DATE.fullmatch, reading.cells))
    dated = {
        k: cells for k, cells in reading.columns("date") if k not in ("birth_date", "end_date")
    }
    events = [cells for name, cells in dated.items() if name not in doses]
    if not events:
        return
    tally = pd.concat([pd.Series(cells.counts, cells.days) for cells in events])
    tally = tally[tally > 0].groupby(level=0).sum()
    if tally.empty:
        return
    days = tally.index.to_numpy("datetime64[D]").astype(int)
    distances, bulk = _isolated(days, tally.to_numpy())
    far = np.zeros(len(reading.numbers), bool)
    for name, cells in dated.items():
        own, known = cells.days.astype(int), ~np.isnat(cells.days) & cells.open
        if name in doses:
            rows = cells.rows(known & ((own < bulk[0] - 6 * YEAR) | (own > bulk[-1] + 2 * YEAR)))
        else:
            distance = known * distances[np.searchsorted(days, own).clip(max=len(days) - 1)]
            rows = cells.rows(distance > 2 * YEAR)
            near = np.flatnonzero(cells.rows(distance > 0) & ~rows)
            rows[near] = _a_year_out(reading, name, near, bulk)
        far |= rows
        if rows.any() and not reading.assume.far_dates:
            first, last = bulk[[0, -1]].astype("datetime64[D]")
            mend = reading.setting("far_dates", "leave_out", "or keep; `labels` can correct each")
            fault = f"a date far from the rest, which run from {first} to {last}"
            reading.question(name, rows, fault, "Is the year mistyped?", mend)
    reading.leave_out("A date far from the rest", far)


def _a_year_out(reading: Reading, name: str, rows: np.ndarray, bulk: np.ndarray) -> np.ndarray:
    """Which rows would fit in, with another year. The rest may be late deaths or reinfections."""
    cells, main = reading.cells[name], reading.cells[reading.main_date]
    moved = cells.days[cells.codes[rows]].astype(int)[:, None] + YEAR * np.array([-2, -1, 1, 2])
    if cells is not main:
        after = moved - main.days[main.codes[rows]].astype(int)[:, None]
        return ((after >= -30) & (after <= 90)).any(1)
    fits = ((moved >= bulk[0] - 14) & (moved <= bulk[-1] + 14)).any(1)
    if len(rows) and "id" in reading.rows:
        fits &= ~reading.rows["id"].duplicated(keep=False).to_numpy()[rows]
    return fits
