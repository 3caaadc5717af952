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
from html import unescape
from pathlib import Path
from urllib.parse import quote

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
from helpers.runner import cache, pairing, swap, tailoring
from helpers.runner.chapters import BUILT_IN, FRONT_PAGE, Chapter, Run, as_title
from helpers.runner.pages import GLOSSARY, address, as_notebook, write_page
from helpers.runner.runs import say
from helpers.runner.snapshot import IMAGES
from helpers.study import Study, vocabulary

OWN_PART, VARIANTS_PART = "Further analyses", "The other variants"
RECORD, KEPT_SITES = "rendered.json", 6
# What other pages show of a page, or link to: its title, its labels with their headings, citations.
_LANDMARKS = re.compile(r"(?m)^# .*|^\(.*\)=\s+.*|\{cite.*?\}`[^`]*`|^ *:name:.*|^ *[`:$]{2,}.+")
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


def _settings(study: Study, chapters: list[Chapter]) -> dict[str, dict]:
    config = yaml.safe_load((BOOK_ROOT / "_config.yml").read_bytes())
    config |= {"title": as_title(study.title), "execute": {"execute_notebooks": "off"}}
    sphinx, redirects = config["sphinx"]["config"], _redirects(config["former_chapters"], chapters)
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
    return {"_config.yml": config, "_toc.yml": contents}


def _landmarks(chapter: Chapter, run: Run) -> list[str]:
    cells = chapter.notebook().cells if run.notebook else []
    prose = [f"{c.metadata.get('tags')}\n{c.source}" for c in cells if c.cell_type == "markdown"]
    tags = [text.partition("\n")[0] for text in prose if _LANDMARKS.search(text)]
    return [chapter.heading, *tags, *_LANDMARKS.findall("\n".join(prose))]


def _content(run: Run) -> object:
    """The same whether a run is new or recalled, which lays its JSON out differently."""
    cells = nbformat.v4.reads(run.notebook).cells if run.notebook else []
    return run.left_out, [
        (cell.source, cell.metadata.get("tags"), cell.get("outputs")) for cell in cells
    ]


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


def _write_scripts(html: Path, pages: dict[str, str]) -> None:
    """The text of the `pages`, and any Markdown source, as scripts that work from disk."""
    for source in (html / "_sources").rglob("*.md"):
        offer = f"saveSource({json.dumps(source.name)}, {json.dumps(source.read_text('utf-8'))});"
        source.with_name(f"{source.name}.js").write_text(offer, "utf-8")
    texts = {name: " ".join(unescape(_NOT_TEXT.sub(" ", p)).split()) for name, p in pages.items()}
    (html / "pagetexts.js").write_text(f"const PAGE_TEXTS = {json.dumps(texts)};", "utf-8")


def _forget_what_has_gone(html: Path, pages: dict[str, str]) -> None:
    """Sphinx would keep an old image, and the words that an edit took out. They may be private."""
    for file in [*html.glob("_images/*"), *html.glob("_downloads/*")]:
        if not any(quote(file.name) in page or file.name in page for page in pages.values()):
            shutil.rmtree(file) if file.is_dir() else file.unlink()
    opening, _, rest = (html / "searchindex.js").read_text("utf-8").partition("(")
    index = json.loads(rest.removesuffix(")"))
    for part in ("terms", "titleterms"):
        index[part] = {word: places for word, places in index[part].items() if places != []}
    (html / "searchindex.js").write_text(f"{opening}({json.dumps(index)})", "utf-8")


def _finish(html: Path, beside: Path) -> None:
    """Add to Sphinx's pages the files that wait `beside` them, a folder for each page."""
    for old in [html / "figures", html / "tables", *html.glob("*.docx")]:
        old.unlink() if old.is_file() else shutil.rmtree(old, ignore_errors=True)
    for folder in beside.iterdir():
        shutil.copytree(folder, html, dirs_exist_ok=True)
    sources = [path for path in (html / "_sources").rglob("*.*") if path.suffix != ".js"]
    names = sorted(path.relative_to(html / "_sources").with_suffix("") for path in sources)
    pages = {name.as_posix(): (html / f"{name}.html").read_text("utf-8") for name in names}
    _write_scripts(html, pages)
    _forget_what_has_gone(html, pages)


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
    html, beside = source / "_build" / "html", source / "_build" / "beside"
    own = [
        p for p in (BOOK_ROOT / "book").rglob("*.*") if p.parent.name != "results" and p.is_file()
    ]
    files = {path.relative_to(BOOK_ROOT).as_posix(): path for path in sorted(own)}
    files |= {
        f"chapters/{p.name}": p for home in images for form in IMAGES for p in home.glob(form)
    }
    settings = _settings(study, list(runs))
    whole = fingerprint(
        [cache.code_fingerprint(), sorted(cache.installed()), settings],
        [study.model_dump(mode="json"), {name: sha256(path) for name, path in files.items()}],
        [_landmarks(chapter, run) for chapter, run in runs.items()],
    )
    keys = {each.name: fingerprint(_content(run), handover) for each, run in runs.items()}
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
    for chapter in changed:
        shutil.rmtree(beside / chapter.name, ignore_errors=True)
        notebook = as_notebook(chapter, runs[chapter], study, handover)
        write_page(chapter, notebook, study, pages, source, beside / chapter.name)
    notebooks = (as_notebook(chapter, run, study, handover) for chapter, run in runs.items())
    terms = tailoring.glossary(files[f"{GLOSSARY}.md"].read_text("utf-8"), notebooks, study)
    # Written even if it is the same: the search index loses the terms of a page that is not read.
    (source / f"{GLOSSARY}.md").write_text(terms, "utf-8")
    _run_sphinx(source)
    _finish(html, beside)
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
