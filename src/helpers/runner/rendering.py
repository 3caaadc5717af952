"""Executed chapters as a static site, by way of Jupyter Book."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from copy import deepcopy
from html import unescape
from pathlib import Path

import nbformat
import yaml

from helpers.environment.files import BOOK_ROOT
from helpers.errors import DISK_FULL, BuildError, InputError
from helpers.runner import pairing, tailoring
from helpers.runner.chapters import BUILT_IN, FRONT_PAGE, Chapter, Run, as_title
from helpers.runner.pages import (
    GLOSSARY,
    _as_output,
    _extract_files,
    _origin,
    _page,
    _resolve_links,
    address,
)
from helpers.study import Study, vocabulary

OWN_PART, VARIANTS_PART = "Further analyses", "The other variants"
IMAGES = ("*.png", "*.svg", "*.jpg", "*.jpeg")
_NOT_TEXT = re.compile(r"(?s)\A.*?<article.*?>|</article>.*|<(script|style).*?</\1>|<.*?>")


def _parts(chapters: list[Chapter]) -> list[tuple[str, list[Chapter | str]]]:
    """The parts of `_toc.yml`, with these chapters in place of their namesakes.

    The chapters that it does not list make a part of their own, before the last. So do those that
    are run again for further variants, after the analyses of the first.
    """
    rest = {chapter.name: chapter for chapter in chapters if chapter.name != FRONT_PAGE}
    parts: list[tuple[str, list[Chapter | str]]] = []
    for part in yaml.safe_load((BOOK_ROOT / "_toc.yml").read_bytes())["parts"]:
        files = [entry["file"] for entry in part["chapters"]]
        pages = [rest.pop(f.split("_", 1)[1], None) if "chapters/" in f else f for f in files]
        parts.append((part["caption"], [page for page in pages if page]))
    parts.insert(2, (VARIANTS_PART, [each for each in rest.values() if each.variant]))
    parts.insert(-1, (OWN_PART, [each for each in rest.values() if not each.variant]))
    return [(caption, pages) for caption, pages in parts if pages]


def in_reading_order(chapters: list[Chapter]) -> list[Chapter]:
    listed = [page for _, pages in _parts(chapters) for page in pages if isinstance(page, Chapter)]
    return [chapter for chapter in chapters if chapter not in listed] + listed


def _redirects(former: list[str], chapters: list[Chapter]) -> dict[str, str]:
    """Each address that one of these chapters has in another release's book, and its own here."""
    pages = {chapter.name: address(chapter) for chapter in chapters}
    stems = [*former, *(script.stem for script in pairing.scripts(BUILT_IN))]
    targets = {f"chapters/{stem}": pages.get(stem.split("_", 1)[1]) for stem in stems}
    return {old: new for old, new in targets.items() if new and new != old}


def _write_settings(source: Path, study: Study, chapters: list[Chapter]) -> None:
    config = yaml.safe_load((BOOK_ROOT / "_config.yml").read_bytes())
    config |= {"title": as_title(study.title), "execute": {"execute_notebooks": "off"}}
    sphinx, redirects = config["sphinx"]["config"], _redirects(config["former_chapters"], chapters)
    sphinx["html_extra_path"] = ["extra"]
    sphinx["html_additional_pages"] = dict.fromkeys(redirects, "redirect.html")
    sphinx["html_context"] |= {"redirects": redirects, "built_by_severity": True}
    contents = yaml.safe_load((BOOK_ROOT / "_toc.yml").read_bytes()) | {"root": "index"}
    contents["parts"] = [
        {
            "caption": vocabulary.in_html(caption, study),
            "chapters": [{"file": p if isinstance(p, str) else address(p)} for p in pages],
        }
        for caption, pages in _parts(chapters)
    ]
    for name, settings in {"_config.yml": config, "_toc.yml": contents}.items():
        (source / name).write_text(yaml.safe_dump(settings), "utf-8")


def _write_scripts(html: Path) -> None:
    """Each page's source and text, as scripts: a page opened from disk can read no other file."""
    texts = {}
    for source in sorted((html / "_sources").rglob("*.*")):
        offer = f"saveSource({json.dumps(source.name)}, {json.dumps(source.read_text('utf-8'))});"
        source.with_name(f"{source.name}.js").write_text(offer, "utf-8")
        page = source.relative_to(html / "_sources").with_suffix("").as_posix()
        text = _NOT_TEXT.sub(" ", (html / f"{page}.html").read_text("utf-8"))
        texts[page] = " ".join(unescape(text).split())
    (html / "pagetexts.js").write_text(f"const PAGE_TEXTS = {json.dumps(texts)};", "utf-8")


def render(
    runs: dict[Chapter, Run],
    study: Study,
    source: Path,
    images: Iterable[Path] = (),
    handover: str = "",
) -> Path:
    """Lay the book out in `source`, with the images in those folders, and return its HTML.

    `handover` is HTML for the first page, under its opening.
    """
    shutil.copytree(BOOK_ROOT / "book", source / "book", ignore=shutil.ignore_patterns("results"))
    for folder in ("chapters", "extra/figures", "extra/tables"):
        (source / folder).mkdir(parents=True)
    pages = {chapter.name: address(chapter) for chapter in runs} | {GLOSSARY: GLOSSARY}
    downloads = {}
    for chapter, run in runs.items():
        notebook, up = _page(chapter, run, study), "../" * address(chapter).count("/")
        if chapter.name == FRONT_PAGE:
            notebook.cells[1:1] = [_as_output(handover, study)] * bool(handover)
            notebook.cells.append(_origin(study))
        downloads[address(chapter)] = deepcopy(notebook)
        _resolve_links(notebook, pages, up, study)
        for path, content in _extract_files(notebook, chapter.name, up).items():
            (source / "extra" / path).write_bytes(content)
        nbformat.write(notebook, source / f"{address(chapter)}.ipynb")
    terms = source / f"{GLOSSARY}.md"
    kept = tailoring.glossary(terms.read_text("utf-8"), downloads.values(), study)
    terms.unlink()  # its copy may be read-only
    terms.write_text(kept, "utf-8")
    for home in images:  # Sphinx keeps those that a page shows
        for image in (path for pattern in IMAGES for path in home.glob(pattern)):
            shutil.copy(image, source / "chapters")
    _write_settings(source, study, list(runs))
    start = "import helpers.runner.slow_imports as s; s.skip_slow_imports()"
    command = [sys.executable, "-Pc", f"{start}; import jupyter_book.cli.main as j; j.main()"]
    done = subprocess.run(
        [*command, "build", ".", "--warningiserror", "--keep-going", "--nitpick", "-q"],
        env=os.environ | {"TMPDIR": str(source)},  # where it logs a crash
        cwd=source, capture_output=True, text=True, errors="replace", check=False,
    )  # fmt: skip
    if done.returncode and f"[Errno {errno.ENOSPC}]" in done.stdout + done.stderr:
        raise InputError(f"There was no space left to render the pages. {DISK_FULL}")
    if done.returncode:
        raise BuildError(f"Sphinx could not render the book.\n{done.stderr.strip()}")
    html = source / "_build" / "html"
    for page, notebook in downloads.items():  # each stands alone, with its figures in it
        _resolve_links(notebook, {}, "", study)
        nbformat.write(notebook, html / "_sources" / f"{page}.ipynb")
    _write_scripts(html)
    return html
