"""What the released ids mean. Nothing else takes an id, or a label, apart.

An estimate knows its own scale and noise, but not what it is of. And a folder from an earlier
release has only ids to go by.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from helpers.results.records import FOR, OUTCOMES, RATIO_OF, Check

_PEOPLE, _AREAS = {"comparison": "people"}, {"comparison": "areas"}
_DEATH, _IN_HOSPITAL = _PEOPLE | {"outcome": "death"}, _PEOPLE | {"outcome": "hospital_death"}
_PART = {"analysis": "part", "scale": "share"}
_OUTCOME, _RATIO = r"outcomes\.(?P<outcome>\w+)\.", r"\.(?P<outcome>cfr|chr|hfr)"
# Each pattern that an id matches adds its fields and its named groups.
_MEANINGS: dict[str, dict[str, Any]] = {
    _OUTCOME + "(?P<analysis>headline|adjusted|week_strata|more_events)": _PEOPLE,
    _OUTCOME + r"(?P<analysis>corrected(\.\w+)*|unadjusted)": _PEOPLE,
    # These are of death unless their record says otherwise.
    r"descriptives\.(deaths|rate\..*|rate_ratio)|cox\.(sgtf|e_value).*|ipw\.sgtf\..*|"
    r"misclassification\.pvoc\..*|sensitivity\..*": {"outcome": "death", "follows_main": True},
    _OUTCOME + r"corrected\.reference\.\w+": _PART,
    r"cox\.sgtf": _DEATH | {"analysis": "cox"},
    r"misclassification\.(?P<analysis>pvoc\.(by_stratum|ipw))": _DEATH,
    r"descriptives\.published\.(?P<analysis>rate_ratio)": _DEATH,
    r"hospital\.variant\.(?P<analysis>shr|corrected(\.\w+)*|unadjusted)": _IN_HOSPITAL,
    r"hospital\.icu\.(?P<analysis>corrected(\.\w+)*|unadjusted)": _PEOPLE
    | {"outcome": "hospital_icu"},
    r"hospital\.stay\.(?P<analysis>corrected(\.\w+)*|unadjusted)": _PEOPLE
    | {"outcome": "hospital_stay"},
    r"hospital\.\w+\.corrected\.reference\.\w+": _PART,
    r"population\.split" + _RATIO + r"\.(?P<analysis>with_weeks|without_weeks)": _AREAS,
    r"population\.(?P<analysis>(lag|convolution)\.(utla|region))\.adjusted" + _RATIO: _AREAS,
    rf"verdict\.({'|'.join(OUTCOMES)})(\.\w+)?": {"analysis": "verdict"},
    r"pooled\..*": {"analysis": "pooled"},
    # Ratios that compare individual people. Intervals by area are too narrow to pool, and an
    # unadjusted one gives its counts away.
    r"cox\.sgtf|ipw\.sgtf\.\w+|misclassification\.pvoc\.(complete|ipw|by_stratum)(_pooled)?|"
    r"(outcomes|hospital)\.\w+\.corrected(\.(age|vaccination)\.\w+)?|"
    r"hospital\.variant\.(shr|cause_specific\.\w+)|"
    r"outcomes\.\w+\.((odds\.)?adjusted|week_strata|"
    r"(week_strata\.)?(age\.\w+|vaccination\.\w+|shift_\w+))": {"poolable": True},
    r".*(\.risk\.|\.baseline\b|\.false_positive\.|\.hfr\.\d|\.(variant|divine)\.hfr\.).*|"
    r"calibration\.(records\..*|.*\.(coverage|right|wrong))": {"scale": "percent"},
    r".*\.(lag_additive|slope)\..*|calibration\..*\.bias": {"scale": "figures"},
    r".*\.midpoint\..*|.*\.corrected\.gap": {"scale": "days"},
    r"descriptives\.rate\..*": {"scale": "rate"},
    r"shares\.(typed|latest\..*|overall\..*)": {"scale": "share"},
    r"shares\.(?P<analysis>latest|overall)\..*": {},
    r"previous\.(?P<outcome>\w+)\.(?P<analysis>refit(\.\w+)?)": {},
    r"hospital\..*stay_(death|discharge)\..*": {"scale": "days", "noise": "bootstrap"},
    r"population\.(lag|(local_)?convolution|baseline|share_error|window|prior_).*|"
    r"misclassification\.(slope|midpoint|false_positive)\..*|"
    r"track_record\..*\.(lag|convolution)": {"noise": "sampling"},
    r"misclassification\.pvoc\.(complete|ipw|by_stratum)(_pooled)?|"
    r"sensitivity\.pvoc\.(early|main|d60)\..*": {"noise": "indirect"},
    r"calibration\.(false_markers|areas_that_differ)\..*": {"noise": "replicates"},
}
_OUTCOME_OF = {ratio: outcome for outcome, ratio in RATIO_OF.items()}
# Before checks had a status, only these sentences told that one could not be made.
_NOT_MADE = re.compile(
    r"No placebo was possible|have no ages|Too few outcomes to compare|No trend could be checked|"
    r"nothing can be fitted|is not checked here"
)


def meaning(id_: str) -> dict[str, Any]:
    """The fields of a `Result` that go with its id."""
    id_, _, variant = id_.partition(FOR)
    fields: dict[str, Any] = {"variant": variant} if variant else {}
    for pattern, stated in _MEANINGS.items():
        if found := re.fullmatch(pattern, id_):
            fields |= stated | found.groupdict()
    if fields.get("outcome") in _OUTCOME_OF:
        fields["outcome"] = _OUTCOME_OF[fields["outcome"]]
    return fields


def last_fitted_day(ids: Iterable[str], outcome: str) -> str | None:
    """Before cut-offs were recorded, only the last of the weekly refits had it."""
    start = f"outcomes.{outcome}.as_of."
    return max((id_.removeprefix(start) for id_ in ids if id_.startswith(start)), default=None)


def subject(label: str) -> str:
    """The lineage in the label of a share."""
    return label.partition(": ")[2]


def plain_check(about: str, doubt: bool, sentence: str, source: str) -> Check:
    """A check of which only the sentence is known. `about` is like "areas.death.placebo"."""
    about, _, variant = about.partition(FOR)
    comparison, _, rest = about.partition(".")
    outcome, _, name = rest.partition(".")
    failed = None if doubt and _NOT_MADE.search(sentence) else bool(doubt)
    check = Check(failed, name=name, outcome=outcome, comparison=comparison, source=source)
    return replace(check, finding=sentence, variant=variant)
