"""An unadjusted ratio and its limits, worked out again from rounded counts."""

import numpy as np
import pandas as pd

from helpers.results.estimate import Z


def _from_counts(cells: np.ndarray, measure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log ratio and its error, from each group's events and survivors alone."""
    events, survivors = cells[:, ::2], cells[:, 1::2]
    risk, kinds = events / (events + survivors), [measure == "odds", measure == "hazard"]
    kinds = [each[:, None] for each in kinds]
    size = np.select(kinds, [events / survivors, -np.log1p(-risk)], risk)
    variance = np.select(kinds, [1 / events + 1 / survivors, 1 / events], (1 - risk) / events)
    return np.log(size[:, 0] / size[:, 1]), np.sqrt(variance.sum(axis=1))


def from_rounded(ratios: pd.DataFrame, exact: np.ndarray, rounded: np.ndarray) -> pd.DataFrame:
    """The `ratios`, whose four counts are `exact`, as the `rounded` ones would give them.

    The column `unadjusted` names each one's measure: "hazard", "odds" or "risk". What counts do
    not explain, such as unequal follow-up or weights, is kept, but more coarsely than would show
    one event.
    """
    measure = ratios["unadjusted"].to_numpy()
    fitted = np.log(ratios["estimate"].to_numpy())
    fitted_error = np.log(ratios["upper"] / ratios["lower"]).to_numpy() / (2 * Z)
    with np.errstate(all="ignore"):
        (value, error), (safe, safe_error) = (_from_counts(c, measure) for c in (exact, rounded))
        step = 1 / rounded[:, ::2].min(axis=1)
        safe += step * np.round((fitted - value) / step)
        safe_error *= np.exp(step * np.round(np.log(fitted_error / error) / step))
        found = {"estimate": safe, "lower": safe - Z * safe_error, "upper": safe + Z * safe_error}
    return np.exp(pd.DataFrame(found, ratios.index).replace([-np.inf, np.inf], np.nan))
