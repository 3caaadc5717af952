"""Rows that several fits share, so that each column and design is worked out only once."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.models.fitting import design


class Usable(NamedTuple):
    """The `complete` rows and their `positions`; and the columns, and notes, of any gaps."""

    complete: np.ndarray
    positions: np.ndarray
    gaps: list[str]
    notes: list[str]


class Cohort:
    """A frame's `rows`, for many calls of `cox` or `fine_gray`. Change them only by `assign`.

    Each fit sets out from the coefficients that earlier ones left in `starts`.
    """

    _shared = True

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.starts: dict[str, float] = {}
        self._known: dict[tuple, Any] = {}

    def assign(self, **columns: Any) -> "Cohort":
        """The same people with other values of `columns`, and all that is known of the rest."""
        other = Cohort(self.rows.copy(deep=False))
        for name, values in columns.items():
            other.rows[name] = values
        other._known = {k: v for k, v in self._known.items() if columns.keys().isdisjoint(k[1:])}
        other.starts = dict(self.starts)
        return other

    def remember(self, what: Hashable, columns: Sequence[str], work: Callable[[], Any]) -> Any:
        """The result of `work`, kept as `what`. It must depend on nothing but these `columns`."""
        key = (what, *columns)
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def usable(self, columns: Sequence[str]) -> Usable:
        """The rows that have a value in every one of `columns`."""

        def has_gaps(name: str) -> bool:
            if name not in self.rows:
                raise CannotSay(f"the data have no `{name}` column")
            return self.remember("gaps", [name], lambda: self.rows[name].hasnans)

        def find() -> Usable:
            complete = np.ones(len(self.rows), bool)
            for name in gaps:
                complete &= self.rows[name].notna().to_numpy()
            blank = "` or `".join(self._causes(gaps))
            notes = [f"People whose `{blank}` was not recorded are left out."] if gaps else []
            if not complete.any():
                raise CannotSay(" ".join(["No row is complete.", *notes]))
            return Usable(complete, np.flatnonzero(complete), gaps, notes)

        gaps = [name for name in dict.fromkeys(columns) if has_gaps(name)]
        return self.remember("usable", gaps, find)

    def _causes(self, gaps: list[str]) -> list[str]:
        """The `gaps` that lose somebody new. A weight is blank only where a covariate is."""
        causes, lost = [], np.zeros(len(self.rows), bool)
        for name in gaps:
            blank = self.rows[name].isna().to_numpy()
            if (blank & ~lost).any():
                causes.append(name)
            lost |= blank
        return causes

    def patterns(self, columns: Sequence[str], positions: np.ndarray) -> np.ndarray:
        """Number the distinct combinations of `columns` at the rising `positions`."""
        size = len(self.rows)
        repays = self._shared and len(positions) >= size / 5  # coding every row
        if not repays and ("patterns", *columns) not in self._known:
            return design.patterns(self.rows, columns, positions)

        def codes(name: str) -> np.ndarray:
            found = design.codes(self.rows[name], self.usable([]).positions)
            return found.astype(np.min_scalar_type(-1 - int(found.max())), copy=False)

        each = (self.remember("codes", [name], partial(codes, name)) for name in columns)
        found = self.remember("patterns", columns, lambda: design.combine(each, size))
        if len(positions) == size:
            return found
        return design.combine([found[positions]], len(positions))

    def terms(self, formula: str, usable: Usable, positions: np.ndarray) -> list[design.Block]:
        """A block for each term of `formula` at the rising `positions`, intercept first.

        `spline(x, centiles=...)` takes its knots from all the `usable` rows.
        """

        def knots_at(name: str, centiles: Sequence[float]) -> list[float]:
            def find() -> list[float]:
                values = self.rows[name].to_numpy()[usable.complete]
                values.sort()  # among many ties, several times quicker than `np.percentile`
                places = np.asarray(centiles) / 100 * (len(values) - 1)
                below, above = (values[side(places).astype(int)] for side in (np.floor, np.ceil))
                return (below + places % 1 * (above - below)).tolist()

            return self.remember(tuple(centiles), [name, *usable.gaps], find)

        return design.design(formula, self.rows, positions, knots_at)

    def block(self, formula: str, usable: Usable, positions: np.ndarray) -> design.Block:
        """What `terms` gives for `formula`, `usable` and `positions`, joined, with no intercept."""
        if design.needs_every_row(formula):
            pattern, examples = np.arange(len(positions)), positions
        else:
            pattern = self.patterns(design.variables(formula), positions)
            examples = positions[design.representatives(pattern)]
        order = np.argsort(examples)
        blocks = [b for b in self.terms(formula, usable, examples[order]) if b.terms != ["1"]]
        if not blocks:
            return design.Block([], [], np.zeros(len(positions), np.int32), np.empty((1, 0)))
        if len(examples) == len(positions):
            return design.merge(blocks)
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return design.join(blocks, pattern, back)

    def _as_fitted(self, formula: str, fitted: str) -> tuple[np.ndarray, list[design.Block]]:
        """The complete rows' positions, and their terms with the knots of those with `fitted`."""
        columns = design.variables(formula)
        positions, known = self.usable(columns).positions, self.usable([*columns, fitted])
        make = partial(self.terms, formula, known, positions)
        return positions, self.remember(formula, [*columns, fitted], make)

    def predictor(self, formula: str, coefficients: pd.Series, fitted: str) -> np.ndarray:
        """Each row's linear predictor by a `formula`'s `coefficients`; blank if it has a gap.

        They were fitted to the rows with a value of `fitted`. A column that they lack counts as 0.
        """
        positions, blocks = self._as_fitted(formula, fitted)
        found, total = np.full(len(self.rows), np.nan), np.zeros(len(positions))
        for block in blocks:
            by_pattern = block.table @ coefficients.reindex(block.columns, fill_value=0).to_numpy()
            total += by_pattern.take(block.codes)
        found[positions] = total
        return found

    def weighted_sums(self, formula: str, weights: np.ndarray, fitted: str) -> pd.Series:
        """Each of a `formula`'s columns, summed by `weights`. `fitted` is as in `predictor`."""
        positions, blocks = self._as_fitted(formula, fitted)
        sums, weights = dict[str, float](), design.at(weights, positions)
        for block in blocks:
            by_pattern = np.bincount(block.codes, weights, len(block.table))
            sums.update(zip(block.columns, by_pattern @ block.table, strict=True))
        return pd.Series(sums)


class SingleUse(Cohort):
    """A frame given to one fit, which need code only the rows that it uses."""

    _shared = False
