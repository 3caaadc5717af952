"""`severity init`: a commented study file, simulated inputs in each format, and the chapters."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from helpers.data import simulate
from helpers.data.cohorts.marker import sgtf_from_ct
from helpers.environment.files import BOOK_ROOT, write_atomically
from helpers.errors import InputError
from helpers.runner import chapters, pairing
from helpers.study import Kind, suggestion

IGNORED = f"""# Health records stay out of git, and so do notebooks, whose outputs can hold them.
*
!.gitignore
!/study.yml
!chapters/
!chapters/*.py
!chapters/{chapters.PARTIAL}
""".encode()
ONLY_SOME = b"""While this file is here, a build takes the chapters that this folder lacks from the
book itself. Without it, those chapters are left out.
"""


def _examples() -> dict[Kind, pd.DataFrame]:
    tests = simulate.community(100_000, escape=3).rows
    tests.insert(2, "sgtf", sgtf_from_ct(tests, 30))
    delays = np.random.default_rng(0).poisson(2.5, len(tests))
    tests.insert(2, "onset_date", tests["date"] - pd.to_timedelta(delays, "D"))
    areas = simulate.areas(14).rows
    counts = areas.groupby(["date", "region"], observed=True)[["sgtf", "non_sgtf"]].sum()
    return {
        "community": tests,
        "hospital": simulate.hospital(8_000).rows,
        "surveillance": areas,
        "sgtf_counts": counts.reset_index(),
    }


def _write_new(folder: Path, files: dict[str, bytes]) -> list[Path]:
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} exists already. Give `severity init` another folder."
        )
    for name, content in files.items():
        write_atomically(folder / name, content)
    return [folder / name for name in files]


def write_starter(folder: Path, extracts: bool = False, ignore: bool = True) -> list[Path]:
    """Write the study and its examples, and return their paths. Nothing is overwritten."""
    study = "starter-extracts.yml" if extracts else "starter.yml"
    files = {"study.yml": (BOOK_ROOT / "data" / study).read_bytes()}
    if ignore and not (folder / ".gitignore").exists():
        files[".gitignore"] = IGNORED
    for kind, rows in (simulate.extracts(0, people=60_000) if extracts else _examples()).items():
        # The mark lets a book made from these files say that they are simulated.
        text = rows.assign(simulated="yes").to_csv(
            index=False, float_format="%g", lineterminator="\n"
        )
        files[f"example-{kind}.csv"] = text.encode()
    return _write_new(folder, files)


def _named(names: Sequence[str], choices: list[chapters.Chapter]) -> list[chapters.Chapter]:
    """A result file's name stands for the first chapter that adds to it."""
    by_name = {name: chapter for chapter in reversed(choices) for name in chapter.results}
    by_name |= {chapter.name: chapter for chapter in choices}
    wanted = dict.fromkeys(re.sub(r"^\d+_|\.(py|ipynb)$", "", name) for name in names)
    for name in wanted.keys() - by_name.keys():
        raise InputError(f"There is no chapter `{name}` to copy. {suggestion(name, by_name)}")
    return list(dict.fromkeys(by_name[name] for name in wanted))


def copyable(only: Sequence[str] = ()) -> list[chapters.Chapter]:
    """Each chapter that can run on any study, or `only` those with these names."""
    every = [each for each in chapters.built_in().values() if each.can_be_copied]
    return _named(only, every) if only else every


def copy_chapters(folder: Path, only: Sequence[str] = ()) -> list[Path]:
    """Copy those that are `copyable`, unless `folder` has one of that name."""
    target = folder / "chapters"
    present = {chapter.name for chapter in chapters.in_folder(target)}
    if not (scripts := [each.path for each in copyable(only) if each.name not in present]):
        which = "Each of those chapters" if only else "Every chapter"
        raise InputError(f"{which} exists already in {target}. Nothing was overwritten.")
    if only and not present:  # in a folder with others, any that are absent may have been deleted
        write_atomically(target / chapters.PARTIAL, ONLY_SOME)
    # Each script goes after its notebook, as JupyterLab refuses a pair whose notebook is newer.
    halves = [half for script in scripts for half in (script.with_suffix(".ipynb"), script)]
    written = _write_new(target, {half.name: half.read_bytes() for half in halves})
    for script in scripts:
        pairing.note_agreement(target / script.name)
    return written
