"""Checks in words. data/checks.yml has the sentences."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import yaml

from helpers.environment.files import BOOK_ROOT
from helpers.environment.sentences import leads, listed
from helpers.results.estimate import Estimate
from helpers.results.records import Check


@cache
def wording() -> dict[str, dict[str, str]]:
    return dict(yaml.safe_load((BOOK_ROOT / "data" / "checks.yml").read_bytes()))


def not_made(why: str) -> Check:
    return Check(None, {"why": why})


def worded(check: Check, show: Callable[[Estimate], str], own: Mapping[str, str] = {}) -> Check:
    """A named `check` with its sentences, or its `own`. `show` puts an estimate into them."""
    words = wording().get(f"{check.comparison}.{check.name}", {}) | dict(own)
    if check.finding:
        return check
    if check.failed is None:
        why = f"We could not check {words.get('title', check.name)}, as {check.measured['why']}."
        why = f"{why} {words.get('unmade', '')}".strip()
        return replace(check, finding=why, doubt=why if "unmade" in words else "")

    def measure(value: Any) -> Any:
        if isinstance(value, dict) and all(isinstance(x, Estimate) for x in value.values()):
            return listed([f"{show(each)} {name}" for name, each in value.items()])
        if isinstance(value, list):
            return listed(value) or "nothing"
        return show(value) if isinstance(value, Estimate) else value

    values = {k: measure(v) for k, v in {**check.measured, "limit": check.limit}.items()}
    said = {key: template for key, template in words.items() if key in ("finding", "rule")}
    if check.failed:
        said["doubt"] = words.get("doubt", "")
    else:
        said["finding"] = words.get("passed") or words["finding"]
    filled: Any = {key: template.format(**values) for key, template in said.items()}
    return replace(check, failed=bool(check.failed), **filled)


def of_the_file(doubts: Iterable[str], outcome: str) -> Check | None:
    """The `doubts` from reading a file that bear on an `outcome`, as one check, if any."""
    own = [each for each in doubts if getattr(each, "outcome", "") in ("", outcome)]
    if not (raised := leads(own)):
        return None
    sentence = f"The file needs a second look. {'. '.join(dict.fromkeys(raised))}."
    grave = any(getattr(each, "grave", True) for each in own)
    return Check(True, grave=grave, finding=sentence, name="file", outcome=outcome)
