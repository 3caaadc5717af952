"""The `severity` command. Each subcommand imports what it needs, so that all start quickly."""

import argparse
import errno
import io
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from helpers.environment import scratch
from helpers.environment.settings import Settings
from helpers.errors import DISK_FULL, InputError, SeverityError
from helpers.runner import signals, slow_imports
from helpers.study import KINDS, Study, load_study, provenance


def _build(arguments: argparse.Namespace) -> int:
    from helpers.runner.pipeline import build

    settings = Settings.from_environment()
    build(
        settings.replace(
            study=arguments.study or settings.study,
            out=arguments.out,
            only=arguments.only,
            html=not arguments.no_html,
            quick=arguments.quick,
            require_real=arguments.require_real,
        )
    )
    return 0


def _lab(arguments: argparse.Namespace) -> int:
    from helpers.runner.lab import open_lab

    return open_lab(arguments.study, arguments.others)


def _check(arguments: argparse.Namespace) -> int:
    from helpers.data.check import check_file

    study = load_study(arguments.study, inherit=False) if arguments.study else Study()
    text, problems = check_file(arguments.file, arguments.kind, study)
    print(text, flush=True)
    if problems:
        raise InputError(f"{arguments.file} has {problems} problem{'s' * (problems > 1)}.")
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
    from helpers.runner.new_study import copy_chapters, write_starter

    study = arguments.dir / "study.yml"
    if not (arguments.chapters and study.exists()):
        _, *others = write_starter(arguments.dir)
        print("Wrote", study, "and", ", ".join(path.name for path in others))
        print("The examples are simulated. Name your own files in the study.")
    if arguments.chapters:
        copied = len(copy_chapters(arguments.dir)) // 2
        print(
            f"Copied {copied} of the chapters to {arguments.dir / 'chapters'}. To edit them, run:"
        )
        print(f'  severity lab --study "{study}"')
    print(f'To build the book, run:\n  severity build --study "{study}"')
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
    study_help = "a study file, or the name of a built-in study (alpha, delta, omicron)"

    build = commands.add_parser("build", help="execute the chapters and render the book")
    build.add_argument("--study", metavar="FILE", help=study_help)
    build.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("_build"), help="default: _build"
    )
    build.add_argument(
        "--only", metavar="CHAPTER", nargs="+", action="extend", default=[], help="run just these"
    )
    build.add_argument("--no-html", action="store_true", help="write only the result files")
    build.add_argument("--quick", action="store_true", help="small simulations and short chains")
    build.add_argument(
        "--require-real", action="store_true", help="fail if a public file is absent"
    )
    build.set_defaults(run=_build)

    check = commands.add_parser("check", help="report what a file holds, and every problem in it")
    check.add_argument("file", metavar="FILE", type=Path)
    check.add_argument("--kind", choices=KINDS, required=True)
    check.add_argument("--study", metavar="FILE", help=study_help)
    check.set_defaults(run=_check)

    fetch = commands.add_parser("fetch", help="download the public data")
    fetch.add_argument("dir", metavar="DIR", type=Path, nargs="?", help="default: the cache")
    fetch.set_defaults(run=_fetch)

    init = commands.add_parser("init", help="write a commented study file and example inputs")
    init.add_argument("dir", metavar="DIR", type=Path)
    init.add_argument("--chapters", action="store_true", help="also copy the chapters, to edit")
    init.set_defaults(run=_init)

    lab = commands.add_parser(
        "lab",
        help="open the study's chapters in JupyterLab",
        epilog="Other options, such as --no-browser, go to JupyterLab.",
        allow_abbrev=False,
    )
    lab.add_argument("--study", metavar="FILE", help=study_help)
    lab.set_defaults(run=_lab)

    diff = commands.add_parser("diff", help="list the estimates that moved; exit 1 if any did")
    diff.add_argument("old_dir", metavar="OLD_DIR", type=Path)
    diff.add_argument("new_dir", metavar="NEW_DIR", type=Path)
    diff.set_defaults(run=_diff)

    pool = commands.add_parser(
        "pool", help="combine several sites' estimates; no site shares a row"
    )
    pool.add_argument("dirs", metavar="DIR", type=Path, nargs="+", help="a site's result folder")
    pool.add_argument("--out", metavar="DIR", type=Path, required=True)
    pool.set_defaults(run=_pool)
    return parser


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
        with signals.as_interrupt():
            with suppress(OSError):  # not every command needs a temporary folder
                scratch.sweep()
            return parsed.run(parsed)
    except (SeverityError, OSError) as error:
        full = isinstance(error, OSError) and error.errno == errno.ENOSPC
        _complain(f"{error}. {DISK_FULL}" if full else str(error))
        return 2 if isinstance(error, InputError | OSError) else 1
    except KeyboardInterrupt:
        _complain("interrupted. The last finished build is untouched.")
        return 130
