"""What the chapters that sum up and compare say, on the stored results and on altered ones."""

import io
import re
from base64 import b64decode
from dataclasses import replace

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import ROOT, build_here

from helpers import data
from helpers.report import output, the_build
from helpers.results.files import read_records
from helpers.runner.chapters import all_chapters
from validation.epidemics import Epidemic, epidemic

NUMBER = r"−?\d[\d,]*\.?\d*"


def run_alone(name, changes=None):
    """A chapter's output, from the stored results with any `changes` to their fields, by id."""
    records, shown = read_records(ROOT / "book/results"), []
    for id_, fields in (changes or {}).items():
        records.results[id_] = replace(records.results[id_], **fields)

    [chapter] = [each for each in all_chapters() if each.name == name]
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("SEVERITY_DATA", raising=False)
        patch.setattr(the_build, "read_records", lambda _: records)
        patch.setattr(output, "show", shown.append)
        exec(chapter.script, {})
    return BeautifulSoup("".join(shown), "html.parser")


def result(page, caption):
    [found] = [each for each in page.select(".result") if caption in each.get_text()]
    return found


def download(page, caption):
    address = result(page, caption).select_one("a[download]")["href"]
    return pd.read_csv(io.BytesIO(b64decode(address.partition(",")[2])), dtype=str)


def numbers(text):
    return [float(n.replace("−", "-").replace(",", "")) for n in re.findall(NUMBER, text)]


@pytest.fixture(scope="module")
def scorecard():
    return run_alone("scorecard")


@pytest.fixture(scope="module")
def every_estimate(scorecard):
    papers = ["Davies 2021.", "Abbott and Funk 2021.", "Kirwan 2022."]
    return pd.concat(download(scorecard, paper) for paper in papers).set_index("Estimate")


def test_every_difference_on_the_scorecard_can_be_seen(scorecard):
    differing = download(scorecard, "The estimates that differ")
    assert "Midpoint, South West" in set(differing["Estimate"])
    for published, ours in differing[["Published", "This book"]].to_numpy():
        [theirs], (estimate, *limits) = numbers(published), numbers(ours)
        assert theirs != estimate
        assert not limits or not limits[0] <= theirs <= limits[1], (published, ours)


def test_the_scorecard_adds_figures_until_a_hairs_breadth_shows():
    close = {"estimate": 93.9, "lower": 93.5, "upper": 93.9996, "source": "real"}
    page = run_alone("scorecard", {"misclassification.midpoint.london": close})
    differing = download(page, "The estimates that differ").set_index("Estimate")
    assert differing.at["Midpoint, London", "This book"] == "93.9000 days (93.5000 to 93.9996)"


@pytest.mark.parametrize(
    ("label", "published", "unit"),
    [
        ("Midpoint, South West", "113.4 days", " days"),
        ("Lag in days, CFR", "16", ""),
        ("Growth rate, London", "0.0927", ""),
        ("Background SGTF, London", "4.5%", "%"),
        ("28-day risk, Female 0-34, complete cases", "0.0011% (0.00096% to 0.0012%)", "%"),
        ("Fatality risk, Mar 2020", "40.3% (39.4% to 41.3%)", "%"),
        ("Median stay before death, Mar 2020", "5.6 days (5.5 to 5.6)", " days"),
        (
            "HFR: fixed lag, additive, by region, unadjusted",
            "0.01 (−0.0067 to 0.028)",
            "",
        ),
        ("Hazard ratio of SGTF, weighted", "1.58 (1.40 to 1.78)", ""),
    ],
)
def test_the_scorecard_gives_both_sides_one_unit(every_estimate, label, published, unit):
    assert every_estimate.at[label, "Published"] == published
    assert re.fullmatch(rf"{NUMBER}{unit}( \(.*\))?", every_estimate.at[label, "This book"])


def test_the_scorecard_has_every_estimate_and_no_scientific_notation(scorecard, every_estimate):
    published = len(data.published("estimates")) + len(data.published("davies_absolute_risk"))
    assert len(every_estimate) == published
    assert not re.search(r"\de[−+-]?\d", scorecard.get_text(" "))


def test_a_difference_with_no_known_cause_is_still_listed():
    page = run_alone("scorecard", {"cox.sgtf": {"estimate": 3.0, "source": "real"}})
    causes = download(page, "The estimates that differ").set_index("Estimate")["Possible cause"]
    assert causes["Hazard ratio of SGTF, complete cases"] == "No cause is suggested."


def test_the_community_studys_ratios_are_drawn_alone(scorecard):
    drawn = download(scorecard, "The published hazard ratios")
    assert set(drawn["Data source"]) == {"published"}
    assert {"1.55", "1.61", "2.24"} <= set(drawn["Estimate"])


def test_the_track_record_keeps_to_its_own_outcomes(monkeypatch):
    later = data.published("later_records")
    other = later[:1].assign(outcome="icu")
    monkeypatch.setattr(data, "published", lambda _: pd.concat([later, other]))
    drawn = download(run_alone("calibration"), "Ratios to the variant before")
    assert set(drawn["Event"]) == {"Admission", "Death", "Death after admission"}


def test_on_a_users_counts_each_region_has_a_line_and_the_predicted_band_shows(tmp_path):
    rows = epidemic(0, 1, Epidemic(areas=6)).rows.drop(columns="deaths")
    rows.assign(region=rows["area"]).to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "study.yml").write_text("variant_name: Kappa\ndata: {surveillance: counts.csv}")
    build_here(tmp_path, "--quick", "--study", "study.yml", "--only", "population")

    def drawn(chapter, caption):
        [path] = tmp_path.glob(f"_build/html/chapters/2*_{chapter}.html")
        link = result(BeautifulSoup(path.read_bytes(), "html.parser"), caption).select_one(
            "a.values"
        )
        return pd.read_csv(path.parent / link["href"])

    shares = drawn("population", "The weekly share of Kappa")
    assert shares["Region"].nunique() == 6
    band = drawn("population", "The counts that were seen").dropna(subset="Lower")
    assert len(band) == rows["date"].nunique() - 28
    assert (band["Lower"] < band["Upper"]).all()
