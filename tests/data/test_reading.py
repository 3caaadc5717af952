import gzip

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import data
from helpers.data.check import check_file
from helpers.data.reading import tables
from helpers.errors import InputError
from helpers.runner.cli import main

DATES, NUMBERS = ["specimen_date.x", "dod"], ["P2CH1CQ", "P2CH2CQ", "P2CH3CQ"]
HEADER = "date,death_date,sgtf,age,sex\n"


def csv(rows, **options):
    return rows.to_csv(index=False, **{"lineterminator": "\n"} | options)


def dated(rows, form):
    return rows.assign(**{name: form(pd.to_datetime(rows[name])) for name in DATES})


def styled(form):
    return lambda rows: csv(dated(rows, lambda dates: dates.dt.strftime(form)))


def typed(rows):
    return (
        dated(rows, lambda d: d)
        .astype({"age": int})
        .assign(**{n: pd.to_numeric(rows[n]) for n in [*NUMBERS, "sgtf_under30CT"]})
    )


def workbook(rows, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame(["Notes"]).to_excel(book, sheet_name="About")
        typed(rows).to_excel(book, sheet_name="Tests", startrow=2, index=False)


FORMS = {
    "tsv": lambda rows: csv(rows, sep="\t"),
    "gzip": lambda rows: gzip.compress(csv(rows).encode()),
    "parquet": lambda rows: typed(rows).to_parquet(),
    "byte-order mark": lambda rows: csv(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: csv(rows, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "windows-1252": lambda rows: csv(rows).encode("cp1252"),
    "decimal commas": lambda rows: csv(
        rows.assign(**{n: rows[n].str.replace(".", ",") for n in NUMBERS}), sep=";"
    ),
    "title": lambda rows: "Tests, by date\n\nExported today\n" + csv(rows),
    "blank rows": lambda rows: csv(rows).replace("\n", "\n\n" + "," * 22 + "\n", 5) + "  \n",
    "upper case": lambda rows: csv(rows).upper(),
    "stray spaces": lambda rows: csv(rows).replace(",", " , "),
    "short labels": lambda rows: csv(
        rows.assign(sex=rows["sex"].str[0]).replace({"Y": "TRUE", "N": "false"})
    ),
    "y and n": lambda rows: csv(rows.replace({"sgtf_under30CT": {"1": "Y", "0": "N"}})),
    "na spellings": lambda rows: csv(
        rows.replace({"dod": {"": "N/A"}, "P2CH1CQ": {"": "NULL"}, "sgtf_under30CT": {"": "#N/A"}})
    ),
    "day first": styled("%d/%m/%Y"),
    "month first": styled("%m/%d/%y"),
    "month names": styled("%d-%b-%y"),
    "long dates": styled("%A, %B %d, %Y"),
    "times": styled("%Y-%m-%dT23:30:00Z"),
    "excel serials": lambda rows: csv(
        dated(rows, lambda dates: (dates - pd.Timestamp("1899-12-30")).dt.days)
    ),
    "xlsx": None,
}
ENDINGS = {"gzip": "csv.gz", "parquet": "parquet", "xlsx": "xlsx"}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_same_rows_and_report(small_tests, tmp_path, form):
    rows = small_tests[:600].replace({"London": "Île"})
    clean, saved = tmp_path / "clean.csv", tmp_path / f"saved.{ENDINGS.get(form, 'csv')}"
    clean.write_text(csv(rows), "utf-8")
    if form == "xlsx":
        workbook(rows, saved)
    else:
        content = FORMS[form](rows)
        saved.write_bytes(content.encode() if isinstance(content, str) else content)
    report = check_file(saved, "community", data.Study())
    assert report == check_file(clean, "community", data.Study())
    assert report[1] == 0
    frames = [
        data.load(data.Study(data={"community": str(p)}), "community").rows for p in (clean, saved)
    ]
    assert csv(frames[0]).casefold() == csv(frames[1]).casefold()


def test_ambiguous_dates_name_the_key_that_settles_them(load):
    text = HEADER + "01/02/2021,,1,40,F\n"
    with pytest.raises(InputError, match=r"input.csv.*`date`, row 2: '01/02/2021'.*date_order"):
        load(text, "community")
    assert load(text, "community", date_order="month_first").rows.at[0, "date"].month == 1
    assert load(text, "community", date_order="day_first").rows.at[0, "date"].month == 2


def test_check_reports_every_kind_of_problem_at_once(tmp_path, capsys):
    path = tmp_path / "tests.csv"
    path.write_text(
        HEADER + "2021-02-30,,1,40,F\n2021-01-01,,maybe,200,F\n2021-01-01\n2021-01-01,,1,4,Z\n"
    )
    assert main(["check", str(path), "--kind", "community"]) == 2
    report, error = capsys.readouterr()
    for part in (
        "row 2: '2021-02-30'",
        "row 3: 'maybe'",
        "row 3: '200'",
        "row 4 has 1",
        "row 5: 'Z'",
    ):
        assert part in report
    assert f"{path} has 5 problems" in error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("date,sgtf\n2021-01-01,1\n", "`death_date` is missing"),
        ("date,death_date,sgtf,sgtf\n2021-01-01,,1,0\n", "more than once"),
        (HEADER + '2021-01-01,,1,40,"F\n2021-01-02,,1,40,F\n', "quote"),
        (HEADER + "13/01/2021,01/14/2021,1,40,F\n", "some month first"),
        (HEADER + "2021-01-02,2021-01-01,1,0,F\n", "Every row is excluded"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(load, text, message):
    with pytest.raises(InputError, match=rf"input.csv.*{message}"):
        load(text, "community")


def test_a_study_maps_columns_labels_lineages_and_references(load):
    text = "Swabbed,Died,Pango,Gender\n2031-01-01,,AY.4,1\n2031-01-01,,b.1.1.7,2\n2031-01-01,,P.1,2\n2031-01-01,,,9\n"
    tests = load(
        text, "community", variant_marker="lineage", variant_lineages=["AY.*"], reference_lineages=["B.1.1.7"],
        columns={"community": {"date": "swabbed", "death_date": "Died", "lineage": "Pango"}},
        labels={"community": {"sex": {"1": "Male", "2": "Female", "9": "NA"}}}, reference_groups={"sex": "male"}, design="paper",
    )  # fmt: skip
    assert list(tests.rows["status"]) == ["Variant lineage", "Other lineages", "Missing"]
    assert list(tests.rows["sex"].cat.categories) == ["Male", "Female"]
    assert tests.excluded["Sex unknown"] == 1


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_BYTES", 10**5)
    path = tmp_path / "large.gz"
    for content in (b"x" * 10**6, gzip.compress(b"1,2\n" * 10**6)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="past the limit"):
            check_file(path, "community", data.Study())


SAMPLES = {
    "community": "id,date,death_date,sgtf,age,sex,region\n1,2021-01-01,2021-01-20,1,40,F,a\n2,2021-01-02,,0,50,M,b\n",
    "hospital": "id,admission_date,outcome,outcome_date,trust,dose1_date\n1,2021-01-01,death,2021-01-05,a,2020-12-01\n",
    "surveillance": "area,region,date,cases,deaths,sgtf,non_sgtf\na,r,2021-01-01,5,1,2,2\na,r,2021-01-02,6,0,1,3\n",
    "sgtf_counts": "date,region,sgtf,non_sgtf\n2021-01-01,a,1,2\n",
}
PIECES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"\0",
    b"\xff\xfe",
    b"\x81",
    b"-",
    b"1e999",
    b"NA",
    b"\r",
    b";",
    "²".encode(),
    b"9" * 25,
]


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.lists(
        st.tuples(
            st.integers(0, 130), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)
        ),
        max_size=3,
    ),
    st.sampled_from(["csv"] * 12 + ["parquet", "zip", "gz", "xls", "rds", "dta"]),
)
def test_a_damaged_file_gives_a_report_or_a_clear_error(tmp_path_factory, kind, edits, ending):
    content = SAMPLES[kind].encode()
    for back, length, piece in edits:
        start = max(len(content) - back, 0)
        content = content[:start] + piece + content[start + length :]
    path = tmp_path_factory.getbasetemp() / f"fuzzed.{ending}"
    path.write_bytes(content)
    try:
        report, problems = check_file(path, kind, data.Study())
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert ("No problems found" in report) == (problems == 0)


def test_another_code_page_is_read_once_the_study_names_it(tmp_path):
    path = tmp_path / "tests.csv"
    path.write_bytes("date,death_date,sgtf,region\n2021-01-01,,1,Київ\n".encode("cp1251"))
    assert "київ 1" in check_file(path, "community", data.Study(encoding="cp1251"))[0]
