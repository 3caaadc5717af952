"""A user's labels stay text, in sentences, headings, legends and downloads."""

import base64
import io
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
import seaborn.objects as so
from bs4 import BeautifulSoup

from helpers import data, models, report
from helpers.report import drawings, inline

LABELS = ["**b**", "a`b`c", "one ` tick", "a|b:c [d]", "x:y", "_under", "BA.1*", "<i>$5$</i>"]


def reads(page, *labels):
    page.reads(data.Dataset(pd.DataFrame({"ethnicity": pd.Categorical(labels)}), "user"))


def shown(page):
    return BeautifulSoup(page.html[-1], "html.parser")


def download(page, kind):
    return base64.b64decode(shown(page).select_one(f"a.{kind}")["href"].partition(",")[2])


@pytest.mark.parametrize("label", LABELS)
def test_a_label_is_no_markup_in_a_sentence_though_ours_still_is(page, label):
    reads(page, label)
    page.say(f"It is **lowest for {label}**, and `ethnicity[{label}]` is {label} too.")
    assert (
        shown(page).get_text()
        == f"It is lowest for {label}, and ethnicity[{label}] is {label} too."
    )
    assert [each.get_text() for each in shown(page).select("strong, code")] == [
        f"lowest for {label}",
        f"ethnicity[{label}]",
    ]


def test_nor_is_the_studys_own_text():
    study = data.Study(variant_name="**Nu**", place="`North`", limits=["Mind **this**."])
    report.Page("test", study)
    sentence = "With **Nu** in `North`. Mind **this**."
    assert inline.as_html(sentence) == sentence


@pytest.mark.parametrize("label", LABELS)
def test_a_level_keeps_its_label_in_a_terms_name(page, label):
    reads(page, label)
    words = report.Words(page.ledger.study)
    assert words.heading(label) == label or label == "_under"
    assert words.heading(f"ethnicity[{label}]") == f"Ethnicity: {label}"
    assert words.heading(f"ethnicity[{label}]:sex[Male]") == f"Ethnicity: {label} × Sex: Male"
    assert words.heading(f"age:ethnicity[{label}]") == f"Age × Ethnicity: {label}"


def lines_for(page, labels):
    counts = pd.Series(100, pd.MultiIndex.from_product([labels, [1, 2]], names=["who", "day"]))
    shown = page.safe(models.counted(counts))
    return so.Plot(shown, x="day", y="estimate", color="who").add(so.Line()), shown


def test_every_label_is_in_the_legend_of_the_svg_and_in_the_csv(page):
    plot, shown = lines_for(page, LABELS)
    page.figure(plot.label(y="Tests"), "Caption.", shown)
    texts = ElementTree.fromstring(download(page, "vector")).iterfind(".//{*}text")
    assert {each.text for each in texts} >= {*LABELS, "Tests"}
    values = pd.read_csv(io.BytesIO(download(page, "values")))
    assert set(values["Who"]) == set(LABELS)


def test_long_labels_leave_room_for_the_figure_and_can_still_be_told_apart(page):
    labels = [f"{'A very long name for a group ' * 12}number {n}" for n in range(6)]
    frame = models.counted(pd.Series(100, pd.Index(labels, name="who"))).assign(day=1)
    chart = drawings.as_figure(lines_for(page, labels)[0])
    forest = report.forest(frame.reset_index(), "who", "Tests")
    for drawing in (chart, forest):
        drawing.draw_without_rendering()
        box = drawing.axes[0].get_window_extent().transformed(drawing.dpi_scale_trans.inverted())
        assert box.width > 3
        assert box.height > 1.5
    [legend] = chart.legends
    assert legend.get_window_extent().width < chart.bbox.width
    assert [re.findall(r"\d$", each.get_text())[0] for each in legend.get_texts()] == [*"012345"]
