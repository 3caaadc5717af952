"""What moved between two sets of result files, as Markdown for a reviewer."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from helpers.results.estimate import INTERVAL
from helpers.results.files import read_results, results_folder

ROUNDING = 2e-5  # relative; result files keep six significant digits
# With an effective sample of 400, two runs differ by these shares of the interval's width at
# about 3.5 standard errors: the median, then the two limits.
NOISE = np.array([0.08, 0.17, 0.17])
SAMPLED = re.compile(
    r"population\.(?!split)|misclassification\.(?!pvoc\.(complete|ipw|by_stratum)$)|sensitivity\.pvoc|"
    r"track_record\..*\.(lag|convolution)$"
)
REWEIGHTED = re.compile(r"misclassification\.pvoc\.(complete|ipw|by_stratum)$")
REPLICATED = re.compile(r"calibration\.(false_markers|areas_that_differ|verdict)\.")
BOOTSTRAPPED = re.compile(r"\.stay_(death|discharge)\b")
DIFFERENCES = re.compile(r"lag_additive|\.slope\.|\.bias$")
RATIOS = re.compile(
    r"rate_ratio|\.sgtf\b|\.pvoc\b|^sensitivity\.|\.(shr|cause_specific|phase)\b|"
    r"^population\.(?!baseline|delay|best_lag)|^outcomes\.\w+\.(?!risk)|^(verdict|track_record)\."
)


def _tolerance(id_: str, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """How far the estimate and its limits may move with no change to the analysis."""
    width = np.nan_to_num(np.fmin(old[2] - old[1], new[2] - new[1]))
    if SAMPLED.match(id_):
        noise = NOISE
    elif REPLICATED.match(id_):  # one replicate can tip from covering to missing
        noise = np.full(3, 0.5)
    elif REWEIGHTED.match(id_):  # a likelihood fit to a posterior mean
        noise = NOISE / 8
    else:
        noise = NOISE * [0, 1, 1] * bool(BOOTSTRAPPED.search(id_))
    count = np.isnan(old[1]) and old[0].is_integer() and new[0].is_integer()
    return noise * width + ROUNDING * np.abs(np.nan_to_num(old)) * (not count)


def _crossing(id_: str, old: np.ndarray, new: np.ndarray) -> str:
    null = 0 if DIFFERENCES.search(id_) else 1 if RATIOS.search(id_) else np.nan
    before, after = (low <= null <= high for _, low, high in (old, new))
    if before == after:
        return ""
    return "**now crosses no effect**" if after else "**no longer crosses no effect**"


def _show(row: pd.Series) -> str:
    estimate, lower, upper = (f"{value:.10g}" for value in row[INTERVAL])
    return estimate if pd.isna(row["lower"]) else f"{estimate} ({lower} to {upper})"


def _section(title: str, header: list[str], rows: list[list[str]]) -> list[str]:
    lines = [f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows]]
    return [f"## {title} ({len(rows)})", "", *lines, ""] if rows else []


def _words(folder: Path) -> dict[str, str]:
    path = results_folder(folder) / "verdict.csv"
    rows = pd.read_csv(path, index_col="id") if path.exists() else pd.DataFrame()
    return dict(rows["verdict"].dropna()) if "verdict" in rows else {}


def compare(old_folder: Path, new_folder: Path) -> tuple[str, bool]:
    """The Markdown report, and whether anything really changed."""
    old, new = (read_results(results_folder(folder)) for folder in (old_folder, new_folder))
    moved, resourced, borderline, noisy = [], [], [], 0
    for id_ in old.index.intersection(new.index):
        was, now = old.loc[id_], new.loc[id_]
        a, b = was[INTERVAL].to_numpy(float), now[INTERVAL].to_numpy(float)
        cells, note = [f"`{id_}`", _show(was), _show(now)], _crossing(id_, a, b)
        if was["source"] != now["source"]:
            resourced.append([f"`{id_}`", was["source"], now["source"]])
        elif (np.abs(a - b) > _tolerance(id_, a, b)).any() or (np.isnan(a) != np.isnan(b)).any():
            moved.append([*cells, f"{b[0] / a[0] - 1:+.2%}" if a[0] else "", note])
        elif not np.array_equal(a, b, equal_nan=True):
            noisy += 1
            borderline += [[*cells, note]] * bool(note)
    added, removed = (
        [[f"`{i}`", _show(a.loc[i]), a.at[i, "source"]] for i in a.index.difference(b.index)]
        for a, b in ((new, old), (old, new))
    )
    said, says = _words(old_folder), _words(new_folder)
    reworded = [[f"`{i}`", was, says[i]] for i, was in said.items() if says.get(i, was) != was]
    changed = bool(moved or resourced or added or removed or reworded)
    summary = (
        f"{len(moved)} moved, {len(added)} added, {len(removed)} removed and {len(resourced)} not "
        "compared because their source changed."
    )
    lines = [
        "# Changes to the estimates",
        "",
        (summary if changed else "No estimate changed.")
        + f" {noisy} differences within rounding or Monte Carlo noise were set aside.",
        "",
        *_section("Verdicts that changed", ["Id", "Old", "New"], reworded),
        *_section("Not compared: the data's source changed", ["Id", "Old", "New"], resourced),
        *_section("Moved", ["Id", "Old", "New", "Change", "Note"], moved),
        *_section("Added", ["Id", "Estimate", "Source"], added),
        *_section("Removed", ["Id", "Estimate", "Source"], removed),
        *_section(
            "Within noise, but at the edge of no effect", ["Id", "Old", "New", "Note"], borderline
        ),
    ]
    return "\n".join(lines), changed
