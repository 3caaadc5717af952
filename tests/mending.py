"""Loading a file as a user would: run `severity check`, and paste the lines that it prints."""

import csv
import re
import textwrap
from pathlib import Path

import pandas as pd
import yaml

from helpers import data
from helpers.data.check import check_file, check_study

INPUTS = Path(__file__).parent / "inputs"
CASES = list(
    csv.DictReader(
        (INPUTS / "CASES.tsv").read_text("utf-8").splitlines(),
        delimiter="\t",
        quoting=csv.QUOTE_NONE,
    )
)


def report(study, kind):
    return check_file(study.own_files[kind], kind, study)[0]


def mended(study, kind, section="Study lines that would mend"):
    return pasted(study, report(study, kind), section)


def mended_study(study):
    return pasted(study, check_study(study)[0], "Study lines that would mend")


def pasted(study, said, section):
    block = re.search(rf"{section}.*\n((?:  .*\n?)+)", said)[1]
    keys = yaml.load(textwrap.dedent(block), yaml.BaseLoader)
    return data.Study(**merged(study.model_dump(), keys))


def merged(old, new):
    if not isinstance(old, dict):
        return new
    return old | {key: merged(old.get(key), value) for key, value in new.items()}


def plain(rows):
    """Sorted text, in which ids and areas count by which rows share them."""
    numeric = {name: float for name in rows if pd.api.types.is_numeric_dtype(rows[name])}
    text = rows.astype(numeric).round(4).astype(object).where(rows.notna(), "").map(str)
    shared = list(text.filter(["id", "area"]))
    marks = pd.util.hash_pandas_object(text.drop(columns=shared), index=False) % 2**31
    for name in shared:
        text[name] = marks.groupby(text[name]).transform("sum")
    return text.sort_values(list(text), ignore_index=True)
