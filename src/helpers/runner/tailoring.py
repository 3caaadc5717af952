"""Fitting the book to a study: only the cells, links and terms that apply to it."""

import re
from collections.abc import Collection, Iterable

from nbformat import NotebookNode

from helpers.study import Study

ENTRY = re.compile(r"(?m)^(\w.*)\n(?:  .*\n)+\n?")
_CONDITIONS = re.compile(r'<span data-conditions="([^"]*)"></span>')
_LINK = re.compile(r"\{ref\}`([^`<]*?)\s*<(\w+)>`")


def _take_conditions(notebook: NotebookNode) -> set[str]:
    """Those that the chapter stated by `report.only_if`. Their outputs show nothing, so they go."""
    stated = set()
    for cell in notebook.cells:
        for output in [*cell.get("outputs", [])]:
            if found := _CONDITIONS.fullmatch(output.get("data", {}).get("text/html", "")):
                stated |= set(found[1].split())
                cell.outputs.remove(output)
    return stated


def tailor(notebook: NotebookNode, study: Study, in_book: Collection[str]) -> None:
    """Leave off a cell tagged `if-NAME` unless that holds, and a link to a chapter not `in_book`.

    A NAME may be a chapter, "marker", "lineage", the like of "design-paper", or one that the
    chapter stated.
    """
    known_by = "lineage" if study.variant_marker == "lineage" else "marker"
    holds = {known_by, f"design-{study.design}", *in_book, *_take_conditions(notebook)}
    labels = {
        *in_book,
        *re.findall(r"(?m)^\((\w+)\)=", "\n".join(c.source for c in notebook.cells)),
    }
    for cell in notebook.cells:
        wanted = {tag[3:] for tag in cell.metadata.get("tags", []) if tag.startswith("if-")}
        if not wanted <= holds:
            cell.metadata["tags"] = ["remove-cell"]
        elif cell.cell_type == "markdown":
            cell.source = _LINK.sub(lambda it: it[0] if it[2] in labels else it[1], cell.source)


def glossary(text: str, notebooks: Iterable[NotebookNode]) -> str:
    """Only the terms that the pages link to."""
    cells = [
        c for each in notebooks for c in each.cells if c.metadata.get("tags") != ["remove-cell"]
    ]
    pages = " ".join(f"{cell.source} {cell.get('outputs', '')}" for cell in cells)
    links = re.findall(r'\{term\}`(?:[^`<]*<)?([^`>]+)>?`|href="glossary:([^"]+)', pages)
    linked = {" ".join("".join(link).split()).casefold() for link in links}
    return ENTRY.sub(lambda entry: entry[0] if entry[1].casefold() in linked else "", text)
