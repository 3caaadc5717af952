"""The files of Stata, SPSS and SAS."""

import mmap
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from helpers.data.reading import typed
from helpers.data.reading.findings import Findings
from helpers.data.reading.tables import RawTable, Recogniser, check_size
from helpers.data.reading.unnamed import UNNAMED


class Calendar(NamedTuple):
    """The display `formats` of values that count from `zero`, with so many `ticks` to a `unit`."""

    formats: str
    zero: str
    unit: str
    ticks: int = 1


# pyreadstat knows formats only by their whole names, and takes SAS's DTDATE for a count of days.
STATA = Calendar(r"%-?t?d", "1960-01-01", "D"), Calendar(r"%-?t[cC]", "1960-01-01", "s", 1000)
SPSS = (
    Calendar(r"DATETIME|YMDHMS", "1582-10-14", "s"),
    Calendar(r"[AEJS]?DATE|(MO|Q|WK)YR", "1582-10-14", "D", 86_400),
)
SAS = (
    Calendar(
        r"(?i)DT|DATETIME|(DATE|MDY)AMPM|NLDATM|.*8601(D[TNZX]|LX)|...DFDT", "1960-01-01", "s"
    ),
    Calendar(
        r"(?i)(NL|WEEK|WORD|HEB|H)?DAT[EX]|DDMMYY|MMDDYY|YYMM|YYMON|M(M|ON)YY|YYQ|(YY)?WEEK[UVW]|"
        r".*8601DA|JULIAN|NENGO|MINGUO|...DF(DD|DE|MY|WDX|WKX)",
        "1960-01-01",
        "D",
    ),
)
CALENDARS = {"dta": STATA, "sav": SPSS, "por": SPSS, "sas7bdat": SAS, "xport": SAS}
# The record that gives an SPSS file's code page. The numbers to 4 name none.
SPSS_WITHOUT_CODE_PAGE = rb"(?s)\x07\0{3}\x03\0{3}\x04\0{3}\x08\0{3}.{28}[\0-\x04]\0{3}"


def sas_catalog(path: Path) -> Path | None:
    """SAS keeps a table's labels in another file."""
    beside = [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
    return next((each for each in beside if each.is_file()), None)


def _declares_encoding(form: str, path: Path) -> bool:
    """ReadStat reports its own guess as if the file had declared it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if form == "dta":  # UTF-8, from Stata 14
            return bool(re.search(rb"<release>(11[89]|1[2-9]\d)", content[:80]))
        if form == "sav":
            return not re.search(SPSS_WITHOUT_CODE_PAGE, content[: 2**24])
        return form == "por" or (form == "sas7bdat" and content[70] != 0)


def _as_dates(column: pd.Series, display: str | None, form: str) -> pd.Series:
    for formats, zero, unit, ticks in CALENDARS[form]:
        if re.match(formats, display or ""):
            return typed.moments(column.to_numpy(float) / ticks, zero, unit)
    return column


def read_stat(form: str, path: Path, recognise: Recogniser, found: Findings) -> RawTable:
    """`form` is the file's usual extension."""
    import pyreadstat

    # Latin-1 keeps each byte as it is, for Python to decode: iconv has other names for code pages.
    options: dict[str, Any] = {} if _declares_encoding(form, path) else {"encoding": "ISO-8859-1"}

    def recode(value: Any) -> Any:
        is_raw = options and isinstance(value, str)
        return typed.decoded(value.encode("latin-1"), found.study.encoding) if is_raw else value

    read = getattr(pyreadstat, f"read_{form}")
    about = read(path, metadataonly=True, **options)[1]
    check_size(about.number_rows or 0, 0)
    header = [recode(each) for each in about.column_names]
    names = {name: about.column_names[n] for name, n in recognise(header).items()}
    wanted = {"usecols": [*names.values()] or about.column_names[:1]}
    missing = {} if form in ("xport", "por") else {"user_missing": True}
    frame, about = read(path, disable_datetime_conversion=True, **wanted, **options, **missing)
    labels = {
        name: {recode(code): recode(label) for code, label in each.items()}
        for name, each in about.variable_value_labels.items()
    }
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
        where = f"column `{recode(theirs)}`, row {absent.argmax() + 1}" if absent.any() else ""
        if UNNAMED not in name:
            found.count(
                "Codes that the file declares missing: read as missing", absent.sum(), where
            )
        if about.readstat_variable_types[theirs] == "string":
            column = column.map({each: recode(each) for each in column.unique()})
        else:
            column = _as_dates(column.mask(absent), about.original_variable_types[theirs], form)
        column = column.astype(object).mask(absent, typed.MISSING) if absent.any() else column
        table.columns[name] = typed.series_text(column)
        table.value_labels[name] = {
            typed.code_text(code): label for code, label in labels.get(theirs, {}).items()
        }
    return table
