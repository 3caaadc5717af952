"""Boxes and arrows: the rows of each file, what they gave, and those that gave nothing."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from helpers.report.inline import plain
from helpers.report.theme import GREY, WIDTH, Drawing

LINE, GAP = 0.16, 0.22  # in inches
# The left edge and the width of each column.
RESULT, FILE, UNUSED = (0.05, 1.85), (2.3, 1.25), (3.95, WIDTH - 4.1)


def _box(ax: Axes, column: tuple[float, float], middle: float, lines: int, **style: Any) -> None:
    height = LINE * (lines + 0.9)
    corner, shape = (column[0], middle - height / 2), "round,pad=0,rounding_size=0.05"
    ax.add_patch(FancyBboxPatch(corner, column[1], height, boxstyle=shape, linewidth=0.8, **style))


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": GREY, "linewidth": 0.9})


def linkage(steps: Sequence[Any], count: Callable[[float], str]) -> Drawing:
    """A row for each of a linkage's `steps`. `count` words a number, and hides a small one."""
    notes = [
        [
            line
            for why, rows in step.unused.items()
            for line in textwrap.wrap(f"{plain(why)}: {count(rows)}", 62, subsequent_indent="   ")
        ]
        or ["None"]
        for step in steps
    ]
    heights = [LINE * (max(len(lines), 3) + 0.9) + GAP for lines in notes]
    figure = Drawing(sum(heights) + 0.45)
    ax, top, above = figure.subplots(), 0.3, None
    ax.set(xlim=(0, WIDTH - 0.1), ylim=(sum(heights) + 0.3, 0))
    ax.set_axis_off()
    for column, title in {RESULT: "Linked list", FILE: "File", UNUSED: "Rows not used"}.items():
        ax.text(column[0] + column[1] / 2, 0.15, title, ha="center", va="center", weight="bold")
    for step, lines, height in zip(steps, notes, heights, strict=True):
        middle, top = top + (height - GAP) / 2, top + height
        boxes = {
            RESULT: (count(step.episodes), textwrap.fill(step.result.lower(), 25), "#e8eef3"),
            FILE: (step.file, f"{count(step.read)} rows", "white"),
        }
        for column, (head, rest, colour) in boxes.items():
            _box(ax, column, middle, 3, facecolor=colour, edgecolor="#222222")
            centre = column[0] + column[1] / 2
            ax.text(centre, middle - LINE, head, ha="center", va="center", weight="bold")
            ax.text(centre, middle + LINE / 2, rest, ha="center", va="center")
        _box(ax, UNUSED, middle, len(lines), facecolor="white", edgecolor=GREY, linestyle="--")
        ax.text(
            UNUSED[0] + 0.08, middle, "\n".join(lines), va="center", size="small", linespacing=1.5
        )
        _arrow(ax, (FILE[0], middle), (sum(RESULT), middle))
        _arrow(ax, (sum(FILE), middle), (UNUSED[0], middle))
        if above is not None:
            _arrow(
                ax,
                (RESULT[0] + RESULT[1] / 2, above),
                (RESULT[0] + RESULT[1] / 2, middle - 2 * LINE),
            )
        above = middle + 2 * LINE
    figure.alt = "Diagram of the rows in each file, and what became of them"
    figure.values = pd.DataFrame(
        [
            (step.file, what, count(number))
            for step in steps
            for what, number in {
                "Read": step.read,
                **step.unused,
                step.result: step.episodes,
            }.items()
        ],
        columns=["file", "step", "count"],
    )
    return figure
