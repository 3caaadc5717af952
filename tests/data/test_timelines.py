"""Each person's linked rows must make one life, and each entry of the study match something."""

from functools import partial

import extracts
import numpy as np
import pandas as pd
import pytest
from extracts import ADMITTED, DIED, IDS, SPECIMENS, N, day, sound
from mending import mended_study

from helpers import data
from helpers.data.check import check_study
from helpers.errors import InputError


@pytest.fixture
def study(tmp_path):
    return partial(extracts.study_of, tmp_path)


@pytest.fixture
def linked(study):
    return lambda keys=None, **files: data.load(study(keys, **files), "community").rows


def spell(*parts):
    """An earlier spell of everyone who was later admitted, from each part's first and last day."""
    rows = [
        sound("stays").assign(
            admission_date=day(first, ADMITTED),
            discharge_date="" if last is None else day(last, ADMITTED),
            diagnosis="S72",
        )
        for first, last in parts
    ]
    return pd.concat([sound("stays"), *rows])


@pytest.mark.parametrize(
    "parts",
    [
        [(-50, None), (-50, -40)],
        [(-50, None), (-47, None), (-44, -40)],
        [(-50, -40), (-45, None)],
        [(-60, None)],  # never closed, and the next admission is long after
    ],
)
def test_a_row_with_no_end_stops_with_its_spell(linked, parts):
    keys = {"admission_diagnoses": ["U07.1"]}
    assert linked(keys, stays=spell(*parts)).equals(linked(keys, stays=sound("stays")))


def test_an_open_row_runs_into_the_next_part_of_its_spell(linked):
    found = linked({"admission_diagnoses": ["U07.1"]}, stays=spell((-2, None)))
    assert found["admission_date"].dropna().dt.strftime("%F").tolist() == day(-2, ADMITTED).tolist()


@pytest.mark.parametrize(("gap", "doses"), [(1, 1), (9, 1), (14, 2), (21, 2)])
def test_doses_days_apart_are_one(linked, gap, doses):
    found = linked(
        doses=pd.concat([sound("doses").assign(dose_date=day(gap - 200)), sound("doses")])
    )
    assert set(found["doses"]) == {doses}


def test_a_doses_number_shows_those_that_the_register_lacks(linked):
    rows = sound("doses").assign(dose_number=np.resize(["4", "1", "Booster"], 60))
    assert linked(doses=rows)["doses"][:3].tolist() == [4, 1, 1]


def test_a_stay_of_someone_who_tested_negative_is_no_miss(linked):
    tests = sound("community").assign(result=np.where(N % 6 == 4, "negative", "positive"))
    assert linked(community=tests, stays=sound("stays"))["admission_date"].count() == 10


@pytest.mark.parametrize(
    ("dated", "counts"),
    [("2022-01-02", 1), ("2022-01-03", 0), ("1975-06-01", 1), ("2021", 1), ("2022-01", 0), ("", 1)],
)
def test_a_condition_counts_only_if_it_surely_came_before_the_test(linked, dated, counts):
    rows = sound("conditions").assign(date=day(-500)[::2])
    rows.loc[0, "date"] = dated
    found = linked(conditions=rows)
    assert (found.at[0, "comorbidities"], found.at[0, "asthma"]) == (counts, ["No", "Yes"][counts])


@pytest.mark.parametrize("form", ["%Y-%m-01", "%Y-01-01"])
def test_a_date_that_was_filled_in_does_not_put_a_condition_before_the_test(linked, form):
    rows = sound("conditions").assign(date=pd.to_datetime(day(-40 * N)[::2]).strftime(form))
    assert linked(conditions=rows)["comorbidities"][[0, 2]].tolist() == [0, 1]


def test_a_condition_counts_for_a_later_episode_alone(linked):
    tests = pd.concat(
        [sound("community"), sound("community")[:1].assign(specimen_id="", date="2021-06-01")]
    )
    found = linked(community=tests, conditions=sound("conditions").assign(date="2021-06-05"))
    assert found.sort_values("date")["comorbidities"][[60, 0]].tolist() == [0, 1]


@pytest.mark.parametrize("kind", ["community", "doses", "stays"])
@pytest.mark.parametrize(("later", "deaths"), [(40, 9), (11, 10)])
def test_a_death_with_life_after_it_is_a_false_link(study, kind, later, deaths):
    rows, when = sound(kind), day(later)[1]
    again = rows[rows["id"] == IDS[1]].assign(**dict.fromkeys(rows.filter(regex="date"), when))
    found = study(**{kind: pd.concat([rows, again])})
    assert data.load(found, "community").rows["death_date"].count() == deaths
    assert ("A false link" in check_study(found)[0]) == (deaths == 9)


def test_many_false_links_are_a_grave_doubt(study):
    wrong = pd.DataFrame({"id": IDS[::6], "death_date": day(-60)[::6]})
    found = data.load(study(deaths=pd.concat([sound("deaths"), wrong])), "community")
    assert (len(found.rows), found.rows["death_date"].count()) == (60, DIED.sum())
    assert [each.grave for each in found.doubts if "seen alive" in each] == [True]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "better", "worse"),
    [("qc.overallStatus", "good", "mediocre"), ("qc_status", "pass", "fail"), ("coverage", 99, 80)],
)
def test_quality_settles_two_runs_in_either_order(linked, order, header, better, worse):
    runs = [sound("sequences").assign(**{header: better})]
    runs.append(sound("sequences")[:12].assign(lineage="OLD", **{header: worse}))
    assert linked(sequences=pd.concat(runs[::order])).equals(linked())


@pytest.mark.parametrize("order", [1, -1])
def test_two_runs_that_nothing_settles_give_no_lineage(study, linked, order):
    def twice(count):
        return pd.concat(
            [sound("sequences"), sound("sequences")[:count].assign(lineage="OLD")][::order]
        )

    assert linked(sequences=twice(2))["lineage"].isna().tolist() == (N == 1).tolist()
    with pytest.raises(InputError, match="disagree"):
        linked(sequences=twice(12))
    assert (
        data.load(mended_study(study(sequences=twice(12))), "community").rows["lineage"].count()
        == 54
    )


def test_one_tests_rows_that_disagree_give_no_lineage(linked):
    rows = pd.concat([extracts.line_list(), extracts.line_list()[:2].assign(lineage="OLD")])
    assert linked(community=rows)["lineage"].isna().tolist() == (N == 1).tolist()


def test_a_poor_sequence_with_no_better_needs_the_studys_word(study, linked):
    rows = sound("sequences").assign(quality=np.where(N < 5, "bad", "good"))
    with pytest.raises(InputError, match="poor quality"):
        linked(sequences=rows)
    assert data.load(mended_study(study(sequences=rows)), "community").rows["lineage"].count() == 55
    assert linked({"assume": {"sequences": {"poor_sequences": "keep"}}}, sequences=rows).equals(
        linked()
    )


@pytest.mark.parametrize(
    "form",
    [
        "hCoV-19/Northland/{}/2022|EPI_ISL_5201|2022-01-03",
        "A/Northland/NHL-{}/2022",
        "{}_S12_L001",
        "Consensus_{}.primertrimmed.consensus_threshold_0.75_quality_20",
        "{}/ARTIC/nanopolish MN908947.3",
        "{}_1",
    ],
)
def test_a_specimen_is_found_inside_a_longer_name(study, linked, form):
    right = linked()
    named = study(sequences=sound("sequences").assign(specimen_id=[*map(form.format, SPECIMENS)]))
    with pytest.raises(InputError, match="ids: loose"):
        data.load(named, "community")
    assert data.load(mended_study(named), "community").rows.equals(right)


def test_a_year_or_an_accession_in_a_name_is_no_specimen(linked):
    numbers = (2000 + N).astype(str)
    names = [f"hCoV-19/X/{each}/2022|EPI_ISL_2031|2022-01-03" for each in numbers]
    files = {"community": sound("community").assign(specimen_id=numbers)}
    files["sequences"] = sound("sequences").assign(specimen_id=names)
    found = linked({"assume": {"sequences": {"ids": "loose"}}}, **files)
    assert found["variant"].tolist() == (N % 2).tolist()


def test_labels_mend_a_specimens_id(linked):
    rows = sound("sequences").replace(SPECIMENS[1], "mistyped")
    labels = {"sequences": {"specimen_id": {"mistyped": SPECIMENS[1], SPECIMENS[2]: "LEAVE_OUT"}}}
    assert (
        linked({"labels": labels}, sequences=rows)["lineage"].isna().tolist() == (N == 2).tolist()
    )


@pytest.mark.parametrize(
    ("entry", "inside", "outside"),
    [
        ("J12-J18", ["J12", "J12.8", "J189", "J15.X"], ["J11.8", "J19", "I15", "J1"]),
        ("J12–18", ["J12.0", "J18.9"], ["J20"]),
        ("J09.0 to J11.1", ["J09", "J10.8", "J11.1"], ["J11.8"]),
        ("B00-B34", ["B34.2", "Viral infection B34"], ["D51.9 Vitamin B12 deficiency"]),
        ("J12.x", ["J12.8", "J12"], ["J13"]),
        ("J12*", ["J128"], ["J13"]),
        (
            "U07.1",
            ["J12.8+U07.1", "J128†U071*", "ICD10:U07.1", "DU071", "U07,1", "J128U071"],
            ["U07.2"],
        ),
        ("U07.1, U07.2", ["U07.1 - COVID-19", "U072"], ["U07.0"]),
        ("487.0", ["487.0", "4870", "487"], ["487.1", "4878", "487012345"]),
        ("480-487", ["480.1", "4871"], ["488.0", "48.1", "V48"]),
        ("079.82", ["79.82", "07982"], ["798.2"]),
        ("covid", ["COVID-19 pneumonia"], ["Pneumonia"]),
    ],
)
def test_a_diagnosis_is_read_however_it_is_written(linked, entry, inside, outside):
    cells = np.resize([*inside, *outside], 20)
    found = linked({"admission_diagnoses": [entry]}, stays=sound("stays").assign(diagnosis=cells))
    assert found["admission_date"].notna()[ADMITTED].tolist() == np.isin(cells, inside).tolist()


@pytest.mark.parametrize(("entry", "cell"), [("pneumonia codes", "J18"), ("J18", "XX9J18")])
def test_an_entry_that_was_not_understood_is_refused(linked, entry, cell):
    stays = sound("stays").assign(diagnosis=np.resize(["U07.1", cell], 20))
    with pytest.raises(InputError, match=f"'{entry}' of `admission_diagnoses` matches no stay"):
        linked({"admission_diagnoses": ["U07.1", entry]}, stays=stays)


def test_each_entry_that_matches_nothing_is_reported(study):
    keys = {
        "admission_diagnoses": ["U07.1", "U07.2"],
        "variant_lineages": ["NEW", "NEWER"],
        "keep": {"stays": {"diagnosis": ["U07.1", "B34"]}},
        "labels": {"sequences": {"lineage": {"ancient": "OLD"}}},
        "assume": {"deaths": {"ignore": ["cause"]}},
    }
    found = study(keys, stays=sound("stays"))
    said, problems = check_study(found)
    assert not problems
    assert all(f"'{each}'" in said for each in ("U07.2", "NEWER", "B34", "ancient", "cause"))
    assert any("'U07.2' matches no stay" in each for each in data.linkage(found).cautions)
