"""The study's own model: its grammar, the user's columns, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import data, models, recipes
from helpers.errors import InputError
from helpers.runner.cli import main
from helpers.study import terms


def study_of(tmp_path, rows, text):
    rows.to_csv(tmp_path / "tests.csv", index=False)
    (tmp_path / "study.yml").write_text("data: {community: tests.csv}\n" + text, "utf-8")
    return data.load_study(tmp_path)


def model_of(tmp_path, rows, text):
    study = study_of(tmp_path, rows, text)
    rows = data.follow_up(data.load(study, "community"), **study.cohort_rules).rows
    return data.main_model(study, rows), rows


@pytest.fixture(scope="module")
def confounded():
    """No effect of the variant, but the frail catch it more often and die more often."""
    random, size = np.random.default_rng(1), 20_000
    frail = random.random(size) < 0.3
    date = pd.Timestamp("2021-01-01") + pd.to_timedelta(random.integers(0, 10, size), "D")
    death = date + pd.to_timedelta(random.integers(1, 28, size), "D")
    return pd.DataFrame(
        {
            "date": date,
            "death_date": death.where(random.random(size) < 0.02 + 0.15 * frail),
            "sgtf": (random.random(size) < 0.3 + 0.4 * frail).astype(int),
            "age": random.integers(20, 90, size),
            "Is frail?": np.where(frail, "Y", "N"),
        }
    )


def test_the_papers_model_is_less_what_the_file_lacks(tmp_path, small_tests):
    model, _ = model_of(tmp_path, small_tests.drop(columns="cat"), "design: paper")
    splines = ["spline(age, [20, 40, 60, 80, 100])", "spline(imd, centiles=[10, 50, 90])"]
    assert model.covariates == [*splines, "sex", "ethnicity"]
    assert (model.strata, model.absent) == (["area", "date"], ["residence"])


def test_todays_model_has_all_that_was_fixed_before_infection():
    rows = data.simulate.community().rows[:200_000]
    study = data.Study(data={"community": rows})
    model = recipes.main_fit(study, "admission").design
    fixed = {"age", "sex", "imd", "ethnicity", "residence", "vaccination", "reinfection"}
    assert (fixed <= set(model.columns), model.strata[1:]) == (True, ["onset_week"])


@pytest.mark.parametrize("text", ["covariates: [age, Is frail]", "strata: [date, is_frail]"])
def test_a_column_of_the_users_removes_its_confounding(tmp_path, confounded, text):
    def ratio(text):
        model, rows = model_of(tmp_path, confounded, text)
        return model, models.cox(model.formula(), rows, strata=model.strata).ratio("variant")

    assert ratio("")[1].lower > 1.5
    model, adjusted = ratio(text)
    assert adjusted.lower < 1 < adjusted.upper
    assert model.added_groups == ["is_frail"]
    assert "is_frail" in model.missingness


@pytest.mark.parametrize("header", ["weight", "time", "status", "scale", "class", "3rd dose", "é"])
def test_a_column_keeps_its_values_whatever_it_is_called(tmp_path, confounded, header):
    def ratio(name):
        rows = confounded.rename(columns={"Is frail?": name})
        model, rows = model_of(tmp_path, rows, f"covariates: [{name}]")
        return models.cox(model.formula(), rows, strata=model.strata).ratio("variant")

    assert ratio(header) == pytest.approx(ratio("frail"), rel=1e-12)  # names order the sums


@pytest.mark.parametrize(
    ("values", "term", "expected"),
    [
        (["1", "0", ""], "x", ["No", "Yes", "Not recorded"]),
        (["TRUE", "no", "Unknown"], "x", ["No", "Yes", "Unknown"]),
        (["Severe", "None", "Mild"], "x", ["None", "Mild", "Severe"]),
        (["10", "2", "2.0"], "C(x)", ["2", "10"]),
        (["0", "1", "3+"], "C(x)", ["0", "1", "3+"]),
        (["-1.5", "2", "30"], "x", [-1.5, 2, 30]),
        (["950", "1,200", "12,000"], "log(x)", [950, 1200, 12000]),
        (["950", "1 200", "12 000"], "x", [950, 1200, 12000]),
    ],
)
def test_a_column_takes_its_type_from_its_values(tmp_path, confounded, values, term, expected):
    rows = confounded[:300].assign(x=values * 100)
    column = model_of(tmp_path, rows, f"covariates: {term}")[1]["x"]
    found = column.cat.categories if column.dtype == "category" else np.unique(column)
    assert list(found) == expected


def test_the_studys_other_keys_reach_its_own_column(tmp_path, confounded):
    text = (
        "covariates: [frailty]\ncolumns: {community: {frailty: 'Is frail?'}}\n"
        "labels: {community: {frailty: {Y: Frail, N: Well}}}\nreference_groups: {frailty: Well}"
    )
    rows = model_of(tmp_path, confounded, text)[1]
    assert list(rows["frailty"].cat.categories) == ["Well", "Frail"]


def test_a_hospital_study_needs_the_columns_that_it_names(load):
    rows = "admission_date,outcome,outcome_date,Frail\n2021-01-01,death,2021-01-05,Y"
    assert list(load(rows, "hospital", covariates=["frail"]).rows["frail"]) == ["Yes"]
    with pytest.raises(InputError, match=r"`bmi`.*the admissions have no values"):
        load(rows, "hospital", covariates=["frail", "bmi"])


def test_a_header_that_we_know_means_our_column(tmp_path, small_tests):
    text = "design: paper\ncovariates:\n- gender * age_group\n- C(imd_decile)\nstrata: [NHSER_name, week]"
    model, _ = model_of(tmp_path, small_tests, text)
    assert model.covariates == ["sex", "age_group", "sex:age_group", "imd_decile"]
    assert model.strata == ["region", "week"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("covariates: [is_frial]", r"`is_frial`.*Did you mean `Is frail\?`"),
        ("strata: [dte]", "`dte`.*Did you mean `date`"),
        ("covariates: [age, sex]", "`sex`.*no such column"),
        ("covariates: [blank]", "`blank`.*no values"),
        ("covariates: [score]", r"`score`: 100 rows have.*row 4: 'many'.*C\(name\)"),
        ("covariates: [note]", "300 labels.*`strata`"),
        ("covariates: [log(note)]", "`note`.*not a number"),
        ("covariates: [death_date]", "part of the outcome"),
        ("covariates: ['variant:age']", "in every model already"),
        ("covariates: [date]", "Move it to `strata`"),
        ("covariates:\n- spline(age, [20, 40])", "3 to 12 different knots"),
        ("covariates: [spline(age, [20, 40, 60])]", "one term a line"),
        ("strata: [log(age)]", "Give a column's name"),
        ("reference_groups: {sexx: Male}", "Did you mean `sex`"),
    ],
)
def test_a_model_that_cannot_be_fitted_says_how_to_mend_it(tmp_path, confounded, text, message):
    rows = confounded[:300].assign(
        blank="", score=["0", "2", "many"] * 100, note=[f"n{n}" for n in range(300)]
    )
    with pytest.raises(InputError, match=message):
        model_of(tmp_path, rows, text)
    check = ["check", str(tmp_path / "tests.csv"), "--kind", "community", "--study", str(tmp_path)]
    assert main(check) == 2


@pytest.mark.parametrize(
    "term",
    [
        "__import__('pathlib').Path('ran').touch()",
        "{open('ran', 'w')}",
        "I(open('ran', 'w'))",
        "spline(age, [20, 40, open('ran', 'w')])",
        "age + C(open('ran', 'w'))",
        "`open('ran', 'w')`",
        "np.log(age)",
    ],
)
def test_a_term_is_never_run(tmp_path, confounded, monkeypatch, term):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        model_of(tmp_path, confounded[:300], f'covariates: ["{term}"]')
    assert not (tmp_path / "ran").exists()


def test_a_header_that_is_code_becomes_a_plain_name(tmp_path, confounded):
    rows = confounded[:300].rename(columns={"Is frail?": "open('ran', 'w')"})
    model, _ = model_of(tmp_path, rows, "covariates: [\"`open('ran', 'w')`\"]")
    assert model.covariates == ["open_ran_w"]


@given(st.lists(st.sampled_from([*"ab1 ()[],+*:`=.'", "spline(", "log(", "[1,2,3]"]), max_size=8))
def test_any_text_is_refused_or_gives_only_known_forms(parts):
    try:
        found = terms.parse("".join(parts))
    except ValueError:
        return
    assert found
    assert {factor.form for term in found for factor in term} <= {"", "C", "log", "spline"}


@pytest.mark.parametrize(
    "header",
    ["BMI (kg/m2)", "Diabetes?", "weight(kg)", "Age 65+", "HbA1c [mmol/mol]", "Smoker, now"],
)
def test_a_header_is_named_with_its_own_punctuation(header):
    for text, form in [
        (header, ""),
        (f"log({header})", "log"),
        (f"spline({header}, [1, 2, 3])", "spline"),
    ]:
        if not (form == "spline" and header.endswith("+")):
            [[factor]] = terms.parse(text)
            assert (factor.column, factor.form) == (header, form)


def test_such_headers_reach_the_model(tmp_path, confounded):
    rows = confounded[:300].assign(**{"BMI (kg/m2)": range(20, 320)})
    model, _ = model_of(tmp_path, rows, "covariates: [BMI (kg/m2), Is frail?]")
    assert model.covariates == ["bmi_kg_m2", "is_frail"]
