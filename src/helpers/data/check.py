"""What `severity check` prints."""

import textwrap
from functools import partial
from pathlib import Path

import pandas as pd

from helpers.data.cohorts.following import follow_up
from helpers.data.cohorts.outcomes import LEADING
from helpers.data.dataset import Dataset, events
from helpers.data.inspection import Inspection, inspect
from helpers.data.linking.linkage import Step
from helpers.data.reading.candidates import line
from helpers.data.reading.findings import Findings, Mend, printable, study_lines
from helpers.data.reading.state import Reading
from helpers.data.reading.unnamed import UNNAMED
from helpers.data.reading.values import fold
from helpers.errors import AnalysisError, InputError
from helpers.study import Kind, Study

LEVELS_SHOWN, UNUSED_SHOWN = 12, 200
FEWEST_DATES = 7  # weeks: four to lead in, and three to fit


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


def _section(title: str, lines: list[str]) -> list[str]:
    return ["", title, *(f"  {printable(each)}" for each in lines)] if lines else []


def _columns(reading: Reading) -> list[str]:
    every = [*reading.headers.values(), *reading.unused]
    shown = fold if len(set(map(fold, every))) == len(set(every)) else str  # case may matter
    lines = [
        f"{k} <- {shown(reading.headers.get(k, 'worked out'))}: {_describe(reading.rows[k])}"
        for k in reading.rows
        if UNNAMED not in k and not k.endswith("_at_most")
    ]
    if reading.specimens is not None:
        lines.append(f"specimen_id <- {shown(reading.headers['specimen_id'])}")
    if unused := sorted(map(shown, reading.unused))[:UNUSED_SHOWN]:
        lines.append(f"not used: {', '.join(unused)}")
    return lines


def _followed(tests: Dataset, found: Findings) -> Dataset:
    """The tests that are at risk of the leading outcome."""
    had = events(tests.rows)
    outcome = max(LEADING, key=lambda name: had[name].any() if name in had else -1)
    if found.study.main_outcome:
        outcome = found.study.main_outcome
    elif outcome != "death":
        found.warn(f"Follow-up is to {outcome}, as the file has no deaths.")
    try:
        return follow_up(tests, **found.study.rules_for(outcome))
    except AnalysisError as error:
        found.refuse(f"{str(error)[0].upper()}{str(error)[1:]}.")
        return tests


def _contents(reading: Reading) -> list[str]:
    read = len(reading.numbers) + sum(reading.excluded.values())
    lines = [f"Read {read:,} rows of {reading.kind} data.", *_section("Columns", _columns(reading))]
    sides = [f"{side}: {names}" for side, names in reading.lineages.items() if names]
    wrap = partial(textwrap.wrap, width=98, subsequent_indent="    ", break_on_hyphens=False)
    return lines + _section("Lineages", [part for each in sides for part in wrap(each)])


def _changes(found: Findings, dataset: Dataset | None) -> list[str]:
    """What was excluded, amended and doubted: in the `dataset`, or else in the file alone."""

    def placed(text: str, what: str) -> str:
        return f"{text} ({where})" if (where := found.places.get(what)) else text

    lines, done = [], dataset or found
    counts = {} if found.problems else {"Excluded": done.excluded, "Amended": done.amended}
    for title, counted in counts.items():
        listed = [placed(f"{why}: {count:,}", why) for why, count in counted.items() if count]
        lines += _section(title, listed or ["nothing"])
    lines += _section("In the study, but matches nothing in the file", found.unmatched)
    others = [each for each in dataset.cautions if each not in dataset.doubts] if dataset else []
    cautions = dict.fromkeys([*(each.text for each in found.warnings), *others])
    return lines + _section("Cautions", [placed(each.replace("**", ""), each) for each in cautions])


def linkage_lines(steps: list[Step]) -> list[str]:
    lines = []
    for step in steps:
        lines.append(f"{step.file}: {step.read:,} rows. {step.result}: {step.episodes:,}")
        lines += [f"  {why}: {count:,}" for why, count in step.unused.items()]
    return _section("Linkage", lines)


def _optional(found: Inspection) -> list[Mend]:
    """The lines for cautions and for unused headers, other than those that a problem needs."""
    offered: list[Mend] = []
    for reading in found.readings.values():
        offered += [mend for each in reading.warnings for mend in each.mends] + reading.suggestions
        offered += [m for name in reading.candidates for m in line(reading, name, "a guess")]
    needed = {mend.keys for _, each in found.problems for mend in each.mends}
    return [mend for mend in offered if mend.keys not in needed]


def _too_short(datasets: dict[Kind, Dataset]) -> list[str]:
    if (
        "surveillance" not in datasets
        or datasets["surveillance"].rows["date"].nunique() >= FEWEST_DATES
    ):
        return []
    return ["Counts of events for each variant can give an answer, if named under `data.table`."]


def _report(found: Inspection) -> tuple[list[str], int]:
    datasets = {} if found.problems else dict(found.datasets)
    if "community" in datasets and "date" in datasets["community"].rows:
        datasets["community"] = _followed(datasets["community"], found.findings["community"])
    lines: list[str] = []
    for kind, each in found.findings.items():
        heading = (
            _contents(each) if isinstance(each, Reading) else ["The stays give a hospital study."]
        )
        if lines:
            lines += ["", ""]
        lines += heading + _changes(each, datasets.get(kind))
    lines += linkage_lines(found.linker.steps) if found.linker else []
    lines += _section("No hospital study", [found.no_admissions] if found.no_admissions else [])
    lines += _section("Too few dates for the area models", _too_short(datasets))
    problems, several = found.problems, len(found.readings) > 1
    said = [f"- {kind}: {each.text}" if several else f"- {each.text}" for kind, each in problems]
    lines += _section("Problems", said)
    title = "Study lines that would mend the problems. Each is a choice: check that it is true"
    lines += _section(title, study_lines(mend for _, each in problems for mend in each.mends))
    lines += _section("Study lines to consider", study_lines(_optional(found)))
    if not problems:
        sizes = [
            f"{len(each.rows):,} {f'{kind} rows' if several else 'rows'} can be analysed."
            for kind, each in datasets.items()
        ]
        lines += ["", " ".join([*sizes, "No problems found."])]
    return lines, len(problems)


def check_file(path: Path, kind: Kind, study: Study) -> tuple[str, int]:
    """A report of what was read, assumed and excluded, and the number of problems in it."""
    study = study.model_copy(update={"data": study.data | {kind: str(path)}})
    lines, problems = _report(inspect(study, [kind]))
    return "\n".join(lines), problems


def check_study(study: Study) -> tuple[str, int]:
    """The same for every file that a study names, and for their linkage."""
    groups = dict.fromkeys(tuple(study.files_for(kind)) for kind in study.own_files)
    reports, problems = [], 0
    for kinds in groups:
        try:
            lines, found = _report(inspect(study, list(kinds)))
        except InputError as error:  # one file that cannot be opened must not hide the rest
            lines, found = ["Problems", f"  - {error}"], 1
        names = ", ".join(study.own_files[kind].name for kind in kinds)
        reports.append("\n".join([names, "=" * min(len(names), 100), *lines]))
        problems += found
    text = "\n\n\n".join(reports)
    return text.replace(" No problems found.", "") if problems else text, problems
