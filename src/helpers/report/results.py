"""Result files: a chapter's estimates as CSV, the same byte for byte on every run."""

from pathlib import Path

import pandas as pd

from helpers.errors import InputError
from helpers.report.text import INTERVAL, as_cell

COLUMNS = ["id", "label", *INTERVAL, "source"]


def _figures(value: float) -> str:
    if pd.isna(value):
        return ""
    return str(value) if isinstance(value, int) else f"{value + 0.0:.6g}"


def results_csv(rows: list[tuple]) -> str:
    """Rows sorted by id, with counts (Python integers) exact and all else to six figures."""
    cells = [
        (id_, as_cell(label), *map(_figures, values), source)
        for id_, label, *values, source in rows
    ]
    return pd.DataFrame(sorted(cells), columns=COLUMNS).to_csv(index=False, lineterminator="\n")


def read_results(folder: Path) -> pd.DataFrame:
    """Every result file in a folder as one frame, indexed by id."""
    frames = [pd.DataFrame([["", "", 0.0, 0.0, 0.0, ""]], columns=COLUMNS)[:0]]
    for path in sorted(folder.glob("*.csv")):
        try:
            types = dict.fromkeys(COLUMNS, str) | dict.fromkeys(INTERVAL, float)
            frames.append(pd.read_csv(path, usecols=COLUMNS, dtype=types))
        except ValueError as error:
            raise InputError(
                f"{path} is not a result file ({error}). It needs the columns {', '.join(COLUMNS)}."
            ) from None
    results = pd.concat(frames).set_index("id")
    if results.index.has_duplicates:
        raise InputError(
            f"{folder} has the id {results.index[results.index.duplicated()][0]} twice."
        )
    return results
