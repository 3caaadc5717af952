"""A column that the study does not use can change what a row means."""

from functools import partial

import extracts
import numpy as np
import pandas as pd
import pytest
from extracts import ADMITTED, DIED, IDS, N, day, line_list, sound
from mending import mended_study, pasted

from helpers import data
from helpers.data.check import check_study
from helpers.errors import InputError


@pytest.fixture
def study(tmp_path):
    return partial(extracts.study_of, tmp_path)


def loaded(study):
    return data.load(study, "community").rows


def assert_mended(spoilt, cause, right):
    with pytest.raises(InputError, match=cause):
        loaded(spoilt)
    pd.testing.assert_frame_equal(loaded(mended_study(spoilt))[list(right)], right)


def strays(kind):
    """Rows that do not belong in a file of this kind, though they match."""
    own = {
        "community": line_list().assign(
            id=lambda rows: rows["id"] + "9", lineage="", death_date=""
        ),
        "sequences": sound("sequences").assign(lineage="NEW"),
        "deaths": pd.DataFrame({"id": IDS[~DIED], "death_date": day(12, ~DIED)}),
        "stays": sound("stays").assign(id=IDS[N % 3 == 2]),
        "doses": sound("doses").assign(dose_date=day(-100)),
        "conditions": sound("conditions").assign(id=IDS[1::2]),
    }
    return own[kind][:10]


@pytest.mark.parametrize(
    ("kind", "header", "good", "bad"),
    [
        ("stays", "Patient class", "Ordinary admission", "Day case"),
        ("stays", "x7", "inpatient", "Outpatient visit"),
        ("stays", "class", "IMP", "EMER"),
        ("stays", "EncounterType", "Inpatient", "Phone call"),
        ("stays", "is_inpatient", 1, 0),
        ("stays", "status", "finished", "cancelled"),
        ("doses", "status", "completed", "not-done"),
        ("doses", "Notes", "", "Patient refused"),
        ("doses", "refused", "N", "Y"),
        ("doses", "Vaccine given", "TRUE", "FALSE"),
        ("doses", "product", "Comirnaty", "Influenza, quadrivalent"),
        ("deaths", "Outcome of case", "Died", "Recovered"),
        ("deaths", "deceased", "Y", "N"),
        ("conditions", "verification", "confirmed", "refuted"),
        ("conditions", "present", "yes", "no"),
        ("community", "Case classification", "Confirmed", "Suspected"),
        ("community", "clasificación", "Confirmado", "Descartado"),
        ("community", "qualitative", "Detected", "Not detected"),
        ("community", "pathogen", "SARS-CoV-2", "Influenza A"),
        ("community", "record_state", "ok", "Entered in error"),
        ("sequences", "Run QC flag", "PASS", "FAIL"),
    ],
)
def test_a_status_that_disowns_rows_is_refused_and_its_line_leaves_them_out(
    study, kind, header, good, bad
):
    rows = line_list() if kind == "community" else sound(kind)
    right = loaded(study(**{kind: rows}))
    both = pd.concat([strays(kind).assign(**{header: bad}), rows.assign(**{header: good})])
    assert_mended(study(**{kind: both}), f"`{header}` is not used.*'{bad}'", right)


def test_visits_are_known_in_any_language_by_ending_that_day(study):
    right = loaded(study(stays=sound("stays")))
    visits = strays("stays")[:6].assign(discharge_date=lambda rows: rows["admission_date"])
    both = pd.concat([sound("stays").assign(laji="osasto"), visits.assign(laji="käynti")])
    assert_mended(study(stays=both), "'käynti'.*end on the day", right)


def test_many_stays_that_end_that_day_need_the_studys_word(study):
    right = loaded(study(stays=sound("stays")))
    visits = sound("stays").assign(id=IDS[N % 3 == 2], discharge_date=day(2, ADMITTED))
    both = pd.concat([sound("stays"), visits])
    with pytest.raises(InputError, match="outpatient"):
        loaded(study(stays=both))
    assert loaded(study({"assume": {"stays": {"same_day_stays": "leave_out"}}}, stays=both)).equals(
        right
    )


@pytest.mark.parametrize(("kind", "header"), [("stays", "CLASSPAT"), ("doses", "dose_status")])
def test_codes_under_a_header_of_status_are_listed_to_choose_from(study, kind, header):
    rows = sound(kind).assign(**{header: lambda rows: 1 + rows.index % 2})
    said, problems = check_study(study(**{kind: rows}))
    assert problems == 1 and f"{header}: [1, 2]  # delete those that are not" in said


@pytest.mark.parametrize(
    ("kind", "header", "labels"),
    [
        ("stays", "admission_source", ["Outpatient clinic", "Emergency department", "Home"]),
        ("stays", "admission_type", ["Emergency", "Elective"]),
        ("stays", "encounter_class", ["inpatient"]),
        ("stays", "discharge_status", ["Home", "Died", "Outpatient follow-up"]),
        ("stays", "record_id", range(60)),
        ("doses", "ethnicity", ["White", "Declined", "Refused"]),
        ("doses", "product", ["Comirnaty", "Spikevax"]),
        ("doses", "dose_number", [1]),
        ("doses", "date_entered", day(-190)),
        ("deaths", "place_of_death", ["Home", "Assisted living", "Hospital"]),
        ("deaths", "registered", day(20)),
        ("conditions", "date_of_birth", day(-9000)),
        ("conditions", "extracted", ["2022-03-20"]),
        ("community", "hiv", ["Negative", "Positive"]),
        ("community", "other_pcr", ["Negative", "Negative", "Positive"]),
        ("community", "sequencing_status", ["Done", "Cancelled"]),
        ("community", "setting", ["Outpatient", "Inpatient"]),
        ("community", "case_status", ["Confirmed", "Probable"]),
        ("community", "previous_admission", ["Yes", "No"]),
        ("community", "nhs_number", range(9_000_000_000, 9_000_000_060)),
        ("community", "report_date", day(2)),
    ],
)
def test_a_harmless_column_raises_no_alarm(study, kind, header, labels):
    rows = line_list() if kind == "community" else sound(kind)
    rows[header] = np.resize(np.array(labels), len(rows))
    assert data.load(study(**{kind: rows}), "community").doubts == ()


def test_one_line_accepts_any_number_of_columns(study):
    more = {f"audit_{n}": np.where(N % 5, "ok", "cancelled") for n in range(200)}
    wide = study(doses=pd.concat([sound("doses"), pd.DataFrame(more)], axis=1))
    said, problems = check_study(wide)
    assert problems == 200
    assert loaded(pasted(wide, said, "Study lines to consider"))["doses"].sum() == 60


def test_a_date_of_any_outcome_is_no_date_of_death(study):
    right = loaded(study(community=line_list()))
    rows = line_list(**{"Outcome of case": np.where(DIED, "Died", "Recovered")})
    rows = rows.drop(columns="death_date").assign(Closed=day(9).where(DIED | (N % 2 == 0), ""))
    rows.loc[rows["Closed"] == "", "Outcome of case"] = "Still ill"
    spoilt = study({"columns": {"community": {"death_date": "Closed"}}}, community=rows)
    assert_mended(spoilt, "'Recovered' have a date in `Closed`", right[["date", "death_date"]])


def test_a_row_number_is_no_person_in_a_line_list(study):
    rows = pd.concat([line_list(), line_list(date=day(3))[:20]]).rename(columns={"id": "PatientNo"})
    right = loaded(study(community=line_list()))
    assert_mended(
        study(community=rows.assign(id=range(80))), "`PatientNo`.*may be the person", right
    )


@pytest.mark.parametrize("header", ["ICU admission date", "Date into critical care"])
def test_an_outcome_under_another_header_is_not_lost(study, header):
    found = study(community=line_list(**{header: day(4).where(DIED, "")}))
    found = found if header.startswith("ICU") else mended_study(found)
    assert loaded(found)["icu_date"].count() == DIED.sum()


def diagnosed(*headers):
    rows = sound("stays").drop(columns="diagnosis")
    place = rows.index % len(headers)
    return rows.assign(**{h: np.where(place == n, "U071", "E119") for n, h in enumerate(headers)})


@pytest.mark.parametrize(
    ("headers", "mapped"),
    [
        (["DIAG_01", "DIAG_02", "DIAG_03"], None),
        (["DIAG_01", "DIAG_02", "DIAG_03"], "DIAG_01"),
        (["DIAG_01", "DIAG_02", "DIAG_03"], ["DIAG_01", "DIAG_02"]),
        (["diagnosis", "diagnosis2"], None),
        (["diagnosis", "further_icd10_codes"], None),
        (["primary_icd10", "secondary_icd10"], None),
    ],
)
def test_every_numbered_diagnosis_is_offered(study, headers, mapped):
    keys = {
        "admission_diagnoses": ["U07.1"],
        "columns": {"stays": {"diagnosis": mapped} if mapped else {}},
    }
    right = loaded(study(stays=sound("stays")))
    assert_mended(study(keys, stays=diagnosed(*headers)), headers[-1], right)


def test_doses_in_columns_of_any_name_are_offered_together(study):
    wide = pd.DataFrame({"id": IDS, "First vaccine date": day(-300), "Third vaccine date": ""})
    wide["Second vaccine date"] = day(-200).where(N % 2 == 0, "")
    wide["Third vaccine date"] = day(-50).where(N % 4 < 2, "NA")
    doses = loaded(mended_study(study(doses=wide)))["doses"]
    # A third with no second dose follows one that has no date.
    np.testing.assert_array_equal(doses[:4], [3, np.nan, 2, 1])


def test_a_line_lists_later_doses_are_offered_by_number(study):
    rows = line_list(vax1=day(-300), vax2=day(-200))
    found = mended_study(study({"columns": {"community": {"dose1_date": "vax1"}}}, community=rows))
    assert set(loaded(found)["vaccination"]) == {">=14 days after second dose"}


def test_a_list_gives_any_yes_the_first_label_and_the_earliest_event_after_the_test(study):
    rows = line_list(ward="No", unit=np.where(N < 2, "Yes", ""), a=day(-30), b=day(5), c=day(2))
    rows = rows.assign(panel=rows["lineage"], lineage=rows["lineage"].where(N > 9, ""))
    lists = {"icu": ["ward", "unit"], "admission_date": [*"abc"], "lineage": ["lineage", "panel"]}
    keys = {"columns": {"community": lists}, "assume": {"community": {"expected": "common_event"}}}
    found = loaded(study(keys, community=rows))
    assert (found["icu"].sum(), found["variant"].sum()) == (2, 30)
    assert found["admission_date"].dt.strftime("%F").tolist() == day(2).tolist()


def test_a_list_of_flags_gives_the_conditions_that_head_them(study):
    flags = pd.DataFrame({"id": IDS, "Asthma": N % 2, "Diabetes": np.where(N < 5, "Y", "N")})
    found = loaded(
        study({"columns": {"conditions": {"condition": [*flags][1:]}}}, conditions=flags)
    )
    assert (found["comorbidities"].sum(), (found["diabetes"] == "Yes").sum()) == (35, 5)


def test_any_date_beside_a_condition_is_asked_about(study):
    right = loaded(study(conditions=sound("conditions")))
    later = pd.DataFrame({"id": IDS[DIED], "condition": "asthma", "START": day(4, DIED)})
    both = pd.concat([sound("conditions").assign(START=day(-900)[::2]), later])
    assert_mended(study(conditions=both), "`START`.*after the test", right)


def test_a_date_beside_a_covariate_is_asked_about(study):
    rows = line_list(stroke=N % 2, stroke_date=day(3).where(N % 2 == 1, ""))
    with pytest.raises(InputError, match=r"`stroke_date`.*after the test"):
        loaded(study({"covariates": ["stroke"]}, community=rows))
    assert len(loaded(study(community=rows))) == 60


def test_candidates_come_with_the_one_that_loses_no_rows_first(study):
    rows = line_list().rename(columns={"date": "Swab day"})
    rows = rows.assign(**{"Test date (lab)": day(1).where(N > 4, "")})
    said = check_study(study(community=rows))[0]
    assert "Is it `Swab day`, or `Test date (lab)` (blank in 5 rows)?" in said
    assert "date: Swab day  # or Test date (lab)" in said


def test_a_column_of_few_values_is_not_offered_as_the_id(study):
    rows = sound("doses").rename(columns={"id": "Pseudonym id"}).assign(**{"ID PAIS": N % 3})
    assert "Is it `Pseudonym id`?" in check_study(study(doses=rows))[0]


@pytest.mark.parametrize("text", ["Still in hospital", "Currently on ward"])
def test_one_who_is_still_in_hospital_is_never_left_out(study, text):
    rows = sound("stays")
    rows.loc[19, "discharge_date"] = text
    found = study(stays=rows)
    found = mended_study(found) if check_study(found)[1] else found
    assert loaded(found)["admission_date"].count() == 20


def test_an_exact_header_beats_one_in_another_case(study):
    rows = line_list(Date=day(5))
    assert loaded(study(community=rows))["date"].min() == pd.Timestamp("2022-01-03")
    chosen = study({"columns": {"community": {"date": "Date"}}}, community=rows)
    assert loaded(chosen)["date"].min() == pd.Timestamp("2022-01-08")


@pytest.mark.parametrize("value", ["Person's own word, " * 6 + "at length", "a\x1b[2Jb\x9b\u202e"])
def test_a_value_is_given_whole_and_escaped_and_its_line_can_be_pasted(study, value):
    found = study(community=line_list(sex=np.where(N == 3, value, np.where(N % 2, "F", "M"))))
    said = check_study(found)[0]
    assert said.replace("\n", "").isprintable() and (value in said) == value.isprintable()
    assert (loaded(mended_study(found))["sex"] == "Not recorded").sum() == 1


def test_a_month_is_no_week_whatever_the_calendar(study):
    rows = line_list()
    rows.loc[7, "death_date"] = "2022-02"
    with pytest.raises(InputError, match=r"unreadable date.*'2022-02'"):
        loaded(study({"week_calendar": "mmwr"}, community=rows))


def test_nextclades_own_file_needs_no_mapping(study):
    right = loaded(study())
    lines = [
        f"{n};{name};21K;{lineage};good;{','.join(['C241T'] * (20 + n))}"
        for n, name, lineage in sound("sequences").itertuples()
    ]
    text = "\n".join(["index;seqName;clade;Nextclade_pango;qc.overallStatus;substitutions", *lines])
    assert loaded(study(sequences=text)).equals(right)
    unknown = text.replace("seqName", "Sample name").replace("Nextclade_pango", "Lineage call")
    assert loaded(mended_study(study(sequences=unknown.replace("qc.overallStatus", "x")))).equals(
        right
    )
