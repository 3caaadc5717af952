"""What moved between two sets of result files, as Markdown for a reviewer."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from helpers.environment.sentences import lower_first
from helpers.results import about, method_changes
from helpers.results.builds import Build, read_build
from helpers.results.changes import changes
from helpers.results.files import results_folder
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


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows]]


def _section(title: str, header: list[str], rows: list[list[str]]) -> list[str]:
    return [f"## {title} ({len(rows)})", "", *_table(header, rows), ""] if rows else []


def _escaped(text: str) -> str:
    """A sentence may quote a user's words."""
    return re.sub(r"[\\`*_|<\[]", r"\\\g<0>", " ".join(text.split()))


def _overview(old: Build, new: Build) -> list[str]:
    if how := about.difference(old.about, new.about):
        return ["# What has changed", "", f"**These are of different variants:** {how}.", ""]
    if not (old.answers or new.answers):
        return []
    found = changes(old, new, unit=max(each.about.get("rounded_to", 0) for each in (old, new)))
    if any(each.basis and each.basis.source == "simulated" for each in new.answers.values()):
        found = replace(found, lead=f"In the simulated data: {lower_first(found.lead)}")
    lines = ["# What has changed", "", _escaped(found.lead), ""]
    for heading, sentences in found.sections.items():
        lines += [f"**{heading}**", "", *(f"- {_escaped(each)}" for each in sentences), ""]
    if found.table["Then"].ne(found.table["Now"]).any():
        rows = found.table.map(_escaped).to_numpy().tolist()
        lines += [*_table(list(found.table), rows), ""]
        if found.key:
            lines += [found.key, ""]
    return lines


def _alike(old: Build, new: Build) -> tuple[Build, Build]:
    """Beside rounded estimates, exact results are taken as they would be published."""
    if not any(each.about.get("rounded_to", 0) > 1 for each in (old, new)):
        return old, new
    old, new = (
        replace(each, records=each.records.as_shown()) if each.records.are_private else each
        for each in (old, new)
    )
    return old, new


def _compared(build: Build) -> Records:
    """A refit belongs to the comparison with some earlier build, and not to this one."""
    results = {i: r for i, r in build.records.results.items() if not r.analysis.startswith("refit")}
    return replace(build.records, results=results)


def _remodelled(old: Build, new: Build) -> set[str]:
    """The ids of the headlines that no longer come from the same model."""
    found = set()
    for question in old.answers.keys() & new.answers.keys():
        was, now = (each.find(question, "corrected") for each in (old, new))
        if was and now and method_changes.of_model(was, now):
            found.add(now.id)
    return found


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
    builds = _alike(read_build(old_folder), read_build(new_folder))
    (old, new), remodelled = map(_compared, builds), _remodelled(*builds)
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
        if was.outcome and now.outcome and was.outcome != now.outcome:
            refocused.append([f"`{id_}`", was.outcome, now.outcome])
            continue
        if was.converged != now.converged:
            how = "now converges" if now.converged else "**no longer converges**"
            unconverged.append([*cells, how])
        if _moved(was, now):
            ratio = now.estimate / was.estimate if was.estimate else np.nan
            change = f"{ratio - 1:+.2%}" if np.isfinite(ratio) else ""
            notes = [note, "**its model changed**"] if id_ in remodelled else [note]
            moved.append([*cells, change, "; ".join(filter(None, notes))])
        elif not np.array_equal(was.value, now.value, equal_nan=True):
            noisy += 1
            borderline += [[*cells, note]] if note else []
    added, removed = _added(old, new), _added(new, old)
    found = [reworded, rechecked, unconverged, resourced, refocused, moved, added, removed]
    summary = (
        f"{len(moved)} moved, {len(added)} added, {len(removed)} removed and {len(resourced)} not "
        f"compared because their source changed. {len(unconverged)} started or stopped converging."
    )
    if refocused:
        summary += f" {len(refocused)} are now of another outcome."
    lines = ["# Changes to the estimates", "", summary if any(found) else "No estimate changed."]
    lines[-1] += f" {noisy} differences within rounding or Monte Carlo noise were set aside.\n"
    for (title, header), rows in zip(HEADERS.items(), [*found, borderline], strict=True):
        lines += _section(title, header, rows)
    return "\n".join([*_overview(*builds), *lines]), any(found)
