"""What moved between two sets of result files, as Markdown for a reviewer."""

from pathlib import Path

import numpy as np
import pandas as pd

from helpers.results.files import read_records, results_folder
from helpers.results.records import Records, Result

ROUNDING = 2e-5  # relative; result files keep six significant digits
# With an effective sample of 400, two runs differ by these shares of the interval's width at
# about 3.5 standard errors: the median, then the two limits.
SAMPLING = np.array([0.08, 0.17, 0.17])
NOISE = {
    "none": 0 * SAMPLING,
    "sampling": SAMPLING,
    "indirect": SAMPLING / 8,
    "bootstrap": SAMPLING * [0, 1, 1],
    "replicates": np.full(3, 0.5),  # one replicate can tip from covering to missing
}
HEADERS = {
    "Verdicts that changed": ["Id", "Old", "New"],
    "Checks that changed": ["Id", "Old", "New"],
    "Convergence that changed": ["Id", "Old", "New", "Note"],
    "Not compared: the data's source changed": ["Id", "Old", "New"],
    "Not compared: the main outcome changed": ["Id", "Old", "New"],
    "Moved": ["Id", "Old", "New", "Change", "Note"],
    "Added": ["Id", "Estimate", "Source"],
    "Removed": ["Id", "Estimate", "Source"],
    "Within noise, but at the edge of no effect": ["Id", "Old", "New", "Note"],
}


def _moved(old: Result, new: Result) -> bool:
    """Whether the estimate or a limit moved by more than it can with no change to the analysis."""
    before, after = np.array(old.value), np.array(new.value)
    width = np.nan_to_num(np.fmin(old.upper - old.lower, new.upper - new.lower))
    count = np.isnan(old.lower) and before[0].is_integer() and after[0].is_integer()
    tolerance = NOISE[new.noise] * width + ROUNDING * np.abs(np.nan_to_num(before)) * (not count)
    return bool(
        ((np.abs(before - after) > tolerance) | (np.isnan(before) != np.isnan(after))).any()
    )


def _crossing(old: Result, new: Result) -> str:
    before, after = (each.lower <= new.null <= each.upper for each in (old, new))
    if before == after:
        return ""
    return "**now crosses no effect**" if after else "**no longer crosses no effect**"


def _show(result: Result) -> str:
    estimate, lower, upper = (f"{value:.10g}" for value in result.value)
    return estimate if pd.isna(result.lower) else f"{estimate} ({lower} to {upper})"


def _section(title: str, header: list[str], rows: list[list[str]]) -> list[str]:
    lines = [f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows]]
    return [f"## {title} ({len(rows)})", "", *lines, ""] if rows else []


def _words(folder: Path) -> dict[str, str]:
    path = results_folder(folder) / "verdict.csv"
    rows = pd.read_csv(path, index_col="id") if path.exists() else pd.DataFrame()
    return dict(rows["verdict"].dropna()) if "verdict" in rows else {}


def _added(old: Records, new: Records) -> list[list[str]]:
    rows = [[i, _show(r), r.source] for i, r in new.results.items() if i not in old.results]
    rows += [[i, c.status, c.source] for i, c in new.checks.items() if i not in old.checks]
    return [[f"`{id_}`", *cells] for id_, *cells in sorted(rows)]


def compare(old_folder: Path, new_folder: Path) -> tuple[str, bool]:
    """The Markdown report, and whether anything really changed."""
    old, new = (read_records(results_folder(folder)) for folder in (old_folder, new_folder))
    said, says = _words(old_folder), _words(new_folder)
    reworded = [[f"`{i}`", was, says[i]] for i, was in said.items() if says.get(i, was) != was]
    rechecked, unconverged, resourced, moved, borderline, noisy = [], [], [], [], [], 0
    refocused = []
    for id_ in sorted(old.checks.keys() & new.checks.keys()):
        before, after = old.checks[id_], new.checks[id_]
        if before.source != after.source:
            resourced.append([f"`{id_}`", before.source, after.source])
        elif before.status != after.status:
            rechecked.append([f"`{id_}`", before.status, after.status])
    for id_ in sorted(old.results.keys() & new.results.keys()):
        was, now = old.results[id_], new.results[id_]
        cells, note = [f"`{id_}`", _show(was), _show(now)], _crossing(was, now)
        if was.source != now.source:
            resourced.append([f"`{id_}`", was.source, now.source])
            continue
        if was.outcome != now.outcome:
            refocused.append([f"`{id_}`", was.outcome, now.outcome])
            continue
        if was.converged != now.converged:
            how = "now converges" if now.converged else "**no longer converges**"
            unconverged.append([*cells, how])
        if _moved(was, now):
            change = f"{now.estimate / was.estimate - 1:+.2%}" if was.estimate else ""
            moved.append([*cells, change, note])
        elif not np.array_equal(was.value, now.value, equal_nan=True):
            noisy += 1
            borderline += [[*cells, note]] if note else []
    added, removed = _added(old, new), _added(new, old)
    changes = [reworded, rechecked, unconverged, resourced, refocused, moved, added, removed]
    summary = (
        f"{len(moved)} moved, {len(added)} added, {len(removed)} removed and {len(resourced)} not "
        f"compared because their source changed. {len(unconverged)} started or stopped converging."
    )
    summary += f" {len(refocused)} are now of another outcome." * bool(refocused)
    lines = ["# Changes to the estimates", "", summary if any(changes) else "No estimate changed."]
    lines[-1] += f" {noisy} differences within rounding or Monte Carlo noise were set aside.\n"
    for (title, header), rows in zip(HEADERS.items(), [*changes, borderline], strict=True):
        lines += _section(title, header, rows)
    return "\n".join(lines), any(changes)
