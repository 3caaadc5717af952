"""What the first page says, from records made by hand."""

import re
from dataclasses import replace

import pytest
from bs4 import BeautifulSoup
from conftest import ROOT

from helpers import data, report
from helpers.environment.settings import NOT_CHOSEN, Entry
from helpers.report.briefing import brief
from helpers.report.first_page import draw
from helpers.results.estimate import Counts, Estimate
from helpers.results.files import read_records
from helpers.results.records import Check, Records, Result
from helpers.results.released import result_fields

OWN = data.Study(variant_name="Kappa", place="Northshire", data={"community": "tests.csv"})
MANY, WEEKS = Counts(61, 5000, 43, 5000), ("2022-01-03", "2022-03-06")


def records(ratios, checks=(), source="user", **more):
    results = {
        id_: Result(id_, "", *values, source, counts=MANY, period=WEEKS, **result_fields(id_))
        for id_, values in ratios.items()
    }
    results |= {each.id: each for each in more.values()}
    return Records(results, {c.id: replace(c, source=source) for c in checks})


def admission(ratio, allowance=(1, 1, 1)):
    id_ = "outcomes.admission.corrected"
    return {id_: ratio, f"{id_}.allowance": allowance}


def check(name, failed, grave=False):
    about = {"comparison": "people", "outcome": "admission", "chapter": "outcomes"}
    return Check(failed, grave=grave, name=name, finding=f"Found {name}.", **about)


def briefed(found, contents=()):
    left_out = {each.name: each.left_out for each in contents if each.left_out}
    return brief(found, left_out, OWN, contents, report.Disclosure(5))


@pytest.mark.parametrize(
    ("ratio", "answer", "size"),
    [
        (
            (1.55, 1.39, 1.72),
            "admitted to hospital more often",
            "**55% higher**.* 30% to 85% higher",
        ),
        ((0.47, 0.37, 0.61), "admitted to hospital less often", "**53% lower**.* 34% to 67% lower"),
        ((2.6, 1.8, 3.7), "more often", "**2.6 times as high**.* 60% higher to 4.2 times as high"),
        ((1.02, 0.9, 1.16), "about as often as", "17% lower to 25% higher"),
        ((1.3, 0.88, 1.92), "cannot say whether", "anything from 23% lower to 2.2 times as high"),
    ],
)
def test_the_answer_and_its_size_are_in_plain_words(ratio, answer, size):
    [finding] = briefed(records(admission(ratio))).findings
    assert answer in finding.answer
    assert "those with other lineages" in finding.answer
    assert re.search(size.replace("**", r"\*\*"), finding.size)


def risks(reference, variant):
    """As they are shown. The exact ones are a fifth higher."""
    found = {}
    for side, risk in {"reference": reference, "variant": variant}.items():
        id_, shown = f"outcomes.admission.corrected.risk.{side}", Estimate(risk, 0, 1)
        found[side] = Result(id_, "", 1.2 * risk, source="user", shown=shown, **result_fields(id_))
    return found


def test_the_absolute_risks_are_those_that_passed_the_gate():
    [finding] = briefed(records(admission((2, 1.5, 2.7)), **risks(0.01, 0.02))).findings
    assert "about **20** admissions in 1,000 within 14 days, against 10 with" in finding.size
    assert "60 admissions with Kappa, and 45 with other lineages" in finding.why.text


def test_grave_doubts_come_first_and_a_check_that_was_not_made_is_not_counted():
    checks = [check(name, True) for name in "abc"] + [check("d", True, True), check("e", None)]
    [finding] = briefed(records(admission((2, 1.5, 2.7)), [*checks, check("f", False)])).findings
    assert [each.text[6] for each in finding.doubts] == ["d", "a", "b"]
    assert [each.text for each in finding.more["Other doubts"]] == ["Found c."]
    assert [each.text for each in finding.more["Checks that could not be made"]] == ["Found e."]
    assert "Of its 5 checks, 4 found" in finding.why.text


def test_strong_and_weak_evidence_differ_in_words_and_in_looks():
    high = (2, 1.5, 2.7)
    by_area = {f"population.split.chr.{how}_weeks": high for how in ("with", "without")}
    cases = {
        "fair": records(admission(high), [check("a", True)]),
        "limited": records(admission(high), [check("a", True, grave=True)]),
        "weak": records(by_area),
    }
    briefings = {strength: briefed(found) for strength, found in cases.items()}
    style = (ROOT / "book/_static/book.css").read_text("utf-8")
    for strength, briefing in briefings.items():
        assert (briefing.findings[0].word, briefing.findings[0].strength) == ("higher", strength)
        assert f"finding-{strength} " in draw(briefing)
        assert f".finding-{strength}" in style
    assert len({briefing.summary[0] for briefing in briefings.values()}) == 3
    assert briefed(records(admission(high))).findings[0].strength == "limited"  # never checked


@pytest.mark.parametrize(
    ("ratio", "allowance", "why"),
    [
        (
            (1.3, 1.02, 1.66),
            (1, 1, 1),
            "leans towards “higher”, but the question is asked every week",
        ),
        (
            (0.7, 0.6, 0.82),
            (1, 1, 1.5),
            "leans towards “lower”, but not by enough to rule out the fau",
        ),
    ],
)
def test_it_explains_a_result_that_leans_and_is_unsettled(ratio, allowance, why):
    [finding] = briefed(records(admission(ratio, allowance))).findings
    assert finding.word == "unsettled"
    assert why in finding.why.text
    assert report.number(ratio[1]) not in finding.size  # the range is the only one quoted


def test_an_odds_ratio_is_named_and_a_common_risk_is_in_100():
    found, id_ = records(admission((3, 2, 4.5)), **risks(0.5, 0.75)), "outcomes.admission.corrected"
    found.results[id_] = replace(found.results[id_], about={"measure": "odds ratio"})
    [finding] = briefed(found).findings
    assert "As an odds ratio" in finding.size
    assert "about **75** admissions in 100 within 14 days, against 50" in finding.size


def test_what_no_list_reveals_and_what_the_file_lacks_are_each_said_once():
    ratios = admission((2, 1.5, 2.7))
    ratios |= {id_.replace("admission", "death"): ratio for id_, ratio in ratios.items()}
    absent = replace(check("phase", None), doubt="Adding it would help.")
    page = draw(briefed(records(ratios, [absent, replace(absent, outcome="death")])))
    assert BeautifulSoup(page, "html.parser").get_text().count("High confidence.") == 2
    assert page.count("Adding it would help.") == page.count("leave no trace") == 1


def test_a_build_without_the_deciding_chapters_gives_no_word_and_says_what_would():
    contents = [Entry("cox", "Cox", (), NOT_CHOSEN)]
    briefing = briefed(records({"cox.sgtf": (2, 1.8, 2.2)}), contents)
    assert briefing.findings == []
    assert "`--only outcomes hospital`" in briefing.summary[1]


def test_it_says_where_and_when_and_which_chapters_are_simulated():
    contents = [Entry("a", "Made up", ("simulated",), None), Entry("b", "Real", ("user",), None)]
    briefing = briefed(records(admission((2, 1.5, 2.7))), contents)
    assert re.search("Northshire.*3 January 2022 to the week ending 6 March 2022", briefing.origin)
    assert [note.text for note in briefing.made_up] == ["Made up"]
    assert "Data to the week ending 6 March 2022" in draw(briefing)
    assert not briefing.simulated


def test_a_study_of_simulated_files_gets_a_marked_mock_up_unless_any_evidence_is_real():
    made_up = records(admission((2, 1.5, 2.7)), source="simulated")
    briefing = briefed(made_up)
    assert (briefing.simulated, briefing.findings[0].word) == (True, "higher")
    assert "this is not evidence about any variant" in draw(briefing)
    assert all(each.startswith("In the simulated data") for each in briefing.summary)
    made_up.results |= records(
        {id_.replace("admission", "death"): v for id_, v in admission((0.5, 0.3, 0.8)).items()}
    ).results
    briefing = briefed(made_up)
    assert (briefing.simulated, [each.outcome for each in briefing.findings]) == (False, ["death"])


def test_a_build_with_no_answer_lists_what_it_left_out():
    briefing = briefed(Records(), [Entry("outcomes", "Outcomes", (), "it has too few events")])
    assert "cannot say" in briefing.summary[0]
    assert "“Outcomes”: it has too few events" in BeautifulSoup(draw(briefing), "html.parser").text


@pytest.fixture(scope="module")
def alpha():
    stored, later = read_records(ROOT / "book/results"), data.published("later_records")
    published, later = data.published("estimates"), later[later["variant"] == "Alpha"]
    return stored, brief(
        stored, {}, data.load_study("alpha"), (), report.Disclosure(0), published, later
    )


def test_every_doubt_about_alpha_reaches_its_first_page(alpha):
    stored, briefing = alpha
    cards = BeautifulSoup(draw(briefing), "html.parser").select(".finding")
    said = {f.outcome: card.get_text() for f, card in zip(briefing.findings, cards, strict=True)}
    doubts = [
        c for c in stored.of_sources("real", "published").checks.values() if c.status != "passed"
    ]
    assert len([each for each in doubts if each.id.startswith("checks.areas.death.")]) > 5
    assert [c.id for c in doubts if (c.doubt or c.finding) not in said[c.outcome]] == []
    assert all(2 <= len(each.doubts) <= 3 for each in briefing.findings)
    assert all(note.chapter for each in briefing.findings for note in each.doubts)


def test_a_later_study_is_in_the_same_sentence_as_the_answer(alpha):
    answers = {each.outcome: each.answer for each in alpha[1].findings}
    assert re.fullmatch(
        r"These data cannot say[^.]*, but a later .*52% higher.*", answers["admission"]
    )
    assert re.fullmatch(
        r"These data cannot say[^.]*, and a later .*no clear diff.*", answers["hospital_death"]
    )
    assert "later" not in answers["death"]


def test_the_quoted_baseline_is_the_papers(alpha):
    table = data.published("davies_absolute_risk").set_index(["sex", "age_group", "model"])
    [quoted] = data.published("later_records")["baseline"].dropna()
    assert 100 * quoted == pytest.approx(
        table.at[("Male", "55-69", "sgtf_complete"), "baseline_percent"]
    )
    assert "about **9** deaths in 1,000 within 28 days, against 6" in alpha[1].findings[0].size


def test_each_card_links_its_terms_and_uses_none_that_the_glossary_lacks(alpha):
    glossary = (ROOT / "book/glossary.md").read_text("utf-8")
    page = BeautifulSoup(draw(alpha[1]), "html.parser")
    for card in page.select(".finding"):
        linked = {link["href"].removeprefix("glossary:") for link in card.select("a.term")}
        assert {"lineage", "ratio", "week effects"} <= linked
        assert all(f"\n{term}\n  " in glossary for term in linked)
    assert not re.search(r"\b(hazard|strat(a|um)|confound\w+|SD|CFR|CHR|HFR)\b", page.get_text())


def test_counts_with_a_wide_interval_give_no_size():
    ratios = {"with_weeks": (4.3, 0.11, 171.7), "without_weeks": (0.27, 0.13, 0.55)}
    found = records({f"population.split.cfr.{model}": each for model, each in ratios.items()})
    [finding] = briefed(found).findings
    assert re.search("no clear difference when areas .* about 73% lower when", finding.size)
    assert "4.3" not in finding.size
