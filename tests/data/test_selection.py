"""`keep` and `leave_out`: rows chosen by any header of a file."""

import pandas as pd
import pyreadstat
import pytest

from helpers import data
from helpers.errors import InputError
from helpers.study import provenance

ROWS = pd.DataFrame(
    {
        "id": ["a1", "a2", "a3", "a4"],
        "Swab date": "2021-01-05",
        "death_date": "",
        "sgtf": [1, 0, 1, 0],
        "age": [10, 20, 30, 40],
        "sex": ["F", "M", "F", "M"],
        "Care setting": ["Home", "WARD", "ward.", ""],
        "Staff?": [1, 0, 0, 1],
    }
)
COLUMNS = {"community": {"date": "Swab date"}}


@pytest.mark.parametrize(
    ("keep", "leave_out", "ages"),
    [
        ({"care setting": "ward"}, {}, [20, 30]),
        ({}, {"Care setting": ["Ward", "NA"]}, [10]),
        ({"Care setting": ["home", "ward"]}, {"Staff?": "yes"}, [20, 30]),
        ({"sex": "F", "staff": "No"}, {}, [30]),
        ({}, {"id": ["a2", "a3"]}, [10, 40]),
        ({"date": "2021-01-05"}, {"age": "40"}, [10, 20, 30]),
    ],
)
@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx"])
def test_rows_are_chosen_by_any_header_and_counted(tmp_path, form, keep, leave_out, ages):
    path = tmp_path / f"tests.{form}"
    getattr(ROWS, "to_excel" if form == "xlsx" else f"to_{form}")(path, index=False)
    chosen = {"keep": {"community": keep}, "leave_out": {"community": leave_out}}
    found = data.load(
        data.Study(data={"community": str(path)}, columns=COLUMNS, **chosen), "community"
    )
    assert found.rows["age"].tolist() == ages
    assert sum(found.excluded.values()) == 4 - len(ages)


@pytest.mark.parametrize("value", ["2", "Ward"])
def test_a_labelled_column_is_chosen_by_its_code_or_its_label(tmp_path, value):
    rows = ROWS[["death_date", "sgtf", "age"]].assign(date="2021-01-05", place=[1, 2, 2, 1])
    labels = {"place": {1: "Home", 2: "Ward"}}
    pyreadstat.write_sav(rows, path := tmp_path / "tests.sav", variable_value_labels=labels)
    study = data.Study(data={"community": str(path)}, keep={"community": {"place": value}})
    assert data.load(study, "community").rows["age"].tolist() == [20, 30]


@pytest.mark.parametrize(
    ("keep", "message"),
    [({"Care seting": "ward"}, "Did you mean `Care setting`"), ({"Care setting": "wad"}, "'Home'")],
)
def test_a_misspelt_header_or_value_is_refused(load, keep, message):
    with pytest.raises(InputError, match=message):
        load(ROWS, "community", columns=COLUMNS, keep={"community": keep})


def test_a_value_to_leave_out_that_no_row_has_raises_a_caution(load):
    found = load(
        ROWS, "community", columns=COLUMNS, leave_out={"community": {"Care setting": "wad"}}
    )
    assert "No row has a value" in found.doubts[0]


def test_an_empty_value_is_a_blank_and_no_value_is_published(tmp_path):
    (tmp_path / "study.yml").write_text("leave_out: {community: {ward: '', id: [P123]}}")
    study = data.load_study(tmp_path)
    assert study.leave_out == {"community": {"ward": [""], "id": ["P123"]}}
    assert "P123" not in provenance.record(study)
