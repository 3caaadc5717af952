"""`severity init --repo`: a study's own repository, which tracks nothing confidential."""

import shutil
import subprocess
from pathlib import Path

from helpers.environment.files import BOOK_ROOT, write_atomically
from helpers.runner import pairing
from helpers.runner.chapters import PARTIAL

# All is ignored but what is named, so that a new kind of file is safe too.
IGNORED = f"""# Health records stay out of git, with the notebooks and exact results.
*
!/.gitignore
!/README.md
!/REVIEWING.md
!/study.yml
!/chapters/
!/chapters/*.py
!/chapters/{PARTIAL}
!/_build/
!/_build/html/
!/_build/html/estimates/
!/_build/html/estimates/*.csv
!/_build/html/estimates/fields.jsonl
!/_build/html/estimates/study.json
""".encode()
LEFT_BEHIND = ".left-behind"


def _has_our_rules(folder: Path, rules: bytes = IGNORED) -> bool:
    ignore = folder / ".gitignore"
    return ignore.is_file() and rules in ignore.read_bytes().replace(b"\r\n", b"\n")


def clear_left_behind(folder: Path) -> list[Path]:
    """Move aside each notebook whose script went with a change of branch, and return them.

    Git does not track notebooks, so one would otherwise bring its chapter to every branch.
    """
    moved = []
    is_ours = _has_our_rules(folder, IGNORED.splitlines()[0])
    for notebook in pairing.orphans(folder / "chapters") if is_ours else []:
        (notebook.parent / LEFT_BEHIND).mkdir(exist_ok=True)
        moved.append(notebook.replace(notebook.parent / LEFT_BEHIND / notebook.name))
    return moved


def _git(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    command = ["git", "-C", str(folder), *arguments]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)


def set_up(folder: Path) -> list[str]:
    """Add what it lacks, lose nothing that it has, and say what was done."""
    said, ignore = [], folder / ".gitignore"
    if not _has_our_rules(folder):  # later rules outrank earlier ones
        present = ignore.read_bytes() if ignore.exists() else b""
        write_atomically(ignore, b"\n".join(filter(None, [present, IGNORED])))
        said.append(f"{'Added to' if present else 'Wrote'} {ignore}")
    text = (BOOK_ROOT / "data" / "repository-readme.md").read_bytes()
    for readme in (folder / "README.md", folder / "REVIEWING.md"):
        if not readme.exists():
            write_atomically(readme, text)
        if readme.read_bytes().splitlines()[:1] == text.splitlines()[:1]:
            said.append(f"{readme} says how to review a change.")
            break
    if not shutil.which("git"):
        return [*said, "Git is not installed. Once it is, run `git init -b main` in that folder."]
    if not (folder / ".git").exists():
        made = _git(folder, "-c", "init.defaultBranch=main", "init")
        said.append(
            f"Git could not start: {made.stderr}"
            if made.returncode
            else "Started a git repository."
        )
    if tracked := _git(folder, "ls-files", "--cached", "--ignored", "--exclude-standard").stdout:
        names = ", ".join(tracked.splitlines()[:10])
        said.append(
            f"Git already tracks files that it should not: {names}. They are in its history."
        )
    return said
