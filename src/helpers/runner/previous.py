"""`--previous`: an earlier build's results, checked and copied for the chapters to read."""

import json
import shutil
from pathlib import Path

from helpers.errors import InputError
from helpers.results import about
from helpers.results.builds import read_build
from helpers.results.files import FIELDS, results_folder
from helpers.study import ABOUT, Study


def take_previous(given: Path, study: Study, copy: Path) -> Path:
    """It is copied, since this build may be about to replace it."""
    earlier = read_build(given)
    if how := about.difference(earlier.about, json.loads(study.about)):
        raise InputError(
            f"{given} and this study are of different variants: {how}. Give --previous an earlier "
            "build of this one."
        )
    if any(each.analysis == "pooled" for each in earlier.records.results.values()):
        raise InputError(f"{given} holds pooled results. Give --previous a build of this study.")
    copy.mkdir()
    folder = results_folder(given)
    for path in [*folder.glob("*.csv"), *folder.glob(FIELDS)]:
        shutil.copyfile(path, copy / path.name)
    (copy / ABOUT).write_text(json.dumps(earlier.about), "ascii")
    return copy
