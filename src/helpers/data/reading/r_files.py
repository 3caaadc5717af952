"""R's rds and RData files.

rdata parses them, but converts only the vectors that the study uses: whatever else was saved
beside them, such as a function or a column of lists, cannot then stop the reading.
"""

import re
import warnings
from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from dateutil import tz

from helpers.data.reading import typed
from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.tables import RawTable, Recogniser
from helpers.data.reading.text import decoded
from helpers.data.reading.unnamed import UNNAMED

CLOCK_PARTS = {"year": 1900, "mon": 1, "mday": 0, "hour": 0, "min": 0}  # and what each lacks


class _Object:
    """One of R's objects, whose parts are converted when they are asked for."""

    def __init__(self, parsed: Any, encoding: str | None, code_page: str | None) -> None:
        self.parsed = parsed.referenced_object or parsed
        self.type, self.encodings = self.parsed.info.type.name, (encoding, code_page)

    def _pairs(self, link: Any) -> dict[str, "_Object"]:
        pairs = {}
        while link and link.info.type.name == "LIST":
            symbol = link.tag.referenced_object or link.tag
            pairs[self._text(symbol.value)] = _Object(link.value[0], *self.encodings)
            link = link.value[1]
        return pairs

    def _text(self, parsed: Any) -> Any:
        from rdata.conversion import convert_char

        declared, code_page = self.encodings
        text = convert_char(parsed, default_encoding=declared or "utf-8")
        return decoded(text, code_page) if isinstance(text, bytes) else text

    @property
    def attributes(self) -> dict[str, "_Object"]:
        return self._pairs(self.parsed.attributes)

    def attribute(self, name: str) -> list:
        found = self.attributes.get(name)
        return found.values().tolist() if found else []

    def members(self) -> list[tuple[str, "_Object"]]:
        """What a workspace, a list or a data frame holds, by name."""
        if self.type != "VEC":
            return list(self._pairs(self.parsed).items())
        held = [_Object(each, *self.encodings) for each in self.parsed.value]
        return list(zip(self.attribute("names"), held, strict=False))

    def values(self) -> pd.Series:
        values = self.parsed.value
        if self.type == "STR":
            return pd.Series([self._text(each) for each in values], dtype=object)
        if isinstance(values, np.ma.MaskedArray):
            return pd.Series(values.data, dtype=object).mask(np.ma.getmaskarray(values))
        return pd.Series(values)


def _zone(name: str) -> tzinfo | None:
    """None if R would use the machine's own. In a name like GMT+1, R counts hours to the west."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        is_rule = re.match(r"[A-Za-z]{3,}[+-]?\d", name)
        return tz.tzstr(name, posix_offset=True) if is_rule else None


def _instants(column: _Object, header: str, found: Findings) -> pd.Series:
    zone = _zone(next(iter(column.attribute("tzone")), None) or "")
    if not zone and not found.assume.time_zone:
        zone = tz.tzlocal()
        found.warn(
            f"**R saved the times in `{header}` with no time zone.** They are read in this "
            "machine's, as R would read them. If they were recorded in another, dates may be a "
            "day out.",
            found.setting("time_zone", "UTC", "or where they were recorded, like Europe/Paris"),
        )
    return typed.moments(column.values().to_numpy(float), "1970-01-01", "s", zone or UTC)


def _clock_times(column: _Object) -> pd.Series:
    """A POSIXlt holds what the clock showed, so it needs no zone."""
    held = dict(column.members())
    parts = [held[name].values().to_numpy(float) + lacks for name, lacks in CLOCK_PARTS.items()]
    times = np.column_stack(np.broadcast_arrays(*parts))
    texts = ["{:04.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}".format(*each) for each in times]
    return pd.Series(texts, dtype=object).mask(np.isnan(times).any(axis=1))


def _column(column: _Object, header: str, found: Findings) -> pd.Series:
    classes = column.attribute("class")
    if "POSIXlt" in classes:
        return _clock_times(column)
    if column.type not in ("LGL", "INT", "REAL", "STR") or column.attribute("dim")[1:] > [1]:
        raise Refusal(f"The column `{header}` holds a list or a table. Give it one value a row.")
    if "POSIXct" in classes:
        return _instants(column, header, found)
    values = column.values()
    if "Date" in classes:
        return typed.moments(values.to_numpy(float), "1970-01-01", "D")
    if "factor" in classes:
        return values.map(dict(enumerate(column.attribute("levels"), 1))).astype(object)
    if "integer64" in classes:
        numbers = values.to_numpy("<f8").view("<i8")
        return pd.Series(pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min))
    absent = values.isin(column.attribute("na_values"))  # as haven brings them from SPSS
    if span := column.attribute("na_range"):
        absent |= values.astype(float).between(*span)
    return values.astype(object).mask(absent, typed.MISSING) if absent.any() else values


def _value_labels(column: _Object) -> dict[str, str]:
    if not (labels := column.attributes.get("labels")):
        return {}
    codes = map(typed.code_text, labels.values())
    return dict(zip(codes, labels.attribute("names"), strict=False))


def read_r(content: bytes, recognise: Recogniser, found: Findings) -> RawTable:
    import rdata

    with warnings.catch_warnings(action="ignore"):  # of each text that needs another encoding
        parsed = rdata.parser.parse_data(content)
        saved = _Object(parsed.object, parsed.extra.encoding, found.study.encoding)
        held = [("", saved)] if "data.frame" in saved.attribute("class") else saved.members()
        frames = {name: each for name, each in held if "data.frame" in each.attribute("class")}
        columns = frames[typed.choose_one(list(frames), "data frame", found)].members()
        table = RawTable([str(header) for header, _ in columns], {}, np.arange(0))
        for name, place in recognise(table.header).items():
            header, column = columns[place]
            if UNNAMED in name:  # it may be of any kind, and nothing said of it would help
                with suppress(Refusal):
                    values = _column(column, header, Findings(found.kind, found.study))
                    table.columns[name] = typed.series_text(values)
                    table.value_labels[name] = _value_labels(column)
                continue
            table.columns[name] = typed.series_text(_column(column, header, found))
            table.value_labels[name] = _value_labels(column)
            table.numbers = np.arange(len(table.columns[name])) + 1
    return table
