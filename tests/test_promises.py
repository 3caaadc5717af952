"""Everything in the release 342515b, as recorded in released/, still works."""

import json
from pathlib import Path

import pandas as pd
import pytest
import surface
from conftest import ROOT

from helpers import report

RELEASED = Path(__file__).parent / "released"
THEN = json.loads((RELEASED / "surface.json").read_bytes())


def accepts_the_same_calls(then, now):
    positional = [[a for a in each if a[1] == "POSITIONAL_OR_KEYWORD"] for each in (then, now)]
    defaults = {name: default for name, _, default in now}
    added = [a for a in now if a[0] not in [name for name, *_ in then]]
    return (
        [a[0] for a in positional[1][: len(positional[0])]] == [a[0] for a in positional[0]]
        and all(name in defaults and old in ("required", defaults[name]) for name, _, old in then)
        and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_comparison_of_arguments_can_fail():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert accepts_the_same_calls([a], [a, b])
    for now in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", "required"]]):
        assert not accepts_the_same_calls([a, b], now)


def test_every_public_name_takes_the_same_arguments():
    now = surface.names()
    assert [name for name in THEN["names"] if name not in now] == []
    callables = {name: then for name, then in THEN["names"].items() if then is not None}
    assert [n for n, then in callables.items() if not accepts_the_same_calls(then, now[n])] == []


@pytest.mark.parametrize("command", THEN["flags"])
def test_every_flag_remains_and_no_new_one_is_required(command):
    then, now = THEN["flags"][command], surface.flags()[command]
    assert {flag: now.get(flag) for flag in then} == then
    assert [flag for flag in now if flag not in then and now[flag][1]] == []


@pytest.mark.parametrize("name", THEN["studies"])
def test_a_study_file_opens_with_the_same_values(name):
    then, now = THEN["studies"][name], surface.studies()[name]
    assert {key: now[key] for key in then} == then


@pytest.mark.parametrize("path", sorted(RELEASED.glob("results/*.csv")), ids=lambda p: p.stem)
def test_a_result_file_opens_whole_and_its_ids_stay_in_that_file(path):
    then = pd.read_csv(path, index_col="id")
    pd.testing.assert_frame_equal(report.read_results(path.parent).loc[then.index], then)
    # CI holds book/results equal to a full build.
    now = pd.read_csv(ROOT / "book/results" / path.name, index_col="id")
    assert list(then.index.difference(now.index)) == []
