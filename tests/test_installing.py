"""run.py and the pins. No test here installs anything."""

import ast
import importlib.util
import re
import shutil
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from conftest import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from helpers.runner import lab
from helpers.runner.cli import main

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def pins(name):
    found = map(Requirement, (ROOT / name).read_text("utf-8").splitlines())
    return {(pin.name, str(pin.specifier).removeprefix("==")) for pin in found}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """run.py in a checkout with an awkward name. Its commands are listed in `called`, not run."""
    folder = tmp_path / ".Étude v1.2 x"
    folder.mkdir()
    for name in ("run.py", "pyproject.toml", "requirements.txt", "requirements-dev.txt"):
        shutil.copy(ROOT / name, folder)
    spec = importlib.util.spec_from_file_location("run", folder / "run.py")
    run = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(run)
    run.called, run.link = [], run.VENV / "lib/site-packages/_variant_severity.pth"

    def call(command):
        run.called.append(command[1:])
        if "venv" in command:
            for path in (Path(run.PYTHON), run.BIN / "pip", run.link):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
            (run.VENV / "pyvenv.cfg").write_text("version = 3.11.7\n", "utf-8")

    run.call = run.hand_over = call
    monkeypatch.chdir(tmp_path)
    return run


def installed_by(run, task):
    run.called.clear()
    run.main([task])
    return [command[-1] for command in run.called if "pip" in command]


def test_each_task_adds_what_it_lacks_once(run):
    assert installed_by(run, "book") == ["requirements.txt", "."]
    assert installed_by(run, "lab") == ["jupyterlab"]
    assert installed_by(run, "test") == ["requirements-dev.txt"]
    assert [installed_by(run, task) for task in run.TASKS] == [[]] * len(run.TASKS)
    (run.ROOT / "requirements-dev.txt").write_text("pytest==1\n", "utf-8")
    assert installed_by(run, "book") == []
    assert installed_by(run, "test") == ["requirements-dev.txt"]


def test_a_failed_install_is_tried_again(run):
    run.make_venv()
    working, run.call = run.call, lambda _: sys.exit(1)
    with pytest.raises(SystemExit):
        run.main(["book"])
    run.call = working
    assert installed_by(run, "book") == ["requirements.txt", "."]


def test_options_go_whole_to_the_last_step_from_where_they_were_typed(run, tmp_path):
    run.main(["book", "--out", "my book v1.2"])
    assert run.called[-1] == ["-Pm", "helpers", "build", "--out", "my book v1.2"]
    assert Path.cwd() == tmp_path


def test_the_link_to_the_source_can_be_read_in_any_locale(run):
    run.main(["book"])
    assert (run.link.parent / run.link.read_text("ascii").strip()).resolve() == run.ROOT / "src"


@pytest.mark.parametrize(
    ("system", "minor", "last"), [("Linux", 10, 14), ("Linux", 15, 14), ("Darwin", 14, 13)]
)
def test_an_unsupported_python_is_refused_at_once(run, monkeypatch, system, minor, last):
    monkeypatch.setattr(run.platform, "system", lambda: system)
    monkeypatch.setattr(run.platform, "machine", lambda: "x86_64")
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as refusal:
        patch.setattr(sys, "version_info", (3, minor, 0))
        run.main(["book"])
    assert f"needs Python 3.11 to 3.{last}, but this one is 3.{minor}: use" in str(refusal.value)
    assert (run.called, run.VENV.exists()) == ([], False)


def test_once_there_is_a_venv_its_python_is_the_one_that_counts(run, monkeypatch):
    run.make_venv()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 9, 0))
        assert installed_by(run, "book") == ["requirements.txt", "."]
    (run.VENV / "pyvenv.cfg").write_text("version = 3.9.18\n", "utf-8")
    with pytest.raises(SystemExit, match=r"\.venv is 3\.9: delete that folder"):
        run.main(["book"])


def test_a_venv_whose_python_has_gone_is_made_again(run):
    run.make_venv()
    Path(run.PYTHON).unlink()
    run.make_venv()
    assert ["--clear" in command for command in run.called] == [False, True]


def test_an_old_python_can_read_the_script():
    tree = ast.parse((ROOT / "run.py").read_bytes(), feature_version=(3, 7))
    assert imports(tree) <= sys.stdlib_module_names


def test_no_dependency_may_be_older_than_a_version_that_is_tested():
    tested = pins("requirements-dev.txt")
    for need in map(Requirement, PROJECT["dependencies"]):
        floors = [(need.name, each.version) for each in need.specifier if each.operator == ">="]
        assert need.marker or (floors and floors[0] in tested), f"{need}: raise it to its pin"


def test_the_two_sets_of_pins_agree_and_meet_the_projects_needs():
    book, everything = pins("requirements.txt"), pins("requirements-dev.txt")
    assert book < everything, "run `make pins`"
    extras = [need for extra in PROJECT["optional-dependencies"].values() for need in extra]
    for need in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [version for name, version in everything if name == canonicalize_name(need.name)]
        assert any(map(need.specifier.contains, versions)), f"{need}: run `make pins`"
    needs = {canonicalize_name(Requirement(need).name) for need in PROJECT["dependencies"]}
    assert needs - dict(book).keys() == {"jupyterlab"}


def imports(tree):
    names = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    names += [a.name for node in ast.walk(tree) if isinstance(node, ast.Import) for a in node.names]
    return {name.split(".")[0] for name in names if name}


def test_the_book_imports_nothing_that_only_the_tests_install():
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("chapters/*.py")]
    code = "\n".join(path.read_text("utf-8") for path in files)
    modules = set(re.findall(r"(?m)^ *(?:from|import) (\w+)[\w.]*(?: import | as |$|  #)", code))
    providers, book = metadata.packages_distributions(), dict(pins("requirements.txt"))
    lacking = {
        module
        for module in modules - sys.stdlib_module_names - {"helpers"}
        if not book.keys() & map(canonicalize_name, providers.get(module, []))
    }
    assert lacking == {"distributed"}  # the `dask` extra, which a study must ask for


def test_lab_without_jupyterlab_says_what_to_run_and_writes_nothing(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(lab, "find_spec", lambda _: None)
    monkeypatch.chdir(tmp_path)
    assert main(["lab"]) == 2
    assert "JupyterLab is not installed: run `make lab`" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
