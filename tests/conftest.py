import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from helpers import data

ROOT = Path(__file__).parents[1]
REFERENCE = Path(__file__).parent / "reference"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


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


@pytest.fixture(scope="session")
def small_tests():
    """A few thousand of the reference tests, as the text in their file."""
    return pd.read_csv(REFERENCE / "community.csv.gz", dtype=str, keep_default_na=False, nrows=3000)


@pytest.fixture
def load(tmp_path):
    """Write a frame or text as a study's only input, and load it."""

    def load(content, kind, **keys):
        path = tmp_path / "input.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return data.load(data.Study(data={kind: str(path)}, **keys), kind)

    return load
