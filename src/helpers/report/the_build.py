"""What a chapter may read of the build that it is in: others' records, and the previous build."""

from datetime import date
from functools import cache
from pathlib import Path

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT
from helpers.errors import CannotSay
from helpers.report import inline, output
from helpers.results.builds import Build, read_build
from helpers.results.files import read_records
from helpers.results.records import Records
from helpers.results.rule import EVIDENCE, Verdict, decide_each
from helpers.results.sites import Site, read_sites
from helpers.study import Study


def book_records(study: Study) -> Records:
    """The records of the chapters that ran before this one of a `study`, as they may be shown."""
    if earlier := settings.current().earlier:
        records = read_records(earlier)
        records = records.gated() if study.threshold > 1 else records
        inline.keep_as_text(r.label for r in records.results.values() if r.analysis == "part")
        if records.results or not study.is_alpha:
            return records
    if not study.is_alpha:
        raise CannotSay("it sums up a build. Run `severity build --study FILE`")
    output.note("This page ran alone, so it shows the stored results of the last full build.")
    return read_records(BOOK_ROOT / "book" / "results")


def book_sites() -> list[Site]:
    """Those that `severity pool` was given."""
    if not (folders := settings.current().sites):
        raise CannotSay("it needs several sites' results. Run `severity pool`")
    found = read_sites(folders)
    inline.keep_as_text(site.name for site in found)
    inline.keep_as_text(
        v for site in found for v in dict(site.about.get("settings") or {}).values()
    )
    return found


def book_verdicts(records: Records, study: Study) -> dict[tuple[str, str], Verdict]:
    """A `study`'s answers from individual `records`, simulated or not, by variant and outcome."""
    found = decide_each(records, study, sources=[*EVIDENCE, "simulated"])
    return {(name, v.outcome): v for name in found for v in found[name] if v.people}


@cache
def _read(folder: Path) -> Build:
    return read_build(folder)


def previous_build() -> Build | None:
    """The one given as `--previous`."""
    folder = settings.current().previous
    return _read(folder) if folder else None


def previous_cutoff(study: Study, outcome: str) -> date | None:
    """The day to which the `--previous` build followed an `outcome` of a `study`, if it tells."""
    question, previous = (study.variant_id, outcome), previous_build()
    return previous.cutoff(question) if previous and question in previous.answers else None
