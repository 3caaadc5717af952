"""A pattern means what its own virus's names mean."""

import pytest
from mending import mended

from helpers import data
from helpers.errors import InputError


@pytest.fixture
def study(study_of, alias_key):
    def study(labels, patterns, **keys):
        rows = "".join(f"2022-01-05,,{label}\n" for label in labels)
        keys |= {"variant_marker": "lineage", "variant_lineages": patterns, "alias_key": alias_key}
        return study_of(f"date,death_date,lineage\n{rows}", "community", **keys)

    return study


def sides(study):
    return data.load(study, "community").rows["variant"].fillna(-1).tolist()


@pytest.mark.parametrize(
    ("pattern", "inside", "outside", "keys"),
    [
        ("K*", ["K", "K.1"], ["J.2", "J", "J.2.4"], {}),
        ("J.2*", ["J.2", "J.2.4"], ["K", "J.1", "J.20"], {}),
        ("J.2", ["J.2"], ["J.2.4", "K"], {}),
        ("B.1*", ["B.1", "B.1.20"], ["P.1", "A.2", "B.10"], {"virus": "mpox"}),
        ("B.1*", ["B.1.2"], ["P.1"], {"title": "Is this influenza more severe?"}),
        ("B.1*", ["B.1.2"], ["P.1"], {"lineage_word": "subclade"}),
        ("B.1*", ["B.1.2", "P.1"], ["A.2"], {"virus": "COVID-19"}),
        ("A.D.3*", ["A.D.3", "A.D.3.1"], ["A.D.30", "B.D.E.1", "A.D.1"], {}),
        ("3C.2a1b.2a.2*", ["3C.2a1b.2a.2", "3C.2a1b.2a.2.1"], ["3C.2a1b.2a.21"], {}),
        ("H1*", ["H1N1", "H1"], ["H10N3", "H3N2"], {}),
        ("Ib", ["Ib"], ["IIb", "Ia"], {}),
        ("Ib", ["Clade Ib"], ["Clade IIb"], {}),
        ("I*", ["Ia", "Ib"], ["IIb"], {}),
        ("21A", ["21A", "21J (Delta)", "21I"], ["21K", "20I (Alpha)"], {}),
        ("22B (BA.5)", ["22B", "22E (BQ.1)"], ["21L (BA.2)"], {}),
        ("BA.5*", ["22B (BA.5)", "22E (BQ.1)"], ["21L (BA.2)"], {}),
        ("BQ.1*", ["22E (BQ.1)"], ["22B (BA.5)"], {}),  # which has a clade of its own
        ("Epsilon", ["B.1.427", "B.1.429", "Epsilon"], ["B.1.1.7", "Iota"], {}),
        ("Mu", ["B.1.621", "B.1.621.1"], ["B.1.617.2"], {}),
        ("B.1.617.1*", ["Kappa", "B.1.617.1"], ["Delta", "Eta"], {}),
    ],
)
def test_a_pattern_takes_in_its_own(study, pattern, inside, outside, keys):
    assert sides(study([*inside, *outside], [pattern], **keys)) == [1] * len(inside) + [0] * len(
        outside
    )


@pytest.mark.parametrize(
    ("who", "root"),
    [
        ("Zeta", "P.2"),
        ("Eta", "B.1.525"),
        ("Theta", "P.3"),
        ("Iota", "B.1.526"),
        ("Lambda", "C.37"),
    ],
)
def test_each_of_whos_names_is_known(study, who, root):
    assert sides(study([root, who, "Alpha"], [who])) == [1, 1, 0]


def test_a_clade_goes_with_the_nearest_that_the_study_lists(study):
    found = study(["21L", "22A", "22B", "22E", "21K"], ["21L"], reference_lineages=["22B"])
    assert sides(found) == [1, 1, 0, 0, -1]


@pytest.mark.parametrize(("label", "pattern"), [("22B (BA.5)", "BE.1*"), ("29A", "24A")])
def test_a_clade_that_may_hold_the_variant_is_refused(study, label, pattern):
    with pytest.raises(InputError, match=label[:3]):
        sides(study([label, pattern.rstrip("*")], [pattern]))


def test_a_side_that_turns_on_the_virus_is_asked_about(study):
    found = study(["B.1", "BA.1", "A.2"], ["B.1*"])
    with pytest.raises(InputError, match="depends on the virus"):
        sides(found)
    assert sides(mended(found, "community")) == [1, 1, 0]
