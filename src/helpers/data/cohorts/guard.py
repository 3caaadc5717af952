"""Whether a finished cohort makes sense. No rule for a single value can see these faults.

What it says goes into the book, so it gives shares in words, and no count.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from helpers.data.cohorts import outcomes
from helpers.data.cohorts.breaks import UNFINISHED
from helpers.data.cohorts.designs import main_model
from helpers.data.cohorts.episodes import REPEATED
from helpers.data.cohorts.following import at_risk
from helpers.data.cohorts.hospital import OUTSIDE_DATES
from helpers.data.cohorts.marker import for_variant
from helpers.data.dataset import Dataset, Doubt, events, outside, tally
from helpers.data.reading.findings import Findings
from helpers.data.rules.selection import SELECTED
from helpers.environment.sentences import lower_first
from helpers.errors import AnalysisError

FEWEST_ROWS, FEWEST_EVENTS = 20, 3  # of fewer, any share can be chance
MANY_ROWS, MANY_EVENTS, MANY_BLANKS, GRAVE, NEARLY_ALL = 0.2, 0.1, 0.05, 1 / 3, 0.9
MANY_UNSEEN = 10  # events that are expected, when there are none
PERIODS, CLEAR = 5, 3  # a change in the marker's odds is clear if it is so many errors, and twofold
SHARES = {
    NEARLY_ALL: "nearly all", 0.5: "over half", GRAVE: "over a third", 0.2: "over a fifth",
    0.1: "over a tenth", 0.05: "over one in twenty", -1: "a few",
}  # fmt: skip
NOUNS = {
    "rows": "rows", "death": "deaths", "admission": "admissions", "attendance": "emergency visits",
    "icu": "stays in intensive care",
}  # fmt: skip
# By how a reason starts: the key by which a study can choose such people, and what to try.
REMEDIES = {
    "Age missing": ("minimum_age", "Set `minimum_age: 0` if infants belong in the study."),
    "Another testing pillar": ("pillar", "`pillar` names the one that is kept."),
    REPEATED: ("", "`repeat_tests: first` would keep each episode's first test."),
    outcomes.PAST_CUTOFF: ("", "Set `follow_up_end` if later outcomes are complete."),
}
Tally = Mapping[str, int]


def _in_words(lost: Tally, total: Tally, what: str) -> str:
    share = lost[what] / total[what]
    words = "all" if share == 1 else next(words for s, words in SHARES.items() if share > s)
    return f"{words} of the {NOUNS[what]}"


def heavy(lost: Tally, total: Tally) -> list[str]:
    """Which of the rows and outcomes in a `total` have `lost` too much.

    An outcome has if it loses clearly more than its share, as that selects on the result.
    """
    rows = lost.get("rows", 0) / max(total["rows"], 1)
    found = ["rows"] if rows > MANY_ROWS and total["rows"] >= FEWEST_ROWS else []
    for outcome in [each for each in outcomes.OUTCOMES if lost.get(each, 0) >= FEWEST_EVENTS]:
        share = lost[outcome] / total[outcome]
        chance = special.bdtrc(lost[outcome] - 1, total[outcome], rows)
        if share > max(MANY_EVENTS, 1.5 * rows) and chance < 0.01:
            found.append(outcome)
    return found


def _weigh(found: Findings, reason: str, lost: Tally, total: Tally, outcome: str = "") -> bool:
    if "exclusions" in found.assume.expected or not (too_much := heavy(lost, total)):
        return False
    key, remedy = next((v for k, v in REMEDIES.items() if reason.startswith(k)), ("", ""))
    what = " and ".join(_in_words(lost, total, each) for each in too_much).capitalize()
    scope = f" from the study of {NOUNS[outcome]}" if outcome else ""
    said = f"{what} are excluded{scope} ({lower_first(reason)})."
    advice = f"{remedy} {found.unless('exclusions')}".strip()
    if any(lost[each] == total[each] for each in too_much if each != "rows"):
        found.refuse(f"{said} That leaves none to compare. {advice}")
        return True
    is_chosen = reason.startswith(SELECTED) or bool(key and found.study.sets(key))
    grave = max(lost[each] / total[each] for each in too_much) > GRAVE and not is_chosen
    doubt = Doubt(f"**{said}** The answer may not hold for them. {advice}", grave, outcome)
    found.warn(doubt, where=", ".join(f"{lost[k]:,} of {total[k]:,} {NOUNS[k]}" for k in too_much))
    return True


def exclusions(found: Findings, losses: Mapping[str, Counter], kept: Counter) -> None:
    """Weigh each reason's `losses` against what was `kept`; and, if none is heavy, their sum."""
    losses = {why: lost for why, lost in losses.items() if why not in (OUTSIDE_DATES, UNFINISHED)}
    together = sum(losses.values(), Counter[str]())
    total = kept + together
    weighed = [_weigh(found, why, lost, total) for why, lost in losses.items()]
    if not any(weighed) and together["rows"] > GRAVE * total["rows"]:
        _weigh(found, "For several reasons", together, total)


def _events_stop(found: Findings, rows: pd.DataFrame, outcome: str) -> None:
    """Tests that outrun a file's events look harmless. A linked register is weighed as it joins."""
    if found.study.linked or not rows["event"].any():
        return
    later = rows["date"] > rows["date"][rows["event"]].max()
    followed = rows["time"].fillna(1)
    expected = rows["event"].sum() * followed[later].sum() / followed[~later].sum()
    if expected > MANY_UNSEEN and (followed[later].sum() > MANY_EVENTS * followed.sum()):
        doubt = (
            f"**The {NOUNS[outcome]} stop well before the tests do.** If the later ones have not "
            "been reported, the risks are too low: set `follow_up_end` to the last complete day."
        )
        found.warn(Doubt(doubt, grave=False, outcome=outcome))


def _follow_up(found: Findings, tests: Dataset, outcome: str) -> None:
    """Some rows are excluded from one outcome only."""
    followed = at_risk(replace(tests, lost={}), **found.study.rules_for(outcome))
    losses = {
        why: Counter({"rows": lost["rows"], outcome: lost[outcome]})
        for why, lost in (followed.lost or {}).items()
        if why not in (outcomes.EARLY, outcomes.LATE)
    }
    counted = int(followed.rows["event"].sum())
    total = sum(losses.values(), Counter({"rows": len(followed.rows), outcome: counted}))
    # The latest tests are always lost, and in a rising wave they are many.
    late = losses.pop(outcomes.PAST_CUTOFF, Counter())["rows"]
    if late > total["rows"] / 2 and not found.study.follow_up_end:
        _weigh(found, outcomes.PAST_CUTOFF, {"rows": late}, total, outcome)
    for why, lost in losses.items():
        _weigh(found, why, lost, total, outcome)
    _events_stop(found, followed.rows, outcome)
    if (unseen := followed.amended.get(outcomes.AFTER_OWN_END, 0)) > MANY_EVENTS * counted:
        lost = Counter({outcome: unseen})
        _weigh(found, "They come after the person's `end_date`", lost, total + lost, outcome)


def _common_events(found: Findings, rows: pd.DataFrame) -> None:
    if len(rows) < FEWEST_ROWS or "common_event" in found.assume.expected:
        return
    for outcome, had in events(rows).items():
        if had.mean() <= NEARLY_ALL:
            continue
        said = f"Nearly everyone is among the {NOUNS[outcome]}."
        why = (
            "Its column may also date or mark other things, such as recovery, or the file may "
            f"hold only those with the event. {found.unless('common_event')}"
        )
        if outcome == "death":
            found.refuse(f"{said} {why}")
        else:
            found.warn(Doubt(f"**{said}** {why}", outcome=outcome))


def _one_sex(found: Findings, rows: pd.DataFrame) -> None:
    counts = rows["sex"].value_counts() if "sex" in rows else pd.Series([0])
    is_one = counts.sum() >= FEWEST_ROWS and counts.max() > 0.98 * counts.sum()
    if is_one and "one_sex" not in found.assume.expected:
        said = f"**Everyone, or almost everyone, is {str(counts.idxmax()).lower()}.**"
        found.warn(Doubt(f"{said} Are its labels read rightly? {found.unless('one_sex')}", False))


def _blanks(found: Findings, rows: pd.DataFrame, columns: list[str], name: str) -> None:
    """Today's design keeps these rows, but the papers' cannot."""
    blank = rows[[name for name in columns if name in rows and rows[name].hasnans]].isna()
    if blank.empty or "blanks" in found.assume.expected:
        return
    typed = rows["variant"].notna().to_numpy() if "variant" in rows else np.ones(len(rows), bool)
    lost, total = tally(rows, typed & blank.any(axis=1).to_numpy()), tally(rows, typed)
    many = [k for k in total if lost[k] > MANY_BLANKS * total[k] and lost[k] >= FEWEST_EVENTS]
    if many:
        names = "` and `".join(blank.columns[blank[typed].any()]).replace("_group", "")
        what = _in_words(lost, total, max(many, key=lambda k: (k == "rows", lost[k] / total[k])))
        fate = "are left out" if found.study.design == "paper" else "cannot be adjusted for it"
        doubt = f"**`{names}` is blank for {what}.** They {fate}. {found.unless('blanks')}"
        where = ", ".join(f"{lost[k]:,} of {total[k]:,} {NOUNS[k]}" for k in many)
        found.warn(Doubt(doubt, grave=False, variant=name), where=where)


def _falling_marker(
    found: Findings, dates: pd.Series, variant: pd.Series, other: pd.Series, name: str = ""
) -> None:
    """A new variant's share rises, if only at first. One that just falls may be the old one's."""
    daily = pd.DataFrame({"variant": variant, "other": other}).astype(float).groupby(dates).sum()
    typed = daily.sum(axis=1)
    if typed.sum() < FEWEST_ROWS or "falling_marker" in found.assume.expected:
        return
    periods = daily.groupby(PERIODS * (typed.cumsum() - typed / 2) // typed.sum()).sum() + 0.5
    odds, variance = np.log(periods["variant"] / periods["other"]), (1 / periods).sum(axis=1)
    change, error = odds - odds.iloc[0], np.sqrt(variance + variance.iloc[0])
    clear = change.abs() > np.maximum(CLEAR * error, np.log(2))
    if (clear & (change < 0)).iloc[-1] and not (clear & (change > 0)).any():
        by_name = found.study.variant_marker == "lineage"
        key = f"variants.{name}" if name else "variant_lineages"
        advice = f"Check `{key}`." if by_name else "Check `variant_marker` and its column."
        doubt = (
            "**The variant's share falls over time, though a new one should rise, so the two "
            f"groups may be the wrong way round.** {advice} {found.unless('falling_marker')}"
        )
        found.warn(Doubt(doubt, grave=not by_name, variant=name))


def review(cohort: Dataset, found: Findings) -> None:
    """Add to what was `found` any caution or refusal that a user's finished `cohort` calls for."""
    rows, study = cohort.rows, found.study
    if found.kind in ("surveillance", "sgtf_counts"):
        rows = rows[~outside(rows["date"], study.population_start, study.population_end)]
        return _falling_marker(found, rows["date"], rows["variant"], rows["other"])
    if found.kind == "table":
        return None
    exclusions(found, cohort.lost or {}, tally(rows))
    if found.kind == "hospital":
        dates = rows["admission_date"]
    elif "date" not in rows:
        dates = pd.Series(pd.NaT, rows.index)
    else:
        dates = rows["date"].mask(outside(rows["date"], study.community_start, study.community_end))
        for outcome in outcomes.recorded(rows):
            with suppress(AnalysisError):  # the outcome's chapter gives the reason
                _follow_up(found, cohort, outcome)
    main = main_model(study, rows)
    columns = [
        name for name in dict.fromkeys([*main.columns, *main.strata]) if name != "vaccination"
    ]
    _common_events(found, rows)
    _one_sex(found, rows)
    for each in study.each_variant:
        own, name = for_variant(cohort, each).rows, each.variant_name if study.variants else ""
        _blanks(found, own, columns, name)
        if "variant" in own:
            _falling_marker(found, dates, own["variant"], 1 - own["variant"], name)
    return None
