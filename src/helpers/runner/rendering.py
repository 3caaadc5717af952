"""Executed chapters as a static site, by way of Jupyter Book."""

import errno
import os
import shutil
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path

import yaml

from helpers.environment.files import BOOK_ROOT, sha256
from helpers.environment.keeping import fingerprint
from helpers.errors import DISK_FULL, BuildError, InputError, how_it_ended
from helpers.runner import tailoring
from helpers.runner.chapters import Chapter, Run
from helpers.runner.contents import book_settings
from helpers.runner.finishing import finish
from helpers.runner.pages import GLOSSARY, address, as_notebook, write_page
from helpers.study import Study

IMAGES = (".png", ".svg", ".jpg", ".jpeg")
JUPYTER_BOOK = (
    "import gc; gc.disable(); import helpers.runner.slow_imports as s; s.skip_slow_imports(); "
    "import jupyter_book.cli.main as j; j.main()"
)


def _files(chapters: Collection[Chapter]) -> dict[str, Path]:
    """What Sphinx reads besides the `chapters`, by where it looks for each."""
    own = [p for p in (BOOK_ROOT / "book").rglob("*.*") if p.parent.name != "results"]
    files = {path.relative_to(BOOK_ROOT).as_posix(): path for path in sorted(own)}
    for folder in dict.fromkeys(chapter.path.parent for chapter in chapters):
        files |= {f"chapters/{p.name}": p for p in folder.iterdir() if p.suffix in IMAGES}
    return files


def key(runs: dict[Chapter, Run], study: Study, *more: object) -> str:
    """It changes with anything that the pages are made of."""
    return fingerprint(
        [(chapter.path.name, chapter.script, run.outputs) for chapter, run in runs.items()],
        {name: sha256(path) for name, path in _files(runs).items()},
        [book_settings(study, list(runs)), study.model_dump(mode="json"), *more],
    )


def _run_sphinx(source: Path) -> None:
    options = ["build", ".", "--warningiserror", "--keep-going", "--nitpick", "-q"]
    done = subprocess.run(
        [sys.executable, "-Pc", JUPYTER_BOOK, *options],
        env=os.environ | {"TMPDIR": str(source)},  # where it logs a crash
        cwd=source, capture_output=True, text=True, errors="replace", check=False,
    )  # fmt: skip
    if done.returncode and f"[Errno {errno.ENOSPC}]" in done.stdout + done.stderr:
        raise InputError(f"There was no space left to render the pages. {DISK_FULL}")
    if done.returncode < 0:
        raise BuildError(f"Sphinx {how_it_ended(done.returncode)}")
    if done.returncode:
        raise BuildError(f"Sphinx could not render the book.\n{done.stderr.strip()}")


def render(runs: dict[Chapter, Run], study: Study, source: Path) -> Path:
    """Lay the book out in `source`, a new folder, and return its HTML."""
    for name, path in _files(runs).items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, source / name)
    for name, content in book_settings(study, list(runs)).items():
        (source / name).write_text(yaml.safe_dump(content), "utf-8")
    pages = {chapter.name: address(chapter) for chapter in runs} | {GLOSSARY: GLOSSARY}
    notebooks = {chapter: as_notebook(chapter, run, study, pages) for chapter, run in runs.items()}
    terms = source / f"{GLOSSARY}.md"
    terms.write_text(tailoring.glossary(terms.read_text("utf-8"), notebooks.values()), "utf-8")
    offered: dict[str, bytes] = {}
    for chapter, notebook in notebooks.items():
        offered |= write_page(chapter, notebook, pages, source)
    _run_sphinx(source)
    finish(html := source / "_build" / "html", offered)
    return html
