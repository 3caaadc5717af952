"""A book of five variants, beside one of the first alone, from the same simulated extracts."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import ROOT, measure, python_job

NAMES = ["ONE", "TWO", "THREE", "FOUR", "FIVE"]
BUILDS = {"the whole book": [], "the verdict from tests": ["--only", "outcomes", "--no-html"]}


def variants(folder: Path) -> None:
    for count in (1, len(NAMES)):
        study = folder / f"variants-{count}", 120_000, 0, " ".join(NAMES[:count])
        size = python_job("commands", "write", *study)["tests"]
    print(f"Five variants against one, in {size:,} simulated tests; the median of 3")

    def seconds(count: int, turn: str, options: list[str]) -> float:
        place = folder / f"{count}-{turn}"
        build = [
            "build",
            "--study",
            str(folder / f"variants-{count}"),
            "--out",
            str(place),
            *options,
        ]
        command = [sys.executable, "-m", "helpers", *build]
        run = measure(command, 3600, ROOT, SEVERITY_CACHE=f"{place}-cache")
        assert run, "the build took over an hour"
        return float(run["wall"])

    for what, options in BUILDS.items():
        turns = [[seconds(n, f"{what} {turn}", options) for n in (1, 5)] for turn in range(3)]
        one, five = np.median(turns, axis=0)
        print(f"  {what}: {five:.0f} s against {one:.0f} s, {five / one:.2f} times")
