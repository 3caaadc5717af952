"""Efron's partial likelihood, for stratified Cox, time interactions and Fine-Gray alike.

Rows that share a stratum, time, status and time-varying covariates form a *group*, and are summed
once. Deaths that share a stratum and time form an *event*. A *pair* is a group at risk at an
event. The three models differ only in the weights of the pairs, so none needs expanded rows.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from helpers.errors import CannotSay
from helpers.models.fitting.design import Block, aliased_columns, combine, representatives
from helpers.models.fitting.newton import Derivatives

CENSORED, DIED, COMPETING = 0, 1, 2
MAX_PAIRS = 60_000_000


class Rows(NamedTuple):
    """The people in a fit, as integer codes; `times[day]` is the follow-up time."""

    stratum: np.ndarray
    day: np.ndarray
    status: np.ndarray
    weight: np.ndarray
    curve: np.ndarray | None  # the number of each one's censoring curve, if there are several


class Sums(NamedTuple):
    """The risk-set sums at one value of the coefficients."""

    log_likelihood: float
    risk: np.ndarray  # (patterns,) exp(x b)
    group_sums: np.ndarray  # (groups, 1 + p) weighted risk, then weighted risk times x
    pair_risk: np.ndarray  # (pairs,)
    hazard: np.ndarray  # (deaths,) each death's step in the baseline hazard
    means: np.ndarray  # (deaths, p + q) the risk set's mean covariates at that step


def _weighted_square(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """x' W x, in pieces that stay in the processor's cache."""
    total = np.zeros((x.shape[1],) * 2)
    for start in range(0, len(x), 2048):
        piece = x[start : start + 2048]
        total += piece.T @ (weights[start : start + 2048, None] * piece)
    return total


def _ranges(x: np.ndarray) -> np.ndarray:
    """Each column's. NumPy is several times quicker over long rows, so 64 are laid end to end."""
    whole = len(x) // 64 * 64
    if not (whole and x.size and x.flags.c_contiguous):
        return np.ptp(x, axis=0)
    wide = x[:whole].reshape(whole // 64, -1)
    ends = [each.reshape(64, -1) for each in (wide.min(axis=0), wide.max(axis=0))]
    return np.ptp(np.vstack([*ends, x[whole:]]), axis=0)


def _scale_columns(matrix: Any, factors: np.ndarray) -> Any:
    is_by_column = matrix.format == "csc"
    each = factors.repeat(np.diff(matrix.indptr)) if is_by_column else factors.take(matrix.indices)
    return type(matrix)((matrix.data * each, matrix.indices, matrix.indptr), matrix.shape)


def _totals(
    values: np.ndarray, row: np.ndarray, column: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """A matrix of the sums of `values` at these places, made without sorting."""
    if shape[0] * shape[1] <= len(values):
        sums = np.bincount(row * shape[1] + column, values, shape[0] * shape[1])
        return sparse.csr_array(sums.reshape(shape))
    each = np.arange(len(values) + 1, dtype=np.int32)
    by_row = sparse.csc_array((values, row, each), (shape[0], len(values))).tocsr()
    return sparse.csr_array((by_row.data, column.take(by_row.indices), by_row.indptr), shape)


class RiskSets:
    """The likelihood of `rows`, with fixed covariates `x` and `z` times any `shapes` of time.

    `uncensored` (curves, times) is the chance of still being followed just before each of `times`.
    It weights those who had the competing event, as in Fine and Gray (1999).
    """

    def __init__(
        self,
        rows: Rows,
        times: np.ndarray,
        uncensored: np.ndarray,
        x: Block,
        z: Block | None,
        shapes: list[Callable[[np.ndarray], np.ndarray]],
    ) -> None:
        self.rows, self.pattern = rows, x.codes
        self.x = np.subtract(x.table, x.table.mean(axis=0), order="C")
        keys = [rows.stratum, rows.day, rows.status, *([z.codes] if z else [])]
        curve = np.broadcast_to(0, len(rows.day))
        if rows.curve is not None:
            keys.append(curve := rows.curve * (rows.status == COMPETING))
        self.group = combine(keys, len(rows.day))
        self.members = self._tally(rows.weight)
        first = representatives(self.group)
        self._find_pairs(rows.stratum[first], rows.day[first], rows.status[first], len(times))
        self.pair_weight = np.ones(len(self.pair_event))
        if (rows.status[first] == COMPETING).any():
            then = uncensored[curve[first], rows.day[first]][self.pair_group]
            now = uncensored[curve[first][self.pair_group], self.event_day[self.pair_event]]
            self.pair_weight = np.minimum(now / then, 1)
        self.event_time = times[self.event_day]
        self._spread_ties()
        self.varying = np.empty((len(self.pair_event), 0))
        if z:
            values = (z.table - z.table.mean(axis=0))[z.codes[first]][self.pair_group]
            basis = np.column_stack([shape(self.event_time) for shape in shapes])[self.pair_event]
            self.varying = (values[:, :, None] * basis[:, None, :]).reshape(len(values), -1)
        own_pair = self.pair_start[self.group[self.deaths] + 1] - 1
        self.death_x = np.hstack([self.x[x.codes[self.deaths]], self.varying[own_pair]])

    def _tally(self, by_row: np.ndarray) -> Any:
        """Totals by group and covariate pattern.

        A product runs in order through the more numerous, and so jumps about only in the fewer.
        """
        groups, patterns = int(self.group.max()) + 1, len(self.x)
        if patterns > groups:
            return _totals(by_row, self.pattern, self.group, (patterns, groups)).T
        return _totals(by_row, self.group, self.pattern, (groups, patterns))

    def _find_pairs(
        self, stratum: np.ndarray, day: np.ndarray, status: np.ndarray, days: int
    ) -> None:
        origin = stratum.astype(np.int64) * days
        events = np.unique((origin + day)[status == DIED])
        self.event_stratum, self.event_day = np.divmod(events, days)
        start = np.searchsorted(events, origin)
        self.reach = np.searchsorted(events, origin + day, side="right")
        stop = np.where(status == COMPETING, np.searchsorted(events, origin + days), self.reach)
        self.pair_start = np.append(0, np.cumsum(stop - start))
        if self.pair_start[-1] > MAX_PAIRS:
            raise CannotSay("there are too many distinct times; round them to whole days")
        group = self.pair_group = np.repeat(np.arange(len(day)), stop - start)
        self.pair_event = np.arange(len(group)) + (start - self.pair_start[:-1])[group]
        self.dying = self.pair_start[1:][status == DIED] - 1

    def _spread_ties(self) -> None:
        """Efron's rule: the k-th of d tied deaths finds k / d of the tied risk gone."""
        deaths = np.flatnonzero(self.rows.status == DIED)
        event = self.reach[self.group[deaths]] - 1
        order = np.argsort(event, kind="stable")
        self.deaths, self.death_event = deaths[order], event[order]
        self.ties = np.bincount(event)
        self.event_start = np.cumsum(self.ties) - self.ties
        rank = np.arange(len(deaths)) - self.event_start[self.death_event]
        self.gone = rank / self.ties[self.death_event]
        self.death_weight = self.rows.weight[self.deaths]
        self.tie_weight = (self.per_event(self.death_weight) / self.ties)[self.death_event]

    def per_event(self, by_death: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_death, self.event_start, axis=0)

    def _matrix(self, by_pair: np.ndarray) -> sparse.csr_array:
        shape = (len(self.reach), len(self.ties))
        return sparse.csr_array((by_pair, self.pair_event, self.pair_start), shape=shape)

    def _dying_matrix(self, by_pair: np.ndarray) -> sparse.csr_array:
        places = (self.pair_group[self.dying], self.pair_event[self.dying])
        return sparse.csr_array((by_pair[self.dying], places), (len(self.reach), len(self.ties)))

    def sums(self, beta: np.ndarray) -> Sums:
        fixed = self.x.shape[1]
        risk = np.exp(self.x @ beta[:fixed])
        summed = _scale_columns(self.members, risk) @ self.x
        group_sums = np.column_stack([self.members @ risk, summed])
        pair_risk = self.pair_weight
        if self.varying.shape[1]:
            pair_risk = pair_risk * np.exp(self.varying @ beta[fixed:])

        def total(pairs: slice | np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
            sums = matrix.T @ group_sums
            if self.varying.shape[1]:
                weights = pair_risk[pairs] * group_sums[self.pair_group[pairs], 0]
                places = self.pair_event[pairs], np.arange(len(weights) + 1)
                by_event = sparse.csc_array((weights, *places), (len(sums), len(weights)))
                sums = np.hstack([sums, by_event @ self.varying[pairs]])
            return sums[self.death_event]

        left = total(slice(None), self._matrix(pair_risk))
        left -= self.gone[:, None] * total(self.dying, self._dying_matrix(pair_risk))
        value = self.death_weight @ (self.death_x @ beta) - self.tie_weight @ np.log(left[:, 0])
        hazard, means = self.tie_weight / left[:, 0], left[:, 1:] / left[:, :1]
        return Sums(float(value), risk, group_sums, pair_risk, hazard, means)

    def _exposure(self, sums: Sums, by_death: np.ndarray) -> np.ndarray:
        """Each pair's share of a quantity that accrues at deaths; the dying get less of it."""
        share = self.per_event(by_death)[self.pair_event]
        share[self.dying] -= self.per_event(by_death * self.gone)[self.pair_event[self.dying]]
        return share * sums.pair_risk

    def _per_group(self, by_pair: np.ndarray) -> np.ndarray:
        return self._matrix(by_pair) @ np.ones(len(self.ties))

    def _sum_pairs(self, weights: np.ndarray) -> Any:
        """Each group's weighted sum of its pairs' `varying`."""
        matrix = weights, np.arange(len(weights)), self.pair_start
        return sparse.csr_array(matrix, (len(self.reach), len(weights))) @ self.varying

    def information(self, sums: Sums, emphasis: np.ndarray | float = 1.0) -> np.ndarray:
        """The information, with each death's part multiplied by `emphasis`."""
        exposure = self._exposure(sums, sums.hazard * emphasis)
        by_pattern = sums.risk * (self.members.T @ self._per_group(exposure))
        second_moment = _weighted_square(self.x, by_pattern)
        if self.varying.shape[1]:
            xu = (self._sum_pairs(exposure).T @ sums.group_sums)[:, 1:].T
            weight = exposure * sums.group_sums[self.pair_group, 0]
            uu = self.varying.T @ (self.varying * weight[:, None])
            second_moment = np.block([[second_moment, xu], [xu.T, uu]])
        return second_moment - _weighted_square(sums.means, self.tie_weight * emphasis)

    def derivatives(self, beta: np.ndarray, sums: Sums | None = None) -> Derivatives:
        sums = sums or self.sums(beta)
        score = self.death_weight @ self.death_x - self.tie_weight @ sums.means
        return Derivatives(sums.log_likelihood, score, self.information(sums))

    @cached_property
    def spread(self) -> np.ndarray:
        """The range of each column."""
        return np.concatenate([_ranges(self.x), _ranges(self.varying)])

    def stride(self, step: np.ndarray) -> float:
        """The most that a change in the coefficients can move one log hazard against another."""
        fixed = self.x.shape[1]
        return float(np.ptp(self.x @ step[:fixed]) + np.ptp(self.varying @ step[fixed:]))

    def aliased(self, beta: np.ndarray) -> tuple[dict[int, str], Derivatives]:
        """The columns that cannot be estimated, each with its cause; and the derivatives."""
        sums = self.sums(beta)
        found = self.derivatives(beta, sums)
        scale = np.diag(found.information) + self.tie_weight @ sums.means**2
        return aliased_columns(found.information, scale), found

    def schoenfeld(self, sums: Sums) -> np.ndarray:
        """Each death's covariates less its risk set's mean: (deaths, p + q)."""
        return self.death_x - (self.per_event(sums.means) / self.ties[:, None])[self.death_event]

    def score_variance(self, sums: Sums, cluster: np.ndarray | None) -> np.ndarray:
        """The filling of the sandwich: the cross-product of weighted score residuals."""
        exposure = self._exposure(sums, sums.hazard)
        steps = sums.hazard[:, None] * sums.means
        offset = self._dying_matrix(sums.pair_risk) @ self.per_event(self.gone[:, None] * steps)
        offset -= self._matrix(sums.pair_risk) @ self.per_event(steps)
        fixed, size = self.x.shape[1], steps.shape[1]
        if self.varying.shape[1]:
            offset[:, fixed:] += self._sum_pairs(exposure)
        cumulative = self._per_group(exposure)
        # A row's residual is -weight x risk x (offset + cumulative x x), plus `own` if it died.
        x = np.pad(self.x, ((0, 0), (0, size - fixed))) if size > fixed else self.x
        own = self.death_weight[:, None] * self.schoenfeld(sums)

        if cluster is not None:
            count, load = int(cluster.max()) + 1, self.rows.weight * sums.risk[self.pattern]
            totals = -(_totals(load, cluster, self.group, (count, len(offset))) @ offset)
            load *= cumulative[self.group]
            totals -= _totals(load, cluster, self.pattern, (count, len(x))) @ x
            np.add.at(totals, cluster[self.deaths], own)
            return totals.T @ totals
        # With no clusters the square expands into sums by group and by pattern.
        squares, risk = self._tally(self.rows.weight**2), sums.risk**2
        cross = (cumulative[:, None] * offset).T @ (_scale_columns(squares, risk) @ x)
        group, pattern = self.group[self.deaths], self.pattern[self.deaths]
        accrued = offset[group] + cumulative[group, None] * x[pattern]
        cross -= own.T @ ((self.death_weight * sums.risk[pattern])[:, None] * accrued)
        by_group = _weighted_square(offset, squares @ risk)
        by_pattern = _weighted_square(x, risk * (squares.T @ cumulative**2))
        return by_group + by_pattern + cross + cross.T + own.T @ own
