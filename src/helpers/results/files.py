"""Result files: a build's records on disk, the same byte for byte on every run.

The CSV files hold the values. `fields.jsonl` beside them holds what their columns do not.
"""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from helpers.errors import InputError
from helpers.results import released
from helpers.results.estimate import INTERVAL, Counts, Estimate
from helpers.results.records import Check, Records, Result
from helpers.study import ABOUT

COLUMNS = ["id", "label", *INTERVAL, "source"]
FIELDS, ESTIMATES, NOT_CONVERGED = "fields.jsonl", "estimates", " (not converged)"
_MEANING = ("outcome", "comparison", "analysis", "variant", "follows_main")
_RESULT_FIELDS = ("scale", "noise", "counts", "period", "about")
_CHECK_FIELDS = ("failed", "measured", "limit", "grave", "way", "chapter", "rule", "doubt")


def as_cell(text: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if str(text).startswith(("=", "+", "-", "@", "\t", "\r")) else str(text)


def as_figures(value: float) -> str:
    if pd.isna(value):
        return ""
    return str(value) if isinstance(value, int) else f"{value + 0.0:.6g}"


def results_csv(rows: Iterable[tuple], extra: Sequence[str] = ()) -> str:
    """Rows sorted by id, with counts (Python integers) exact and all else to six figures."""
    cells = [(row[0], as_cell(row[1]), *map(as_figures, row[2:5]), *row[5:]) for row in rows]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([[*COLUMNS, *extra], *sorted(cells)])
    return text.getvalue()


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _as_json(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return int(value) if value.is_integer() else float(as_figures(value))


def as_row(record: Result | Check) -> tuple:
    if isinstance(record, Check):
        doubt = int(record.status != "passed")
        return record.id, record.finding, doubt, math.nan, math.nan, record.source
    label = record.label + ("" if record.converged else NOT_CONVERGED)
    return record.id, label, record.estimate, record.lower, record.upper, record.source


def _fields_line(record: Result | Check) -> str:
    names = _CHECK_FIELDS if isinstance(record, Check) else _RESULT_FIELDS
    fields = _as_json({field: getattr(record, field) for field in ("id", *names)})
    empty: list = [[], {}, "", [None] * len(Counts._fields)]
    known = {name: value for name, value in fields.items() if value not in empty}
    if isinstance(record, Result):
        known["of"] = {name: getattr(record, name) for name in _MEANING if getattr(record, name)}
        if record.shown:
            known["shown"] = _as_json([*record.shown, *record.shown.counts])
    return json.dumps(known, default=str) + "\n"


def as_files(records: Records) -> dict[str, str]:
    """The text of a file for each first word of an id, and of the fields."""
    every: dict[str, Any] = records.results | records.checks
    rows: dict[str, list[tuple]] = {}
    for id_, record in every.items():
        rows.setdefault(id_.partition(".")[0], []).append(as_row(record))
    files = {f"{name}.csv": results_csv(own) for name, own in rows.items()}
    return files | {FIELDS: "".join(_fields_line(every[id_]) for id_ in sorted(every))}


def write_files(files: Mapping[str, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())


def results_folder(folder: Path) -> Path:
    """The folder of result files, given it or a build's output: the exact ones, if it has them."""
    within = (folder / name for name in ("results", f"html/{ESTIMATES}", ESTIMATES))
    folder = next(filter(Path.is_dir, within), folder)
    if not any(folder.glob("*.csv")):
        raise InputError(
            f"{folder} holds no result files. Give a build's output or results folder."
        )
    return folder


def read_results(folder: Path) -> pd.DataFrame:
    """Every result file in a `folder` as one frame, indexed by id."""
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


def _check(id_: str, row: dict, line: dict) -> Check:
    doubt = row["estimate"] > 0
    fields = released.check_fields(id_, doubt, row["label"])
    if doubt == (line.get("failed", doubt) is not False):  # unless its row was edited
        fields |= {name: line[name] for name in _CHECK_FIELDS if name in line}
    return Check(**fields, finding=row["label"], source=row["source"])


def _result(id_: str, row: dict, line: dict, main_outcome: str | None) -> Result:
    fields = dict(line["of"]) if "of" in line else released.result_fields(id_)
    if "of" not in line and fields.get("follows_main"):
        fields["outcome"] = line.get("main_outcome") or main_outcome or "death"
    fields |= {name: line[name] for name in ("scale", "noise", "about") if name in line}
    fields |= {name: row[name] for name in [*INTERVAL, "source"]}
    fields["counts"] = Counts(*np.array(line.get("counts", []), float).tolist())
    fields["period"] = tuple(line.get("period", ()))
    fields["converged"] = NOT_CONVERGED.strip(" ()") not in row["label"]
    if shown := np.array(line.get("shown", []), float).tolist():
        whole = int(shown[0]) if shown[0].is_integer() else shown[0]
        fields["shown"] = Estimate(whole, *shown[1:3]).described(counts=Counts(*shown[3:]))
    return Result(id_, row["label"].removesuffix(NOT_CONVERGED), **fields)


def as_records(
    rows: pd.DataFrame, lines: Mapping[str, dict] | None = None, main_outcome: str | None = None
) -> Records:
    """The `rows` of result files, with any `lines` of their fields."""
    records = Records()
    for id_, row in rows.fillna({"label": ""}).to_dict("index").items():
        line = (lines or {}).get(id_, {})
        if id_.startswith("checks."):
            records.checks[id_] = _check(id_, row, line)
        else:
            records.results[id_] = _result(id_, row, line, main_outcome)
    return records


def _stated_outcome(folder: Path) -> str | None:
    """The main outcome by `study.json`. Pooling, which needs that file, reports its faults."""
    with suppress(OSError, ValueError, AttributeError):
        return json.loads((folder / ABOUT).read_bytes()).get("main_outcome")
    return None


def read_records(folder: Path) -> Records:
    """A folder of result files, from this release or an earlier one."""
    rows, path = read_results(folder), folder / FIELDS
    if not path.exists():
        return as_records(rows, main_outcome=_stated_outcome(folder))
    try:
        lines = filter(bytes.strip, path.read_bytes().splitlines())
        return as_records(rows, {each["id"]: each for each in map(json.loads, lines)})
    except (ValueError, TypeError, KeyError):
        problem = f"{path} cannot be read by this release"
        raise InputError(f"{problem}. Build it again, or delete it.") from None
