"""What a record means if it has only an id, as in an old folder or the papers' table."""

import functools
import re
from collections.abc import Iterable
from typing import Any

import yaml

from helpers.environment.files import BOOK_ROOT
from helpers.results.records import FOR

# Before checks had a status, only these sentences told that one could not be made.
_NOT_MADE = re.compile(
    r"No placebo was possible|have no ages|Too few outcomes to compare|No trend could be checked|"
    r"nothing can be fitted|is not checked here"
)


@functools.cache
def _table() -> dict[re.Pattern[str], dict[str, Any]]:
    rows = yaml.safe_load((BOOK_ROOT / "data" / "released-ids.yml").read_bytes())
    return {re.compile(pattern): fields for pattern, fields in rows.items()}


def result_fields(id_: str) -> dict[str, Any]:
    id_, _, variant = id_.partition(FOR)
    fields: dict[str, Any] = {"variant": variant}
    for pattern, stated in _table().items():
        if found := pattern.fullmatch(id_):
            fields |= stated | found.groupdict()
    return fields


def check_fields(id_: str, doubt: bool, sentence: str) -> dict[str, Any]:
    id_, _, variant = id_.removeprefix("checks.").partition(FOR)
    place = dict(zip(["comparison", "outcome", "name"], id_.split(".", 2), strict=False))
    failed = None if doubt and _NOT_MADE.search(sentence) else doubt
    return place | {"variant": variant, "failed": failed}


def last_fitted_day(ids: Iterable[str], outcome: str) -> str | None:
    """Before cut-offs were recorded, only the last of the weekly refits had it."""
    start = f"outcomes.{outcome}.as_of."
    return max((id_.removeprefix(start) for id_ in ids if id_.startswith(start)), default=None)
