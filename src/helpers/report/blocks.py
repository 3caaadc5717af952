"""The parts of a document, as records that know nothing of how they are drawn."""

import io
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

SOURCES = {
    "real": "Real public data",
    "published": "Published figures",
    "user": "Your data",
    "simulated": "Simulated data",
}


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    """Its `text` may have `code` and **bold**. Its `style` is "", "bullet" or "small"."""

    text: str
    style: str = ""


class Table(NamedTuple):
    """Formatted `cells`. If `grouped`, the first column gives headings within the table."""

    cells: pd.DataFrame
    caption: str
    grouped: bool = False

    def rows(self) -> list[list[str] | str]:
        """Its header, and then each row's cells or a group's heading."""
        shown, previous = self.cells.iloc[:, int(self.grouped) :], None
        rows: list[list[str] | str] = [[*map(str, shown)]]
        for group, values in zip(self.cells.iloc[:, 0], shown.to_numpy().tolist(), strict=True):
            if self.grouped and group not in (previous, "", values[0]):
                rows.append(str(group))
            rows.append([*map(str, values)])
            previous = group
        return rows

    def numeric(self) -> list[bool]:
        """Which of the columns that are shown hold numbers."""
        number = r"[\d−–<+-]|hidden|fewer than|under|no events|$"
        rest = self.cells.iloc[:, int(self.grouped) + 1 :]
        return [
            False,
            *(bool(cells.astype(str).str.match(number).all()) for _, cells in rest.items()),
        ]


class Picture(NamedTuple):
    png: bytes
    alt: str
    caption: str


def png(drawing: Figure, simulated: bool) -> bytes:
    """A `drawing`'s pixels. If its data are `simulated` it says so, for whoever copies it."""
    if simulated and not any(each.get_gid() == "source" for each in drawing.texts):
        style: dict[str, Any] = {"ha": "right", "va": "bottom", "color": "#a33", "size": "small"}
        drawing.text(1, 0, "Simulated data ", gid="source", **style)
    image = io.BytesIO()
    drawing.set_dpi(150)
    canvas = FigureCanvasAgg(drawing)
    canvas.draw()  # savefig draws twice
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.quantize(method=Image.Quantize.MAXCOVERAGE).save(image, "png")  # a third of the size
    return image.getvalue()


Block = Heading | Paragraph | Table | Picture
