"""What `severity check` prints."""

import textwrap
from pathlib import Path

import pandas as pd

from helpers.data.dataset import Dataset
from helpers.data.inputs import prepare
from helpers.data.outcomes import follow_up
from helpers.data.reading.findings import Mend, study_lines
from helpers.data.reading.reader import read_file
from helpers.data.reading.schema import OUTCOME_DATES
from helpers.data.reading.state import Reading
from helpers.data.reading.values import fold
from helpers.errors import AnalysisError
from helpers.study import Kind, Study

LEVELS_SHOWN, UNUSED_SHOWN = 12, 200
LEADING = ["death", "admission", "attendance", "icu"]


def _describe(column: pd.Series) -> str:
    if column.isna().all():
        return "empty"
    if column.name == "id":
        text = f"{column.nunique():,} distinct"
    elif isinstance(column.dtype, pd.CategoricalDtype):
        counts = column.value_counts(sort=False)
        levels = [f"{fold(level)[:80]} {count:,}" for level, count in counts.items() if count]
        text = ", ".join(levels) if len(levels) <= LEVELS_SHOWN else f"{len(levels):,} labels"
    elif column.dtype.kind == "M":
        text = f"{column.min():%Y-%m-%d} to {column.max():%Y-%m-%d}"
    else:
        text = f"{column.min():g} to {column.max():g}, mean {column.astype(float).mean():.6g}"
    return text + (f"; {column.isna().sum():,} blank" if column.hasnans else "")


def _section(title: str, lines: list[str]) -> list[str]:
    return ["", title, *(f"  {line}" for line in lines)] if lines else []


def _columns(reading: Reading) -> list[str]:
    lines = [
        f"{k} <- {reading.headers.get(k, 'worked out')}: {_describe(reading.rows[k])}"
        for k in reading.rows
    ]
    if unused := [header[:80] for header in sorted(reading.unused)[:UNUSED_SHOWN]]:
        lines.append(f"not used: {', '.join(unused)}")
    return lines + [f"`{header}` may be `{k}`" for header, k in sorted(reading.guesses.items())]


def _followed(tests: Dataset, reading: Reading) -> Dataset:
    dates = tests.rows.filter(OUTCOME_DATES).count()
    outcome = max(LEADING, key=lambda name: min(dates.get(f"{name}_date", -1), 1))
    if outcome != "death":
        reading.warn(f"Follow-up is to {outcome}, as the file has no deaths.")
    try:
        return follow_up(tests, **reading.study.rules_for(outcome))
    except AnalysisError as error:
        reading.refuse(f"{str(error)[0].upper()}{str(error)[1:]}.")
        return tests


def check_file(path: Path, kind: Kind, study: Study) -> tuple[str, int]:
    """A report of what was read, assumed and excluded, and the number of problems in it."""
    reading = read_file(path, kind, study)
    read = len(reading.numbers) + sum(reading.excluded.values())
    lines = [f"Read {read:,} rows of {kind} data.", *_section("Columns", _columns(reading))]
    sides = [f"{side}: {names}" for side, names in reading.lineages.items() if names]
    lines += _section("Lineages", [textwrap.fill(s, 98, subsequent_indent="    ") for s in sides])
    dataset = prepare(reading)
    if dataset and kind == "community" and not reading.problems:
        dataset = _followed(dataset, reading)

    def placed(text: str, what: str) -> str:
        return f"{text} ({where})" if (where := reading.places.get(what)) else text

    sound = dataset if not reading.problems else None
    counts = {"Excluded": sound.excluded, "Amended": sound.amended} if sound else {}
    for title, found in counts.items():
        listed = [placed(f"{why}: {count:,}", why) for why, count in found.items() if count]
        lines += _section(title, listed or ["nothing"])
    warned = [warning.text for warning in reading.warnings]
    cautions = dict.fromkeys([*warned, *(sound.cautions if sound else ())])
    lines += _section("Cautions", [placed(each.replace("**", ""), each) for each in cautions])
    lines += _section("Problems", [f"- {problem.text}" for problem in reading.problems])
    needed = [mend for problem in reading.problems for mend in problem.mends]
    optional = [mend for warning in reading.warnings for mend in warning.mends]
    optional += reading.suggestions
    for header, name in reading.guesses.items():
        optional.append(Mend(("columns", kind, name), header, "a guess"))
    optional = [mend for mend in optional if mend.keys not in [each.keys for each in needed]]
    title = "Study lines that would mend the problems. Each is a choice: check that it is true"
    lines += _section(title, study_lines(needed))
    lines += _section("Study lines to consider", study_lines(optional))
    if sound:
        lines += ["", f"{len(sound.rows):,} rows can be analysed. No problems found."]
    return "\n".join(lines), len(reading.problems)
