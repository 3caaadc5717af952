"""A map of areas, shaded by a share."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.collections import PolyCollection

from helpers.report.theme import Drawing

# The statements that must go with any map of `data.public.boundaries`, published in 2020.
ONS_CREDIT = (
    "Source: Office for National Statistics licensed under the Open Government Licence v.3.0\n"
    "Contains OS data © Crown copyright and database right 2020"
)


def choropleth(rings: pd.DataFrame, shares: pd.Series, label: str, credit: str = "") -> Drawing:
    """Areas, each one or more of the `rings`, shaded by their `shares` under a `label`.

    The `credit` for the boundaries is drawn in the image, so that it travels with a copy.
    """
    figure = Drawing(5.2)
    ax = figure.subplots()
    colours = mpl.colormaps["viridis"].with_extremes(bad="#dddddd")
    shapes = PolyCollection(rings["ring"], cmap=colours, edgecolors="white", linewidths=0.3)
    shapes.set(array=np.ma.masked_invalid(rings["area"].map(shares).to_numpy(float)), clim=(0, 1))
    ax.add_collection(shapes)
    ax.autoscale()
    ax.set_aspect("equal")
    ax.set_axis_off()
    if credit:
        strip = 0.015 + 0.03 * len(credit.splitlines())  # of the figure's height
        figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
        figure.text(0.01, 0.01, credit, va="bottom", size="small", color="#555555")
    figure.colorbar(shapes, label=label, format=ticker.PercentFormatter(1), shrink=0.7)
    drawn = shares[shares.index.isin(rings["area"])]
    figure.values = pd.DataFrame({"area": drawn.index, "share": drawn.to_numpy()})
    figure.alt = f"Map of {label}"
    return figure
