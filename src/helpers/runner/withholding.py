"""Taking from an executed chapter all that did not come through its page."""

from nbformat import NotebookNode
from nbformat.v4 import new_output

from helpers.environment.settings import FROM_A_PAGE


def _is_gated(output: NotebookNode) -> bool:
    return output.get("metadata", {}).get("text/html") == FROM_A_PAGE


def _notice() -> NotebookNode:
    from helpers.report import disclosure, markup  # their package takes seconds to import

    return new_output("display_data", {"text/html": markup.notice(disclosure.WITHHELD, "caution")})


def withhold_outputs(notebook: NotebookNode) -> int:
    """Put a notice in place of what each cell printed, plotted or ended in. Count those cells."""
    cells = [each for each in notebook.cells if not all(map(_is_gated, each.get("outputs", [])))]
    for cell in cells:
        cell.outputs = [*filter(_is_gated, cell.outputs), _notice()]
    notebook.metadata.pop("widgets", None)  # their state holds what they show
    return len(cells)
