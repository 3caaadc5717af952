"""Small multiples: lines, points and bands, in panels that share their axes."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from helpers.report import theme
from helpers.report.theme import Drawing, Scale, levels
from helpers.results.estimate import INTERVAL

Mark = Literal["line", "dashed", "step", "points", "dots"]
DASHES = ["-", "--", "-."]
# Given a frame, its mark and its `hue` and `panel` columns, the frame to draw. Its `attrs` have
# `notes` for the caption, and may have another `mark`.
Prepare = Callable[[pd.DataFrame, Mark, list[str]], pd.DataFrame]


class Chart:
    """Panels that share their axis labels. Each call of `add` draws `estimate` against `x`.

    `lower` and `upper`, where a frame has them, become a band or error bars. The axes have an
    `xlabel` and `xscale`, and a `ylabel` and `scale`, which may be given for each panel by title.
    Panels stand in `columns`, and share their y axis unless `free`. `colours` are by series, and
    `prepare` is how a page applies the small-count rule.
    """

    def __init__(
        self,
        xlabel: str,
        ylabel: str | Mapping[str, str],
        *,
        scale: Scale | Mapping[str, Scale] = "plain",
        xscale: Scale = "plain",
        columns: int = 3,
        free: bool = False,
        colours: Mapping[str, str] | None = None,
        prepare: Prepare | None = None,
    ) -> None:
        self.labels, self.scale, self.xscale = (xlabel, ylabel), scale, xscale
        self.columns, self.free, self.colours = columns, free, dict(colours or {})
        self.prepare, self.notes = prepare, dict[str, None]()
        self.layers: list[tuple[pd.DataFrame, Mark]] = []
        self._by_hue = False  # then even one series needs its name, as the others may be hidden

    def add(
        self,
        frame: pd.DataFrame,
        x: str,
        mark: Mark = "line",
        *,
        hue: str | None = None,
        panel: str | None = None,
        label: str = "",
        public: bool = False,
    ) -> Self:
        """Draw a `frame` against `x` with a `mark`, by `hue` or as one `label`, in each `panel`.

        A `public` frame stands for no people, as a diagonal does, and so needs no counts.
        """
        if public:
            frame = frame.assign(events=0)
        if self.prepare:
            frame = self.prepare(frame, mark, [name for name in (hue, panel) if name])
            self.notes |= dict.fromkeys(frame.attrs["notes"])
            mark = frame.attrs.get("mark", mark)
        self._by_hue |= bool(hue)
        roles = {
            "x": frame[x],
            "hue": frame[hue] if hue else label,
            "panel": frame[panel] if panel else "",
        }
        layer = frame.filter(INTERVAL).assign(**roles)
        if layer["hue"].dtype == "category" and layer["hue"].cat.ordered:
            names = layer["hue"].cat.categories
            self.colours = dict(zip(names, theme.ramp(len(names)), strict=True)) | self.colours
        self.layers.append((layer, mark))
        return self

    def _levels(self, role: str) -> list:
        """A role's values in every layer, so that a panel which lacks one leaves its place."""
        columns = [frame[role] for frame, _ in self.layers]
        if columns and (together := pd.concat(columns)).dtype == "category":
            return levels(together)
        return list(dict.fromkeys(level for column in columns for level in levels(column)))

    def draw(self) -> Drawing:
        """The figure of every layer so far."""
        panels, hues = self._levels("panel") or [""], self._levels("hue")
        columns = min(self.columns, len(panels))
        columns = 3 if columns == 4 and len(panels) in (5, 6, 9) else columns
        rows = -(-len(panels) // columns)
        figure = Drawing(1 + rows * (1.75 if columns > 2 else 2.3))
        grid = figure.subplots(rows, columns, sharex=True, sharey=not self.free, squeeze=False)
        for spare in grid.ravel()[len(panels) :]:
            spare.remove()
        axes = dict(zip(panels, grid.ravel(), strict=False))
        unnamed = [hue for hue in hues if hue not in self.colours]
        colours = dict(zip(unnamed, cycle(theme.PALETTE))) | self.colours
        # Past five, colour alone no longer tells unordered lines apart.
        dashes = dict(zip(unnamed, cycle(DASHES))) if len(unnamed) > 5 else {}
        kind = self.layers[0][0]["x"].dtype.kind if self.layers else "f"
        places = pd.Index(self._levels("x"), dtype=object) if kind == "O" else None
        for panel, ax in axes.items():
            ax.set_title(theme.fitted(panel, 90 // columns, 3))
            for frame, mark in self.layers:
                _draw_layer(ax, frame, panel, mark, places, colours, dashes)
            if self._scale(panel) in ("ratio", "log") and ax.dataLim.minposy < np.inf:
                ax.set_yscale("log")
            if self._scale(panel) == "ratio":
                ax.axhline(1, color=theme.GREY, linewidth=0.8)
        for panel, ax in axes.items():
            self._finish(ax, panel, kind, places, columns)
        figure.supxlabel(self.labels[0], fontsize="medium")
        if isinstance(self.labels[1], str):
            figure.supylabel(self.labels[1], fontsize="medium")
        theme.add_legend(figure, list(axes.values()), hues if len(hues) > 1 or self._by_hue else [])
        if self.layers:
            drawn = pd.concat([frame.dropna(subset=["x", "estimate"]) for frame, _ in self.layers])
            figure.values = drawn.filter(["panel", "hue", "x", *INTERVAL])
            across, up = self.labels
            figure.across = across
            figure.measure = up if isinstance(up, str) else list(drawn["panel"].map(up))
        return figure

    def _scale(self, panel: str) -> Scale:
        return self.scale if isinstance(self.scale, str) else self.scale[panel]

    def _finish(
        self, ax: Axes, panel: str, kind: str, places: pd.Index | None, columns: int
    ) -> None:
        theme.set_scale(ax.yaxis, self._scale(panel))
        # Without a fixed place, each draw measures every tick to position an empty label.
        ax.xaxis.set_label_coords(0.5, 0.5)
        if isinstance(self.labels[1], str):
            ax.yaxis.set_label_coords(0.5, 0.5)
        else:
            ax.set_ylabel(self.labels[1][panel])
        ax.tick_params(labelbottom=True)
        if not any(f["estimate"][f["panel"] == panel].count() for f, _ in self.layers):
            # An empty panel would read as nought.
            ax.text(0.5, 0.5, "Too few to draw", ha="center", transform=ax.transAxes)
            if self.free:
                ax.set_yticks([])
        if places is not None:
            slanted = sum(len(str(place)) + 2 for place in places) > 100 / columns
            tilt: dict = (
                {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            )
            ax.set_xlim(-0.5, max(len(places), 1) - 0.5)
            ax.set_xticks(range(len(places)), [theme.fitted(each, 24) for each in places], **tilt)
        elif kind == "M":
            theme.set_dates(ax.xaxis, {1: 10, 2: 6}.get(columns, 4))
        else:
            theme.set_scale(ax.xaxis, self.xscale)


def _draw_layer(
    ax: Axes,
    frame: pd.DataFrame,
    panel: str,
    mark: Mark,
    places: pd.Index | None,
    colours: Mapping[str, str],
    dashes: Mapping[str, str],
) -> None:
    hues = levels(frame["hue"])
    for n, hue in enumerate(hues):
        part = frame[(frame["panel"] == panel) & (frame["hue"] == hue)]
        if part["estimate"].isna().all():
            continue
        x, y = part["x"], part["estimate"].to_numpy(float)
        if places is not None:
            x = places.get_indexer(x.astype(object)) + 0.6 * (n - (len(hues) - 1) / 2) / len(hues)
        style: dict[str, Any] = {"color": colours[hue], "label": str(hue) or None}
        if mark in ("points", "dots"):
            size, alpha = (3.5, 1.0) if mark == "points" else (1.8, 0.5)
            ax.plot(x, y, theme.SYMBOLS[n % 7], markersize=size, alpha=alpha, **style)
        else:
            known = np.pad(np.isfinite(y), 1)
            alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
            if alone.any():
                style |= {"marker": "o", "markersize": 2, "markevery": alone.tolist()}
            line = "--" if mark == "dashed" else dashes.get(hue, "-")
            ax.plot(
                x, y, linestyle=line, drawstyle="steps-post" if mark == "step" else None, **style
            )
        if "lower" in part and mark == "points":
            ax.vlines(x, part["lower"], part["upper"], colours[hue], linewidth=0.9)
        elif "lower" in part:
            band: dict[str, Any] = {"step": "post" if mark == "step" else None, "linewidth": 0}
            ax.fill_between(x, part["lower"], part["upper"], color=colours[hue], alpha=0.18, **band)
