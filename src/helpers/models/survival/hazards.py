"""Stratified Cox and Fine-Gray regression, from a formula and a frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.errors import AnalysisError
from helpers.models.fitting import design, newton
from helpers.models.survival.hazard_fit import HazardFit, TimeBasis, product_limit
from helpers.models.survival.risk_sets import CENSORED, COMPETING, DIED, RiskSets, Rows

LINEAR: TimeBasis = {"t": lambda t: t}


def cox(
    formula: str,
    data: pd.DataFrame,
    *,
    strata: Sequence[str] = (),
    weights: str | None = None,
    cluster: str | None = None,
    varying: str | None = None,
    time_basis: TimeBasis = LINEAR,
) -> HazardFit:
    """Fit a Cox model with Efron ties to the columns `time` and `died`.

    Parameters
    ----------
    formula
        The right-hand side, in formulaic's grammar, plus `spline(x, knots)` and
        `spline(x, centiles=[...])`.
    strata
        Columns whose every combination has its own baseline hazard.
    weights, cluster
        Columns of sampling weights and of identifiers. Either gives sandwich errors.
    varying, time_basis
        A formula whose columns are multiplied by each named function of the event time. The
        products are named like `variant:t`.
    """
    complete, notes = _usable(data, "died", formula, varying, [*strata, weights, cluster])
    died = data["died"].to_numpy(float, na_value=0)
    if ((died != 0) & (died != 1)).any():
        raise AnalysisError("`died` must be true or false")
    problem = _Problem(data, complete, died.astype(np.int8), strata, weights)
    robust = weights is not None or cluster is not None
    return problem.fit(formula, notes, robust, cluster, varying, time_basis)


def fine_gray(
    formula: str, data: pd.DataFrame, *, strata: Sequence[str] = (), cluster: str | None = None
) -> HazardFit:
    """Fit Fine and Gray's (1999) model of death to the columns `time` and `outcome`.

    An outcome other than "death" or "censored" competes with death. One censoring curve serves
    all rows, ties are Efron's and errors are the sandwich estimate, as in R's survival.
    """
    complete, notes = _usable(data, "outcome", formula, None, [*strata, cluster])
    states = [data["outcome"] == "censored", data["outcome"] == "death"]
    status = np.select(states, [CENSORED, DIED], COMPETING).astype(np.int8)
    fit = _Problem(data, complete, status, strata, None).fit(formula, notes, True, cluster)
    return replace(fit, label="Sub-distribution hazard ratio")


def _usable(
    data: pd.DataFrame, event: str, formula: str, varying: str | None, others: list[str | None]
) -> tuple[np.ndarray, list[str]]:
    read = design.variables(f"{formula} + {varying or 1}")
    return design.complete_rows(data, ["time", event, *read, *filter(None, others)])


class _Problem:
    """The complete rows, cut down to the strata that hold a death: no other has information."""

    def __init__(
        self,
        data: pd.DataFrame,
        complete: np.ndarray,
        status: np.ndarray,
        strata: Sequence[str],
        weights: str | None,
    ) -> None:
        self.data, self.complete = data, complete
        positions = np.flatnonzero(complete)
        status = status[positions]
        if not (status == DIED).any():
            raise AnalysisError("there are no deaths among the rows in the model")
        day, times = pd.factorize(data["time"].to_numpy()[positions], sort=True)
        self.times = times.astype(float)
        if self.times[0] < 0 or np.isinf(self.times[-1]):
            raise AnalysisError("`time` must be finite and not negative")
        counts = np.bincount(day * 3 + status, minlength=3 * len(times)).reshape(-1, 3)
        at_risk = counts.sum(axis=1)[::-1].cumsum()[::-1]
        self.survival = product_limit(counts[:, DIED], at_risk)
        # On a shared day, outcomes come before censoring.
        followed = at_risk - counts[:, DIED] - counts[:, COMPETING]
        self.uncensored = product_limit(counts[:, CENSORED], followed)
        stratum = design.patterns(data, strata, positions)
        keep = np.flatnonzero(np.isin(stratum, stratum[status == DIED], kind="table"))
        self.positions = positions[keep]
        weight = data[weights].to_numpy(float)[self.positions] if weights else np.ones(len(keep))
        if not ((weight > 0) & np.isfinite(weight)).all():
            raise AnalysisError(f"`{weights}` must be positive and finite")
        self.rows = Rows(stratum[keep], day[keep], status[keep], weight)

    def _block(self, formula: str) -> design.Block:
        block = design.merge(design.design(formula, self.data, self.positions, self.complete))
        real = [j for j, term in enumerate(block.terms) if term != "1"]
        columns, terms = [block.columns[j] for j in real], [block.terms[j] for j in real]
        return design.Block(columns, terms, block.codes, block.table[:, real])

    def fit(
        self,
        formula: str,
        notes: list[str],
        robust: bool,
        cluster: str | None,
        varying: str | None = None,
        time_basis: TimeBasis = LINEAR,
    ) -> HazardFit:
        x, z = self._block(formula), self._block(varying) if varying else None
        products = [f"{name}:{shape}" for name in (z.columns if z else []) for shape in time_basis]
        names = x.columns + products

        def shapes(t: np.ndarray) -> np.ndarray:
            return np.column_stack([shape(t) for shape in time_basis.values()]).astype(float)

        sets = RiskSets(self.rows, self.times, self.uncensored, x, z, shapes)
        zero = np.zeros(len(names))
        at_zero = sets.derivatives(zero)
        scale = np.diag(sets.second_moment(sets.sums(zero)))
        aliased = design.aliased_columns(at_zero.information, scale)
        free = np.array([j not in aliased for j in range(len(names))], bool)
        beta, at_best, step = newton.maximise(sets.derivatives, zero, at_zero, free, names)

        covariance = np.zeros((len(names), len(names)))
        covariance[np.ix_(free, free)] = newton.invert(at_best.information[np.ix_(free, free)])
        if robust:
            ids = design.patterns(self.data, [cluster], self.positions) if cluster else None
            if ids is not None and ids.max() + 1 == len(ids):
                ids = None
            covariance = covariance @ sets.score_variance(sets.sums(beta), ids) @ covariance

        reach = np.abs(step) * np.concatenate(
            [np.ptp(sets.x, axis=0), np.ptp(sets.varying, axis=0)]
        )
        infinite = {int(j): _why_infinite(x, sets, int(j)) for j in np.flatnonzero(reach > 0.01)}
        return HazardFit(
            coefficients=pd.Series(beta, names)[free],
            covariance=pd.DataFrame(covariance, names, names).loc[free, free],
            log_likelihood=at_best.log_likelihood,
            robust=robust,
            rows=int(self.complete.sum()),
            left_out=int((~self.complete).sum()),
            deaths=len(sets.deaths),
            problems={names[j]: cause for j, cause in (aliased | infinite).items()},
            row_notes=notes,
            terms=pd.Series(x.terms + products, names),
            time_basis=time_basis if z else {},
            sets=sets,
            data=self.data,
            complete=self.complete,
            positions=self.positions,
            event_survival=self.survival[sets.event_day],
        )


def _why_infinite(x: design.Block, sets: RiskSets, column: int) -> str:
    if column < len(x.columns) and not x.table[x.codes[sets.deaths], column].any():
        return "has no deaths, so its hazard ratio has no finite estimate"
    return "separates deaths from survivors (or its reference has no deaths): no finite estimate"
