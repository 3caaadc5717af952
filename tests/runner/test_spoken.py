"""The verdict in the terminal."""

import pytest
from building import Site

CORRECTED = (
    "from helpers.models import Estimate",
    "OF = dict(outcome='hospital_death', comparison='people')",
    "page.record('variant.corrected', 'Ratio', Estimate({}).described(events=90, survivors=900, reference_events=90, reference_survivors=900), analysis='corrected', **OF)",
    "page.record('variant.corrected.allowance', 'Allowance', (1, 1, 1), analysis='corrected.allowance', **OF)",
    "page.checks('people.events', lambda _: report.Check(False, limit=30), ['hospital_death'])",
)


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    site = Site(tmp_path, monkeypatch, capsys)
    site.write("study.yml", "data: {hospital: stays.csv}\nworkers: 1\nvariant_name: XYZ")
    return site


def decider(site, ratio, source="user"):
    lines = [line.replace("{}", ratio) for line in CORRECTED]
    site.chapter("31_decider", f"page.reads('{source}', '')", *lines)


def test_the_verdict_is_printed_before_other_chapters_end_and_again_last(site):
    decider(site, "2, 1.8, 2.2")
    site.chapter("30_slow")
    said = site.build()
    line = "Death after admission: higher, with high confidence (ratio 2.00, range 1.68 to 2.38)"
    assert said.index(line) < said.index("slow: done") < said.rindex(line) < said.index("Results:")
    assert "changed the verdict" not in said
    assert site.build().count(line) == 1


def test_a_later_chapters_doubt_is_said_to_have_changed_it(site):
    decider(site, "2, 1.8, 2.2")
    doubt = (
        "'people.mine', lambda _: report.Check(True, grave=True), ['hospital_death'], finding='Hm.'"
    )
    site.chapter("30_slow", f"getattr(page, 'checks')({doubt})")
    _, after = site.build().split("A later chapter changed the verdict")
    assert "higher, with low confidence" in after


def test_the_range_stands_beside_an_unsettled_word_and_simulated_data_say_so(site):
    decider(site, "1.3, 1.01, 1.67", "simulated")
    said = site.build()
    assert "in simulated data that are not evidence about any variant" in said
    assert "Death after admission: these data cannot say (ratio 1.30, range 0.92 to 1.84)" in said
