"""What every figure shares: its colours, axes and legend, and a record of what it draws."""

import math
import textwrap
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal

import matplotlib as mpl
import pandas as pd
import seaborn as sns
import seaborn.objects as so
from matplotlib import dates as mdates
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure

Scale = Literal["plain", "percent", "ratio", "log"]
WIDTH = 7.6
# Okabe and Ito's vermilion and blue are kept for the variant and the lineages it is compared with.
VARIANT, OTHER, GREY = "#D55E00", "#0072B2", "#7f7f7f"
# For groups with no order. Theirs and Paul Tol's, safe for colour-blind readers.
PALETTE = [
    "#222222", "#009E73", "#AA4499", "#999933", "#332288", "#88CCEE", "#882255", "#DDCC77",
    "#44AA99", "#CC6677",
]  # fmt: skip
SYMBOLS = "osD^vPX"


class LogOnceDrawn(ticker.AutoLocator):
    """Marks an axis for a page to make logarithmic: seaborn 0.13's "log" misplaces limits."""


# For `seaborn.objects`: two kinds of axis, and the columns of an estimate with its limits.
LOG = so.Continuous().tick(LogOnceDrawn())
PERCENT = so.Continuous().label(ticker.FuncFormatter(lambda value, _: f"{100 * value:g}%"))
WITH_LIMITS = {"y": "estimate", "ymin": "lower", "ymax": "upper"}


class Drawing(Figure):
    """A figure that keeps the values behind its marks, for the page to offer as a download."""

    values: pd.DataFrame | None = None
    alt = ""  # what it shows, if its axes do not say
    is_gated = False  # whether its counts were worded under the small-count rule

    def __init__(self, height: float) -> None:
        super().__init__((WIDTH, height), layout="constrained")


def use_theme() -> None:
    # With `parse_math` off, a label such as $x$ stays text.
    settings = {"text.parse_math": False, "axes.titlelocation": "left", "grid.color": "#ececec"}
    settings["axes.titley"] = 1  # to place titles automatically is slow
    settings |= {"svg.fonttype": "none", "svg.hashsalt": "same"}  # editable, and repeatable
    sns.set_theme("paper", "whitegrid", PALETTE, "DejaVu Sans", font_scale=0.95, rc=settings)
    so.Plot.config.theme.update(mpl.rcParams)


def ramp(count: int) -> list[str]:
    """Colours from light to dark, for groups that have an order."""
    places = (0.9 * (1 - n / max(count - 1, 1)) for n in range(count))
    return [mpl.colors.to_hex(mpl.colormaps["viridis"](place)) for place in places]


def levels(column: pd.Series) -> list:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.remove_unused_categories().cat.categories)
    return list(column.dropna().unique())


def fitted(label: object, width: int, lines: int = 2) -> str:
    """A `label` wrapped to a `width`. If it needs more `lines`, it keeps its start and its end."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(label)).split())
    room = width * lines
    if len(text) > room:
        text = f"{text[: room * 2 // 3 - 4].rstrip()} … {text[-(room // 4) :].lstrip()}"
    return textwrap.fill(text, width)


def _log_ticks(low: float, high: float, most: int) -> ticker.Locator:
    """The finest round values that leave room for their labels."""
    span = math.log(high) - math.log(low)
    if span < math.log(1.8):
        return ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5])
    choices = [(1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)]
    chosen = None
    for steps in choices:
        locator = ticker.LogLocator(subs=steps, numticks=99 if len(steps) > 1 else most + 1)
        ticks = [value for value in locator.tick_values(low, high) if low <= value <= high]
        if chosen and len(ticks) < 3:  # two labels cannot show that the scale is logarithmic
            break
        chosen, closest = locator, min(b / a for a, b in pairwise([*steps, 10]))
        if span / math.log(closest) <= 1.6 * most:
            break
    return chosen or ticker.LogLocator()


def set_scale(axis: Axis, scale: Scale, most: int = 5) -> None:
    """Ticks and their labels. `most` is about how many there is room for."""
    low, high = axis.get_view_interval()
    if scale in ("ratio", "log") and low > 0:
        axis.set_major_locator(_log_ticks(low, high, most))
        axis.set_minor_locator(ticker.NullLocator())
    if scale == "percent":
        axis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    else:
        axis.set_major_formatter(lambda value, _: f"{value:,.8g}".replace("-", "−"))


def set_dates(axis: Axis, most: int) -> None:
    """At most `most` ticks, each with its month and year, and its day too if the span is short."""
    low, high = axis.get_view_interval()
    days, months = high - low, (high - low) / 30.4 / most
    if days > 75:
        step = next((step for step in (1, 2, 3, 4, 6) if step >= months), None)
        years = mdates.YearLocator(math.ceil(months / 12))
        axis.set_major_locator(mdates.MonthLocator(range(1, 13, step)) if step else years)
    else:
        axis.set_major_locator(ticker.MultipleLocator(math.ceil(days / (most - 1))))

    def label(value: float, _: float) -> str:
        day = mdates.num2date(value)
        return f"{day:%b}\n{day.year}" if days > 75 else f"{day.day} {day:%b}\n{day.year}"

    axis.set_major_formatter(label)


def add_legend(figure: Figure, marks: Mapping[str, Any]) -> None:
    """Above the `figure`, with each of the `marks` by its name."""
    names = list(marks)
    if labels := [fitted(name, 42) for name in names]:
        widest = max(len(line) for label in labels for line in label.split("\n"))
        columns = max(int(100 / (widest + 8)), 1)
        place: Any = "outside upper center"  # missing from Matplotlib's stubs
        handles = list(marks.values())
        legend = figure.legend(handles, ["-"] * len(names), loc=place, ncols=columns, frameon=False)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # given at first, one that starts with _ would be left out
        rows = -(-len(names) // columns) * max(label.count("\n") + 1 for label in labels)
        figure.set_figheight(figure.get_figheight() + 0.17 * max(rows - 2, 0))
