"""The negative-binomial likelihood of counts by area, with the areas' effects integrated out.

Given the shared parameters the areas are independent, so each one's effects (an intercept, the
two parameters of its delay, or all three) are integrated by a Laplace approximation. That leaves
about ten dimensions to sample. A narrow and a wide delay can each be a mode of one area, and then
both are summed. Arrays are shaped (points, areas, days).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

DELAY_DAYS = 30
EFFECTS = ["area_sd", "meanlog_sd", "sdlog_sd"]
NEAR = 15  # how far below the best log likelihood a point still shows where the effects lie
LEAST_APART = 0.1  # two searches that end nearer than this have found the same mode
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
        self.two_modes = np.zeros(0, int)  # those areas; and where to seek each of their modes
        self.mode_starts = np.zeros((2, 0, len(EFFECTS)))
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
        guess[:, self.two_modes] = self.mode_starts[0]
        return guess

    def _learn(self, shared: Shared, value: np.ndarray, effects: np.ndarray) -> None:
        """Later searches set out from the best point's effects, or from a plane through many."""
        points, highest = shared.points, np.nanmax(value, initial=-np.inf)
        if highest > self.best + (0 if self.slopes is None else NEAR):
            best = int(np.nanargmax(value))
            self.best, self.start, self.slopes = highest, effects[best], None
            if "sdlog_sd" in self.effects:
                self._seek_modes(shared, best)
        near = value > self.best - NEAR
        if self.effects and near.sum() > 8 * points.shape[1]:
            self.centre, self.start = points[near].mean(axis=0), effects[near].mean(axis=0)
            self.slopes = np.tensordot(np.linalg.pinv(points[near] - self.centre), effects[near], 1)

    def _seek_modes(self, shared: Shared, point: int) -> None:
        """Search from narrow and from wide delays, for each area's highest mode and any second."""
        same = [point] * 4
        values = {name: each[same] for name, each in shared.values.items()}
        weights = Terms(*(each[same] for each in shared.weights))
        effects = np.repeat(self.start[None], len(same), axis=0)
        effects[1:, :, 1] = 0
        effects[1:, :, 2] = values["sdlog_sd"][0] * np.array([[-3], [0], [3]])
        logs, information = self._climb(Shared(weights, values, shared.points[same]), effects)
        logs, areas = np.nan_to_num(logs, nan=-np.inf), np.arange(len(self.start))
        highest = logs.argmax(axis=0), areas
        apart = self._apart(effects - effects[highest], information[highest])
        logs[(apart < LEAST_APART) | (logs < logs[highest] - NEAR)] = -np.inf
        self.start, self.two_modes = effects[highest], np.flatnonzero(logs.max(axis=0) > -np.inf)
        self.mode_starts = np.stack([self.start, effects[logs.argmax(axis=0), areas]])[
            :, self.two_modes
        ]

    def _apart(self, gap: np.ndarray, information: np.ndarray) -> np.ndarray:
        """One less the overlap of two normal bells that are this `gap` apart: from 0 to 1."""
        gap = gap[..., self.used, None]
        return -np.expm1(-(gap.mT @ information @ gap)[..., 0, 0] / 8)

    def _add_second_modes(
        self, shared: Shared, effects: np.ndarray, logs: np.ndarray, information: np.ndarray
    ) -> None:
        """Add them to `logs`, and leave the higher in `effects` and `information`.

        Where two modes have run together, their common part is counted once.
        """
        areas = self.two_modes
        second = np.repeat(self.mode_starts[1][None], len(effects), axis=0)
        more, its_information = self._climb(shared, second, areas)
        first, gap = logs[:, areas], second - effects[:, areas]
        more = np.nan_to_num(more, nan=-np.inf)
        point, place = np.nonzero(more > first)
        effects[point, areas[place]] = second[point, place]
        information[point, areas[place]] = its_information[point, place]
        apart = np.nan_to_num(self._apart(gap, information[:, areas]))
        logs[:, areas] = np.maximum(first, more) + np.log1p(apart * np.exp(-np.abs(first - more)))

    def _climb(
        self, shared: Shared, effects: np.ndarray, areas: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move the `areas`' `effects` to a mode. Return the log integrals, and the information."""
        from helpers.models.areas import laplace  # only these models need numba

        none = np.zeros(len(effects))
        values = np.column_stack([shared.values.get(k, none) for k in ("phi", "meanlog", "sdlog")])
        precision = np.zeros((len(effects), len(EFFECTS)))
        for place, name in zip(self.used, self.effects, strict=True):
            precision[:, place] = shared.values[name] ** -2.0
        logs, state = np.empty(effects.shape[:2]), np.zeros((*effects.shape[:2], 4, 3))
        counts, rows = self._padded[0][areas], tuple(each[areas] for each in self._padded[1])
        given = counts, rows, tuple(map(_packed, shared.weights)), _packed(values), precision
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
        if len(self.two_modes):
            self._add_second_modes(shared, effects, logs, information)
        value += logs.sum(axis=1)
        self._learn(shared, value, effects)
        return value, effects[..., self.used], information


def _packed(array: np.ndarray) -> np.ndarray:
    """Arrays of one layout, so that the loops are compiled only once."""
    return np.require(array, float, ["C", "W"])
