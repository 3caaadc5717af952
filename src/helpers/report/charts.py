"""Figures in one theme: small multiples, forest plots and a map."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import dates as mdates
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

Scale = Literal["plain", "percent", "ratio", "log"]
Mark = Literal["line", "dashed", "step", "points", "dots"]
WIDTH = 7.6
# Okabe and Ito's colours, safe for colour-blind readers. Vermilion is kept for the marker.
MARKER, OTHER, GREY = "#D55E00", "#0072B2", "#7f7f7f"
PALETTE = ["#222222", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#332288", "#999933"]
SYMBOLS = "osD^vPX"


def use_theme() -> None:
    # With `parse_math` off, a label such as $x$ stays text.
    settings = {"text.parse_math": False, "axes.titlelocation": "left", "grid.color": "#ececec"}
    settings["axes.titley"] = 1  # to place titles automatically is slow
    sns.set_theme("paper", "whitegrid", font="DejaVu Sans", font_scale=0.95, rc=settings)


def _set_scale(axis: Axis, scale: Scale) -> None:
    low, high = axis.get_view_interval()
    if scale in ("ratio", "log"):
        span = high / low
        steps = (1,) if span > 200 else (1, 2, 5) if span > 12 else (1, 1.5, 2, 3, 5, 7)
        axis.set_major_locator(
            ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5])
            if span < 3
            else ticker.LogLocator(subs=steps)
        )
        axis.set_minor_locator(ticker.NullLocator())
    if scale == "percent":
        axis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    elif not isinstance(axis.get_major_formatter(), mdates.ConciseDateFormatter):
        axis.set_major_formatter(lambda value, _: f"{value:,.8g}".replace("-", "−"))


def _levels(column: pd.Series) -> list:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.remove_unused_categories().cat.categories)
    return list(column.dropna().unique())


def _legend(figure: Figure, axes: Sequence[Axes]) -> None:
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if len(entries) > 1:
        columns = max(int(95 / (max(map(len, entries)) + 8)), 1)
        place: Any = "outside upper center"  # missing from Matplotlib's stubs
        figure.legend(entries.values(), entries, loc=place, ncols=columns, frameon=False)


class Chart:
    """Panels that share their axis labels. Each call of `add` draws `estimate` against `x`.

    `lower` and `upper`, where a frame has them, become a band or error bars.
    """

    def __init__(
        self,
        xlabel: str,
        ylabel: str,
        *,
        scale: Scale = "plain",
        xscale: Scale = "plain",
        columns: int = 3,
        free: bool = False,
        colours: Mapping[str, str] | None = None,
    ) -> None:
        self.labels, self.scale, self.xscale = (xlabel, ylabel), scale, xscale
        self.columns, self.free, self.colours = columns, free, dict(colours or {})
        self.layers: list[tuple[pd.DataFrame, Mark]] = []

    def add(
        self,
        frame: pd.DataFrame,
        x: str,
        mark: Mark = "line",
        *,
        hue: str | None = None,
        panel: str | None = None,
        label: str = "",
    ) -> Self:
        """Add a layer, coloured by the column `hue` or named `label`, and split by `panel`."""
        roles = {
            "x": frame[x],
            "hue": frame[hue] if hue else label,
            "panel": frame[panel] if panel else "",
        }
        self.layers.append((frame.assign(**roles), mark))
        return self

    def draw(self) -> Figure:
        panels = list(dict.fromkeys(p for frame, _ in self.layers for p in _levels(frame["panel"])))
        columns = min(self.columns, max(len(panels), 1))
        columns = 3 if columns == 4 and len(panels) in (5, 6, 9) else columns
        rows = max(-(-len(panels) // columns), 1)
        figure = Figure((WIDTH, 0.9 + rows * (1.7 if columns > 2 else 2.3)), layout="constrained")
        axes = figure.subplots(rows, columns, sharey=not self.free, squeeze=False).ravel()
        hues = dict.fromkeys(h for frame, _ in self.layers for h in _levels(frame["hue"]))
        spare = [hue for hue in hues if hue not in self.colours]
        palette = (
            PALETTE if len(spare) <= len(PALETTE) else sns.color_palette("viridis", len(spare))
        )
        colours = dict(zip(spare, palette, strict=False)) | self.colours
        for ax, panel in zip(axes, panels, strict=False):
            ax.set_title(textwrap.fill(str(panel), 95 // columns))
            for axis in (ax.xaxis, ax.yaxis):  # or each draw measures every tick for an empty label
                axis.set_label_coords(0.5, 0.5)
            for frame, mark in self.layers:
                self._draw_layer(ax, frame[frame["panel"] == panel], mark, colours)
            if self.scale in ("ratio", "log") and ax.dataLim.minposy < np.inf:
                ax.set_yscale("log")
            if self.scale == "ratio":
                ax.axhline(1, color=GREY, linewidth=0.8)
        for ax in axes[: len(panels)]:
            logarithmic = self.scale in ("ratio", "log")
            _set_scale(
                ax.yaxis, "plain" if logarithmic and ax.get_yscale() != "log" else self.scale
            )
        for ax in axes[max(len(panels), 1) :]:
            ax.remove()
        figure.supxlabel(self.labels[0], fontsize="medium")
        figure.supylabel(self.labels[1], fontsize="medium")
        _legend(figure, list(axes[: len(panels)]))
        return figure

    def _draw_layer(self, ax: Axes, frame: pd.DataFrame, mark: Mark, colours: dict) -> None:
        hues = _levels(frame["hue"])
        for n, hue in enumerate(hues):
            part = frame[frame["hue"] == hue]
            x, y = part["x"], part["estimate"].to_numpy(float)
            if x.dtype.kind == "M":
                locator = mdates.AutoDateLocator(
                    minticks=2, maxticks=5 if self.columns > 2 and ax.get_title("left") else 8
                )
                ax.xaxis.set_major_locator(locator)
                ax.xaxis.set_major_formatter(
                    mdates.ConciseDateFormatter(locator, show_offset=False)
                )
            elif x.dtype.kind == "O":
                levels = _levels(frame["x"])
                slanted = sum(len(str(level)) + 2 for level in levels) > 100 / self.columns
                tilt: dict = (
                    {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
                )
                ax.set_xticks(range(len(levels)), [str(level) for level in levels], **tilt)
                x = pd.Index(levels).get_indexer(x) + 0.6 * (n - (len(hues) - 1) / 2) / len(hues)
            else:
                _set_scale(ax.xaxis, self.xscale)
            style = {"color": colours[hue], "label": str(hue) or None}
            if mark in ("points", "dots"):
                size = {"points": 3.5, "dots": 1.8}[mark]
                ax.plot(
                    x,
                    y,
                    SYMBOLS[n % 7],
                    markersize=size,
                    alpha=0.5 if mark == "dots" else 1,
                    **style,
                )
            else:
                steps = "steps-post" if mark == "step" else "default"
                ax.plot(x, y, "--" if mark == "dashed" else "-", drawstyle=steps, **style)
            if "lower" in part and mark == "points":
                ax.vlines(x, part["lower"], part["upper"], colours[hue], linewidth=0.9)
            elif "lower" in part:
                step: Any = "post" if mark == "step" else None
                ax.fill_between(
                    x,
                    part["lower"],
                    part["upper"],
                    step=step,
                    color=colours[hue],
                    alpha=0.18,
                    linewidth=0,
                )


def forest(
    frame: pd.DataFrame,
    label: str,
    xlabel: str,
    *,
    group: str | None = None,
    hue: str | None = None,
    panel: str | None = None,
    scale: Scale = "ratio",
    null: float | None = 1,
) -> Figure:
    """A row for each `label`, under a heading for each `group`, with its estimate and interval."""
    roles = {"label": label, "group": group, "hue": hue, "panel": panel}
    frame = frame.assign(**{role: frame[name] if name else "" for role, name in roles.items()})
    ticks: list[tuple[str, str | None]] = []
    for name, rows in frame.groupby("group", sort=False, observed=True):
        ticks += [(name, None)] * bool(name) + [(name, text) for text in rows["label"].unique()]
    panels, hues = _levels(frame["panel"]) or [""], _levels(frame["hue"])
    shared_rows = frame.duplicated(["group", "label", "panel"]).any()
    height = 1.1 + len(ticks) * (0.2 + 0.03 * (len(hues) > 1) if len(ticks) > 12 else 0.32)
    figure = Figure((WIDTH, height), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for ax, title in zip(axes, panels, strict=True):
        for n, name in enumerate(hues):
            part = frame[(frame["panel"] == title) & (frame["hue"] == name)]
            y = np.array(
                [ticks.index(key) for key in zip(part["group"], part["label"], strict=True)]
            )
            y = y + 0.7 * shared_rows * (n - (len(hues) - 1) / 2) / len(hues)
            colour = PALETTE[n % len(PALETTE)]
            ax.plot(
                part["estimate"], y, SYMBOLS[n % 7], color=colour, markersize=4, label=name or None
            )
            ax.hlines(y, part["lower"], part["upper"], colour, linewidth=1.2)
        if null is not None:
            ax.axvline(null, color=GREY, linewidth=0.8)
        ax.set(title=title, xscale="log" if scale == "ratio" else "linear")
        if scale != "ratio":
            ax.locator_params("x", nbins=4)
        _set_scale(ax.xaxis, scale)
        ax.grid(False, axis="y")
    axes[0].set_yticks(range(len(ticks)), [name if text is None else text for name, text in ticks])
    axes[0].set_ylim(len(ticks) - 0.4, -0.6)
    for tick, (_, text) in zip(axes[0].get_yticklabels(), ticks, strict=True):
        tick.set_fontweight("bold" if text is None else "normal")
    if len(axes) == 1:
        axes[0].set_xlabel(xlabel)
    else:
        figure.supxlabel(xlabel, fontsize="medium")
    _legend(figure, list(axes))
    return figure


def choropleth(rings: pd.DataFrame, shares: pd.Series, label: str) -> Figure:
    """Areas, each one or more rows of `ring` coordinates, shaded by their share."""
    figure = Figure((WIDTH, 5.2), layout="constrained")
    ax = figure.subplots()
    colours = mpl.colormaps["viridis"].with_extremes(bad="#dddddd")
    shapes = PolyCollection(rings["ring"], cmap=colours, edgecolors="white", linewidths=0.3)
    shapes.set(array=np.ma.masked_invalid(rings["area"].map(shares).to_numpy(float)), clim=(0, 1))
    ax.add_collection(shapes)
    ax.autoscale()
    ax.set_aspect("equal")
    ax.set_axis_off()
    figure.colorbar(shapes, label=label, format=ticker.PercentFormatter(1), shrink=0.7)
    return figure
