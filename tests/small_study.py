"""The example study of `severity init`, thinned so that every chapter runs in a few seconds."""

import pandas as pd

from helpers.runner import cli

STUDY = """
data:
  community: example-community.csv
  hospital: example-hospital.csv
  surveillance: example-surveillance.csv
  sgtf_counts: example-sgtf_counts.csv
"""
ONE_ROW_IN = {"community": 3, "hospital": 3, "surveillance": 1, "sgtf_counts": 1}


def write(folder):
    """The files lose the column that marks them as simulated, as such files get no verdict."""
    assert cli.main(["init", str(folder)]) == 0
    (folder / "study.yml").write_text(STUDY)
    for kind, step in ONE_ROW_IN.items():
        path = folder / f"example-{kind}.csv"
        rows = pd.read_csv(path, dtype=str, keep_default_na=False)
        rows.drop(columns="simulated").iloc[::step].to_csv(path, index=False)
