"""What a build with no options must not leak, replace or forget."""

import pandas as pd
import pytest
from building import Site, contents

from helpers.runner import previous
from helpers.runner.cli import main

LOAD = 'rows = data.load(study, "hospital").rows'
COUNT = 'page.record("rows", "Rows", len(data.load(study, "hospital").rows))'


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


def test_an_exceptions_text_is_not_published_unless_it_is_meant_to_be(site):
    stays = pd.read_csv(site.folder / "stays.csv")
    stays.assign(route="zq7secret").to_csv(site.folder / "stays.csv", index=False)
    site.chapter("30_mine", COUNT)
    error = "from helpers.errors import AnalysisError, CannotSay"
    site.chapter("31_odd", LOAD, error, "raise AnalysisError(rows['route'][0])")
    site.chapter("32_plain", error, "raise CannotSay('it has no wards')")
    for _ in ("run", "recalled"):
        assert "zq7secret" in site.build(html=True)
    for name, content in contents(site.out).items():
        assert b"zq7secret" not in content and b"stays.csv" not in content, name
    assert "reason that is withheld" in site.page("index")
    assert "it has no wards" in site.page("index")
    assert [path.stem for path in site.out.glob("html/chapters/*.html")] == ["30_mine"]


def test_the_linked_list_is_refused_a_place_among_the_pages(site, capsys):
    site.write("study.yml", "data: {community: tests.csv}")
    assert main(["link", "--study", "study.yml", "--out", "_build/html/a/linked.csv"]) == 2
    assert "is for publishing" in capsys.readouterr().err
    assert not site.out.exists()


def test_the_study_in_this_folder_is_built_and_no_other_may_replace_it(site):
    site.chapter("30_mine", COUNT)
    assert main(["check"]) == 0
    site.build()
    before = contents(site.out)
    assert site.result("mine.rows") == ["Rows", 300]
    site.write("north.yml", "data: {hospital: stays.csv}\nplace: North")
    for other in ("alpha", "north.yml"):
        assert "holds another study's output" in site.build("--study", other, expect=2)
    assert contents(site.out) == before

    site.write("study.yml", "data: {hospital: stays.csv}\nvariant_name: Renamed")
    site.build()
    site.build("--study", "north.yml", "--previous", "_build")


def test_a_repeated_build_is_still_compared_with_the_one_before(site):
    def compared_with():
        site.build("--previous", "_build")
        return pd.read_csv(site.out / previous.KEPT / "mine.csv")["estimate"].item()

    site.chapter("30_mine", COUNT)
    site.build()
    site.stays(320)
    assert [compared_with(), compared_with()] == [300, 300]
    site.write("study.yml", "data: {hospital: stays.csv}\ntitle: Mended")
    site.build()
    assert compared_with() == 300
    site.stays(340)
    assert compared_with() == 320
