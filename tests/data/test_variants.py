"""Several variants in one file, the parts of a mixture, the main outcome and the age bands."""

import pandas as pd
import pytest
from mending import report
from several_lineages import line_list_of

from helpers import data, recipes
from helpers.errors import InputError


@pytest.fixture
def study(study_of, alias_key):
    def study(counts, **keys):
        names = [name for name, count in counts.items() for _ in range(count)]
        rows = pd.DataFrame({"date": "2022-01-05", "death_date": "", "lineage": names})
        return study_of(rows, "community", alias_key=alias_key, **keys)

    return study


def test_no_variant_is_in_anothers_open_reference(study):
    found = study({"BA.1": 1, "BQ.1": 1, "AY.4": 1}, variants={"One": "BA.1*", "Five": "BA.5*"})
    sides = [list(data.load(each, "community").rows["variant"].fillna(-1)) for each in found.each_variant]  # fmt: skip
    assert sides == [[1, -1, 0], [-1, 1, 0]]
    assert "Variant One: BA.1 1\n  Variant Five: BQ.1 1\n  Reference: AY.4 1" in report(found, "community")  # fmt: skip


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"variants": {"Five": "BA.5*", "BQ": "BQ.1*"}}, r"BA.5\* and BQ.1\* take in the same"),
        (
            {"variants": {"BQ": "BQ.1*"}, "reference_lineages": "BA.5*"},
            "`reference_lineages` overlap",
        ),
        ({"variants": {"EG": "EG.5"}, "reference_lineages": "Omicron"}, "row 4: 'EG.5'"),
        ({"variants": {"AY": "AY.*", "P": "P.1"}}, "No lineage matches `variants`"),
    ],
)
def test_groups_that_overlap_by_an_alias_or_match_nothing_are_refused(study, keys, cause):
    with pytest.raises(InputError, match=cause):
        data.load(study({"BA.5": 1, "BQ.1": 1, "EG.5": 1}, **keys), "community")


def test_one_variant_may_still_be_carved_out_of_its_reference(study):
    keys = {"variant_marker": "lineage", "variant_lineages": "BQ.1*", "reference_lineages": "BA.5*"}
    assert list(data.load(study({"BA.5": 1, "BQ.1": 1}, **keys), "community").rows["variant"]) == [0, 1]  # fmt: skip


def test_a_doubt_about_one_variant_stays_with_it(study_of):
    named = {"BA.3.2": "BA.3.2", "LP.8.1": "LP.8.1"}
    found = study_of(
        line_list_of(size=5_000), "community", variants=named, reference_lineages="XFG"
    )
    rising, falling = (data.load(each, "community").doubts for each in found.each_variant)
    assert rising == () and "`variants.LP.8.1`" in falling[0]


def test_a_variant_that_matches_nothing_is_pointed_out(study):
    found = study({"BA.1": 1, "AY.4": 1}, variants={"One": "BA.1*", "Five": "BA.55*"})
    assert "No row is Five. If some should be, check `variants.Five`" in report(found, "community")


def test_rare_lineages_join_their_parents_across_aliases(study):
    counts = {"AY.4": 20, "BA.2": 40, "BA.2.1": 2, "BQ.1.1": 4, "BQ.1.2": 4, "BA.1": 30, "P.1": 2, "": 9}  # fmt: skip
    found = study(counts, variants={"Delta": "AY.*"})
    groups = data.lineage_groups(data.load(found, "community").rows, found)
    assert list(groups.value_counts(sort=False).items()) == [
        ("BA.2", 42), ("Delta", 20), ("BA.1", 30), ("BQ.1", 8), ("Rarer ones", 2),
    ]  # fmt: skip


def test_a_third_lineage_is_no_missing_status_and_moves_no_baseline(study_of):
    rows = line_list_of({"XFG": (0, 0, 1), "NEW": (0, 0.02, 1), "BAD": (0, -0.03, 5)}, typed=1)
    found = study_of(rows, "community", variants={"NEW": "NEW"}, reference_lineages="XFG")
    fit = recipes.main_fit(found, "admission")
    assert set(recipes.typed_weight(fit, fit.design.missingness)) == {1}
    answer, followed = recipes.judge(fit), fit.people.rows.query("variant == 0 and watched == 14")
    assert not any(each.name == "sequencing" for each in answer.checks)
    assert answer.risks.reference.lower < followed["event"].mean() < answer.risks.reference.upper


def test_an_areas_background_is_not_taken_from_before_any_test_was_typed(study_of):
    rows = line_list_of(size=5_000)
    rows.loc[0, ["date", "lineage"]] = pd.Timestamp("2030-06-01"), ""
    rows = rows.drop(columns=["onset_date", "admission_date"]).assign(death_date="")
    tests = data.load(study_of(rows, "community", variants={"New": "BA.3.2"}), "community").rows
    assert data.local_starts(tests, None, None).notna().all()


def test_the_main_outcome_is_death_unless_the_study_or_the_file_says_otherwise(study_of):
    rows, keys = (
        line_list_of(size=2_000),
        {"variants": {"New": "BA.3.2"}, "reference_lineages": "XFG"},
    )

    def outcome(rows, **more):
        found = study_of(rows, "community", **keys, **more)
        return data.main_outcome(found, data.load(found, "community").rows)

    assert outcome(rows) == "death"
    assert outcome(rows, main_outcome="admission") == "admission"
    assert outcome(rows.drop(columns="death_date")) == outcome(rows.assign(death_date="")) == "admission"  # fmt: skip
    with pytest.raises(InputError, match=r"no `icu_date`.*choose from: admission, death"):
        outcome(rows, main_outcome="icu")


def test_age_bands_serve_tests_and_admissions_and_start_at_birth(load):
    ages = {"age": [0.5, 1, 64.9, 65], "sgtf": [0, 1, 0, 1]}
    tests = pd.DataFrame(ages | {"date": "2022-01-05", "death_date": ""})
    stays = pd.DataFrame(ages | {"admission_date": "2022-01-05", "outcome": "discharge", "outcome_date": "2022-01-09"})  # fmt: skip
    for rows, kind in [(tests, "community"), (stays, "hospital")]:
        found = load(rows, kind, age_bands=[1, 5, 65], minimum_age=0).rows["age_group"]
        assert list(found) == ["0", "1-4", "5-64", "65+"]
