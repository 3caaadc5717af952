"""What `severity check` prints. The text depends on a file's content, not on how it was saved."""

from pathlib import Path

import pandas as pd

from helpers.data.inputs import prepare
from helpers.data.outcomes import follow_up
from helpers.data.reading.reader import read_file
from helpers.data.reading.schema import OUTCOME_DATES
from helpers.data.reading.values import fold
from helpers.errors import AnalysisError
from helpers.study import Kind, Study

LEVELS_SHOWN = 12
LEADING = ["death", "admission", "attendance", "icu"]


def _describe(column: pd.Series) -> str:
    if column.isna().all():
        return "empty"
    if column.name == "id":
        text = f"{column.nunique():,} distinct"
    elif isinstance(column.dtype, pd.CategoricalDtype):
        counts = column.value_counts(sort=False)
        levels = [f"{fold(level)} {count:,}" for level, count in counts.items() if count]
        text = ", ".join(levels) if len(levels) <= LEVELS_SHOWN else f"{len(levels):,} labels"
    elif column.dtype.kind == "M":
        text = f"{column.min():%Y-%m-%d} to {column.max():%Y-%m-%d}"
    else:
        text = f"{column.min():g} to {column.max():g}, mean {column.astype(float).mean():.6g}"
    return text + (f"; {column.isna().sum():,} blank" if column.hasnans else "")


def check_file(path: Path, kind: Kind, study: Study) -> tuple[str, int]:
    """A report of what was read, mapped and excluded, and the number of problems in it."""
    reading = read_file(path, kind, study)
    lines = [f"Read {len(reading.rows):,} rows of {kind} data.", "", "Columns"]
    for name, column in reading.rows.items():
        lines.append(f"  {name} <- {reading.headers[name]}: {_describe(column)}")
    if reading.unused:
        lines.append(f"  not used: {', '.join(sorted(reading.unused))}")
    dataset = prepare(reading, kind, study)
    if dataset and kind == "community" and not reading.problems:
        dates = dataset.rows.filter(OUTCOME_DATES).count()
        outcome = max(LEADING, key=lambda name: min(dates.get(f"{name}_date", -1), 1))
        if outcome != "death":
            lines += ["", f"Follow-up is to {outcome}, as the file has no deaths."]
        try:
            dataset = follow_up(dataset, **study.rules_for(outcome))
        except AnalysisError as error:
            reading.problems.append(f"{str(error)[0].upper()}{str(error)[1:]}.")
    if dataset and not reading.problems:
        for title, counts in {"Excluded": dataset.excluded, "Amended": dataset.amended}.items():
            found = [f"  {reason}: {count:,}" for reason, count in counts.items() if count]
            lines += ["", title, *(found or ["  nothing"])]
        if dataset.cautions:
            lines += ["", "Cautions", *(f"  {c.replace('**', '')}" for c in dataset.cautions)]
        lines += ["", f"{len(dataset.rows):,} rows can be analysed. No problems found."]
    else:
        lines += ["", "Problems (row 1 is the first under the header)"]
        lines += [f"  - {problem}" for problem in reading.problems]
    return "\n".join(lines), len(reading.problems)
