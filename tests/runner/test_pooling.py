import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import ROOT

from helpers import data, models, report
from helpers.data.cohorts.signature import signature
from helpers.results.files import results_csv
from helpers.runner.cli import main
from helpers.study import Study, provenance

ADMISSION, COX = "outcomes.admission.adjusted", "cox.sgtf"


@pytest.fixture
def site(tmp_path):
    def site(name, logs, source="user", label="Ratio", **about):
        """A site whose log ratios, by id, each have a standard error of 0.1."""
        (folder := tmp_path / name / "_build/results").mkdir(parents=True)
        rows = [(id_, label, *models.Estimate.from_log(b, 0.1), source) for id_, b in logs.items()]
        (folder / "all.csv").write_text(results_csv(rows))
        about = {"variant_name": "Omicron", "follow_up_days": 28} | about
        (folder / "study.json").write_text(json.dumps(about))
        return folder.parent

    return site


@pytest.fixture
def pool(tmp_path, capsys, quickly):
    def pool(*folders, out=tmp_path / "out", expect=0):
        assert main(["pool", *map(str, folders), "--out", str(out)]) == expect
        assert (tmp_path / "out").exists() == (expect == 0)
        return "".join(capsys.readouterr())

    return pool


def test_three_sites_worked_by_hand(site, pool, tmp_path):
    # Equal errors of 0.1: the mean is -0.4, Q = 0.18 / 0.01, and tau² = 0.09 - 0.01.
    sites = [site(n, {COX: b}) for n, b in {"a": -0.1, "b": -0.4}.items()]
    made = json.loads(provenance.record(Study(follow_up_days=60, data={"hospital": "secret"})))
    made = {"version": "9.9", "settings": made["settings"]}
    sites += [site("<b>c", {COX: -0.7}, follow_up_days=60, **made)]
    said = pool(*sites)
    found = report.read_results(tmp_path / "out/results")
    margins = {"fixed": 1.959964 * 0.1, "random": 1.959964 * 0.3, "random_t": 4.302653 * 0.3}
    for key, margin in margins.items():
        expected = np.exp(-0.4 + np.array([0, -1, 1]) * margin / 3**0.5)
        assert list(found.loc[f"pooled.{COX}.{key}", report.INTERVAL]) == pytest.approx(
            expected, rel=1e-4
        )
    for key, value in {"q": 18, "tau2": 0.08, "i2": 16 / 18, "q_p": np.exp(-9), "sites": 3}.items():
        assert found.at[f"pooled.{COX}.{key}", "estimate"] == pytest.approx(value, rel=1e-3)
    page = (tmp_path / "out/html/index.html").read_text("utf-8")
    assert "<td>&lt;b&gt;c</td>" in page
    for words in (
        "differ in <code>follow_up_days",
        f"pooled by variant-severity {provenance.version()}",
        "&lt;b&gt;c: version 9.9",
        "<code>follow_up_days</code>: 60",
        "The results of a do not record their version",
    ):
        assert words in page
    assert "There is no word" in said and "There is no word" in page
    assert tmp_path.name not in page
    assert "secret" not in page


CORRECTED = "outcomes.admission.corrected"


@pytest.fixture
def corrected(site):
    def corrected(name, log_ratio, bias=1.0, error=0.1, differ=False):
        """A site with a corrected ratio, or with too few events if there is no `log_ratio`."""
        folder = site(name, {ADMISSION: 3 + ord(name) / 100})
        blank = np.nan, np.nan, "user"
        rows = [(f"{CORRECTED}.made", "", int(log_ratio is not None), *blank)]
        if log_ratio is not None:
            error *= 1 + 0.2 * differ * (ord(name) - ord("c"))
            rows += [(CORRECTED, "", *models.Estimate.from_log(log_ratio, error), "user")]
            rows += [(f"{CORRECTED}.allowance", "", 1, 1 / bias, bias, "user")]
            rows += [("checks.people.admission.phase", "No gap.", 0, *blank)]
        (folder / "results/more.csv").write_text(results_csv(rows))
        return folder

    return corrected


def pooled_word(tmp_path):
    found = pd.read_csv(tmp_path / "out/results/verdict.csv", index_col="id")
    return tuple(found.loc["verdict.admission", ["verdict", "confidence", "basis"]])


@pytest.mark.parametrize(
    ("bias", "said"), [(1, ("higher", "moderate")), (1.35, ("unsettled", "low"))]
)
def test_pooling_narrows_chance_and_not_a_shared_bias(corrected, pool, tmp_path, bias, said):
    # Were the allowance of 0.3 averaged down like an error, it would be 0.13, and the word higher.
    pool(*(corrected(name, 0.3, bias, differ=True) for name in "abcde"))
    assert pooled_word(tmp_path) == (*said, f"pooled.{CORRECTED}.random")


def test_the_only_plot_on_show_is_of_the_ratios_behind_the_word(corrected, pool, tmp_path):
    pool(corrected("a", 0.5), corrected("b", 0.7))
    page = BeautifulSoup((tmp_path / "out/html/index.html").read_bytes(), "html.parser")
    assert (
        "From 2 of the 2 sites, the ratio is 1.82, with a range of 1.38 to 2.41" in page.get_text()
    )
    assert len(page.select("img")) == 1


def test_a_lean_is_explained_and_a_check_that_a_site_could_not_make_is_listed(
    corrected, pool, tmp_path
):
    first = corrected("a", 0.16)
    checks = first / "results/more.csv"
    checks.write_text(checks.read_text().replace("No gap.,0", "No trend could be checked.,1"))
    pool(first, corrected("b", 0.2))
    page = (tmp_path / "out/html/index.html").read_text("utf-8")
    assert "leans towards “higher”" in page
    assert re.search(r"(?s)Checks not made \(1\).*a: No trend could be checked", page)


def test_a_site_with_too_few_events_is_named_with_what_that_does(corrected, pool, tmp_path):
    near_1 = [corrected("a", 0, error=0.02), corrected("b", 0.01, error=0.02)]
    pool(*near_1)
    assert pooled_word(tmp_path)[0] == "similar"
    pool(*near_1, corrected("c", None))
    assert pooled_word(tmp_path)[0] == "unsettled"
    page = (tmp_path / "out/html/index.html").read_text("utf-8")
    assert "no estimate from c, for want of events" in page
    assert "makes it look more severe than it is" in page


def test_an_uncorrected_site_is_named_and_asked_to_build_again(site, corrected, pool, tmp_path):
    sites = [corrected("a", 0.5), corrected("b", 0.7), site("old", {ADMISSION: -3})]
    said, page = pool(*sites), (tmp_path / "out/html/index.html").read_text("utf-8")
    for text in (said, page):
        assert (
            "The results of old have no ratio that can give a word" in text
            and "built again" in text
        )
    found = report.read_results(tmp_path / "out/results")
    assert found.at["verdict.admission", "estimate"] == pytest.approx(np.exp(0.6), rel=1e-5)
    shutil.rmtree(tmp_path / "out")
    assert "built again" in pool(sites[0], sites[2], expect=2)


def test_only_the_same_people_are_refused_as_the_same(corrected, pool, tmp_path):
    study = Study(variant_marker="lineage", variant_lineages=["NEW"])

    def site_of(name, rows):
        folder = corrected(name, ord(name) / 200)
        fields = {"id": CORRECTED, "about": {"signature": signature(rows)}}
        (folder / "results/fields.jsonl").write_text(json.dumps(fields))
        return folder

    rows, others = (data.tidy_records(data.simulate.line_list(n), study).rows for n in (1, 2))
    rows = rows.sort_values("date")
    a_week_sooner = rows[rows["date"] < rows["date"].max() - pd.Timedelta(weeks=1)]
    first, second = site_of("a", a_week_sooner.sample(frac=0.9, random_state=0)), site_of("b", rows)
    assert "largely the same people" in pool(first, second, expect=2)
    said = pool(site_of("c", rows[::2]), site_of("d", rows[1::2]), site_of("e", others))
    assert "cannot show whether" not in said


@pytest.mark.parametrize(("second", "said"), [(["XFG*"], "XFG"), (["NB.1"], "other lineages")])
def test_the_reference_is_named_if_the_sites_share_it(site, pool, tmp_path, second, said):
    first = site("a", {COX: 0.1}, reference_lineages=["XFG*"])
    pool(first, site("b", {COX: 0.2}, reference_lineages=second))
    assert f"Ratio to {said} " in (tmp_path / "out/html/index.html").read_text("utf-8")


def test_sites_that_agree_have_no_negative_heterogeneity():
    means = models.meta_analysis([models.Estimate.from_log(0.2, error) for error in (0.1, 0.2)])
    assert (means.tau2, means.i2, means.homogeneity.p) == (0, 0, pytest.approx(1))
    assert means.random == pytest.approx(means.fixed)


def test_an_unconverged_estimate_is_named_and_not_pooled(site, pool, tmp_path):
    sites = [site(n, {"cox.sgtf": b}) for n, b in {"a": 0.1, "b": 0.2}.items()]
    unsound = site("c", {"cox.sgtf": 9}, label="Ratio (not converged)")
    pool(*sites, unsound)
    assert (
        report.read_results(tmp_path / "out/results").at["pooled.cox.sgtf.sites", "estimate"] == 2
    )
    assert "no sound estimate: c." in (tmp_path / "out/html/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"source": "simulated"}, "Simulated and real results cannot be pooled"),
        (
            {"variant_name": "Delta"},
            "different variants: `variant_name` is Omicron in one and Delta",
        ),
        ({"variant_marker": "non_sgtf"}, "different variants: `variant_marker`"),
        ({"variant_lineages": ["BA.2*"]}, "different variants: `variant_lineages` has BA.1"),
        ({"logs": {"cox.sgtf": 0.1}}, "the same site's folder twice"),
        ({"logs": {"population.lag.utla.adjusted.cfr": 0.1}}, "nothing to pool"),
    ],
)
def test_what_must_not_be_pooled_is_refused_with_the_cause(site, pool, second, cause):
    first = site("a", {"cox.sgtf": 0.1}, variant_marker="sgtf", variant_lineages=["BA.1*"])
    assert cause in pool(first, site("b", **{"logs": {"cox.sgtf": 0.2}} | second), expect=2)


def test_a_folder_given_twice_or_as_the_output_is_refused(site, pool, tmp_path):
    first, second = site("a", {"cox.sgtf": 0.1}), site("b", {"cox.sgtf": 0.2})
    assert "same folder" in pool(first, second, first / "results", expect=2)
    assert "at least two" in pool(first, expect=2)
    assert "no result files" in pool(first, tmp_path / "nowhere", expect=2)
    assert "another folder" in pool(first, second, out=first, expect=2)


def test_folders_of_the_first_release_pool_and_their_marker_is_checked(pool, tmp_path):
    for name in "ab":
        shutil.copytree(ROOT / "tests/released/342515b/results", tmp_path / name)
    cox = pd.read_csv(tmp_path / "b/cox.csv")
    cox[report.INTERVAL] *= 1.1
    cox.replace({"label": {"of SGTF": "of Non-SGTF"}}, regex=True).to_csv(
        tmp_path / "b/cox.csv", index=False
    )
    assert "different variants" in pool(tmp_path / "a", tmp_path / "b", expect=2)
    cox.to_csv(tmp_path / "b/cox.csv", index=False)
    assert "The variant is not named in the results of a, b" in pool(tmp_path / "a", tmp_path / "b")
    found = report.read_results(tmp_path / "out/results").loc["pooled.cox.sgtf.fixed"]
    assert (found["estimate"], found["source"]) == (
        pytest.approx(1.47495 * 1.1**0.5, rel=1e-5),
        "simulated",
    )
    assert "Simulated data." in (tmp_path / "out/html/index.html").read_text("utf-8")
