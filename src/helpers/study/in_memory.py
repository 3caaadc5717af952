"""A study's input that is a DataFrame, and not a file."""

import os
from typing import Any

from helpers.errors import InputError

HOW = 'Give each frame its kind, as in `data.Study(data={"community": frame}, ...)`.'


class InMemory(str):
    """What a message calls the frame, which it holds as its `rows`."""

    rows: Any


def is_frame(value: object) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")  # pandas is slow to import


def as_inputs(given: Any, validate: Any) -> Any:
    """The study's `data`, in which a path or a DataFrame may stand for a file's name."""
    if is_frame(given):
        raise InputError(HOW)
    if not isinstance(given, dict):
        return validate(given)
    kept, names = {}, {}
    for kind, each in given.items():
        if is_frame(each):
            kept[kind] = InMemory(f"The {kind} frame")
            kept[kind].rows = each
        elif isinstance(each, InMemory):
            kept[kind] = each
        names[kind] = kept.get(kind, os.fspath(each) if isinstance(each, os.PathLike) else each)
    return validate(names) | kept
