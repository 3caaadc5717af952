"""The negative-binomial likelihood of counts by area, with the areas' effects integrated out.

Given the shared parameters the areas are independent, so each one's effects (an intercept, the
two parameters of its delay, or all three) are integrated by a Laplace approximation. That leaves
about ten dimensions to sample. Arrays are shaped (points, areas, days).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

DELAY_DAYS = 30
EFFECTS = ["area_sd", "meanlog_sd", "sdlog_sd"]
NEAR = 15  # how far below the best log likelihood a point still shows where the effects lie
FLOOR = 1e-9  # keeps an expected count above zero


def delay_distribution(
    meanlog: np.ndarray, sdlog: np.ndarray, slopes: bool = False, days: int = DELAY_DAYS
) -> np.ndarray:
    """A log-normal on that many `days` from day 0, renormalised: (..., 1, days).

    With `slopes`, its derivatives by meanlog and by sdlog follow it: (..., 3, days).
    """
    sd = sdlog[..., None]
    z = (np.log(np.arange(1, days + 1)) - meanlog[..., None]) / sd
    below = special.ndtr(z)
    curves = [below / below[..., -1:]]
    if slopes:
        density = np.exp(-0.5 * z * z) / (-np.sqrt(2 * np.pi) * sd * below[..., -1:])
        curves += [d - curves[0] * d[..., -1:] for d in (density, density * z)]
    stacked = np.stack(curves, axis=-2)
    stacked[..., 1:] -= stacked[..., :-1].copy()
    return stacked


class Terms(NamedTuple):
    """The three parts of: mean = exposure x expit(predictor + the area's intercept) + addition.

    Each part is a weighted sum of rows. These are the rows (areas, rows, days), or else their
    weights (points, rows).
    """

    predictor: np.ndarray
    addition: np.ndarray
    exposure: np.ndarray


class Shared(NamedTuple):
    weights: Terms
    values: dict[str, np.ndarray]
    points: np.ndarray


class AreaLikelihood:
    """Counts `observed` (areas, days), which are 0 with no exposure wherever they are not fitted.

    `effects` names the standard deviation of each kind of area effect that the model has.
    """

    def __init__(self, observed: np.ndarray, rows: Terms, effects: list[str]) -> None:
        self.observed, self.effects = observed, effects
        self.distinct, self.repeats = np.unique(self.observed, return_counts=True)
        self.used = [EFFECTS.index(name) for name in self.effects]
        self.start, self.best = np.zeros((len(self.observed), len(EFFECTS))), -np.inf
        self.slopes: np.ndarray | None = None
        self.explain_by(rows)

    def explain_by(self, rows: Terms) -> None:
        """Take these rows. The loops get them with empty days added, to fill whole vectors."""
        extra = [(0, 0), (0, 0), (0, -self.observed.shape[1] % 8)]
        self.rows, padded = rows, Terms(*(_packed(np.pad(each, extra)) for each in rows))
        padded.addition[:, 0] = 1  # the floor
        self._padded = _packed(np.pad(self.observed, extra[1:])), tuple(padded)

    def mean(self, shared: Shared, effects: np.ndarray) -> np.ndarray:
        """The expected counts, given the areas' `effects`."""
        predictor, addition, exposure = (
            np.tensordot(weights, rows, (1, 1))
            for weights, rows in zip(shared.weights, self.rows, strict=True)
        )
        if "meanlog_sd" in self.effects:
            meanlog, sdlog = (shared.values[name][:, None] for name in ("meanlog", "sdlog"))
            own = meanlog + effects[..., -2], sdlog * np.exp(effects[..., -1] / sdlog)
            exposure = (delay_distribution(*own) @ self.rows.exposure)[:, :, 0]
        if "area_sd" in self.effects:
            predictor += effects[..., :1]
        return exposure * special.expit(predictor) + addition

    def _first_guess(self, points: np.ndarray) -> np.ndarray:
        guess = np.repeat(self.start[None], len(points), axis=0)
        if self.slopes is not None:
            guess += np.tensordot(points - self.centre, self.slopes, 1).clip(-0.5, 0.5)
        return guess

    def _learn(self, shared: Shared, value: np.ndarray, effects: np.ndarray) -> None:
        """Later searches set out from the best point's effects, or from a plane through many."""
        points, highest = shared.points, np.nanmax(value, initial=-np.inf)
        if highest > self.best + (0 if self.slopes is None else NEAR):
            best = int(np.nanargmax(value))
            self.best, self.start, self.slopes = highest, effects[best], None
            if "sdlog_sd" in self.effects:
                self.start = self._highest_modes(shared, best)
        near = value > self.best - NEAR
        if self.effects and near.sum() > 8 * points.shape[1]:
            self.centre, self.start = points[near].mean(axis=0), effects[near].mean(axis=0)
            self.slopes = np.tensordot(np.linalg.pinv(points[near] - self.centre), effects[near], 1)

    def _highest_modes(self, shared: Shared, point: int) -> np.ndarray:
        """A narrow and a wide delay can each be a mode of one area, so search from both sides."""
        same = [point] * 4
        values = {name: each[same] for name, each in shared.values.items()}
        weights = Terms(*(each[same] for each in shared.weights))
        effects = np.repeat(self.start[None], len(same), axis=0)
        effects[1:, :, 1] = 0
        effects[1:, :, 2] = values["sdlog_sd"][0] * np.array([[-3], [0], [3]])
        logs = self._climb(Shared(weights, values, shared.points[same]), effects)[0]
        return effects[np.nan_to_num(logs, nan=-np.inf).argmax(axis=0), np.arange(len(self.start))]

    def _climb(self, shared: Shared, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move `effects` to their modes. Return each area's log integral, and its information."""
        from helpers.models.areas import laplace  # only these models need numba

        none = np.zeros(len(effects))
        values = np.column_stack([shared.values.get(k, none) for k in ("phi", "meanlog", "sdlog")])
        precision = np.zeros((len(effects), len(EFFECTS)))
        for place, name in zip(self.used, self.effects, strict=True):
            precision[:, place] = shared.values[name] ** -2.0
        logs, state = np.empty(effects.shape[:2]), np.zeros((*effects.shape[:2], 4, 3))
        given = *self._padded, tuple(map(_packed, shared.weights)), _packed(values), precision
        # Until sampling begins the points are for differences, which magnify the search's error.
        laplace.integrate(*given, effects, state, logs, 1e-7 if self.slopes is None else 1e-4)
        logs += 0.5 * np.log(precision[:, self.used]).sum(axis=1, keepdims=True)
        return logs, state[:, :, self.used][..., self.used]

    def integrate(self, shared: Shared) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The marginal log likelihood, with the area effects' mode and Fisher information."""
        size = shared.values["phi"][:, None]
        value = (special.gammaln(self.distinct + size) - special.gammaln(size)) @ self.repeats
        effects = self._first_guess(shared.points)
        logs, information = self._climb(shared, effects)
        value += logs.sum(axis=1)
        self._learn(shared, value, effects)
        return value, effects[..., self.used], information


def _packed(array: np.ndarray) -> np.ndarray:
    """Arrays of one layout, so that the loops are compiled only once."""
    return np.require(array, float, ["C", "W"])
