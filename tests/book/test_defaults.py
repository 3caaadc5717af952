"""The example study as it comes, with the blanks that the papers' design would have excluded."""

import pandas as pd
import small_study
from conftest import build_here

from helpers import report

CHAPTERS = ["descriptives", "cox", "ipw", "sensitivity", "outcomes", "hospital", "paper"]


def test_people_with_a_blank_age_sex_or_area_count_and_stop_no_chapter(tmp_path):
    small_study.write(tmp_path)
    rows = pd.read_csv(path := tmp_path / "example-community.csv", dtype=str)
    for place, column in enumerate(["age", "sex", "area"]):
        rows.loc[rows.index % 30 == place, column] = None
    rows.to_csv(path, index=False)
    said = build_here(tmp_path, "--quick", "--no-html", "--only", *CHAPTERS)
    assert "left out" not in said and "withholds" not in said

    results = report.read_results(tmp_path / "_build/results")["estimate"]
    assert results["descriptives.tests"] == rows["id"].nunique()
    assert {"cox.sgtf", "outcomes.admission.corrected"} <= set(results.index)
