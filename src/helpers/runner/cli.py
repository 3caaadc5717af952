"""The `severity` command. Each subcommand imports what it needs, so that all start quickly."""

import argparse
import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from helpers.environment import scratch
from helpers.environment.files import require_writable
from helpers.environment.sentences import counted
from helpers.environment.settings import Settings
from helpers.errors import DISK_FULL, OUT_OF_MEMORY, InputError, SeverityError, is_out_of_memory
from helpers.runner import slow_imports
from helpers.study import KINDS, Study, find_study, load_study, provenance


def _build(arguments: argparse.Namespace) -> int:
    gc.disable()  # the libraries' objects are never garbage, and are slow to search
    from helpers.runner.pipeline import build

    gc.freeze()
    gc.enable()
    settings = Settings.from_environment()
    options = "out", "only", "quick", "require_real", "previous"
    asked = {name: getattr(arguments, name) for name in options}
    study = arguments.study or settings.study
    build(settings.replace(study=study, html=not arguments.no_html, **asked))
    return 0


def _lab(arguments: argparse.Namespace) -> int:
    from helpers.runner.lab import open_lab

    return open_lab(arguments.study, arguments.others)


def _check(arguments: argparse.Namespace) -> int:
    from helpers.data.check import check_file, check_study

    file, kind = arguments.file, arguments.kind
    study = Study() if file and not arguments.study else load_study(arguments.study, inherit=False)
    if file:
        named = [k for k, path in study.own_files.items() if path.resolve() == file.resolve()]
        if not (kind := kind or next(iter(named), None)):
            raise InputError(f"Say what {file} holds, with --kind: {', '.join(KINDS)}.")
    elif not (file := study.own_files.get(kind)) and (kind or not study.own_files):
        raise InputError("Give a file, or a --study that names the files to check.")
    text, problems = check_file(file, kind, study) if file else check_study(study)
    print(text, flush=True)
    if problems:
        subject = file or arguments.study or find_study()
        raise InputError(f"{subject} has {counted(problems, 'problem')}.")
    return 0


def _link(arguments: argparse.Namespace) -> int:
    from helpers.data.linking.export import write_linked

    study, out = find_study(arguments.study), arguments.out.resolve()
    for folder in set(out.parents) - set(study.parents):
        if folder.name.casefold() == "html":
            raise InputError(
                f"{folder} is for publishing, and the linked list has a row for each person. "
                "Give --out another place."
            )
    require_writable(out.parent, "Give --out another place.")
    print(write_linked(load_study(arguments.study, inherit=False), arguments.out))
    return 0


def _fetch(arguments: argparse.Namespace) -> int:
    from helpers.data.sources import fetch, public_sources

    folder = (arguments.dir or Settings.from_environment().cache / "downloads").resolve()
    names = list(public_sources().index)
    print(f"Fetching {len(names)} public files to {folder}", flush=True)
    if absent := fetch(names, folder):
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in absent.items())
        raise InputError(
            f"{len(absent)} files could not be fetched. Try again with a network.{reasons}"
        )
    print(f"All match their pinned SHA-256. To use them, set SEVERITY_DATA={folder}")
    return 0


def _init(arguments: argparse.Namespace) -> int:
    from helpers.runner import new_study, repository

    study, copies = arguments.dir / "study.yml", arguments.chapters or arguments.only
    new_study.copyable(arguments.only)  # so that a wrong name writes nothing
    if not ((copies or arguments.repo) and study.exists()):
        _, *others = new_study.write_starter(arguments.dir, arguments.extracts, not arguments.repo)
        print("Wrote", study, "and", ", ".join(path.name for path in others))
        print("The examples are simulated. Name your own files in the study.")
    if arguments.repo:
        print("\n".join(repository.set_up(arguments.dir)))
    if copies:
        repository.clear_left_behind(arguments.dir)
        copied = len(new_study.copy_chapters(arguments.dir, arguments.only)) // 2
        folder = arguments.dir / "chapters"
        print(f"Copied {copied} of the chapters to {folder}. To edit them, run:")
        print(f'  severity lab --study "{study}"')
    out = arguments.dir / "_build"
    print(f'To build the book, run:\n  severity build --study "{study}" --out "{out}"')
    return 0


def _diff(arguments: argparse.Namespace) -> int:
    from helpers.results.diff import compare

    text, changed = compare(arguments.old_dir, arguments.new_dir)
    print(text)
    return int(changed)


def _pool(arguments: argparse.Namespace) -> int:
    from helpers.runner.pooling import pool

    pool(arguments.dirs, arguments.out)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("severity", description="Is the new variant more severe?")
    parser.add_argument("--version", action="version", version=f"severity {provenance.version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    study_help = "a study file, or a built-in study (alpha, alpha-table, delta, omicron, influenza)"

    def command(name: str, run: Callable, summary: str, **options: Any) -> Callable:
        """Add a subcommand, and return what adds an argument to it."""
        added = commands.add_parser(name, help=summary, **options)
        added.set_defaults(run=run)
        return added.add_argument

    add = command("build", _build, "execute the chapters and render the book")
    add("--study", metavar="FILE", help=f"{study_help}; by default ./study.yml, or else alpha")
    add("--out", metavar="DIR", type=Path, default=Path("_build"), help="default: _build")
    add("--only", metavar="CHAPTER", nargs="+", action="extend", default=[], help="run just these")
    add("--no-html", action="store_true", help="write only the result files")
    add("--quick", action="store_true", help="small simulations and short chains")
    add("--require-real", action="store_true", help="fail if a public file is absent")
    add("--previous", metavar="DIR", type=Path, help="an earlier build, to say what has changed")

    add = command("check", _check, "report what the files hold, and every problem in them")
    add("file", metavar="FILE", type=Path, nargs="?", help="default: all that the study names")
    add("--kind", choices=KINDS, help="default: what the study names the file as")
    add("--study", metavar="FILE", help="a study file; with no FILE, by default ./study.yml")

    add = command("link", _link, "write the linked line list, which is not safe to publish")
    add("--study", metavar="FILE", help="a study file; by default ./study.yml")
    add("--out", metavar="FILE.csv", type=Path, required=True)

    add = command("fetch", _fetch, "download the public data")
    add("dir", metavar="DIR", type=Path, nargs="?", help="default: the cache")

    add = command("init", _init, "write a commented study file and example inputs")
    add("dir", metavar="DIR", type=Path)
    add("--extracts", action="store_true", help="six separate extracts, to be linked")
    add("--chapters", action="store_true", help="also copy the chapters, to edit")
    add("--only", metavar="CHAPTER", nargs="+", action="extend", default=[], help="copy just these")
    add("--repo", action="store_true", help="set the folder up as a git repository, for review")

    summary = "open the study's chapters in JupyterLab"
    epilog = "Other options, such as --no-browser, go to JupyterLab."
    add = command("lab", _lab, summary, epilog=epilog, allow_abbrev=False)
    add("--study", metavar="FILE", help=study_help)

    add = command(
        "diff", _diff, "say what changed, and list the estimates that moved; exit 1 if any did"
    )
    add("old_dir", metavar="OLD_DIR", type=Path)
    add("new_dir", metavar="NEW_DIR", type=Path)

    add = command("pool", _pool, "combine several sites' estimates; no site shares a row")
    add("dirs", metavar="DIR", type=Path, nargs="+", help="a site's result folder")
    add("--out", metavar="DIR", type=Path, required=True)
    return parser


@contextmanager
def _signals_as_interrupt() -> Iterator[None]:
    """The first of Ctrl-C, `kill` and a closed terminal stops a command, unless under `nohup`."""

    def interrupt(*_: object) -> None:
        for kind in before:  # so that no later one cuts the cleaning up short
            signal.signal(kind, signal.SIG_IGN)
        raise KeyboardInterrupt

    kinds = [kind for kind in signal.Signals if kind.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    heeded = [kind for kind in kinds if signal.getsignal(kind) != signal.SIG_IGN]
    before = {kind: signal.signal(kind, interrupt) for kind in heeded}
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)


def _complain(message: str) -> None:
    with suppress(OSError):  # the terminal may have closed
        print(f"severity: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 for a failed cell or a changed estimate, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may not have every accent
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    parsed, others = parser.parse_known_args(arguments)
    if others and parsed.run is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    parsed.others = others
    if parsed.run is not _lab:
        slow_imports.skip_slow_imports()
    try:
        with _signals_as_interrupt():
            with suppress(OSError):  # not every command needs a temporary folder
                scratch.sweep()
            return parsed.run(parsed)
    except BrokenPipeError:  # as after `| head`, whose reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except Exception as error:
        is_ours = isinstance(error, SeverityError)
        if not is_ours and is_out_of_memory(type(error).__name__, str(error)):
            _complain(f"memory ran out. {OUT_OF_MEMORY}")
            return 1
        if not (is_ours or isinstance(error, OSError)):
            raise
        full = isinstance(error, OSError) and error.errno == errno.ENOSPC
        _complain(f"{error}. {DISK_FULL}" if full else str(error))
        return 2 if isinstance(error, InputError | OSError) else 1
    except KeyboardInterrupt:
        _complain("interrupted. The last finished build is untouched.")
        return 130
