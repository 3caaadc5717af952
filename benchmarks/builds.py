"""Whole builds and the tests, each beside the last release's."""

import re
import shutil
import signal
import sys
from pathlib import Path
from typing import Any

from benchmarks.measure import RELEASE, ROOT, measure, python_job, released
from helpers import data

MILLIONS_OF_TESTS = 2.24  # in the built-in study
COMMUNITY = ["descriptives", "cox", "ipw", "misclassification", "how_sure"]
PYTEST = "pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder"


def _trees(folder: Path) -> dict[str, Path]:
    """A copy of the working files, and of the release, to edit and to run."""
    released(folder)
    if not (folder / "now").exists():
        ignored = shutil.ignore_patterns(".venv", "_build", "__pycache__", ".*_cache")
        shutil.copytree(ROOT, folder / "now", ignore=ignored)
    return {"now": folder / "now", RELEASE: folder / RELEASE}


def _python(tree: Path, place: str, *arguments: str, status: int = 0) -> Any:
    """The first run in each `place` is cold: no chapter, nor any of numba's code, is cached."""
    caches = {"SEVERITY_CACHE": tree / "_build" / place, "NUMBA_CACHE_DIR": tree / "_build" / place}
    variables = {name: str(path) for name, path in (caches | {"PYTHONPATH": tree / "src"}).items()}
    return measure([sys.executable, *arguments], 3600, tree, status, **variables)


def _build(tree: Path, place: str, *options: str) -> Any:
    out = str(tree / "_build" / f"{place}-out")
    return _python(tree, place, "-m", "helpers", "build", "--require-real", "--out", out, *options)


def _compare(title: str, runs: dict[str, Any], key: str = "wall", unit: str = "s") -> None:
    now, then = runs["now"][key], runs[RELEASE][key]
    print(f"{title}: {now:.3g} {unit} against {then:.3g}, {now / then:.2f} times")


def _edit_prose(tree: Path) -> None:
    for suffix in ("py", "ipynb"):
        [path] = tree.glob(f"chapters/*_cox.{suffix}")
        text, edits = re.subn(
            r"(?<=\n# )(## .*)|(?<=\")(## [^\\\"]*)", r"\g<0>!", path.read_text("utf-8")
        )
        assert edits, f"{path} has no heading to edit"
        path.write_text(text, "utf-8")


def book(folder: Path) -> None:
    trees = _trees(folder)
    print(f"The whole book, beside {RELEASE}")
    runs = {name: _build(tree, "whole") for name, tree in trees.items()}
    _compare("  cold", runs)
    for run in runs.values():
        run.update(busy=run["cpu"] / run["wall"], each=run["gb"] / MILLIONS_OF_TESTS)
    _compare("  busy", runs, "busy", "cores")
    _compare("  peak memory", runs, "gb", "GB")
    _compare("  for a million tests", runs, "each", "GB")
    _compare("  unchanged", {name: _build(tree, "whole") for name, tree in trees.items()})
    for tree in trees.values():
        _edit_prose(tree)
    runs = {name: _build(tree, "whole") for name, tree in trees.items()}
    _compare("  after an edit to prose", runs)
    for name, run in runs.items():
        again = re.findall(r"(\w+): done in", run["output"])
        print(f"    run again ({name}): {', '.join(again) or 'nothing'}")


def verdict(folder: Path) -> None:
    scenario = data.simulate.Surveillance(130_000, first_tested_in_hospital=0.8, incidental=0.006)
    rows = data.simulate.line_list(0, 1.5, scenario).rows
    rows.to_csv(folder / "tests.csv", index=False, float_format="%g")
    keys = "data: {community: tests.csv}\nvariant_marker: lineage\nvariant_lineages: [NEW]\n"
    (study := folder / "one-file.yml").write_text(keys, "utf-8")
    print(f"{len(rows):,} simulated tests in one file, beside {RELEASE}")
    runs = {
        name: _build(t, "one-file", "--study", str(study)) for name, t in _trees(folder).items()
    }
    _compare("  to the verdict", runs, "verdict")
    _compare("  to the end of the build", runs)
    call = f"print(recipes.answer(data.load_study({str(study)!r}), 'admission'))"
    script = f"from helpers import data, recipes; {call}"
    runs["now"]["verdict"] = _python(_trees(folder)["now"], "one-file", "-c", script)["wall"]
    _compare("  by `recipes.answer` with its imports, beside that build's", runs, "verdict")


def extracts(folder: Path) -> None:
    size = python_job("commands", "write", folder / "two", 100_000, 0, "ONE TWO")["tests"]
    print(f"Extracts of {size:,} simulated tests with two variants, beside {RELEASE}")
    study = ["--study", str(folder / "two" / "study.yml")]
    runs = {name: _build(tree, "two", *study) for name, tree in _trees(folder).items()}
    _compare("  the whole book", runs, "cpu", "s of CPU")
    _compare("  by the clock", runs)
    _compare("  peak memory", runs, "gb", "GB")


def parts(folder: Path) -> None:
    builds = {
        "community": ["--only", *COMMUNITY],
        "area": ["--only", "population"],
        "hospital": ["--only", "hospital"],
        "quick": ["--quick"],
    }
    for name, options in builds.items():
        run = _build(_trees(folder)["now"], name, *options)
        print(f"The {name} build: {run['wall']:.0f} s, {run['gb']:.1f} GB")


def tests(folder: Path) -> None:
    # One of the release's tests fails if it inherits a background job's deafness to Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    steps, runs = ["ruff check .", "ruff format --check .", "mypy", PYTEST], {}
    for name, tree in _trees(folder).items():
        status = int(name == RELEASE)  # its tests run in today's environment, and may mind that
        done = [_python(tree, "tests", "-m", *step.split(), status=status) for step in steps]
        print(f"  {name}: {done[-1]['output'].splitlines()[-1].strip('= ')}")
        for test in re.findall(r"(?m)^(?:FAILED|ERROR) (.*)", done[-1]["output"]):
            print(f"    failed: {test}")
        runs[name] = {"wall": sum(run["wall"] for run in done)}
    _compare(f"Lint, types and tests, beside {RELEASE}", runs)
