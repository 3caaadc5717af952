"""The verdict in a few lines, for a terminal."""

from collections.abc import Mapping

import pandas as pd

from helpers.results.records import OUTCOMES, Records
from helpers.results.rule import EVIDENCE, Verdict, decide_each, is_mock_up
from helpers.study import Study


def _answer(found: Verdict) -> str:
    """A ratio comes only with a word from records: beside any other, it would be taken for one."""
    if found.word == "unsettled":
        return "these data cannot say"
    if not found.people:
        return f"weak evidence that it is {found.word}, from counts by area"
    ratio = "ratio {:.2f}, 95% interval {:.2f} to {:.2f}".format(*found.people.value)
    whose = "published " * (found.people.source == "published")
    word = f"seems {found.word}" if found.strength == "limited" else found.word
    return f"{word}, with {found.confidence} confidence ({whose}{ratio})"


def spoken(
    records: Records, study: Study, published: pd.DataFrame | None, left_out: Mapping[str, str]
) -> str:
    """Each variant's answers, as the first page gives them. It is empty if there are none."""
    simulated = is_mock_up(records, study)
    sources = ["simulated"] if simulated else EVIDENCE
    lines = []
    for name, verdicts in decide_each(records, study, published, left_out, sources).items():
        caution = ", in simulated data that are not evidence about any variant" * simulated
        lines += [f"The verdict on {name} against {study.compared_with}{caution}:"] * bool(verdicts)
        lines += [f"  {OUTCOMES[each.outcome]}: {_answer(each)}" for each in verdicts]
    return "\n".join(lines)
