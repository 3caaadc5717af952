"""A book says what made it, and gives away no path and no cell of a file."""

import tomllib

import pytest
from conftest import ROOT

from helpers import data
from helpers.runner.cli import main
from helpers.study import provenance


def test_the_command_gives_the_packages_version(capsys):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"severity {project['version']}\n"


def test_the_settings_are_those_that_differ_and_hold_nothing_private():
    study = data.Study(
        data={"community": "/secret/tests.csv"},
        alias_key="secret.json",
        dask_scheduler="tcp://secret:8786",
        limits=["secret"],
        labels={"community": {"id": {"secret": "LEAVE_OUT"}}},
        assume={"community": {"sheets": ["secret"], "fill_down": [], "swapped_dates": False}},
        columns={"community": {"age": "Âge"}},
        community_start="2020-11-01",
        strata=["region", "week"],
        follow_up_days=60,
        admission_days=14,
    )
    assert "secret" not in provenance.record(study)
    assert provenance.stated_settings(study) == {
        "data.community": "a file was given",
        "alias_key": "given",
        "dask_scheduler": "given",
        "limits": "given",
        "labels.community.id": "given",
        "assume.community.sheets": "given",
        "assume.community.fill_down": "none",
        "assume.community.swapped_dates": "false",
        "columns.community.age": "Âge",
        "community_start": "2020-11-01",
        "strata": "region, week",
        "follow_up_days": "60",
    }
    assert provenance.stated_settings(data.Study()) == {}
    assert provenance.stated_settings(data.load_study("delta"))["data.surveillance"] == (
        "public:delta"
    )


def test_a_setting_stays_text():
    folded = provenance.folded("Settings", {"<i>": "<script>\n```\n# Heading"})
    assert "<code>&lt;i&gt;</code>: &lt;script&gt; ``` # Heading" in folded
