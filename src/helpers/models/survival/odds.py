"""Ratios of odds, means and rates, with an intercept for each stratum that is never a column."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse, special

from helpers.errors import CannotSay
from helpers.models.fitting import design, newton
from helpers.models.fitting.cohort import Cohort, SingleUse
from helpers.models.fitting.separation import require_finite
from helpers.models.fitting.summaries import Shown, ratio_summary
from helpers.models.survival.sides import sides
from helpers.results.estimate import INTERVAL, Counts, Estimate

Errors = Literal["plain", "person", "stratum"]
FROM_COUNTS = {"Odds ratio": "odds", "Rate ratio": "hazard"}  # when nothing is adjusted for


class _Profile:
    """The likelihood of the covariates' coefficients, with each intercept at its best."""

    label = "Odds ratio"

    def __init__(
        self, x: design.Block, stratum: np.ndarray, outcome: np.ndarray, weight: np.ndarray
    ) -> None:
        cell = self.cell = design.combine([stratum, x.codes], len(stratum))
        self.outcome, self.weight = outcome, weight
        first = design.representatives(cell)
        self.people, self.events = np.bincount(cell, weight), np.bincount(cell, weight * outcome)
        self.stratum, self.pattern = stratum[first], x.codes[first]
        self.table = x.table - x.table.mean(axis=0)
        self.totals = np.bincount(self.stratum, self.events)
        self.intercepts = np.log(self.totals / np.bincount(self.stratum, self.people))

    def moments(self, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log likelihood, and each cell's mean and variance."""
        offset = (self.table @ beta)[self.pattern]
        for _ in range(newton.MAX_STEPS):
            chance = special.expit(offset + self.intercepts[self.stratum])
            expected = self.people * chance
            slope = np.bincount(self.stratum, expected * (1 - chance)) + 1e-12
            step = np.clip((self.totals - np.bincount(self.stratum, expected)) / slope, -1, 1)
            self.intercepts += step
            if (step**2 * slope).max() < 1e-10:
                break
        predictor = offset + self.intercepts[self.stratum]
        chance = special.expit(predictor)
        value = self.events @ predictor - self.people @ np.logaddexp(0, predictor)
        return float(value), chance, chance * (1 - chance)

    def _sums(self, by_cell: np.ndarray) -> np.ndarray:
        """Each stratum's weighted sum of the covariates."""
        return sparse.coo_array((by_cell, (self.stratum, self.pattern))) @ self.table

    def _squares(self, by_cell: np.ndarray) -> np.ndarray:
        return self.table.T @ (np.bincount(self.pattern, by_cell)[:, None] * self.table)

    def derivatives(self, beta: np.ndarray) -> newton.Derivatives:
        value, self.mean, variance = self.moments(beta)
        weight = self.people * variance
        score = self.table.T @ np.bincount(self.pattern, self.events - self.people * self.mean)
        self.squares, sums = self._squares(weight), self._sums(weight)
        self.centres = sums / (np.bincount(self.stratum, weight)[:, None] + 1e-300)
        return newton.Derivatives(value, score, self.squares - sums.T @ self.centres)

    def filling(self, errors: Errors) -> np.ndarray:
        """That of the sandwich, at the last coefficients that were tried."""
        if errors == "stratum":
            scores = self._sums(self.events - self.people * self.mean)
            return scores.T @ scores
        squares = np.bincount(self.cell, (self.weight * (self.outcome - self.mean[self.cell])) ** 2)
        cross = self._sums(squares).T @ self.centres
        centred = self.centres.T @ (np.bincount(self.stratum, squares)[:, None] * self.centres)
        return self._squares(squares) - cross - cross.T + centred

    def stride(self, step: np.ndarray) -> float:
        return float(np.ptp(self.table @ step))


class _MeanProfile(_Profile):
    """Poisson's likelihood, which estimates a ratio of means whatever their distribution."""

    label = "Ratio of means"

    def moments(self, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        risk = np.exp(self.table @ beta)[self.pattern]
        mean = risk * (self.totals / np.bincount(self.stratum, self.people * risk))[self.stratum]
        return float(self.events @ np.log(mean) - self.people @ mean), mean, mean


class _RateProfile(_MeanProfile):
    """A rate is the mean of events per day, when each row's weight is its days."""

    label = "Rate ratio"

    def __init__(
        self, x: design.Block, stratum: np.ndarray, outcome: np.ndarray, weight: np.ndarray
    ) -> None:
        super().__init__(x, stratum, outcome / weight, weight)


@dataclass(frozen=True, repr=False, eq=False)
class OddsFit(Shown):
    """Log ratios as `coefficients`, with their `covariance` and `label`, from so many `rows`.

    `plain_covariance` is never by stratum.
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
    label: str
    plain_covariance: pd.DataFrame

    @property
    def strata(self) -> int:
        """The number of strata that hold both outcomes."""
        return int(self.stratum.max()) + 1

    @property
    def summary(self) -> pd.DataFrame:
        """Each column's ratio, with its 95% limits, its P value and its counts."""
        return ratio_summary(self.columns.columns, self.ratio)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        title = f"{self.label}, from {self.rows:,} rows in {self.strata:,} strata"
        return title, self.summary[[*INTERVAL, "p"]]

    def _values(self, column: str) -> np.ndarray:
        return self.columns.table[:, self.columns.columns.index(column)]

    def ratio(self, column: str) -> Estimate:
        """The ratio of a `column`."""
        if column in self.problems or column not in self.coefficients:
            raise CannotSay(f"`{column}` {self.problems.get(column, 'is not in the model')}")
        value, variance = self.coefficients[column], self.covariance.at[column, column]
        plain = self.plain_covariance.at[column, column]
        require_finite(column, value, variance, plain, span=np.ptp(self._values(column)))
        found = []
        for side in sides(column, self.data, self.complete, self.positions, self.coefficients):
            found += [(side & self.outcome).sum(), (side & ~self.outcome).sum()]
        ratio = Estimate.from_log(value, np.sqrt(max(variance, 0)))
        is_bare = self.strata == len(set(self.columns.terms)) == 1 and found[:2] != found[2:]
        is_bare &= self.label in FROM_COUNTS
        facts = {"counts": Counts(*map(float, found)), "label": self.label}
        workings = {"unadjusted": FROM_COUNTS[self.label]} if is_bare else {}
        return ratio.described(**facts, workings=workings)


def logistic(
    formula: str,
    data: pd.DataFrame | Cohort,
    *,
    strata: Sequence[str] = (),
    event: str = "event",
    weights: str | None = None,
    errors: Errors = "plain",
) -> OddsFit:
    """Fit a logistic model to the column `event` of `data`, with an intercept for each stratum.

    `formula` and `strata` are as in `cox`. The fit is the one that a term for each stratum gives,
    so it overstates ratios unless strata hold about ten people or more. The column `weights`
    says how many people each row counts as. `errors` are plain, or by "person" or "stratum".
    """
    return _fit(_Profile, formula, data, strata, event, weights, errors)


def mean_ratio(
    formula: str,
    data: pd.DataFrame | Cohort,
    response: str,
    *,
    strata: Sequence[str] = (),
    errors: Errors = "person",
) -> OddsFit:
    """Fit the log of the mean of the column `response` of `data`, as a Poisson regression does.

    `formula` and `strata` are as in `logistic`. `errors` are a sandwich, by "person" or "stratum".
    """
    return _fit(_MeanProfile, formula, data, strata, response, None, errors)


def rate_ratio(
    formula: str,
    data: pd.DataFrame | Cohort,
    *,
    strata: Sequence[str] = (),
    errors: Errors = "plain",
) -> OddsFit:
    """Fit a Poisson regression to the columns `event` and `time` of `data`.

    `formula`, `strata` and `errors` are as in `logistic`.
    """
    return _fit(_RateProfile, formula, data, strata, "event", "time", errors)


def _fit(
    kind: type[_Profile],
    formula: str,
    data: pd.DataFrame | Cohort,
    strata: Sequence[str],
    event: str,
    weights: str | None,
    errors: Errors,
) -> OddsFit:
    cohort = data if isinstance(data, Cohort) else SingleUse(data)
    is_mean = issubclass(kind, _MeanProfile)
    is_likelihood = kind is _RateProfile or not (is_mean or weights)
    usable = cohort.usable([event, *design.variables(formula), *strata, *filter(None, [weights])])
    observed = cohort.rows[event].to_numpy(float, na_value=0)
    if not is_mean and ((observed != 0) & (observed != 1)).any():
        raise CannotSay(f"`{event}` must be true or false")
    stratum = cohort.patterns(strata, usable.positions)
    events = np.bincount(stratum, observed[usable.positions])
    mixed = ((events > 0) & (is_mean | (events < np.bincount(stratum))))[stratum]
    if not mixed.any():
        raise CannotSay("no stratum has people both with and without the event")
    positions, stratum = usable.positions[mixed], design.combine([stratum[mixed]], mixed.sum())
    x = cohort.block(formula, usable, positions)
    weight = cohort.rows[weights].to_numpy(float)[positions] if weights else np.ones(len(positions))
    if not ((weight > 0) & np.isfinite(weight)).all():
        raise CannotSay(f"`{weights}` must be positive and finite")
    profile, names = kind(x, stratum, observed[positions], weight), x.columns

    at_start = profile.derivatives(beta := np.zeros(len(names)))
    problems = design.aliased_columns(at_start.information, np.diag(profile.squares))
    free = np.array([j not in problems for j in range(len(names))], bool)
    beta, best, step = newton.maximise(
        profile.derivatives, beta, at_start, free, names, profile.stride
    )
    for j in np.flatnonzero(free & (np.abs(step) * np.ptp(x.table, axis=0) > 0.01)):
        problems[int(j)] = "separates those with the event from the rest: no finite estimate"
    kept, square = pd.Index(names)[free], np.ix_(free, free)
    inverse = newton.invert(best.information[square])

    def covariance(errors: Errors) -> pd.DataFrame:
        found = (
            inverse if errors == "plain" else inverse @ profile.filling(errors)[square] @ inverse
        )
        return pd.DataFrame(found, kept, kept)

    return OddsFit(
        coefficients=pd.Series(beta[free], kept),
        covariance=covariance(errors),
        rows=len(usable.positions),
        problems={names[j]: cause for j, cause in problems.items()},
        data=cohort.rows,
        complete=usable.complete,
        outcome=observed > 0,
        positions=positions,
        stratum=stratum,
        columns=x,
        label=kind.label,
        plain_covariance=covariance("plain" if is_likelihood else "person"),
    )
