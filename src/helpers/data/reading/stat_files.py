"""The files of Stata, SPSS and SAS."""

import codecs
import io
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
FORMS = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".por": "por", ".sas7bdat": "sas7bdat"}
FORMS[".xpt"] = "xport"


def sas_catalog(path: Path) -> Path | None:
    """SAS keeps a table's labels in another file."""
    beside = [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
    return next((each for each in beside if each.is_file()), None)


def _as_dates(column: pd.Series, display: str | None, form: str) -> pd.Series:
    for formats, zero, unit, ticks in CALENDARS[form]:
        if re.match(formats, display or ""):
            return typed.moments(column.to_numpy(float) / ticks, zero, unit)
    return column


def read_stat(
    form: str, path: Path, content: bytes, recognise: Recogniser, found: Findings
) -> RawTable:
    """`form` is pyreadstat's name for the kind of file."""
    import pyreadstat

    def read(**options: Any) -> Any:
        if found.study.encoding:
            options["encoding"] = codecs.lookup(found.study.encoding).name  # as iconv spells it
        return getattr(pyreadstat, f"read_{form}")(io.BytesIO(content), **options)

    about = read(metadataonly=True)[1]
    check_size(about.number_rows or 0, 0)
    header = about.column_names
    names = {name: header[n] for name, n in recognise(header).items()}
    wanted = {"usecols": [*names.values()] or header[:1]}
    missing = {} if form in ("xport", "por") else {"user_missing": True}
    frame, about = read(disable_datetime_conversion=True, **wanted, **missing)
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
        if UNNAMED not in name:
            found.count(
                "Codes that the file declares missing: read as missing", absent.sum(), where
            )
        if about.readstat_variable_types[theirs] != "string":
            column = _as_dates(column.mask(absent), about.original_variable_types[theirs], form)
        column = column.astype(object).mask(absent, typed.MISSING) if absent.any() else column
        table.columns[name] = typed.series_text(column)
        table.value_labels[name] = {
            typed.code_text(code): label for code, label in labels.get(theirs, {}).items()
        }
    return table
