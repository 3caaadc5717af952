"""Executed chapters as a static site, by way of Jupyter Book.

Given the folder of its last rendering, Sphinx reads only the pages that have changed since.
"""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import nbformat
import yaml
from filelock import FileLock

from helpers.environment.files import BOOK_ROOT, read_record, sha256
from helpers.environment.keeping import fingerprint, prune
from helpers.environment.settings import Settings
from helpers.errors import (
    DISK_FULL,
    OUT_OF_MEMORY,
    BuildError,
    InputError,
    how_it_ended,
    is_out_of_memory,
)
from helpers.results.files import ESTIMATES
from helpers.runner import swap, tailoring
from helpers.runner.chapters import Chapter, Run
from helpers.runner.contents import book_settings
from helpers.runner.finishing import finish
from helpers.runner.pages import GLOSSARY, address, as_notebook, write_page
from helpers.runner.runs import say
from helpers.runner.snapshot import IMAGES
from helpers.study import Study

RECORD, KEPT_SITES = "rendered.json", 6
# What other pages show of a page, or link to: its title, its labels with their headings, citations.
_LANDMARKS = re.compile(r"(?m)^# .*|^\(.*\)=\s+.*|\{cite.*?\}`[^`]*`|^ *:name:.*|^ *[`:$]{2,}.+")


def _landmarks(chapter: Chapter, run: Run) -> list[str]:
    cells = chapter.notebook().cells
    prose = [f"{c.metadata.get('tags')}\n{c.source}" for c in cells if c.cell_type == "markdown"]
    tags = [text.partition("\n")[0] for text in prose if _LANDMARKS.search(text)]
    conditions = re.findall(r"data-conditions=.*?>", run.notebook or "")
    return [chapter.heading, *tags, *conditions, *_LANDMARKS.findall("\n".join(prose))]


def _content(run: Run) -> object:
    """The same whether a run is new or recalled, which lays its JSON out differently."""
    cells = nbformat.v4.reads(run.notebook).cells
    return [(cell.source, cell.metadata.get("tags"), cell.get("outputs")) for cell in cells]


def _listing(html: Path) -> str:
    """Changes if something else, such as a program that cleans caches, has removed a file."""
    names = [path.as_posix() for path in swap.files_in(html) if path.parts[0] != ESTIMATES]
    return fingerprint(names)


def _lay_out(source: Path, settings: dict[str, dict], files: dict[str, Path]) -> None:
    shutil.rmtree(source, ignore_errors=True)
    for name, path in files.items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, source / name)
    for name, content in settings.items():
        (source / name).write_text(yaml.safe_dump(content), "utf-8")


def _run_sphinx(source: Path) -> None:
    start = (
        "import gc; gc.disable(); import helpers.runner.slow_imports as s; s.skip_slow_imports()"
    )
    command = [sys.executable, "-Pc", f"{start}; import jupyter_book.cli.main as j; j.main()"]
    done = subprocess.run(
        [*command, "build", ".", "--warningiserror", "--keep-going", "--nitpick", "-q"],
        env=os.environ | {"TMPDIR": str(source)},  # where it logs a crash
        cwd=source, capture_output=True, text=True, errors="replace", check=False,
    )  # fmt: skip
    if done.returncode and f"[Errno {errno.ENOSPC}]" in done.stdout + done.stderr:
        raise InputError(f"There was no space left to render the pages. {DISK_FULL}")
    if done.returncode < 0:
        raise BuildError(f"Sphinx {how_it_ended(done.returncode)}")
    if done.returncode and is_out_of_memory(done.stderr, done.stderr):
        raise BuildError(f"Sphinx ran out of memory. {OUT_OF_MEMORY}")
    if done.returncode:
        raise BuildError(f"Sphinx could not render the book.\n{done.stderr.strip()}")


def render(
    runs: dict[Chapter, Run],
    study: Study,
    source: Path,
    images: Iterable[Path] = (),
    tools: object = None,
) -> Path:
    """Lay the book out in `source`, with the images in those folders, and return its HTML.

    If `tools`, which stands for the code and packages in use, differs from last time, every page
    is rendered.
    """
    runs = {chapter: run for chapter, run in runs.items() if run.notebook}
    html, beside = source / "_build" / "html", source / "_build" / "beside"
    own = [
        p for p in (BOOK_ROOT / "book").rglob("*.*") if p.parent.name != "results" and p.is_file()
    ]
    files = {path.relative_to(BOOK_ROOT).as_posix(): path for path in sorted(own)}
    files |= {
        f"chapters/{p.name}": p for home in images for form in IMAGES for p in home.glob(form)
    }
    settings = book_settings(study, list(runs))
    whole = fingerprint(
        [tools, settings],
        [study.model_dump(mode="json"), {name: sha256(path) for name, path in files.items()}],
        [_landmarks(chapter, run) for chapter, run in runs.items()],
    )
    keys = {each.name: fingerprint(_content(run)) for each, run in runs.items()}
    before = read_record(source / RECORD)
    if before.get("whole") != whole or before.get("files") != _listing(html):
        _lay_out(source, settings, files)
        before = {"pages": {}}
    if not (
        changed := [each for each in runs if before["pages"].get(each.name) != keys[each.name]]
    ):
        return html

    (source / RECORD).unlink(missing_ok=True)  # after a failure, the next begins afresh
    say(f"Rendering {len(changed)} of the {len(runs)} chapters' pages.")
    pages = {chapter.name: address(chapter) for chapter in runs} | {GLOSSARY: GLOSSARY}
    notebooks = {chapter: as_notebook(chapter, run, study, pages) for chapter, run in runs.items()}
    terms = tailoring.glossary(files[f"{GLOSSARY}.md"].read_text("utf-8"), notebooks.values())
    for chapter in changed:
        shutil.rmtree(beside / chapter.name, ignore_errors=True)
        write_page(chapter, notebooks[chapter], pages, source, beside / chapter.name)
    # Written even if it is the same: the search index loses the terms of a page that is not read.
    (source / f"{GLOSSARY}.md").write_text(terms, "utf-8")
    _run_sphinx(source)
    finish(html, beside)
    record = {"whole": whole, "pages": keys, "files": _listing(html)}
    (source / RECORD).write_text(json.dumps(record), "utf-8")
    return html


@contextmanager
def kept_folder(settings: Settings) -> Iterator[Path]:
    """Where the book for this `out` was last rendered; or, with no cache to write in, elsewhere."""
    folder = settings.cache / "sites" / fingerprint(settings.out)[:16]
    with ExitStack() as held:
        try:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            held.enter_context(FileLock(folder / "lock", timeout=0))
            os.utime(folder)
            prune(folder.parent, "*", KEPT_SITES)
        except OSError:  # which includes another build's holding the lock
            assert settings.scratch
            folder = settings.scratch
        yield folder / "book"
