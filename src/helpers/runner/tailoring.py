"""Fitting the book's prose to a study: the cells that apply to it, and its word for a lineage."""

import re
from collections.abc import Iterable

from nbformat import NotebookNode

from helpers.study import Study, vocabulary

ENTRY = re.compile(r"(?m)^(\w.*)\n(?:  .*\n)+\n?")
OWN_ENTRY = "{}\n  One of the forms of the virus that a laboratory tells apart.\n\n"


def tailor(notebook: NotebookNode, study: Study) -> None:
    """Leave off the page any cell that is tagged for another kind of study, and reword the rest."""
    not_ours = "if-marker" if study.variant_marker == "lineage" else "if-lineage"
    for cell in notebook.cells:
        if not_ours in cell.metadata.get("tags", []):
            cell.metadata["tags"] = ["remove-cell"]
        elif cell.cell_type == "markdown":
            cell.source = vocabulary.in_markdown(cell.source, study)


def glossary(text: str, notebooks: Iterable[NotebookNode], study: Study) -> str:
    """For another virus, only the terms that its pages link to. The rest are SARS-CoV-2's."""
    if study.lineage_word == "lineage":
        return text
    cells = [
        c for each in notebooks for c in each.cells if c.metadata.get("tags") != ["remove-cell"]
    ]
    pages = " ".join(f"{cell.source} {cell.get('outputs', '')}" for cell in cells)
    links = re.findall(r'\{term\}`(?:[^`<]*<)?([^`>]+)>?`|href="glossary:([^"]+)', pages)
    linked = {"".join(link).casefold() for link in links}

    def entry(found: re.Match[str]) -> str:
        if found[1] == "lineage":
            return OWN_ENTRY.format(study.lineage_word)
        is_kept = found[1].casefold() in linked - {"variant"}
        return vocabulary.in_markdown(found[0], study) if is_kept else ""

    return ENTRY.sub(entry, text)
