"""Hiding more of a table, where its rounded totals would give a hidden count away."""

import numpy as np
import pandas as pd

from helpers.report.disclosure import Disclosure


def _narrow(low: np.ndarray, high: np.ndarray, parts: np.ndarray) -> None:
    """Tighten the bounds on the first row, and on the rows `parts` that add up to it."""
    least, most = low[parts].sum(axis=0), high[parts].sum(axis=0)
    low[0], high[0] = np.maximum(low[0], least), np.minimum(high[0], most)
    others_least, others_most = least - low[parts], most - high[parts]
    low[parts] = np.maximum(low[parts], low[0] - others_most)
    high[parts] = np.minimum(high[parts], high[0] - others_least)


def _fixed(
    exact: np.ndarray, shown: np.ndarray, factors: np.ndarray, hide: Disclosure
) -> np.ndarray:
    """Which small counts a reader could find, even if told which of the hidden ones are small."""
    small, slack = hide.small(exact), hide.threshold // 2 * (shown > 0)
    low = np.where(small, 1, np.nan_to_num(shown - slack, nan=0))
    high = np.where(small, hide.least - 1, np.nan_to_num(shown + slack, nan=2 * exact[0, 0]))
    width = np.inf
    while (high - low).sum() < width:
        width = (high - low).sum()
        _narrow(low.T, high.T, np.arange(1, exact.shape[1]))
        for factor in np.unique(factors[1:]):
            _narrow(low, high, np.flatnonzero(factors == factor))
    return small & (low == high)


def protected(exact: pd.DataFrame, rounded: pd.DataFrame, hide: Disclosure) -> pd.DataFrame:
    """The `rounded` counts of an `exact` cross table, less any that would fix a hidden one.

    The smallest count in its row goes, and the smallest in its part of the column.
    """
    counts, shown = exact.to_numpy(float), rounded.to_numpy(float, copy=True)
    factors = pd.factorize(exact.index.get_level_values("factor"))[0]
    while hide.applies and (fixed := _fixed(counts, shown, factors, hide)).any():
        row, column = np.argwhere(fixed)[0]
        beside, above = np.zeros((2, *shown.shape), bool)
        beside[row] = True
        above[np.isin(factors, [0, factors[row]]) | (row == 0), column] = True
        lines = [line for line in (beside, above) if (shown[line] > 0).any()]
        for line in lines or [np.ones_like(beside)]:
            shown.flat[np.where(line & (shown > 0), shown, np.inf).argmin()] = np.nan
        if not (shown > 0).any():
            shown[:] = np.nan
            break
    return pd.DataFrame(shown, exact.index, exact.columns)
