"""Result files: a build's records on disk, the same byte for byte on every run.

The CSV files hold the values. `fields.jsonl` beside them holds what their columns do not.
"""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from helpers.environment.files import write_atomically
from helpers.errors import InputError
from helpers.results import ids
from helpers.results.estimate import INTERVAL, Counts, Estimate, in_columns
from helpers.results.records import Check, Records, Result, id_for
from helpers.study import ABOUT

COLUMNS = ["id", "label", *INTERVAL, "source"]
FIELDS, ESTIMATES, NOT_CONVERGED = "fields.jsonl", "estimates", " (not converged)"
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


def _row(record: Result | Check) -> tuple:
    if isinstance(record, Check):
        doubt = int(record.status != "passed")
        return record.id, record.finding, doubt, math.nan, math.nan, record.source
    label = record.label + ("" if record.converged else NOT_CONVERGED)
    return record.id, label, record.estimate, record.lower, record.upper, record.source


def _main_outcome(result: Result) -> dict[str, str]:
    """Death goes without saying, as it did before there was a choice."""
    is_news = result.follows_main and result.outcome != "death"
    return {"main_outcome": result.outcome} if is_news else {}


def _fields_line(record: Result | Check) -> str:
    names = _CHECK_FIELDS if isinstance(record, Check) else _RESULT_FIELDS
    fields = _as_json({field: getattr(record, field) for field in ("id", *names)})
    known = {
        k: v
        for k, v in fields.items()
        if (k, v) != ("way", "") and v not in ([], [None] * len(Counts._fields))
    }
    if isinstance(record, Result):
        known = {k: v for k, v in known.items() if v != {}} | _main_outcome(record)
        known |= {"shown": _as_json([*record.shown, *record.shown.counts])} if record.shown else {}
    return json.dumps(known, default=str) + "\n"


def write_records(records: Records, folder: Path, names: Iterable[str]) -> None:
    """Write the file of the ids that start with each of `names`, and every record's fields."""
    every: dict[str, Any] = records.results | records.checks
    for name in names:
        rows = [_row(each) for id_, each in every.items() if id_.startswith(f"{name}.")]
        write_atomically(folder / f"{name}.csv", results_csv(rows).encode())
    lines = (_fields_line(each) for _, each in sorted(every.items()))
    write_atomically(folder / FIELDS, "".join(lines).encode())


class Ledger(Records):
    """The records that one page adds, for a `variant`. Without a `folder`, they are not written.

    `outcome` is the one that the page follows, if its ids do not say.
    """

    def __init__(self, folder: Path | None, variant: str = "") -> None:
        super().__init__()
        self.folder, self.variant, self.outcome = folder, variant, "death"

    def add(
        self,
        id_: str,
        label: str,
        value: float | Iterable[float],
        source: str,
        period: tuple = (),
        **more: Any,
    ) -> None:
        """Add a count, a number or an interval, unless it is blank. `more` are its other fields."""
        if isinstance(value, Iterable):
            values = [float(part) for part in value]
        else:
            values = [int(value) if isinstance(value, int | np.integer | np.bool_) else value]
        fields = ids.meaning(id_for(id_, self.variant)) | more
        fields |= {"outcome": self.outcome} if fields.get("follows_main") else {}
        fields |= {"period": period} if "comparison" in fields else {}
        if isinstance(value, Estimate):
            fields |= {"scale": value.scale, "converged": value.converged, "counts": value.counts}
            fields |= {"noise": value.noise} if value.noise != "none" else {}
        stem, id_ = id_, id_for(id_, self.variant)
        while id_ in self.results and self.results[id_].label != label:  # two labels, one slug
            id_ = id_for(stem := f"{stem}_", self.variant)
        if math.isfinite(values[0]):
            numbers: dict[str, Any] = dict(zip(INTERVAL, values, strict=False))
            self.results[id_] = Result(id_, label, source=source, **numbers, **fields)

    def write(self, name: str) -> None:
        """Write the file of the ids that start with `name`, and the fields of every record."""
        if self.folder:
            write_records(self, self.folder, [name])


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


def as_records(rows: pd.DataFrame, fields: Mapping[str, dict] | None = None) -> Records:
    """The `rows` of result files as records, with any `fields` that are known by id."""
    records = Records()
    for key, row in rows.to_dict("index").items():
        id_, label = str(key), "" if pd.isna(row.get("label")) else str(row["label"])
        known = row | (fields or {}).get(id_, {})
        if id_.startswith("checks."):
            about, doubt = id_.removeprefix("checks."), row["estimate"] > 0
            check = ids.plain_check(about, doubt, label, row["source"])
            stated = {name: known[name] for name in _CHECK_FIELDS if name in known}
            agree = doubt == (stated.get("failed", doubt) is not False)  # unless it was edited
            records.checks[id_] = replace(check, **stated) if agree else check
            continue
        stated = {name: known[name] for name in ("scale", "noise") if name in known}
        counts = known.get("counts") or [known.get(name) for name in Counts._fields]
        stated["counts"] = Counts(*np.array(counts, float).tolist())
        if shown := np.array(known.get("shown", []), float).tolist():
            whole = int(shown[0]) if shown[0].is_integer() else shown[0]
            stated["shown"] = Estimate(whole, *shown[1:3]).described(counts=Counts(*shown[3:]))
        stated["about"] = known.get("about", {})
        stated["period"] = tuple(known.get("period", ()))
        stated["converged"] = NOT_CONVERGED.strip(" ()") not in label
        stated |= {name: row[name] for name in [*INTERVAL, "source"]}
        label, meaning = label.removesuffix(NOT_CONVERGED), ids.meaning(id_)
        if meaning.get("follows_main") and isinstance(known.get("main_outcome"), str):
            stated["outcome"] = known["main_outcome"]
        records.results[id_] = Result(id_, label, **meaning | stated)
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
        return as_records(rows.assign(main_outcome=_stated_outcome(folder)))
    try:
        lines = filter(bytes.strip, path.read_bytes().splitlines())
        return as_records(rows, {each["id"]: each for each in map(json.loads, lines)})
    except (ValueError, TypeError, KeyError):
        problem = f"{path} cannot be read by this release"
        raise InputError(f"{problem}. Build it again, or delete it.") from None


def as_frame(records: Records) -> pd.DataFrame:
    """Records as `read_results` gives them, with each estimate's facts in further columns."""
    every: dict[str, Any] = records.results | records.checks
    rows = pd.DataFrame(map(_row, every.values()), columns=COLUMNS).set_index("id")
    facts = {id_: each.value.facts | _main_outcome(each) for id_, each in records.results.items()}
    facts |= {id_: {"grave": each.grave, "way": each.way} for id_, each in records.checks.items()}
    known = rows.join(
        pd.DataFrame.from_dict(facts, orient="index").drop(columns="label", errors="ignore")
    )
    return in_columns(known.astype(dict.fromkeys(INTERVAL, float))).set_index("id")
