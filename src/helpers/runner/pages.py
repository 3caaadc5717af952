"""An executed chapter as the source of its page, with the files that the page offers."""

import base64
import json
import re
from collections.abc import Callable
from copy import deepcopy
from html import unescape
from pathlib import Path

import nbformat

from helpers.environment.files import write_atomically
from helpers.environment.settings import NOT_CHOSEN
from helpers.runner import tailoring
from helpers.runner.chapters import FRONT_PAGE, Chapter, Run, as_markdown
from helpers.study import Study, provenance, vocabulary

LEFT_OUT = "This chapter is left out: {}."
GLOSSARY = "book/glossary"
_EMBEDDED = re.compile(
    r'(?:download="(?:[\w-]*?(?P<csv>(?:table|figure)-\d+\.csv)|(?P<svg>[\w-]+\.svg)|'
    r'(?P<word>[\w-]+\.docx))" href|(?P<png>src))="data:[\w/.+-]+;base64,(?P<content>[^"]+)"'
)
_NAMED_LINK = re.compile(
    r'(?s)<a [^>]*?href="(?P<href>(?P<kind>chapter|glossary):(?P<name>[^"#]*)).*?>(?P<text>.*?)</a>'
)


def address(chapter: Chapter) -> str:
    """Where a chapter's page is in the site, without its suffix."""
    return "index" if chapter.name == FRONT_PAGE else f"chapters/{chapter.stem}"


def was_shown(chapter: Chapter, html: Path) -> bool:
    """Whether the chapter's page there is more than a note that it was not chosen."""
    page = html / f"{address(chapter)}.html"
    return page.is_file() and LEFT_OUT.format(NOT_CHOSEN).encode() not in page.read_bytes()


def _replace_in_outputs(
    notebook: nbformat.NotebookNode, pattern: re.Pattern[str], by: Callable[[re.Match[str]], str]
) -> None:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "text/html" in output.get("data", {}):
                output.data["text/html"] = pattern.sub(by, output.data["text/html"])


def _resolve_links(
    notebook: nbformat.NotebookNode, pages: dict[str, str], up: str, study: Study
) -> None:
    """Give `chapter:NAME` and `glossary:TERM` their addresses. With no such page, keep the text."""
    from sphinx.util.nodes import _make_id  # the public `make_id` needs a document

    def link(found: re.Match[str]) -> str:
        name, is_term = unescape(found["name"]), found["kind"] == "glossary"
        if not (page := pages.get(GLOSSARY if is_term else name)):
            return found["text"]
        fragment = "#" + _make_id(f"term-{vocabulary.in_html(name, study)}") if is_term else ""
        return found[0].replace(found["href"], f"{up}{page}.html{fragment}", 1)

    _replace_in_outputs(notebook, _NAMED_LINK, link)


def _extract_files(notebook: nbformat.NotebookNode, name: str, up: str) -> dict[str, bytes]:
    """Replace the notebook's embedded images and downloads with links, and return their content."""
    files: dict[str, bytes] = {}

    def link(found: re.Match[str]) -> str:
        figures = sum(path.endswith(".png") for path in files)
        paths = {
            "png": f"figures/{name}-{figures + 1}.png",
            "svg": f"figures/{name}-{figures}.svg",
            "csv": f"tables/{name}-{found['csv']}",
            "word": found["word"],
        }
        path = next(paths[kind] for kind in paths if found[kind])
        files[path] = base64.b64decode(found["content"])
        return f'src="{up}{path}"' if found["png"] else f'download href="{up}{path}"'

    _replace_in_outputs(notebook, _EMBEDDED, link)
    return files


def as_notebook(chapter: Chapter, run: Run, study: Study) -> nbformat.NotebookNode:
    notebook = _cells(chapter, run, study)
    if chapter.name == FRONT_PAGE:
        notebook.cells.append(_origin(study))
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # not a random one, so that a page keeps its bytes
    return notebook


def _cells(chapter: Chapter, run: Run, study: Study) -> nbformat.NotebookNode:
    heading = vocabulary.in_markdown(chapter.heading, study)
    if run.notebook is None:
        from helpers.report.markup import notice  # its package takes seconds to import

        reason = vocabulary.in_html(notice(LEFT_OUT.format(run.left_out), "caution"), study)
        text = f"({chapter.name})=\n# {heading}\n\n```{{raw}} html\n{reason}\n```"
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    notebook = nbformat.v4.reads(run.notebook)
    tailoring.tailor(notebook, study)
    if chapter.name == FRONT_PAGE:
        title = as_markdown(study.title)
        notebook.cells[0].source = notebook.cells[0].source.replace(heading, title, 1)
    return notebook


def _origin(study: Study) -> nbformat.NotebookNode:
    """The end of the first page. It is added here, so that a user's own first page has it too."""
    from helpers.report.markup import settings

    folded = settings("The study's settings", provenance.stated_settings(study))
    made = f"It was built by {provenance.NAME} {provenance.version()}."
    text = f"## What made this book\n\n{made}\n\n```{{raw}} html\n{folded}\n```"
    return nbformat.v4.new_markdown_cell(text)


def write_page(
    chapter: Chapter,
    notebook: nbformat.NotebookNode,
    study: Study,
    pages: dict[str, str],
    source: Path,
    beside: Path,
) -> None:
    """Write a page for Sphinx in `source`, and in `beside` the files that it links to.

    `pages` has the address of each page that a link may name.
    """
    name, alone = address(chapter), deepcopy(notebook)
    up = "../" * name.count("/")
    _resolve_links(notebook, pages, up, study)
    files = _extract_files(notebook, chapter.name, up)
    write_atomically(source / f"{name}.ipynb", nbformat.v4.writes(notebook).encode())
    _resolve_links(alone, {}, "", study)  # to download, with its figures in it
    text = nbformat.v4.writes(alone) + "\n"
    # A page that was opened from disk can read no other file, but it can load a script.
    offer = f"saveSource({json.dumps(Path(name).name + '.ipynb')}, {json.dumps(text)});"
    files |= {f"_sources/{name}.ipynb": text.encode(), f"_sources/{name}.ipynb.js": offer.encode()}
    for path, content in files.items():
        write_atomically(beside / path, content)
