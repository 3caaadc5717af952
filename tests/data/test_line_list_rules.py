"""What a line list's values mean, in each column where the fault can occur."""

import numpy as np
import pandas as pd
import pytest
from mending import mended, report

from helpers import data
from helpers.errors import InputError

STAYS = "id,admission_date,outcome,outcome_date,death_date\n"


@pytest.fixture
def tests():
    """40 tests over 40 days, of which every fourth ends in a death a week later."""
    n, days = np.arange(40), pd.date_range("2021-01-04", periods=40)
    died = (days + pd.Timedelta(weeks=1)).strftime("%Y-%m-%d").where(n % 4 == 0, "")
    columns = {"date": days.strftime("%Y-%m-%d"), "death_date": died, "sgtf": n % 3 % 2}
    return pd.DataFrame({"id": 101 + n, **columns, "age": 30 + n, "area": "Ashby"}).astype(str)


def ends(cohort):
    return list(zip(cohort.rows["outcome"], cohort.rows["time"], strict=True))


@pytest.mark.parametrize(
    ("rows", "right", "noted"),
    [
        ("1,01-01,discharge,01-05,01-12;1,01-08,death,01-12,01-12", [("discharge", 4), ("death", 4)], None),
        ("1,01-01,discharge,01-03,01-12;1,01-06,discharge,01-08,01-12", [("discharge", 2), ("death", 6)], "within 14"),
        ("1,01-01,death,01-12,;1,01-08,death,01-12,", [("death", 11)], "transfer"),
        ("1,01-01,discharge,01-10,01-09", [("death", 8)], "before the discharge"),
        ("1,01-01,death,04-20,01-05", [("death", 4)], "later outcome date"),
        ("1,01-01,discharge,04-20,01-05", [("death", 4)], "before the discharge"),
        ("1,01-01,censored,04-20,01-05", [("death", 4)], "but a date of death"),
        ("1,01-01,death,,01-05", [("death", 4)], "later outcome date or none"),
        ("1,01-01,censored,01-10,01-20", [("censored", 9)], None),
        ("1,01-01,censored,,;1,01-01,discharge,01-09,", [("discharge", 8)], "earlier version"),
        ("1,01-01,discharge,01-01,;1,01-01,death,01-09,", [("death", 8)], "transfer"),
        ("1,01-09,discharge,01-12,01-02;2,01-09,discharge,01-11,", [("discharge", 2)], "before admission"),
    ],
)  # fmt: skip
def test_a_patient_dies_once_and_on_the_day_of_death(load, rows, right, noted):
    text = pd.Series(rows).str.replace(r",(\d\d-)", r",2021-\1", regex=True)[0].replace(";", "\n")
    cohort = load(STAYS + text, "hospital")
    assert ends(cohort) == right
    said = [why for why, count in (cohort.amended | cohort.excluded).items() if count]
    assert [noted in why for why in said] == ([True] if noted else [])


def test_two_endings_of_one_stay_are_refused(study_of):
    study = study_of(
        STAYS + "1,2021-01-01,discharge,2021-01-05,\n1,2021-01-01,death,2021-01-09,", "hospital"
    )
    assert "stays appear twice" in report(study, "hospital")
    assert ends(data.load(mended(study, "hospital"), "hospital")) == [("death", 8)]


def test_an_exact_copy_of_a_death_is_one_death(load, tests):
    found = load(pd.concat([tests, tests[:1]]), "community")
    assert (len(found.rows), found.rows["death_date"].count()) == (40, 10)
    assert found.excluded["Exact copy of another row"] == 1


def test_a_test_that_gains_a_death_in_a_later_extract_counts_once_with_it(load, tests):
    rows = load(pd.concat([tests[:1].assign(death_date=""), tests]), "community").rows
    assert (len(rows), rows["death_date"].count()) == (40, 10)


def test_overlapping_extracts_with_no_id_are_flagged(load, tests):
    tests = tests.drop(columns="id")
    assert "appears twice" in load(pd.concat([tests[:30], tests[15:]]), "community").doubts[0]
    assert load(pd.concat([tests, tests[:1]]), "community").doubts == ()


@pytest.mark.parametrize(
    "rounded", [lambda n: f"1.2{n % 3}E+15", lambda n: f"12{n % 3}0000000000000", lambda n: "#REF!"]
)
def test_identifiers_that_a_spreadsheet_spoiled_are_refused(study_of, tests, rounded):
    study = study_of(tests.assign(id=[*map(rounded, range(40))]), "community")
    with pytest.raises(InputError, match=r"`id` has .*spreadsheet.*rows 2, 3.*ignore: \[id\]"):
        data.load(study, "community")
    assert len(data.load(mended(study, "community"), "community").rows) == 40


def test_sound_identifiers_are_left_alone(load, tests):
    for first in (["1e+05", "2e+05"], ["12E45", "12E46"], ["9" * 20, "9" * 19 + "8"]):
        found = load(tests.assign(id=[*first, *tests["id"][2:]]), "community")
        assert (len(found.rows), found.doubts) == (40, ())
    padded = pd.concat([tests, tests[:1].assign(id="0101")])
    assert "leading zeros" in load(padded, "community").doubts[0]
    assert (
        len(load(padded, "community", assume={"community": {"leading_zeros": "ignore"}}).rows) == 40
    )


@pytest.mark.parametrize("header", ["count", "n", "Freq", "Number of cases"])
def test_rows_that_carry_a_count_are_refused_until_the_study_says(study_of, header):
    study = study_of(
        f"date,death_date,sgtf,{header}\n2021-01-05,,1,40\n2021-01-06,,0,2\n", "community"
    )
    assert "may stand for several" in report(study, "community")
    assert (
        data.load(mended(study, "community"), "community").rows["variant"].tolist()
        == [1] * 40 + [0] * 2
    )


def test_a_row_number_or_a_body_weight_is_no_count(load, tests):
    rows = tests.drop(columns="id")
    for column in (
        {"n": range(1, 41)},
        {"weight": 70 + np.arange(40) % 7},
        {"count": 1},
        {"tests": np.arange(40) % 3},
    ):
        assert len(load(rows.assign(**column), "community").rows) == 40


@pytest.mark.parametrize("column", ["date", "death_date", "sgtf", "age", "area"])
@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#¡VALOR!", "########", "=B2+7"])
def test_a_spreadsheet_error_is_refused_in_any_column(study_of, tests, column, error):
    tests.loc[4, column] = error
    study = study_of(tests, "community")
    with pytest.raises(
        InputError, match=rf"`{column}`: 1 row has a (spreadsheet|formula).*row 6"
    ) as found:
        data.load(study, "community")
    assert "\n" not in str(found.value)
    settled = data.load(mended(study, "community"), "community")
    assert (len(settled.rows), len(settled.doubts)) == (39 if "date" in column else 40, 1)


@pytest.mark.parametrize("column", ["id", "area"])
@pytest.mark.parametrize("label", ["=>65", "=1+1", '="E06000001"'])
def test_a_label_may_start_with_an_equals_sign(load, tests, column, label):
    tests.loc[4, column] = label
    cohort = load(tests, "community")
    assert (len(cohort.rows), list(cohort.doubts)) == (40, [])


@pytest.mark.parametrize(
    ("column", "typed"),
    [("date", "2020-01-08"), ("date", "2022-01-08"), ("death_date", "2022-01-15"),
     ("death_date", "2012-01-15"), ("admission_date", "2031-01-09"), ("dose1_date", "2031-01-01")],
)  # fmt: skip
def test_a_mistyped_year_is_refused_in_any_column(study_of, tests, column, typed):
    tests.loc[4, column] = typed
    with pytest.raises(InputError, match=rf"`{column}`: 1 row has a date far.*row 6: '{typed}'"):
        data.load(study_of(tests, "community"), "community")
    kept = study_of(tests, "community", assume={"community": {"far_dates": "keep"}})
    assert "No problems found" in report(kept, "community")


def test_late_deaths_second_waves_and_early_doses_are_not_typos(load, tests):
    late, again = tests.copy(), tests[:2].assign(date=["2022-01-10", "2022-01-20"], death_date="")
    late.loc[4, ["death_date", "dose1_date"]] = "2021-10-20", "2019-12-15"
    wave = tests[:10].assign(id=range(10), date="2022-01-10", death_date="")
    for rows in (late, pd.concat([tests, again]), pd.concat([tests, wave])):
        assert len(load(rows, "community").rows) == len(rows)


@pytest.mark.parametrize(
    "none",
    [
        "01/01/1900",
        "1899-12-30 00:00:00",
        "0000-00-00",
        "31DEC9999",
        "00/01/1900",
        "0",
        "1970-01-01",
    ],
)
def test_a_placeholder_is_no_date(load, tests, none):
    found = load(tests.replace({"death_date": {"": none}}), "community")
    assert found.rows["death_date"].count() == 10
    assert found.amended["Placeholder dates, like 1900-01-01: read as none"] == 30


def test_a_placeholder_among_blanks_may_be_a_death(load, tests):
    tests.loc[4, "death_date"] = "1900-01-01"
    with pytest.raises(InputError, match=r"row 6.*day that is not known"):
        load(tests, "community")


@pytest.mark.parametrize(
    "zone", ["Europe/London", "Europe/Berlin", "Asia/Kolkata", "Australia/Sydney"]
)
def test_local_midnights_in_utc_are_refused_then_read(study_of, zone):
    days = pd.date_range("2021-03-20", periods=20)
    stamps = days.tz_localize(zone).tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.000Z")
    rows = pd.DataFrame({"date": stamps, "death_date": "", "sgtf": 1})
    study = study_of(rows, "community")
    assert "time zone east of UTC" in report(study, "community")
    named = study_of(rows, "community", assume={"community": {"time_zone": zone}})
    for each in (mended(study, "community"), named):
        assert list(data.load(each, "community").rows["date"]) == list(days)


def test_a_stated_order_does_not_hide_a_year_that_comes_first(study_of, tests):
    rows = tests.assign(date=tests["date"].str[2:], death_date=tests["death_date"].str[2:])
    study = study_of(rows, "community", date_order="day_first")
    assert "year first or last" in report(study, "community")
    assert data.load(mended(study, "community"), "community").rows.at[0, "date"] == pd.Timestamp(
        "2021-01-04"
    )


def test_day_numbers_need_their_origin(study_of):
    study = study_of("date,death_date,sgtf\n18632,18640,1\n", "community")
    assert data.load(mended(study, "community"), "community").rows.at[0, "date"] == pd.Timestamp(
        "2021-01-05"
    )


@pytest.mark.parametrize(
    ("written", "age"),
    [("85+", 85), ("≥ 90", 90), (">89", 90), ("90 and over", 90), ("under 1", 0), ("18 months", 1), ("45 y", 45)],
)  # fmt: skip
def test_ages_with_an_open_end_or_a_unit(load, written, age):
    text = f"admission_date,outcome,outcome_date,age\n2021-01-01,died,2021-01-05,{written}"
    assert load(text, "hospital").rows.at[0, "age"] == age


def test_a_code_or_a_thousands_point_in_a_users_column_is_refused(study_of, tests):
    for odd, cause, right in (("-999", "code for a missing", np.nan), ("1.488", "thousands", 1488)):
        study = study_of(
            tests.assign(income=[odd, *range(100, 139)]), "community", covariates=["income"]
        )
        assert cause in report(study, "community")
        found = data.load(mended(study, "community"), "community").rows["income"]
        np.testing.assert_array_equal(found[:2], [right, 100])


def test_loads_are_read_as_percentages(study_of, load):
    def stays(loads):
        return pd.DataFrame({"admission_date": "2021-01-01", "outcome": "died", "outcome_date": "2021-01-05", "hospital_load": loads})  # fmt: skip

    assert list(load(stays([0.85, 1, 0.07]), "hospital").rows["hospital_load"]) == [85, 100, 7]
    assert list(load(stays([85, 0.9, 4]), "hospital").rows["hospital_load"]) == [85, 0.9, 4]
    study = mended(study_of(stays([85, 0.9, 0.4]), "hospital"), "hospital")
    assert list(data.load(study, "hospital").rows["hospital_load"]) == [85, 90, 40]


@pytest.mark.parametrize("failed", ["40.0", "38", ">40", "Neg", "45"])
def test_a_ct_at_the_last_cycle_is_not_detected(load, failed):
    rows = [f"2021-01-05,,20,20,{s}" for s in (failed, failed, failed, 21)]
    found = load("\n".join(["date,death_date,ct_orf1ab,ct_n,ct_s", *rows]), "community")
    assert list(found.rows["variant"]) == [1, 1, 1, 0]


def test_a_blank_ct_may_be_a_failure(study_of):
    text = "date,death_date,ct_orf1ab,ct_n,ct_s\n2021-01-05,,20,20,\n2021-01-05,,20,20,21"
    study = mended(study_of(text, "community"), "community")
    assert list(data.load(study, "community").rows["variant"]) == [1, 0]


def test_places_in_a_line_list(study_of, load, tests):
    assert list(
        load(tests.assign(area=["01001", "1001"] * 20), "community").rows["area"].unique()
    ) == ["01001"]
    states = load(tests.assign(area=["TX", "NA"] * 20), "community")
    assert (states.rows["area"] == "Not recorded").sum() == 20
    study = study_of(tests.assign(area=["BW", "NA"] * 20), "community")
    assert set(data.load(mended(study, "community"), "community").rows["area"]) == {"BW", "Namibia"}
    slip = tests.assign(region=["South", *["North"] * 39])
    assert load(slip, "community").rows["area"].nunique() == 1
    two = tests.assign(region=["South", "North"] * 20)
    assert set(load(two, "community").rows["area"]) == {"Ashby (North)", "Ashby (South)"}
    one = load(two, "community", assume={"community": {"same_names": "one_place"}})
    assert set(one.rows["area"]) == {"Ashby"}


@pytest.mark.parametrize(
    "extra",
    ["Total,,,13,,", "Source: a register, 2021", "(40 rows affected)", "* provisional,,,,,", "id,date,death_date,sgtf,age,area"],
)  # fmt: skip
def test_what_follows_the_table_is_not_data(load, tests, extra):
    found = load(tests.to_csv(index=False, lineterminator="\n") + extra, "community")
    assert (len(found.rows), sum(found.excluded.values())) == (40, 0)
    assert sum(n for what, n in found.amended.items() if "not read as data" in what) == 1


def test_a_row_of_units_is_not_data_but_a_row_cut_short_is_refused(study_of, load, tests):
    header, body = tests.to_csv(index=False, lineterminator="\n").split("\n", 1)
    assert len(load(f"{header}\n,yyyy-mm-dd,yyyy-mm-dd,0/1,years,\n{body}", "community").rows) == 40
    study = study_of(f"{header}\n{body}141,2021-02", "community")
    assert "row 42 has 2" in report(study, "community")
    assert (
        data.load(mended(study, "community"), "community").excluded["Too few or too many cells"]
        == 1
    )


def test_an_error_among_the_rows_counts_gets_a_line_that_mends_it(study_of, tests):
    counted = tests.drop(columns="id").assign(count=["#REF!"] + ["2"] * 39)
    study = study_of(counted, "community", assume={"community": {"row_counts": "count"}})
    assert "a spreadsheet error" in report(study, "community")
    assert "unreadable: leave_out" in report(study, "community")
    assumed = {"row_counts": "count", "unreadable": "leave_out"}
    study = study_of(counted, "community", assume={"community": assumed})
    assert len(data.load(study, "community").rows) == 78


@pytest.mark.parametrize("name", ["ethnicity", "residence", "asymptomatic"])
def test_a_wholly_empty_column_is_absent_though_its_blanks_have_a_level(load, tests, name):
    assert name not in load(tests.assign(**{name: ""}), "community").rows


@pytest.mark.parametrize(
    ("usual", "other", "twins"),
    [
        ("White", "White.", True),
        ("Non-white", "Non white", True),
        ("A+", "A-", False),
        ("<5", ">5", False),
    ],
)
def test_groups_that_differ_only_by_punctuation_raise_a_caution(load, tests, usual, other, twins):
    doubts = load(tests.assign(ethnicity=[usual] * 37 + [other] * 3), "community").doubts
    assert ["differ only by" in each for each in doubts] == [True] * twins


@pytest.mark.parametrize("units", ["#,YYYY-MM-DD,YYYY-MM-DD,1,yrs,name", ",,,0,years,Ashby"])
def test_a_row_of_units_is_not_data(load, tests, units):
    header, rows = tests.to_csv(index=False).split("\n", 1)
    found = load(f"{header}\n{units}\n{rows}", "community")
    assert (len(found.rows), sum(found.excluded.values())) == (40, 0)


@pytest.mark.parametrize(("size", "cut"), [(65_535, True), (65_534, False), (65_537, False)])
def test_a_file_that_stops_at_a_spreadsheets_last_row_raises_a_caution(load, size, cut):
    text = "id,date,death_date,sgtf\n" + "".join(
        f"{n + 1},2021-01-05,,{n % 2}\n" for n in range(size)
    )
    assert ["cut short" in each for each in load(text, "community").doubts] == [True] * cut


@pytest.mark.parametrize("move", [pd.offsets.MonthEnd(0), pd.offsets.MonthBegin(1)])
@pytest.mark.parametrize("name", ["death_date", "admission_date"])
def test_dates_that_give_only_the_month_are_refused(load, tests, name, move):
    rounded = (pd.to_datetime(tests["death_date"]) + move).dt.strftime("%F")
    with pytest.raises(InputError, match=f"`{name}`.*day of a month"):
        load(tests.assign(**{name: rounded}), "community")
