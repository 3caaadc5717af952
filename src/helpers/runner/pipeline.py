"""The order of a build: check the inputs, run the chapters, render, publish."""

import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import joblib
from filelock import FileLock

from helpers.data import inputs, public, sources
from helpers.data.reading import tables
from helpers.errors import InputError
from helpers.files import cache_folder, sha256
from helpers.runner import execution, publish
from helpers.runner.chapters import FRONT_PAGE, Chapter, all_chapters
from helpers.runner.execution import Run
from helpers.study import Study, find_study, load_study, suggestion

# Long chapters start first, so that the short ones fill in around them.
SLOWEST_FIRST = ["population", "sensitivity", "hospital", "calibration"]
NOT_CHOSEN = Run(left_out="it was not among the chapters chosen for this build")


@dataclass(frozen=True)
class Options:
    study: str | None = None
    out: Path = Path("_build")
    only: tuple[str, ...] = ()
    html: bool = True
    require_real: bool = False


def _say(message: str) -> None:
    print(message + "\n", end="", flush=True)  # one write, so that threads do not share a line


def _choose(chapters: list[Chapter], options: Options, study: Study) -> list[Chapter]:
    names = {chapter.name: chapter for chapter in chapters}
    for name in options.only:
        if name not in names:
            raise InputError(f"There is no chapter `{name}`. {suggestion(name, names)}")
        if not names[name].belongs_to(study):
            raise InputError(f"`{name}` belongs to the built-in Alpha study alone.")
    if options.only:
        return [
            c for c in chapters if c.name in options.only or (options.html and c.name == FRONT_PAGE)
        ]
    return [c for c in chapters if c.belongs_to(study) and (options.html or not c.is_summary)]


def _public_files(study: Study, chosen: list[Chapter], require_real: bool) -> list[str]:
    """Fetch the public files that this build reads, and return those it must do without."""
    if study.own_files:
        return []
    names = [
        n for n in sources.public_sources().index if (n in public.OMICRON_FILES) != study.is_alpha
    ]
    if not any(chapter.reads_public_files(study) for chapter in chosen):
        return [name for name in names if not sources.find_local(name)]
    _say("Looking for the public data.")
    if absent := sources.fetch(names):
        reason = next(iter(absent.values()))
        problem = f"{len(absent)} of the {len(names)} public files are absent ({reason})"
        if require_real:
            raise InputError(
                f"{problem}: {', '.join(absent)}. Run `severity fetch DIR` on a machine with a "
                "network, and set SEVERITY_DATA=DIR."
            )
        _say(f"{problem}. Simulated data stand in for them, and are labelled on every page.")
    return list(absent)


class _Build:
    def __init__(self, study: Study, study_file: Path, scratch: Path, absent: list[str]) -> None:
        self.study, self.results, self.absent = study, scratch / "results", absent
        self.results.mkdir()
        self.runs: dict[Chapter, Run] = {}
        self.code = execution.code_fingerprint()
        self.hashes = {}
        for kind, path in study.own_files.items():
            tables.check_file_size(path)
            self.hashes[kind] = sha256(path)
        os.environ["SEVERITY_SCRATCH"] = str(scratch)
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        settings = {
            "SEVERITY_STUDY": str(study_file),
            "SEVERITY_OFFLINE": "1",
            "PYTHONHASHSEED": "0",
        }
        self.kernels = execution.Kernels(study, dict(os.environ) | threads | settings)

    @property
    def left_out(self) -> dict[str, str]:
        return {chapter.name: run.left_out for chapter, run in self.runs.items() if run.left_out}

    def key(self, chapter: Chapter) -> str:
        others = {c.name: [r.results, r.left_out] for c, r in self.runs.items() if not c.is_summary}
        return execution.fingerprint(
            self.code,
            chapter.script,
            self.study.model_dump(mode="json")
            | {"data": sorted(self.study.data), "quick": self.study.quick},
            [self.hashes.get(kind) for kind in chapter.inputs(self.study)],
            self.absent if chapter.reads_public_files(self.study) else None,
            others if chapter.is_summary else None,
        )

    def known(self, chapter: Chapter) -> Run | None:
        """The chapter's outcome, if it can be told without running it."""
        needs = chapter.inputs(self.study)
        if needs and not self.study.is_alpha and not set(needs) & set(self.study.data):
            return Run(left_out=f"the study names no `{'` or `'.join(needs)}` file")
        return execution.recall(self.key(chapter))

    def keep(self, chapter: Chapter, run: Run, how: str) -> None:
        self.runs[chapter] = run
        if run.results:
            (self.results / f"{chapter.name}.csv").write_bytes(run.results.encode())
        simulated = " (uses simulated data)" * (",simulated\n" in (run.results or ""))
        _say(
            f"  {chapter.name}: "
            + (f"left out, as {run.left_out}" if run.left_out else how + simulated)
        )

    def run(self, chapters: list[Chapter]) -> None:
        waiting = []
        for chapter in chapters:
            if run := self.known(chapter):
                self.keep(chapter, run, "; ".join(["unchanged", *run.messages]))
            else:
                waiting.append(chapter)
        for kind in self.study.own_files:
            if any(kind in chapter.inputs(self.study) for chapter in waiting):
                _say(f"  reading the {kind} file")
                inputs.load(self.study, kind)
        waiting.sort(key=lambda chapter: [*SLOWEST_FIRST, chapter.name].index(chapter.name))
        keys = {chapter: self.key(chapter) for chapter in waiting}
        with ThreadPoolExecutor(self.study.workers or min(joblib.cpu_count(), 3)) as pool:
            try:
                running = {pool.submit(self._timed, chapter): chapter for chapter in waiting}
                for future in as_completed(running):
                    run, seconds = future.result()
                    execution.remember(keys[running[future]], run)
                    self.keep(running[future], run, f"done in {seconds:.0f} s")
            except BaseException:
                self.kernels.stop()
                raise

    def _timed(self, chapter: Chapter) -> tuple[Run, float]:
        if not self.kernels.stopped:
            _say(f"  {chapter.name}: running")
        start = time.monotonic()
        return self.kernels.run(chapter, self.results, self.left_out), time.monotonic() - start


def build(options: Options) -> None:
    study_file, out = find_study(options.study), options.out.resolve()
    study, chapters = load_study(study_file), all_chapters()
    chosen = _choose(chapters, options, study)
    for folder in (out, out / "html", out / "results"):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give --out another folder.")
    absent = _public_files(study, chosen, options.require_real)
    in_book = [chapter for chapter in chapters if chapter.belongs_to(study)]
    with tempfile.TemporaryDirectory(prefix="severity-") as scratch:
        state = _Build(study, study_file, Path(scratch), absent)
        _say("Running the chapters" + " (quick)." * study.quick + "." * (not study.quick))
        state.run([chapter for chapter in chosen if not chapter.is_summary])
        if state.runs and not any(run.notebook for run in state.runs.values()):
            reasons = "; ".join(f"{name}: {why}" for name, why in state.left_out.items())
            raise InputError(f"No chapter could run. {reasons}.")
        before = publish.written_before(out)
        for chapter in in_book:  # keep what an earlier build put here, if it is still current
            if chapter not in chosen and not chapter.is_summary:
                run = state.known(chapter) if f"results/{chapter.name}.csv" in before else None
                state.keep(chapter, run, "kept") if run else state.runs.update(
                    {chapter: NOT_CHOSEN}
                )
        shown = [
            c
            for c in in_book
            if c in chosen or (options.html and f"html/chapters/{c.path.stem}.html" in before)
        ]
        state.run([chapter for chapter in shown if chapter.is_summary])
        folders = {"results": state.results}
        if options.html:
            from helpers.runner import site  # its imports take seconds

            _say("Rendering the pages.")
            runs = {chapter: state.runs.get(chapter, NOT_CHOSEN) for chapter in in_book}
            others = [chapter for chapter in chapters if chapter not in in_book]
            folders["html"] = site.render(runs, others, study, Path(scratch) / "book")
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(cache_folder() / "locks" / execution.fingerprint(out)):
            aside = publish.publish(folders, out)
    if aside:
        _say(f"Files that no build wrote were in the way, and are now in {aside}")
    if not options.html and (out / "html").exists():
        _say(f"{out / 'html'} is from an earlier build, and was not updated.")
    _say(f"Results: {out / 'results'}")
    if options.html:
        _say(f"Open {out / 'html' / 'index.html'}")
