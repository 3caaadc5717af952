"""Run the named benchmarks, or all of them. Exit 1 if a peer's answer differs from ours."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.builds import book, extracts, parts, tests, verdict
from benchmarks.commands import commands
from benchmarks.measure import RELEASE, python_job, r_job, released
from benchmarks.variants import variants

LIFELINES_LIMIT = 120
next_job = partial(python_job, "next_variant")
line_job, area_job = partial(python_job, "line_lists"), partial(python_job, "areas")
disagreements: list[str] = []


def has_r() -> bool:
    probe = ["Rscript", "-e", "library(survival); library(data.table)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def beside(
    title: str, ours: Any, peers: dict[str, Any], folder: Path, r_name: str, script: str = "peers.R"
) -> None:
    print(f"{title}: {ours['seconds']:.2f} s, {ours['gb']:.2f} GB")
    if has_r():
        peers = {"R": lambda: r_job(r_name, folder, script)} | peers
    else:
        print("  R's survival and data.table are not both installed")
    for name, run in peers.items():
        try:
            peer = run()
        except subprocess.CalledProcessError as error:
            print(f"  {name}: failed with status {error.returncode}; -9 means out of memory")
            continue
        if peer is None:
            print(f"  {name}: stopped after {LIFELINES_LIMIT} s")
            continue
        gap = np.abs(np.array(peer["answer"]) / ours["answer"] - 1).max()
        print(
            f"  {name}: {peer['seconds']:.1f} s, {peer['gb']:.1f} GB; "
            f"{peer['seconds'] / ours['seconds']:.0f} times ours; answers differ by {gap:.0e}"
        )
        if not gap < 1e-4:
            disagreements.append(f"{title}, {name}")


def prepared(folder: Path) -> Path:
    if not (folder / "known.csv").exists():
        rows = line_job("prepare", folder)
        print(
            "Simulated: {tests:,} tests, {known:,} with a status; {admissions:,} admissions".format(
                **rows
            )
        )
    return folder


def cox(folder: Path) -> None:
    plain = line_job("cox", prepared(folder))
    peers = {
        "PyPI survival": lambda: line_job("pypi_survival", folder),
        "lifelines": lambda: line_job("lifelines", folder, limit=LIFELINES_LIMIT),
    }
    beside("Cox", plain, peers, folder, "cox")
    peers = {"PyPI survival": lambda: line_job("pypi_survival", folder, "weight")}
    beside("Weighted Cox", line_job("cox", folder, "weight"), peers, folder, "weighted_cox")
    seconds = line_job("cox", folder, "", "variant")["seconds"]
    print(
        f"Time interaction: {seconds:.2f} s, {seconds / plain['seconds']:.1f} times the plain fit"
    )


def cauchit(folder: Path) -> None:
    beside("Cauchit", line_job("cauchit", prepared(folder)), {}, folder, "cauchit")


def fine_gray(folder: Path) -> None:
    beside("Fine-Gray", line_job("fine_gray", prepared(folder)), {}, folder, "fine_gray")


def next_prepared(folder: Path) -> Path:
    if not (folder / "wards.csv").exists():
        print("Simulated: {admissions:,} admissions".format(**next_job("prepare", folder)))
    return folder


def grouped_fine_gray(folder: Path) -> None:
    for period in ("month", "week"):
        ours = next_job("grouped_fine_gray", next_prepared(folder), period)
        beside(f"Fine-Gray, a curve each {period}", ours, {}, folder, period, "next_variant.R")


def answer(folder: Path) -> None:
    job = partial(python_job, "answer")
    sizes = "Simulated: {admission:,} tests; {hospital_death:,} admissions"
    print(sizes.format(**job("prepare", folder)))
    for name in ("cox", "by_age", "odds", "fine_gray", "icu", "stay"):
        beside(f"The one analysis, {name}", job("fit", folder, name), {}, folder, name, "answer.R")


def sampler(_: Path) -> None:
    for level in ("region", "area"):
        ours = area_job("ours", level)
        rate = ours["ess"] / ours["seconds"]
        print(f"Convolution by {level} ({ours['source']}): {rate:.0f} effective samples a second")
        if not find_spec("numpyro"):
            print("  NumPyro is not installed (see benchmarks/requirements.txt)")
            continue
        full, long = area_job("nuts", level), area_job("ours", level, "long")
        peer_rate, gap = (
            full["timed_ess"] / full["seconds"],
            (long["mean"] - full["mean"]) / full["sd"],
        )
        error = np.sqrt(1 / long["ess"] + 1 / full["ess"])
        print(
            f"  NUTS: {peer_rate:.1f} a second; ours is {rate / peer_rate:.0f} times that\n"
            f"  Effect {np.exp(long['mean']):.4f} against {np.exp(full['mean']):.4f}: a gap of "
            f"{gap:+.3f} ± {error:.3f} posterior SDs; ratio of SDs {long['sd'] / full['sd']:.3f}"
        )
        if abs(gap) > 4 * error:
            disagreements.append(f"Convolution by {level}, NUTS")


def scaling(folder: Path) -> None:
    def growth(name: str, small: float, large: float, *, unit: str = "s") -> None:
        print(f"  {name}: {small:.2f} to {large:.2f} {unit}, {large / small:.1f} times")

    print("At ten times the size")
    runs = []
    for times in (1, 10):
        line_job("write_large", folder, times)
        runs.append(line_job("whole_path", folder, times))
    steps = ("reading", "weighting", "the main fits")
    for step in steps:
        growth(step, *(run[step] for run in runs))
    growth(
        "those fits, in more areas", *(line_job("cox_in_more_areas", n)["seconds"] for n in (1, 10))
    )
    growth("all three", *(sum(run[step] for step in steps) for run in runs))
    growth("rows in a stratum with a death", *(r["compared"] / 1e6 for r in runs), unit="million")
    growth("peak memory", runs[0]["gb"], runs[1]["gb"], unit="GB")
    growth("Fine-Gray", *(line_job("fine_gray_at", times)["seconds"] for times in (1, 10)))
    growth("convolution", *(area_job("at_size", count)["seconds"] for count in (149, 1490)))


def reading(folder: Path) -> None:
    from benchmarks.reading import FILES

    job = partial(python_job, "reading")
    job("write", folder)
    print(f"Reading 2 million clean rows, beside {RELEASE}: the median of 5 turns each")
    for name in FILES:
        turns = [
            (job("load", folder, name), job("load", folder, name, environment=released(folder)))
            for _ in range(5)
        ]
        now, then = (
            np.median([[t["seconds"], t["gb"]] for t in side], 0)
            for side in zip(*turns, strict=True)
        )
        print(
            f"  {name}: {now[0]:.2f} s against {then[0]:.2f}, {now[0] / then[0]:.2f} times; "
            f"{now[1]:.1f} GB against {then[1]:.1f}"
        )
        ours, theirs = turns[0]
        if (
            ours["helper"] == theirs["helper"]
            or not theirs["digests"].items() <= ours["digests"].items()
        ):
            disagreements.append(f"{name}, {RELEASE}")


def linking(folder: Path) -> None:
    job = partial(python_job, "linking")
    print(
        "Linking {tests:,} simulated tests, with {rows:,} rows in all".format(
            **job("write", folder)
        )
    )
    turns = [[job(name, folder) for name in ("link", "command", "pandas")] for _ in range(3)]
    links, commands, peers = zip(*turns, strict=True)
    reading, linking = (np.median([run[step] for run in links]) for step in ("reading", "linking"))
    whole, peer = (np.median([run["seconds"] for run in runs]) for runs in (commands, peers))
    memory, most = (max(run["gb"] for run in runs) for runs in (links, commands))
    print(
        f"  The median of 3 turns. Reading: {reading:.1f} s; pandas.read_csv takes {peer:.1f} s\n"
        f"  Linking: {linking:.1f} s, {linking / reading:.2f} times the reading; {memory:.1f} GB\n"
        f"  `severity link`, from reading to writing: {whole:.1f} s, "
        f"{whole / reading:.2f} times the reading; {most:.1f} GB"
    )


if __name__ == "__main__":
    fits = (cox, cauchit, fine_gray, grouped_fine_gray, answer)
    rest = (sampler, scaling, reading, linking, variants, commands)
    builds = (book, extracts, verdict, parts, tests)
    suites = {suite.__name__: suite for suite in (*fits, *rest, *builds)}
    parser = argparse.ArgumentParser("benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(suites))
    names = parser.parse_args().names or list(suites)
    if unknown := set(names) - set(suites):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in names:
            suites[chosen](Path(scratch))
    sys.exit(f"The answers differ: {'; '.join(disagreements)}" if disagreements else 0)
