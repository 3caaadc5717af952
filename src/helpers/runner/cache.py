"""Recalling a chapter's run when nothing that it depends on has changed."""

import json
import re
import sys
from importlib import metadata
from pathlib import Path

from helpers.environment.files import BOOK_ROOT, PACKAGE, sha256, write_atomically
from helpers.environment.keeping import fingerprint, prune
from helpers.runner.chapters import Chapter, Run

KEPT_RUNS = 200
_NAME_OR_VERSION = re.compile(r"^(?:Name|Version): (.+)", re.MULTILINE)


def code_files() -> list[Path]:
    files = [*PACKAGE.glob("*.py"), *PACKAGE.glob("[a-z]*/**/*.py"), *BOOK_ROOT.glob("data/**/*.*")]
    return sorted(files)


def code_fingerprint() -> str:
    """Changes with the helper's code, the book's own data, or Python."""
    return fingerprint([sha256(path) for path in code_files()], sys.version)


def stored_results() -> list[str]:
    """Changes with the last full build's results, which a summary shows if it has no others."""
    return [sha256(path) for path in sorted(BOOK_ROOT.glob("book/results/*.*"))]


def installed() -> set[str]:
    """Each package with its version. A chapter may import any of them."""
    texts = (p.read_text("METADATA") or p.read_text("PKG-INFO") for p in metadata.distributions())
    # Parsing the whole of each description would take half a second.
    return {" ".join(_NAME_OR_VERSION.findall(text)[:2]) for text in texts if text}


def recall(cache: Path, key: str, packages: set[str]) -> Run | None:
    """A run, if all that was installed for it still is. A package added since cannot matter."""
    try:
        kept = json.loads((cache / "chapters" / f"{key}.json").read_bytes())
        return Run(*kept["run"]) if packages.issuperset(kept["packages"]) else None
    except (OSError, ValueError, TypeError, KeyError):
        return None


def with_present_prose(run: Run, chapter: Chapter) -> Run:
    """A recalled run's outputs, in the chapter as it now reads."""
    notebook = chapter.notebook()
    if run.notebook is None:
        return run
    earlier = json.loads(run.notebook)  # checking it against the schema again would be slow
    ran = [cell for cell in earlier["cells"] if cell["cell_type"] == "code"]
    for cell, done in zip((c for c in notebook.cells if c.cell_type == "code"), ran, strict=True):
        cell.update(outputs=done["outputs"], execution_count=done["execution_count"])
    notebook.metadata = earlier["metadata"]
    return run._replace(notebook=json.dumps(notebook))


def remember(cache: Path, key: str, run: Run, packages: set[str]) -> None:
    folder = cache / "chapters"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    kept = {"run": run, "packages": sorted(packages)}
    write_atomically(folder / f"{key}.json", json.dumps(kept).encode())
    prune(folder, "*.json", KEPT_RUNS)
