"""`--previous`: an earlier build's results, checked and copied for the chapters to read."""

import json
import shutil
from pathlib import Path

from helpers.errors import InputError
from helpers.results import about
from helpers.results.builds import read_build
from helpers.results.files import FIELDS, results_folder
from helpers.results.sites import is_pooled
from helpers.study import ABOUT, Study

KEPT, INPUTS = ".severity-previous", "inputs.txt"


def _baseline(given: Path, inputs: str) -> Path:
    """A build of these very `inputs` is this one over again, so take what it was compared with."""
    folder = results_folder(given).resolve()
    for kept in (out / KEPT for out in folder.parents[:2]):
        if (kept / INPUTS).is_file() and (kept / INPUTS).read_text("ascii") == inputs:
            print(f"{given} is of these same data, so what it was compared with serves again.")
            return kept
    return given


def take_previous(given: Path, study: Study, inputs: str, copy: Path) -> None:
    """It is copied, since this build may be about to replace it. `inputs` stands for the data."""
    given = _baseline(given, inputs)
    earlier = read_build(given)
    if how := about.difference(earlier.about, json.loads(study.about)):
        raise InputError(
            f"{given} and this study are of different variants: {how}. Give --previous an earlier "
            "build of this one."
        )
    if is_pooled(earlier.records):
        raise InputError(f"{given} holds pooled results. Give --previous a build of this study.")
    copy.mkdir()
    folder = results_folder(given)
    for path in [*folder.glob("*.csv"), *folder.glob(FIELDS)]:
        shutil.copyfile(path, copy / path.name)
    (copy / ABOUT).write_text(json.dumps(earlier.about), "ascii")
    (copy / INPUTS).write_text(inputs, "ascii")
