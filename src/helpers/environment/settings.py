"""How this run was asked for: resolved once by a build, and handed whole to each kernel."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

import platformdirs
from pydantic import BaseModel, ConfigDict

from helpers.environment.files import named_path

HANDOVER = "SEVERITY_SETTINGS"
FROM_A_PAGE = {"gated": True}  # the metadata of the only outputs that a build publishes
RECORDS = "records.pickle"  # in a chapter's workspace
NOT_CHOSEN = "it was not among the chapters chosen for this build"
NOT_COPIED = "the study's `chapters` folder does not have it"


class Entry(NamedTuple):
    """What became of a chapter, for the pages that sum up a build."""

    name: str
    title: str
    sources: tuple[str, ...]
    left_out: str | None


class Settings(BaseModel):
    """Everything about a run that is not in the study."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    study: str | None = None
    quick: bool = False
    offline: bool = False
    data: Path | None = None
    cache: Path

    out: Path = Path("_build")
    only: tuple[str, ...] = ()
    html: bool = True
    require_real: bool = False
    previous: Path | None = None  # within a build, its own copy of those results

    # Only a build sets these. `scratch` is private to it, and `workspace` to one chapter.
    scratch: Path | None = None
    workspace: Path | None = None
    earlier: Path | None = None  # the results of the chapters that this one waited for
    sites: tuple[Path, ...] = ()  # the result folders to pool
    contents: tuple[Entry, ...] = ()
    jobs: int = -1

    @classmethod
    def from_environment(cls) -> Self:
        """The documented variables, with paths that hold in any folder."""
        data, cache = os.environ.get("SEVERITY_DATA"), os.environ.get("SEVERITY_CACHE")
        return cls(
            study=os.environ.get("SEVERITY_STUDY") or None,
            quick=_flag("SEVERITY_QUICK"),
            offline=_flag("SEVERITY_OFFLINE"),
            data=named_path(data) if data else None,
            cache=Path(cache or platformdirs.user_cache_dir("variant-severity")).resolve(),
        )

    def public_file(self, name: str) -> Path:
        """Where a public file is, or will be once it has been downloaded."""
        is_given = self.data and (self.data / name).exists()
        return (self.data if self.data and is_given else self.cache / "downloads") / name

    def replace(self, **changes: object) -> Self:
        return self.model_validate(dict(self) | changes)

    @property
    def environment(self) -> dict[str, str]:
        """What gives these settings to another process, and to its workers."""
        return {HANDOVER: self.model_dump_json()}

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Make these the `current` settings of this process."""
        os.environ.update(self.environment)
        try:
            yield
        finally:
            del os.environ[HANDOVER]


def _flag(name: str) -> bool:
    return os.environ.get(name, "").lower() not in ("", "0", "false", "no")


def current() -> Settings:
    """The settings of the build that is running, or else those of the environment."""
    handed = os.environ.get(HANDOVER)
    return Settings.model_validate_json(handed) if handed else Settings.from_environment()
