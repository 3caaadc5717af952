"""The columns of a line list that the study neither uses nor ignores. Any may be a confounder."""

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers.data.reading import dates, values

UNNAMED = "unnamed: "  # and then the header
MOST_COLUMNS, MOST_LABELS, SAMPLED = 300, 100, 50


def as_trait(text: pa.ChunkedArray) -> pd.Series | None:
    """A column as numbers or labels; or None if it is constant, dates or free text."""
    coded = text if pa.types.is_dictionary(text.type) else text.dictionary_encode()
    encoded = coded.unify_dictionaries().combine_chunks()
    if len(encoded.dictionary) < 2:
        return None
    sample = pd.Series(encoded.dictionary[:SAMPLED], dtype=object).map(values.fold)
    sample = sample[~sample.isin(values.BLANKS)]
    are_numbers = np.isfinite(values.parse_numbers(sample, whole=False)).sum() > len(sample) / 2
    is_long = len(encoded.dictionary) > MOST_LABELS
    if not are_numbers and (is_long or sample.map(dates.is_date).sum() > len(sample) / 2):
        return None
    texts = pd.Series(encoded.dictionary, dtype=object)
    if are_numbers and is_long:
        found = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(np.float32)
    else:
        texts = texts.map(values.fold)
        found = texts.mask(texts.isin(values.BLANKS)).astype("category")
    return pd.Series(found.array.take(encoded.indices.to_numpy()))
