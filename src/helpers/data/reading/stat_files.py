"""The files of Stata, SPSS and SAS."""

from pathlib import Path

import numpy as np

from helpers.data.reading.findings import Findings
from helpers.data.reading.tables import RawTable, Recogniser, check_size
from helpers.data.reading.typed import MISSING, code_text, series_text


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
        table.columns[name] = series_text(column)
        table.value_labels[name] = {code_text(k): v for k, v in labels.get(theirs, {}).items()}
    return table
