"""Whatever seaborn or matplotlib drew, as one figure that suits the book's page."""

from typing import Any

import numpy as np
import seaborn.objects as so
from matplotlib import dates as mdates
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryLocator
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from helpers.report import theme


def _refuse_misplaced_limits(ax: Axes) -> None:
    has_limits = any(isinstance(each, LineCollection | Polygon) for each in ax.get_children())
    if has_limits and not np.allclose(ax.transScale.transform([2, 3]), [2, 3]):
        raise ValueError("seaborn misplaces limits on its own log scale. Use `report.LOG`.")


def _break_at_gaps(ax: Axes) -> None:
    """A line across dates that were hidden would show values that never occurred."""
    lines = [each for each in ax.lines if np.size(each.get_xdata()) > 1]
    usual = min((np.diff(each.get_xdata()).min() for each in lines), default=0)
    for line in lines:
        points = np.asarray(line.get_xydata())
        gaps = np.flatnonzero(np.diff(points[:, 0]) > 1.5 * usual) + 1
        line.set_data(*np.insert(points, gaps, np.nan, axis=0).T)


def _set_ticks(ax: Axes, name: str, most: int) -> None:
    axis = getattr(ax, f"{name}axis")
    if isinstance(axis.get_major_locator(), mdates.DateLocator):
        theme.set_dates(axis, most)
    elif isinstance(axis.get_major_locator(), theme.LogOnceDrawn) and ax.has_data():
        ax.set(**{f"{name}scale": "log"})
        ax.autoscale_view()
        theme.set_scale(axis, "log")
    elif type(axis.get_major_formatter()) is ticker.ScalarFormatter:
        theme.set_scale(axis, "plain")
    elif name == "x" and isinstance(axis.get_major_locator(), StrCategoryLocator):
        is_crowded = sum(len(each.get_text()) for each in axis.get_ticklabels()) > 9 * most
        axis.set_tick_params(labelrotation=90 if is_crowded else 0)


def _plotted(plot: so.Plot) -> Figure:
    """At the page's width, with one label for each axis and the legend above."""
    figure = theme.Drawing(3)
    plot.on(figure).plot()
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    figure.set_figheight(1 + rows * (1.5 if columns > 2 else 2.2))
    figure.supxlabel(figure.axes[0].get_xlabel(), fontsize="medium")
    figure.supylabel(figure.axes[0].get_ylabel(), fontsize="medium")
    for ax in figure.axes:
        _refuse_misplaced_limits(ax)
        if isinstance(ax.xaxis.get_major_locator(), mdates.DateLocator):
            _break_at_gaps(ax)
    for ax in figure.axes:
        title = ax.get_title("left")
        ax.set(xlabel="", ylabel="")
        ax.set_title(theme.fitted(title, 76 // columns, 3), fontsize="medium")
        _set_ticks(ax, "x", {1: 8, 2: 5}.get(columns, 3))
        _set_ticks(ax, "y", 5)
    for legend in [*figure.legends]:
        names = [each.get_text() for each in legend.get_texts()]
        figure.legends.remove(legend)
        theme.add_legend(figure, dict(zip(names, legend.legend_handles, strict=True)))
    return figure


def as_figure(drawing: Any) -> Figure:
    """That of a seaborn `Plot` or grid, of axes or an array of them, or a figure itself."""
    if isinstance(drawing, so.Plot):
        return _plotted(drawing)
    first = drawing.flat[0] if isinstance(drawing, np.ndarray) else drawing
    if not isinstance(figure := getattr(first, "figure", None), Figure):
        raise TypeError("Give `page.figure` a figure, axes or plot from matplotlib or seaborn.")
    pyplot.close(figure)  # or a notebook would show it a second time
    if not figure.get_layout_engine() and not figure.legends:
        figure.set_layout_engine("tight")  # or long labels would be cut off
    return figure


def described(figure: Figure) -> str:
    """What it shows, for a reader who cannot see it."""
    first = figure.axes[0]
    up, across = figure.get_supylabel(), figure.get_supxlabel()
    axes = filter(None, [up or first.get_ylabel(), across or first.get_xlabel()])
    return getattr(figure, "alt", "") or f"Chart of {' against '.join(axes) or 'the values'}"
