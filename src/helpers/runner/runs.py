"""The chapters of one build: which can be recalled, running the rest, and merging their results."""

import csv
import io
import json
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from helpers.data import inputs
from helpers.environment.files import require_writable, sha256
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

CACHE_REMEDY = "Set SEVERITY_CACHE to a folder of your own."


def say(message: str) -> None:
    print(message + "\n", end="", flush=True)  # one write, so that threads do not share a line


def _rows(content: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content)))


def _sources(run: Run) -> tuple[str, ...]:
    return tuple(
        sorted(set(run.sources) | {r[-1] for c in run.results.values() for r in _rows(c)[1:]})
    )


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

    @property
    def contents(self) -> tuple[Entry, ...]:
        return tuple(
            Entry(c.name, c.title, _sources(self.done[c]), self.done[c].left_out)
            for c in self.order
            if c in self.done and not c.needs.summary
        )

    @property
    def left_out(self) -> dict[str, str]:
        return {each.name: each.left_out for each in self.contents if each.left_out}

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
        others = {
            c.name: (run.results, run.fields) for c, run in self.done.items() if not c.needs.summary
        }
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
            [others, self.contents] if chapter.needs.summary else None,
            cache.stored_results() if chapter.needs.summary and not has_results else None,
            self._previous(chapter),
        )

    def known(self, chapter: Chapter) -> Run | None:
        """The chapter's outcome, if it can be told without running it."""
        needs = chapter.inputs
        if chapter.removed:
            return Run(left_out=NOT_COPIED)
        if needs and not self.study.is_alpha and not set(needs) & set(self.study.inputs):
            if set(needs) <= set(EXTRACTS):
                return Run(left_out="the study names no separate extracts")
            return Run(left_out=f"the study names no `{'` or `'.join(needs)}` file")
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
        waiting = []
        for chapter in chapters:
            if run := self.known(chapter):
                self.keep(chapter, run, "; ".join(["unchanged", *run.messages]))
                for line in run.messages if run.left_out else ():
                    say(f"    {chapter.name}: {line}")
            else:
                waiting.append(chapter)
        if not waiting:
            return
        undecided = {chapter for chapter in waiting if chapter.decides}
        if not undecided and any(each.decides and self.done[each].notebook for each in self.done):
            when_decided()
        require_writable(self.settings.cache / "chapters", CACHE_REMEDY)
        self.kernels.prepare()
        self._read_inputs([*waiting, *later])
        keys = {chapter: self._key(chapter) for chapter in waiting}
        settings = self.settings.replace(offline=True, contents=self.contents)
        schedule = Schedule(waiting, self.study.workers)
        with ThreadPoolExecutor(schedule.kernels) as pool:
            try:
                running = [pool.submit(self._next, settings, schedule) for _ in waiting]
                for future in as_completed(running):
                    chapter, run = future.result()
                    progress = schedule.finish(chapter)
                    self._remember(chapter, keys[chapter], run)
                    self.keep(chapter, run, f"done in {schedule.took[chapter]:.0f} s", progress)
                    if undecided == {chapter}:
                        when_decided()
                    undecided.discard(chapter)
            except BaseException:
                self.stop()
                raise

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

    def _next(self, settings: Settings, schedule: Schedule) -> tuple[Chapter, Run]:
        with schedule.turn() as chapter:
            if not self.kernels.stopped:
                say(f"  {chapter.name}: running")
            own = settings.replace(jobs=schedule.jobs(chapter), variant=chapter.variant)
            run = self.kernels.run(chapter, own)
        loaded = {kind: self.hashes.get(kind) for kind in with_fallbacks(set(run.loaded))}
        return chapter, run._replace(loaded=loaded)

    def write_results(self, folder: Path) -> None:
        """A file for each first word of an id, however many chapters add to it."""
        files: dict[str, dict[str, list[str]]] = {}
        owners: dict[str, Chapter] = {}
        fields: dict[str, str] = {}
        for chapter in filter(self.done.__contains__, self.order):
            lines = self.done[chapter].fields.splitlines(True)
            fields |= {json.loads(line)["id"]: line for line in lines}
            for name, content in self.done[chapter].results.items():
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
