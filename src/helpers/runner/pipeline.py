"""The order of a build: check the inputs, run the chapters, render, publish."""

import re
from pathlib import Path

from helpers.data import public, sources
from helpers.data.reading import lineages
from helpers.environment.files import PACKAGE
from helpers.environment.keeping import fingerprint
from helpers.environment.scratch import private_folder
from helpers.environment.settings import Settings
from helpers.errors import InputError
from helpers.results import folders
from helpers.results.files import ESTIMATES, write_files
from helpers.results.records import Records
from helpers.results.rule import EVIDENCE, HOW_TO_DECIDE, decide_each, is_mock_up
from helpers.results.spoken import spoken
from helpers.runner import ownership, pages, pairing, publish, rendering, repository
from helpers.runner.chapters import FRONT_PAGE, PARTIAL, Chapter, all_chapters, folder_for
from helpers.runner.contents import in_reading_order
from helpers.runner.previous import KEPT, take_previous
from helpers.runner.runs import Runs, say
from helpers.study import Study, find_study, load_study, suggestion

WHOSE: dict[str | None, str] = {"alpha": "the built-in Alpha study", "table": "a table of counts"}
NO_VERDICT = "This build gives no verdict: no chapter that gives one had real data to compare."


def _chapters(study_file: Path) -> list[Chapter]:
    for path in repository.clear_left_behind(study_file.parent):
        say(f"This branch has no script for {path.name}, so that is now in {path.parent}")
    folder = folder_for(study_file)
    if not folder.is_relative_to(PACKAGE):  # an installed copy is never edited
        rest = ", and the book's own for the rest" if (folder / PARTIAL).exists() else ""
        say(f"The chapters are those in {folder}{rest}")
        for path in pairing.pair(folder):
            say(f"  {path.name} now matches its other half")
        for path in sorted(folder.glob("[!.]*.ipynb")):
            if path.with_suffix(".py") not in pairing.scripts(folder):
                say(f"  {path.name} is not built: name it like 30_{path.name} to make it a chapter")
    return in_reading_order(all_chapters(folder))


def choose(chapters: list[Chapter], settings: Settings, study: Study) -> list[Chapter]:
    """The chapters to run. A name stands for its chapter, and for all that add to its results."""
    names: dict[str, list[Chapter]] = {}
    for chapter in chapters:
        files = [*chapter.results, "checks"] if chapter.decides else chapter.results
        for name in {chapter.name, *files}:
            names.setdefault(name, []).append(chapter)
    only = [re.sub(r"^\d+_", "", name) for name in settings.only]  # a file's name, at any number
    for name in only:
        if name not in names:
            raise InputError(f"There is no chapter `{name}`. {suggestion(name, names)}")
        if not any(each.belongs_to(study) for each in names[name]):
            whose = WHOSE.get(names[name][0].needs.study, "your own records")
            raise InputError(f"`{name}` is only for a book of {whose}.")
    chapters = [chapter for chapter in chapters if chapter.belongs_to(study)]
    if not only:
        return [c for c in chapters if settings.html or not c.needs.summary or c.needs.results]
    named = {each for name in only for each in names[name]}
    needed = {name for each in named for name in each.needs.after}
    needed |= {FRONT_PAGE} if settings.html else set()
    return [chapter for chapter in chapters if chapter in named or chapter.name in needed]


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


def _verdicts(records: Records, runs: Runs, simulated: bool = False) -> folders.ByVariant:
    published = sources.published("estimates") if runs.study.is_alpha else None
    counted = ["simulated"] if simulated else EVIDENCE
    return decide_each(records, runs.study, published, runs.left_out, counted)


def _words(records: Records, runs: Runs) -> str:
    simulated = is_mock_up(records, runs.study)
    return spoken(_verdicts(records, runs, simulated), runs.study, simulated)


def _run_chapters(runs: Runs, chosen: list[Chapter]) -> str:
    """Run them, print the verdict as soon as it is known, and return the build's last words."""
    settings, early = runs.settings, list[str]()

    def announce(records: Records) -> None:
        if words := _words(records, runs):
            early.append(words)
            say(words)

    def is_shown(chapter: Chapter) -> bool:
        files = [] if chapter.needs.summary else [f"results/{name}.csv" for name in chapter.results]
        return any(name in before for name in [*files, f"html/{pages.address(chapter)}.html"])

    say("Running the chapters (quick)." if settings.quick else "Running the chapters.")
    before, runs.when_decided = publish.written_before(settings.out), announce
    shown = [*filter(is_shown, runs.order)]
    summaries = [each for each in shown if each.needs.summary and settings.html]
    runs.run([*chosen, *summaries], shown)
    analyses = {each.name: runs.done[each].left_out for each in chosen if not each.needs.summary}
    if settings.only and analyses and all(analyses.values()):
        reasons = "; ".join(f"{name}: {why}" for name, why in analyses.items())
        raise InputError(f"No chapter could run. {reasons}.")
    advice = f" For one, {HOW_TO_DECIDE}." if settings.only else ""
    last = _words(runs.records(runs.done), runs) or NO_VERDICT + advice
    if early and early != [last]:
        return f"A later chapter changed the verdict that was given above.\n{last}"
    return last


def _write(runs: Runs, scratch: Path, made: dict[str, Path], study_marks: list[str]) -> None:
    """The results and the pages; then all that was `made` goes in place."""
    study, settings, records = runs.study, runs.settings, runs.records(runs.done)
    whole = records, _verdicts(records, runs), study, runs.about(records.main_outcome)
    marks, made["results"] = {publish.STUDY: study_marks}, scratch / "results"
    write_files(folders.exact(*whole), made["results"])
    if settings.html:
        if why := runs.left_out.get(FRONT_PAGE):
            raise InputError(f"The book has no first page, as {why}.")
        ran = {each: runs.done[each] for each in runs.order if not runs.done[each].left_out}
        estimates = folders.shareable(*whole)
        key = rendering.key(ran, study, estimates, runs.code.digest, runs.packages)
        if not publish.has_pages(settings.out, key):
            say("Rendering the pages.")
            made["html"] = rendering.render(ran, study, scratch / "book")
            write_files(estimates, made["html"] / ESTIMATES)
        marks[publish.RENDERED] = [key]
    publish.publish(made, settings.out, marks)


def build(asked: Settings) -> None:
    study_file, out = find_study(asked.study), asked.out.resolve()
    study = load_study(study_file)
    if not asked.study and study.data:
        say(f"The study is {study_file}")
    chapters = _chapters(study_file)
    chosen = choose(chapters, asked, study)
    publish.check_folders(out)
    marks = ownership.marks(study_file, study, out)
    ownership.require_own(out, study, marks, asked.previous)
    sources.require(list(study.pinned.values()))
    absent = _public_files(study, chosen, asked.require_real)
    with private_folder() as scratch:
        made = {KEPT: scratch / "previous"} if asked.previous else {}
        own = {"study": str(study_file), "out": out, "scratch": scratch, "previous": made.get(KEPT)}
        settings = asked.replace(**own)
        runs = Runs(study, [each for each in chapters if each.belongs_to(study)], settings, absent)
        if asked.previous:
            take_previous(asked.previous, study, fingerprint(runs.inputs), made[KEPT])
        with settings.applied():
            last_words = _run_chapters(runs, chosen)
        _write(runs, scratch, made, marks)
    if not settings.html and (out / "html").exists():
        say(f"{out / 'html'} is from an earlier build, and was not updated.")
    say(last_words)
    say(f"Results: {out / 'results'}")
    if settings.html:
        if (briefing := out / "html" / "briefing.docx").exists():
            say(f"Briefing: {briefing}")
        say(f"Open {out / 'html' / 'index.html'}")
