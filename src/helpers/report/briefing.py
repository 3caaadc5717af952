"""The briefing: all that the first page says, as a record that knows nothing of how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd

from helpers.environment.sentences import lower_first
from helpers.environment.settings import NOT_CHOSEN, Entry
from helpers.report import text
from helpers.report.disclosure import Disclosure
from helpers.report.findings import UNDATED, Finding, Note, Teller
from helpers.results.allowance import WEEKLY_LEVEL
from helpers.results.builds import Build
from helpers.results.changes import Changes, changes
from helpers.results.records import OUTCOMES, SHORT_NAMES, Records
from helpers.results.rule import EVIDENCE, HOW_TO_DECIDE, Verdict, decide_each, is_mock_up
from helpers.study import Study

CLAIMS = {
    "fair": "With {name}, the risk of {outcomes} was **{word}**{than}, with {confidence} "
    "confidence",
    "limited": "With {name}, the risk of {outcomes} seems **{word}**{than}, but our confidence is "
    "low",
    "weak": "There is only **weak evidence** that the risk of {outcomes} was {word}{than}",
    "none": "These data **cannot say** how {name} changed the risk of {outcomes}",
}
OBSERVATIONAL = (
    "All of this is observational: nobody chose who caught which variant, so the two groups may "
    "differ in ways that no record shows. Trust the direction of a finding more than its size. It "
    "describes people who tested positive, and a milder variant that infects more people can still "
    "fill more beds."
)
MOCK_UP = (
    "**Simulated data: this is not evidence about any variant.** The study's files are made up, so "
    "this page only shows what a real one looks like. No verdict is recorded for it."
)
ROUNDING = "Counts are rounded to a multiple of {}, and risks and shares come from those."
UNSEEN = (
    "Some faults leave no trace in any list of cases, so no check here can rule them out: mild "
    "cases of one variant going untested more often, severe illness taking a different time to "
    "show, past infections that were never recorded, and samples picked on purpose but not "
    "labelled as such."
)


@dataclass(frozen=True)
class Briefing:
    """A study's `summary`, the `origin` of its data up to a `date`, and a finding for each outcome.

    If it is `simulated`, it only shows what a real one looks like. `made_up` are the chapters that
    use simulated data, and `absent` says why others are left out. `limits` hold for every finding,
    and `wanted` says what further columns could tell. `compared` says what an open reference is
    made of. With several variants, `chance` says what so many questions do, `verdicts` are the
    first's, and `by_variant` has each one's. `reference` names what they are compared with, and
    `own_limits` are those of the limits that the study gives. `shares` has each lineage's, and
    `rounding` says how counts are shown. `changes` are since an earlier build.
    """

    title: str
    date: str
    simulated: bool
    summary: list[str]
    origin: str
    made_up: list[Note]
    absent: list[Note]
    findings: list[Finding]
    limits: list[str]
    verdicts: list[Verdict]
    wanted: list[Note]
    compared: str = ""
    chance: str = ""
    by_variant: dict[str, list[Verdict]] = field(default_factory=dict)
    reference: str = ""
    own_limits: list[str] = field(default_factory=list)
    shares: pd.DataFrame = field(default_factory=pd.DataFrame)
    rounding: str = ""
    changes: Changes | None = None


def _summary(findings: list[Finding], study: Study) -> list[str]:
    name, is_named = study.variant_name, bool(study.reference_name or study.reference_lineages)
    groups: dict[tuple[str, str, str, str], list[str]] = {}
    for each in findings:
        alike = each.strength, each.word, each.later, each.confidence
        groups.setdefault(alike, []).append(SHORT_NAMES[each.outcome])
    sentences = []
    for (strength, word, later, confidence), outcomes in groups.items():
        listed = text.listed(outcomes, "or" if strength == "none" else "and")
        than = ""
        if is_named:
            than = f" {'to that' if word == 'similar' else 'than'} with {study.compared_with}"
        claim = CLAIMS[strength].format(
            name=name, word=word, than=than, outcomes=listed, confidence=confidence
        )
        found = "no clear difference" if later == "unsettled" else f"it {later}"
        if later == word != "unsettled":
            claim += ", and a later study agrees"
        elif later:
            claim += f", {'and' if later == word else 'but'} a later study found {found}"
        sentences.append(f"{claim}.")
    for each in findings:
        if each.ages:
            sentences.append(f"For {SHORT_NAMES[each.outcome]}, {lower_first(each.ages.text)}")
    return sentences


def _compared(records: Records, study: Study, hide: Disclosure) -> str:
    """The parts of the reference, as they are in the first comparison that has any."""
    parts = [
        each
        for each in records.results.values()
        if each.analysis == "part" and each.outcome in OUTCOMES
    ]
    parts.sort(key=lambda each: (each.variant, list(OUTCOMES).index(each.outcome)))
    parts = [r for r in parts if (r.variant, r.outcome) == (parts[0].variant, parts[0].outcome)]
    shares = {r.label: hide.shown(r.value).at[0, "estimate"] for r in parts}
    shown = pd.Series(shares, dtype=float).dropna().sort_values(ascending=False, kind="stable")
    if shown.empty:
        return ""
    names = [name.lower() if name.startswith("Rarer ") else name for name in shown.index]
    listed = text.listed(
        [f"{name} ({share:.0%})" for name, share in zip(names, shown, strict=True)]
    )
    made_of = f"all {names[0]}" if len(shares) == 1 else f"a mixture: {listed}"
    return f"The comparison is with {study.compared_with}, which here are {made_of}."


def _share(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _shares(records: Records, hide: Disclosure) -> pd.DataFrame:
    """By lineage, with the commonest first."""
    columns: dict[str, dict[str, str]] = {}
    for analysis, when in {"overall": "Over all the weeks", "latest": "In the last week"}.items():
        found = [each for each in records.results.values() if each.analysis == analysis]
        shown = {each.label.partition(": ")[2]: hide.recorded(each) for each in found}
        known = [(value, label) for label, value in shown.items() if value]
        for value, label in sorted(known, reverse=True):
            said = "{}\n({} to {})".format(_share(value.estimate), *(f"{x:.0%}" for x in value[1:]))
            columns.setdefault(when, {})[label] = said
    lineages = list(dict.fromkeys(name for each in columns.values() for name in each))
    return pd.DataFrame(columns, lineages).fillna(text.DASH)


def with_changes(
    briefing: Briefing, old: Build, new: Build, study: Study, hide: Disclosure
) -> Briefing:
    """The same briefing of the `new` build, with what has changed since the `old` one."""
    if briefing.simulated and not any(each.word for each in old.answers.values()):
        old = old.saying(decide_each(old.records, study, sources=["simulated"]))
    new = new.saying(briefing.by_variant)
    found = changes(old, new, lambda count: float(hide.rounded(count)), hide.threshold)
    if briefing.simulated:
        found = replace(found, lead=f"In the simulated data: {lower_first(found.lead)}")
    return replace(briefing, changes=found)


def _chance(by_variant: Mapping[str, list[Verdict]]) -> str:
    asked = sum(bool(each.basis) for verdicts in by_variant.values() for each in verdicts)
    if len(by_variant) < 2 or asked < 2:
        return ""
    any_false = 100 * (1 - WEEKLY_LEVEL**asked)
    return (
        f"**This page answers {asked} questions, and each gives chance another try.** Where there "
        "is no real difference, chance alone gives a false “higher” or “lower” at most "
        f"{100 * (1 - WEEKLY_LEVEL):.0f} time in 100. Over all {asked}, the risk of at least one "
        f"is up to {any_false:.0f} in 100, and it grows with each week that they are asked again. "
        "So trust a lone finding less than one that holds for several outcomes and weeks. Each "
        "variant's comparison estimates the reference's risk afresh, so chance makes that vary too."
    )


def _why_nothing(records: Records, left_out: Mapping[str, str]) -> list[str]:
    if any(each.comparison for each in records.of_sources("simulated").results.values()):
        why = "Its only comparisons of variants use simulated data, which are never evidence."
    elif NOT_CHOSEN in left_out.values():
        why = f"The chapters that give a word did not run: {HOW_TO_DECIDE}."
    elif left_out:
        why = "No chapter that compares variants gave an estimate. The list below says why."
    else:
        why = "None of its chapters gave a sound comparison of variants."
    return ["**This build cannot say.**", why]


def _periods(verdicts: list[Verdict], studies: Mapping[str, dict]) -> dict[str, list[date]]:
    """Each kind of data that a verdict rests on, with any first and last dates."""
    periods: dict[str, list[date]] = {}
    for each in verdicts:
        if not each.basis:
            continue
        kind = "hospital admissions" if each.outcome.startswith("hospital_") else "positive tests"
        what, days = f"individual records of {kind}", each.basis.period
        what = UNDATED.get(each.basis.about.get("undated", ""), what)
        if each.basis.source == "published" and each.outcome in studies:
            what, days = (
                f"a published study of {kind}",
                (studies[each.outcome]["first"], studies[each.outcome]["last"]),
            )
        periods[what if each.people else "counts by area"] = [*map(date.fromisoformat, days)]
    return periods


def _absent(contents: Sequence[Entry]) -> list[Note]:
    """A line for each reason."""
    titles: dict[str, list[str]] = {}
    for each in contents:
        if each.left_out:
            titles.setdefault(each.left_out, []).append(f"“{each.title}”")
    said = {why: text.listed(names) for why, names in titles.items()}
    return [Note(f"{names}: {why}.") for why, names in said.items()]


def brief(
    records: Records,
    left_out: Mapping[str, str],
    study: Study,
    contents: Sequence[Entry],
    hide: Disclosure,
    published: pd.DataFrame | None = None,
    later: pd.DataFrame | None = None,
) -> Briefing:
    """What a build's records come to. A study whose own files are all simulated gets a mock-up."""
    simulated = is_mock_up(records, study)
    sources = ["simulated"] if simulated else EVIDENCE
    by_variant = decide_each(records, study, published, left_out, sources)
    verdicts = by_variant[study.variant_name]
    studies = {} if later is None else later.set_index("outcome").to_dict("index")
    unasked = studies.keys() - {each.outcome for each in verdicts}
    verdicts += [Verdict(outcome, "unsettled") for outcome in OUTCOMES if outcome in unasked]
    evidence = records.of_sources(*sources)
    findings, summary = [], []
    for each in study.each_variant:
        own = evidence.of_variant(each.variant_id)
        told = [
            Teller(found, own, each, hide, studies.get(found.outcome)).finding()
            for found in by_variant[each.variant_name]
        ]
        told.sort(key=lambda one: (list(CLAIMS).index(one.strength), one.confidence != "high"))
        sentences = _summary(told, each)
        if simulated:  # so that no sentence can be quoted without it
            sentences = [f"In the simulated data: {lower_first(one)}" for one in sentences]
        findings += told
        summary += [" ".join(sentences)] if len(by_variant) > 1 and told else sentences

    every_verdict = [found for each in reversed(by_variant.values()) for found in each]
    periods = _periods(every_verdict, studies)
    parts = [
        f"{what} from {text.day(days[0])} to {hide.until(days[1])}" if days else what
        for what, days in periods.items()
    ]
    place = study.place or ("the study's own files" if study.own_files else "public sources")
    origin = f"The data are from {place}: {'; '.join(parts)}." if parts else ""
    origin = " ".join(filter(None, [origin, study.credit]))
    made_up = [Note(each.title, each.name) for each in contents if "simulated" in each.sources]
    ends = [days[1] for days in periods.values() if days]
    limits = [OBSERVATIONAL] if periods else []
    if any(each.people for each in every_verdict):
        limits.append(UNSEEN)
    return Briefing(
        study.title,
        hide.until(max(ends)) if ends else "",
        simulated,
        summary or _why_nothing(records, left_out),
        origin,
        made_up,
        _absent(contents),
        findings,
        [*limits, *study.limits],
        verdicts,
        list({note.text: note for each in findings for note in each.wanted}.values()),
        _compared(evidence, study, hide),
        _chance(by_variant),
        by_variant,
        study.compared_with,
        study.limits,
        _shares(evidence, hide),
        ROUNDING.format(hide.threshold) if hide.threshold > 1 else "",
    )
