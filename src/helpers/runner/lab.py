"""`severity lab`: JupyterLab on a study's chapters, with that study's data."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from helpers.environment.files import PACKAGE, write_atomically
from helpers.environment.settings import Settings
from helpers.errors import InputError
from helpers.runner import chapters, pairing, repository
from helpers.runner.new_study import copy_chapters
from helpers.study import STUDIES, find_study, load_study


def _editable(study_file: Path) -> Path:
    """A study whose chapters may be edited. Those inside an installed package are copied first."""
    if not chapters.folder_for(study_file).is_relative_to(PACKAGE):
        return study_file
    if study_file.parent == STUDIES.resolve():
        built_in, study_file = study_file, Path.cwd() / f"{study_file.stem}-study" / "study.yml"
        if not study_file.exists():
            write_atomically(study_file, built_in.read_bytes())
    if chapters.folder_for(study_file) == chapters.BUILT_IN:
        copy_chapters(study_file.parent)
        print(f"Copied the chapters to {study_file.parent / 'chapters'}. Builds now use those.")
    return study_file


def open_lab(name: str | None, options: Sequence[str]) -> int:
    """Start JupyterLab. `options` go to it as they are."""
    if not find_spec("jupyterlab"):  # `make book` leaves it out
        raise InputError(
            "JupyterLab is not installed: run `make lab` or `python run.py lab` once in the "
            "checkout, or else `pip install jupyterlab`."
        )
    settings, study_file = Settings.from_environment(), find_study(name)
    load_study(study_file)  # so that a fault in it is reported here, not in every notebook
    repository.clear_left_behind(study_file.parent)
    study_file = _editable(study_file)
    folder = chapters.folder_for(study_file)
    pairing.pair(folder)
    for script in pairing.scripts(folder):
        if script.stat().st_mtime < script.with_suffix(".ipynb").stat().st_mtime:
            script.touch()  # JupyterLab refuses a pair whose notebook is the newer
    print(f"Opening {folder}. To build it, run `severity build` beside the study.", flush=True)
    environment = os.environ | {
        "SEVERITY_STUDY": str(study_file),
        "SEVERITY_CACHE": str(settings.cache),
        "SEVERITY_DATA": str(settings.data or ""),
        "JUPYTER_PREFER_ENV_PATH": "1",  # this Python's kernel, before any other of that name
    }
    hook = f"--FileContentsManager.post_save_hook={pairing.__name__}.after_save"
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}", hook, *options]
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    signal.signal(signal.SIGINT, lambda *_: None)  # JupyterLab gets Ctrl-C too, and shuts down
    return subprocess.call(command, env=environment)
