"""What a file of counts means."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from mending import mended, report

from helpers import data
from helpers.errors import InputError

KIND, COUNTS = "surveillance", ["cases", "admissions", "deaths", "sgtf", "non_sgtf"]
HEAD = "area,region,date,cases,deaths,sgtf,non_sgtf\n"


def epidemic(seed=0, days=56, size=200, growth=0.0, step=1):
    random, t = np.random.default_rng(seed), np.arange(0, days, step)
    frames = []
    for area, scale in zip(["Ashby", "Birch", "Colne"], [1, 2, 3], strict=True):
        cases, share = size * scale * step * np.exp(growth * t), 1 / (1 + np.exp(3 - t / 10))
        means = [cases, cases / 30, cases / 100, cases * share / 2, cases * (1 - share) / 2]
        place = {
            "area": area,
            "region": "North",
            "date": pd.Timestamp("2021-01-04") + pd.to_timedelta(t, "D"),
        }
        frames.append(pd.DataFrame(place | dict(zip(COUNTS, random.poisson(means), strict=True))))
    return pd.concat(frames, ignore_index=True)


def short(*rows):
    return HEAD + "\n".join(f"{a},R,2021-01-{day:02},{c},{d},1,1" for a, day, c, d in rows)


def region(areas):
    return data.daily_series(areas, "cfr", "region").rows[["primary", "secondary"]].sum().tolist()


def counts(areas):
    return areas.rows.filter(["cases", "admissions", "deaths", "variant", "other"]).to_numpy()


@pytest.mark.parametrize("size", [5, 200, 20_000])
@pytest.mark.parametrize("growth", [-0.04, 0, 0.02, 0.06])
@pytest.mark.parametrize("step", [1, 7])
def test_a_sound_epidemic_is_never_refused(load, size, growth, step):
    rows = epidemic(1, 84, size, growth, step)
    found = load(rows, KIND)
    np.testing.assert_array_equal(counts(found), rows[COUNTS])
    assert [d for d in found.doubts if not (growth > 0 and "read as growth" in d)] == []


@pytest.mark.parametrize(
    "names", [["cases"], ["admissions"], ["deaths"], ["sgtf"], COUNTS[3:], COUNTS]
)
@pytest.mark.parametrize("step", [1, 7])
def test_running_totals_are_found_in_any_column(study_of, names, step):
    rows = epidemic(days=84, step=step)
    study = study_of(rows.assign(**rows.groupby("area")[names].cumsum())[::-1], KIND)
    assert f"running_totals: [{', '.join(names)}]" in report(study, KIND)
    np.testing.assert_array_equal(counts(data.load(mended(study, KIND), KIND)), rows[COUNTS])


def test_a_running_total_may_start_high_be_corrected_or_be_one_areas(study_of):
    rows = epidemic()
    totals = rows.groupby("area")["cases"].cumsum() + 50_000
    totals[20:56] -= 500
    found = data.load(mended(study_of(rows.assign(cases=totals), KIND), KIND), KIND).rows
    assert list(found.index[found["cases"].isna()]) == [0, 56, 112]
    assert found["cases"].sum() == rows["cases"].drop([0, 56, 112]).sum() - 500
    one = rows.assign(cases=rows["cases"].cumsum().where(rows["area"] == "Ashby", rows["cases"]))
    assert list(data.load(mended(study_of(one, KIND), KIND), KIND).rows["cases"]) == list(
        rows["cases"]
    )


@pytest.mark.parametrize(
    "mark", ["<5", "1-4", "*", "[c]", "Suppressed", "-9999", "-1", "99999", ""]
)
def test_withheld_counts_are_refused_however_they_are_written(study_of, mark):
    rows = epidemic()
    small = rows["deaths"].between(1, 4)
    study = study_of(rows.assign(deaths=rows["deaths"].astype(str).mask(small, mark)), KIND)
    with pytest.raises(InputError, match=rf"`deaths`: {small.sum()} rows.*(?i:suppressed)"):
        data.load(study, KIND)
    assert list(data.load(mended(study, KIND), KIND).rows["deaths"]) == list(
        rows["deaths"].mask(small, 2)
    )
    gone = study.model_copy(update={"labels": {KIND: {"deaths": {mark: "NA"}}}})
    assert not mark or "only the high days" in data.load(gone, KIND).doubts[0]


@pytest.mark.parametrize(("name", "blank"), [("deaths", "-"), ("admissions", ""), ("sgtf", "")])
def test_blanks_for_zero_are_refused_in_any_column(study_of, name, blank):
    rows = epidemic(size=30)
    study = study_of(rows.assign(**{name: rows[name].astype(str).replace("0", blank)}), KIND)
    assert "never holds a zero" in report(study, KIND)
    np.testing.assert_array_equal(counts(data.load(mended(study, KIND), KIND)), rows[COUNTS])


def test_days_with_no_report_are_not_zeros(load):
    rows = epidemic().astype(dict.fromkeys(COUNTS, "Int64"))
    rows["deaths"] += 1
    rows.loc[rows["date"].dt.weekday > 4, "deaths"] = pd.NA
    rows.loc[rows["date"] > "2021-02-23", "deaths"] = pd.NA
    rows.loc[[8, 9, 10], COUNTS] = pd.NA
    found = load(rows, KIND)
    assert (found.rows["deaths"].count(), found.doubts) == (rows["deaths"].count(), ())


@pytest.mark.parametrize("label", ["Total", "All areas", "England", "North"])
def test_a_total_among_the_areas_is_left_out(load, label):
    rows = epidemic()
    total = rows.groupby("date")[COUNTS].sum().reset_index()
    found = load(pd.concat([rows, total.assign(area=label, region=label)]), KIND)
    np.testing.assert_array_equal(counts(found), rows[COUNTS])
    assert found.excluded[f"A total of other rows ({label})"] == 56


def test_totals_of_regions_and_of_ages_are_left_out(study_of, load):
    rows = epidemic()
    total = rows.groupby(["region", "date"])[COUNTS].sum().reset_index()
    both = pd.concat([rows, total.assign(area="England")])
    by_region = load(
        both.assign(region=both["area"])[["date", "region", *COUNTS[3:]]], "sgtf_counts"
    )
    assert by_region.rows["variant"].sum() == rows["sgtf"].sum()
    ages = {"Ashby": "0-39", "Birch": "40-59", "Colne": "60+", "England": "All ages"}
    aged = both.assign(age_group=both["area"].map(ages), area="Ashby")
    assert load(aged, KIND).rows["cases"].sum() == rows["cases"].sum()
    young = aged[aged["age_group"] == "0-39"].assign(age_group="0-59")
    study = study_of(pd.concat([aged, young.assign(cases=young["cases"] * 3)]), KIND)
    assert "takes in others" in report(study, KIND)
    assert data.load(mended(study, KIND), KIND).rows["cases"].sum() == rows["cases"].sum()
    nearly = study_of(
        pd.concat([rows, total.assign(area="England", cases=total["cases"] + 9)]), KIND
    )
    assert "about the sum" in report(nearly, KIND)
    assert data.load(mended(nearly, KIND), KIND).rows["cases"].sum() == rows["cases"].sum()


def test_a_code_with_and_without_its_leading_zero_is_one_area(load):
    areas = load(short(("01001", 4, 10, 1), ("1001", 5, 10, 1)), KIND)
    assert (list(areas.rows["area"].unique()), region(areas)) == (["01001"], [20, 2])


def test_a_renamed_area_is_not_carried_forward(study_of):
    study = study_of(short(("Old", 4, 10, 1), ("New", 5, 10, 1), ("New", 6, 10, 1)), KIND)
    areas = data.load(study, KIND)
    assert region(areas) == [30, 3]
    assert "Old stops as New starts" in areas.doubts[0]
    joined = data.load(mended(study, KIND, "to consider"), KIND)
    assert (list(joined.rows["area"].unique()), joined.doubts) == (["New"], ())


def test_names_that_differ_by_a_stop_or_an_accent_are_flagged(study_of):
    rows = epidemic()
    rows.loc[[9, 70], "area"] = "Ashby.", "Bírch"
    study = study_of(rows, KIND)
    assert "differ only by accents" in data.load(study, KIND).doubts[0]
    assert "ashby. and ashby" in report(study, KIND)
    assert data.load(mended(study, KIND, "to consider"), KIND).rows["area"].nunique() == 3


def test_a_late_area_is_carried_forward_but_one_that_stopped_is_not(load):
    rows = epidemic(size=30).assign(cases=10)
    assert region(load(rows.drop(index=[54, 55]), KIND))[0] == 1680
    stopped = load(rows.drop(index=range(26, 56)), KIND)
    assert region(stopped)[0] == 1380
    assert "stop early** for Ashby" in stopped.doubts[0]


@pytest.mark.parametrize(("name", "cases"), [("Unassigned", 0), ("Unknown", ""), ("", 0)])
def test_deaths_with_no_area_count_in_their_region(load, name, cases):
    areas = load(
        short(("A", 4, 50, 0), ("A", 5, 50, 1), ("A", 6, 50, 0), (name, 5, cases, 9)), KIND
    )
    assert region(areas) == [150, 10]
    assert set(data.daily_series(areas, "cfr", "area").rows["area"]) == {"A"}
    assert ["deaths but no cases" in doubt for doubt in areas.doubts] == [True]


def test_more_deaths_than_cases_are_flagged(load):
    rows = epidemic().rename(columns={"cases": "deaths", "deaths": "cases"})
    assert "more deaths than cases** in Ashby, Birch, Colne" in " ".join(load(rows, KIND).doubts)


def test_a_backlog_is_flagged_and_can_be_left_out(study_of):
    study = study_of(
        short(*[("A", day, 900, 400 if day == 9 else 2) for day in range(4, 14)]), KIND
    )
    [doubt] = data.load(study, KIND).doubts
    assert "backlog" in doubt and "A on 2021-01-09" in doubt and "400" not in doubt
    assert "row 7: '400'" in report(study, KIND)
    left = data.load(mended(study, KIND, "to consider"), KIND)
    assert (region(left), left.doubts) == ([9000, 18], ())


def test_weekly_batches_are_no_backlog(load):
    rows = epidemic(size=5000)
    rows["deaths"] = (7 * rows["deaths"]).where(rows["date"].dt.weekday == 0, 0)
    assert load(rows, KIND).doubts == ()


@pytest.mark.parametrize(
    ("given", "right"),
    [([52, -48], [4, 0]), ([2, 52, 2, -48], [2, 4, 2, 0]), ([3, 2, 2, -5], [2, 0, 0, 0]), ([1, -3, 2], [0, 0, 2])],
)  # fmt: skip
def test_a_correction_is_taken_from_the_days_before(load, given, right):
    areas = load(short(*[("A", 4 + n, 500, deaths) for n, deaths in enumerate(given)]), KIND)
    assert (list(areas.rows["deaths"]), areas.doubts) == (right, ())


def test_an_area_in_a_merged_cell_holds_for_its_rows(study_of, load):
    text = short(("A", 4, 10, 3), ("", 5, 10, ""), ("", 6, 10, ""))
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([cell or None for cell in line.split(",")])
    book.active.merge_cells("A2:A4")
    book.active.merge_cells("E2:E4")
    book.save(saved := io.BytesIO())
    as_csv = data.load(mended(study_of(text, KIND), KIND), KIND)
    for areas in (load(saved.getvalue(), KIND, name="counts.xlsx"), as_csv):
        assert areas.rows[["cases", "deaths"]].sum().tolist() == [30, 3]


def test_one_name_in_two_regions(study_of, load):
    rows = epidemic().replace("Birch", "Ashby")
    rows.loc[56:111, "region"] = "South"
    assert set(load(rows, KIND).rows["area"]) == {"Ashby (North)", "Ashby (South)", "Colne"}
    moved = epidemic()
    moved.loc[30:55, "region"] = "South"
    study = study_of(moved, KIND)
    assert "an area in a second region (row 32" in report(study, KIND)
    assert set(data.load(mended(study, KIND), KIND).rows["region"][:56]) == {"South"}


def test_rows_for_each_sex_can_be_added(load):
    text = short(("A", 4, 10, 1), ("A", 4, 10, 1), ("A", 5, 7, 0), ("A", 5, 8, 2))
    assert region(load(text, KIND, assume={KIND: {"repeated_rows": "add"}})) == [35, 4]


def test_thousands_with_a_point_need_the_studys_word(study_of):
    study = mended(study_of(short(("A", 4, "1.234", 1), ("A", 5, "980", 2)), KIND), KIND)
    assert list(data.load(study, KIND).rows["cases"]) == [1234, 980]


@pytest.mark.parametrize(
    "name", ["alpha_areas", "delta_regions", "omicron_regions", "omicron_ages", "alpha_counts"]
)
def test_the_public_counts_raise_no_alarm_as_a_users_file(load, name):
    rows = getattr(data.public, name)(*["2021-01-13"] * (name == "alpha_areas"))
    if rows is None:
        pytest.skip("the public files are not here")
    found = load(rows.round(), "sgtf_counts" if name == "alpha_counts" else KIND)
    assert (found.doubts, sum(found.excluded.values()), sum(found.amended.values())) == ((), 0, 0)


def by_week(*weeks, header="date"):
    return f"{header},sgtf,non_sgtf\n" + "".join(f"{w},{n % 2},9\n" for n, w in enumerate(weeks))


@pytest.mark.parametrize(
    ("weeks", "calendar", "mondays"),
    [
        (["202140", "202201"], None, ["2021-10-04", "2022-01-03"]),
        (["2021-40", "2022-1"], None, ["2021-10-04", "2022-01-03"]),
        (["Week 40 2021", "KW 1/2022"], None, ["2021-10-04", "2022-01-03"]),
        (["2025-W52", "2026-W01"], None, ["2025-12-22", "2025-12-29"]),
        # By MMWR's calendar, week 53 ends on 3 January 2026, and week 1 on the 10th.
        (["2025-W53", "2026-W01"], "mmwr", ["2025-12-29", "2026-01-05"]),
        (["202601", "202602"], "mmwr", ["2026-01-05", "2026-01-12"]),
        (["2021-10-03", "2021-10-10"], "mmwr", ["2021-10-04", "2021-10-11"]),
    ],
)
def test_a_week_is_read_as_its_monday(load, weeks, calendar, mondays):
    rows = load(by_week(*weeks), "sgtf_counts", week_calendar=calendar).rows
    assert rows["date"].dt.strftime("%F").tolist() == mondays


@pytest.mark.parametrize("weeks", [("2025-W53", "2026-W01"), ("202552", "202601")])
def test_weeks_that_two_calendars_place_differently_need_the_studys_word(load, weeks):
    with pytest.raises(InputError, match="week_calendar: mmwr"):
        load(by_week(*weeks), "sgtf_counts")


def test_six_digits_that_could_be_months_are_not_read_as_weeks(load):
    with pytest.raises(InputError, match="unreadable date"):
        load(by_week("202110", "202111", "202112"), "sgtf_counts")


def test_a_total_is_not_added_to_its_parts(load):
    women, men = epidemic(1), epidemic(2)
    both = women.assign(**women[COUNTS] + men[COUNTS])
    add = {"assume": {KIND: {"repeated_rows": "add"}}}
    right = load(both, KIND).rows
    pd.testing.assert_frame_equal(load(pd.concat([women, men]), KIND, **add).rows, right)
    pd.testing.assert_frame_equal(load(pd.concat([women, both, men]), KIND, **add).rows, right)
    with_unknown_sex = both.assign(cases=both["cases"] + 3)
    with pytest.raises(InputError, match="count everything twice"):
        load(pd.concat([women, men, with_unknown_sex]), KIND, **add)


def test_three_true_parts_are_added(load):
    parts = [epidemic(1), epidemic(2), epidemic(3, size=8)]
    rows = load(pd.concat(parts), KIND, assume={KIND: {"repeated_rows": "add"}}).rows
    assert rows["cases"].sum() == sum(part["cases"].sum() for part in parts)


@pytest.mark.parametrize("name", ["admissions", "deaths"])
def test_a_count_that_carries_its_people_over_is_told_by_its_values(load, name):
    rows = epidemic(size=600)
    assert load(rows, KIND).doubts == ()
    rows[name] = rows.groupby("area")[name].transform(lambda new: new.rolling(7, 1).sum())
    [doubt] = load(rows.astype({name: int}), KIND).doubts
    assert f"`{name}` may count the same people on many days" in doubt
