"""Prior log densities, up to a constant. Each model truncates them to a parameter's range.

SciPy's distributions spend longer checking arguments than a small model spends on its likelihood.
"""

from collections.abc import Callable

import numpy as np

Prior = Callable[[np.ndarray], np.ndarray]


def flat() -> Prior:
    return np.zeros_like


def normal(mean: float, sd: float) -> Prior:
    return lambda x: -0.5 * ((x - mean) / sd) ** 2


def log_normal(meanlog: float, sdlog: float) -> Prior:
    return lambda x: -0.5 * ((np.log(x) - meanlog) / sdlog) ** 2 - np.log(x)


def student_t(df: float, centre: float, scale: float) -> Prior:
    return lambda x: -(df + 1) / 2 * np.log1p(((x - centre) / scale) ** 2 / df)


def gamma(shape: float, rate: float) -> Prior:
    return lambda x: (shape - 1) * np.log(x) - rate * x


def beta(a: float, b: float) -> Prior:
    return lambda x: (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)
