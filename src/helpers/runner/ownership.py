"""Which study a folder of output is of, so that no build replaces another's."""

import json
import os
from pathlib import Path

from helpers.environment.files import sha256
from helpers.environment.keeping import fingerprint
from helpers.errors import InputError
from helpers.results import about
from helpers.results.records import Records
from helpers.results.sites import POOLED_FILE
from helpers.runner import publish
from helpers.study import ABOUT, Study, provenance

PUBLIC_DATA = "public data"


def marks(study_file: Path, study: Study, out: Path) -> list[str]:
    """Another build is of the same study if it shares one: the file's place, or its text.

    Books of public data can be made again, so they all count as one.
    """
    if study.own_files.keys() <= study.pinned.keys():
        return [PUBLIC_DATA]
    is_near = study_file.anchor == out.anchor  # on Windows, a drive
    place = os.path.relpath(study_file, out) if is_near else str(study_file)
    return [fingerprint(place), sha256(study_file)]


def _difference(out: Path, study: Study, ours: list[str], is_previous: bool) -> str:
    written = publish.written_before(out)
    if POOLED_FILE in written:
        return "it holds pooled results"
    theirs, folder = written.get(publish.STUDY), out / "results"
    if set(theirs or []) & set(ours) or not (folder / ABOUT).exists():
        return ""
    earlier = about.read(folder, Records())
    had_files = provenance.FILE_GIVEN in earlier.get("settings", {}).values()
    if ours == [PUBLIC_DATA] and not had_files:
        return ""
    if "settings" in earlier and had_files == (ours == [PUBLIC_DATA]):
        return "one is of your own files, and the other of public data"
    if how := about.difference(earlier, json.loads(study.about)):
        return how
    return "it was built from another study file" if theirs and not is_previous else ""


def require_own(out: Path, study: Study, ours: list[str], previous: Path | None) -> None:
    """Refuse an `out` that holds another study's book. To name it as `previous` claims it."""
    is_previous = previous is not None and previous.resolve().is_relative_to(out)
    if how := _difference(out, study, ours, is_previous):
        raise InputError(
            f"{out} holds another study's output: {how}. Nothing was changed. Give --out another "
            "folder, or move that one away."
        )
