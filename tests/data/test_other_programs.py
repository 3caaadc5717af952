"""Workbooks, archives, and the files of R, Stata, SPSS and SAS."""

import bz2
import gzip
import io
import re
import time
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from mending import INPUTS, mended, report

from helpers.errors import InputError

OTHERS = INPUTS / "other-programs"
NAMES = {"dta": "a.dta", "sav": "a.SAV", "xport": "a.xpt", "sas7bdat": "a.sas7bdat"}
CLEAN = """id,date,death_date,sgtf,age,sex,area,imd
100000,2021-01-05,2021-01-20,1,80,Male,Île,1
1234567890123456,2021-01-06,,0,31,Female,Birch,
3,2021-06-07,,,45,Female,Birch,10
"""


@pytest.fixture
def same(load):
    right = load(CLEAN, "community").rows

    def same(content, **keys):
        pd.testing.assert_frame_equal(
            load(content, "community", **keys).rows, right, check_like=True
        )

    return same


def typed():
    rows = pd.read_csv(io.StringIO(CLEAN), dtype={"id": float})
    for name in ("date", "death_date"):
        rows[name] = [date.fromisoformat(day) if day == day else np.nan for day in rows[name]]
    return rows


def zipped(**files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def workbook(*sheets, hidden=()):
    book = openpyxl.Workbook()
    for n, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{n}")
        sheet.sheet_state = "hidden" if n in hidden else "visible"
        for row in rows:
            sheet.append([cell or None for cell in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


HEAD, *BODY = (line.split(",") for line in CLEAN.splitlines())


@pytest.mark.parametrize("name", [
    "frame.rds", "data-table.rds", "labelled.rds", "lettered.rds", "clocks.rds", "workspace.rda",
    "gmt.rds", "utc-10.rds", "unmarked.rds",
])  # fmt: skip
def test_files_that_r_wrote(same, name):
    same((OTHERS / name).read_bytes(), name=name)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the machine's zone cannot be set")
def test_r_times_with_no_zone_are_in_the_studys_or_else_the_machines(same, study_of):
    content, sydney = (OTHERS / "sydney.rds").read_bytes(), "Australia/Sydney"
    stated = {"community": {"time_zone": sydney}}
    same(content, name="a.rds", assume=stated)
    assert "no time zone" not in report(
        study_of(content, "community", "a.rds", assume=stated), "community"
    )
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", sydney)
            time.tzset()
            same(content, name="a.rds")
            assert "`date` with no time zone" in report(
                study_of(content, "community", "a.rds"), "community"
            )
    finally:
        time.tzset()


def test_a_column_of_lists_is_named_if_the_study_needs_it(load):
    with pytest.raises(InputError, match="`notes` holds a list"):
        load(
            (OTHERS / "lettered.rds").read_bytes(), "community", name="a.rds", covariates=["notes"]
        )


def test_an_r_workspace_needs_its_frame_named(load, same):
    content = (OTHERS / "two.rda").read_bytes()
    with pytest.raises(
        InputError, match=r"more than one data frame: tests, notes.*sheets: \[tests\]"
    ):
        load(content, "community", name="a.RData")
    same(content, name="a.rda", assume={"community": {"sheets": ["tests"]}})


@pytest.mark.parametrize("form", ["dta", "sav", "xport", "sas7bdat"])
def test_stata_spss_and_sas_with_their_dates_labels_and_missing_codes(same, tmp_path, form):
    rows, options = typed(), {}
    if form in ("dta", "sav"):
        rows["sex"] = [1, 2, 2]
        rows["imd"] = pd.Series([1, "a", 10], dtype=object) if form == "dta" else [1, 99, 10]
        options["variable_value_labels"] = {"sex": {1: "Male", 2: "Female"}, "imd": {1: "Poorest"}}
        options |= (
            {"missing_user_values": {"imd": ["a"]}}
            if form == "dta"
            else {"missing_ranges": {"imd": [99]}}
        )
    getattr(pyreadstat, f"write_{form}")(rows, path := tmp_path / "saved", **options)
    same(path.read_bytes(), name=NAMES[form])
    same(gzip.compress(path.read_bytes()), name=f"{NAMES[form]}.gz")


@pytest.mark.parametrize(
    ("form", "display", "ticks"),
    [
        ("dta", "%tdDD/NN/CCYY", 1), ("dta", "%-td", 1), ("dta", "%tcCCYY-NN-DD_HH:MM:SS", 86_400_000),
        ("xport", "NLDATE20.", 1), ("xport", "WORDDATX18.", 1), ("xport", "EURDFDD10.", 1),
        ("xport", "DTDATE9.", 86_400), ("xport", "NLDATM30.", 86_400), ("xport", "E8601DZ20.", 86_400),
    ],
)  # fmt: skip
def test_a_date_is_read_whatever_its_display_format(same, tmp_path, form, display, ticks):
    rows, dated = typed(), ["date", "death_date"]
    for name in dated:
        days = (pd.to_datetime(rows[name]) - pd.Timestamp("1960")).dt.days
        rows[name] = days * ticks + int(0.7 * ticks)
    write = getattr(pyreadstat, f"write_{form}")
    write(rows, path := tmp_path / "saved", variable_format=dict.fromkeys(dated, display))
    same(path.read_bytes(), name=NAMES[form])


@pytest.mark.parametrize(
    ("encoding", "area"), [("cp1252", "Île"), ("latin-1", "Île"), ("koi8_r", "Уфа")]
)
@pytest.mark.parametrize("form", ["dta", "sav", "xport"])
def test_the_studys_encoding_serves_a_file_that_declares_none(load, tmp_path, form, encoding, area):
    rows, old = typed().replace("Île", "@@@"), {"version": 13} if form == "dta" else {}
    getattr(pyreadstat, f"write_{form}")(rows, path := tmp_path / "saved", **old)
    content = path.read_bytes().replace(b"@@@", area.encode(encoding))
    content = content.replace((65001).to_bytes(4, "little"), (2).to_bytes(4, "little"))  # SPSS's
    found = load(content, "community", name=NAMES[form], encoding=encoding, small_count_threshold=0)
    assert area in set(found.rows["area"])


def test_a_labelled_code_can_be_unknown_or_be_mapped_by_the_study(load, tmp_path):
    rows = typed().assign(sex=[1, 2, 2], imd=[1, 0, 10])
    labels = {"sex": {1: "Homme", 2: "Femme"}, "imd": {0: "Not stated"}}
    pyreadstat.write_sav(rows, path := tmp_path / "saved", variable_value_labels=labels)
    found = load(
        path.read_bytes(),
        "community",
        name="a.sav",
        labels={"community": {"sex": {"1": "M", "Femme": "F"}}},
    )
    assert (list(found.rows["sex"]), found.rows["imd"].count()) == (["Male", "Female", "Female"], 2)


def test_archives_that_hold_one_table(load, same):
    extras = {"README.txt": "About", "__MACOSX/._t.csv": "x", "notes.pdf": "x", "data/": ""}
    same(zipped(**{"data/t.csv": CLEAN}, **extras), name="a.zip")
    same(zipped(**{"t.xlsx": workbook([HEAD, *BODY])}), name="a.zip")
    same(zipped(**{"t.rds": (OTHERS / "frame.rds").read_bytes()}), name="a.zip")
    same(bz2.compress(CLEAN.encode()), name="a.csv.bz2")
    same(typed().to_parquet(), name="a.parquet")
    same(zipped(a="x", b=CLEAN), name="a.zip", assume={"community": {"sheets": "b"}})
    for content, name, message in [
        (zipped(a="x", b=CLEAN), "a.zip", "more than one table: a, b"),
        (zipped(), "a.zip", "holds no table"),
        (zipped(a=CLEAN)[:-30], "a.zip", "cannot be read"),
        ((OTHERS / "data-table.rds").read_bytes()[:200], "a.rds", "cannot be read"),
        (workbook([HEAD, *BODY]), "a.csv", "Give the file its kind's ending"),
        (CLEAN, "a.xlsx", "Its name must end as its kind's do"),
    ]:
        with pytest.raises(InputError, match=message):
            load(content, "community", name=name)


def test_sheets_are_joined_by_their_headers_and_rows_named_by_sheet(study_of, same):
    content = workbook([HEAD, BODY[0]], [["Title"], HEAD[::-1], BODY[1][::-1]], [BODY[2]])
    study = mended(study_of(content, "community", "a.xlsx"), "community")
    same(content, name="a.xlsx", assume=study.assume)
    broken = workbook([HEAD, BODY[0]], [[], HEAD, [*BODY[1][:4], "old", *BODY[1][5:]]], [BODY[2]])
    assert "row 3 of `S1`: 'old'" in report(
        study_of(broken, "community", "a.xlsx", assume=study.assume), "community"
    )


def test_other_sheets_are_no_alarm_and_a_hidden_one_must_be_named(load, same):
    same(
        workbook(
            [["About"], ["Made on", "2021-07-01"]],
            [HEAD, *BODY],
            [["date", "sgtf"], ["2021-01-05", "4"]],
        ),
        name="a.xlsx",
    )
    content = workbook([["About"]], [HEAD, *BODY], hidden=[1])
    with pytest.raises(InputError, match=r"are hidden.*sheets: \[S1\]"):
        load(content, "community", name="a.xlsx")
    same(content, name="a.xlsx", assume={"community": {"sheets": "S1"}})


def test_bare_day_numbers_follow_the_workbooks_system_unless_the_study_overrules_it(same):
    def in_1904_system(zero):
        book = openpyxl.Workbook()
        book.epoch = openpyxl.utils.datetime.MAC_EPOCH
        book.active.append(HEAD)
        for id_, day, death, *rest in BODY:
            formatted = date.fromisoformat(death) if death else None
            book.active.append([id_, (date.fromisoformat(day) - zero).days, formatted, *rest])
        book.save(saved := io.BytesIO())
        return saved.getvalue()

    same(in_1904_system(date(1904, 1, 1)), name="a.xlsx")
    same(
        in_1904_system(date(1899, 12, 30)),
        name="a.xlsx",
        assume={"community": {"day_zero": "1899-12-30"}},
    )


def test_errors_and_formulas_in_workbooks(load, same):
    with pytest.raises(InputError, match="row 3: '#REF!'"):
        load((OTHERS / "error.xls").read_bytes(), "community", name="a.xls")
    rows = [HEAD, BODY[0], [*BODY[1][:2], "=B2", *BODY[1][3:]], BODY[2]]

    def with_value(kind, value):
        with zipfile.ZipFile(io.BytesIO(workbook(rows))) as book:
            parts = {name: book.read(name).decode() for name in book.namelist()}
        cell, sheet = (
            f'<c r="C3" t="{kind}"><f>B2</f><v>{value}</v></c>',
            "xl/worksheets/sheet2.xml",
        )
        parts[sheet], changed = re.subn('<c r="C3".*?</c>', cell, parts[sheet])
        assert changed == 1
        return zipped(**parts)

    same(with_value("str", ""), name="a.xlsx")  # a formula whose value is empty text
    same(with_value("e", "#N/A"), name="a.xlsx")  # a lookup that found no death
    with pytest.raises(InputError, match="formula with no value"):
        load(with_value("n", "0"), "community", name="a.xlsx")
