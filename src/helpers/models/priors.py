"""Prior log densities, up to a constant, and the papers' sets of them.

Each model truncates a prior to its parameter's range. SciPy's distributions spend longer checking
arguments than a small model spends on its likelihood.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

Prior = Callable[[np.ndarray], np.ndarray]

_MEANINGS = {
    "slope": "The variant's growth a day, r",
    "midpoint": "The day on which it reaches a half, t₀, from the first count",
    "false_positive": "The share of other lineages with the marker, b",
    "concentration": "How little the counts scatter, κ",
    "effect": "The variant's effect",
    "intercept": "The mean of the areas' intercepts",
    "area_sd": "Their spread between areas",
    "spline_sd": "How far the spline of burden may bend",
    "imported": "Outcomes with no local case, ε",
    "meanlog": "The mean of the delay's logarithm",
    "sdlog": "Its standard deviation",
    "meanlog_sd": "How far that mean strays between areas",
    "sdlog_sd": "How far that standard deviation strays",
    "phi": "How little the counts scatter, φ",
}


_LOG_DENSITIES: dict[str, Callable[..., np.ndarray]] = {
    "Flat": np.zeros_like,
    "Normal": lambda x, mean, sd: -0.5 * ((x - mean) / sd) ** 2,
    "Log-normal": lambda x, mean, sd: -0.5 * ((np.log(x) - mean) / sd) ** 2 - np.log(x),
    "Student's t": lambda x, df, mid, unit: -(df + 1) / 2 * np.log1p(((x - mid) / unit) ** 2 / df),
    "Gamma": lambda x, shape, rate: (shape - 1) * np.log(x) - rate * x,
    "Beta": lambda x, a, b: (a - 1) * np.log(x) + (b - 1) * np.log1p(-x),
}


class _Density:
    """It holds only a name and numbers, so that it prints, and pickles for parallel fits."""

    def __init__(self, family: str, *parameters: float) -> None:
        self.family, self.parameters = family, parameters

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return _LOG_DENSITIES[self.family](x, *self.parameters)

    def __repr__(self) -> str:
        return f"{self.family}{self.parameters or ''}"


def flat() -> Prior:
    return _Density("Flat")


def normal(mean: float, sd: float) -> Prior:
    return _Density("Normal", mean, sd)


def log_normal(meanlog: float, sdlog: float) -> Prior:
    return _Density("Log-normal", meanlog, sdlog)


def student_t(df: float, centre: float, scale: float) -> Prior:
    return _Density("Student's t", df, centre, scale)


def gamma(shape: float, rate: float) -> Prior:
    return _Density("Gamma", shape, rate)


def beta(a: float, b: float) -> Prior:
    return _Density("Beta", a, b)


def growth(false_markers: bool = True) -> dict[str, Prior]:
    """Davies et al.'s priors for a variant's growth, over any background of `false_markers`."""
    return {
        "slope": normal(0, 1),
        "midpoint": normal(0, 1000),
        **({"false_positive": beta(1.5, 15)} if false_markers else {}),
        "concentration": normal(0, 500),
    }


def _by_area() -> dict[str, Prior]:
    wide = student_t(3, 0, 2.5)
    return {"area_sd": wide, "spline_sd": wide, "phi": gamma(0.01, 0.01)}


def fixed_lag(method: str = "lag") -> dict[str, Prior]:
    """Abbott and Funk's priors for the `method` "lag" or "lag_additive"."""
    effect = {"lag": log_normal(0, 0.5), "lag_additive": normal(0, 0.01)}[method]
    return {"effect": effect, "intercept": student_t(3, 0, 2.5), "imported": flat()} | _by_area()


def convolution(ratio: str) -> dict[str, Prior]:
    """Abbott and Funk's priors for the convolution of the `ratio` "cfr", "chr" or "hfr"."""
    intercept = normal({"cfr": -4, "chr": -2.5, "hfr": -1}[ratio], 0.5)
    delay = {"meanlog": normal(2.5, 1), "sdlog": normal(1, 0.5)}
    local = {"meanlog_sd": normal(0, 0.1), "sdlog_sd": normal(0, 0.1)}
    return {"effect": flat(), "intercept": intercept} | delay | local | _by_area()


def as_table(**sets: Mapping[str, Prior]) -> pd.DataFrame:
    """A row for each parameter and a column for each of the named `sets`, for a page to print."""
    table = pd.DataFrame(
        {name: {k: str(v) for k, v in each.items()} for name, each in sets.items()}
    )
    table.insert(0, "Meaning", table.index.map(_MEANINGS))
    return table.rename_axis("Parameter")
