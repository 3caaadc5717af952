"""What made a book: the version, and the study's settings in a form that may be published."""

import hashlib
import json
from collections.abc import Mapping
from html import escape
from importlib import metadata
from typing import Any

from helpers.study import PUBLIC, Study
from helpers.study.keys import PINNED

NAME = "variant-severity"
FILE_GIVEN = "a file was given"
# Paths, addresses and the names of sheets can name a person or a place. The rest is on the page.
ONLY_NOTED = {"alias_key", "dask_scheduler", "sheets", "title", "place", "credit", "limits"}
CELLS = ("labels", "keep", "leave_out")  # these quote the cells of a file, perhaps its ids


def version() -> str:
    try:
        return metadata.version(NAME)
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _stated(place: tuple[str, ...], value: Any) -> dict[str, str]:
    if place[0] in CELLS and len(place) == 3:
        value = "given"
    elif isinstance(value, dict):
        return {k: v for key in value for k, v in _stated((*place, key), value[key]).items()}
    elif place[0] == "data" and value not in (*PUBLIC, *PINNED):
        value = FILE_GIVEN
    elif place[-1] in ONLY_NOTED:
        value = "given"
    elif isinstance(value, list):
        value = ", ".join(map(str, value)) or "none"
    return {".".join(place): value if isinstance(value, str) else json.dumps(value)}


def stated_settings(study: Study) -> dict[str, str]:
    """Each setting that differs from its default, with no path and no value from a file."""
    changed = study.model_dump(mode="json", exclude_defaults=True)
    return {k: v for key in changed for k, v in _stated((key,), changed[key]).items()}


def folded(title: str, stated: Mapping[str, object]) -> str:
    """A study's settings as HTML. It is one line, so no value can end a Markdown block."""
    items = "".join(
        f"<li><code>{escape(key)}</code>: {escape(str(value))}</li>"
        for key, value in stated.items()
    )
    rest = f"Every {'other ' if stated else ''}setting has its default."
    content = f'<ul class="settings" style="overflow-wrap:anywhere">{items}</ul><p>{rest}</p>'
    fold = f'<details class="fold"><summary>{escape(title)}</summary>{content}</details>'
    return " ".join(fold.split())


def digest(value: object) -> str:
    """Enough to tell that a value changed, and too little to tell what it is."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:4]


def record(study: Study, main_outcome: str | None = None, **more: Any) -> str:
    """The `study.json` that goes with the results, some of which may follow a `main_outcome`."""
    made: dict[str, Any] = {
        "main_outcome": main_outcome,
        "version": version(),
        "settings": stated_settings(study),
    }
    made |= {"digests": {key: digest(getattr(study, key)) for key in CELLS if study.sets(key)}}
    return json.dumps(json.loads(study.about) | made | more, indent=2, ensure_ascii=False) + "\n"
