"""Stand-ins for the slow libraries of a build, so that a test can call the rest."""

import os
import pickle

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from helpers.environment.settings import FROM_A_PAGE, HANDOVER, RECORDS, current
from helpers.report import inline, ledger, markup, output
from helpers.results.records import Records
from helpers.runner import kernels, rendering


async def launch(kernel, folder):
    pass


async def execute(kernel, cells, after):
    """Run a chapter's cells in this process. The first is the kernel's own, with the settings."""
    begin, *cells = cells
    settings, _ = eval(begin.source.partition(".begin")[2])
    ledger.OPENED.clear()
    inline.forget()
    names = {"__name__": "__main__"}
    for number, cell in enumerate(cells, 1):

        def show(html, outputs=cell.outputs):
            about = {"metadata": {"text/html": FROM_A_PAGE}}
            outputs.append(nbformat.v4.new_output("display_data", {"text/html": html}, **about))

        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(os.environ, HANDOVER, settings[HANDOVER])
            patch.setattr(output, "show", show)
            try:
                exec(cell.source, names)
            except Exception as error:
                raise CellExecutionError(repr(error), type(error).__name__, str(error)) from error
            finally:
                records = pickle.dumps(Records.joined(ledger.OPENED))
                (current().workspace / RECORDS).write_bytes(records)
        after(number)


def bare_pages(source):
    """Each page's Markdown and outputs, where Sphinx would put them."""
    for path in [*source.glob("*.ipynb"), *source.glob("chapters/*.ipynb")]:
        cells = nbformat.v4.reads(path.read_text("utf-8")).cells
        parts = []
        for cell in [each for each in cells if each.metadata.get("tags") != ["remove-cell"]]:
            shown = "".join(each.data["text/html"] for each in cell.get("outputs", []))
            is_code = cell.cell_type == "code"
            parts.append(f'<div class="cell_output">{shown}</div>' if is_code else cell.source)
        page = source / "_build/html" / path.relative_to(source).with_suffix(".html")
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(f"<meta charset='utf-8'><article>{' '.join(parts)}</article>", "utf-8")


def take(patch):
    patch.setattr(kernels.Kernel, "launch", launch)
    patch.setattr(kernels.Kernel, "_execute", execute)
    patch.setattr(rendering, "_run_sphinx", bare_pages)
    patch.setattr(markup, "png", lambda *_: b"pixels")
    patch.setattr(markup, "_svg", lambda _: b"<svg/>")
