"""Each command, as a user types it, on studies of very different shapes."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml
from pyarrow import csv

from benchmarks.measure import measure, python_job
from helpers import data

# People, and the columns of the tests. Each person has about one and a half tests.
SHAPES = {"tiny": (700, 0), "wide": (7_500, 200), "ten million": (6_750_000, 0)}
OTHER_SITES = {"north": 30_000, "south": 40_000}


def _widened(tests: pd.DataFrame, columns: int) -> pd.DataFrame:
    """With columns that the study does not use: labels, numbers and dates in turn."""
    random, size = np.random.default_rng(0), len(tests)
    kinds = [
        lambda: random.choice(["Yes", "No", "Unknown"], size),
        lambda: random.normal(50, 10, size).round(1),
        lambda: tests["date"] + pd.to_timedelta(random.integers(0, 30, size), "D"),
    ]
    added = {f"item_{n}": kinds[n % 3]() for n in range(columns - tests.shape[1])}
    return tests.join(pd.DataFrame(added, tests.index))


def write(folder: str, people: str, columns: str = "0", variants: str = "NEW") -> dict:
    """A study of simulated extracts, in which the variant's cases are shared among `variants`."""
    files, names = data.simulate.extracts(int(people), people=int(people)), variants.split()
    files["community"] = _widened(files["community"], int(columns))
    lineage = files["sequences"]["lineage"].astype(object)
    drawn = np.random.default_rng(0).choice(names, len(lineage))
    files["sequences"]["lineage"] = lineage.mask(lineage == "NEW", drawn)
    Path(folder).mkdir()
    for kind, rows in files.items():
        table = pa.Table.from_pandas(rows, preserve_index=False)
        for name in rows.select_dtypes("datetime"):
            table = table.set_column(rows.columns.get_loc(name), name, table[name].cast("date32"))
        csv.write_csv(table, f"{folder}/{kind}.csv")
    keys = {k: v for k, v in data.simulate.EXTRACT_KEYS.items() if k != "variant_lineages"}
    keys |= {"data": {kind: f"{kind}.csv" for kind in files}, "reference_lineages": ["OLD"]}
    keys["variants"] = {name: [name] for name in names}
    Path(folder, "study.yml").write_text(yaml.safe_dump(keys, sort_keys=False), "utf-8")
    return {"tests": len(files["community"])}


def _run(site: Path, *arguments: str) -> str:
    command, allowed = [sys.executable, "-m", "helpers", *arguments], int(arguments[0] == "diff")
    run = measure(command, 3600, site, allowed, SEVERITY_CACHE=str(site / "cache"))
    assert run, "the command took over an hour"
    return f"{arguments[0]} {run['wall']:.1f} s, {run['gb']:.1f} GB"


def commands(folder: Path) -> None:
    for name, people in OTHER_SITES.items():
        python_job("commands", "write", folder / name, people)
        _run(folder / name, "build", "--no-html")
    others = [str(folder / name / "_build") for name in OTHER_SITES]
    steps = [
        ["check"],
        ["link", "--out", "linked.csv"],
        ["build"],
        ["pool", "_build", *others, "--out", "pooled"],
        ["diff", others[0], "_build"],
    ]
    for name, shape in SHAPES.items():
        size = python_job("commands", "write", folder / name, *shape)["tests"]
        print(f"The {name} study, of {size:,} simulated tests")
        for step in steps:
            print(f"  {_run(folder / name, *step)}", flush=True)
