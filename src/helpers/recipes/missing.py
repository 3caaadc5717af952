"""What a fit needs to allow for tests with no status, or with a false one."""

import joblib
import numpy as np
import pandas as pd

from helpers import data, models
from helpers.data import Dataset, Study
from helpers.data.dataset import only
from helpers.errors import CannotSay
from helpers.models.fitting.design import variables
from helpers.recipes.fits import Fit

FEWEST_STRATA = 30  # with an event, for errors by stratum: each gives one term of the sandwich
_KNOWN: dict[tuple, np.ndarray] = {}  # many versions of a fit have the same people


def weights(formula: str, rows: pd.DataFrame) -> pd.Series:
    """One over each of the `rows`' chance of a status, by a cauchit `formula` for "missing"."""
    return models.inverse_weights(models.binary_regression(formula, rows, "cauchit"))


def typed_weight(fit: Fit, formula: str) -> np.ndarray:
    """Those `weights` by a `formula`, for the people of a `fit`, times any that they have."""
    rows = only(fit.cohort.rows, ["missing", *variables(formula.partition("~")[2])])
    values = [np.asarray(getattr(each.array, "codes", each)) for _, each in rows.items()]
    key = formula, joblib.hash(values, "sha1")
    if key not in _KNOWN:
        if len(_KNOWN) > 1:
            del _KNOWN[list(_KNOWN)[-1]]  # the first is likely to be the main one
        _KNOWN[key] = weights(formula, rows).to_numpy()
    return _KNOWN[key][fit.positions] * np.asarray(fit.people.rows.get("weight", 1))


def p_voc_curves(
    tests: Dataset, study: Study, priors: dict
) -> tuple[dict[str, models.GrowthFit], dict[str, str]]:
    """`models.regional_growth` with these `priors`, fitted to a `study`'s `tests`' own counts."""
    if study.variant_marker == "lineage":
        raise CannotSay("a variant that is known by name needs no correction")
    counts = data.marker_counts(data.daily_counts(tests.rows), study)
    sampling = models.Sampling.of(study.seed, study.quick, target=1500)
    return models.regional_growth(counts, priors, sampling)
