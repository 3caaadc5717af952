"""Outsize input is refused, under a cap on memory and processor time."""

import io
import os
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

from helpers import data

pytest.importorskip("resource")
CAPPED = """
import glob, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from helpers.runner.cli import main
for folder in sys.argv[1:]:
    code = main(["check", *glob.glob(f"{folder}/file.*"), "--kind", folder.rpartition(".")[2], "--study", f"{folder}/study.yml"])
    print("exit", code, flush=True)
"""
HEAD = b"date,death_date,sgtf\n"
ALIASES = "limits:\n  - &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"  - &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)


def labels(kind, column, count=50_000):
    usual = {
        "community": {"date": "2021-01-05", "death_date": "", "sgtf": 1},
        "hospital": {"admission_date": "2021-01-05", "outcome": "censored", "outcome_date": ""},
        "surveillance": {"area": "A", "date": "2021-01-05", "cases": 1, "deaths": 0, "sgtf": 1, "non_sgtf": 1},
    }  # fmt: skip
    return (
        pd.DataFrame(usual[kind] | {column: [f"L{n}" for n in range(count)]})
        .to_csv(index=False)
        .encode()
    )


def far_cell(place, value):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[place] = "date", value
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_each_limit_is_stated_in_its_refusal(tmp_path):
    line = b"x" * 2**23
    cases = [
        ("community", HEAD, ALIASES, "200,000 values"),
        ("community", HEAD, "limits: " + "[" * 5000, "20 levels"),
        ("community", HEAD, "title: " + "x" * 2**21, "1 MiB"),
        ("community", line, "", "past the limit of 4 MiB"),
        ("community", (HEAD + line).decode().encode("utf-16"), "", "past the limit of 4 MiB"),
        ("community", b"a," * 10**6, "", "50,000 cells"),
        ("community", far_cell("XFD1048576", "date"), "", "100,000,000 cells"),
        ("community", far_cell("CV1000001", "date"), "", "100,000,000 cells"),
        ("community", far_cell("XFD1048576", "=A1"), "", "100,000,000 cells"),
        ("community", labels("community", "ethnicity"), "", "50,000 labels, and the limit for `ethnicity` is 500"),
        ("community", labels("community", "region"), "", "the limit for `region` is 1,000"),
        ("community", labels("community", "area", 500_000), "", "the limit for `area` is 200,000"),
        ("hospital", labels("hospital", "route"), "", "the limit for `route` is 500"),
        ("hospital", labels("hospital", "trust"), "", "the limit for `trust` is 20,000"),
        ("surveillance", labels("surveillance", "area"), "", "the limit for `area` is 20,000"),
    ]  # fmt: skip
    folders = [tmp_path / f"{n}.{case[0]}" for n, case in enumerate(cases)]
    for folder, (_, content, study, _) in zip(folders, cases, strict=True):
        folder.mkdir()
        (folder / ("file.xlsx" if content.startswith(b"PK") else "file.csv")).write_bytes(content)
        (folder / "study.yml").write_text(study)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *folders], stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )  # fmt: skip
    *said, rest = done.stdout.split("exit 2\n")
    assert (rest, len(said)) == ("", len(cases))
    assert [case[3] for case, text in zip(cases, said, strict=True) if case[3] not in text] == []


def test_what_users_do_bring_is_within_the_limits(load, tmp_path):
    assert load(labels("community", "area"), "community").rows["area"].nunique() == 50_000
    assert len(load(labels("community", "ethnicity", 300), "community").rows) == 300
    genome = b"date,death_date,sgtf,sequence\n2021-01-05,,1," + b"ACGT" * 50_000
    assert len(load(genome, "community").rows) == 1
    path = tmp_path / "study.yml"
    path.write_text("labels:\n  community: {sex: &sex {1: M, 9: ~}}\n  hospital: {sex: *sex}")
    assert data.load_study(path).labels["hospital"] == {"sex": {"1": "M", "9": "NA"}}
