"""Columns that have types, as text; and Parquet, which needs no more than that."""

from contextlib import suppress
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow
import pyarrow.parquet as parquet

from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.schema import IDS
from helpers.data.reading.tables import RawTable, Recogniser, check_size
from helpers.data.reading.unnamed import UNNAMED

MISSING = "missing"  # stands for a code that the file itself declares to be missing


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_floating(column.type):
        column = arrow.if_else(arrow.is_nan(column), None, column)
        is_small = arrow.less(arrow.abs(column), 1e18)
        whole = arrow.and_(arrow.equal(column, arrow.floor(column)), is_small)
        if arrow.all(whole).as_py():  # or a long identifier would be written like 1.2e+15
            column = column.cast(pa.int64(), safe=False)
    return column.cast(pa.string()).fill_null("")


def moments(values: np.ndarray, zero: str, unit: str, zone: tzinfo | None = None) -> pd.Series:
    """Counts of days ("D") or seconds ("s") from `zero`, as text. With a `zone`, zero is in UTC."""
    codes, counts = pd.factorize(np.floor(values))
    ends = np.array(["0001-01-02", "9999-12-31"], f"datetime64[{unit}]") - np.datetime64(zero)
    times = np.datetime64(zero) + counts.clip(*ends.astype(float)).astype(ends.dtype)
    texts = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone) if zone else times
    return pd.Series(pd.Index([*texts.astype(str), ""]).take(codes))


def code_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def series_text(column: pd.Series) -> pa.ChunkedArray:
    if column.dtype == object:  # text, or values with letters for their missing codes
        codes, distinct = pd.factorize(column)
        column = pa.array([*map(code_text, distinct), ""]).take(codes % (len(distinct) + 1))
    return _as_text(pa.chunked_array([pa.array(column)]))


def read_parquet(content: bytes, recognise: Recogniser, _: Findings) -> RawTable:
    file = parquet.ParquetFile(pa.BufferReader(content))
    check_size(file.metadata.num_rows, 0)
    header = file.schema_arrow.names
    columns = {}
    for name, n in recognise(header).items():
        with suppress(*([pa.ArrowException] if UNNAMED in name else [])):  # such as lists
            columns[name] = _as_text(file.read([header[n]]).column(0))
    return RawTable(header, columns, np.arange(file.metadata.num_rows) + 1)


def read_frame(frame: pd.DataFrame, recognise: Recogniser) -> RawTable:
    """A DataFrame, read as its file would be. A named index counts among its columns."""
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    header, columns = [*map(str, frame.columns)], {}
    for name, n in recognise(header).items():
        with suppress(*([TypeError, pa.ArrowException] if UNNAMED in name else [])):
            codes, distinct = pd.factorize(frame.iloc[:, n])
            written = series_text(pd.Series(distinct.infer_objects()))
            texts = pa.concat_arrays([*written.chunks, pa.array([""])])
            coded = pa.DictionaryArray.from_arrays((codes % len(texts)).astype(np.int32), texts)
            columns[name] = pa.chunked_array([coded.dictionary_decode() if name in IDS else coded])
    return RawTable(header, columns, np.arange(len(frame)) + 1)


def choose_one(names: list[str], what: str, found: Findings) -> str:
    """The only one of a file's tables, or the one that the study's `sheets` names."""
    chosen = [name for name in names if name in found.assume.sheets] or names
    if not chosen:
        raise Refusal(f"The file holds no {what}. Save the table alone.")
    if len(chosen) > 1:
        raise Refusal(
            f"The file holds more than one {what}: {', '.join(chosen[:10])}. Say which to read.",
            found.setting("sheets", chosen[:1], "or another of them"),
        )
    return chosen[0]
