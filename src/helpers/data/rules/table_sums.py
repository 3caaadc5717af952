"""Rows of a table that hold other rows' people again, under whatever name."""

import re

import numpy as np
import pandas as pd

from helpers.data.cohorts.undated import period_days
from helpers.data.reading import values
from helpers.data.reading.findings import Mend, quoted
from helpers.data.reading.schema import COUNTS
from helpers.data.reading.state import Reading
from helpers.data.reading.unnamed import plain
from helpers.data.rules.table_cells import group_numbers, labelled

RELEASE = (
    r"\b(report|release|publi|extract)\w* (date|on|version)|date of report|\bas of\b|^version$"
)
RUNNING = r"\bcum|running|to date|so far"
MOST_LABELS, FEWEST_STEPS = 60, 6


def _counts(reading: Reading) -> list[str]:
    return [name for name in ("cases", *COUNTS.values()) if name in reading.rows]


def _refuse(reading: Reading, name: str, fault: str, labels: list[str], key: str) -> None:
    header = reading.headers[name]
    mend = Mend((key, "table", header), [each or "NA" for each in labels])
    said = f"In `{header}`, {fault}, so people would count twice."
    reading.refuse(f"{said} If they are different people, set `totals: keep` under `assume`.", mend)


def overlapping_ages(reading: Reading) -> None:
    if not (cells := reading.cells.get("age_group")) or reading.assume.totals == "keep":
        return
    bands = cells.texts[cells.counts > 0].map(values.parse_band).dropna()
    for code, (low, high) in bands.items():
        inner = bands[[low <= a and b <= high and (a, b) != (low, high) for a, b in bands]]
        if inner.empty or (high - low == 1 and all(a == b for a, b in inner)):
            continue
        is_covered = (min(inner)[0], max(b for _, b in inner)) == (low, high) and len(inner) > 1
        spare = cells.given[[code] if is_covered else inner.index].tolist()
        _refuse(
            reading, "age_group", f"{quoted(cells.given[code])} takes in others", spare, "leave_out"
        )


def _sums(
    reading: Reading, name: str, within: list[str]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """A column's labels in order; and for each, the bounds of every count `within` groups."""
    cells, counts = reading.cells[name], _counts(reading)
    label, codes = pd.factorize(cells.codes)
    keys = [label, group_numbers(reading, within)]
    least, most = (
        reading.rows[[each + end for each in counts]].groupby(keys).sum().unstack(fill_value=0)
        for end in ("", "_at_most")
    )
    return cells.given[codes].tolist(), least.to_numpy(), most.to_numpy()


def _runs(counts: np.ndarray, is_period: bool) -> np.ndarray:
    """The sum of all the rows of `counts`; and for periods, that of any two or more in a run."""
    if not is_period:
        return counts.sum(axis=0, keepdims=True)
    running = np.vstack([0 * counts[:1], counts.cumsum(axis=0)])
    start, end = np.triu_indices(len(running), 2)
    return running[end] - running[start]


def unnamed_totals(reading: Reading) -> None:
    """England, or the season so far, equals the sum of other labels in all its counts."""
    names = labelled(reading)
    for name in [] if reading.problems or reading.assume.totals == "keep" else names:
        if not 2 < np.count_nonzero(reading.cells[name].counts) <= MOST_LABELS:
            continue
        labels, least, most = _sums(reading, name, [each for each in names if each != name])
        is_filled = least.any(axis=1)
        for n in np.flatnonzero(np.count_nonzero(least, axis=1) > 1):
            others = is_filled & (np.arange(len(labels)) != n)
            low, high = (_runs(each[others], name == "period") for each in (least, most))
            if others.sum() > 1 and ((low <= most[n]) & (least[n] <= high)).all(axis=1).any():
                fault = f"{quoted(labels[n])} is the sum of others"
                _refuse(reading, name, fault, [labels[n]], "leave_out")


def stacked(reading: Reading) -> None:
    """The same people may be given by sex and again by region, or in several releases."""
    names = labelled(reading)
    main = [name for name in names if name in ("lineage", "sgtf", "age_group", "period")]
    others = [name for name in names if name not in main]
    for name in [] if reading.problems or reading.assume.totals == "keep" else others:
        cells, groups = (
            reading.cells[name],
            group_numbers(reading, [k for k in others if k != name]),
        )
        if not 1 < np.count_nonzero(cells.counts) <= MOST_LABELS:
            continue
        labels, least, most = _sums(reading, name, main)
        has_own_parts = pd.Series(cells.codes).groupby(groups).nunique().max() == 1
        if re.search(RELEASE, plain(reading.headers[name])) and "period" in main:
            _refuse(reading, name, "each value may be a release of them all", labels[-1:], "keep")
        elif has_own_parts and (least.max(axis=0) <= most.min(axis=0)).all():
            _refuse(reading, name, "each value has the same counts in all", labels[:1], "keep")


def running_totals(reading: Reading) -> None:
    """As one variant replaces another, some counts fall; unless each holds the earlier ones."""
    rows, stated = reading.rows, reading.assume.running_totals
    if reading.problems or "period" not in rows:
        return
    days, counts = period_days(rows["period"].cat.remove_unused_categories()), _counts(reading)
    order = np.argsort(
        pd.factorize(rows["period"])[0] if np.isnan(days).any() else days, stable=True
    )
    series = group_numbers(reading, [name for name in labelled(reading) if name != "period"])
    before = rows.filter(regex="|".join(counts)).take(order).groupby(series).shift().sort_index()
    if stated is None:
        steps = (rows["cases"] - before["cases"]).dropna()
        never_fall = not any((rows[f"{name}_at_most"] < before[name]).any() for name in counts)
        is_said = any(re.search(RUNNING, plain(reading.headers[name])) for name in counts)
        if never_fall and (is_said or ((steps > 0).mean() > 0.8 and len(steps) >= FEWEST_STEPS)):
            mend = reading.setting("running_totals", counts, "or [], if each is of its own period")
            reading.refuse(
                "The counts never fall between periods, as if they were running totals.",
                mend,
            )
        return
    before = before.fillna(0)
    for name in [each for each in counts if each in stated]:
        rows[name] = (rows[name] - before[f"{name}_at_most"]).clip(lower=0)
        rows[f"{name}_at_most"] -= before[name]
        if (falls := rows[f"{name}_at_most"] < 0).any():
            reading.question(name, falls, "a running total that falls", "Correct it.")
        reading.count("Running totals: turned into each period's own", len(rows))
