"""Stratified Cox and Fine-Gray regression, from a formula and a frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.models.fitting import design, newton
from helpers.models.fitting.cohort import Cohort, SingleUse
from helpers.models.survival.hazard_fit import HazardFit, TimeBasis, product_limit
from helpers.models.survival.risk_sets import CENSORED, COMPETING, DIED, RiskSets, Rows
from helpers.results.estimate import event_column

LINEAR: TimeBasis = {"t": lambda t: t}


def cox(
    formula: str,
    data: pd.DataFrame | Cohort,
    *,
    strata: Sequence[str] = (),
    weights: str | None = None,
    cluster: str | Sequence[str] | None = None,
    varying: str | None = None,
    time_basis: TimeBasis = LINEAR,
    event: str = "died",
) -> HazardFit:
    """Fit a Cox model with Efron ties to the columns `time` and `event` of `data`.

    Parameters
    ----------
    formula
        The right-hand side, in formulaic's grammar. A study file's `spline(x, knots)` and
        `spline(x, centiles=[...])` serve too.
    strata
        Columns whose every combination has its own baseline hazard.
    event
        By default `died`; or `event`, in rows that were followed to another outcome.
    weights, cluster
        A column of sampling weights, and the columns that identify a cluster. Either gives
        sandwich errors.
    varying, time_basis
        A formula whose columns are multiplied by each named function of the event time. The
        products are named like `variant:t`.
    """
    clusters = _names(cluster)
    event = event_column(data.rows if isinstance(data, Cohort) else data, event)
    read = design.variables(f"{formula} + {varying or 1}")
    problem = _Problem(data, [event, *read, *strata, *_names(weights), *clusters])
    happened = problem.cohort.rows[event]
    if happened.dtype != bool and not happened.dropna().isin([0, 1]).all():
        raise CannotSay(f"`{event}` must be true or false")
    status = happened.to_numpy(np.int8, na_value=0)
    problem.keep_informative(status, strata, weights, (), "deaths" if event == "died" else "events")
    robust = weights is not None or cluster is not None
    return problem.fit(formula, robust, clusters, varying, time_basis)


def fine_gray(
    formula: str,
    data: pd.DataFrame | Cohort,
    *,
    strata: Sequence[str] = (),
    cluster: str | Sequence[str] | None = None,
    censoring_groups: Sequence[str] = (),
    event: str = "death",
) -> HazardFit:
    """Fit Fine and Gray's (1999) model to the columns `time` and `outcome` of `data`.

    `formula`, `strata`, `cluster` and ties are as in `cox`, but errors are always the sandwich's.
    An outcome other than the `event` or "censored" competes with it. One censoring curve serves all
    rows, as in R's survival, unless `censoring_groups` names columns: then each combination has its
    own, from all of its rows.
    """
    clusters, groups = _names(cluster), _names(censoring_groups)
    problem = _Problem(data, ["outcome", *design.variables(formula), *strata, *clusters, *groups])
    outcome = problem.cohort.rows["outcome"]
    status = np.select([outcome == "censored", outcome == event], [CENSORED, DIED], COMPETING)
    problem.keep_informative(
        status.astype(np.int8), strata, None, groups, "deaths" if event == "death" else "events"
    )
    return replace(problem.fit(formula, True, clusters), label="Sub-distribution hazard ratio")


def _names(columns: str | Sequence[str] | None) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns or ())


class _Problem:
    """The rows that have a `time` and all of `columns`, on their way to a fit."""

    def __init__(self, data: pd.DataFrame | Cohort, columns: list[str]) -> None:
        self.cohort = data if isinstance(data, Cohort) else SingleUse(data)
        self.usable = self.cohort.usable(["time", *columns])

    def keep_informative(
        self,
        status: np.ndarray,
        strata: Sequence[str],
        weights: str | None,
        groups: Sequence[str],
        noun: str,
    ) -> None:
        """Cut the rows down to the strata that hold a death: no other has information."""
        cohort, positions, self.noun = self.cohort, self.usable.positions, noun
        deaths = np.flatnonzero(design.at(status, positions) == DIED)
        if not len(deaths):
            raise CannotSay(f"there are no {noun} among the rows in the model")
        stratum = cohort.patterns(strata, positions)
        informative = np.zeros(stratum.max() + 1, bool)
        informative[stratum[deaths]] = True
        keep = np.flatnonzero(informative.take(stratum))
        self.positions, stratum = design.at(positions, keep), design.at(stratum, keep)
        if groups:
            positions = cohort.usable(["time", "outcome", *groups]).positions
            keep = np.searchsorted(positions, self.positions)
        day, curve = self._curves(status, positions, groups)
        day, curve = design.at(day, keep), None if curve is None else design.at(curve, keep)
        weight = np.broadcast_to(1.0, len(stratum))
        if weights:
            weight = design.at(cohort.rows[weights].to_numpy(float), self.positions)
            if not ((weight > 0) & np.isfinite(weight)).all():
                raise CannotSay(f"`{weights}` must be positive and finite")
        self.rows = Rows(stratum, day, design.at(status, self.positions), weight, curve)

    def _curves(
        self, status: np.ndarray, positions: np.ndarray, groups: Sequence[str]
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Set the curves of death and of censoring. Return each row's day, and its curve."""
        day = self.cohort.patterns(["time"], positions)
        time = self.cohort.rows["time"].to_numpy()
        self.times = time[positions[design.representatives(day)]].astype(float)
        if self.times[0] < 0 or np.isinf(self.times[-1]):
            raise CannotSay("`time` must be finite and not negative")
        curve = self.cohort.patterns(groups, positions) if groups else None
        cell = day if curve is None else curve.astype(np.int64) * len(self.times) + day
        size = 3 * len(self.times) * (1 if curve is None else curve.max() + 1)
        counts = np.bincount(cell * 3 + design.at(status, positions), minlength=size)
        counts = counts.reshape(-1, len(self.times), 3)
        at_risk = counts.sum(axis=2)[:, ::-1].cumsum(axis=1)[:, ::-1]
        self.survival = product_limit(counts[..., DIED].sum(axis=0), at_risk.sum(axis=0))
        # On a shared day, outcomes come before censoring.
        followed = at_risk - counts[..., DIED] - counts[..., COMPETING]
        self.uncensored = product_limit(counts[..., CENSORED], followed)
        return day, curve

    def fit(
        self,
        formula: str,
        robust: bool,
        clusters: list[str],
        varying: str | None = None,
        time_basis: TimeBasis = LINEAR,
    ) -> HazardFit:
        cohort, positions = self.cohort, self.positions
        x = cohort.block(formula, self.usable, positions)
        z = cohort.block(varying, self.usable, positions) if varying else None
        suffixes = [f":{shape}" for shape in time_basis]
        products = [name + suffix for name in (z.columns if z else []) for suffix in suffixes]
        names = x.columns + products

        shapes = list(time_basis.values())
        sets = RiskSets(self.rows, self.times, self.uncensored, x, z, shapes)
        beta = np.array([cohort.starts.get(name, 0.0) for name in names])
        if sets.stride(beta) > 2 * newton.MAX_STRIDE:  # an earlier fit was near to separation
            beta = np.zeros(len(names))
        aliased, at_start = sets.aliased(beta)
        free = np.array([j not in aliased for j in range(len(names))], bool)
        if beta[~free].any():
            at_start = sets.derivatives(beta := beta * free)
        beta, at_best, step = newton.maximise(
            sets.derivatives, beta, at_start, free, names, sets.stride
        )

        covariance = np.zeros((len(names), len(names)))
        covariance[np.ix_(free, free)] = newton.invert(at_best.information[np.ix_(free, free)])
        spread = sets.spread
        variance = np.diag(covariance) * spread**2
        endless = free & ((np.abs(step) * spread > 0.01) | (variance <= 0) | (variance > 1e8))
        kept, square = pd.Index(names, dtype=object)[free], np.ix_(free, free)
        plain = pd.DataFrame(covariance[square], kept, kept)
        if robust:
            ids = cohort.patterns(clusters, positions) if clusters else None
            if ids is not None and ids.max() + 1 == len(ids):
                ids = None
            with np.errstate(over="ignore", invalid="ignore"):  # where a coefficient is infinite
                covariance = covariance @ sets.score_variance(sets.sums(beta), ids) @ covariance

        infinite = {int(j): self._why_infinite(x, sets, int(j)) for j in np.flatnonzero(endless)}
        cohort.starts |= {names[j]: beta[j] for j in np.flatnonzero(free & ~endless)}
        rows = len(self.usable.positions)
        return HazardFit(
            coefficients=pd.Series(beta[free], kept),
            covariance=pd.DataFrame(covariance[square], kept, kept),
            log_likelihood=at_best.log_likelihood,
            robust=robust,
            rows=rows,
            left_out=len(cohort.rows) - rows,
            deaths=len(sets.deaths),
            problems={names[j]: cause for j, cause in (aliased | infinite).items()},
            row_notes=self.usable.notes,
            terms=pd.Series(x.terms + products, names),
            time_basis=time_basis if z else {},
            sets=sets,
            data=cohort.rows,
            complete=self.usable.complete,
            positions=positions,
            plain_covariance=plain,
            event_survival=self.survival[sets.event_day],
        )

    def _why_infinite(self, x: design.Block, sets: RiskSets, column: int) -> str:
        if column < len(x.columns) and not x.table[x.codes[sets.deaths], column].any():
            return f"has no {self.noun}, so its hazard ratio has no finite estimate"
        reference = f"its reference has no {self.noun}"
        return f"separates {self.noun} from survivors (or {reference}): no finite estimate"
