"""What the figures draw, read back from Matplotlib's own objects."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex, to_rgb

from helpers import data, report


def page_of(**keys):
    return report.Page("test", data.Study(variant_name="Kappa", **keys))


def colours(figure):
    return {line.get_label(): to_hex(line.get_color()) for line in figure.axes[0].lines}


def ticks(axis):
    axis.figure.draw_without_rendering()
    return [tick.get_text() for tick in axis.get_ticklabels()]


def test_a_panel_that_lacks_a_band_keeps_every_layer_on_the_right_one():
    ages = pd.CategoricalDtype(["1-34", "35-54", "55+"], ordered=True)
    line = pd.DataFrame({"age": ages.categories, "estimate": [1, 2, 3], "home": "Care home"})
    points = line[1:].assign(estimate=[20, 30])
    chart = page_of().chart("Age", "Rate")
    chart.add(line.astype({"age": ages}), "age", "dashed", panel="home", label="All")
    chart.add(points.astype({"age": ages}), "age", "points", panel="home", label="Some")
    [ax] = chart.draw().axes
    labels = ticks(ax.xaxis)
    drawn = [{labels[round(x)]: y for x, y in each.get_xydata()} for each in ax.lines]
    assert drawn == [{"1-34": 1, "35-54": 2, "55+": 3}, {"35-54": 20, "55+": 30}]


@pytest.mark.parametrize("days", [10, 60, 100, 570, 3000])
def test_every_date_tick_has_its_month_and_year(days):
    frame = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=days), "estimate": 1.0})
    labels = ticks(page_of().chart("Date", "Count").add(frame, "date").draw().axes[0].xaxis)
    assert len(set(labels)) == len(labels) > 1
    assert all(re.fullmatch(r"(\d+ )?[A-Z][a-z]{2}\n20\d\d", label) for label in labels)


def test_panels_with_different_units_each_name_their_own(monkeypatch):
    page, drawn = page_of(), []
    monkeypatch.setattr(page, "figure", lambda chart, *_, **__: drawn.append(chart.draw()))
    frame = pd.DataFrame({"month": "2020-03", "label": ["Risk", "Stay"], "estimate": [0.2, 6]})
    page.trend(frame.assign(scale=["percent", "days"]), "", "month", "points", panel="label")
    risk, stay = drawn[0].axes
    assert (risk.get_ylabel(), stay.get_ylabel()) == ("Per cent", "Days")
    assert "20%" in ticks(risk.yaxis)
    assert "6" in ticks(stay.yaxis)


@pytest.mark.parametrize("ordered", [True, False])
def test_only_ordered_groups_get_colours_that_run_from_light_to_dark(ordered):
    groups = pd.Categorical([f"Group {n}" for n in range(9)], ordered=ordered)
    frame = pd.DataFrame({"group": groups, "x": 0, "estimate": 1.0})
    used = colours(page_of().chart("", "").add(frame, "x", hue="group").draw()).values()
    lightness = np.array([*map(to_rgb, used)]) @ [0.21, 0.72, 0.07]
    assert len(set(used)) == 9
    assert (np.diff(lightness) < 0).all() == ordered


@pytest.mark.parametrize("marker", ["sgtf", "non_sgtf", "lineage"])
def test_the_variant_has_its_name_and_one_colour_however_it_is_marked(marker):
    page = page_of(variant_marker=marker)
    frame = pd.DataFrame({"status": page.study.groups, "x": 0, "estimate": 1.0})
    by_status = colours(page.chart("", "").add(frame, "x", hue="status").draw())
    alone = colours(page.chart("", "").add(frame, "x", label=page.variant).draw())
    assert list(by_status) == ["Other lineages", "Kappa"]
    assert by_status["Kappa"] == alone["Kappa"] == report.VARIANT.lower()


@pytest.mark.parametrize("limits", [(0.7, 14), (0.9, 25), (0.3, 3), (1.05, 1.95), (0.01, 900)])
@pytest.mark.parametrize("panels", [1, 4])
def test_a_log_axis_has_at_least_three_ticks(limits, panels):
    frame = pd.DataFrame({"row": "A", "panel": [*"abcd"[:panels]], "estimate": limits[0]})
    frame["lower"], frame["upper"] = limits
    ax = report.forest(frame, "row", "Ratio", panel="panel", null=None).axes[0]
    low, high = ax.get_xlim()
    assert sum(low <= tick <= high for tick in ax.get_xticks()) >= 3


def test_a_source_keeps_its_colour_whichever_comes_first(monkeypatch):
    page, drawn = page_of(), []
    monkeypatch.setattr(page, "figure", lambda figure, *_, **__: drawn.append(colours(figure)))
    frame = pd.DataFrame({"row": [*"ab"], "source": ["real", "published"], "estimate": 2.0})
    for rows in (frame, frame[::-1], frame[1:]):
        page.forest(rows.assign(lower=1, upper=3), "", ["row"], hue="source")
    assert len({each["From published figures"] for each in drawn}) == 1


def test_a_table_gives_each_heading_once(page):
    cells = pd.DataFrame({"month": ["May", "June"] * 2, "age": [*"aabb"], "n": "1"})
    page.table(cells, "Caption.", grouped=True)
    assert re.findall(r'class="group"><th[^>]*>(\w+)', page.html[0]) == ["May", "June"]
