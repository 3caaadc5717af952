"""Keeping each chapter's script and notebook alike, whichever was edited, without losing an edit.

A folder's `.paired.json` holds a digest of each chapter as it was when its halves last agreed.
The half that no longer matches is the edited one. File times cannot tell: git and copying set them.
"""

import hashlib
import json
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode

from helpers.environment.files import read_record, write_atomically
from helpers.environment.keeping import kept
from helpers.errors import InputError

RECORD = ".paired.json"
FORMAT = "py:percent"
_VERSION = metadata.version("jupytext")
KERNEL = NotebookNode(display_name="Python 3", language="python", name="python3")
UNREADABLE = (
    ValueError,
    AttributeError,
    TypeError,
    KeyError,
    yaml.YAMLError,
    nbformat.ValidationError,
)
PAIRED = {
    "formats": f"ipynb,{FORMAT}",
    "cell_metadata_filter": "tags,-all",
    "notebook_metadata_filter": "kernelspec,severity,jupytext,"
    "-jupytext.text_representation.jupytext_version",
}


def _jupytext() -> Any:
    import jupytext.combine  # a build with no edit is spared it

    return jupytext


def scripts(folder: Path) -> list[Path]:
    """The script of each chapter that has either half."""
    halves = [*folder.glob("[0-9]*_*.py"), *folder.glob("[0-9]*_*.ipynb")]
    return sorted({half.with_suffix(".py") for half in halves})


def read_text(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def parse(text: str, path: Path) -> NotebookNode:
    """Either half as a notebook. Only a script is kept, as a notebook's outputs are private."""
    try:
        if path.suffix == ".py":
            notebook = kept("scripts", [text, _VERSION], lambda: _jupytext().reads(text, FORMAT))
        else:
            notebook = nbformat.convert(nbformat.reader.reads(text), 4)  # validating is slow
    except UNREADABLE as error:
        raise InputError(f"{path} cannot be read as a chapter ({error}). Mend it.") from None
    notebook.metadata.setdefault("kernelspec", KERNEL)
    notebook.metadata["jupytext"] = dict(PAIRED)
    return notebook


def _read(path: Path) -> NotebookNode | None:
    return parse(read_text(path), path) if path.exists() else None


def _digest(notebook: NotebookNode) -> str:
    cells = [(c.cell_type, c.source.strip(), c.metadata.get("tags") or []) for c in notebook.cells]
    content = json.dumps([cells, notebook.metadata.get("severity")], sort_keys=True, default=str)
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def _digests(script: Path) -> tuple[str | None, str | None]:
    """Of the script, and of the notebook as a script would hold it. None for an absent half."""
    text, notebook = _read(script), _read(script.with_suffix(".ipynb"))
    ours = _digest(text) if text else None
    if notebook is None or _digest(notebook) == ours:
        return ours, ours if notebook else None
    return ours, _digest(parse(_jupytext().writes(notebook, FORMAT), script))


def _record(path: Path, digests: dict[str, str]) -> None:
    if digests != read_record(path):
        write_atomically(path, f"{json.dumps(digests, indent=1, sort_keys=True)}\n".encode())


def _write_notebook(script: Path, notebook: NotebookNode) -> None:
    write_atomically(script.with_suffix(".ipynb"), f"{nbformat.writes(notebook)}\n".encode())
    script.touch()  # JupyterLab refuses a pair whose notebook is the newer


def _script_to_notebook(script: Path) -> None:
    notebook = parse(read_text(script), script)
    if old := _read(script.with_suffix(".ipynb")):
        declared = notebook.metadata
        notebook = _jupytext().combine.combine_inputs_with_outputs(notebook, old, FORMAT)
        notebook.metadata.pop("severity", None)
        notebook.metadata.update(declared)
    _write_notebook(script, notebook)


def pair(folder: Path) -> list[Path]:
    """Bring each unedited or absent half into line with the other. Return the files rewritten.

    If both halves of any chapter were edited, nothing is written.
    """
    before, found = read_record(folder / RECORD), {path: _digests(path) for path in scripts(folder)}
    clashes = [
        f"{script} and {script.with_suffix('.ipynb')} have both changed, and differ."
        for script, halves in found.items()
        if all(halves) and halves[0] != halves[1] and before.get(script.stem) not in halves
    ]
    if clashes:
        remedy = "Nothing was written. Put all your edits in one of the two, and delete the other."
        raise InputError("\n".join([*clashes, remedy]))
    written, agreed = [], {}
    for script, (text, notebook) in found.items():
        if text != notebook and (text is None or (notebook and text == before.get(script.stem))):
            source = script.with_suffix(".ipynb")
            write_atomically(script, _jupytext().writes(_read(source), FORMAT).encode())
            written.append(script)
            text = notebook
        elif text != notebook:
            _script_to_notebook(script)
            written.append(script.with_suffix(".ipynb"))
        agreed[script.stem] = str(text)
    with suppress(*([] if written else [OSError])):  # a folder that is in line may be read-only
        _record(folder / RECORD, agreed)
    return written


def orphans(folder: Path) -> list[Path]:
    """The notebooks whose script has gone, and that have not been edited since it was there."""
    before = read_record(folder / RECORD)
    alone = [script for script in scripts(folder) if not script.exists()]
    return [s.with_suffix(".ipynb") for s in alone if _digests(s)[1] == before.get(s.stem)]


def note_agreement(script: Path) -> None:
    """If a chapter's halves agree now, record that."""
    text, notebook = _digests(script)
    if text and text == notebook:
        _record(script.parent / RECORD, read_record(script.parent / RECORD) | {script.stem: text})


def after_save(os_path: str, **_: Any) -> None:
    """JupyterLab's hook. It saves both halves, so the next edit to one is not a clash."""
    script = Path(os_path).with_suffix(".py")
    if script in scripts(script.parent):
        with suppress(InputError):
            note_agreement(script)


def clear_outputs(folder: Path) -> None:
    for script in scripts(folder):
        path = script.with_suffix(".ipynb")
        notebook = parse(read_text(path), path)
        notebook.metadata.pop("language_info", None)
        for cell in notebook.cells:
            cell.metadata = {"tags": tags} if (tags := cell.metadata.get("tags")) else {}
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
        if f"{nbformat.writes(notebook)}\n" != read_text(path):
            _write_notebook(script, notebook)


if __name__ == "__main__":  # `make pair`
    try:
        pair(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(str(error))
    clear_outputs(Path(sys.argv[1]))
