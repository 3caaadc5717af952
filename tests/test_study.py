import pytest

from helpers import data
from helpers.errors import InputError
from helpers.runner.cli import main

OWN = "data: {community: a.csv}\n"


def study(tmp_path, text):
    (tmp_path / "study.yml").write_text(text)
    return data.load_study(tmp_path / "study.yml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("comunity_start: 2020-01-01", "Did you mean `community_start`"),
        ("data: {hosptal: a.csv}", "Did you mean `hospital`"),
        ("community_start: soon", "`community_start`.*like 2020-11-01"),
        ("reference_month: June", "`reference_month`.*like 2020-06"),
        ("community_end: 2019-01-01", "is after `community_end`"),
        ("seed: 1\nseed: 2", "`seed` is given twice"),
        ("variant_name: Delta", "must name its files"),
        ("data: {community: a.csv}\nvariant_marker: lineage", "needs `variant_lineages`"),
        ("data: [", "not valid YAML"),
        ("variants: {X: [BA.1]}", "must name its files"),
        (f"{OWN}variants: {{X: [BA.3*], Y: [BA.3.2*]}}", "`variants.X` and `variants.Y` overlap"),
        (f"{OWN}variants: {{X: [H1], Y: [h1]}}", "`variants.X` and `variants.Y` overlap"),
        (
            f"{OWN}variants: {{X: [XFG.3]}}\nreference_lineages: XFG.*",
            "`reference_lineages` overlap",
        ),
        (f"{OWN}variants: {{X: [B.1.617.2]}}\nreference_lineages: Delta", "overlap"),
        (f"{OWN}variants: {{BA.1: [BA.1], BA 1: [BA.2]}}", "would share the id `ba_1`"),
        (f"{OWN}variants: {{X: [BA.1], Y: }}", "`variants.Y` needs its lineages"),
        (f"{OWN}variants: {{X: [BA.1]}}\nvariant_name: Z", "takes the place of `variant_name`"),
        (f"{OWN}variants: {{X: [BA.1]}}\nvariant_marker: sgtf", "`variants` needs `variant_marker"),
        ("main_outcome: hospital", "`main_outcome` cannot be 'hospital'.*'admission'"),
        ("age_bands: [0, 65, 5]", "`age_bands`.*rising order"),
        ("lineage_word: <b>", "one word in small letters"),
    ],
)
def test_a_bad_study_says_how_to_mend_it(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, text)


def test_paths_are_relative_to_the_study_and_labels_stay_text(tmp_path):
    found = study(
        tmp_path,
        "data: {hospital: a.csv}\nlabels: {hospital: {outcome: {No: discharge, 01: death}}}",
    )
    assert found.own_files == {"hospital": tmp_path / "a.csv"}
    assert found.labels["hospital"]["outcome"] == {"No": "discharge", "01": "death"}
    assert (found.is_alpha, found.reference_month) == (False, None)


def test_a_study_with_no_data_starts_from_alpha(tmp_path):
    found = study(tmp_path, "calibration_replicates: 1000")
    assert (found.is_alpha, found.reference_month, found.calibration_replicates) == (
        True,
        "2020-06",
        1000,
    )


def test_init_writes_a_study_whose_examples_pass_and_are_marked_simulated(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    started = data.load_study(tmp_path)
    assert [data.load(started, kind).source for kind in started.data] == ["simulated"] * 3
    assert main(["check", str(tmp_path / "example-sgtf_counts.csv"), "--kind", "sgtf_counts"]) == 0
    (tmp_path / "study.yml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert (tmp_path / "study.yml").read_text() == "mine"
    assert "exists already" in capsys.readouterr().err
