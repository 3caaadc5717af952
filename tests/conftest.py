import gc
import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pandas as pd
import pytest
import shortcuts
from hypothesis import settings
from threadpoolctl import threadpool_limits

from helpers import data, report
from helpers.environment.settings import Settings
from helpers.report import output
from helpers.results.files import as_files, read_records, write_files
from helpers.runner import cli, slow_imports

ROOT = Path(__file__).parents[1]
REFERENCE = Path(__file__).parent / "reference"
RELEASED = Path(__file__).parent / "released"

slow_imports.skip_slow_imports()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Each worker has one core, and need not search the libraries' objects for garbage."""
    threadpool_limits(1)
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def offline(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEVERITY_OFFLINE", "1")
        patch.setenv("SEVERITY_CACHE", str(tmp_path_factory.mktemp("cache")))
        for name in ("STUDY", "QUICK", "SETTINGS"):
            patch.delenv(f"SEVERITY_{name}", raising=False)
        yield


def severity(*arguments, cwd=None, expect=0, **environment):
    command = [sys.executable, "-m", "helpers", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def build_here(folder, *arguments, whole=False):
    """What a build prints. Unless it is `whole`, it has no kernel, no pixels and no Sphinx."""
    with pytest.MonkeyPatch.context() as patch:
        if not whole:
            shortcuts.take(patch)
        patch.chdir(folder)
        with redirect_stdout(io.StringIO()) as said, redirect_stderr(said):
            status = cli.main(["build", *map(str, arguments)])
    assert status == 0, said.getvalue()
    return said.getvalue()


@pytest.fixture
def quickly(monkeypatch):
    shortcuts.take(monkeypatch)


@pytest.fixture
def page(monkeypatch, tmp_path):
    """A page of a user's study, whose `html` is all that it has shown."""
    with Settings.from_environment().replace(workspace=tmp_path).applied():
        page = report.Page("test", data.Study(data={"community": "tests.csv"}))
    page.html = []
    monkeypatch.setattr(output, "display", lambda shown: page.html.append(shown.data))
    return page


@pytest.fixture
def stored(page, tmp_path):
    """The page's records, as they come back from their files."""

    def stored():
        write_files(as_files(page.ledger), tmp_path)
        return read_records(tmp_path)

    return stored


@pytest.fixture(scope="session")
def small_tests():
    """A few thousand of the reference tests, as the text in their file."""
    return pd.read_csv(REFERENCE / "community.csv.gz", dtype=str, keep_default_na=False, nrows=3000)


@pytest.fixture
def load(study_of):
    return lambda content, kind, **keys: data.load(study_of(content, kind, **keys), kind)


@pytest.fixture
def study_of(tmp_path):
    """Write a frame, text or bytes as a study's only input, and return the study."""

    def study_of(content, kind, name="input.csv", **keys):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return data.Study(data={kind: str(path)}, **keys)

    return study_of


@pytest.fixture(scope="session")
def alias_key(tmp_path_factory):
    """The few aliases that the tests use, in the form of Pango's key."""
    omicron = "B.1.1.529"
    key = {"A": "", "B": "", "P": "B.1.1.28", "Q": "B.1.1.7", "AY": "B.1.617.2", "BA": omicron}
    key |= {"BE": f"{omicron}.5.3.1", "BQ": f"{omicron}.5.3.1.1.1.1", "EG": "XBB.1.9.2"}
    key |= {"BF": f"{omicron}.5.2.1", "C": "B.1.1.1"}
    key |= {"XBB": ["BA.2.10*", "BA.2.75"], "XD": ["B.1.617.2*", "BA.1*"]}
    path = tmp_path_factory.mktemp("pango") / "key.json"
    path.write_text(json.dumps(key))
    return str(path)
