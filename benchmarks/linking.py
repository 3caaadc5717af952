"""Linking six simulated extracts, beside the time that it takes only to read them."""

import time
from pathlib import Path

import pandas as pd

from helpers import data
from helpers.data.inspection import Inspection, start_linkage
from helpers.data.linking import diagnoses
from helpers.data.linking.export import write_linked
from helpers.data.reading.reader import read_file
from helpers.study import EXTRACTS

PEOPLE, TYPED = 1_500_000, 0.1  # with their other tests, a little over two million


def _study(folder: str) -> data.Study:
    files = {kind: str(Path(folder, f"{kind}-extract.csv")) for kind in ("community", *EXTRACTS)}
    return data.Study(data=files, **data.simulate.EXTRACT_KEYS)


def write(folder: str) -> dict:
    files = data.simulate.extracts(0, people=PEOPLE, typed=TYPED)
    for kind, rows in files.items():
        rows.to_csv(_study(folder).own_files[kind], index=False, float_format="%g")
    return {"tests": len(files["community"]), "rows": sum(map(len, files.values()))}


def pandas(folder: str) -> dict:
    start = time.perf_counter()
    for path in _study(folder).own_files.values():
        dates = list(pd.read_csv(path, nrows=0).filter(like="date"))
        pd.read_csv(path, parse_dates=dates, date_format="ISO8601")
    return {"seconds": time.perf_counter() - start}


def link(folder: str) -> dict:
    study, start = _study(folder), time.perf_counter()
    readings = {kind: read_file(path, kind, study) for kind, path in study.own_files.items()}
    read = time.perf_counter()
    diagnoses.mark(readings["stays"])
    linked = start_linkage(Inspection(study, readings, dict(readings))).tests
    seconds = {"reading": read - start, "linking": time.perf_counter() - read}
    return seconds | {"episodes": len(linked.rows)}


def command(folder: str) -> dict:
    """All that `severity link` does: it also checks both cohorts, and writes the file."""
    start = time.perf_counter()
    write_linked(_study(folder), Path(folder, "linked.csv"))
    return {"seconds": time.perf_counter() - start}
