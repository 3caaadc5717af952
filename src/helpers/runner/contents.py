"""The book's order and parts, and the settings with which Jupyter Book renders it."""

import yaml

from helpers.environment.files import BOOK_ROOT
from helpers.runner.chapters import Chapter, as_title
from helpers.runner.pages import address
from helpers.study import Study

OWN_PART = "Further analyses"


def _parts(chapters: list[Chapter]) -> list[tuple[str, list[Chapter | str]]]:
    """The parts of `_toc.yml`, with these chapters in place of their namesakes.

    The chapters that it does not list make a part of their own, before the last.
    """
    rest = {chapter.name: chapter for chapter in chapters if address(chapter) != "index"}
    parts: list[tuple[str, list[Chapter | str]]] = []
    for part in yaml.safe_load((BOOK_ROOT / "_toc.yml").read_bytes())["parts"]:
        files = [entry["file"] for entry in part["chapters"]]
        pages = [rest.pop(f.split("_", 1)[1], None) if "chapters/" in f else f for f in files]
        parts.append((part["caption"], [page for page in pages if page]))
    parts.insert(-1, (OWN_PART, [*rest.values()]))
    return [(caption, pages) for caption, pages in parts if pages]


def in_reading_order(chapters: list[Chapter]) -> list[Chapter]:
    listed = [page for _, pages in _parts(chapters) for page in pages if isinstance(page, Chapter)]
    return [chapter for chapter in chapters if chapter not in listed] + listed


def book_settings(study: Study, chapters: list[Chapter]) -> dict[str, dict]:
    config = yaml.safe_load((BOOK_ROOT / "_config.yml").read_bytes())
    config |= {"title": as_title(study.title), "execute": {"execute_notebooks": "off"}}
    config["sphinx"]["config"]["html_context"]["built_by_severity"] = True
    contents = yaml.safe_load((BOOK_ROOT / "_toc.yml").read_bytes()) | {"root": "index"}
    contents["parts"] = [
        {
            "caption": caption,
            "chapters": [{"file": p if isinstance(p, str) else address(p)} for p in pages],
        }
        for caption, pages in _parts(chapters)
    ]
    return {"_config.yml": config, "_toc.yml": contents}
