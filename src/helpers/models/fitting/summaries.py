"""How a fit sums itself up, and shows itself in a notebook."""

from collections.abc import Callable, Iterable
from html import escape

import numpy as np
import pandas as pd
from scipy import special

from helpers.errors import AnalysisError
from helpers.results.estimate import INTERVAL, Estimate, tabulate


def ratio_summary(columns: Iterable[str], ratio: Callable[[str], Estimate]) -> pd.DataFrame:
    """The `ratio` of each of a model's `columns`, with Wald's `p` and its counts; or a blank."""
    found = {}
    for name in columns:
        try:
            found[name] = ratio(name)
        except AnalysisError:
            found[name] = Estimate(np.nan, np.nan, np.nan)
    frame = tabulate(found, "term").set_index("term")
    z = [np.log(each.estimate) / each.log_error for each in found.values()]
    frame.insert(len(INTERVAL), "p", 2 * special.ndtr(-np.abs(z)))
    return frame.drop(columns=["scale", "noise", "converged", "reference"])


class Shown:
    """A fit that prints as a line about itself, over a table. Both are exact."""

    def _overview(self) -> tuple[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, table = self._overview()
        return f"{title}\n{table.to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        title, table = self._overview()
        return f"<p>{escape(title)}</p>{table.to_html(float_format='{:.4g}'.format)}"
