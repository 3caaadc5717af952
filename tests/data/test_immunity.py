"""Vaccination, reinfection, and the other outcomes."""

import numpy as np
import pandas as pd
import pytest

from helpers import data
from helpers.errors import AnalysisError, InputError
from helpers.runner.cli import main

HEAD = "date,death_date,sgtf"
STAY = "admission_date,outcome,outcome_date"


def statuses(load, kind, columns, cells):
    """The status on 1 June 2021 that each row of `cells` gets."""
    head, row = (
        (HEAD, "2021-06-01,,1") if kind == "community" else (STAY, "2021-06-01,death,2021-06-02")
    )
    rows = load("\n".join([f"{head},{columns}", *(f"{row},{c}" for c in cells)]), kind).rows
    return [data.DOSES.get(s, s) for s in rows["vaccination"].astype(object).fillna("Unknown")]


@pytest.mark.parametrize("kind", ["community", "hospital"])
@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (
            "dose1_date,dose2_date,dose3_date",
            {
                ",,": "none",
                "2021-06-02,,": "none",
                "2021-06-01,,": "dose1_early",
                "2021-05-12,,": "dose1_early",
                "2021-05-11,,": "dose1",
                "2021-01-01,2021-05-19,": "dose1",
                "2021-01-01,2021-05-18,": "dose2",
                "2021-01-01,2021-02-01,2021-05-19": "dose2",
                "2021-01-01,2021-02-01,2021-05-18": "dose3",
                ",2021-02-01,": "dose2",
                ",2021-05-30,": "Unknown",
                "2021-01-01,,2021-05-30": "Unknown",
                "2021-05-30,2021-01-01,": "Unknown",
            },
        ),
        ("dose2_date", {"2021-02-01": "dose2", "": "Unknown"}),
        ("vaccination", {"None": "none", "DOSE3": "dose3", "": "Unknown", "not known": "Unknown"}),
        (
            "vaccination,dose1_date",
            {"none,": "none", ",": "Unknown", "Unknown,": "Unknown", ",2021-01-01": "dose1"},
        ),
        ("vaccination,dose1_date", {"Unknown,": "Unknown", ",": "none", "?,2021-01-01": "dose1"}),
    ],
)
def test_vaccination_on_the_test_date_and_unknown_is_never_none(load, kind, columns, expected):
    assert statuses(load, kind, columns, expected) == list(expected.values())


def test_a_vaccination_label_of_the_users_is_a_level_and_is_counted(load):
    rows = "\n2021-06-01,,1,Hybrid" * 8 + "\n2021-06-01,,1,none"
    tests = load(f"{HEAD},vaccination{rows}", "community")
    assert list(tests.rows["vaccination"]) == ["Hybrid"] * 8 + ["Unvaccinated"]
    assert [n for rule, n in tests.amended.items() if "level of its own" in rule] == [8]


def test_an_unknown_dose_date_is_refused_with_a_remedy_that_keeps_it_unknown(load):
    with pytest.raises(InputError, match=r"row 2: 'unknown'.*Unknown in `vaccination`"):
        load(f"{HEAD},dose1_date\n2021-06-01,,1,unknown", "community")


def test_a_repeat_is_a_duplicate_within_90_days_of_the_last_and_then_a_reinfection(load):
    days = {1: [0, 89], 2: [90, 0], 3: [0, 60, 120], 4: [0, 5, 200], 5: [0, 100, 100], 6: [7]}
    rows = pd.DataFrame([(id_, d) for id_ in days for d in days[id_]], columns=["id", "age"])
    rows["date"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(rows["age"], "D")
    tests = load(
        rows.assign(age=rows["id"], sgtf=1, death_date=""), "community", repeat_tests="exclude"
    )
    kept = zip(
        tests.rows["age"],
        tests.rows["date"].dt.dayofyear - 1,
        tests.rows["reinfection"],
        strict=True,
    )
    once = [(5, 0, "No"), (5, 100, "Yes"), (6, 7, "No")]  # an exact copy is one test
    assert list(kept) == [(2, 90, "Yes"), (2, 0, "No"), (4, 200, "Yes"), *once]
    assert "earlier test is in the file" in tests.cautions[0]


def test_a_death_counts_once_and_for_the_later_episode(load):
    tests = load(f"id,{HEAD}\n1,2021-01-01,2021-06-05,0\n1,2021-06-01,2021-06-05,1", "community")
    rows = data.follow_up(tests, days=None, registration_delay=0).rows
    assert (list(rows["died"]), list(rows["time"])) == ([False, True], [150, 4])


IMMUNE = (
    f"{HEAD},vaccination,reinfection\n2021-06-01,,1,none,N\n2021-06-01,,0,dose2,Y\n2021-06-01,,0,,"
)


@pytest.mark.parametrize(
    ("keys", "formula", "strata"),
    [
        ({}, "variant + reinfection", ["area", "date", "vaccination"]),
        ({"strata": ["week"], "covariates": []}, "variant + reinfection", ["week", "vaccination"]),
        ({"covariates": ["vaccination"]}, "variant + vaccination + reinfection", ["area", "date"]),
        ({"adjust_for_immunity": False}, "variant", ["area", "date"]),
    ],
)
def test_immunity_joins_every_model_once(load, keys, formula, strata):
    tests = load(IMMUNE, "community", **keys)
    model = data.main_model(data.Study(design="paper", **keys), tests.rows)
    today = data.main_model(data.Study(**keys), tests.rows).columns
    assert sorted(today) == (["reinfection", "vaccination"] if "reinfection" in formula else [])
    assert (model.formula(), model.strata) == (formula, strata)
    assert list(tests.rows["reinfection"]) == ["No", "Yes", "Unknown"]
    assert bool(tests.cautions) == ("adjust_for_immunity" in keys)


def test_empty_immunity_columns_count_as_absent_and_draw_a_caution(load):
    tests = load(f"{HEAD},dose1_date,reinfection\n2021-06-01,,1,,Unknown", "community")
    assert not {"vaccination", "reinfection"} & set(tests.rows)
    assert "no vaccination status and no `reinfection` column" in tests.cautions[0]


def test_follow_up_to_admission_worked_by_hand(load):
    tests = load(
        """date,sgtf,admission_date,icu_date,death_date
2021-01-01,1,2021-01-01,,
2021-01-01,1,2021-01-15,,
2021-01-01,1,2021-01-16,,
2021-01-01,1,,2021-01-03,2021-01-06
2021-01-01,1,2021-01-04,,2021-01-04
2021-01-01,1,2021-01-05,,2021-01-04
2021-01-01,1,2020-12-31,2021-01-02,
2021-01-28,1,2021-02-01,,
""",
        "community",
    )
    study = data.Study(follow_up_end="2021-01-31")
    cohort = data.follow_up(tests, **study.rules_for("admission"))
    assert list(cohort.rows["time"]) == [0.5, 14, 14, 5, 3, 3, 0.5, 3]
    assert list(np.flatnonzero(cohort.rows["event"])) == [0, 1, 4, 6]
    paper = data.follow_up(tests, **study.rules_for("admission") | {"design": "paper"})
    assert paper.excluded["Event before the test"] == 1
    assert cohort.amended["Event dated after death, so not counted"] == 1
    assert data.follow_up(tests, **study.rules_for("icu")).rows["event"].sum() == 2
    with pytest.raises(AnalysisError, match="no `attendance_date` column"):
        data.follow_up(tests, outcome="attendance")


def test_one_early_death_does_not_cut_off_the_admissions(load):
    text = f"{HEAD},admission_date\n2021-01-01,2021-01-02,1,\n2021-02-01,,0,2021-02-03\n2021-03-01,,1,2021-03-02"
    assert data.follow_up(load(text, "community"), outcome="admission").rows["event"].sum() == 2


def test_check_needs_one_outcome_and_no_more(tmp_path, capsys):
    path = tmp_path / "tests.csv"
    path.write_text("date,sgtf,admission_date\n2021-01-01,1,2021-01-20\n2021-02-01,0,\n")
    assert main(["check", str(path), "--kind", "community"]) == 0
    assert "Follow-up is to admission" in capsys.readouterr().out
    path.write_text("date,sgtf\n2021-01-01,1\n")
    assert main(["check", str(path), "--kind", "community"]) == 2
    assert "`admission_date`, `attendance_date` or `icu_date` would do" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [1, 0, np.nan]),
        ({"variant_marker": "non_sgtf"}, [0, 1, np.nan]),
        ({"variant_marker": "lineage", "variant_lineages": ["AY.*"]}, [np.nan, 1, 0]),
    ],
)
def test_admissions_take_the_studys_marker(load, keys, expected):
    cells = ["1,", "0,AY.4", ",BA.2"]
    text = "\n".join([f"{STAY},sgtf,lineage", *(f"2021-06-01,death,2021-06-02,{c}" for c in cells)])
    np.testing.assert_array_equal(load(text, "hospital", **keys).rows["variant"], expected)


@pytest.mark.parametrize("keys", [{}, {"variant_marker": "lineage", "variant_lineages": ["XBB"]}])
def test_admissions_whose_lineages_do_not_fit_the_study_still_load_and_say_so(load, keys):
    stays = load(f"{STAY},lineage\n2021-06-01,death,2021-06-02,AY.4", "hospital", **keys)
    assert "variant" not in stays.rows
    assert "No admission has a variant status" in stays.cautions[0]


def immunity(load, kind, header, cells, **keys):
    """The doses, the time since the last and the status on 1 June 2021, for each row of `cells`."""
    head, row = (
        (HEAD, "2021-06-01,,1") if kind == "community" else (STAY, "2021-06-01,death,2021-06-02")
    )
    text = "\n".join([f"{head},{header}", *(f"{row},{c}" for c in cells)])
    rows = load(text, kind, **keys).rows
    status = rows["vaccination"].astype(object).map(data.DOSES).fillna("Unknown")
    return list(zip(rows["doses"].fillna(-1), rows["last_dose_band"], status, strict=True))


@pytest.mark.parametrize("kind", ["community", "hospital"])
def test_any_number_of_dose_dates_is_read(load, kind):
    early = "2020-01-01,2020-02-01,2020-03-01"
    expected = {
        f"{early},,": (3, "180 days or more", "dose3"),
        f"{early},2021-03-03,": (4, "90 to 179 days", "dose3"),
        f"{early},2020-04-01,2021-03-04": (12, "Under 90 days", "dose3"),
        f"{early},2021-03-03,2021-06-02": (4, "90 to 179 days", "dose3"),
        ",,,2021-03-03,": (4, "90 to 179 days", "dose3"),
        ",,,,": (0, "No dose", "none"),
    }
    columns = "dose1_date,dose2_date,dose3_date,Dose 4 date,booster"
    mapped = {kind: {"dose12_date": "booster"}}
    assert immunity(load, kind, columns, expected, columns=mapped) == list(expected.values())


@pytest.mark.parametrize("kind", ["community", "hospital"])
def test_a_count_of_doses_and_the_date_of_the_last(load, kind):
    expected = {
        "0,": (0, "No dose", "none"),
        "1,2021-05-12": (1, "Under 90 days", "dose1_early"),
        "2,2021-05-19": (2, "Under 90 days", "dose1"),
        "2,2020-12-03": (2, "180 days or more", "dose2"),
        "7,2021-05-30": (7, "Under 90 days", "dose3"),
        "5,": (5, "Unknown", "dose3"),
        "3,2021-06-02": (-1, "Unknown", "Unknown"),  # counted after the test
        ",": (-1, "Unknown", "Unknown"),
    }
    assert immunity(load, kind, "doses,last_dose_date", expected) == list(expected.values())


def test_a_study_that_names_doses_as_its_own_term_keeps_its_model(study_of):
    text = f"{HEAD},doses\n2021-06-01,,1,one or two\n2021-06-01,,0,more"
    study = study_of(text, "community", covariates=["doses"])
    main_model = data.main_model(study, data.load(study, "community").rows)
    assert main_model.covariates == ["doses"]
