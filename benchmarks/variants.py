"""A book of five variants, beside one of the first alone, from the same simulated extracts."""

import sys
from pathlib import Path

import numpy as np
import yaml

from benchmarks.measure import ROOT, measure
from helpers import data

NAMES = ["ONE", "TWO", "THREE", "FOUR", "FIVE"]
BUILDS = {"the whole book": [], "the verdict from tests": ["--only", "outcomes", "--no-html"]}


def _write(folder: Path) -> int:
    files = data.simulate.extracts(0, people=120_000, typed=0.5)
    lineage = files["sequences"]["lineage"].astype(object)
    drawn = np.random.default_rng(0).choice(NAMES, len(lineage))
    files["sequences"]["lineage"] = lineage.mask(lineage == "NEW", drawn)
    for kind, rows in files.items():
        rows.to_csv(folder / f"{kind}.csv", index=False, float_format="%g")
    keys = {k: v for k, v in data.simulate.EXTRACT_KEYS.items() if k != "variant_lineages"}
    keys |= {"data": {kind: f"{kind}.csv" for kind in files}, "reference_lineages": ["OLD"]}
    for count in (1, len(NAMES)):
        study = keys | {"variants": {name: [name] for name in NAMES[:count]}}
        (folder / f"{count}.yml").write_text(yaml.safe_dump(study, sort_keys=False), "utf-8")
    return len(files["community"])


def variants(folder: Path) -> None:
    (folder := folder / "variants").mkdir()
    print(f"Five variants against one, in {_write(folder):,} simulated tests; the median of 3")

    def seconds(count: int, turn: str, options: list[str]) -> float:
        place = folder / f"{count}-{turn}"
        build = ["build", "--study", str(folder / f"{count}.yml"), "--out", str(place), *options]
        command = [sys.executable, "-m", "helpers", *build]
        run = measure(command, 3600, ROOT, SEVERITY_CACHE=f"{place}-cache")
        assert run, "the build took over an hour"
        return float(run["wall"])

    for what, options in BUILDS.items():
        turns = [[seconds(n, f"{what} {turn}", options) for n in (1, 5)] for turn in range(3)]
        one, five = np.median(turns, axis=0)
        print(f"  {what}: {five:.0f} s against {one:.0f} s, {five / one:.2f} times")
