"""A briefing, drawn as HTML."""

import re
from collections.abc import Iterable
from functools import cache
from html import escape

from helpers.environment.files import BOOK_ROOT
from helpers.environment.sentences import lower_first
from helpers.report import markup, text
from helpers.report.briefing import MOCK_UP, Briefing
from helpers.report.findings import Finding, Note
from helpers.results.records import OUTCOMES, SHORT_NAMES

SURENESS = {
    "weak": "Low confidence: this is weak evidence.",
    "none": "These data give no answer.",
}


@cache
def _glossary_terms() -> list[str]:
    return re.findall(r"(?m)^(\w.*)\n  \S", (BOOK_ROOT / "book" / "glossary.md").read_text("utf-8"))


def _with_terms(html: str) -> str:
    """Link the first use of each of the glossary's terms."""
    terms = {term.casefold(): term for term in _glossary_terms()}
    words = "|".join(map(re.escape, sorted(terms, key=len, reverse=True)))

    def link(found: re.Match[str]) -> str:
        term = terms.pop((found["term"] or "").casefold(), None)
        return f'<a class="term" href="glossary:{term}">{found[0]}</a>' if term else found[0]

    skipped = r"<(?P<tag>a|code|summary|h2)\b.*?</(?P=tag)>|<[^>]*>"
    return re.sub(rf"{skipped}|\b(?P<term>{words})s?\b", link, html, flags=re.IGNORECASE)


def _note(note: Note, link: str = "") -> str:
    """With no words for the `link`, the note's own text is the link."""
    if not note.chapter:
        return text.as_html(note.text)
    address = escape(f"chapter:{note.chapter}" + (f"#{note.anchor}" if note.anchor else ""))
    if not link:
        return f'<a href="{address}">{text.as_html(note.text)}</a>'
    return f'{text.as_html(note.text)} <a class="more" href="{address}">{link}</a>'


def _list(notes: Iterable[Note], link: str = "Details") -> str:
    return f"<ul>{''.join(f'<li>{_note(note, link)}</li>' for note in notes)}</ul>"


def _mark(finding: Finding) -> str:
    return f'<span class="mark mark-{finding.word}">{finding.mark}</span>'


def _overview(briefing: Briefing) -> str:
    """A row for each variant, with its word for each outcome."""
    found = {(each.variant, each.outcome): each for each in briefing.findings}
    outcomes = [outcome for outcome in OUTCOMES if any(outcome == key[1] for key in found)]

    def cell(finding: Finding) -> str:
        sure = (
            "" if finding.strength == "none" else f"<small>{finding.confidence} confidence</small>"
        )
        return f'<td class="finding-{finding.strength}">{_mark(finding)} {sure}</td>'

    head = "".join(f'<th scope="col">{SHORT_NAMES[each].capitalize()}</th>' for each in outcomes)
    rows = [
        f'<tr><th scope="row">{escape(name)}</th>'
        f"{''.join(cell(found[name, outcome]) for outcome in outcomes)}</tr>"
        for name in briefing.by_variant
    ]
    table = f"<table><thead><tr><td></td>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    return f'<div class="result overview"><div class="scroll" tabindex="0">{table}</div></div>'


def _several(briefing: Briefing) -> list[str]:
    """The first variant's cards are open, and each of the others' wait in a fold."""
    cards = {
        name: "".join(_card(each, name) for each in briefing.findings if each.variant == name)
        for name in briefing.by_variant
    }
    first, *others = cards
    folds = [markup.fold(f"{name}, outcome by outcome", cards[name]) for name in others]
    return [cards[first], *(each.replace('"fold"', '"fold further"', 1) for each in folds)]


def _card(finding: Finding, name: str = "") -> str:
    heading = f"{name}: {lower_first(finding.title)}" if name else finding.title
    sure = SURENESS.get(finding.strength, f"{finding.confidence.capitalize()} confidence.")
    rows = {
        "How much?": text.as_html(finding.size),
        "For whom?": _note(finding.ages, "Details") if finding.ages else "",
        "How sure?": f"<strong>{sure}</strong> {_note(finding.why, 'Details')}",
        "Main doubts": _list(finding.doubts) if finding.doubts else "",
    }
    listed = "".join(f"<dt>{heading}</dt><dd>{said}</dd>" for heading, said in rows.items() if said)
    more = "".join(
        f"<p><strong>{k}</strong></p>{_list(notes)}" for k, notes in finding.more.items()
    )
    title = "More detail, and what would make us surer"
    return _with_terms(
        f'<div class="verdict finding finding-{finding.strength} finding-{finding.word}">'
        f"<h2>{escape(heading)} {_mark(finding)}</h2>"
        f'<p class="answer">{text.as_html(finding.answer)}</p><dl>{listed}</dl>'
        f"{markup.fold(title, more)}</div>"
    )


def changes(briefing: Briefing) -> str:
    """What has changed, in sentences. The numbers wait in a fold."""
    if not (found := briefing.changes):
        return ""

    def listed(sentences: list[str]) -> str:
        return f"<ul>{''.join(f'<li>{escape(each)}</li>' for each in sentences)}</ul>"

    rows = [f"<dt>{k}</dt><dd>{listed(sentences)}</dd>" for k, sentences in found.sections.items()]
    caption = f"{found.key} {briefing.rounding}".strip()
    sources = ["simulated"] if briefing.simulated else []
    table = markup.table(found.table, "Then and now", caption, sources, "changes-table-0", True)
    numbers = markup.fold("The numbers", table) if len(found.table) else ""
    head = f"<h2>What has changed</h2><p>{escape(found.lead)}</p>"
    return f'<div class="verdict changes">{head}<dl>{"".join(rows)}</dl>{numbers}</div>'


def _shares(briefing: Briefing) -> str:
    if briefing.shares.empty:
        return ""
    when, shares = next(briefing.shares.items())
    known = [
        f"{lower_first(name) if name.startswith('The ') else name} ({share.splitlines()[0]})"
        for name, share in shares.items()
        if share != text.DASH
    ]
    return f"{when}, the typed cases were {text.listed(known)}."


def draw(briefing: Briefing, link: str = "") -> str:
    """The first page, with the `link` to its Word file."""
    dated = f'<p class="dated">Data to {briefing.date}</p>' if briefing.date else ""
    summary = "".join(f"<p>{text.as_html(sentence)}</p>" for sentence in briefing.summary)
    is_several = len(briefing.by_variant) > 1 and bool(briefing.findings)
    opening = f'<div class="summary">{summary}</div>{_overview(briefing) if is_several else ""}'
    for paragraph in filter(
        None, [briefing.compared, _shares(briefing), briefing.chance, briefing.origin]
    ):
        opening += f"<p>{text.as_html(paragraph)}</p>"
    use = "and on this page" if briefing.simulated else "but not on this page"
    title = f"Simulated data are used in {len(briefing.made_up)} of the chapters, {use}"
    made_up = markup.fold(title, _list(briefing.made_up, "")) if briefing.made_up else ""
    absent = f"<h2>Chapters left out</h2>{_list(briefing.absent)}" if briefing.absent else ""
    limits = f"<h2>Bear in mind</h2>{_list(map(Note, briefing.limits))}" if briefing.limits else ""
    wanted = f"<h2>What the files lack</h2>{_list(briefing.wanted)}" if briefing.wanted else ""
    parts = [
        dated,
        markup.notice(MOCK_UP, "simulated") if briefing.simulated else "",
        _with_terms(opening),
        link,
        changes(briefing),
        made_up,
        *(_several(briefing) if is_several else map(_card, briefing.findings)),
        _with_terms(limits + wanted),
        absent,
    ]
    kind = "briefing briefing-simulated" if briefing.simulated else "briefing"
    return f'<div class="{kind}">{"".join(parts)}</div>'
