"""Studies of individual records, each given to `recipes.answer` as a user's frame would be."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from helpers import data, models, recipes, report
from helpers.data.simulate import Surveillance, line_list
from helpers.results.allowance import pooled_allowance

MONDAYS, SITES = 9, 5


class Scenario(NamedTuple):
    """A kind of `file`, the `outcome` that is scored, and how it is `asked` about.

    A fault that no line list can show is not `within_reach`.
    """

    file: Surveillance
    outcome: str = "admission"
    asked: str = "once"
    within_reach: bool = True


CLEAN = Surveillance()
LATE = Surveillance(first_tested_in_hospital=0.8)
FEW_TYPED = Surveillance(40_000, typed=0.03, typed_if_admitted=0.3)
AGENCY = replace(
    LATE, rows=60_000, incidental=0.006, typed=0.1, typed_if_admitted=0.3, days_to_type=14,
    escape_dose=1.6, escape_past=1.5, past_recorded=0.15,
)  # fmt: skip
WARD = Surveillance(5_000, hospital=True)
OF_ADMISSION = {
    "No added fault": CLEAN,
    "The ill test 1.5 days sooner": Surveillance(gap=-1.5),
    "They test 2 days later, fast variant": Surveillance(gap=2, growth=0.25),
    "Most are first tested in hospital": LATE,
    "The same, with no onset dates": replace(LATE, without=("onset_date",)),
    "The same, with the test as their onset": replace(LATE, rows=30_000, default_onset=0.6),
    "The same, and late samples fail": replace(LATE, rows=30_000, fail_when_late=True),
    "Most positives are admissions": replace(LATE, rows=6_000, found=0.02, incidental=0.01),
    "Many are found by screening": Surveillance(30_000, screened=0.4),
    "The admitted are sequenced more": FEW_TYPED,
    "So are the variant's contacts": replace(FEW_TYPED, contacts=0.02),
    "Half of admissions are incidental": Surveillance(incidental=0.012),
    "Few past infections are known": Surveillance(60_000, escape_past=2.5, past_recorded=0.15),
    "The variant escapes recent doses": Surveillance(60_000, escape_dose=1.6),
    "The same, with no doses recorded": Surveillance(
        escape_dose=2, without=("doses", "last_dose_date")
    ),
    "Care homes, in a column of its own": Surveillance(30_000, in_care_homes=5),
    "The variant is named part-way through": Surveillance(30_000, named_late=True),
    "Lineages are assigned by date": Surveillance(by_date=True),
    "A third of the regions stop reporting": Surveillance(30_000, feed_stop=1 / 3),
    "Testing of the mild falls by 75%": Surveillance(30_000, found_later=0.25),
    "Several faults together": AGENCY,
}
IN_HOSPITAL = {
    "Hospital, no added fault": WARD,
    "Hospital, 500 admissions": replace(WARD, rows=500),
    "Hospital, the dying come 2 days sooner": replace(WARD, gap=-2, growth=0.25),
    "Hospital, many incidental": replace(WARD, incidental=0.1, admission_ratio=0.5),
    "Hospital, infections on the ward": replace(WARD, rows=15_000, on_the_ward=0.25),
    "Hospital, only finished stays": replace(WARD, rows=15_000, finished_only=True),
}
SCENARIOS = {
    **{name: Scenario(file) for name, file in OF_ADMISSION.items()},
    "Death, no added fault": Scenario(Surveillance(80_000), "death"),
    "Death, the admitted sequenced more": Scenario(
        replace(LATE, rows=80_000, typed=0.03, typed_if_admitted=0.6), "death"
    ),
    **{name: Scenario(file, "hospital_death") for name, file in IN_HOSPITAL.items()},
    "Nine Mondays": Scenario(LATE, asked="weekly"),
    "Five small sites, pooled": Scenario(replace(LATE, rows=5_000), asked="pooled"),
    "A table, by week": Scenario(Surveillance(60_000), asked="W"),
    "A table, by month": Scenario(Surveillance(60_000), asked="M"),
    "A table, the ill test 1.5 days sooner": Scenario(Surveillance(60_000, gap=-1.5), asked="W"),
    "A table, most first tested in hospital": Scenario(replace(LATE, rows=60_000), asked="W"),
    "Its mild cases go untested": Scenario(Surveillance(variant_found=0.7), within_reach=False),
}


def _answer(rows: pd.DataFrame, scenario: Scenario, **keys: Any) -> recipes.Answer:
    inputs: Any = {"hospital" if scenario.file.hospital else "community": rows}
    study = data.Study(data=inputs, variant_marker="lineage", variant_lineages=["NEW"], **keys)
    return recipes.answer(study, scenario.outcome)


def _marks(word: str, confidence: str, limits: tuple[float, ...], truth: float) -> dict[str, Any]:
    covered = limits[-2] <= truth <= limits[-1] if np.isfinite(limits[-1]) else None
    return {"word": word, "confidence": confidence, "covered": covered}


def _weekly(scenario: Scenario, truth: float, seed: int) -> dict[str, Any]:
    """The first call that was made on any Monday, or else the last Monday's word."""
    rows = line_list(seed, truth, scenario.file).rows
    for monday in pd.date_range(end=rows["date"].max(), periods=MONDAYS, freq="W-MON"):
        found = _answer(rows, scenario, follow_up_end=monday.date())
        if found.word in ("higher", "lower"):
            break
    return _marks(found.word, found.confidence, found.range, truth)


def _pooled(scenario: Scenario, truth: float, seed: int) -> dict[str, Any]:
    files = (line_list(SITES * seed + site, truth, scenario.file) for site in range(SITES))
    sites = [found for file in files if (found := _answer(file.rows, scenario)).exists]
    means = models.meta_analysis([each.ratio for each in sites])
    allowances = [each.allowance for each in sites]
    allowance = pooled_allowance(means.random, means.weights, allowances, len(sites) < SITES)
    limits = report.widened(means.random, allowance)
    checks = [check for each in sites for check in each.checks if check.name != "events"]
    confidence = report.confidence(means.random, allowance, checks)
    return _marks(report.word(limits), confidence, limits, truth)


def _tabulated(scenario: Scenario, truth: float, seed: int) -> dict[str, Any]:
    """From counts by lineage, age and the period that is `asked`: W for weeks, or M for months."""
    rows = line_list(seed, truth, scenario.file).rows
    strata = {"age_group": data.bands(rows["age"], [0, 18, 40, 60, 75])}
    strata["period"] = rows["date"].dt.to_period(scenario.asked).dt.start_time
    cells = rows.assign(**strata).groupby(["lineage", *strata], observed=True)["admission_date"]
    table = cells.agg(cases="size", admissions="count").reset_index()
    inputs: Any = {"table": table}
    study = data.Study(data=inputs, variant_marker="lineage", variant_lineages=["NEW"])
    found = recipes.answer(study)
    return _marks(found.word, found.confidence, found.range, truth)


def score(scenario: Scenario, truth: float, seed: int) -> list[dict[str, Any]]:
    """What was said of one study. A risk is scored where the simulator knows the true one."""
    known = {"within_reach": scenario.within_reach, "rows": scenario.file.rows}
    if scenario.asked != "once":
        ask = {"weekly": _weekly, "pooled": _pooled}.get(scenario.asked, _tabulated)
        return [known | ask(scenario, truth, seed)]
    file = line_list(seed, truth, scenario.file)
    found = _answer(file.rows, scenario)
    if scenario.outcome == "admission" and not scenario.file.incidental:
        for side, risk in found.risks._asdict().items():
            known[f"risk_{side}"] = risk.estimate / file.truth[f"risk_{side}"]
    return [known | _marks(found.word, found.confidence, found.range, truth)]
