"""The HTML of figures, tables and notices. It shows the same in JupyterLab and in the book."""

import base64
import io
import re
from collections.abc import Sequence
from datetime import date
from html import escape

import numpy as np
import pandas as pd
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import Collection
from matplotlib.figure import Figure

from helpers.report.blocks import SOURCES, Table, png
from helpers.report.inline import as_html
from helpers.results.files import as_cell

STATUSES = {"passed": "Passed", "failed": "Doubt", "not_made": "Not made"}
FOLD_AFTER_ROWS = 16
MOST_VECTORS = 100  # in one layer of an SVG. More are a picture in it, or it takes megabytes
WORD_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


def _embedded(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _caption(name: str, caption: str, sources: list[str]) -> str:
    badges = "".join(f' <span class="source source-{s}">{SOURCES[s]}</span>' for s in sources)
    return f"<strong>{name}.</strong> {as_html(caption)}{badges}"


def _cell(value: object) -> str:
    """Escaped text in which an interval, or a short label like 35-54, stays on one line.

    A second line is set smaller.
    """
    unbroken = r"\([^() ]+ to [^() ]+\)|^(?=.{,9}$)\w+[ -]\d+$"
    first, _, second = escape(str(value)).partition("\n")
    first = re.sub(unbroken, r'<span class="unbroken">\g<0></span>', first)
    return f'{first} <small class="base">{second}</small>' if second else first


def notice(text: str, kind: str) -> str:
    return f'<div class="notice notice-{kind}" role="note">{as_html(text)}</div>'


def check(sentence: str, status: str, anchors: Sequence[str] = ()) -> str:
    places = "".join(f'<span id="{escape(anchor)}"></span>' for anchor in anchors if anchor)
    mark = f'<span class="mark mark-{status}">{STATUSES[status]}</span>'
    return f'<p class="check">{places}{mark} {as_html(sentence)}</p>'


def conditions(names: Sequence[str]) -> str:
    """Shows nothing. The build reads it, and publishes the cells that are tagged for these."""
    return f'<span data-conditions="{escape(" ".join(names))}"></span>'


def fold(title: str, content: str) -> str:
    summary = f"<summary>{escape(title)}</summary>"
    return f'<details class="fold">{summary}{content}</details>' if content else ""


def tabs(panes: list[tuple[str, str]], name: str) -> str:
    """Sphinx Design's tabs. Without its style sheet, as in JupyterLab, every pane shows."""
    parts = [
        f'<input type="radio" id="{name}-{n}" name="{name}"{"" if n else " checked"}>'
        f'<label class="sd-tab-label" for="{name}-{n}">{escape(title)}</label>'
        f'<div class="sd-tab-content">{content}</div>'
        for n, (title, content) in enumerate(pane for pane in panes if pane[1])
    ]
    return f'<div class="sd-tab-set">{"".join(parts)}</div>' if parts else ""


def _download(cells: pd.DataFrame, sources: list[str], file: str, kind: str, words: str) -> str:
    labelled = cells.assign(**{"Data source": " and ".join(sources)}) if sources else cells
    csv = labelled.rename(columns=as_cell).to_csv(index=False, lineterminator="\n")
    address = _embedded(csv.encode("utf-8-sig"), "text/csv")
    return f'<a class="{kind}" download="{file}.csv" href="{address}">{words}</a>'


def _drawn_value(value: object) -> str:
    """No more figures than the drawing itself shows, unless the number is whole."""
    if pd.isna(value):
        return ""
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float | int):
        return f"{value:.0f}" if float(value).is_integer() or abs(value) > 999 else f"{value:.3g}"
    return as_cell(value)


def word_link(content: bytes, name: str, words: str) -> str:
    link = f'<a download="{name}.docx" href="{_embedded(content, WORD_TYPE)}">{escape(words)}</a>'
    return f'<p class="word-file">{link}</p>'


def _as_cells(values: pd.DataFrame) -> pd.DataFrame:
    cells = values.drop(columns="converged", errors="ignore").astype(object).map(_drawn_value)
    return cells.rename(columns=lambda name: str(name)[:1].upper() + str(name)[1:])


def _svg(drawing: Figure) -> bytes:
    image = io.BytesIO()
    for marks in drawing.findobj(Collection):
        if max(len(marks.get_paths()), np.size(marks.get_offsets(), 0)) > MOST_VECTORS:
            marks.set_rasterized(True)
    drawing.set_layout_engine("none")  # it keeps the layout of the picture, and is twice as quick
    FigureCanvasSVG(drawing).print_svg(image, metadata={"Date": None, "Creator": None})
    # A program without the font would otherwise choose one with serifs.
    return image.getvalue().replace(b"px 'DejaVu Sans'", b"px 'DejaVu Sans', sans-serif")


def figure(
    drawing: Figure,
    values: pd.DataFrame | None,
    name: str,
    caption: str,
    alt: str,
    sources: list[str],
    file: str,
) -> str:
    address = _embedded(png(drawing, "simulated" in sources), "image/png")
    vector = _embedded(_svg(drawing), "image/svg+xml")
    links = [f'<a class="vector" download="{file}.svg" href="{vector}">Figure as SVG</a>']
    if values is not None:
        links.insert(0, _download(_as_cells(values), sources, file, "values", "Values as CSV"))
    caption = " ".join([_caption(name, caption, sources), *links])
    return (
        f'<figure class="result"><img src="{address}" alt="{escape(alt)}" style="max-width:100%">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def table(
    cells: pd.DataFrame,
    name: str,
    caption: str,
    sources: list[str],
    file: str,
    grouped: bool,
    folded: bool | None = None,
) -> str:
    """A table of formatted cells. If `grouped`, its first column becomes headings within it."""
    block = Table(cells, caption, grouped)
    header, *rows = block.rows()
    styles = [' class="number"' if is_number else "" for is_number in block.numeric()]

    def line(values: list[str] | str, tag: str = "td") -> str:
        if isinstance(values, str):
            return f'<tr class="group"><th colspan="{len(styles)}">{escape(values)}</th></tr>'
        pairs = zip(styles, values, strict=True)
        return f"<tr>{''.join(f'<{tag}{s}>{_cell(v)}</{tag}>' for s, v in pairs)}</tr>"

    content = (
        f'<div class="scroll" tabindex="0"><table><thead>{line(header, "th")}</thead>'
        f"<tbody>{''.join(map(line, rows))}</tbody></table></div>"
        + _download(
            cells.map(as_cell).replace("\n", "; ", regex=True), sources, file, "csv", "Download CSV"
        )
    )
    title = _caption(name, caption, sources)
    if len(cells) > FOLD_AFTER_ROWS if folded is None else folded:
        return f'<details class="result"><summary>{title}</summary>{content}</details>'
    return f'<figure class="result"><figcaption>{title}</figcaption>{content}</figure>'
