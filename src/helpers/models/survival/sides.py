"""Which rows a column of a design compares: its own group, and its reference."""

import re
from collections.abc import Container

import numpy as np
import pandas as pd

# A part of a column's name, like variant, sex[Male] or C(score)[2.0]. Parts are joined by colons.
_PART = re.compile(r"(?:^|(?<=:))(?:C\()?(\w+)\)?(?:\[(.*?)\])?(?=:|$)")


def sides(
    column: str,
    data: pd.DataFrame,
    complete: np.ndarray,
    compared: np.ndarray,
    model: Container[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the `complete` rows. A factor's reference is its first level among the `compared`.

    A chance, or a number with two values, splits into those above its lowest value and the rest.
    Any other number has everyone on both sides. If the `model` has `sex[Male]:x` and no `x`, that
    column is the effect of `x` among males, so both its sides are male.
    """
    group = reference = complete
    parts = [part for part in _PART.finditer(column) if part[1] in data]
    for part in parts:
        name, level = part.groups()
        rest = ":".join(other[0] for other in parts if other is not part)
        if level:
            values = data[name].astype("category").array
            wanted = np.flatnonzero(values.categories.astype(str) == level)
            own = values.codes == (wanted[0] if len(wanted) else -2)
            nested = rest and rest not in model
            other = own if nested else values.codes == values.codes[compared].min()
        elif data[name].dtype.kind in "biuf":
            numbers = data[name].to_numpy()
            if not isinstance(data[name].dtype, np.dtype):  # its gaps may be pandas's NA
                numbers = data[name].to_numpy(float, na_value=np.nan)
            low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
            own, other = numbers > low, numbers == low
            if not (low == 0 and high <= 1) and (own & (numbers < high)).any():
                continue
        else:
            continue
        group, reference = group & own, reference & other
    return group, reference
