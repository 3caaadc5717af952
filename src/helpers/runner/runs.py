"""The chapters of one build: which can be recalled, and running the rest side by side."""

import asyncio
import tempfile
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib

from helpers.data import inputs
from helpers.environment.files import BOOK_ROOT, require_writable, sha256
from helpers.environment.keeping import fingerprint
from helpers.environment.sentences import listed
from helpers.environment.settings import NOT_CHOSEN, NOT_COPIED, Entry, Settings
from helpers.errors import InputError
from helpers.results.builds import read_build
from helpers.results.files import as_files, write_files
from helpers.results.records import Records
from helpers.runner import cache
from helpers.runner.chapters import BUILT_IN, Chapter, Run, with_fallbacks
from helpers.study import ABOUT, EXTRACTS, KINDS, Study, provenance

if TYPE_CHECKING:
    from helpers.runner.kernels import Kernel

HOLDS = {
    "community": "file of tests",
    "hospital": "file of admissions",
    "table": "table of counts",
    "surveillance": "counts by area",
    "sgtf_counts": "counts of a marker",
    **{kind: f"file of {kind}" for kind in EXTRACTS},
}
MOST_KERNELS = 3  # each may hold a line list


def say(message: str) -> None:
    print(message, flush=True)


def _holds_line_list(chapter: Chapter) -> bool:
    return bool({"community", "hospital"} & set(chapter.needs.inputs))


class Runs:
    """What has become of each of the `chapters` so far. `absent` are the public files not here.

    `when_decided` gets the records so far, once all the checks are made and while others still run.
    """

    def __init__(
        self, study: Study, chapters: list[Chapter], settings: Settings, absent: list[str]
    ) -> None:
        self.study, self.order, self.settings, self.absent = study, chapters, settings, absent
        self.done: dict[Chapter, Run] = {}
        self.when_decided: Callable[[Records], None] | None = None
        files = {kind: cache.Watched(inputs.parts(study, kind)) for kind in study.own_files}
        self.given = [cache.Watched([Path(str(settings.study))]), *files.values()]
        behind = {kind: [files[each].digest for each in study.files_for(kind)] for kind in KINDS}
        self.inputs = {kind: "".join(digests) for kind, digests in behind.items()}
        self.code, self.packages = cache.Watched(cache.code_files()), cache.installed()
        folders = dict.fromkeys(chapter.path.parent for chapter in chapters)
        self.beside = {folder: cache.Watched(cache.companions(folder)) for folder in folders}
        self.workers = study.workers or min(joblib.cpu_count(), MOST_KERNELS)
        self._kernels: dict[Kernel, bool] = {}  # and whether each is free
        self._decided: dict[Chapter, Records] = {}

    @property
    def left_out(self) -> dict[str, str]:
        return {chapter.name: run.left_out for chapter, run in self.done.items() if run.left_out}

    def about(self, main_outcome: str | None = None) -> str:
        """`study.json`. It tells whether the code of the study's own chapters has changed."""
        theirs = [each for each in self.order if each.path.parent != BUILT_IN]
        more: dict[str, Any] = {"chapters": {c.name: provenance.digest(c.code) for c in theirs}}
        if self.settings.quick:
            more["quick"] = True
        return provenance.record(self.study, main_outcome, **more)

    def records(self, chapters: Collection[Chapter]) -> Records:
        """Those of these `chapters`, which must not share an id."""
        owners: dict[str, Chapter] = {}
        parts = {each: self.done[each].records for each in self.order if each in chapters}
        for chapter, part in parts.items():
            for id_ in [*part.results, *part.checks]:
                if (owner := owners.setdefault(id_, chapter)) != chapter:
                    raise InputError(
                        f"{owner.path} and {chapter.path} both record `{id_}`. Give each its own "
                        "name in `report.Page(...)`."
                    )
        return Records.joined(parts.values())

    def _earlier(self, chapter: Chapter) -> list[Chapter]:
        return [c for c in self.order if c in self.done and chapter.reads_results_of(c)]

    def _contents(self, chapter: Chapter) -> tuple[Entry, ...]:
        runs = {each: self.done[each] for each in self._earlier(chapter)}
        return tuple(Entry(c.name, c.title, run.sources, run.left_out) for c, run in runs.items())

    def _previous(self, chapter: Chapter) -> object:
        """What a chapter may take from the earlier build: all of it, or only its cut-offs."""
        folder = self.settings.previous
        if folder and chapter.needs.summary:
            return [self.about(), [sha256(path) for path in sorted(folder.iterdir())]]
        if folder and chapter.needs.previous:
            earlier = read_build(folder)
            return [(question, earlier.cutoff(question)) for question in earlier.answers]
        return None

    def _key(self, chapter: Chapter) -> str:
        earlier = [self.done[each] for each in self._earlier(chapter)]
        # A summary with no other results shows those of the last full build.
        shows_stored = chapter.needs.summary and not any(run.records.results for run in earlier)
        stored = sorted(BOOK_ROOT.glob("book/results/*.*")) if shows_stored else []
        given = self.study.data | dict.fromkeys(self.study.own_files)  # a file may move
        return fingerprint(
            [self.code.digest, self.packages],
            [chapter.code, self.beside[chapter.path.parent].digest],
            self.study.model_dump(mode="json") | {"data": given},
            [self.settings.quick, time.tzname],  # R's times with no zone are in the machine's
            [self.inputs[kind] for kind in chapter.inputs],
            self.absent if chapter.reads_public_files else None,
            [[run.digest for run in earlier], self._contents(chapter), [*map(sha256, stored)]],
            self._previous(chapter),
        )

    def _known(self, chapter: Chapter) -> Run | None:
        """The chapter's outcome, if it can be told without running it."""
        needs = chapter.inputs
        if chapter.removed:
            return Run(left_out=NOT_COPIED)
        if needs and not self.study.is_alpha and not set(needs) & set(self.study.inputs):
            return Run(left_out=f"the study has no {listed([HOLDS[k] for k in needs], 'or')}")
        run = cache.recall(self.settings.cache, self._key(chapter))
        # An edited chapter may load an input that it does not declare.
        return run if run and run.loaded.items() <= self.inputs.items() else None

    def _keep(self, chapter: Chapter, run: Run, how: str) -> None:
        self.done[chapter] = run
        if run.left_out:
            how = f"left out, as {run.left_out}"
        elif "simulated" in run.sources and not chapter.needs.summary:
            how += " (uses simulated data)"
        say(f"  {chapter.name}: {how} [{len(self.done)} of {len(self.order)}]")
        self._decide(chapter, run.records)

    def _decide(self, chapter: Chapter, records: Records) -> None:
        self._decided[chapter] = records
        self._announce()

    def _announce(self) -> None:
        has_all = all(each in self._decided for each in self.order if each.decides)
        if self.when_decided and has_all and self._kernels:
            self.when_decided(Records.joined(self._decided.values()))
            self.when_decided = None

    async def _kernel(self, chapter: Chapter) -> "Kernel":
        """The book's own code shares kernels, and so their imports. Other code gets a new one."""
        from helpers.runner.kernels import Kernel  # a build with nothing to run is spared it

        assert self.settings.scratch
        free = next((each for each, is_free in self._kernels.items() if is_free), None)
        if free and chapter.is_unedited:
            self._kernels[free] = False
            return free
        if free:
            free.kill()
            self._kernels[free] = False
        self._kernels[kernel := Kernel(self.settings.scratch)] = False
        await kernel.launch(chapter.path.parent)
        self._announce()  # if the chapters that decide were all recalled
        return kernel

    def _settings_for(self, chapter: Chapter) -> Settings:
        workspace, earlier = Path(tempfile.mkdtemp(dir=self.settings.scratch)), None
        if chapter.needs.summary or chapter.needs.after:
            files = as_files(self.records(self._earlier(chapter))) | {ABOUT: self.about()}
            write_files(files, earlier := workspace / "earlier")
        jobs = max(joblib.cpu_count() // self.workers, 1)
        own = {"workspace": workspace, "earlier": earlier, "contents": self._contents(chapter)}
        return self.settings.replace(offline=True, jobs=jobs, **own)

    async def _in_a_kernel(self, chapter: Chapter, settings: Settings) -> Run:
        needs = chapter.needs.inputs
        if "table" in needs and (why := inputs.unsuited(self.study, needs)):  # as is usual
            return Run(left_out=why)
        kernel = await self._kernel(chapter)
        for kind in filter(self.study.files_for, chapter.inputs):  # as the kernel starts
            inputs.from_files(self.study.each_variant[0], self.study.files_for(kind))
        if why := inputs.unsuited(self.study, needs):
            run = Run(left_out=why)
        else:
            run = await kernel.run(chapter, self.study, settings, partial(self._decide, chapter))
        self._kernels[kernel] = chapter.is_unedited
        if not chapter.is_unedited:
            kernel.kill()
        return run

    async def _execute(self, chapter: Chapter) -> None:
        require_writable(self.settings.cache / "chapters", "Set SEVERITY_CACHE to your own folder.")
        say(f"  {chapter.name}: running")
        start, key, settings = time.monotonic(), self._key(chapter), self._settings_for(chapter)
        try:
            run = await self._in_a_kernel(chapter, settings)
        finally:  # half a file has faults of its own, which would mislead
            for path in filter(None, (each.changed() for each in self.given)):
                raise InputError(f"{path} changed while the build ran. Build again.")
        loaded = with_fallbacks(inputs.loaded_in(settings))
        run = replace(run, loaded={kind: self.inputs[kind] for kind in loaded}).summed_up()
        self._remember(chapter, key, run)
        self._keep(chapter, run, f"done in {time.monotonic() - start:.0f} s")

    def _remember(self, chapter: Chapter, key: str, run: Run) -> None:
        if path := self.code.changed() or self.beside[chapter.path.parent].changed():
            say(f"  {path.name} changed during the build, so {chapter.name} will run again")
            return
        try:
            cache.remember(self.settings.cache, key, run)
        except OSError as error:  # this build still has the run
            say(f"  {chapter.name} will run again next time, as the cache refused it: {error}")

    def _settle(self, chapter: Chapter, is_chosen: bool, is_shown: bool) -> bool:
        """Do without running a chapter, if that can be. One that is not chosen may be kept."""
        run = self._known(chapter)
        if not is_chosen and not (run and is_shown):
            self.done[chapter] = Run(left_out=NOT_CHOSEN)
            self._decide(chapter, Records())
        elif run:
            self._keep(chapter, run, "unchanged" if is_chosen else "kept")
            for line in run.messages:
                say(f"    {chapter.name}: {line}")
        return chapter in self.done

    async def _run(self, chosen: Collection[Chapter], shown: Collection[Chapter]) -> None:
        waiting, due, running = list(self.order), list[Chapter](), dict[asyncio.Task, Chapter]()

        def urgency(chapter: Chapter) -> tuple:
            """The verdict comes first. Line lists take the memory, so they take turns."""
            held = any(map(_holds_line_list, running.values()))
            return chapter.decides, held != _holds_line_list(chapter), chapter.needs.seconds

        while unfinished := [*waiting, *due, *running.values()]:
            if ready := [c for c in waiting if not any(map(c.reads_results_of, unfinished))]:
                waiting = [each for each in waiting if each not in ready]
                due += [c for c in ready if not self._settle(c, c in chosen, c in shown)]
            elif due and len(running) < self.workers:
                due.remove(chapter := max(due, key=urgency))
                running[asyncio.create_task(self._execute(chapter))] = chapter
            elif running:
                ended, _ = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
                await asyncio.gather(*ended)  # for the first of any errors
                for task in ended:
                    del running[task]
            else:
                names = listed([each.name for each in waiting if each.needs.after])
                raise InputError(f"These chapters wait for each other: {names}. Check `after`.")

    def run(self, chosen: Collection[Chapter], shown: Collection[Chapter] = ()) -> None:
        """Run the `chosen` that cannot be recalled, and keep the `shown` that are still current."""
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop:  # ZeroMQ's kind
            try:
                loop.run(self._run(chosen, shown))
            finally:
                loop.get_loop().set_exception_handler(lambda *_: None)  # of those now cut short
                for kernel in self._kernels:
                    kernel.kill()
