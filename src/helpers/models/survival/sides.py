"""Which rows a column of a design compares: its own group, and its reference."""

import re

import numpy as np
import pandas as pd

# A part of a column's name, like variant, sex[Male] or C(score)[2.0]. Parts are joined by colons.
_PART = re.compile(r"(?:^|(?<=:))(?:C\()?(\w+)\)?(?:\[(.*?)\])?(?=:|$)")


def sides(
    column: str, data: pd.DataFrame, complete: np.ndarray, compared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the `complete` rows. A factor's reference is its first level among the `compared`.

    A chance, or a number with two values, splits into those above its lowest value and the rest.
    Any other number has everyone on both sides.
    """
    group = reference = complete
    for name, level in _PART.findall(column):
        if name not in data:
            continue
        if level:
            values = data[name].astype("category").array
            wanted = np.flatnonzero(values.categories.astype(str) == level)
            own = values.codes == (wanted[0] if len(wanted) else -2)
            other = values.codes == values.codes[compared].min()
        elif data[name].dtype.kind in "biuf":
            plain = isinstance(data[name].dtype, np.dtype)
            numbers = (
                data[name].to_numpy() if plain else data[name].to_numpy(float, na_value=np.nan)
            )
            low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
            own, other = numbers > low, numbers == low
            if not (low == 0 and high <= 1) and (own & (numbers < high)).any():
                continue
        else:
            continue
        group, reference = group & own, reference & other
    return group, reference
