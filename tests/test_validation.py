"""A few studies of `make validate`, and the scores that it stored."""

import sys

import pandas as pd
import pytest

from helpers.data import scores as read_scores
from validation import areas, records
from validation.__main__ import main

SETS = {"records": records, "areas": areas}


@pytest.mark.parametrize("name", SETS)
def test_the_stored_scores_are_of_every_scenario(name):
    stored, _ = read_scores(name)
    assert set(stored["scenario"]) == set(SETS[name].SCENARIOS)


def test_a_few_studies_are_scored_and_stored(tmp_path, monkeypatch):
    few = ["No added fault", "Hospital, no added fault", "Five small sites, pooled"]
    monkeypatch.setattr(records, "SCENARIOS", {name: records.SCENARIOS[name] for name in few})
    main(["records", "--studies", "2", "--effects", "1", "--workers", "1", "--out", str(tmp_path)])
    found = pd.read_csv(tmp_path / "records.csv")
    assert found["studies"].sum() == 12
    right = found["truth"].map({1: "similar", 1.7: "higher", 0.5: "lower"})
    assert ((found["word"] == right) | (found["word"] == "unsettled")).all()
    assert found["covered"].all()
    assert (found["word"] == right).any()
    assert (tmp_path / "digests.json").exists()


def test_a_digest_follows_the_logic_and_not_its_words(tmp_path, monkeypatch):
    module = sys.modules["helpers.data.scores"]
    monkeypatch.setattr(module, "PACKAGE", tmp_path)
    monkeypatch.setitem(module.SCORED, "records", ["rule.py"])

    def digest(code):
        (tmp_path / "rule.py").write_text(code)
        return module.digest("records")

    code = '"""Why."""\nlimit, said = 0.05, "It is a doubt."  # as usual\n'
    assert digest(code) == digest(code.replace("Why", "How").replace("a doubt", "a worry"))
    assert digest(code) != digest(code.replace("0.05", "0.01"))
    assert read_scores("records")[1]  # stale
