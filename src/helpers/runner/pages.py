"""An executed chapter as the source of its page, with the files that the page offers."""

import base64
import re
from collections.abc import Callable, Collection
from copy import deepcopy
from html import unescape
from pathlib import Path

import nbformat

from helpers.environment.files import write_atomically
from helpers.runner import tailoring
from helpers.runner.chapters import FRONT_PAGE, Chapter, Run, as_markdown
from helpers.study import Study, provenance

GLOSSARY = "book/glossary"
_EMBEDDED = re.compile(
    r'(?:download="(?:[\w-]*?(?P<csv>(?:table|figure)-\d+\.csv)|(?P<svg>[\w-]+\.svg)|'
    r'(?P<word>[\w-]+\.docx))" href|(?P<png>src))="data:[\w/.+-]+;base64,(?P<content>[^"]+)"'
)
_VECTOR = re.compile(r' <a class="vector" [^>]*>.*?</a>')
_NAMED_LINK = re.compile(
    r'(?s)<a [^>]*?href="(?P<href>(?P<kind>chapter|glossary):(?P<name>[^"#]*)).*?>(?P<text>.*?)</a>'
)


def address(chapter: Chapter) -> str:
    """Where a chapter's page is in the site, without its suffix."""
    is_first = chapter.name == FRONT_PAGE or chapter.needs.study == "sites"
    return "index" if is_first else f"chapters/{chapter.path.stem}"


def _replace_in_outputs(
    notebook: nbformat.NotebookNode, pattern: re.Pattern[str], by: Callable[[re.Match[str]], str]
) -> None:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "text/html" in output.get("data", {}):
                output.data["text/html"] = pattern.sub(by, output.data["text/html"])


def _resolve_links(notebook: nbformat.NotebookNode, pages: dict[str, str], up: str) -> None:
    """Give `chapter:NAME` and `glossary:TERM` their addresses. With no such page, keep the text."""
    from sphinx.util.nodes import _make_id  # the public `make_id` needs a document

    def link(found: re.Match[str]) -> str:
        name, is_term = unescape(found["name"]), found["kind"] == "glossary"
        if not (page := pages.get(GLOSSARY if is_term else name)):
            return "" if 'class="more"' in found[0] else found["text"]
        fragment = "#" + _make_id(f"term-{name}") if is_term else ""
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


def as_notebook(
    chapter: Chapter, run: Run, study: Study, in_book: Collection[str]
) -> nbformat.NotebookNode:
    """The cells of a `chapter`'s page. `in_book` names the chapters that have one."""
    notebook = chapter.notebook()
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for number, (cell, outputs) in enumerate(zip(code, run.outputs or [], strict=True), 1):
        cell.update(outputs=deepcopy(outputs), execution_count=number)
    tailoring.tailor(notebook, study, in_book)
    if address(chapter) == "index":
        opening = notebook.cells[0]
        opening.source = opening.source.replace(chapter.title, as_markdown(study.title), 1)
    if chapter.name == FRONT_PAGE:
        notebook.cells.append(_origin(study))
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # not a random one, so that a page keeps its bytes
    return notebook


def _origin(study: Study) -> nbformat.NotebookNode:
    """The end of the first page. It is added here, so that a user's own first page has it too."""
    folded = provenance.folded("The study's settings", provenance.stated_settings(study))
    made = f"This book was built by {provenance.NAME} {provenance.version()}."
    text = f"{made}\n\n```{{raw}} html\n{folded}\n```"
    return nbformat.v4.new_markdown_cell(text)


def write_page(
    chapter: Chapter, notebook: nbformat.NotebookNode, pages: dict[str, str], source: Path
) -> dict[str, bytes]:
    """Write a page for Sphinx in `source`, and return the files that it links to, by their paths.

    `pages` has the address of each page that a link may name.
    """
    name, alone = address(chapter), deepcopy(notebook)
    up = "../" * name.count("/")
    _resolve_links(notebook, pages, up)
    files = _extract_files(notebook, chapter.name, up)
    write_atomically(source / f"{name}.ipynb", nbformat.v4.writes(notebook).encode())
    _resolve_links(alone, {}, "")  # to download, with its figures in it
    _replace_in_outputs(alone, _VECTOR, lambda _: "")  # the picture is enough, at half the size
    return files | {f"_sources/{name}.ipynb": f"{nbformat.v4.writes(alone)}\n".encode()}
