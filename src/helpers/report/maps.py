"""A map of areas, shaded by a share."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.collections import PolyCollection

from helpers.report.theme import Drawing


def choropleth(rings: pd.DataFrame, shares: pd.Series, label: str) -> Drawing:
    """Areas, each one or more rows of `ring` coordinates, shaded by their share."""
    figure = Drawing(5.2)
    ax = figure.subplots()
    colours = mpl.colormaps["viridis"].with_extremes(bad="#dddddd")
    shapes = PolyCollection(rings["ring"], cmap=colours, edgecolors="white", linewidths=0.3)
    shapes.set(array=np.ma.masked_invalid(rings["area"].map(shares).to_numpy(float)), clim=(0, 1))
    ax.add_collection(shapes)
    ax.autoscale()
    ax.set_aspect("equal")
    ax.set_axis_off()
    figure.colorbar(shapes, label=label, format=ticker.PercentFormatter(1), shrink=0.7)
    drawn = shares[shares.index.isin(rings["area"])]
    figure.values = pd.DataFrame({"row": drawn.index, "estimate": drawn.to_numpy()})
    return figure
