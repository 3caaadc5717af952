import json
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mending import mended, report

from helpers import data
from helpers.data import sources
from helpers.data.reading import lineages
from helpers.errors import InputError
from helpers.study import pango


@pytest.fixture(scope="module")
def key(alias_key):
    return json.loads(Path(alias_key).read_bytes())


@pytest.fixture
def study(study_of, monkeypatch):
    monkeypatch.delenv("SEVERITY_DATA", raising=False)

    def study(names, variant, **keys):
        rows = pd.DataFrame({"date": "2022-01-05", "death_date": "", "lineage": names.split(";")})
        keys["follow_up_end"] = "2022-03-01"
        return study_of(
            rows, "community", variant_marker="lineage", variant_lineages=variant, **keys
        )

    return study


def sides(study):
    return "".join(data.load(study, "community").rows["variant"].map({1: "V", 0: "r"}).fillna("?"))


@pytest.mark.parametrize(
    ("pattern", "names", "right"),
    [
        ("BA.5*", "BA.5;BA.5.2;BE.1;BQ.1.1;B.1.1.529.5.1;BA.50;BA.4;B.1.1.529", "VVVVVrrr"),
        ("BA.5.*", "BA.5;BA.5.2;BQ.1", "rVV"),
        ("ay.*", "AY.4;B.1.617.2;BA.1", "Vrr"),
        ("BA*", "BA.1;BQ.1;B.1.1.529;AY.4", "VVrr"),
        ("XBB*", "XBB;XBB.1.5;EG.5;BA.2;XD", "VVVrr"),
        ("BA.1", "BA.1;B.1.1.529.1;BA.1.1;ba.1 (Omicron);Delta;Other;QC fail", "VVrVrr?"),
        ("B.1.1.529*", "Omicron;Omicron (BA.2-like);Alpha;wild type", "VVrr"),
        ("Omi*", "Omicron;Delta;21J (Delta);BA.1", "VrrV"),
        ("Omicron", "Omicron;BA.1;BQ.1.1;XBB.1.5;EG.5;Delta;AY.4;XD;Not Omicron", "VVVVVrrrr"),
        ("Delta", "AY.4;B.1.617.2;Delta (AY.4-like);BA.1;XBB;Omicron (Unassigned)", "VVVrrr"),
        ("21K", "21K;21K (Omicron);21K (BA.1);21L (Omicron);21J (Delta);Other", "VVVrrr"),
        ("B.1.1.529*", "Omicron (Unassigned);21K (Omicron);BA.4/5;Delta (AY.4-like)", "VVVr"),
        ("BA.1*", "BA.1;Omicron (Unassigned);BA.4/5;BA.2 or BA.4;Unassigned", "V?rr?"),
        ("Omicron", "BA.1;Other Omicron;Other (non-Omicron);Other than Omicron", "VVrr"),
        ("BA.5*", "BA.5;Other BA.5;Other Omicron;Other BA.2", "VVrr"),
        ("XBB.1.5*", "XBB.1.5;Delta;BQ.1;Omicron (BA.5-like)", "Vrrr"),
        ("H1N1", "H1N1;H3N2;RSV;Rhinovirus;B/Victoria;Not subtyped", "Vrr?"),
    ],
)
def test_a_star_takes_in_descendants_across_aliases(study, alias_key, pattern, names, right):
    assert sides(study(names, [pattern], alias_key=alias_key)) == right


@pytest.mark.parametrize(
    ("variant", "reference", "names", "right"),
    [
        (["B.1.617.2", "AY.*"], [], "AY.4;B.1.617.2;B.1.1.7;P.1;Q.1", "VVrrr"),
        (["BA.1*"], [], "BA.1;BA.1.1;BA.10;BA.2;AY.4;B.1.617.2;XE", "VVrrrrr"),
        (["BA.1", "BA.1.*"], ["B.1.617.2", "AY.*"], "BA.1;BA.1.1;AY.4;B.1.1.7", "VVr?"),
        (["B.1.1.7*"], ["AY.*"], "B.1.1.7;AY.4;B.1.1.70", "Vr?"),
    ],
)
def test_no_key_is_needed_where_the_names_settle_it(study, variant, reference, names, right):
    found = study(names, variant, reference_lineages=reference)
    assert (sides(found), data.load(found, "community").doubts) == (right, ())


def test_a_missing_or_old_key_is_named_and_not_guessed_at(study, alias_key):
    with pytest.raises(
        InputError, match=r"row 3: 'BA.1'.*key.*is not here.*severity fetch.*alias_key"
    ):
        sides(study("B.1.1.529;BA.1", ["B.1.1.529*"]))
    with pytest.raises(InputError, match=r"row 3: 'ZZ.1'.*key lacks ZZ.*alias_key"):
        sides(study("BA.1;ZZ.1", ["BA.1*"], alias_key=alias_key))
    with pytest.raises(InputError, match=r"`alias_key` absent\.json cannot be read"):
        sides(study("BA.1", ["BA.1*"], alias_key="absent.json"))
    by_name = study("AY.4;BA.1", ["AY.*"])
    assert sides(by_name) == "Vr"
    assert "not known whether some lineages descend" in data.load(by_name, "community").doubts[0]


def test_names_that_could_be_either_are_refused_and_surprises_flagged(study, alias_key):
    for name in ("Omicron", "21K"):
        found = study(f"BA.1;{name};AY.4", ["BA.1*"], alias_key=alias_key)
        assert f"whether it is the variant (row 3: '{name}')" in report(found, "community")
        assert sides(mended(found, "community")) == "V?r"
    mixed = study("BA.1;XBB.1;EG.5;XD", ["B.1.1.529*"], alias_key=alias_key)
    assert data.load(mixed, "community").doubts[0].startswith("**EG.5, XBB.1 came from the variant")
    assert "Variant: BA.1 1\n  Reference: EG.5 1, XBB.1 1, XD 1" in report(mixed, "community")


@pytest.mark.parametrize(
    ("pattern", "sure", "doubtful"),
    [
        ("XBB.1.5*", "XBB.1.5", "Omicron"),
        ("XBB.1.5*", "XBB.1.5", "XBB-like"),
        ("BA.5*", "BA.5", "BA.4/5"),
        ("BA.5*", "BA.5", "Omicron (BA.4/BA.5-like)"),
        ("BA.2.75*", "BA.2.75", "Omicron (BA.2-like)"),
        ("BA.1*", "BA.1", "Omicron except BA.1"),
        ("Omicron", "Omicron", "21K"),
        ("21K", "21K", "BA.1"),
        ("21K", "21K", "Omicron"),
        ("H1", "H1", "A(H1N1)pdm09"),
        ("H1", "H1", "Influenza A"),
        ("H1", "H1", "Negative"),
    ],
)
def test_a_label_that_may_be_the_variant_never_joins_the_reference(
    study, alias_key, pattern, sure, doubtful
):
    found = study(f"{sure};{doubtful};Other", [pattern], alias_key=alias_key)
    with pytest.raises(
        InputError, match=rf"whether it is the variant \(row 3: '{re.escape(doubtful)}"
    ):
        sides(found)
    assert sides(mended(found, "community")) == ("Vr" if doubtful == "Negative" else "V?r")


def test_a_who_name_needs_the_key_only_for_pango_names(study):
    assert sides(study("Omicron (BA.1-like);Delta (AY.4-like)", ["Omicron"])) == "Vr"
    with pytest.raises(InputError, match=r"'BA.1'.*key.*is not here"):
        sides(study("Omicron;BA.1;Delta", ["Omicron"]))


def test_only_a_blank_or_a_doubtful_label_is_missing(study, alias_key):
    names = "BA.1;AY.4;B.1.1.7;;21K;Negative;Influenza A;RSV"
    found = study(names, ["BA.1*"], reference_lineages=["Delta"], alias_key=alias_key)
    tests = data.load(found, "community")
    assert list(tests.rows["is_typed"]) == [True, True, True, False, False]
    assert list(tests.rows["lineage"][:3]) == ["BA.1", "AY.4", "B.1.1.7"]
    assert tests.excluded["A negative or void test"] == 1
    assert tests.excluded["A test that found another virus"] == 2
    assert data.daily_counts(tests.rows).loc[0, ["variant", "other"]].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("pattern", "names", "kept"),
    [
        ("Omicron", "Omicron;BA.1;AY.4;XD", "Omicron;Omicron;Delta;XD"),
        ("Omicron", "BA.1;BA.2;AY.4", "BA.1;BA.2;AY.4"),
        ("BA.1*", "BA.1 (Omicron);Delta;BA.4/5", "BA.1;B.1.617.2;BA.4/5"),
        ("B.1.1.529*", "Omicron;Delta", "Omicron;Delta"),
    ],
)
def test_only_a_file_that_mixes_systems_of_names_is_put_in_one(
    study, alias_key, pattern, names, kept
):
    rows = data.load(study(names, [pattern], alias_key=alias_key), "community").rows
    assert ";".join(rows["lineage"]) == kept


def test_a_reference_that_matches_nothing_is_pointed_out(study):
    found = study("BA.1;AY.4", ["BA.1"], reference_lineages=["AY.5"])
    assert "No row is in the reference group" in data.load(found, "community").doubts[0]


def test_a_subclade_that_looks_like_a_pango_name_is_not_another_virus(study):
    assert sides(study("K;J.2;J.2.4;RSV", ["K"], variant_name="A(H3N2) subclade K")) == "Vrr"


def test_a_plain_yes_or_no_for_the_variant_keeps_its_reference(study):
    assert sides(study("Detected;Not detected", ["Detected"])) == "Vr"


def test_admissions_are_sided_by_the_same_rules(load, alias_key):
    rows = pd.DataFrame({"admission_date": "2022-01-05", "outcome": "censored", "outcome_date": "", "lineage": ["BQ.1", "AY.4", "Failed"]})  # fmt: skip
    found = load(
        rows, "hospital", variant_marker="lineage", variant_lineages=["BA.5*"], alias_key=alias_key
    )
    assert list(found.rows["status"]) == ["Variant lineage", "Other lineages", "Missing"]


NUMBERS = st.lists(st.sampled_from(["1", "5", "3", "15"]), min_size=1, max_size=3).map(".".join)
NAMES = st.builds(
    "{}.{}".format, st.sampled_from(["B", "P", "AY", "BA", "BE", "BQ", "XBB", "EG"]), NUMBERS
)


@given(NAMES, NUMBERS)
def test_a_star_has_every_child_and_no_sibling(key, name, below):
    assert pango.matches(f"{name}.{below}", f"{name}*", key)
    assert pango.matches(".".join(pango.in_full(name, key)), f"{name}*", key)
    assert pango.matches(f"{name}5", f"{name}*", key) is False
    assert pango.matches(name, f"{name}.{below}*", key) is False


@given(NAMES, NAMES)
def test_an_answer_without_the_key_is_the_answer_with_it(key, name, ancestor):
    assert pango.descends(name, ancestor, {}) in (None, pango.descends(name, ancestor, key))


def test_in_the_pinned_key_no_alias_comes_from_a_later_one():
    if not (path := sources.find_local(lineages.KEY_FILE)):
        pytest.skip("the public files are not here")
    key = json.loads(path.read_bytes())
    names = [f"{alias}.1" for alias, full in key.items() if full and isinstance(full, str)]
    stems = [name[:-2] for name in names]
    related = [(n, s) for n in names for s in stems if n[:-2] != s and pango.descends(n, s, key)]
    assert len(related) > 500
    assert [pair for pair in related if pango.descends(*pair, {}) is False] == []


FAILURES = ["Ct too high", "0", "-1", "low coverage", "QC fail", "insufficient material", "pending", "not sequenced", "not enough RNA", "Ct 35.2", "échec", "XXX", "???"]  # fmt: skip
REMARKS = ["mislukt", "non séquencé", "Nicht auswertbar", "未检出", "LOST", "999", "not sure if Delta", "Other (see notes)", "box 20A", "old sample", "not applicable"]  # fmt: skip
SYSTEMS = [("NEW", "OLD"), ("BA.1", "AY.4"), ("H1N1", "H3N2"), ("Omicron", "Delta"), ("21K", "21J")]


@pytest.mark.parametrize(("variant", "other"), SYSTEMS)
def test_a_failure_is_untyped_and_a_remark_is_asked_about(study, alias_key, variant, other):
    failed = study(";".join([variant, other, *FAILURES]), [variant], alias_key=alias_key)
    assert sides(failed) == "Vr" + "?" * len(FAILURES)
    assert f"No sequence, so status unknown: {len(FAILURES)}" in report(failed, "community")
    remarks = study(";".join([variant, other, *REMARKS]), [variant], alias_key=alias_key)
    with pytest.raises(InputError, match=f"{len(REMARKS)} rows have a label that may be no line"):
        sides(remarks)
    assert sides(mended(remarks, "community")) == "Vr" + "?" * len(REMARKS)


@pytest.mark.parametrize(
    ("variant", "names"),
    [
        ("NEW", "OLD;Other;other lineages;non-VOC;Not NEW;Wild type;QC.1;BA.2.86 (Pirola);Mu"),
        ("H1N1", "A(H3N2);A/H3;B/Victoria;3C.2a1b.2a.2"),
        ("V1", "V2;V10"),
        ("Clade Ib", "Clade Ia;Clade IIb"),
        ("FOO", "BAR"),
        ("1", "0"),
        ("Yes", "No"),
    ],
)
def test_names_of_any_system_join_the_reference(study, variant, names):
    assert sides(study(f"{variant};{names}", [variant])) == "V" + "r" * len(names.split(";"))


@pytest.mark.parametrize("names", ["FOO;BAR;LOST", "FOO;mislukt", "FOO;NEG", "1;2;5"])
def test_an_invented_reference_must_be_the_only_one_that_could_be(study, names):
    with pytest.raises(InputError, match="may be no lineage"):
        sides(study(names, [names.split(";")[0]]))


def test_a_label_or_a_named_reference_vouches_for_an_invented_name(study):
    labels = {"community": {"lineage": {"MID": "MID", "mislukt": "Failed"}}}
    assert sides(study("NEW;OLD;MID;mislukt", ["NEW"], labels=labels)) == "Vrr?"
    named = study("NEW;OLD;MID;Ct too high", ["NEW"], reference_lineages=["OLD"])
    assert list(data.load(named, "community").rows["is_typed"]) == [True, True, True, False]


def test_one_line_settles_free_text(study):
    found = study(";".join(["NEW", "OLD", *(f"see note {n}" for n in range(20))]), ["NEW"])
    assert "unknown_lineages: untyped" in report(found, "community")
    assert sides(mended(found, "community")) == "Vr" + "?" * 20


@pytest.mark.parametrize("kind", ["hospital", "sequences"])
def test_no_file_takes_a_remark_for_a_lineage(study_of, kind):
    rows = pd.DataFrame({"id": range(1, 5), "admission_date": "2022-01-05", "outcome": "censored", "outcome_date": "", "lineage": ["NEW", "OLD", "Ct too high", "mislukt"]})  # fmt: skip
    keys = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}
    found = study_of(rows, "hospital", **keys)
    if kind == "sequences":
        found = found.model_copy(update={"data": dict.fromkeys([kind], found.data["hospital"])})
    said = report(found, kind)
    assert "Reference: OLD 1\n" in said
    assert "mislukt: NA" in said
