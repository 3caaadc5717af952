"""A briefing, as a Word file's blocks. They take two pages for the usual study."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import pandas as pd

from helpers.report import text
from helpers.report.blocks import Block, Heading, Paragraph, Picture, Table, png
from helpers.report.briefing import MOCK_UP, Briefing
from helpers.report.findings import Finding
from helpers.report.forests import forest
from helpers.results.builds import subject
from helpers.results.changes import Changes
from helpers.results.records import OUTCOMES, SHORT_NAMES

MOST_ROWS, MOST_CHANGES, MOST_SHARES, MOST_DOUBTS, MOST_LIMITS = 10, 6, 7, 4, 3
SHORT_LIMITS = (
    "This is observational: the two groups may differ in ways that no record shows, so trust the "
    "direction of a finding more than its size. A milder variant that infects more people can "
    "still fill more beds."
)


def _bullets(sentences: Sequence[str], most: int) -> list[Block]:
    shown = [*sentences[:most]]
    if rest := len(sentences) - len(shown):
        shown.append(f"The book's first page has {rest} more.")
    return [Paragraph(each, "bullet") for each in shown]


def _name(label: str) -> str:
    return label if len(label) <= 40 else f"{label[:26]} … {label[-10:]}"


def _answer(finding: Finding) -> str:
    sure = "" if finding.strength == "none" else f"\n{finding.confidence} confidence"
    return finding.mark.capitalize() + sure


def _in_detail(briefing: Briefing) -> list[Finding]:
    """Whole variants, while their rows fit."""
    own = [[f for f in briefing.findings if f.variant == name] for name in briefing.by_variant]
    kept = own[: max(MOST_ROWS // max(len(own[0]), 1), 1)]
    order = list(OUTCOMES)
    return [f for each in kept for f in sorted(each, key=lambda f: order.index(f.outcome))]


def _answers(briefing: Briefing, findings: list[Finding]) -> Iterator[Block]:
    if len(findings) < len(briefing.findings):
        words: dict[str, dict[str, str]] = {}
        for each in briefing.findings:
            said = _answer(each).replace("\n", ", ").removesuffix(" confidence")
            words.setdefault(each.variant, {})[SHORT_NAMES[each.outcome].capitalize()] = said
        cells = pd.DataFrame(words).T.fillna(text.DASH).rename(_name)
        yield Table(cells.reset_index(names="Variant"), "Each answer, and our confidence in it.")
    other = _name(briefing.reference)
    columns = ["Ratio (range)", "Events with the variant", f"Events with {other}"]
    columns += ["Risk with the variant", f"Risk with {other}"]
    cells = pd.DataFrame([each.figures[:5] for each in findings], columns=columns)
    cells = cells.loc[:, (cells != "").any()].replace("", text.DASH)
    outcomes = [
        f"{SHORT_NAMES[f.outcome].capitalize()}\n{f.figures.when}".strip() for f in findings
    ]
    names = {
        "Variant": [re.sub("^the ", "The ", _name(f.variant)) for f in findings],
        "Outcome": outcomes,
    }
    cells = pd.DataFrame(names | {"Answer": [*map(_answer, findings)]}).join(cells)
    notes = {
        "A ratio above 1 means more severe. Its range allows for chance and for bias.": any(
            each.ratios for each in findings
        ),
        "Events are among typed cases, who differ in age and much else; the risks are for the same "
        "cases with each of the two.": columns[1] in cells and columns[3] in cells,
        briefing.rounding: True,
        **{each.figures.credit: True for each in findings},
    }
    yield Table(cells, " ".join(note for note in notes if note and notes[note]), grouped=True)


def _figure(briefing: Briefing, findings: list[Finding]) -> Picture | None:
    rows = [
        (finding.variant, SHORT_NAMES[finding.outcome].capitalize() + how, *ratio)
        for finding in findings
        for how, ratio in finding.ratios.items()
    ]
    if not rows:
        return None
    frame = pd.DataFrame(rows, columns=["variant", "row", *text.INTERVAL])
    axis = f"Ratio to {briefing.reference} (above 1 is more severe)"
    drawing = forest(frame, "row", axis, hue="variant")
    drawing.set_figheight(0.8 * drawing.get_figheight())
    said = [f"{name}, {row.lower()}: {text.interval(ratio)}" for name, row, *ratio in rows]
    caption = "Each point is a ratio, and its bar the range. The line at 1 is no difference."
    if any(how for each in findings for how in each.ratios):
        caption += " A range by area allows only for chance."
    return Picture(
        png(drawing, briefing.simulated), f"Chart of ratios. {'; '.join(said)}.", caption
    )


def _doubts(briefing: Briefing) -> list[str]:
    """Each once, with what it bears on. Every answer's gravest comes before any other's second."""
    alike: dict[str, list[Finding]] = {}
    ranked = [[(note, each) for note in each.doubts] for each in briefing.findings]
    for note, finding in (pair for rank in zip_longest(*ranked) for pair in rank if pair):
        alike.setdefault(note.text, []).append(finding)
    names, said = {name: _name(name) for name in briefing.by_variant}, []
    for doubt, findings in alike.items():
        about = subject([(each.variant, each.outcome) for each in findings], names)
        about = about if len(about) < 130 else f"{len(findings)} of the answers"
        said.append(f"**For {about}.** {doubt}")
    return said


def _changes(changes: Changes) -> Iterator[Block]:
    yield Heading("What has changed")
    yield Paragraph(changes.lead)
    # Every word that changed comes first. The other parts then take turns for what room is left.
    others = [part for part in changes.sections.values() if part is not changes.words]
    by_need = changes.words + [each for rank in zip_longest(*others) for each in rank if each]
    in_order = [each for part in changes.sections.values() for each in part]
    sentences = sorted(in_order, key=lambda each: by_need.index(each) >= MOST_CHANGES)
    yield from _bullets(sentences, MOST_CHANGES)


def _shares(shares: pd.DataFrame) -> Iterator[Block]:
    yield Heading("What is circulating")
    cells = shares[:MOST_SHARES].rename(_name).T.reset_index(names="Share of typed cases")
    caption = "With 95% intervals. A dash marks a share that rests on too few cases to be shown."
    if len(shares) > MOST_SHARES:
        caption += f" The book has {len(shares) - MOST_SHARES} more."
    yield Table(cells, caption)


def _findings(briefing: Briefing) -> Iterator[Block]:
    findings, summary = _in_detail(briefing), briefing.summary
    if len(findings) < len(briefing.findings):  # a table stands in for the later variants
        summary = summary[: len({each.variant for each in findings})]
    yield from map(Paragraph, filter(None, [*summary, briefing.compared]))
    if findings:
        yield from _answers(briefing, findings)
        yield from filter(None, [_figure(briefing, findings)])
    else:
        yield from _bullets([note.text for note in briefing.absent], 2 * MOST_CHANGES)


def blocks(briefing: Briefing) -> Iterator[Block]:
    if briefing.date:
        yield Paragraph(f"Data to {briefing.date}")
    if briefing.simulated:
        yield Paragraph(MOCK_UP)
    yield Heading("What we found")
    yield from _findings(briefing)
    if briefing.changes:
        yield from _changes(briefing.changes)
    if len(briefing.shares):
        yield from _shares(briefing.shares)
    if doubts := _doubts(briefing):
        yield Heading("Main doubts")
        yield from _bullets(doubts, MOST_DOUBTS)
    usual = SHORT_LIMITS if briefing.findings else ""
    if limits := [*filter(None, [usual, *briefing.own_limits, briefing.chance])]:
        yield Heading("Bear in mind")
        yield from _bullets(limits, MOST_LIMITS)
    if briefing.origin:
        yield Paragraph(briefing.origin, "small")
