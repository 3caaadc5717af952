"""Logistic regression with an intercept for each stratum, which never enters the design."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from helpers.errors import CannotSay
from helpers.models.fitting import design, newton
from helpers.models.fitting.cohort import Cohort, SingleUse
from helpers.models.fitting.separation import require_finite
from helpers.models.survival.sides import sides
from helpers.results.estimate import Counts, Estimate


class _Profile:
    """The likelihood of the covariates' coefficients, with each intercept at its best."""

    def __init__(
        self, x: design.Block, stratum: np.ndarray, outcome: np.ndarray, weight: np.ndarray
    ) -> None:
        cell = design.combine([stratum, x.codes], len(stratum))
        first = design.representatives(cell)
        self.people, self.events = np.bincount(cell, weight), np.bincount(cell, weight * outcome)
        self.stratum, self.pattern = stratum[first], x.codes[first]
        self.table = x.table - x.table.mean(axis=0)
        self.totals = np.bincount(self.stratum, self.events)
        self.intercepts = special.logit(self.totals / np.bincount(self.stratum, self.people))

    def _predictor(self, beta: np.ndarray) -> np.ndarray:
        offset = (self.table @ beta)[self.pattern]
        for _ in range(newton.MAX_STEPS):
            chance = special.expit(offset + self.intercepts[self.stratum])
            expected = self.people * chance
            slope = np.bincount(self.stratum, expected * (1 - chance)) + 1e-12
            step = np.clip((self.totals - np.bincount(self.stratum, expected)) / slope, -1, 1)
            self.intercepts += step
            if (step**2 * slope).max() < 1e-10:
                break
        return offset + self.intercepts[self.stratum]

    def derivatives(self, beta: np.ndarray) -> newton.Derivatives:
        predictor = self._predictor(beta)
        chance = special.expit(predictor)
        weight = self.people * chance * (1 - chance)
        value = self.events @ predictor - self.people @ np.logaddexp(0, predictor)
        score = self.table.T @ np.bincount(self.pattern, self.events - self.people * chance)
        self.squares = self.table.T @ (np.bincount(self.pattern, weight)[:, None] * self.table)
        sums = sparse.coo_array((weight, (self.stratum, self.pattern))) @ self.table
        between = sums.T @ (sums / (np.bincount(self.stratum, weight)[:, None] + 1e-300))
        return newton.Derivatives(float(value), score, self.squares - between)

    def stride(self, step: np.ndarray) -> float:
        return float(np.ptp(self.table @ step))


@dataclass(frozen=True, repr=False, eq=False)
class OddsFit:
    """Log odds ratios as `coefficients`, with their `covariance`, from so many `rows`.

    `problems` gives the cause for each column with no estimate; asking for its ratio is an error.
    The methods work from `data`, the mask of its `complete` rows and the `outcome` of each; and
    from the `positions` of those in a stratum with both outcomes, their `stratum` and `columns`.
    """

    coefficients: pd.Series
    covariance: pd.DataFrame
    rows: int
    problems: dict[str, str]
    data: pd.DataFrame
    complete: np.ndarray
    outcome: np.ndarray
    positions: np.ndarray
    stratum: np.ndarray
    columns: design.Block

    @property
    def strata(self) -> int:
        """The number of strata that hold both outcomes."""
        return int(self.stratum.max()) + 1

    def _values(self, column: str) -> np.ndarray:
        return self.columns.table[:, self.columns.columns.index(column)]

    def ratio(self, column: str) -> Estimate:
        """The odds ratio of a `column`."""
        if column in self.problems or column not in self.coefficients:
            raise CannotSay(f"`{column}` {self.problems.get(column, 'is not in the model')}")
        value, variance = self.coefficients[column], self.covariance.at[column, column]
        require_finite(column, value, variance, span=np.ptp(self._values(column)))
        found = []
        for side in sides(column, self.data, self.complete, self.positions, self.coefficients):
            found += [(side & self.outcome).sum(), (side & ~self.outcome).sum()]
        ratio = Estimate.from_log(value, np.sqrt(variance))
        is_bare = self.strata == len(set(self.columns.terms)) == 1 and found[:2] != found[2:]
        facts = {"counts": Counts(*map(float, found)), "label": "Odds ratio"}
        return ratio.described(**facts, workings={"unadjusted": "odds"} if is_bare else {})

    def compared(self, column: str) -> int:
        """The events in strata where a `column` varies; or the survivors there, if fewer."""
        values = pd.Series(self._values(column)[self.columns.codes]).groupby(self.stratum)
        varies = (values.max() > values.min()).to_numpy()[self.stratum]
        events = self.outcome[self.positions][varies]
        return int(min(events.sum(), (~events).sum()))


def logistic(
    formula: str,
    data: pd.DataFrame | Cohort,
    *,
    strata: Sequence[str] = (),
    event: str = "event",
    weights: str | None = None,
) -> OddsFit:
    """Fit a logistic model to the column `event` of `data`, with an intercept for each stratum.

    `formula` and `strata` are as in `cox`. The fit is the one that a term for each stratum gives,
    so it overstates ratios unless strata hold about ten people or more. The column `weights`
    says how many people each row counts as, so weights under 1 give errors that are a little wide.
    """
    cohort = data if isinstance(data, Cohort) else SingleUse(data)
    usable = cohort.usable([event, *design.variables(formula), *strata, *filter(None, [weights])])
    observed = cohort.rows[event].to_numpy(float, na_value=0)
    if ((observed != 0) & (observed != 1)).any():
        raise CannotSay(f"`{event}` must be true or false")
    stratum = cohort.patterns(strata, usable.positions)
    events = np.bincount(stratum, observed[usable.positions])
    mixed = ((events > 0) & (events < np.bincount(stratum)))[stratum]
    if not mixed.any():
        raise CannotSay("no stratum has people both with and without the event")
    positions, stratum = usable.positions[mixed], design.combine([stratum[mixed]], mixed.sum())
    x = cohort.block(formula, usable, positions)
    weight = cohort.rows[weights].to_numpy(float)[positions] if weights else np.ones(len(positions))
    if not ((weight > 0) & np.isfinite(weight)).all():
        raise CannotSay(f"`{weights}` must be positive and finite")
    profile, names = _Profile(x, stratum, observed[positions], weight), x.columns

    at_start = profile.derivatives(beta := np.zeros(len(names)))
    problems = design.aliased_columns(at_start.information, np.diag(profile.squares))
    free = np.array([j not in problems for j in range(len(names))], bool)
    beta, best, step = newton.maximise(
        profile.derivatives, beta, at_start, free, names, profile.stride
    )
    for j in np.flatnonzero(free & (np.abs(step) * np.ptp(x.table, axis=0) > 0.01)):
        problems[int(j)] = "separates those with the event from the rest: no finite estimate"
    kept = pd.Index(names)[free]
    return OddsFit(
        coefficients=pd.Series(beta[free], kept),
        covariance=pd.DataFrame(newton.invert(best.information[np.ix_(free, free)]), kept, kept),
        rows=len(usable.positions),
        problems={names[j]: cause for j, cause in problems.items()},
        data=cohort.rows,
        complete=usable.complete,
        outcome=observed == 1,
        positions=positions,
        stratum=stratum,
        columns=x,
    )
