"""A study file's YAML as plain keys and text, within limits."""

from pathlib import Path
from typing import Any

import yaml

from helpers.errors import InputError

MAX_BYTES, MAX_VALUES, MAX_DEPTH = 2**20, 200_000, 20
TOO_LARGE = (
    f"is past the limit for a study file: {MAX_BYTES // 2**20} MiB, {MAX_DEPTH} levels, and "
    f"{MAX_VALUES:,} values once its aliases (*name) are written out. Recode long lists of labels "
    "in the data instead."
)
NULLS = ("", "~", "null")


# The compiled parser also takes a question mark within brackets, as in [age, Diabetes?].
AS_TEXT: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _TextLoader(AS_TEXT):
    """Keeps every value as text, so that the labels `No` and `01` survive, and refuses repeats."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise yaml.YAMLError(f"`{key.value}` is given twice (line {line})")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _within_limits(content: bytes) -> bool:
    """Count the values that each alias stands for, without making them."""
    values, opened = 0, []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(content, AS_TEXT):
        if isinstance(event, yaml.AliasEvent):
            values += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // 100
            values += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        if values > MAX_VALUES or len(opened) > MAX_DEPTH:
            return False
    return True


def _without_nulls(value: Any, place: tuple[str, ...] = ()) -> Any:
    """A key with no value is unset, but among labels and selections it stands for a blank."""
    if not isinstance(value, dict):
        return value
    if place == ("variants",):  # so that one with no lineages is refused, and not lost
        return value
    if len(place) == 3 and place[0] == "labels":
        return {theirs: "NA" if ours in NULLS else ours for theirs, ours in value.items()}
    if len(place) == 3 or (len(place) == 2 and place[0] in ("keep", "leave_out")):
        return value
    return {k: _without_nulls(v, (*place, k)) for k, v in value.items() if v not in NULLS}


def read_keys(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    try:
        if len(content) > MAX_BYTES or not _within_limits(content):
            raise InputError(f"{path} {TOO_LARGE}")
        keys = yaml.load(content, _TextLoader) or {}
    except yaml.YAMLError as error:
        if "nesting depth" in str(error):  # the compiled parser looks ahead, to a limit of its own
            raise InputError(f"{path} {TOO_LARGE}") from None
        advice = "save it as UTF-8"
        if "flow sequence" in str(error):
            advice = "where a list holds brackets, write one term a line, after a dash"
        raise InputError(f"{path} is not valid YAML ({advice}): {error}") from None
    if not isinstance(keys, dict):
        raise InputError(f"{path} must hold `key: value` lines. `severity init` writes an example.")
    return _without_nulls(keys)
