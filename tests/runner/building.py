"""Builds of tiny chapters in the tests' own process."""

import tempfile

import pandas as pd
import shortcuts
from conftest import REFERENCE

from helpers import report
from helpers.runner import rendering
from helpers.runner.cli import main

OPENING = """# %%
from helpers import data, report

study = data.load_study()
page = report.Page("{name}", study)
page.reads("user", "")
"""


class Site:
    """A study of 300 stays. Its folders have dots, spaces and accents, and one is hidden."""

    def __init__(self, tmp_path, monkeypatch, capsys, with_kernels=False):
        if not with_kernels:
            shortcuts.take(monkeypatch)
        monkeypatch.setattr(rendering, "_run_sphinx", shortcuts.bare_pages)
        self.folder, self.capsys = tmp_path / ".hidden" / "Étude v1.2 x", capsys
        self.chapters, self.out = self.folder / "chapters", self.folder / "_build"
        self.chapters.mkdir(parents=True)
        for name in ("SEVERITY_CACHE", "SEVERITY_DATA", "TMPDIR"):
            (beside := self.folder.with_name(f"{name} é.1")).mkdir()
            monkeypatch.setenv(name, str(beside))
        self.temp = beside
        monkeypatch.setattr(tempfile, "tempdir", str(self.temp))
        monkeypatch.chdir(self.folder)
        self.write("study.yml", "data: {hospital: stays.csv}\n")
        self.stays(300)

    def write(self, name, text):
        (self.folder / name).write_bytes(text.encode())

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        self.write(name, text.replace(old, new))

    def stays(self, count):
        rows = pd.read_csv(REFERENCE / "hospital.csv.gz", nrows=count)
        rows.to_csv(self.folder / "stays.csv", index=False)

    def chapter(self, stem, *lines):
        self.write(f"chapters/{stem}.py", OPENING.format(name=stem[3:]) + "\n".join(lines) + "\n")

    def build(self, *arguments, html=False, expect=0):
        """What the build printed."""
        self.capsys.readouterr()
        status = main(["build", *arguments, *["--no-html"] * (not html)])
        said = "".join(self.capsys.readouterr())
        assert status == expect, said
        return said

    def result(self, id_):
        return report.read_results(self.out / "results").loc[id_].tolist()[:2]

    def page(self, name):
        return (self.out / f"html/{name}.html").read_text("utf-8")


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
