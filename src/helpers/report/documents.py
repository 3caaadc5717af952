"""The Word files that a page offers: the briefing, and any that a chapter puts together."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from helpers.environment import settings
from helpers.report import first_page, handout, inline, markup, output, text, word_file
from helpers.report.blocks import Block, Heading, Paragraph
from helpers.report.briefing import Briefing, brief, with_changes
from helpers.report.page import Page
from helpers.report.the_build import previous_build
from helpers.results import about
from helpers.results.builds import Build
from helpers.results.records import Records
from helpers.study import provenance

NO_EVIDENCE = "Simulated data: this is not evidence about any variant."


def _link(name: str, title: str, blocks: list[Block], words: str, simulated: bool) -> str:
    footer = f"Made by {provenance.NAME} {provenance.version()}."
    footer = f"{NO_EVIDENCE} {footer}" if simulated else footer
    return markup.word_link(word_file.draw(title, blocks, footer), name, words)


class WordFile:
    """Text, tables and figures of a `page`, kept under headings as they are shown."""

    def __init__(self, page: Page) -> None:
        self._page, self._sections = page, dict[str, list[Block]]()

    @contextmanager
    def section(self, heading: str) -> Iterator[None]:
        """Keep what is shown within it, under a `heading`."""
        with output.gathered() as blocks:
            self._sections[heading] = blocks
            yield

    def offer(self, name: str, title: str) -> None:
        """Link to all that was kept, as a file with this `name` and `title`."""
        simulated = self._page.ledger.source == "simulated"
        blocks: list[Block] = [Paragraph(f"**{NO_EVIDENCE}**")] if simulated else []
        for heading, kept in self._sections.items():
            blocks += [Heading(heading), *kept] if kept else []
        output.emit(_link(text.slug(name), title, blocks, "All of this as a Word file", simulated))


def show_briefing(
    page: Page,
    records: Records,
    published: pd.DataFrame | None = None,
    later: pd.DataFrame | None = None,
) -> Briefing:
    """Show on a `page` what a build's `records` come to, in plain words, and return it.

    `published` estimates stand in for those that the build lacks. `later` has other studies of the
    same variant, by outcome. The page offers the same as a Word file.
    """
    study, run = page.ledger.study, settings.current()
    left_out = {each.name: each.left_out for each in run.contents if each.left_out}
    briefing = brief(records, left_out, study, run.contents, page.hide, published, later)
    inline.keep_as_text(briefing.shares.index)
    if (previous := previous_build()) and run.earlier:
        new = Build(records, about.read(run.earlier, records), {})
        briefing = with_changes(briefing, previous, new, study, page.hide)
        sections = briefing.changes.sections.values() if briefing.changes else []
        inline.keep_as_text(each for sentences in sections for each in sentences)
    title, blocks = briefing.title, [*handout.blocks(briefing)]
    link = _link("briefing", title, blocks, "This page as a Word file, to edit", briefing.simulated)
    output.emit(first_page.draw(briefing, link))
    return briefing
