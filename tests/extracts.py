"""Sixty people's sound extracts, for a test to spoil in one way."""

import numpy as np
import pandas as pd

from helpers import data

N = np.arange(60)
TESTED = pd.Timestamp("2022-01-03") + pd.to_timedelta(N // 2, "D")
IDS, SPECIMENS = np.array([f"P{400 + n}" for n in N]), np.array([f"LAB-{5200 + n}" for n in N])
DIED, ADMITTED = N % 6 == 1, N % 3 == 1


def day(offset, among=slice(None)):
    """So many days after each test."""
    return (TESTED + pd.to_timedelta(offset, "D"))[among].strftime("%F")


def sound(kind):
    columns = {
        "community": {"id": IDS, "specimen_id": SPECIMENS, "date": day(0), "age": 20 + N},
        "sequences": {"specimen_id": SPECIMENS, "lineage": np.where(N % 2, "NEW", "OLD")},
        "deaths": {"id": IDS[DIED], "death_date": day(9, DIED)},
        "stays": {
            "id": IDS[ADMITTED],
            "admission_date": day(2, ADMITTED),
            "discharge_date": day(9, ADMITTED),
            "diagnosis": "U07.1",
        },
        "doses": {"id": IDS, "dose_date": day(-200)},
        "conditions": {"id": IDS[::2], "condition": "asthma"},
    }
    return pd.DataFrame(columns[kind])


def line_list(**more):
    rows = sound("community").drop(columns="specimen_id").assign(lineage=sound("sequences").lineage)
    return rows.assign(death_date=day(9).where(DIED, ""), **more)


def study_of(folder, keys=None, **files):
    """Of these files; and, if they are not a line list, of sound tests, sequences and deaths."""
    if "lineage" not in files.get("community", []):
        files = {kind: sound(kind) for kind in ("community", "sequences", "deaths")} | files
    for kind, rows in files.items():
        (folder / f"{kind}.csv").write_text(
            rows if isinstance(rows, str) else rows.to_csv(index=False)
        )
    usual = {
        "variant_marker": "lineage",
        "variant_lineages": ["NEW"],
        "follow_up_end": "2022-03-20",
    }
    paths = {kind: str(folder / f"{kind}.csv") for kind in files}
    return data.Study(data=paths, **usual | (keys or {}))
