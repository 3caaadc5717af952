"""How much later one group's days fall than another's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.models.fitting import design
from helpers.results.estimate import Counts, Estimate, Z


def mean_gap(rows: pd.DataFrame, days: str, group: str, strata: Sequence[str] = ()) -> Estimate:
    """The mean of the column `days` where `group` is true, less that of the other `rows`.

    People are compared within `strata`, by least squares with a term for each. The error is the
    larger of HC3 and the plain one, as a few people can look alike by chance.
    """
    known = np.flatnonzero(rows[[days, group, *strata]].notna().all(axis=1))
    stratum = design.patterns(rows, strata, known)
    marked, values = (rows[name].to_numpy(float)[known] for name in (group, days))
    size = np.bincount(stratum)
    x, y = (each - (np.bincount(stratum, each) / size)[stratum] for each in (marked, values))
    if np.count_nonzero(x) < 3:
        raise CannotSay("too few people share a stratum with the other group")
    gap = x @ y / (x @ x)
    leverage = np.minimum(1 / size[stratum] + x**2 / (x @ x), 1 - 1e-9)
    residuals, freedom = y - gap * x, max(len(x) - len(size) - 1, 1)
    robust = np.linalg.norm(x * residuals / (1 - leverage)) / (x @ x)
    error = max(robust, np.linalg.norm(residuals) / np.sqrt(freedom * (x @ x)))
    counts = Counts(marked.sum(), len(marked) - marked.sum())
    found = Estimate(*(gap + Z * error * np.array([0, -1, 1])).tolist())
    return found.described(scale="days", label="Days", counts=counts)
