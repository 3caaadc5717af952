"""Reading clean files. The timed job also runs under the release, so it uses only its names."""

import time
from pathlib import Path

import pandas as pd

from helpers import data

ROWS = 2_000_000
FILES = {
    "Tests": "community",
    "Tests, quoted and with text ids": "community",
    "Tests with no id": "community",
    "Admissions": "hospital",
    "Counts by area": "surveillance",
}


def write(folder: str) -> dict:
    """The same simulated rows for both, in the columns that both read."""
    added = ["attendance_date", "icu_date", "dose3_date", "reinfection", "vaccination"]
    tests = data.simulate.community().rows[:ROWS]
    tests = tests.drop(
        columns=[*added, "admission_date", "dose1_date", "dose2_date"], errors="ignore"
    )
    areas = data.simulate.areas().rows
    copies = range(ROWS // len(areas) + 1)
    frames = [
        tests,
        tests.assign(id="P" + tests["id"].astype(str)),
        tests.drop(columns="id"),
        data.simulate.hospital(ROWS).rows.drop(columns=["dose3_date", "sgtf"]),
        pd.concat(areas.assign(area=areas["area"].astype(str) + f" {n}") for n in copies)[:ROWS],
    ]
    for name, rows in zip(FILES, frames, strict=True):
        quoting = 2 * ("quoted" in name)  # all but numbers, as R writes them
        rows.to_csv(Path(folder, f"{name}.csv"), index=False, float_format="%.10g", quoting=quoting)
    return {}


def load(folder: str, name: str) -> dict:
    study = data.Study(data={FILES[name]: str(Path(folder, f"{name}.csv"))})  # type: ignore[dict-item]
    start = time.perf_counter()
    rows = data.load(study, FILES[name]).rows  # type: ignore[arg-type]
    seconds = time.perf_counter() - start
    digests = {
        column: str(pd.util.hash_pandas_object(rows[column], index=False).sum()) for column in rows
    }
    return {"seconds": seconds, "rows": len(rows), "digests": digests, "helper": data.__file__}
