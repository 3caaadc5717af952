"""Who counts, and up to which day, by default and under `design: paper`."""

import numpy as np
import pandas as pd
import pytest

from helpers import data
from helpers.data.dataset import last_day

START, DAY = pd.Timestamp("2026-01-05"), pd.Timedelta(days=1)
LAST_TEST = START + 59 * DAY


@pytest.fixture
def rows():
    """Twenty tests a day for 60 days. The last ten days' are not typed yet."""
    day = np.repeat(range(60), 20)
    columns = {"date": START + day * DAY, "death_date": pd.NaT, "age": 50, "sex": "F"}
    rows = pd.DataFrame(columns | {"pillar": "Pillar 2", "region": "North"})
    return rows.assign(sgtf=(rows.index % 2).where(day < 50))


def followed(study_of, rows, **keys):
    study = study_of(rows, "community", **keys)
    return data.follow_up(data.load(study, "community"), **study.cohort_rules).rows


def test_only_the_papers_design_leaves_out_infants_other_pillars_and_blanks(study_of, rows):
    odd = [("age", 0), ("age", None), ("sex", None), ("region", None)]
    for position, (name, value) in enumerate([*odd, ("pillar", "Pillar 1"), ("pillar", None)]):
        rows.loc[position, name] = value
    keys = {"follow_up_end": LAST_TEST.date()}
    assert len(followed(study_of, rows, **keys)) == 1200
    assert len(followed(study_of, rows, design="paper", **keys)) == 1194
    assert len(followed(study_of, rows, design="paper", minimum_age=0, **keys)) == 1195
    assert len(followed(study_of, rows, pillar="2", **keys)) == 1198
    study = study_of(rows, "community", **keys)
    assert len(data.cohort(study, "death")) == 1000


@pytest.mark.parametrize("died", [None, 20, 49, 90])
def test_no_one_death_moves_the_cut_off_but_in_the_paper(study_of, rows, died):
    if died:
        rows.loc[0, "death_date"] = START + died * DAY
        last = min(START + (died - 10) * DAY, LAST_TEST)
        assert followed(study_of, rows, design="paper")["date"].max() == last
    assert followed(study_of, rows)["date"].max() == LAST_TEST
    assert (
        followed(study_of, rows, registration_delay_days=10)["date"].max() == LAST_TEST - 10 * DAY
    )


def test_nor_does_one_mistyped_test_nor_a_delay_in_typing(study_of, rows):
    rows.loc[0, "date"] = LAST_TEST + 30 * DAY
    assert followed(study_of, rows)["date"].max() == LAST_TEST


def test_a_cohort_that_was_followed_long_after_its_last_test_keeps_those_events(study_of, rows):
    rows.loc[1180:, "death_date"] = LAST_TEST + 25 * DAY
    rows.loc[1160:1179, "death_date"] = LAST_TEST + 10 * DAY
    cohort = followed(study_of, rows)
    assert (len(cohort), cohort["event"].sum()) == (1200, 40)


def test_a_sparse_files_last_day_is_the_end_of_a_week():
    days = pd.Series(START + np.arange(10) * DAY)  # the eighth latest is a Wednesday
    assert last_day(days) == START + 6 * DAY


def test_a_linked_hospital_study_does_not_hang_on_its_last_death(tmp_path, rows):
    people = rows.assign(id=rows.index + 1000)
    stays = people[["id"]].assign(admission_date=rows["date"], discharge_date=rows["date"] + DAY)
    deaths = stays[:40].rename(columns={"discharge_date": "death_date"})[["id", "death_date"]]
    files = {"community": people.drop(columns="death_date"), "stays": stays, "deaths": deaths}
    for kind, frame in files.items():
        frame.to_csv(tmp_path / f"{kind}.csv", index=False)
    study = data.Study(data={kind: str(tmp_path / f"{kind}.csv") for kind in files})
    assert data.load(study, "hospital").rows["admission_date"].max() == LAST_TEST - 10 * DAY
