"""The corrected ratio and the odds ratio, on a million simulated tests that all have a lineage."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.line_lists import timed
from helpers import data, models, recipes

TESTS = 1_000_000
STUDY = data.Study(variant_marker="lineage", variant_lineages=["NEW"])
FAULTS = data.simulate.Surveillance(rows=1_250_000, gap=-1.5, incidental=0.004)


def prepare(folder: str) -> dict:
    """Write the same rows for Python and for R, both already followed up."""
    tests = data.tidy_records(data.simulate.line_list(0, 1.5, FAULTS), STUDY)
    comparison = data.compare_tests(tests, STUDY, "admission")
    rows = comparison.everyone[:TESTS].copy()
    Path(folder, "compared.pickle").write_bytes(pickle.dumps(replace(comparison, everyone=rows)))
    flags = dict.fromkeys(["event", "for_something_else"], int)
    rows.astype(flags).to_csv(Path(folder, "compared.csv"), index=False)
    return {"tests": len(rows), "events": int(rows["event"].sum())}


def _load(folder: str) -> data.Comparison:
    return pickle.loads(Path(folder, "compared.pickle").read_bytes())


def corrected(folder: str) -> dict:
    """The fit, the growth, the gap, and the fit again with every admission."""
    comparison = _load(folder)
    seconds, found = timed(lambda: recipes.correct(replace(comparison)))
    logs = np.log([found.ratio.estimate, found.with_incidental.estimate])
    return {"seconds": seconds, "answer": [*logs, found.fit.ratio.log_error]}


def odds(folder: str) -> dict:
    comparison = _load(folder)
    rows, model = comparison.typed, comparison.model
    formula = f"{model.formula()} + weekday"
    seconds, fit = timed(lambda: models.logistic(formula, rows, strata=model.strata))
    ratio = fit.ratio("variant")
    return {"seconds": seconds, "answer": [np.log(ratio.estimate), ratio.log_error]}
