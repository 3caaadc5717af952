"""Separate extracts: each rule on a case worked by hand, a known line list, and bad matches."""

import os

import pandas as pd
import pytest
from mending import mended_study, pasted

from helpers import data
from helpers.data.check import check_study
from helpers.errors import AnalysisError, InputError
from helpers.runner.cli import main
from helpers.study import EXTRACTS

KEYS = data.simulate.EXTRACT_KEYS
BY_LINEAGE = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}
TESTS = "id,specimen_id,date,lineage;A1,s1,@03-10,;A1,s2,@03-15,;A1,s3,@09-01,;B2,s4,@03-10,;C3,s5,@03-10,NEW"


@pytest.fixture
def study(tmp_path):
    """Write frames, or text in which ; ends a row and @ is a year, and return their study."""

    def study(files, **keys):
        for kind, rows in files.items():
            text = rows.replace("@", "2021-").replace(";", "\n") if isinstance(rows, str) else None
            (tmp_path / f"{kind}.csv").write_text(text or rows.to_csv(index=False), "utf-8")
        return data.Study(data={kind: str(tmp_path / f"{kind}.csv") for kind in files}, **keys)

    return study


@pytest.fixture
def linked(study):
    """A column of A1's two episodes and B2's one, as text."""

    def linked(name, **keys):
        files = {"community": TESTS, "deaths": "id,death_date;C3,@12-01"}
        files |= {kind: keys.pop(kind) for kind in EXTRACTS if kind in keys}
        expected = {kind: {"expected": "few_matches"} for kind in files}
        found = data.linkage(study(files, assume=expected, **BY_LINEAGE, **keys))
        column = found.sample["linked"][name][:3]
        text = column.dt.strftime("%m-%d") if column.dtype.kind == "M" else column.astype(object)
        return [each if pd.notna(each) else None for each in text]

    return linked


@pytest.mark.parametrize(
    ("sequences", "lineages"),
    [
        ("specimen_id,lineage;s2,NEW;s1,OLD;s3,NEW", ["OLD", "NEW", None]),
        ("specimen_id,lineage;s1,Unassigned;s2,NEW", ["NEW", None, None]),
        ("id,lineage;A1,NEW;B2,NEW", [None, None, "NEW"]),  # A1 has two episodes
        ("id,lineage;B2,OLD;B2,NEW;C3,NEW", [None, None, None]),
        ("id,date,lineage;A1,@04-05,OLD;A1,@08-30,NEW;B2,@07-01,OLD", ["OLD", "NEW", None]),
        ("id,specimen_id,lineage;B2,s9,NEW;C3,s5,NEW", [None, None, None]),  # of an unseen test
        ("id,specimen_id,lineage;B2,s1,NEW;C3,s5,NEW", [None, None, None]),  # another's specimen
        ("id,specimen_id,lineage;B2,,NEW", [None, None, "NEW"]),
    ],
)
def test_an_episode_takes_its_first_good_sequence_where_there_is_no_doubt(
    linked, sequences, lineages
):
    assert linked("lineage", sequences=sequences) == lineages


@pytest.mark.parametrize(
    ("stays", "admitted", "inpatient", "icu"),
    [
        ("@03-12,@03-14,,U07.1;B2,@03-20,@03-25,@03-21,U071", "03-12", "No", "03-21"),
        ("@03-07,@03-14,,J12.8 U07.10", "03-07", "Yes", None),
        ("@03-06,@03-14,@03-11,U07.1", None, "Yes", "03-11"),
        ("@03-01,@03-09,@03-02,U07.1", None, "No", None),
        ("@03-11,@03-12,@03-11,S72.0;B2,@03-15,,,U07.1", "03-15", "No", None),
        ("@03-01,@03-12,,I50;B2,@03-12,@03-20,,U07.1", None, "Yes", None),  # a transfer
        ("@03-11,@03-12,,R06;B2,@03-12,@03-20,@03-13,U07.1", "03-11", "No", "03-13"),
        ("@03-10,@03-11,,U07.2", None, "No", None),
        ("@06-08,@06-09,,U07.1", None, "No", None),
        ("2020-11-01,,,I50", None, "No", None),  # never closed
    ],
)
def test_stays_give_the_admission_intensive_care_and_inpatients(
    linked, stays, admitted, inpatient, icu
):
    stays = f"id,admission_date,discharge_date,icu_date,diagnosis;C3,@03-11,@03-13,@03-12,U07.1;B2,{stays}"
    names = ["admission_date", "inpatient", "icu_date"]
    found = [linked(name, stays=stays, admission_diagnoses=["U07.1"])[2] for name in names]
    assert found == [admitted, inpatient, icu]


def test_a_stay_belongs_to_one_episode_and_a_death_to_the_person(linked):
    stays = "id,admission_date,discharge_date;A1,@08-30,@09-09"
    assert linked("admission_date", stays=stays) == [None, "08-30", None]
    assert linked("death_date", deaths="id,death_date;A1,@09-12;A1,@09-09") == [
        "09-09",
        "09-09",
        None,
    ]


def test_a_dose_counts_from_14_days_and_once(linked):
    doses = "id,dose_date;A1,@02-24;A1,@02-24;A1,@02-25;A1,@03-07;A1,2020-12-20;B2,@01-20;B2,"
    assert linked("doses", doses=doses) == [2, 3, None]
    assert linked("last_dose_date", doses=doses) == ["02-24", "03-07", None]


def test_conditions_are_counted_and_can_be_covariates(study, linked):
    conditions = "id,condition;A1,Asthma;A1,asthma;A1,Heart disease;B2,;C3,Asthma"
    assert linked("comorbidities", conditions=conditions) == [2, 2, 0]
    files = {"community": TESTS, "deaths": "id,death_date;C3,@12-01", "conditions": conditions}
    named = study(files, covariates=["Heart disease", "comorbidities"], **BY_LINEAGE)
    rows = data.load(named, "community").rows
    assert (
        data.main_model(named, rows).formula()
        == "variant + heart_disease + comorbidities + reinfection"
    )
    assert rows["heart_disease"].tolist() == ["Yes", "Yes", "No", "No"]
    with pytest.raises(InputError, match="Did you mean `asthma`"):
        data.load(study(files, covariates=["astma"], **BY_LINEAGE), "community")


@pytest.fixture(scope="module")
def files():
    return data.simulate.extracts(4, people=6000)


def same_people(rows, columns):
    text = rows.query("date >= '2030-01-07'")[columns].astype(object).map(str)
    return text.replace(r"\.0$", "", regex=True).sort_values(columns, ignore_index=True)


def test_the_extracts_link_to_the_line_list_that_they_came_from(study, files):
    right = data.simulate.line_list(4, 1.5, data.simulate.Surveillance(rows=6000, typed=0.5))
    right = data.tidy_records(right, data.Study(**BY_LINEAGE)).rows
    found = data.load(study(files, **KEYS), "community")
    columns = ["date", "age", "sex", "region", "variant", "reinfection", "doses", "last_dose_band"]
    columns += ["onset_date", "admission_date", "icu_date", "death_date"]
    pd.testing.assert_frame_equal(same_people(found.rows, columns), same_people(right, columns))
    assert found.doubts == ()


def test_the_order_of_rows_the_format_and_the_kind_of_id_change_nothing(study, files, tmp_path):
    columns = ["date", "age", "variant", "doses", "comorbidities", "admission_date", "death_date"]
    right = same_people(data.load(study(files, **KEYS), "community").rows, columns)
    other = {}
    for (kind, rows), form in zip(
        files.items(), ["parquet", "xlsx", "dta", "csv.gz", "parquet", "csv.zip"], strict=True
    ):
        rows = rows.sample(frac=1, random_state=0).reset_index(drop=True)
        rows = rows.assign(**{name: rows[name].str[1:].astype(int) for name in rows.filter(["id"])})
        other[kind] = str(tmp_path / f"{kind}.{form}")
        if form == "dta":
            rows.to_stata(other[kind], write_index=False)
        else:
            write = {"parquet": rows.to_parquet, "xlsx": rows.to_excel}.get(form, rows.to_csv)
            write(other[kind], index=False)
    found = data.load(data.Study(data=other, **KEYS), "community").rows
    pd.testing.assert_frame_equal(same_people(found, columns), right)


@pytest.mark.parametrize("kind", ["sequences", "stays", "deaths", "doses", "conditions"])
def test_every_extract_has_the_rules_of_the_reader(study, files, kind):
    header, *rows = files[kind].to_csv(index=False).splitlines()
    note = "Source: the national register" + "," * header.count(",")
    untidy = "\n".join(
        ["Weekly extract", "", header.upper(), *rows[:9], header.upper(), *rows[9:], note]
    )
    steps = [
        data.linkage(study(files | {kind: each}, **KEYS)).steps for each in (untidy, files[kind])
    ]
    assert steps[0] == steps[1]


def test_the_linked_list_is_a_study_of_its_own_and_says_that_it_is_private(
    tmp_path, study, files, capsys
):
    extracts = study(files, covariates=["age", "Heart disease"], **KEYS)
    (tmp_path / "study.yml").write_text(extracts.model_dump_json(exclude_defaults=True))
    out = tmp_path / "linked.csv"
    assert main(["link", "--study", str(tmp_path), "--out", str(out)]) == 0
    assert "NOT safe to publish" in capsys.readouterr().out
    assert os.name != "posix" or out.stat().st_mode & 0o077 == 0
    assert set(pd.read_csv(out)["id"]) == set(files["community"]["id"])
    alone = data.Study(data={"community": str(out)}, covariates=extracts.covariates, **BY_LINEAGE)
    rows, right = (data.load(each, "community").rows for each in (alone, extracts))
    unnamed = {"comorbidities", "asthma", "diabetes"}
    assert set(rows) - set(right) == {f"unnamed: {name}" for name in unnamed}
    right = right.drop(columns=unnamed)
    pd.testing.assert_frame_equal(rows.filter(right.columns), right, check_dtype=False)
    before = extracts.own_files["deaths"].read_bytes()
    assert main(["link", "--study", str(tmp_path), "--out", extracts.data["deaths"]]) == 2
    assert extracts.own_files["deaths"].read_bytes() == before


REWRITTEN = {
    "case": lambda ids: ids.str.lower(),
    "prefix": lambda ids: ids.str[1:],
    "spaces": lambda ids: ids.str[:4] + " " + ids.str[4:],
    "zeros": lambda ids: ids.str[0] + "00" + ids.str[1:],
    "some rows": lambda ids: ids.mask(ids.index % 8 == 0, ids.str.lower()),
}


@pytest.mark.parametrize(
    ("kind", "how"),
    [
        *(("deaths", how) for how in REWRITTEN),
        ("sequences", "case"),
        ("stays", "spaces"),
        ("doses", "some rows"),
    ],
)
def test_ids_that_are_written_differently_are_refused_and_can_be_joined(study, files, kind, how):
    name = files[kind].columns[0]
    right = data.linkage(study(files, **KEYS)).steps
    odd = study(
        files | {kind: files[kind].assign(**{name: REWRITTEN[how](files[kind][name])})}, **KEYS
    )
    with pytest.raises(
        InputError, match=f"{kind}.csv: Column `{name}`.* written differently.*ids: loose"
    ):
        data.load(odd, "community")
    assert data.linkage(mended_study(odd)).steps == right


def strangers(rows, share):
    name = rows.columns[0]
    is_stranger = 37 * pd.RangeIndex(len(rows)) % 100 < 100 * share
    return rows.assign(
        **{name: rows[name].mask(is_stranger, rows[name].str.replace("1", "7", n=1))}
    )


@pytest.mark.parametrize(
    ("kind", "share"), [("deaths", 1), ("stays", 0.98), ("doses", 0.99), ("sequences", 0.6)]
)
def test_too_few_matches_are_refused(study, files, kind, share):
    with pytest.raises(InputError, match=rf"{kind}.csv: Too few rows match.*'[PS][127]\d+' here"):
        data.load(study(files | {kind: strangers(files[kind], share)}, **KEYS), "community")


@pytest.mark.parametrize("share", [0.2, 0.45])
@pytest.mark.parametrize("kind", EXTRACTS)
def test_wrong_ids_are_refused_with_the_line_that_accepts_them(study, files, kind, share):
    wrong = study(files | {kind: strangers(files[kind], share)}, **KEYS)
    said, problems = check_study(wrong)
    assert problems == 1
    assert f"    {kind}:\n      expected: few_matches  # only if" in said
    assert "loses no row" not in said.partition("would mend")[2].partition("to consider")[0]
    assert data.load(mended_study(wrong), "community").doubts == ()


def test_one_line_accepts_a_register_of_everyone_and_keeps_what_was_expected(study, files):
    right = data.load(study(files, **KEYS), "community").rows
    everyone = pd.concat([files["doses"], *[strangers(files["doses"], 1)] * 3])
    broad = study(files | {"doses": everyone}, assume={"doses": {"expected": "blanks"}}, **KEYS)
    accepted = mended_study(broad)
    assert accepted.assume["doses"].expected == ["blanks", "few_matches"]
    pd.testing.assert_frame_equal(data.load(accepted, "community").rows, right)


def test_a_row_with_no_id_is_a_missed_match(study, files):
    deaths = files["deaths"].assign(id=files["deaths"]["id"].mask(files["deaths"].index % 4 == 0))
    with pytest.raises(InputError, match=r"deaths.csv: Too few rows match"):
        data.load(study(files | {"deaths": deaths}, **KEYS), "community")


def test_stays_for_other_illnesses_and_tests_that_were_left_out_are_no_misses(study, files):
    others = strangers(files["stays"], 1).assign(diagnosis="I50")
    keep = KEYS["keep"] | {"community": {"sex": "Female"}}
    broad = study(files | {"stays": pd.concat([files["stays"], others])}, **KEYS | {"keep": keep})
    assert check_study(broad)[1] == 0


@pytest.mark.parametrize("part", ["of one `trust`", "of one week", "with one form of identifier"])
def test_a_few_misses_are_refused_where_they_lie_together(study, part):
    number = pd.Series(range(400))
    day = pd.Timestamp("2021-03-01") + pd.to_timedelta(number // 4, "D")
    tests = pd.DataFrame({"id": "P" + (number + 1000).astype(str), "date": day, "lineage": "NEW"})
    missed = number >= 372 if part == "of one week" else number % 20 == 0
    prefix = "LOCAL7" if "identifier" in part else "P7"
    ids = tests["id"].mask(missed, tests["id"].str.replace("P1", prefix))
    stays = pd.DataFrame({"id": ids, "admission_date": day, "trust": missed & ("trust" in part)})
    with pytest.raises(InputError, match=f"many of the rows {part} have no match"):
        data.load(study({"community": tests, "stays": stays}, **BY_LINEAGE), "community")


def test_a_register_must_hold_those_whom_the_tests_mark(study, files):
    tests = files["community"].assign(died=files["community"]["id"].isin(files["deaths"]["id"]))
    assert check_study(study(files | {"community": tests}, **KEYS))[1] == 0
    half = files | {"community": tests, "deaths": files["deaths"][::2]}
    with pytest.raises(InputError, match="of those whom the tests mark as `died`"):
        data.load(study(half, **KEYS), "community")


def test_deaths_that_are_mostly_undated_are_not_taken_for_the_living(study, files):
    right = data.load(study(files, **KEYS), "community").rows["death_date"].count()
    everyone = files["community"][["id"]].merge(files["deaths"], how="left").drop_duplicates()
    listed = study(files | {"deaths": everyone}, **KEYS)
    with pytest.raises(InputError, match=r"undated_events: leave_out.*only if those people had no"):
        data.load(listed, "community")
    found = data.load(mended_study(listed), "community")
    assert (found.rows["death_date"].count(), found.doubts) == (right, ())


@pytest.mark.parametrize(
    ("kind", "change", "said"),
    [
        ("stays", lambda rows: rows[rows["admission_date"] < "2030-02-10"].drop(columns=["discharge_date", "icu_date"]), "ends long before"),
        ("stays", lambda rows: rows.assign(diagnosis=rows["diagnosis"].mask(rows.index % 4 == 0)), "no diagnosis yet"),
        ("deaths", lambda rows: rows.assign(id=rows["id"].mask(rows.index % 3 == 0)), "no identifier"),
        ("community", lambda rows: rows.assign(id=rows["id"].mask(rows.index % 3 == 0)), "no identifier"),
    ],
)  # fmt: skip
def test_an_extract_that_would_lose_events_is_a_doubt(study, files, kind, change, said):
    keys = KEYS | {"assume": {each: {"expected": "few_matches"} for each in EXTRACTS}}
    assert said in " ".join(
        data.load(study(files | {kind: change(files[kind])}, **keys), "community").doubts
    )


def test_tests_that_are_left_out_are_weighed_by_their_linked_events(study, files):
    dead = files["deaths"]["id"][::2]
    tests = files["community"].assign(ward=files["community"]["id"].isin(dead))
    chosen = study(files | {"community": tests}, leave_out={"community": {"ward": "yes"}}, **KEYS)
    assert "of the deaths" in data.load(chosen, "community").doubts[0]


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        ("deaths", lambda rows: rows.assign(death_date=rows["death_date"].mask(rows.index == 3)), "1 row has no date .row 5"),
        ("stays", lambda rows: rows.assign(diagnosis="J10"), "No stay has one of the `admission_diagnoses`"),
        ("stays", lambda rows: rows.drop(columns="diagnosis"), "`diagnosis` is missing"),
        ("doses", lambda rows: rows.assign(dose_date=""), "`dose_date` is blank in every row"),
        ("conditions", lambda rows: rows.assign(condition=""), "`condition` is blank in every row"),
        ("deaths", lambda rows: rows.assign(death_date=""), "rows have no date"),
        ("community", lambda rows: rows.drop(columns="id"), "`id` is missing"),
        ("community", lambda rows: rows.drop(columns="specimen_id"), "`specimen_id`"),
    ],
)  # fmt: skip
def test_an_extract_that_cannot_be_linked_is_refused(study, files, kind, change, message):
    with pytest.raises(InputError, match=message):
        data.load(study(files | {kind: change(files[kind])}, **KEYS), "community")


STAYS = (
    "id,admission_date,discharge_date,diagnosis,age;"
    "A1,@03-01,@03-04,U07.1,70;A1,@03-04,@03-09,J18,70;B2,@03-02,@03-08,U07.1,50;"
    "C3,@03-03,@03-05,S72,60;D4,@03-10,@03-24,U07.1,80;E5,@03-22,,U07.1,40;F6,@03-05,@03-06,U07.1,90"
)
HOSPITAL = {
    "stays": STAYS,
    "sequences": "id,lineage;A1,NEW;B2,OLD;D4,NEW",
    "deaths": "id,death_date;A1,@03-09;F6,@03-12;Z9,@03-30",
}
HOSPITAL_KEYS = BY_LINEAGE | {"admission_diagnoses": ["U07.1"], "design": "paper"}


def test_a_hospital_study_needs_only_stays_sequences_and_deaths(study):
    """The cut-off is 20 March, ten days before the last death, so D4's end is not yet known."""
    rows = data.load(study(HOSPITAL, **HOSPITAL_KEYS), "hospital").rows.fillna({"variant": -1})
    assert list(rows[["age", "outcome", "time", "variant"]].itertuples(False, None)) == [
        (70, "death", 8, 1), (50, "discharge", 6, 0), (80, "censored", 10, 1), (90, "death", 7, -1),
    ]  # fmt: skip


def test_the_sequences_of_people_who_were_never_admitted_raise_no_alarm(study, files):
    by_person = files["sequences"].merge(files["community"][["specimen_id", "id"]])
    three = {"stays": files["stays"], "sequences": by_person, "deaths": files["deaths"]}
    cohort = data.load(study(three, **KEYS), "hospital")
    assert by_person["id"].isin(files["stays"]["id"]).mean() < 0.2
    assert (cohort.doubts, cohort.rows["variant"].notna().mean() > 0.3) == ((), True)

    wrong = three | {"deaths": strangers(files["deaths"], 0.45)}
    with pytest.raises(InputError, match=r"deaths.csv: Too few rows match the `stays` file"):
        data.load(study(wrong, **KEYS), "hospital")

    three["sequences"] = by_person.assign(id=by_person["id"].str.replace("P1", "P3"))
    with pytest.raises(InputError, match="Too few rows match the `stays` file"):
        data.load(study(three, **KEYS), "hospital")


def test_with_tests_a_stay_has_their_columns_and_starts_no_earlier_than_the_infection(study):
    tests = "id,date,sex;A1,@02-27,F;B2,@03-06,M;C3,@03-03,F;F6,@01-05,M"
    files = HOSPITAL | {"community": tests, "sequences": "id,lineage;A1,NEW;B2,OLD"}
    files["stays"] = STAYS.replace("D4,@03-10,@03-24,U07.1", "D4,@03-10,@03-24,I50")
    files["deaths"] = "id,death_date;A1,@03-09;F6,@03-30"
    rows = data.load(study(files, **HOSPITAL_KEYS), "hospital").rows
    assert list(rows[["age", "sex", "time"]].itertuples(False, None)) == [
        (70, "Female", 8),
        (50, "Male", 2),
    ]


def test_stays_with_no_discharge_still_give_admissions_but_no_hospital_study(study, files):
    found = study(files | {"stays": files["stays"].drop(columns="discharge_date")}, **KEYS)
    assert data.load(found, "community").rows["admission_date"].notna().any()
    with pytest.raises(AnalysisError, match="no `discharge_date`"):
        data.load(found, "hospital")


def test_check_finds_the_headers_of_every_file_in_one_run(study, files):
    theirs = {
        "id": "Person ID",
        "date": "Sample date",
        "specimen_id": "Sample no",
        "lineage": "Pango call",
    }
    theirs |= {
        "admission_date": "admitted",
        "death_date": "died",
        "dose_date": "Vaccination date",
        "diagnosis": "ICD10",
    }
    right = data.linkage(study(files, **KEYS)).steps
    renamed = study({kind: rows.rename(columns=theirs) for kind, rows in files.items()}, **KEYS)
    assert check_study(renamed)[1] >= 9
    said = check_study(renamed)[0]
    whole = pasted(
        pasted(renamed, said, "Study lines that would mend"), said, "Study lines to consider"
    )
    assert data.linkage(whole).steps == right
    assert check_study(whole)[0].endswith("No problems found.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("data: {deaths: a.csv}", "needs a `community` or `stays` file"),
        ("data: {stays: a.csv}", "or a `deaths` file"),
        ("data: {community: a.csv, sequences: b.csv}", "needs `variant_marker: lineage`"),
        ("data: {community: a.csv}\nadmission_diagnoses: U07", "needs a `stays` file"),
    ],
)
def test_a_study_whose_extracts_cannot_be_used_says_so(tmp_path, text, message):
    (tmp_path / "study.yml").write_text(text)
    with pytest.raises(InputError, match=message):
        data.load_study(tmp_path)


def test_stays_that_lost_their_discharge_are_not_followed_as_in_hospital(study, files):
    stays = files["stays"]
    lost = stays.assign(discharge_date=stays["discharge_date"].mask(stays.index % 5 == 0))
    with pytest.raises(AnalysisError, match="undated_events: leave_out"):
        data.load(study(files | {"stays": lost}, **KEYS), "hospital")
    accepted = study(files | {"stays": lost}, assume={"stays": {"undated_events": "leave_out"}}, **KEYS)  # fmt: skip
    assert data.load(accepted, "hospital").excluded["Discharge with no date"] > 10
