"""Hiding small counts, and whatever would let a reader work them out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.errors import AnalysisError
from helpers.report.text import INTERVAL

TOTAL = "All"


@dataclass(frozen=True)
class Disclosure:
    """The rule that counts from 1 to `threshold` - 1 are not shown. A threshold of 0 shows all."""

    threshold: int

    def small(self, *counts: ArrayLike) -> np.ndarray:
        """Where any of these counts is too small to show."""
        stacked = np.array(counts, float)
        return np.asarray(((stacked > 0) & (stacked < self.threshold)).any(axis=0))

    def count(self, value: float) -> str:
        return f"fewer than {self.threshold}" if self.small(value) else f"{value:,.0f}"

    def require(self, counts: ArrayLike) -> None:
        """Refuse an estimate that would rest on, and so reveal, a small count."""
        if self.small(counts).any():
            raise AnalysisError(
                f"it rests on a group with fewer than {self.threshold} people or events, so it is "
                "hidden (see `small_count_threshold`)"
            )

    def blank(self, frame: pd.DataFrame, *counts: ArrayLike) -> pd.DataFrame:
        """The frame with its estimates blank wherever one of the counts is small."""
        safe = frame.copy()
        safe.loc[self.small(*counts), [name for name in INTERVAL if name in frame]] = np.nan
        return safe

    def coarsen(self, curves: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        """Survival curves with steps merged until none shows a small number of `deaths`."""
        if self.threshold <= 1:
            return curves
        kept = []
        for _, curve in curves.groupby(by, observed=True) if by else [(None, curves)]:
            points, waiting = [], 0
            for label, deaths in curve["deaths"].items():
                waiting += deaths
                if waiting >= self.threshold:
                    points.append(label)
                    waiting = 0
            if points:  # the last step takes in the remainder, which a total would give away
                start = curve.index[:1][curve["deaths"].iloc[:1] == 0]
                kept += [*start, *points[: len(points) - bool(waiting)], curve.index[-1]]
        return curves.loc[list(dict.fromkeys(kept))]

    def withhold(
        self, counts: pd.DataFrame, *others: pd.DataFrame, start: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Which cells of a `cross_table` to hide: the small, and enough more to protect them.

        No hidden cell can be solved for from the totals of rows, and of columns within a factor.
        A cell is also hidden where it is small in one of the `others`, or is marked in `start`.
        """
        values = counts.to_numpy(float).ravel()
        hidden = (self.small(counts, *others) | (start is not None and start.to_numpy())).ravel()
        cell = np.arange(counts.size).reshape(counts.shape)
        factor = counts.index.get_level_values(0)
        # Each sum lists its total first: the table's first column, or its first row.
        sums = list(cell)
        for name in factor[1:].unique():
            sums += list(np.vstack([cell[0], cell[factor == name]]).T)
        while (line := _revealing(sums, hidden)) is not None:
            shown = [i for i in line if not hidden[i]]
            hidden[min(shown, key=lambda i: (i == line[0], values[i] == 0, values[i]))] = True
        return pd.DataFrame(hidden.reshape(counts.shape), counts.index, counts.columns)


def _revealing(sums: list[np.ndarray], hidden: np.ndarray) -> np.ndarray | None:
    """A sum that has a shown cell and helps to give a hidden one away, if there is any."""
    sums = [line for line in sums if len(line) > 1 and hidden[line].any()]
    if lone := [line for line in sums if hidden[line].sum() == 1]:
        return lone[0]
    if not sums:
        return None
    equations = np.zeros((len(sums), hidden.size))
    for equation, line in zip(equations, sums, strict=True):
        equation[line], equation[line[0]] = 1, -1
    # A cell is solved if some combination of the equations holds it and no other hidden cell.
    recipes = np.linalg.pinv(equations[:, hidden], rtol=1e-9)
    solved = np.isclose((recipes * equations[:, hidden].T).sum(axis=1), 1)
    used = (np.abs(recipes[solved]) > 1e-9).any(axis=0)
    open_sums = (
        line for line, use in zip(sums, used, strict=True) if use and not hidden[line].all()
    )
    return next(open_sums, None)


def cross_table(
    rows: pd.DataFrame, factors: list[str], across: str, value: str | None = None
) -> pd.DataFrame:
    """Counts, or sums of `value`, for each level of each factor by `across`, with totals first.

    Rows with no level get one called Missing, so that every factor adds up to the total.
    """
    column = rows[across].cat.remove_unused_categories()
    weights, width = rows[value].to_numpy(float) if value else None, len(column.cat.categories)
    blocks = {TOTAL: pd.DataFrame([np.bincount(column.cat.codes, weights, width)], [TOTAL])}
    for name in factors:
        levels = [*rows[name].cat.categories, "Missing"]
        codes = rows[name].cat.codes.to_numpy(np.int64) % len(levels)
        sums = np.bincount(
            codes * width + column.cat.codes.to_numpy(), weights, len(levels) * width
        )
        present = np.bincount(codes, minlength=len(levels)) > 0
        blocks[name] = pd.DataFrame(sums.reshape(-1, width), levels)[present]
    table = pd.concat(blocks, names=["factor", "level"]).set_axis(
        list(column.cat.categories), axis=1
    )
    table.insert(0, TOTAL, table.sum(axis=1))
    return table
