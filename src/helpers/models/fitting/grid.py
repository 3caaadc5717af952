"""One fit repeated over named lists, as one frame."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.models.fitting.parallel import fit_each
from helpers.results.estimate import Estimate, labelled, tabulate

_BLANK = Estimate(np.nan, np.nan, np.nan)


def grid(
    fit: Callable[..., Any],
    progress: str | None = None,
    workers: int = 1,
    dask_scheduler: str | None = None,
    **lists: Iterable | Mapping,
) -> pd.DataFrame:
    """Call `fit` with every combination of the named `lists`, and give one frame of the results.

    Each list's name is an argument of `fit` and a column of the frame. A mapping passes its values,
    and labels them by its keys. `fit` may return an estimate, a frame of them, None for no row, or
    any other object, which goes in the column `fit`. Where the data cannot support a fit, its row
    is blank and `failure` says why. `progress`, `workers` and `dask_scheduler` go to `fit_each`.
    """
    choices = {k: v if isinstance(v, Mapping) else {x: x for x in v} for k, v in lists.items()}

    def call(key: tuple) -> Any:
        return fit(**{name: choices[name][label] for name, label in zip(lists, key, strict=True)})

    keys = list(product(*choices.values()))
    found, failed = fit_each(call, keys, progress, workers=workers, dask_scheduler=dask_scheduler)
    rows = {}
    for key in keys:
        if key in failed:
            rows[key] = pd.DataFrame([_BLANK]).assign(failure=failed[key])
        elif isinstance(found[key], Estimate | pd.DataFrame):
            rows[key] = found[key]
        elif found[key] is not None:
            rows[key] = pd.DataFrame([_BLANK._asdict() | {"fit": found[key]}])
    frame = tabulate(rows, *lists)
    frame["failure"] = frame["failure"].fillna("") if "failure" in frame else ""
    return frame[list(dict.fromkeys([*lists, "estimate", *frame]))]


def fitted(found: pd.DataFrame) -> dict[Any, Any]:
    """What a grid `found`, without its failures, by label, or by tuples of several."""
    sound = labelled(found).query("failure == ''")
    rows = zip(sound.index, sound.to_dict("records"), strict=True)
    return {key: row["fit"] if "fit" in row else Estimate.from_row(row) for key, row in rows}


def pick(found: pd.DataFrame, **labels: Any) -> Any:
    """The one estimate or fit with these `labels` in what a grid `found`; else an AnalysisError."""
    rows = found[found[list(labels)].eq(list(labels.values())).all(axis=1)].to_dict("records")
    if len(rows) > 1:
        raise ValueError(f"{len(rows)} rows have {labels}: name more of the grid's lists")
    if not rows or rows[0].get("failure"):
        raise CannotSay(rows[0]["failure"] if rows else "it was not fitted")
    return rows[0]["fit"] if "fit" in found else Estimate.from_row(rows[0])
