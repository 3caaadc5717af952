"""What a result folder says of its study, and whether two are of the same variant."""

import html
import json
import re
from pathlib import Path
from typing import Any

from helpers.environment.sentences import slug
from helpers.errors import InputError
from helpers.results.records import Records
from helpers.study import ABOUT, Study

About = dict[str, Any]


def read(folder: Path, records: Records) -> About:
    if (folder / ABOUT).exists():
        try:
            return dict(json.loads((folder / ABOUT).read_bytes()))
        except (ValueError, TypeError):
            raise InputError(
                f"{folder / ABOUT} cannot be read. Build it again, or ask its site for it."
            ) from None
    # The first release wrote no such file. Its labels give the marker, and its book the name.
    about, label = {}, records.results["cox.sgtf"].label if "cox.sgtf" in records.results else ""
    if marker := re.match(r"Hazard ratio of (Non-)?SGTF", label):
        about["variant_marker"] = "non_sgtf" if marker[1] else "sgtf"
    if (front := folder.parent / "html/index.html").is_file():
        text = front.read_text("utf-8", "replace")
        if name := re.search(r"The severity of (.+?), with 95% intervals", text):
            about["variant_name"] = html.unescape(name[1])
    return about


def variant(about: About) -> str | None:
    name = " ".join(str(about.get("variant_name", "")).split())
    return name if name and name != Study().variant_name else None


def variants(about: About) -> dict[str, list[str]]:
    """The lineages of each of the study's `variants`, by name."""
    named = about.get("variants")
    return named if isinstance(named, dict) else {}


def difference(one: About, other: About) -> str:
    """How two studies' variants are known to differ, if they are."""
    ours, theirs = variant(one), variant(other)
    if ours and theirs and ours.casefold() != theirs.casefold():
        return f"`variant_name` is {ours} in one and {theirs} in the other"
    if {each.get("variant_marker") for each in (one, other)} == {"sgtf", "non_sgtf"}:
        return "`variant_marker` is sgtf in one and non_sgtf in the other"
    for key, first in _lineages(one).items():
        if first and (second := _lineages(other).get(key)) and first.isdisjoint(second):
            return f"`{key}` has {min(first)} in one and {min(second)} in the other"
    return ""


def _lineages(about: About) -> dict[str, set[str]]:
    lists = {f"variants.{slug(name)}": patterns for name, patterns in variants(about).items()}
    lists = {"variant_lineages": about.get("variant_lineages") or []} | lists
    return {key: {str(name).upper().rstrip(".*") for name in each} for key, each in lists.items()}
