"""Following community tests to an outcome."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from helpers.data.dataset import Dataset, outside
from helpers.errors import AnalysisError
from helpers.study import Study


def follow_up(
    tests: Dataset,
    *,
    start: date | None = None,
    end: date | None = None,
    days: int | None = 28,
    registration_delay: int = 10,
    cutoff: date | None = None,
    deaths: Literal["all", "certified", "certified_after_60"] = "all",
    full_follow_up: bool = False,
) -> Dataset:
    """The tests from `start` to `end`, with `time` in days and whether each `died`.

    Follow-up ends at death, after `days`, or at the cut-off: by default, `registration_delay`
    days before the last death with a known status. A time of 0 becomes 0.5. A death that the
    `deaths` rule does not count ends follow-up. `full_follow_up` keeps only tests made at least
    `days` before the cut-off.
    """
    rows = tests.rows
    early, late = outside(rows["date"], start, None), outside(rows["date"], None, end)
    last_death = rows["death_date"][~early & rows["variant"].notna()].max()
    last = pd.Timestamp(cutoff) if cutoff else last_death - pd.Timedelta(days=registration_delay)
    last = rows["date"].max() if pd.isna(last) else last
    final_test = last - pd.Timedelta(days=(days or 0) * full_follow_up)
    rules = {"Tested before the start": early, "Tested after the end": late}
    cohort = tests.without(rules | {"Tested after the cut-off": rows["date"] > final_test})
    rows = cohort.rows
    if rows.empty:
        raise AnalysisError(
            "no test is left between the start and the cut-off. Run `severity check` to see the "
            "exclusions, and review `community_start` and `follow_up_end`"
        )
    day = np.timedelta64(1, "D")
    to_death = (rows["death_date"].to_numpy() - rows["date"].to_numpy()) / day
    watched = np.minimum((last.to_datetime64() - rows["date"].to_numpy()) / day, days or np.inf)
    died = to_death <= watched
    if deaths != "all":
        if "certified" not in rows:
            raise AnalysisError("the data have no `certified` column")
        died &= (rows["certified"] == 1).to_numpy() | ((deaths != "certified") & (to_death <= 60))
    rows["time"], rows["died"] = np.maximum(np.fmin(to_death, watched), 0.5), died
    return cohort


def baseline_risks(tests: Dataset, study: Study, days: int) -> tuple[pd.DataFrame, str]:
    """The `risk` of death within `days` before the variant, by sex and age; and who was counted.

    They are the people tested before the study's start or, if none died, those without the marker.
    """
    rules = study.cohort_rules
    rules.update(start=None, days=days, full_follow_up=True)
    rows = follow_up(tests, **rules).rows
    counted, who = outside(rows["date"], study.community_start, None), "tested before the start"
    if not rows["died"][counted].any():
        counted, who = rows["variant"] == 0, "without the marker"
    by = [name for name in ("sex", "age_group") if name in rows] or ["region"]
    groups = rows["died"][counted].groupby([rows[name][counted] for name in by], observed=True)
    return groups.agg(people="size", deaths="sum", risk="mean"), f"people {who}"
