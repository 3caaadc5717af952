"""The chapters of one build: which can be recalled, running the rest, and merging their results."""

import csv
import io
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import joblib

from helpers.data import inputs, lineages
from helpers.data.reading import tables, typed
from helpers.errors import InputError
from helpers.files import sha256
from helpers.runner import cache
from helpers.runner.chapters import Chapter, with_fallbacks
from helpers.runner.execution import Kernels, Run
from helpers.settings import Entry, Settings
from helpers.study import Study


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

    def __init__(
        self, study: Study, settings: Settings, order: list[Chapter], absent: list[str]
    ) -> None:
        self.study, self.settings, self.order, self.absent = study, settings, order, absent
        self.done: dict[Chapter, Run] = {}
        self.code, self.kernels = cache.code_fingerprint(), Kernels(study)
        self.companions = {path: cache.companions(path) for path in {c.path.parent for c in order}}
        self.hashes = {}
        for kind, path in study.own_files.items():
            tables.check_file_size(path)
            beside = [typed.sas_catalog(path), lineages.key_path(study)]
            self.hashes[kind] = "".join(sha256(f) for f in [path, *beside] if f and f.is_file())

    @property
    def contents(self) -> tuple[Entry, ...]:
        return tuple(
            Entry(c.name, c.title, _sources(self.done[c]), self.done[c].left_out)
            for c in self.order
            if c in self.done and not c.needs.summary
        )

    def _key(self, chapter: Chapter) -> str:
        others = {c.name: run.results for c, run in self.done.items() if not c.needs.summary}
        return cache.fingerprint(
            self.code,
            chapter.script,
            self.companions[chapter.path.parent],
            self.study.model_dump(mode="json") | {"data": sorted(self.study.data)},
            self.settings.quick,
            [self.hashes.get(kind) for kind in chapter.inputs],
            self.absent if chapter.reads_public_files else None,
            [others, self.contents] if chapter.needs.summary else None,
        )

    def known(self, chapter: Chapter) -> Run | None:
        """The chapter's outcome, if it can be told without running it."""
        needs = chapter.inputs
        if chapter.removed:
            return Run(left_out="the study's `chapters` folder does not have it")
        if needs and not self.study.is_alpha and not set(needs) & set(self.study.data):
            return Run(left_out=f"the study names no `{'` or `'.join(needs)}` file")
        run = cache.recall(self.settings.cache, self._key(chapter))
        # An edited chapter may load an input that it does not declare.
        current = run and all(self.hashes.get(kind) == was for kind, was in run.loaded.items())
        return run if current else None

    def keep(self, chapter: Chapter, run: Run, how: str) -> None:
        self.done[chapter] = run
        if run.left_out:
            how = f"left out, as {run.left_out}"
        elif "simulated" in _sources(run) and not chapter.needs.summary:
            how += " (uses simulated data)"
        say(f"  {chapter.name}: {how}")

    def run(self, chapters: list[Chapter]) -> None:
        waiting = []
        for chapter in chapters:
            if run := self.known(chapter):
                self.keep(chapter, run, "; ".join(["unchanged", *run.messages]))
            else:
                waiting.append(chapter)
        for kind in self.study.own_files:
            if any(kind in chapter.inputs for chapter in waiting):
                say(f"  reading the {kind} file")
                inputs.load(self.study, kind)
        # Long chapters start first, so that the short ones fill in around them.
        waiting.sort(key=lambda chapter: -chapter.needs.seconds)
        keys = {chapter: self._key(chapter) for chapter in waiting}
        settings = self.settings.replace(offline=True, contents=self.contents)
        with ThreadPoolExecutor(self.study.workers or min(joblib.cpu_count(), 3)) as pool:
            try:
                running = {pool.submit(self._timed, c, settings): c for c in waiting}
                for future in as_completed(running):
                    run, seconds = future.result()
                    cache.remember(self.settings.cache, keys[running[future]], run)
                    self.keep(running[future], run, f"done in {seconds:.0f} s")
            except BaseException:
                self.kernels.stop()
                raise

    def _timed(self, chapter: Chapter, settings: Settings) -> tuple[Run, float]:
        if not self.kernels.stopped:
            say(f"  {chapter.name}: running")
        start = time.monotonic()
        run = self.kernels.run(chapter, settings)
        loaded = {kind: self.hashes.get(kind) for kind in with_fallbacks(set(run.loaded))}
        return run._replace(loaded=loaded), time.monotonic() - start

    def write_results(self, folder: Path) -> None:
        """A file for each first word of an id, however many chapters add to it."""
        files: dict[str, list[list[str]]] = {}
        owners: dict[str, Chapter] = {}
        for chapter in filter(self.done.__contains__, self.order):
            for name, content in self.done[chapter].results.items():
                header, *rows = _rows(content)
                files.setdefault(name, [header]).extend(rows)
                for id_, *_ in rows:
                    if owners.setdefault(id_, chapter) != chapter:
                        raise InputError(
                            f"{owners[id_].path} and {chapter.path} both record `{id_}`. Give each "
                            "its own name in `report.Page(...)`."
                        )
        folder.mkdir(exist_ok=True)
        for name, (header, *rows) in files.items():
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([header, *sorted(rows)])
