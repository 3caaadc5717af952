"""Each fit of the one analysis, on a million simulated tests or 250,000 admissions, all typed."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.line_lists import timed
from helpers import data, recipes
from helpers.data.simulate import Surveillance, line_list

TESTS, STAYS = Surveillance(1_020_000, gap=-1.5), Surveillance(250_000, hospital=True)
STUDY = data.Study(variant_marker="lineage", variant_lineages=["NEW"])
BANDS = [0, 18, 50, 65, 75]
COHORTS = {
    "cox": "admission", "by_age": "admission", "odds": "admission",
    "fine_gray": "hospital_death", "icu": "hospital_icu", "stay": "hospital_stay",
}  # fmt: skip


def prepare(folder: str) -> dict:
    """Write the same rows for Python and for R, both already followed up."""
    tests, stays = (line_list(0, 1.5, each) for each in (TESTS, STAYS))
    needed = np.random.default_rng(0).random(len(stays.rows)) < 0.1
    stays.rows["icu_date"] = stays.rows["admission_date"].where(needed)
    sizes = {}
    for outcome in dict.fromkeys(COHORTS.values()):
        records = data.tidy_records(tests if outcome == "admission" else stays, STUDY)
        cohort = data.follow_up(records, **STUDY.rules_for(outcome))
        design, rows = data.main_model(STUDY, cohort.rows), cohort.rows
        Path(folder, f"{outcome}.pickle").write_bytes(pickle.dumps((design, cohort)))
        used = ["variant", "time", "outcome", "week", "stay_days", "onset_day", *design.columns]
        ready = {"event": 1 * rows["event"], "stratum": design.stratum(rows)}
        rows.filter(used).assign(**ready).to_csv(Path(folder, f"{outcome}.csv"), index=False)
        terms = " + ".join([*design.covariates, "onset_day"])
        for_r = terms.replace("spline", "natural").replace("[", "c(").replace("]", ")")
        Path(folder, f"{outcome}.txt").write_text(f"{for_r}\n", "ascii")
        sizes[outcome] = len(rows)
    return sizes


def fit(folder: str, name: str) -> dict:
    """As in an answer, the fit by age comes after the main one, and shares its coded rows."""
    design, cohort = pickle.loads(Path(folder, f"{COHORTS[name]}.pickle").read_bytes())
    design = replace(design, measure="odds ratio") if name == "odds" else design

    seconds, ratio = timed(lambda: recipes.fit(design, cohort, STUDY).ratio)
    if name == "by_age":
        main = recipes.fit(design, cohort, STUDY)
        assert main.ratio
        bands = data.bands(main.people.rows["age"], BANDS)
        seconds, ratio = timed(lambda: main.by_group(bands)["75+"])
    return {"seconds": seconds, "answer": [np.log(ratio.estimate), ratio.log_error]}
