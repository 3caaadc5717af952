"""R's rds and RData files."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from helpers.data.reading.findings import Findings
from helpers.data.reading.tables import RawTable, Recogniser
from helpers.data.reading.typed import MISSING, choose_one, code_text, series_text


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
        column.attrs = {code_text(code): str(label) for label, code in named.to_series().items()}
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
        table.columns[name], table.value_labels[name] = series_text(column), dict(column.attrs)
    return table
