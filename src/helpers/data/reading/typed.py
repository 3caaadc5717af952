"""Files whose columns have types: Parquet, and those of R, Stata, SPSS and SAS."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow
import pyarrow.parquet as parquet

from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.tables import RawTable, Recogniser, check_size

MISSING = "missing"  # stands for a code that the file itself declares to be missing


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_floating(column.type):
        column = arrow.if_else(arrow.is_nan(column), None, column)
        is_small = arrow.less(arrow.abs(column), 1e18)
        whole = arrow.and_(arrow.equal(column, arrow.floor(column)), is_small)
        if arrow.all(whole).as_py():  # or a long identifier would be written like 1.2e+15
            column = column.cast(pa.int64(), safe=False)
    return column.cast(pa.string()).fill_null("")


def _code(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _series_text(column: pd.Series) -> pa.ChunkedArray:
    if column.dtype == object:  # dates, or values with letters for their missing codes
        codes, distinct = pd.factorize(column)
        column = pa.array([*map(_code, distinct), ""]).take(codes % (len(distinct) + 1))
    return _as_text(pa.chunked_array([pa.array(column)]))


def read_parquet(path: Path, recognise: Recogniser, _: Findings) -> RawTable:
    file = parquet.ParquetFile(path)
    check_size(file.metadata.num_rows, 0)
    header = file.schema_arrow.names
    columns = {k: _as_text(file.read([header[n]]).column(0)) for k, n in recognise(header).items()}
    return RawTable(header, columns, np.arange(file.metadata.num_rows) + 1)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _r_times(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    codes, seconds = pd.factorize(np.floor(_floats(values)))
    times = pd.DatetimeIndex(seconds.clip(-6e10, 2.534e11).astype("datetime64[s]"), tz="UTC")
    if zone := str(next(iter(attributes.get("tzone", [""])))):
        times = times.tz_convert(zone)
    return pd.Series(pd.Index([*times.astype(str), ""]).take(codes))


def _r_dates(values: Any, _: object) -> pd.Series:
    codes, days = pd.factorize(np.floor(_floats(values)))
    texts = days.clip(-7e5, 2_932_896).astype("datetime64[D]").astype(str)
    return pd.Series(pd.Index([*texts, ""]).take(codes))


def _r_factor(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    levels = pd.Index(["", *("" if each is None else str(each) for each in attributes["levels"])])
    return pd.Series(levels.take(np.ma.filled(values, 0)))


def _r_labelled(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """A column that haven brought from Stata, SPSS or SAS."""
    column, named = _r_column(values), attributes.get("labels")
    absent = column.isin(list(attributes.get("na_values", [])))
    if "na_range" in attributes:
        absent |= column.between(*attributes["na_range"]).fillna(False)
    column = column.astype(object).mask(absent, MISSING)
    if named is not None:
        column.attrs = {_code(code): str(label) for label, code in named.to_series().items()}
    return column


def _r_long(values: Any, _: object) -> pd.Series:
    numbers = np.asarray(values).astype("<f8").view("<i8")
    return pd.Series(pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min))


def _r_column(values: Any) -> pd.Series:
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data, dtype=object).mask(np.ma.getmaskarray(values))
    return values if isinstance(values, pd.Series) else pd.Series(np.asarray(values))


class _Frame(dict):
    """An R data frame's columns, as they were parsed."""


R_CLASSES: dict[str | bytes, Any] = {
    "data.frame": lambda columns, _: _Frame(columns),
    "Date": _r_dates,
    "POSIXct": _r_times,
    "factor": _r_factor,
    "haven_labelled": _r_labelled,
    "integer64": _r_long,
}


def read_r(path: Path, recognise: Recogniser, found: Findings) -> RawTable:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of each class that is read as the next that it has
        parsed = rdata.parser.parse_file(path, extension=None)
        encoding = parsed.extra.encoding or found.study.encoding or "utf-8"
        content = rdata.conversion.convert(parsed, R_CLASSES, default_encoding=encoding)
    held = content if type(content) is dict else {"": content}
    frames = {str(name): each for name, each in held.items() if isinstance(each, _Frame)}
    frame = frames[choose_one(list(frames), "data frame", found)]
    header, vectors = [str(name) for name in frame], list(frame.values())
    used = {name: _r_column(vectors[n]) for name, n in recognise(header).items()}
    table = RawTable(header, {}, np.arange(max(map(len, used.values()), default=0)) + 1)
    for name, column in used.items():
        table.columns[name], table.value_labels[name] = _series_text(column), dict(column.attrs)
    return table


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


def sas_catalog(path: Path) -> Path | None:
    """SAS keeps a table's labels in another file."""
    beside = [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
    return next((each for each in beside if each.is_file()), None)


def read_stat(form: str, path: Path, recognise: Recogniser, found: Findings) -> RawTable:
    """A Stata, SPSS or SAS file. `form` is its usual extension."""
    import pyreadstat

    read, options = getattr(pyreadstat, f"read_{form}"), {}
    if found.study.encoding and form != "por":
        options["encoding"] = found.study.encoding
    about = read(path, metadataonly=True, **options)[1]
    check_size(about.number_rows or 0, 0)
    header = about.column_names
    names = {name: header[n] for name, n in recognise(header).items()}
    missing = {} if form in ("xport", "por") else {"user_missing": True}
    frame, about = read(path, usecols=[*names.values()] or header[:1], **options, **missing)
    labels = about.variable_value_labels
    if form == "sas7bdat" and (catalog := sas_catalog(path)):
        formats = pyreadstat.read_sas7bcat(catalog)[1].value_labels
        labels = {k: formats.get(v, {}) for k, v in about.variable_to_label.items()}
    table = RawTable(header, {}, np.arange(len(frame)) + 1)
    for name, theirs in names.items():
        column = frame[theirs]
        absent = column.isin(about.missing_user_values.get(theirs, []))
        for span in about.missing_ranges.get(theirs, []):
            low, high = span["lo"], span["hi"]
            absent |= (column == low) if low == high else column.between(low, high)
        where = f"column `{theirs}`, row {absent.argmax() + 1}" if absent.any() else ""
        found.count("Codes that the file declares missing: read as missing", absent.sum(), where)
        column = column.astype(object).mask(absent, MISSING) if absent.any() else column
        table.columns[name] = _series_text(column)
        table.value_labels[name] = {_code(k): v for k, v in labels.get(theirs, {}).items()}
    return table
