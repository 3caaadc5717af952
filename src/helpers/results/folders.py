"""A build's two folders of results: the exact one, and `html/estimates`, which may be shared."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from helpers.environment.sentences import slug
from helpers.results.estimate import published_figures
from helpers.results.files import FIELDS, as_figures, as_files, as_row, results_csv
from helpers.results.records import OUTCOMES, Records
from helpers.results.rule import Verdict
from helpers.study import ABOUT, Study

VERDICTS = "verdict.csv"
FURTHER = ["verdict", "basis", "confidence", "range_lower", "range_upper"]
Figures = Callable[[Sequence[float]], list[float]]
ByVariant = Mapping[str, list[Verdict]]


def _row(found: Verdict, name: str, figures: Figures) -> tuple:
    quoted, blank = found.estimate, [math.nan] * 3
    id_, label = f"verdict.{found.outcome}", OUTCOMES[found.outcome]
    if name:
        id_, label = f"{id_}.{slug(name)}", f"{name}: {label}"
    values = figures(quoted.value if quoted else blank)
    _, *limits = map(as_figures, figures(found.range or blank))
    source, basis = (found.basis or found.checks[0]).source, quoted.id if quoted else ""
    return id_, label, *values, source, found.word, basis, found.confidence, *limits


def _files(records: Records, found: ByVariant, study: Study, figures: Figures) -> dict[str, str]:
    """The first variant's words come twice: under plain ids, and under those that name it."""
    rows = [_row(each, "", figures) for each in found[study.variant_name]]
    rows += [_row(each, name, figures) for name in study.variants for each in found[name]]
    theirs = {  # an edited first page may record in this file too
        id_: (*as_row(each), *[""] * len(FURTHER))
        for id_, each in records.results.items()
        if id_.startswith("verdict.")
    }
    by_id = theirs | {row[0]: row for row in rows}
    return as_files(records) | {VERDICTS: results_csv(by_id.values(), FURTHER)}


def exact(records: Records, found: ByVariant, study: Study, about: str) -> dict[str, str]:
    """The text of each file of `results`, with the verdicts that were `found`."""
    return _files(records, found, study, list) | {ABOUT: about}


def shareable(records: Records, found: ByVariant, study: Study, about: str) -> dict[str, str]:
    """The same as the pages show them, under any small-count rule."""
    if study.threshold > 1:
        files = _files(records.as_shown(), found, study, published_figures)
    else:
        files = _files(records, found, study, list)
    names = [*sorted(files.keys() - {FIELDS}), FIELDS]
    stated = json.loads(about) | {"rounded_to": max(study.threshold, 1), "files": names}
    return files | {ABOUT: json.dumps(stated, indent=2, ensure_ascii=False) + "\n"}


def written_by_a_build(folder: Path) -> list[Path]:
    """The files that a folder of estimates lists as its own. Git may have put them there."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        listed = {ABOUT, *json.loads((folder / ABOUT).read_bytes())["files"]}
        return [path for path in folder.iterdir() if path.name in listed and path.is_file()]
    return []
