"""Forest plots: a row for each estimate, with its interval."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd

from helpers.report import theme
from helpers.report.theme import Drawing, Scale, levels
from helpers.results.estimate import INTERVAL


def _in_order(rows: pd.DataFrame) -> list[str]:
    """The labels of all the series. One that an earlier series lacks goes before its next."""
    order: list[str] = []
    for _, series in rows.groupby(["panel", "hue"], sort=False, observed=True)["row"]:
        place = len(order)
        for label in reversed(series.unique()):
            if label in order:
                place = order.index(label)
            else:
                order.insert(place, label)
    return order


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
    shared: bool = False,
    colours: Mapping[str, str] | None = None,
) -> Drawing:
    """A row for each `label` in a `frame`, under a heading for each `group`, with its interval.

    `hue` and `panel` name the columns that colour and split it, and `colours` may give each
    hue's. The axis has an `xlabel`, a `scale` and a line at `null`, and is one for all panels if
    `shared`. A fit that did not converge has a hollow mark.
    """
    if (given := frame).empty:
        figure = Drawing(1)
        figure.values = given
        return figure
    roles = {"row": label, "group": group, "hue": hue, "panel": panel}
    frame = frame.reindex(columns=[*INTERVAL, "converged"]).assign(
        **{role: frame[name] if name else "" for role, name in roles.items()}
    )
    ticks: list[tuple[str, str | None]] = []
    for name, rows in frame.groupby("group", sort=False, observed=True):
        ticks += [(name, None)] if name else []
        ticks += [(name, text) for text in _in_order(rows)]
    panels, hues = levels(frame["panel"]) or [""], levels(frame["hue"])
    ordered = frame["hue"].dtype == "category" and frame["hue"].cat.ordered
    usual = theme.ramp(len(hues)) if ordered else cycle(theme.PALETTE)
    colours = dict(zip(hues, usual, strict=False)) | dict(colours or {})
    spread = 0.7 if frame.duplicated(["group", "row", "panel"]).any() else 0
    pitch = 0.04 + 0.11 * len(hues) ** 0.75 if spread else 0
    names = [theme.fitted(name if text is None else text, 52) for name, text in ticks]
    is_tight = len(ticks) > 12 and not any("\n" in name for name in names)
    figure = Drawing(1.1 + len(ticks) * max(pitch, 0.2 if is_tight else 0.32))
    axes = figure.subplots(1, len(panels), sharex=shared, sharey=True, squeeze=False)[0]
    marks = {}
    for ax, title in zip(axes, panels, strict=True):
        for n, name in enumerate(hues):
            part = frame[(frame["panel"] == title) & (frame["hue"] == name)]
            y = np.array([ticks.index(key) for key in zip(part["group"], part["row"], strict=True)])
            y = y + spread * (n - (len(hues) - 1) / 2) / len(hues)
            colour, symbol = colours[name], theme.SYMBOLS[n % 7]
            ax.hlines(y, part["lower"], part["upper"], colour, linewidth=1.2)
            [marks[str(name)]] = ax.plot(part["estimate"], y, symbol, color=colour, markersize=4)
            if (short := part["converged"].eq(False).to_numpy()).any():
                ax.plot(part["estimate"][short], y[short], symbol, color="white", markersize=2)
        if null is not None:
            ax.axvline(null, color=theme.GREY, linewidth=0.8)
        ax.set_title(theme.fitted(title, (80 if len(panels) < 4 else 60) // len(panels), 4))
        if scale == "ratio":
            ax.set_xscale("log")
        else:
            ax.locator_params("x", nbins=4)
        ax.grid(False, axis="y")
    for ax in axes:  # once every panel is drawn, as they may share their limits
        theme.set_scale(ax.xaxis, scale, 5 if len(panels) == 1 else 4 if len(panels) < 4 else 3)
    axes[0].set_yticks(range(len(ticks)), names)
    axes[0].set_ylim(len(ticks) - 0.4, -0.6)
    for tick, (_, text) in zip(axes[0].get_yticklabels(), ticks, strict=True):
        tick.set_fontweight("bold" if text is None else "normal")
    if len(axes) == 1:
        axes[0].set_xlabel(theme.fitted(xlabel, 70))
    else:
        figure.supxlabel(theme.fitted(xlabel, 100), fontsize="medium")
    theme.add_legend(figure, marks if len(hues) > 1 else {})
    figure.values, figure.alt = given, f"Forest plot of {xlabel}"
    return figure
