"""What the figures draw, read back from Matplotlib's own objects."""

import re

import pandas as pd
import pytest
import seaborn.objects as so
from matplotlib.collections import LineCollection

from helpers import data, report
from helpers.report import theme
from helpers.report.drawings import as_figure

RATIOS = pd.DataFrame(
    {"x": [1, 2], "panel": [*"ab"], "estimate": [1, 4], "lower": [0.5, 2], "upper": [2, 8]}
)


@pytest.fixture(autouse=True)
def themed():
    theme.use_theme()


def ticks(axis):
    axis.figure.draw_without_rendering()
    return [tick.get_text() for tick in axis.get_ticklabels()]


def test_limits_on_a_log_axis_are_where_the_frame_puts_them():
    plot = so.Plot(RATIOS, x="x", **report.WITH_LIMITS).facet("panel").add(so.Dot()).add(so.Range())
    axes = as_figure(plot.scale(y=report.LOG)).axes
    bars = [each for ax in axes for each in ax.collections if isinstance(each, LineCollection)]
    assert [each.get_segments()[0][:, 1].tolist() for each in bars] == [[0.5, 2], [2, 8]]
    assert [ax.get_yscale() for ax in axes] == ["log", "log"]
    with pytest.raises(ValueError, match="misplaces limits"):
        as_figure(plot.scale(y="log"))


@pytest.mark.parametrize("days", [10, 60, 100, 570, 3000])
def test_every_date_tick_has_its_month_and_year(days):
    frame = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=days), "estimate": 1.0})
    labels = ticks(as_figure(so.Plot(frame, x="date", y="estimate").add(so.Line())).axes[0].xaxis)
    assert len(set(labels)) == len(labels) > 1
    assert all(re.fullmatch(r"(\d+ )?[A-Z][a-z]{2}\n20\d\d", label) for label in labels)


def test_no_line_crosses_weeks_that_were_hidden():
    weeks = pd.date_range("2020-03-02", periods=6, freq="7D")
    plot = so.Plot(x=weeks, y=[10, 15, None, None, 20, 25]).add(so.Line())
    [line] = as_figure(plot).axes[0].lines
    assert pd.Series(line.get_ydata()).fillna(-1).tolist() == [10, 15, -1, 20, 25]


def test_a_forests_rows_keep_their_order_when_the_first_panel_lacks_some():
    rows = {"row": ["old", "young", "middle", "old"], "panel": [*"abbb"]}
    frame = pd.DataFrame(rows).assign(estimate=2, lower=1, upper=3)
    ax = report.forest(frame, "row", "Ratio", panel="panel").axes[0]
    assert ticks(ax.yaxis) == ["young", "middle", "old"]


@pytest.mark.parametrize("are_dates", [True, False])
def test_crowded_names_are_turned_and_dates_are_not(are_dates):
    days = pd.date_range("2020-11-01", periods=6, freq="12D")
    frame = pd.DataFrame({"x": days if are_dates else days.astype(str), "panel": [*"abc"] * 2})
    plot = so.Plot(frame.assign(y=1), x="x", y="y").facet("panel").add(so.Dot())
    turns = {each.get_rotation() for ax in as_figure(plot).axes for each in ax.get_xticklabels()}
    assert turns == {0 if are_dates else 90}


def test_counts_have_separators_and_shares_are_percentages():
    plot = so.Plot(x=[0, 0.4], y=[0, 200_000]).add(so.Line()).scale(x=report.PERCENT)
    [ax] = as_figure(plot).axes
    assert "20%" in ticks(ax.xaxis)
    assert "100,000" in ticks(ax.yaxis)


@pytest.mark.parametrize("marker", ["sgtf", "non_sgtf", "lineage"])
def test_the_variant_has_its_name_and_one_colour_however_it_is_marked(marker):
    study = data.Study(variant_name="Kappa", variant_marker=marker)
    frame = pd.DataFrame({"status": study.groups, "estimate": 1.0})
    shown = report.Page("test", study).safe(frame, public=True)
    colours = report.Words(study).colours(shown["status"])
    assert colours == {"Other lineages": theme.OTHER, "Kappa": report.VARIANT}


@pytest.mark.parametrize("limits", [(0.7, 14), (0.9, 25), (0.3, 3), (1.05, 1.95), (0.01, 900)])
@pytest.mark.parametrize("panels", [1, 4])
def test_a_log_axis_has_at_least_three_ticks(limits, panels):
    frame = pd.DataFrame({"row": "A", "panel": [*"abcd"[:panels]], "estimate": limits[0]})
    frame["lower"], frame["upper"] = limits
    ax = report.forest(frame, "row", "Ratio", panel="panel", null=None).axes[0]
    low, high = ax.get_xlim()
    assert sum(low <= tick <= high for tick in ax.get_xticks()) >= 3


def test_a_source_keeps_its_colour_whichever_comes_first():
    sources, words = (
        ["Fitted here to public data", "From published figures"],
        report.Words(data.Study()),
    )
    used = {words.colours(each)[sources[1]] for each in (sources, sources[::-1], sources[1:])}
    assert len(used) == 1


def test_a_table_gives_each_heading_once(page):
    cells = pd.DataFrame({"month": ["May", "June"] * 2, "age": [*"aabb"], "n": "1"})
    page.table(cells, "Caption.", grouped=True)
    assert re.findall(r'class="group"><th[^>]*>(\w+)', page.html[0]) == ["May", "June"]
