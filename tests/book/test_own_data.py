"""A user's study of the reference line lists, with marker values planted in them."""

import html
import re

import pandas as pd
import pytest
from conftest import REFERENCE, severity
from numpy.testing import assert_allclose

from helpers import report

SECRET = "zq7secret"
LABELS = {
    "London": "<script>alert(1)</script>",
    "Midlands": "$x$",
    "North West": "{ref}`x`",
    "South West": "=1+1",
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp(SECRET)
    for kind, id_ in {"community": "FINALID", "hospital": "id"}.items():
        rows = pd.read_csv(REFERENCE / f"{kind}.csv.gz", dtype=str).replace(LABELS)
        rows[id_] = SECRET + rows[id_]
        rows["notes"] = SECRET
        if kind == "hospital":  # a group of three, in a column that no model uses
            rows["route"] = (
                ["Helicopter"] * 3 + ["Ambulance"] * 5000 + ["Walked in"] * (len(rows) - 5003)
            )
        rows.to_csv(folder / f"{SECRET}-{kind}.csv", index=False)
    (folder / "study.yml").write_text(
        f"data: {{community: {SECRET}-community.csv, hospital: {SECRET}-hospital.csv}}\n"
        "community_start: 2020-11-01\nreference_month: 2020-06\n"
        "title: <script>alert(2)</script> *$y$*\nvariant_name: <script>alert(3)</script>\n"
    )
    assert "Warning" not in severity("build", "--quick", "--study", "study.yml", cwd=folder).stdout
    return folder / "_build"


@pytest.mark.parametrize("kind", ["community", "hospital"])
def test_every_reference_value_equals_rs(out, kind):
    expected = pd.read_csv(REFERENCE / f"{kind}-expected.csv", index_col="id")
    results = report.read_results(out / "results")
    ours = results.loc[expected.index, report.INTERVAL].where(expected.notna())
    assert_allclose(ours, expected, rtol=1e-4)
    assert set(results["source"]) == {"user"}


def test_no_id_row_or_path_reaches_the_output(out):
    files = [path for path in out.rglob("*") if path.is_file()]
    assert len(files) > 100
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []


def test_labels_stay_text(out):
    for page in out.glob("html/**/*.html"):
        assert "<script>alert" not in page.read_text("utf-8"), page
    text = (out / "html/chapters/01_descriptives.html").read_text("utf-8")
    for label in LABELS.values():
        assert f"<td>{html.escape(label)}</td>" in text
    table = pd.read_csv(out / "html/tables/descriptives-table-2.csv")
    assert "'=1+1" in list(table["Group"])


def test_a_small_group_is_hidden_along_with_its_complement(out):
    table = pd.read_csv(out / "html/tables/hospital-table-2.csv", index_col="Group")
    routes = table.loc[
        ["Helicopter", "Ambulance", "Walked in"], ["All", "Death", "Discharge", "Censored"]
    ]
    assert routes.at["Helicopter", "All"] == "hidden"
    assert 1 not in list((routes == "hidden").sum())
    for path in out.glob("html/tables/*.csv"):
        assert not re.search(r",[1-4] (\(\d+\.\d%\)|/ )", path.read_text("utf-8")), path


def test_nothing_is_said_of_alpha_and_absent_chapters_say_why(out):
    for page in [out / "html/index.html", *out.glob("html/chapters/*.html")]:
        assert not re.search(r"Alpha|England's|Simulated data</span>", page.read_text("utf-8")), (
            page
        )
    assert "names no <code>surveillance</code> file" in (
        out / "html/chapters/06_population.html"
    ).read_text("utf-8")
