"""The mode and curvature of a log density that takes many points at once and has no gradient."""

from collections.abc import Callable

import numpy as np

from helpers.errors import CannotSay

LogDensity = Callable[[np.ndarray], np.ndarray]  # (points, dimensions) to (points,)
STEP = 0.3  # of a standard deviation: wide enough to step over an inner solver's rounding


def evaluate(log_density: LogDensity, points: np.ndarray) -> np.ndarray:
    """The log density, with every point where it is undefined given zero probability."""
    with np.errstate(all="ignore"):
        values = log_density(points)
    return np.where(np.isfinite(values), values, -np.inf)


def gradient(log_density: LogDensity, centre: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The slope along each column of `axes`."""
    up, down = np.split(evaluate(log_density, centre + STEP * np.vstack([axes.T, -axes.T])), 2)
    return (up - down) / (2 * STEP)


def find_mode(log_density: LogDensity, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and axes A such that A A' is the covariance of the normal approximation.

    Newton's method, with finite differences along axes that follow the curvature found so far.
    """
    size = len(start)
    unit, (i, j) = np.eye(size), np.triu_indices(size, 1)
    stencil = STEP * np.vstack([np.zeros(size), unit, -unit, unit[i] + unit[j]])
    lengths = np.array([2, 1, 0.5, 0.2, 0.05, 0.01])
    centre, axes, measured = start, 0.02 * unit, False
    for _ in range(60):
        values = evaluate(log_density, centre + stencil @ axes.T)
        if not np.isfinite(values).all():
            axes = axes / 4
            continue
        here, up, down, corners = np.split(values, [1, 1 + size, 1 + 2 * size])
        curvature = np.diag(2 * here - up - down)
        curvature[i, j] = curvature[j, i] = up[i] + up[j] - corners - here
        strengths, rotation = np.linalg.eigh(curvature / STEP**2)
        turn = rotation / np.sqrt(np.maximum(np.abs(strengths), 1e-4))
        turn /= np.maximum(np.abs(axes @ turn).max(axis=0) / 2, 1)  # no axis longer than 2
        # Rounding decides the eigenvectors' signs, and their directions where strengths are equal.
        # Turning back undoes both, so that every machine finds the same axes.
        turn = turn @ rotation.T
        axes = axes @ turn
        step = axes @ (turn.T @ (up - down) / (2 * STEP))
        trials = centre + np.outer(lengths, step / max(np.abs(step).max() / 1.5, 1))
        gains = evaluate(log_density, trials) - here
        if gains.max() > 0:
            centre = trials[gains.argmax()]
        if measured and gains.max() < 0.05:
            return centre, axes
        measured = True
    raise CannotSay("the search for the posterior mode did not converge")
