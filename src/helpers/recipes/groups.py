"""For whom: the ratio by age and by vaccination, and whether groups clearly differ."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from helpers import data
from helpers.models import Estimate
from helpers.recipes.fits import Fit
from helpers.results.allowance import SIMILAR

AGES = {"current": [0, 5, 18, 50, 65, 75], "paper": [0, 40, 70]}


def groups(fit: Fit) -> dict[str, pd.Series]:
    """Each person's `age` band and `vaccination`, if a `fit`'s people have them."""
    rows, study, found = fit.people.rows, fit.study, {}
    if "age" in rows:
        age = rows["age"].mask(rows["age_blank"] == 1) if "age_blank" in rows else rows["age"]
        found["age"] = data.bands(age, study.age_starts(AGES[study.design]))
    if "vaccination" in rows:
        found["vaccination"] = rows["vaccination"]
    for name, what in fit.design.stands_for.items():  # a study's own labels serve in their place
        if what in ("age", "vaccination") and name in fit.design.categories:
            found.setdefault(what, rows[name])
    return found


def differ(ratios: Mapping[str, Estimate], level: float) -> bool:
    """Whether the `ratios`, in order, are over a quarter apart, and more so than chance allows.

    The `level` is shared between a test of any difference, and one of a trend.
    """
    if len(ratios) < 2:
        return False
    logs, errors = np.array([(np.log(r.estimate), r.log_error) for r in ratios.values()]).T
    weight, rank = errors**-2, np.arange(len(logs))
    logs, rank = (each - np.average(each, weights=weight) for each in (logs, rank))
    chances = [special.chdtrc(len(logs) - 1, weight @ logs**2)]
    if len(logs) > 2:
        chances.append(special.chdtrc(1, (weight @ (rank * logs)) ** 2 / (weight @ rank**2)))
    return bool(min(chances) < level / len(chances) and np.ptp(logs) > np.log(SIMILAR[1]))
