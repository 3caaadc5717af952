"""A specimen's number inside a longer name, as GISAID and sequencing pipelines write it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

NOT_ITS_OWN = r"epi_isl_\d+|\d{4}-\d\d(-\d\d)?(\||$)|/(19|20)\d\d(\||$)|hcov-19|sars-cov-2"
BETWEEN_PARTS = r"[^\pL\pN]+"
MOST_PARTS, SHORTEST, MOST_RUNS = 4, 4, 5


def _parts(texts: pa.Array) -> pa.Array:
    return arrow.split_pattern_regex(texts, BETWEEN_PARTS)


def inside(ours: pa.Array, names: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each pair: one of `ours`, and one of the `names` that holds it whole.

    The longest counts. A piece that many names share, such as a run's number, is no specimen's.
    """
    wanted = arrow.replace_substring_regex(arrow.utf8_lower(ours), BETWEEN_PARTS, "")
    lists = _parts(arrow.replace_substring_regex(arrow.utf8_lower(names), NOT_ITS_OWN, "/"))
    parts, owner = lists.flatten(), np.asarray(arrow.list_parent_indices(lists))
    is_first = np.diff(owner, prepend=-1) != 0  # a short number counts only where it leads
    spans, owners, joined = [], [], parts
    for more in range(min(MOST_PARTS, len(parts))):
        if more:
            joined = arrow.binary_join_element_wise(joined[:-1], parts[more:], "")
        fits = owner[: len(joined)] == owner[more:]
        fits &= (np.asarray(arrow.utf8_length(joined)) >= SHORTEST) | is_first[: len(joined)]
        spans.append(joined.filter(fits))
        owners.append(owner[more:][fits])
    pieces = pa.concat_arrays(spans).dictionary_encode()
    piece = np.asarray(arrow.index_in(wanted, pieces.dictionary).fill_null(-1))
    known = pd.DataFrame({"mine": np.flatnonzero(piece >= 0), "piece": piece[piece >= 0]})
    known["text"] = ours.take(known["mine"].to_numpy()).to_pandas()
    known = known[known.groupby("piece")["text"].transform("nunique") == 1]
    hits = pd.DataFrame({"name": np.concatenate(owners), "piece": pieces.indices}).drop_duplicates()
    hits = hits[hits["piece"].isin(known["piece"])]
    hits = hits[hits.groupby("piece")["name"].transform("size") <= MOST_RUNS]
    length = pd.Series(np.asarray(arrow.utf8_length(pieces.dictionary))[hits["piece"]], hits.index)
    hits = hits[length == length.groupby(hits["name"]).transform("max")]
    pairs = hits.drop_duplicates("name", keep=False).merge(known)
    return pairs["mine"].to_numpy(), pairs["name"].to_numpy()
