"""A briefing, laid out for two pages of a Word file. It says when something did not fit."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd

from helpers.report import inline, text, word_file
from helpers.report.blocks import Block, Heading, Paragraph, Picture, Table
from helpers.report.briefing import MOCK_UP, Briefing
from helpers.report.findings import Finding
from helpers.report.forests import forest
from helpers.results.builds import subject
from helpers.results.changes import COUNTS
from helpers.results.records import OUTCOMES, SHORT_NAMES

MOST_PAGES, MOST_ROWS = 2, 10
SHORT_LIMITS = (
    "This is observational: the two groups may differ in ways that no record shows, so trust the "
    "direction of a finding more than its size. A milder variant that infects more people can "
    "still fill more beds."
)


class Room(NamedTuple):
    """How many `doubts`, `changes` and `limits` are given, and `letters` of each.

    `rows` is of the ratios in the table and the figure. With `whole` there is a table of changes.
    """

    doubts: int
    changes: int
    limits: int
    letters: int
    rows: int
    whole: bool


# From the most generous. The first that fits is used.
ROOMS = [
    Room(8, 12, 8, 900, MOST_ROWS, True),
    Room(5, 8, 4, 600, MOST_ROWS, True),
    Room(5, 8, 3, 500, MOST_ROWS, False),
    Room(4, 5, 2, 400, MOST_ROWS, False),
    Room(3, 4, 1, 350, MOST_ROWS, False),
    Room(3, 4, 1, 300, 5, False),
    Room(2, 2, 1, 200, 5, False),
    Room(1, 1, 0, 120, 3, False),
]


def _clipped(sentence: str, letters: int) -> str:
    if len(plain := inline.plain(sentence)) <= letters:
        return sentence
    return textwrap.wrap(plain, letters)[0] + " …"


def _bullets(sentences: Sequence[str], most: int, letters: int) -> list[Block]:
    shown = [_clipped(each, letters) for each in sentences[:most]]
    if rest := len(sentences) - len(shown):
        shown.append(f"The book's first page has {rest} more.")
    return [Paragraph(each, "bullet") for each in shown]


def _name(label: str) -> str:
    return label if len(label) <= 40 else f"{label[:26]} … {label[-10:]}"


def _answer(finding: Finding) -> str:
    sure = "" if finding.strength == "none" else f"\n{finding.confidence} confidence"
    return finding.mark.capitalize() + sure


def _in_detail(briefing: Briefing, room: Room) -> list[Finding]:
    """Whole variants, while their rows fit."""
    own = [[f for f in briefing.findings if f.variant == name] for name in briefing.by_variant]
    kept = own[: max(room.rows // max(len(own[0]), 1), 1)]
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
        "A ratio above 1 means more severe. Its range allows for chance and for bias.": True,
        "Events are among typed cases, who differ in age and much else; the risks are for the same "
        "recent cases with each of the two.": columns[1] in cells and columns[3] in cells,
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
    return Picture.of(drawing, f"Chart of ratios. {'; '.join(said)}.", caption, briefing.simulated)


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


def _changes(briefing: Briefing, room: Room) -> Iterator[Block]:
    if not (changes := briefing.changes):
        return
    yield Heading("What has changed")
    yield Paragraph(_clipped(changes.lead, 2 * room.letters))
    # Every word that changed comes first. The other parts then take turns for what room is left.
    others = [part for part in changes.sections.values() if part is not changes.words]
    by_need = changes.words + [each for rank in zip_longest(*others) for each in rank if each]
    in_order = [each for part in changes.sections.values() for each in part]
    sentences = sorted(in_order, key=lambda each: by_need.index(each) >= room.changes)
    yield from _bullets(sentences, room.changes, room.letters)
    if room.whole and changes.table["Then"].ne(changes.table["Now"]).any():
        ratios = changes.table[changes.table["Group"] != COUNTS]
        yield from [Table(ratios, changes.key or "Then and now.", grouped=True)] * bool(len(ratios))


def _shares(briefing: Briefing, room: Room) -> Iterator[Block]:
    if len(shares := briefing.shares):
        yield Heading("What is circulating")
        most = 7 if room.rows == MOST_ROWS else 5
        cells = shares[:most].rename(_name).T.reset_index(names="Share of typed cases")
        caption = (
            "With 95% intervals. A dash marks a share that rests on too few cases to be shown."
        )
        rest = f" The book has {len(shares) - most} more." * (len(shares) > most)
        yield Table(cells, caption + rest)


def _blocks(briefing: Briefing, room: Room, pictures: dict) -> Iterator[Block]:
    if briefing.date:
        yield Paragraph(f"Data to {briefing.date}")
    if briefing.simulated:
        yield Paragraph(MOCK_UP)
    yield Heading("What we found")
    findings = _in_detail(briefing, room) if briefing.findings else []
    # With several variants there is a summary for each, and a table stands in for the later ones.
    count = (
        len({f.variant for f in findings}) if len(briefing.by_variant) > 1 and findings else None
    )
    for sentence in [*briefing.summary[:count], briefing.compared]:
        yield from [Paragraph(_clipped(sentence, 3 * room.letters))] * bool(sentence)
    if findings:
        yield from _answers(briefing, findings)
        if room.rows not in pictures:
            pictures[room.rows] = _figure(briefing, findings)
        yield from filter(None, [pictures[room.rows]])
    else:
        reasons = [note.text for note in briefing.absent]
        yield from _bullets(reasons, 2 * room.changes, room.letters)
    yield from _changes(briefing, room)
    yield from _shares(briefing, room)
    if doubts := _doubts(briefing):
        yield Heading("Main doubts")
        yield from _bullets(doubts, room.doubts, room.letters)
    limits = [SHORT_LIMITS] * bool(findings) + briefing.own_limits
    limits += [briefing.chance] * bool(briefing.chance)
    if limits:
        yield Heading("Bear in mind")
        yield from _bullets(limits, 1 + room.limits, max(room.letters, len(SHORT_LIMITS)))
    if briefing.origin:
        yield Paragraph(_clipped(briefing.origin, 2 * room.letters), "small")


def lay_out(briefing: Briefing) -> tuple[str, list[Block]]:
    """Its title and its blocks."""
    title, pictures = textwrap.shorten(briefing.title, 200, placeholder=" …"), dict[int, Picture]()
    for room in ROOMS:
        blocks = list(_blocks(briefing, room, pictures))
        if word_file.pages(title, blocks) <= MOST_PAGES:
            break
    return title, blocks
