"""Result files: a chapter's estimates as CSV, the same byte for byte on every run."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from helpers.environment.files import write_atomically
from helpers.errors import InputError
from helpers.results.estimate import INTERVAL

COLUMNS = ["id", "label", *INTERVAL, "source"]


def as_cell(text: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if str(text).startswith(("=", "+", "-", "@", "\t", "\r")) else str(text)


def _figures(value: float) -> str:
    if pd.isna(value):
        return ""
    return str(value) if isinstance(value, int) else f"{value + 0.0:.6g}"


def results_csv(rows: list[tuple], extra: Sequence[str] = ()) -> str:
    """Rows sorted by id, with counts (Python integers) exact and all else to six figures."""
    cells = [(row[0], as_cell(row[1]), *map(_figures, row[2:5]), *row[5:]) for row in rows]
    table = pd.DataFrame(sorted(cells), columns=[*COLUMNS, *extra])
    return table.to_csv(index=False, lineterminator="\n")


class Ledger:
    """The rows of a chapter's result files. Without a `folder`, they are not written."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.rows: dict[str, tuple] = {}

    def add(self, id_: str, label: str, value: float | Iterable[float], source: str) -> None:
        """Add a count, a number or an (estimate, lower, upper), unless it is blank."""
        if isinstance(value, Iterable):
            values = [float(part) for part in value]
        else:
            whole = isinstance(value, int | np.integer)
            values = [int(value) if whole else value, math.nan, math.nan]
        while id_ in self.rows and self.rows[id_][1] != label:  # two labels, one slug
            id_ += "_"
        if math.isfinite(values[0]):
            self.rows[id_] = (id_, label, *values, source)

    def write(self, name: str) -> None:
        if self.folder:
            rows = [row for id_, row in self.rows.items() if id_.startswith(f"{name}.")]
            write_atomically(self.folder / f"{name}.csv", results_csv(rows).encode())


def results_folder(folder: Path) -> Path:
    """The folder of result files, given it or a build's output."""
    folder = folder / "results" if (folder / "results").is_dir() else folder
    if not any(folder.glob("*.csv")):
        raise InputError(
            f"{folder} holds no result files. Give a build's output or results folder."
        )
    return folder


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
