"""The order of a build: check the inputs, run the chapters, render, publish."""

import re
import shutil
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from helpers.data import public, sources
from helpers.data.reading import lineages
from helpers.environment.files import PACKAGE
from helpers.environment.keeping import fingerprint
from helpers.environment.scratch import private_folder
from helpers.environment.settings import NOT_CHOSEN, Settings
from helpers.errors import InputError
from helpers.results.files import ESTIMATES, as_frame, read_records
from helpers.results.records import Records
from helpers.results.rule import HOW_TO_DECIDE, every_verdict, write_verdicts
from helpers.results.shareable import write_estimates
from helpers.results.spoken import spoken
from helpers.runner import ownership, pages, pairing, publish, rendering, repository
from helpers.runner.chapters import (
    FRONT_PAGE,
    PARTIAL,
    Chapter,
    Run,
    all_chapters,
    folder_for,
    for_each_variant,
)
from helpers.runner.contents import in_reading_order
from helpers.runner.previous import KEPT, take_previous
from helpers.runner.runs import Runs, say
from helpers.runner.snapshot import Snapshot
from helpers.study import ABOUT, Study, find_study, load_study, suggestion

NOT_RUN = Run(left_out=NOT_CHOSEN)
NO_VERDICT = "This build gives no verdict: no chapter that gives one had real data to compare."


def _chapters(study_file: Path, study: Study) -> list[Chapter]:
    for path in repository.clear_left_behind(study_file.parent):
        say(f"This branch has no script for {path.name}, so that is now in {path.parent}")
    folder = folder_for(study_file)
    if not folder.is_relative_to(PACKAGE):  # an installed copy is never edited
        rest = ", and the book's own for the rest" * (folder / PARTIAL).exists()
        say(f"The chapters are those in {folder}{rest}")
        for path in pairing.pair(folder):
            say(f"  {path.name} now matches its other half")
        for path in sorted(folder.glob("[!.]*.ipynb")):
            if path.with_suffix(".py") not in pairing.scripts(folder):
                say(f"  {path.name} is not built: name it like 30_{path.name} to make it a chapter")
    return in_reading_order(for_each_variant(all_chapters(folder), study))


def choose(chapters: list[Chapter], settings: Settings, study: Study) -> list[Chapter]:
    """The chapters to run. A name stands for its chapter, and for all that add to its results."""
    names: dict[str, list[Chapter]] = {}
    for chapter in chapters:
        files = [*chapter.results, "checks"] if chapter.decides else chapter.results
        for name in {chapter.name, chapter.kind, *files}:
            names.setdefault(name, []).append(chapter)
    only = [re.sub(r"^\d+_", "", name) for name in settings.only]  # a file's name, at any number
    for name in only:
        if name not in names:
            raise InputError(f"There is no chapter `{name}`. {suggestion(name, names)}")
        if not any(each.belongs_to(study) for each in names[name]):
            whose = (
                "the built-in Alpha study" if names[name][0].is_for_alpha else "your own records"
            )
            raise InputError(f"`{name}` is only for a book of {whose}.")
    chapters = [chapter for chapter in chapters if chapter.belongs_to(study)]
    if not only:
        return [c for c in chapters if settings.html or not c.needs.summary or c.needs.results]
    named = {each for name in only for each in names[name]}
    needed = {name for each in named for name in each.needs.after}
    needed |= {FRONT_PAGE} if settings.html else set()
    return [chapter for chapter in chapters if chapter in named or chapter.kind in needed]


def _public_files(study: Study, chosen: list[Chapter], require_real: bool) -> list[str]:
    """Fetch the public files that this build reads, and return those it must do without."""
    if study.own_files:
        return []
    every = [name for name in sources.public_sources().index if name != lineages.KEY_FILE]
    names = every if study.is_alpha else public.OMICRON_FILES
    if not any(chapter.reads_public_files for chapter in chosen):
        return [name for name in names if not sources.find_local(name)]
    say("Looking for the public data.")
    if absent := sources.fetch(names):
        reason = next(iter(absent.values()))
        problem = f"{len(absent)} of the {len(names)} public files are absent ({reason})"
        if require_real:
            raise InputError(
                f"{problem}: {', '.join(absent)}. Run `severity fetch DIR` on a machine with a "
                "network, and set SEVERITY_DATA=DIR."
            )
        say(f"{problem}. Simulated data stand in for them, and are labelled on every page.")
    return list(absent)


def _published(study: Study) -> pd.DataFrame | None:
    return sources.published("estimates") if study.is_alpha else None


class _Announcer:
    """Prints the verdict as soon as it is known. The `last` words of a build repeat it."""

    def __init__(self, runs: Runs, folder: Path) -> None:
        self.runs, self.folder, self.first, self.last = runs, folder, "", ""

    def _words(self, records: Records) -> str:
        return spoken(records, self.runs.study, _published(self.runs.study), self.runs.left_out)

    def early(self) -> None:
        self.runs.write_results(self.folder)
        if any(self.folder.glob("*.csv")) and (words := self._words(read_records(self.folder))):
            self.first = words
            say(words)

    def final(self, records: Records) -> None:
        advice = f" For one, {HOW_TO_DECIDE}." if self.runs.settings.only else ""
        self.last = self._words(records) or NO_VERDICT + advice
        if self.first not in ("", self.last):
            self.last = f"A later chapter changed the verdict that was given above.\n{self.last}"


def _keep_earlier(runs: Runs, others: list[Chapter], shown: list[Chapter]) -> None:
    """Of the `others`, not chosen, keep what an earlier build put here, if it is still current."""
    before = publish.written_before(runs.settings.out)
    for chapter in others:
        run = runs.known(chapter)
        files = [f"results/{name}.csv" for name in run.results] if run else []
        if run and (before.keys() & files if files else chapter in shown):
            runs.keep(chapter, run, "kept")
        else:
            runs.done[chapter] = NOT_RUN


def _run_chapters(runs: Runs, chosen: list[Chapter], results: Path, announcer: _Announcer) -> None:
    settings = runs.settings
    say("Running the chapters (quick)." if settings.quick else "Running the chapters.")
    shown = [each for each in runs.order if pages.was_shown(each, settings.out / "html")]
    others = [each for each in runs.order if each not in chosen and not each.needs.summary]
    _keep_earlier(runs, [each for each in others if not each.needs.after], shown)
    summaries = [chapter for chapter in chosen if chapter.needs.summary]
    analyses = [chapter for chapter in chosen if chapter not in summaries]
    runs.run(analyses, summaries, announcer.early)
    if analyses and not any(runs.done[each].notebook for each in analyses):
        reasons = "; ".join(f"{each.name}: {runs.done[each].left_out}" for each in analyses)
        raise InputError(f"No chapter could run. {reasons}.")
    _keep_earlier(runs, [each for each in others if each.needs.after], shown)
    wanted = [*chosen, *shown] if settings.html else chosen
    runs.run([chapter for chapter in runs.order if chapter.needs.summary and chapter in wanted])
    runs.write_results(results)


def _sum_up(runs: Runs, results: Path, announcer: _Announcer) -> pd.DataFrame:
    records = read_records(results)
    found = every_verdict(as_frame(records), runs.study, _published(runs.study), runs.left_out)
    announcer.final(records)
    write_verdicts(found, results / "verdict.csv")
    (results / ABOUT).write_text(runs.about(records.main_outcome), "utf-8")
    return found


def _render(runs: Runs, source: Path, results: Path, verdicts: pd.DataFrame) -> Path:
    done = {chapter: runs.done.get(chapter, NOT_RUN) for chapter in runs.order}
    if why := next(run.left_out for chapter, run in done.items() if chapter.name == FRONT_PAGE):
        raise InputError(f"The book has no first page, as {why}.")
    images, tools = runs.start.copies.values(), [runs.start.code, sorted(runs.start.packages)]
    html = rendering.render(done, runs.study, source, images, tools)
    shutil.rmtree(html / ESTIMATES, ignore_errors=True)
    write_estimates(results, verdicts, html / ESTIMATES, runs.study.threshold)
    return html


def build(asked: Settings) -> None:
    study_file, out = find_study(asked.study), asked.out.resolve()
    study = load_study(study_file)
    if not asked.study and study.data:
        say(f"The study is {study_file}")
    chapters = _chapters(study_file, study)
    chosen = choose(chapters, asked, study)
    publish.check_folders(out)
    marks = ownership.marks(study_file, study, out)
    ownership.require_own(out, study, marks, asked.previous)
    sources.require(list(study.pinned.values()))
    with private_folder() as scratch:
        settings = asked.replace(study=str(study_file), out=out, scratch=str(scratch))
        folders = {"results": scratch / "results"}
        with settings.applied():
            start = Snapshot(study, [c for c in chapters if c.belongs_to(study)], scratch)
        if asked.previous:
            inputs = fingerprint(start.inputs)
            folders[KEPT] = take_previous(asked.previous, study, inputs, scratch / "previous")
            settings = settings.replace(previous=folders[KEPT])
        with settings.applied():
            runs = Runs(start, settings, _public_files(study, chosen, settings.require_real))
            announcer = _Announcer(runs, scratch / "early")
            try:
                _run_chapters(runs, chosen, folders["results"], announcer)
            finally:
                runs.stop()
        verdicts = _sum_up(runs, folders["results"], announcer)
        with rendering.kept_folder(settings) if settings.html else nullcontext() as source:
            if source:
                folders["html"] = _render(runs, source, folders["results"], verdicts)
            aside = publish.publish(folders, out, marks)
    if aside:
        say(publish.MOVED.format(aside))
    if not settings.html and (out / "html").exists():
        say(f"{out / 'html'} is from an earlier build, and was not updated.")
    say(announcer.last)
    say(f"Results: {out / 'results'}")
    if settings.html:
        if (briefing := out / "html" / "briefing.docx").exists():
            say(f"Briefing: {briefing}")
        say(f"Open {out / 'html' / 'index.html'}")
