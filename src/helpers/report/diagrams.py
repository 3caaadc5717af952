"""Boxes and arrows: what became of each file's rows, and of the people in a comparison."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from helpers.environment.sentences import lower_first
from helpers.report.disclosure import Disclosure
from helpers.report.inline import plain
from helpers.report.theme import GREY, WIDTH, Drawing, fitted

LINE, GAP = 0.16, 0.22  # in inches
# The left edge and the width of each column.
RESULT, FILE, UNUSED = (0.05, 1.85), (2.3, 1.25), (3.95, WIDTH - 4.1)
STAGE = 0.85, 2.4


def _box(ax: Axes, column: tuple[float, float], middle: float, lines: int, **style: Any) -> None:
    height = LINE * (lines + 0.9)
    corner, shape = (column[0], middle - height / 2), "round,pad=0,rounding_size=0.05"
    ax.add_patch(FancyBboxPatch(corner, column[1], height, boxstyle=shape, linewidth=0.8, **style))


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": GREY, "linewidth": 0.9})


def linkage_diagram(steps: Sequence[Any], hide: Disclosure) -> Drawing:
    """A row of boxes for each of a linkage's `steps`, with counts under the rule `hide`."""
    count = hide.count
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
    figure.is_gated = True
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


def participants_diagram(
    cohort: Any, groups: tuple[str, str], events: str, hide: Disclosure
) -> Drawing:
    """The flow of a `cohort` into its two `groups`, and their `events`, under the rule `hide`."""
    rows = cohort.rows
    typed, read = rows[rows["variant"].notna()], len(rows) + sum(cohort.excluded.values())
    left_out = {
        "Not typed, or typed but set aside": (~rows["is_typed"]).sum(),
        "Typed as neither group": rows["is_typed"].sum() - len(typed),
    }
    stages: list[tuple] = [
        ("Admissions read" if "outcome_date" in rows else "Rows read", read, cohort.excluded),
        ("Followed up", len(rows), left_out),
        ("Compared", len(typed), {}),
    ]
    had, ends = [typed["event"][typed["variant"] == code].sum() for code in (0, 1)], {}
    for code, name in enumerate(groups):
        people = (typed["variant"] == code).sum()
        # Even a zero is hidden among a few people, or beside a few events.
        ends[name] = people, max(had[code], int(hide.small(people, *had)))
    figure = _flow(stages, ends, events, hide.count)
    figure.is_gated = True
    return figure


def _flow(
    stages: Sequence[tuple[str, int, Mapping[str, int]]],
    ends: Mapping[str, tuple[int, int]],
    events: str,
    count: Callable[[float], str],
) -> Drawing:
    """A box for each of the `stages`, with those who then left it, and one for each of the `ends`.

    A stage has its name, its number, and the numbers that left by reason. An end has its people and
    their `events`. `count` words a number, and hides a small one.
    """
    values, notes = [], []
    for name, number, left in stages:
        said = {plain(why): count(n) for why, n in left.items() if n}
        values += [
            (name, count(number)),
            *((f"Left out: {lower_first(k)}", n) for k, n in said.items()),
        ]
        wrapped = [textwrap.wrap(f"{k}: {n}", 64, subsequent_indent="   ") for k, n in said.items()]
        notes.append([line for each in wrapped for line in each])
    gaps = [LINE * (len(lines) + 0.9) + GAP if lines else 2 * GAP for lines in notes]
    height = sum(gaps) + LINE * (2.9 * len(stages) + 4.9)
    figure = Drawing(height + 0.2)
    ax, top = figure.subplots(), 0.02
    ax.set(xlim=(0, WIDTH - 0.1), ylim=(height + 0.06, 0))
    ax.set_axis_off()
    solid = {"facecolor": "#e8eef3", "edgecolor": "#222222"}
    stem = STAGE[0] + STAGE[1] / 2
    for (name, number, _), lines, gap in zip(stages, notes, gaps, strict=True):
        _box(ax, STAGE, top + 1.45 * LINE, 2, **solid)
        ax.text(stem, top + 1.45 * LINE, f"{name}\n{count(number)}", ha="center", va="center")
        top += 2.9 * LINE
        if lines:
            _box(
                ax,
                UNUSED,
                top + gap / 2,
                len(lines),
                facecolor="white",
                edgecolor=GREY,
                linestyle="--",
            )
            ax.text(
                UNUSED[0] + 0.08,
                top + gap / 2,
                "\n".join(lines),
                va="center",
                size="small",
                linespacing=1.5,
            )
            _arrow(ax, (stem, top + gap / 2), (UNUSED[0], top + gap / 2))
        if name != stages[-1][0]:
            _arrow(ax, (stem, top), (stem, top + gap))
        top += gap
    for position, (name, (people, had)) in enumerate(ends.items()):
        column = (0.05 + position * 2.05, 1.95)
        centre, numbers = column[0] + column[1] / 2, f"{count(people)}\n{events}: {count(had)}"
        _box(ax, column, top + 2.45 * LINE, 4, **solid)
        ax.text(
            centre, top + 2.45 * LINE, f"{fitted(name, 28)}\n{numbers}", ha="center", va="center"
        )
        _arrow(ax, (stem, top - gaps[-1]), (centre, top))
        values += [(name, count(people)), (f"{name}: {events.lower()}", count(had))]
    figure.alt = f"Flow diagram. {'; '.join(f'{step}, {n}' for step, n in values)}"
    figure.values = pd.DataFrame(values, columns=["step", "count"])
    return figure
