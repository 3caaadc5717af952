"""The short book of a table of counts, and of a list with no dates."""

import pandas as pd
import pytest
from conftest import build_here

from helpers.runner.cli import main

CELLS = [
    ("NEW", "0-59", "2025-06", 3001, 31),
    ("OLD", "0-59", "2025-06", 2003, 11),
    ("NEW", "60+", "2025-06", 1007, 203),
    ("OLD", "60+", "2025-06", 2011, 187),
    ("NEW", "0-59", "2025-07", 4013, 43),
    ("OLD", "0-59", "2025-07", 1009, 3),
    ("NEW", "60+", "2025-07", 2017, 397),
    ("OLD", "60+", "2025-07", 503, 47),
    ("NEW", "Mrs Rare", "2025-07", 1, 1),
]
TABLE = pd.DataFrame(CELLS, columns=["lineage", "age_group", "period", "cases", "deaths"])


def as_list(table):
    people = table.loc[table.index.repeat(table["cases"])]
    died = people.groupby(level=0).cumcount() < people["deaths"]
    return people.drop(columns=["cases", "deaths"]).assign(died=died)


def built(folder, kind, rows, *arguments):
    folder.mkdir(exist_ok=True)
    rows.to_csv(folder / "counts.csv", index=False)
    (folder / "study.yml").write_text(f"variants: {{NEW: [NEW]}}\ndata: {{{kind}: counts.csv}}")
    assert main(["check", "--study", str(folder)]) == 0
    said = build_here(folder, *arguments)
    return said, pd.read_csv(folder / "_build/results/verdict.csv", index_col="id")


def published(folder):
    files = [
        path for path in (folder / "_build/html").rglob("*") if path.suffix in (".html", ".csv")
    ]
    return {path.name: path.read_text("utf-8") for path in files}


@pytest.mark.parametrize("kind", ["table", "community"])
def test_age_and_period_give_a_word_a_page_and_a_briefing(tmp_path, kind):
    said, verdicts = built(tmp_path, kind, TABLE if kind == "table" else as_list(TABLE))
    assert verdicts.loc["verdict.death", ["verdict", "confidence"]].tolist() == ["higher", "low"]
    assert "seems higher, with low confidence" in said
    pages = published(tmp_path)
    assert [name for name in pages if name[0].isdigit()] == ["15_table.html"]
    assert ("Mantel and Haenszel" in pages["15_table.html"]) == (kind == "table")
    assert not any(
        "Mrs Rare" in text or "2,017" in text or ",248" in text for text in pages.values()
    )


def test_totals_alone_get_a_ratio_and_the_reasons_against_it(tmp_path):
    totals = TABLE.groupby("lineage", as_index=False)[["cases", "deaths"]].sum()
    said, verdicts = built(tmp_path, "table", totals)
    row = verdicts.loc["verdict.death"]
    assert row["verdict"] == "unsettled" and row["lower"] > 1 and pd.isna(row["range_lower"])
    assert "no age or period" in said
    first = published(tmp_path)["index.html"]
    assert all(each in first for each in ("no measure of severity", "no ages", "do not say when"))


def test_two_tables_can_be_compared_but_not_pooled(tmp_path, capsys):
    built(tmp_path / "old", "table", TABLE.assign(deaths=TABLE["deaths"].clip(upper=150)))
    built(tmp_path / "new", "table", TABLE, "--previous", tmp_path / "old/_build")
    assert "What has changed" in published(tmp_path / "new")["index.html"]
    folders = [str(tmp_path / each / "_build") for each in ("old", "new")]
    assert main(["pool", *folders, "--out", str(tmp_path / "pooled")]) == 2
    assert "one `table`" in capsys.readouterr().err


def test_counts_that_no_chapter_can_use_still_build(tmp_path):
    counts = pd.DataFrame({"date": ["2025-06-02", "2025-06-09"], "sgtf": 5, "non_sgtf": [9, 7]})
    assert built(tmp_path, "sgtf_counts", counts)[1].empty
