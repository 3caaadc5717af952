"""A user's study of counts by area and nothing else."""

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import build_here
from mending import CASES, INPUTS

from helpers import report
from validation.epidemics import Epidemic, epidemic


def build(folder, rows, *options):
    rows.to_csv(folder / "counts.csv", index=False)
    (folder / "study.yml").write_text("variant_name: Kappa\ndata: {surveillance: counts.csv}")
    assert "Warning" not in build_here(folder, "--quick", "--study", "study.yml", *options)
    results = folder / "_build/results"
    return pd.read_csv(results / "verdict.csv", index_col="id"), report.read_results(results)


def test_weekly_counts_by_age_open_on_a_verdict_and_its_doubts(tmp_path):
    scenario = Epidemic(weekly=True, by_age=True)
    rows = epidemic(0, 0.3, scenario).rows
    rows.loc[len(rows) // 2 + 3, "deaths"] = 4321
    found, results = build(tmp_path, rows)
    words = ["verdict", "basis", "confidence", "range_lower", "range_upper"]
    assert list(found) == ["label", *report.INTERVAL, "source", *words]
    row = found.loc["verdict.admission"]
    assert (row["verdict"], row["basis"]) == ("lower", "population.split.chr.with_weeks")
    assert row["confidence"] == "low"
    assert list(row[report.INTERVAL]) == list(results.loc[row["basis"], report.INTERVAL])
    checks = results["estimate"].filter(like="checks.areas.admission.")
    assert {"agreement", "age", "late", "typed", "spread"} <= {*checks[checks == 0].index.str[23:]}
    front = BeautifulSoup((tmp_path / "_build/html/index.html").read_bytes(), "html.parser")
    text = " ".join(card.get_text() for card in front.select(".verdict"))
    assert report.interval(row[report.INTERVAL]) in text
    assert "We could not check whether a made-up variant also shows an effect" in text
    assert "A count of deaths looks like a backlog." in text
    assert "backlogs: leave_out" in (tmp_path / "_build/html/chapters/23_split.html").read_text(
        "utf-8"
    )
    assert "tests linked to their outcomes" in text


def test_falling_tests_and_late_reports_are_seen_and_settle_nothing(tmp_path):
    rows = epidemic(0, 1, Epidemic(testing_lost=0.5, days_late=7)).rows
    rows.loc[rows["date"] > "2030-04-01", ["sgtf", "non_sgtf"]] //= 3
    found, results = build(tmp_path, rows, "--no-html", "--only", "split")
    assert set(found["verdict"]) == {"unsettled"}
    for check in ("drift", "late", "typed", "age"):
        assert results.at[f"checks.areas.admission.{check}", "estimate"] == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda r: r[r["area"] == r["area"][0]], "fewer than 3 areas"),
        (lambda r: r.assign(sgtf=None, non_sgtf=None), "all blank"),
    ],
)
def test_counts_that_cannot_support_a_model_are_unsettled(tmp_path, change, reason):
    rows = change(epidemic(0, 1, Epidemic(4, weekly=True)).rows)
    found, results = build(tmp_path, rows, "--no-html", "--only", "split")
    assert list(found["verdict"]) == ["unsettled"] * 3
    assert found["estimate"].isna().all()
    assert reason in results.at["checks.areas.death.agreement", "label"]


@pytest.mark.parametrize("case", [case["case"] for case in CASES if case["expect"] == "builds"])
def test_weekly_counts_and_days_with_no_report_build(tmp_path, case):
    study = INPUTS / case / "study.yml"
    options = ["--out", tmp_path, "--only", "population", "--no-html", "--quick"]
    assert "Traceback" not in build_here(tmp_path, "--study", study, *options)
    assert set(pd.read_csv(tmp_path / "results/verdict.csv")["id"]) == {"verdict.death"}
