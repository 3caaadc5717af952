"""The chapters of one build: which can be recalled, running the rest, and merging their results."""

import csv
import io
import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from helpers.data import inputs
from helpers.environment.files import require_writable, sha256
from helpers.environment.sentences import listed
from helpers.environment.settings import NOT_COPIED, Entry, Settings
from helpers.errors import InputError
from helpers.results.builds import read_build
from helpers.results.files import FIELDS
from helpers.runner import cache
from helpers.runner.chapters import BUILT_IN, Chapter, Run, with_fallbacks
from helpers.runner.schedule import Schedule
from helpers.runner.snapshot import Snapshot
from helpers.study import ABOUT, EXTRACTS, Kind, provenance

if TYPE_CHECKING:
    from helpers.runner.execution import Kernels

HOLDS = {
    "community": "file of tests",
    "hospital": "file of admissions",
    "surveillance": "counts by area",
    "sgtf_counts": "counts of a marker",
    **{kind: f"file of {kind}" for kind in EXTRACTS},
}
CACHE_REMEDY = "Set SEVERITY_CACHE to a folder of your own."


def say(message: str) -> None:
    print(message + "\n", end="", flush=True)  # one write, so that threads do not share a line


def _rows(content: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content)))


def _sources(run: Run) -> tuple[str, ...]:
    return tuple(
        sorted(set(run.sources) | {r[-1] for c in run.results.values() for r in _rows(c)[1:]})
    )


def _contents(runs: dict[Chapter, Run]) -> tuple[Entry, ...]:
    return tuple(Entry(c.name, c.title, _sources(run), run.left_out) for c, run in runs.items())


class Runs:
    """What has become of each chapter so far, in the book's order."""

    def __init__(self, start: Snapshot, settings: Settings, absent: list[str]) -> None:
        self.start, self.settings, self.absent = start, settings, absent
        self.study, self.order, self.hashes = start.study, start.chapters, start.inputs
        self.done: dict[Chapter, Run] = {}
        self.read: list[list[Kind]] = []
        self._kernels: Kernels | None = None

    @property
    def kernels(self) -> "Kernels":
        from helpers.runner.execution import Kernels  # a build with nothing to run is spared it

        self._kernels = self._kernels or Kernels(self.study, self.start.copies)
        return self._kernels

    def stop(self) -> None:
        if self._kernels:
            self._kernels.stop()

    def _earlier(self, chapter: Chapter) -> dict[Chapter, Run]:
        """The runs whose results it reads."""
        return {
            c: self.done[c] for c in self.order if c in self.done and chapter.reads_results_of(c)
        }

    @property
    def left_out(self) -> dict[str, str]:
        return {chapter.name: run.left_out for chapter, run in self.done.items() if run.left_out}

    def about(self, main_outcome: str | None = None) -> str:
        """`study.json`. It tells whether the code of the study's own chapters has changed."""
        theirs = [c for c in self.order if c.path.parent != BUILT_IN and not c.variant]
        more: dict[str, Any] = {"chapters": {c.name: provenance.digest(c.code) for c in theirs}}
        more |= {"quick": True} if self.settings.quick else {}
        return provenance.record(self.study, main_outcome, **more)

    def _previous(self, chapter: Chapter) -> object:
        """What a chapter may take from the earlier build: all of it, or only its cut-offs."""
        if not (folder := self.settings.previous):
            return None
        if chapter.needs.summary:
            return [self.about(), [sha256(path) for path in sorted(folder.iterdir())]]
        return self._cutoffs if chapter.needs.previous else None

    @cached_property
    def _cutoffs(self) -> list:
        assert self.settings.previous
        earlier = read_build(self.settings.previous)
        return [(question, earlier.cutoff(question)) for question in earlier.answers]

    def _key(self, chapter: Chapter) -> str:
        earlier = self._earlier(chapter)
        others = {c.name: (run.results, run.fields) for c, run in earlier.items()}
        has_results = any(results.keys() - {"checks"} for results, _ in others.values())
        given = self.study.data | dict.fromkeys(self.study.own_files)  # a file may move
        return cache.fingerprint(
            self.start.code,
            [chapter.code, chapter.variant],
            self.start.companions[chapter.path.parent],
            self.study.model_dump(mode="json") | {"data": given},
            [self.settings.quick, time.tzname],  # R's times with no zone are in the machine's
            [self.hashes.get(kind) for kind in chapter.inputs],
            self.absent if chapter.reads_public_files else None,
            [others, _contents(earlier)],
            cache.stored_results() if chapter.needs.summary and not has_results else None,
            self._previous(chapter),
        )

    def known(self, chapter: Chapter) -> Run | None:
        """The chapter's outcome, if it can be told without running it."""
        needs = chapter.inputs
        if chapter.removed:
            return Run(left_out=NOT_COPIED)
        if needs and not self.study.is_alpha and not set(needs) & set(self.study.inputs):
            return Run(left_out=f"the study has no {listed([HOLDS[k] for k in needs], 'or')}")
        run = cache.recall(self.settings.cache, self._key(chapter), self.start.packages)
        # An edited chapter may load an input that it does not declare.
        current = run and all(self.hashes.get(kind) == was for kind, was in run.loaded.items())
        return cache.with_present_prose(run, chapter) if run and current else None

    def keep(self, chapter: Chapter, run: Run, how: str, progress: str = "") -> None:
        self.done[chapter] = run
        if run.left_out:
            how = f"left out, as {run.left_out}"
        elif "simulated" in _sources(run) and not chapter.needs.summary:
            how += " (uses simulated data)"
        say(f"  {chapter.name}: {how}" + (f" [{progress}]" if progress else ""))

    def run(
        self,
        chapters: list[Chapter],
        later: Sequence[Chapter] = (),
        when_decided: Callable[[], None] = lambda: None,
    ) -> None:
        """Run those that cannot be recalled, once their inputs and those for `later` are read.

        `when_decided` is called as soon as all that decide the verdict have run, if any do.
        """
        waiting: list[Chapter] = []
        for chapter in sorted(chapters, key=lambda c: sum(map(c.reads_results_of, chapters))):
            if any(map(chapter.reads_results_of, waiting)) or not self._recall(chapter):
                waiting.append(chapter)
        if not waiting:
            return
        undecided = {chapter for chapter in waiting if chapter.decides}
        if not undecided and any(each.decides and self.done[each].notebook for each in self.done):
            when_decided()
        require_writable(self.settings.cache / "chapters", CACHE_REMEDY)
        self.kernels.prepare()
        self._read_inputs([*waiting, *later])
        schedule = Schedule(waiting, self.study.workers)
        with ThreadPoolExecutor(schedule.kernels) as pool:
            try:
                for chapter in self._as_they_end(schedule, pool):
                    if undecided == {chapter}:
                        when_decided()
                    undecided.discard(chapter)
            except BaseException:
                self.stop()
                raise

    def _recall(self, chapter: Chapter) -> bool:
        if run := self.known(chapter):
            self.keep(chapter, run, "; ".join(["unchanged", *run.messages]))
            for line in run.messages if run.left_out else ():
                say(f"    {chapter.name}: {line}")
        return bool(run)

    def _as_they_end(self, schedule: Schedule, pool: ThreadPoolExecutor) -> Iterator[Chapter]:
        running: dict[Future[Run], tuple[Chapter, str]] = {}
        while running or schedule.ready():
            while chapter := schedule.start():
                if self._recall(chapter):  # what it waited for gave the same results as before
                    schedule.finish(chapter)
                    yield chapter
                    continue
                future = pool.submit(self._execute, chapter, self._settings_for(chapter, schedule))
                running[future] = chapter, self._key(chapter)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (chapter, key), run = running.pop(future), future.result()
                progress = schedule.finish(chapter)
                self._remember(chapter, key, run)
                self.keep(chapter, run, f"done in {schedule.took[chapter]:.0f} s", progress)
                yield chapter
        if stuck := [each.name for each in schedule.order if each not in self.done]:
            raise InputError(f"These chapters wait for each other: {listed(stuck)}. Check `after`.")

    def _read_inputs(self, chapters: list[Chapter]) -> None:
        for kind in self.hashes:
            files = self.study.files_for(kind)
            if files not in self.read and any(kind in chapter.loads for chapter in chapters):
                say(f"  linking {', '.join(files)}" if files[1:] else f"  reading the {kind} file")
                inputs.from_files(self.study, files)
                self.read.append(files)

    def _remember(self, chapter: Chapter, key: str, run: Run) -> None:
        if changed := self.start.changed():
            say(f"  {changed} changed during the build, so {chapter.name} will run again next time")
        else:
            try:
                cache.remember(self.settings.cache, key, run, self.start.packages)
            except OSError as error:  # this build still has the run
                say(f"  {chapter.name} will run again next time, as the cache refused it: {error}")

    def _settings_for(self, chapter: Chapter, schedule: Schedule) -> Settings:
        assert self.settings.scratch
        earlier, folder = self._earlier(chapter), None
        if chapter.needs.summary or chapter.needs.after:
            self.write_results(folder := self.settings.scratch / f"before-{chapter.stem}", earlier)
        return self.settings.replace(
            offline=True,
            contents=_contents(earlier),
            earlier=folder,
            jobs=schedule.jobs(chapter),
            variant=chapter.variant,
        )

    def _execute(self, chapter: Chapter, settings: Settings) -> Run:
        if not self.kernels.stopped:
            say(f"  {chapter.name}: running")
        run = self.kernels.run(chapter, settings)
        loaded = {kind: self.hashes.get(kind) for kind in with_fallbacks(set(run.loaded))}
        return run._replace(loaded=loaded)

    def write_results(self, folder: Path, runs: dict[Chapter, Run] | None = None) -> None:
        """A file for each first word of an id, from these `runs` or from all so far."""
        runs = self.done if runs is None else runs
        files: dict[str, dict[str, list[str]]] = {}
        owners: dict[str, Chapter] = {}
        fields: dict[str, str] = {}
        for chapter in filter(runs.__contains__, self.order):
            lines = runs[chapter].fields.splitlines(True)
            fields |= {json.loads(line)["id"]: line for line in lines}
            for name, content in runs[chapter].results.items():
                header, *rows = _rows(content)
                files.setdefault(name, {"": header}).update({row[0]: row for row in rows})
                for id_, *_ in rows:
                    if (owner := owners.setdefault(id_, chapter)) != chapter:
                        raise InputError(
                            f"{owner.path} and {chapter.path} both record `{id_}`. Give each its "
                            "own name in `report.Page(...)`."
                        )
        folder.mkdir(exist_ok=True)
        (folder / ABOUT).write_text(self.about(), "utf-8")
        (folder / FIELDS).write_bytes("".join(sorted(fields.values())).encode())
        for name, by_id in files.items():
            header, *rows = by_id.values()
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([header, *sorted(rows)])
