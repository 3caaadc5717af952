"""Set up .venv with what a task needs, then run it. The Makefile calls this; Windows needs no make.

This file uses the standard library alone, and Python 3.6 can read it, so as to refuse clearly.
"""

import hashlib
import os
import platform
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import List, NamedTuple, Sequence

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / ("python.exe" if os.name == "nt" else "python"))

# What pip is asked for, by the name of each part. The pins are complete, so it need not resolve.
PARTS = {
    "book": [
        ["--no-deps", "--requirement", "requirements.txt"],
        ["--no-deps", "--no-build-isolation", "--editable", "."],
    ],
    "lab": [["--constraint", "requirements-dev.txt", "jupyterlab"]],
    "dev": [["--no-deps", "--requirement", "requirements-dev.txt"]],
}


class Task(NamedTuple):
    """The parts to install, then Python's arguments for each step. The last gets the user's too."""

    parts: List[str]
    steps: List[str]


PAIR = "-m helpers.runner.pairing chapters"
PYTEST = "-Pm pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder"
TASKS = {
    "book": Task(["book"], ["-Pm helpers build"]),
    "test": Task(
        ["book", "dev"], ["-m ruff check .", "-m ruff format --check .", "-m mypy", PYTEST]
    ),
    "pages": Task(["book", "dev"], ["-Pm pytest tests/built"]),
    "lab": Task(["book", "lab"], ["-Pm helpers lab"]),
    "bench": Task(["book", "dev"], ["-m benchmarks"]),
    "validate": Task(["book", "dev"], ["-m validation"]),
    "pair": Task(["book", "dev"], [PAIR, "-m ruff format --quiet chapters", PAIR]),
    "diff": Task(["book"], ["-Pm helpers diff book/results _build/results"]),
}


def supported() -> range:
    """The minor versions of Python 3 that `requires-python` allows."""
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    [(first, beyond)] = re.findall(r'requires-python = ">=3\.(\d+),<3\.(\d+)"', project)
    if (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
        return range(int(first), 14)  # numba's last wheels for Intel Macs
    return range(int(first), int(beyond))


def require_supported(version: Sequence[int], whose: str, remedy: str) -> None:
    minors = supported()
    if version[0] != 3 or version[1] not in minors:
        sys.exit(
            f"The book needs Python 3.{minors[0]} to 3.{minors[-1]}, but {whose} is "
            f"{version[0]}.{version[1]}: {remedy}."
        )


def call(command: List[str]) -> None:
    status = subprocess.call(command, cwd=str(ROOT))
    if status:
        sys.exit(status)


def make_venv() -> None:
    """A sound .venv is used as it is, whichever Python runs this file."""
    config, has_python = VENV / "pyvenv.cfg", Path(PYTHON).exists()
    if has_python and config.exists() and any(BIN.glob("pip*")):
        version = re.findall(r"(?m)^version\w* = (\d+)\.(\d+)", config.read_text("utf-8"))[0]
        remedy = "delete that folder and try again"
        require_supported([int(part) for part in version], f"the one in {VENV}", remedy)
        return
    other = f"{'py -' if os.name == 'nt' else 'python'}3.{supported()[-1]}"
    example = f"make book PYTHON={other}" if "MAKELEVEL" in os.environ else f"{other} run.py book"
    require_supported(sys.version_info[:2], "this one", f"use another, as in `{example}`")
    orphaned = config.exists() and not has_python  # its Python was uninstalled
    call([sys.executable, "-m", "venv", *(["--clear"] if orphaned else []), str(VENV)])


def link_by_relative_path() -> None:
    """Python may read the link to src/ in the locale's encoding, and so garble an accent."""
    for link in VENV.glob("[Ll]ib/**/site-packages/*variant_severity.pth"):
        link.write_text(os.path.relpath(ROOT / "src", link.parent) + "\n", "ascii")


def install(part: str) -> None:
    """Add a part, unless it is there from the same pins. Nothing is ever removed."""
    pins = "requirements.txt" if part == "book" else "requirements-dev.txt"
    content = b"".join((ROOT / name).read_bytes() for name in (pins, "pyproject.toml"))
    digest = hashlib.sha256(content + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed-{part}"
    if stamp.exists() and stamp.read_text("ascii") == digest:
        return
    print(f"Installing the {part} packages in {VENV.name}.", file=sys.stderr, flush=True)
    # Most modules are never imported. Python compiles the others at their first use, if it may.
    compiling = "--compile" if sys.dont_write_bytecode else "--no-compile"
    for arguments in PARTS[part]:
        call([PYTHON, "-m", "pip", "install", "--quiet", compiling, *arguments])
    if part == "book":
        link_by_relative_path()
    stamp.write_text(digest, "ascii")


def hand_over(command: List[str]) -> None:
    """Run the last step so that it alone answers Ctrl-C, and can tidy up."""
    if os.name == "posix":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main(arguments: List[str]) -> None:
    if not arguments or arguments[0] not in TASKS:
        sys.exit(f"usage: python run.py {{{','.join(TASKS)}}} [OPTION ...]")
    name, *options = arguments
    make_venv()
    for part in TASKS[name].parts:
        install(part)
    if name not in ("book", "lab"):  # those take paths from where the command was typed
        os.chdir(ROOT)
    if name == "test":
        os.environ["SEVERITY_OFFLINE"] = "1"
    *earlier, last = [[PYTHON, *step.split()] for step in TASKS[name].steps]
    for command in earlier:
        call(command)
    hand_over(last + options)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
