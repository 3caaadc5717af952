"""A user's study of the reference line lists, with marker values and small groups planted."""

import html
import os
import re

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import REFERENCE, ROOT, build_here
from nbclient import NotebookClient
from numpy.testing import assert_allclose

from helpers import data, report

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
                [f"{SECRET} helicopter"] * 3
                + ["Ambulance"] * 5002
                + ["Walked in"] * (len(rows) - 5005)
            )
        rows.to_csv(folder / f"{SECRET}-{kind}.csv", index=False)
    (folder / "study.yml").write_text(
        f"data: {{community: {SECRET}-community.csv, hospital: {SECRET}-hospital.csv}}\n"
        "design: paper\ncommunity_start: 2020-11-01\nreference_month: 2020-06\n"
        "title: <script>alert(2)</script> *$y$*\nvariant_name: <script>alert(3)</script>\n"
    )
    assert "Warning" not in build_here(folder, "--quick", "--study", "study.yml", whole=True)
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
    text = (out / "html/chapters/10_descriptives.html").read_text("utf-8")
    for label in LABELS.values():
        assert f"<td>{html.escape(label)}</td>" in text
    table = pd.read_csv(out / "html/tables/descriptives-table-2.csv")
    assert "'=1+1" in list(table["Group"])


def download(out, name):
    return pd.read_csv(out / f"html/tables/{name}.csv", dtype=str, keep_default_na=False)


def test_a_small_group_is_hidden_and_nothing_else_is(out):
    routes = download(out, "hospital-table-2").set_index("Group")["All"]
    assert routes["Ambulance"] == "5,000"
    assert "Other" not in routes and "hidden" not in set(routes)


def test_every_count_in_a_table_is_rounded_and_gives_its_percentage_or_rate(out):
    def whole(text):
        return int(text.replace(",", ""))

    counts = []
    for path in out.glob("html/tables/*-table-*.csv"):
        rows = download(out, path.stem).to_dict("records")
        for row in rows:
            for heading, cell in row.items():
                total = row.get("All", rows[0][heading])  # the paper's percentages are of columns
                if share := re.fullmatch(r"([\d,]+) \(([\d.]+)%\)", cell):
                    counts += [whole(share[1]), whole(total)]
                    assert share[2] == f"{100 * counts[-2] / counts[-1]:.1f}", path
                elif rate := re.fullmatch(r"([\d,]+) / ([\d,]+) \(([\d.]+)\)", cell):
                    counts += [whole(rate[1]), whole(rate[2])]
                    assert rate[3] == f"{10_000 * counts[-2] / counts[-1]:.2f}", path
                elif heading in ("Tests", "Admissions") and cell != "fewer than 8":
                    counts.append(whole(cell))
    assert len(counts) > 1000
    assert [count for count in counts if count % 5] == []


def test_the_results_are_exact_and_the_pages_never_give_those_counts(out):
    study = data.load_study(out.parent)
    rows = data.follow_up(data.load(study, "community"), **study.cohort_rules).rows
    known = rows[rows["variant"].notna()]
    results = report.read_results(out / "results")["estimate"]
    assert results["descriptives.tests"] == len(rows)
    assert results["descriptives.deaths"] == rows["died"].sum()
    pages = [BeautifulSoup(p.read_bytes(), "html.parser") for p in out.glob("html/chapters/*.html")]
    text = " ".join(part.get_text(" ") for page in pages for part in page.select(".cell_output"))
    said = re.findall(
        r"(?<!fewer than) ([\d,]+) (?:deaths|rows|tests|events|cases|admissions)\b", text
    )
    assert len(said) > 5
    assert [count for count in said if count[-1] not in "05"] == []
    exact = [n for n in (len(rows), len(known), len(rows) - len(known)) if n % 5]
    assert exact
    assert [n for n in exact if f"{n:,}" in text] == []


def test_a_monthly_estimate_goes_only_when_its_own_month_is_too_small(out):
    rows = data.load(data.load_study(out.parent), "hospital").rows
    months = pd.crosstab(rows["month"], rows["outcome"] == "death")
    sound = months.index[~months.isin(range(1, 8)).any(axis=1)]
    ids = report.read_results(out / "html/estimates").filter(like="hospital.hfr.", axis=0).index
    assert list(ids.str[-7:]) == list(sound)
    cells = rows.groupby(["month", "age_group"], observed=True)["outcome"]
    deaths, survivors = cells.agg(lambda o: (o == "death").sum()), cells.size()
    small = (deaths < 8) | (survivors - deaths < 8)  # zeros too, since some counts are hidden
    table = download(out, "hospital-table-4").set_index(["Month of admission", "Age"])
    small = small[survivors >= 8]
    small = small.rename(lambda month: f"{pd.Timestamp(month):%b %Y}", level="month")
    assert 0 < small.sum() < len(small)
    withheld = table["Fatality risk"].isin(["hidden", "–"])  # or too briefly followed for a risk
    assert withheld.to_dict() == small.to_dict()


def figure(out, chapter, heading):
    """The values behind each figure of a chapter whose alt text has `heading`."""
    [script] = ROOT.glob(f"chapters/*_{chapter}.py")
    path = out / f"html/chapters/{script.stem}.html"
    figures = BeautifulSoup(path.read_bytes(), "html.parser").select("figure:has(img)")
    found = [each.select_one("a.values")["href"] for each in figures if heading in each.img["alt"]]
    assert found
    return [pd.read_csv(path.parent / address) for address in found]


def test_no_mark_in_a_figure_stands_for_a_small_count(out):
    for chapter, heading in [("descriptives", "Weekly counts"), ("ipw", "The weights under")]:
        [drawn] = figure(out, chapter, heading)
        assert (drawn.filter(["Estimate", "Tests"]).squeeze().dropna() % 5 == 0).all()

    study = data.load_study(out.parent)
    rows = data.follow_up(data.load(study, "community"), **study.cohort_rules).rows
    dead = rows[rows["died"] & rows["variant"].notna()]
    [drawn] = figure(out, "descriptives", "Cumulative deaths, with")
    steps = drawn.query("Status == 'Other lineages' and Estimate > 0").drop_duplicates("Estimate")
    steps = steps["Time"]
    times = dead.query("variant == 0")["time"]
    assert pd.cut(times, [0, *steps]).value_counts().min() >= 5


def test_a_figure_calls_the_variant_by_its_name_and_no_group_by_a_bare_label(out):
    names = set()
    for path in out.glob("html/tables/*-figure-*.csv"):
        names |= set(download(out, path.stem).filter(["Status", "Level", "Group"]).stack())
    assert {"<script>alert(3)</script>", "Deprivation decile 1-2"} <= names
    assert "Asymptomatic screening: yes" in names
    assert [n for n in names if re.fullmatch(r"(Non-)?SGTF|Yes|No|[\d+-]+", n)] == []


@pytest.mark.parametrize("chapter", ["00_verdict", "20_population"])
def test_run_all_stops_politely_and_shows_nobody_elses_data(out, chapter):
    notebook = nbformat.read(ROOT / f"chapters/{chapter}.ipynb", 4)
    environment = os.environ | {"SEVERITY_STUDY": "study.yml", "PWD": str(out.parent)}
    cells = NotebookClient(notebook).execute(env=environment, cwd=ROOT / "chapters").cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert {output.output_type for output in outputs} == {"display_data"}
    shown = "".join(output.data["text/html"] for output in outputs)
    assert "This chapter stops here" in shown and len(outputs) == 1


def test_nothing_is_said_of_alpha_and_absent_chapters_say_why(out):
    for page in [out / "html/index.html", *out.glob("html/chapters/*.html")]:
        assert not re.search(r"Alpha|England's|source-simulated", page.read_text("utf-8")), page
    assert not (out / "html/chapters/20_population.html").exists()
    front = (out / "html/index.html").read_text("utf-8")
    assert "the study has no counts by area" in front and "designs agree" not in front
