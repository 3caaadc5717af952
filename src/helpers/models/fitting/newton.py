"""Newton's method with step halving, for the Cox and binary likelihoods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from helpers.errors import CannotSay

MAX_STEPS = 100
MAX_STRIDE = 10


class Derivatives(NamedTuple):
    log_likelihood: float
    score: np.ndarray
    information: np.ndarray


def invert(information: np.ndarray) -> np.ndarray:
    """The inverse, scaled first so that the columns' units do not matter."""
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-150
    outer = np.outer(scale, scale)
    return np.linalg.pinv(information / outer, rcond=1e-15, hermitian=True) / outer


def _solve(information: np.ndarray, score: np.ndarray) -> np.ndarray:
    """`invert(information) @ score`, by Cholesky's quicker way if it is far from singular."""
    factor, failed = lapack.dpotrf(information) if len(score) else (information, True)
    if failed or not (np.diag(factor) ** 2 > 1e-8 * np.diag(information)).all():
        return invert(information) @ score
    return lapack.dpotrs(factor, score)[0]


def maximise(
    evaluate: Callable[[np.ndarray], Derivatives],
    start: np.ndarray,
    at_start: Derivatives,
    free: np.ndarray,
    names: list[str],
    stride: Callable[[np.ndarray], float] | None = None,
    scoring: bool = False,
) -> tuple[np.ndarray, Derivatives, np.ndarray]:
    """The maximum over the `free` coefficients, its derivatives, and the last step.

    A last step that is still large marks a coefficient on its way to infinity. `stride` is
    how far a step moves the linear predictor. Capping it keeps a sparse term from leaping to where
    the likelihood is flat and its curvature is only rounding error.

    With `scoring` the information is the expected one. Its steps can swing from side to side when
    the model fits badly, so each must deliver a part of the gain that it promised.
    """
    beta, current, step = start, at_start, np.zeros(len(start))
    for _ in range(MAX_STEPS):
        step[free] = _solve(current.information[np.ix_(free, free)], current.score[free])
        promised = abs(step @ current.score)
        if promised < 1e-12:  # so short a step changes no derivative
            return beta + step, current, step
        settled = promised < (1e-6 if scoring else 1e-8)
        floor = current.log_likelihood - 1e-12 * (1 + abs(current.log_likelihood))
        most = MAX_STRIDE / max(stride(step), MAX_STRIDE) if stride else 1
        for shrink in most * 0.5 ** np.arange(30):
            with np.errstate(all="ignore"):
                trial = evaluate(beta + shrink * step)
            enough = floor + (shrink * promised / 4 if scoring else 0)
            if trial.log_likelihood >= enough and np.isfinite(trial.information).all():
                beta, current = beta + shrink * step, trial
                break
        else:
            if not settled:
                break
        if settled:
            return beta, current, step
    moving = names[int(np.argmax(np.abs(beta) * np.sqrt(np.abs(np.diag(at_start.information)))))]
    raise CannotSay(
        f"the fit did not converge: `{moving}` keeps growing, which suggests that it separates "
        "the outcomes. Drop the term or merge its levels"
    )
