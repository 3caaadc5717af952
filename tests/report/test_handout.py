"""The briefing as a Word file, from records made by hand."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from docx import Document

from helpers import data, report
from helpers.environment.sentences import slug
from helpers.report import handout, word_file
from helpers.report.briefing import brief, with_changes
from helpers.results.builds import Build
from helpers.results.estimate import Counts, Estimate
from helpers.results.records import Check, Records, Result, id_for
from helpers.results.released import result_fields

RULE = report.Disclosure(5)
COUNTS, WEEKS = Counts(61, 5002, 43, 4999), ("2022-01-03", "2022-03-06")


def result(id_, *values, label="", **fields):
    shown = Estimate(*[*values, float("nan"), float("nan")][:3])
    known = {"counts": COUNTS, "period": WEEKS, "source": "user", "shown": shown} | fields
    return Result(id_, label, *values, **known, **result_fields(id_))


def briefing_of(names, outcomes, ratio=2.0, words=1, source="user", **keys):
    variants = {name: [f"X{n}"] for n, name in enumerate(names)}
    study = data.Study(data={"community": "a"}, variants=variants, reference_name="XFG", **keys)
    report.Page("test", study)
    results, checks = [], []
    for position, name in enumerate(names):
        variant = slug(name) if position else ""
        share = f"shares.overall.{slug(name)}"
        results += [result(share, 0.3, 0.25, 0.35, label=f"Share over all the weeks: {name}")]
        for outcome in outcomes:
            stem = "hospital.variant" if outcome == "hospital_death" else f"outcomes.{outcome}"
            parts = {
                "": (ratio, ratio / 1.2, ratio * 1.2),
                ".allowance": (1, 1, 1),
                ".risk.reference": [0.01],
                ".risk.variant": [0.02],
            }
            results += [
                result(id_for(f"{stem}.corrected{k}", variant), *v) for k, v in parts.items()
            ]
            about = {"comparison": "people", "outcome": outcome, "variant": variant}
            for n in range(3):
                doubt = f"Doubt {n} of {outcome} with {position} at {ratio}. " * words
                checks.append(
                    Check(True, name=f"c{n}{ratio:.0f}", doubt=doubt, source=source, **about)
                )
    records = Records({r.id: replace(r, source=source) for r in results}, {c.id: c for c in checks})
    briefing = brief(records, {}, study, (), RULE)
    about = {"variant_name": names[0], "variants": variants}
    return briefing, study, Build(records, about, {}).saying(briefing.by_variant)


def content(briefing):
    return word_file.draw(briefing.title, [*handout.blocks(briefing)], "Footer.")


def opened(briefing):
    return Document(io.BytesIO(content(briefing)))


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_it_has_the_first_pages_answer_in_real_headings_tables_and_alt_text():
    briefing, *_ = briefing_of(["Nu"], ["admission"], title="Is Nu worse?")
    document = opened(briefing)
    styled = [(each.style.name, each.text) for each in document.paragraphs]
    assert styled[:3] == [
        ("Title", "Is Nu worse?"),
        ("Normal", "Data to the week ending 6 March 2022"),
        ("Heading 1", "What we found"),
    ]
    assert styled[3][1] == briefing.summary[0].replace("**", "")
    assert (
        "List Bullet",
        "For admission to hospital. Doubt 0 of admission with 0 at 2.0. ",
    ) in styled
    answers, shares = document.tables
    assert cells(answers)[2] == [
        "Admission to hospital\nwithin 14 days",
        "Higher\nhigh confidence",
        "2.00\n(1.54 to 2.61)",
        "60\nof 5,065",
        "45\nof 5,040",
        "20\nin 1,000",
        "10\nin 1,000",
    ]
    assert answers.rows[0]._tr.xpath("w:trPr/w:tblHeader")
    assert cells(shares)[1] == ["Over all the weeks", "30%\n(25% to 35%)"]
    [picture] = document.inline_shapes
    assert "Nu, admission to hospital: 2.00 (1.54 to 2.61)" in picture._inline.docPr.get("descr")


def test_the_same_briefing_gives_the_same_bytes_and_names_no_author():
    briefing, *_ = briefing_of(["Nu"], ["death"])
    assert content(briefing) == content(briefing)
    assert opened(briefing).core_properties.author == ""


def test_a_mock_up_says_so_and_a_users_words_stay_as_they_are():
    name = "**N`u`** <b>&\x07"
    briefing, *_ = briefing_of([name], ["death"], source="simulated", limits=["Mind **this**."])
    text = "\n".join(each.text for each in opened(briefing).paragraphs)
    assert "Simulated data: this is not evidence about any variant." in text
    assert "with **N`u`** <b>& , the risk" in text
    assert "Mind **this**." in text


def test_with_nothing_to_say_it_says_that():
    study = data.Study(data={"community": "a"})
    document = opened(brief(Records(), {}, study, (), RULE))
    assert "This build cannot say." in [each.text for each in document.paragraphs]
    assert not document.tables


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_the_usual_study_takes_two_pages(tmp_path):
    """One variant or two, with four outcomes, a limit of its own and a week's changes."""
    outcomes = ["death", "admission", "icu", "hospital_death"]
    for names in (["BA.3.2"], ["BA.3.2", "NB.1.8.1"]):
        keys = {"words": 3, "limits": ["One region's deaths are reported a week late."]}
        *_, old = briefing_of(names, outcomes, 0.5, **keys)
        briefing, study, new = briefing_of(names, outcomes, **keys)
        briefing = with_changes(briefing, old, new, study, RULE)
        (tmp_path / f"{len(names)}.docx").write_bytes(content(briefing))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", *tmp_path.glob("*.docx")]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    pages = {
        path.stem: len(re.findall(rb"/Type ?/Page\b", path.read_bytes()))
        for path in tmp_path.glob("*.pdf")
    }
    assert (len(pages), set(pages.values())) == (2, {2}), pages
