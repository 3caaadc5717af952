"""The verdict in a few lines, for a terminal."""

from collections.abc import Mapping

from helpers.results.records import OUTCOMES
from helpers.results.rule import Verdict
from helpers.study import Study


def _answer(found: Verdict) -> str:
    """A ratio comes only from records: beside any other word, it would be taken for as good."""
    if found.people and found.is_wordless:
        lacks = " or ".join(found.people.about["lacks"])
        ratio = f"a ratio of {found.people.estimate:.2f}, which may mislead"
        return f"these data cannot say, as they have no {lacks} ({ratio})"
    if not (found.people and found.range):
        weak = f"weak evidence that it is {found.word}, from counts by area"
        return "these data cannot say" if found.word == "unsettled" else weak
    ratio = "ratio {:.2f}, range {:.2f} to {:.2f}".format(*found.range)
    whose = "published " if found.people.source == "published" else ""
    word = f"seems {found.word}" if found.strength == "limited" else found.word
    said = f"{word}, with {found.confidence} confidence"
    if found.word == "unsettled":
        said = "these data cannot say"
    return f"{said} ({whose}{ratio})" + ("; it differs by age" if found.ages else "")


def spoken(found: Mapping[str, list[Verdict]], study: Study, simulated: bool) -> str:
    """Each variant's answers, as the first page gives them. It is empty if there are none."""
    caution = ", in simulated data that are not evidence about any variant" if simulated else ""
    lines = []
    for name, verdicts in found.items():
        if verdicts:
            lines.append(f"The verdict on {name} against {study.compared_with}{caution}:")
        lines += [f"  {OUTCOMES[each.outcome]}: {_answer(each)}" for each in verdicts]
    return "\n".join(lines)
