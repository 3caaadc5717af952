"""Executed chapters as a static site, by way of Jupyter Book."""

import base64
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import yaml

from helpers.files import BOOK_ROOT
from helpers.report.markup import notice
from helpers.runner.chapters import FRONT_PAGE, Chapter
from helpers.runner.execution import BuildError, Run
from helpers.study import Study

_EMBEDDED = re.compile(r'(?:download="([\w.-]+)" href|src)="data:[\w/]+;base64,([^"]+)"')


def _extract_files(notebook: nbformat.NotebookNode, name: str, up: str) -> dict[str, bytes]:
    """Replace the notebook's embedded images and tables with links, and return their content."""
    files: dict[str, bytes] = {}

    def link(found: re.Match[str]) -> str:
        figures = sum(path.startswith("figures") for path in files)
        path = f"tables/{found[1]}" if found[1] else f"figures/{name}-{figures + 1}.png"
        files[path] = base64.b64decode(found[2])
        return f'download href="{up}{path}"' if found[1] else f'src="{up}{path}"'

    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "text/html" in output.get("data", {}):
                output.data["text/html"] = _EMBEDDED.sub(link, output.data["text/html"])
    return files


def _title(study: Study) -> str:
    """The title with nothing that could open a tag: the theme prints it unescaped."""
    return " ".join(study.title.translate(str.maketrans('<>"', "‹›”")).split())


def _page(chapter: Chapter, run: Run, study: Study) -> nbformat.NotebookNode:
    if run.notebook is None:
        reason = notice(f"This chapter is left out: {run.left_out}.", "caution")
        text = f"({chapter.name})=\n# {chapter.title}\n\n```{{raw}} html\n{reason}\n```"
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    notebook = nbformat.reads(run.notebook, 4)
    if chapter.name == FRONT_PAGE:
        title = re.sub(r"([^\w\s?,])", lambda m: f"&#{ord(m[1])};", _title(study))
        notebook.cells[0].source = notebook.cells[0].source.replace(chapter.title, title, 1)
    return notebook


def _write_settings(source: Path, study: Study, absent: set[str]) -> None:
    config = yaml.safe_load((BOOK_ROOT / "_config.yml").read_bytes())
    config |= {"title": _title(study), "execute": {"execute_notebooks": "off"}}
    config["sphinx"]["config"]["html_extra_path"] = ["extra"]
    contents = yaml.safe_load((BOOK_ROOT / "_toc.yml").read_bytes()) | {"root": "index"}
    for part in contents["parts"]:
        part["chapters"] = [entry for entry in part["chapters"] if entry["file"] not in absent]
    for name, settings in {"_config.yml": config, "_toc.yml": contents}.items():
        (source / name).write_text(yaml.safe_dump(settings), "utf-8")


def render(runs: dict[Chapter, Run], absent: list[Chapter], study: Study, source: Path) -> Path:
    """Lay the book out in `source`, build it, and return the folder of HTML."""
    shutil.copytree(BOOK_ROOT / "book", source / "book", ignore=shutil.ignore_patterns("results"))
    for folder in ("chapters", "extra/figures", "extra/tables"):
        (source / folder).mkdir(parents=True)
    for chapter, run in runs.items():
        front = chapter.name == FRONT_PAGE
        notebook = _page(chapter, run, study)
        for path, content in _extract_files(notebook, chapter.name, "" if front else "../").items():
            (source / "extra" / path).write_bytes(content)
        nbformat.write(
            notebook, source / ("index.ipynb" if front else f"chapters/{chapter.path.stem}.ipynb")
        )
    _write_settings(source, study, {f"chapters/{chapter.path.stem}" for chapter in absent})
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    done = subprocess.run(
        [*command, "build", ".", "--warningiserror", "--keep-going", "--nitpick", "-q"],
        cwd=source, capture_output=True, text=True, check=False,
    )  # fmt: skip
    if done.returncode:
        raise BuildError(f"Sphinx could not render the book.\n{done.stderr.strip()}")
    return source / "_build" / "html"
