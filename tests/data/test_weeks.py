"""Counts as the split model needs them: by week, by age, and with a made-up takeover."""

import numpy as np
import pandas as pd
import pytest

from helpers import data
from helpers.errors import AnalysisError, InputError
from validation.epidemics import Epidemic, epidemic


def split(counts, *window):
    return data.split_series(data.tidy_counts(counts, data.Study()), "cfr", *window).rows


def test_weekly_rows_keep_their_weeks_totals():
    daily, weekly = (split(epidemic(0, 1, Epidemic(4, weekly=w))) for w in (False, True))
    for rows in (daily, weekly):
        rows["cases"] = rows["variant"] + rows["other"]
    by = ["area", pd.Grouper(key="date", freq="W")]
    sums = [r.groupby(by, observed=True)[["cases", "secondary"]].sum() for r in (daily, weekly)]
    np.testing.assert_allclose(*sums, atol=1e-6)


def test_the_papers_models_refuse_weekly_rows():
    counts = data.tidy_counts(epidemic(0, 1, Epidemic(4, weekly=True)), data.Study())
    with pytest.raises(AnalysisError, match="every day of the week"):
        data.ratio_series(counts)


HEADER = "area,date,age_group,cases,deaths,sgtf,non_sgtf\n"


def test_ages_are_kept_and_summed(load):
    rows = "A,2021-01-04,Young,10,1,2,3\nA,2021-01-04,Old,20,2,4,6\nA,2021-01-05,Old,7,0,1,1"
    counts = load(HEADER + rows, "surveillance")
    assert list(counts.rows["cases"]) == [30, 7]
    assert sorted(counts.by_age["cases"]) == [0, 7, 10, 20]
    with pytest.raises(InputError, match="each place, date and age group"):
        load(HEADER + rows + "\nA,2021-01-05,Old,8,0,1,1", "surveillance")


@pytest.mark.parametrize("spread", [0, 14])
def test_the_spread_of_the_takeover_is_recovered(spread):
    dates = data.takeover_dates(split(epidemic(0, 1, Epidemic(150, spread))))
    assert dates.std() / pd.Timedelta(days=1) == pytest.approx(spread, abs=2.5)


def test_a_placebo_moves_the_takeover_and_nothing_else():
    real = split(epidemic(0))
    with pytest.raises(AnalysisError, match="no 10 weeks with one variant"):
        data.placebos(real, real)
    quiet = real.assign(other=real["variant"] + real["other"], variant=0.0, share=0.0)
    made_up = data.placebos(real, quiet)
    assert len(made_up) == 5
    day, rows = list(made_up.items())[2]
    np.testing.assert_allclose(rows["variant"] + rows["other"], quiet["other"])
    pd.testing.assert_series_equal(rows["secondary"], real["secondary"])
    dates = data.takeover_dates(rows)
    assert abs(dates.median() - pd.Timestamp(day)) <= pd.Timedelta(days=1)
    assert dates.rank().corr(data.takeover_dates(real).rank()) > 0.99


def test_a_simulated_study_has_the_size_that_its_chapter_states():
    totals = pd.DataFrame(epidemic(seed).rows[["admissions", "deaths"]].sum() for seed in range(20))
    np.testing.assert_allclose(totals.mean(), [50_000, 11_000], rtol=0.1)


@pytest.mark.parametrize("first", ["2021-01-04", "2021-01-10"])
@pytest.mark.parametrize(("step", "placed"), [("7D", "2021-01-07"), ("D", None)])
def test_a_weeks_marker_counts_stand_at_its_middle(first, step, placed):
    dates = pd.date_range(first, periods=5, freq=step)
    counts = pd.DataFrame({"region": "A", "date": dates, "variant": 1, "other": 2})
    found = data.marker_counts(counts, data.Study(), mid_week=True)["A"]
    assert list(found["date"]) == list(pd.date_range(placed or first, periods=5, freq=step))
