"""A frame of estimates as a table's cells, with the counts behind each ratio."""

from collections.abc import Sequence

import pandas as pd

from helpers.report import text
from helpers.report.disclosure import Disclosure
from helpers.report.words import Words
from helpers.results.estimate import FACTS, WORKINGS, Counts


def bases(shown: pd.DataFrame, hide: Disclosure, joint: str = "of") -> dict[int, str]:
    """The events and people in each ratio's group, and then in its reference; by its position."""
    is_ratio = (shown["scale"] == "ratio") & shown["estimate"].notna()
    has_rows = shown["reference"].any()  # of references, which then give their own counts
    counted = shown.loc[is_ratio, list(Counts._fields)].dropna(subset=list(Counts._fields[:2]))
    found = {}
    for position, *counts in counted.itertuples():
        groups = [counts[:2], counts[2:]]
        # A covariate that is a number has everyone on both sides.
        is_number = ("factor" in shown or "term" in shown) and groups[0] == groups[1]
        if has_rows or is_number or pd.isna(sum(groups[1])):
            groups.pop()
        said = [f"{hide.count(n)} {joint} {hide.count(n + rest)}" for n, rest in groups]
        found[position] = ", against ".join(said)
    return found


def why_hidden(shown: pd.DataFrame, hide: Disclosure) -> str:
    why = f"its group, or its reference, has fewer than {hide.least} events or survivors"
    if (shown["hidden"] & shown["noise"].eq("bootstrap")).any():
        why += f", or for a median about {4 * hide.threshold}"
    if shown["uncounted"].any():
        why += ", or if it came without its `events` and `people`"
    return why


def footnotes(listed: pd.DataFrame, given: pd.DataFrame, hide: Disclosure) -> list[str]:
    """What a caption must add, of the estimates that are `listed` out of those `given`."""
    left_out = hide.flagged(given)["small_group"].any()
    notes = {
        "Under each ratio are its group's events, of so many people.": bases(listed, hide),
        f"A group of fewer than {hide.least} people is not listed.": left_out,
        hide.note: (listed["rounded"] & ~listed["hidden"]).any(),
        f"An estimate is hidden if {why_hidden(listed, hide)}.": listed["hidden"].any(),
        "A dagger marks a fit that did not converge.": not listed["converged"].all(),
    }
    return [note for note, applies in notes.items() if applies]


def label_columns(frame: pd.DataFrame, across: str) -> list[str]:
    """Those that name a frame's rows: its index, or else its columns of text."""
    ours = {*FACTS, *WORKINGS, "failure", "fit", "source", across}
    texts = [name for name in frame if frame[name].dtype.kind in "OM" and name not in ours]
    return [name for name in frame.index.names if name] or texts


def cells(
    listed: pd.DataFrame, rows: Sequence[str], across: str, hide: Disclosure, words: Words
) -> pd.DataFrame:
    names = {
        name: [words.dated(words.value(name, value)) for value in listed[name]]
        for name in [*rows, across]
    }
    long = pd.DataFrame(names).assign(text=text.phrases(listed))
    long[across] = long[across].replace("", "Estimate")
    for position, base in bases(listed, hide).items():
        long.at[position, "text"] += f"\n{base}"
    keys = [*rows, across]
    if not rows or long.duplicated(keys).any():  # so that no row is lost to another of its name
        long["row"] = (long.groupby(keys).cumcount() + 1).astype(str)
        rows = [*rows, "row"]
    table = long.pivot_table("text", list(rows), across, "first", sort=False)
    return table.reindex(long.set_index(list(rows)).index.unique())
