"""What a page puts before its reader: prose, notices, numbered figures and tables, and folds."""

import sys
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from IPython.display import HTML, display
from matplotlib import pyplot
from matplotlib.text import Text

from helpers.environment.settings import FROM_A_PAGE
from helpers.errors import AnalysisError, reason
from helpers.report import inline, markup, text, theme, word_file
from helpers.report.blocks import Block, Heading, Paragraph, Picture, Table
from helpers.report.charts import Chart, Mark
from helpers.report.disclosure import WITHHELD, Disclosure
from helpers.report.words import Words
from helpers.study import Study, provenance, vocabulary

Key = TypeVar("Key", bound=Hashable)
Sources = str | Sequence[str] | None
TRUTHS = {
    "hazard_ratio": "The variant's true hazard ratio of death here is {}, on every day.",
    "cfr": "The variant's true odds ratio here is {} for the CFR,",
    "chr": "and {} for the CHR.",
}
NO_EVIDENCE = "Simulated data: this is not evidence about any variant."
CURVES = (
    "Curves come from rounded counts. Each joins points that are {0} or more events apart, and "
    "stops where fewer than that are left."
)


def _titled(name: str, caption: str, sources: list[str]) -> str:
    return f"**{name}.** {caption}" + " **Simulated data.**" * ("simulated" in sources)


def _row_digests(frame: pd.DataFrame) -> set[int]:
    rows = frame.reset_index(drop=not any(frame.index.names))
    return set(pd.util.hash_pandas_object(rows, index=False))


def _is_text(cells: pd.DataFrame) -> bool:
    """Records and counts come as numbers, dates and categories. Text was worded on purpose."""
    if any(kind == "category" for kind in cells.dtypes):
        return False
    return all(isinstance(cell, str) or pd.isna(cell) for cell in cells.to_numpy(object).ravel())


class Writer:
    """The visible half of a `Page`.

    `source` is where the data now in use came from; `uses` sets it. `hide` is the small-count
    rule, which applies to all but public counts. `words` names the chapter's codes.
    """

    def __init__(self, chapter: str, study: Study) -> None:
        self.chapter, self.study, self.hide = chapter, study, Disclosure.of(study)
        self.source = "real" if study.pinned else "user" if study.own_files else "published"
        self.words = Words(study)
        self.variant = self.words.variant
        self._numbers: Counter[str] = Counter()
        self._safe_rows: set[int] = set()
        self._held: list[list[str]] = []
        self._sections: dict[str, list[Block]] = {}
        self._gathered: list[Block] | None = None
        theme.use_theme()
        inline.keep_as_text(study.texts)

    def _emit(self, html: str) -> None:
        if self._held:
            self._held[-1].append(html)
        elif html:
            self._show(html)

    def _show(self, html: str) -> None:
        display(HTML(vocabulary.in_html(html, self.study), metadata=FROM_A_PAGE))

    def _gather(self, make: Callable[[], Block]) -> None:
        if self._gathered is not None:
            self._gathered.append(make())

    @contextmanager
    def for_word(self, heading: str) -> Iterator[None]:
        """Keep the text, tables and figures that are shown within it, under a `heading`."""
        self._gathered = self._sections[heading] = []
        try:
            yield
        finally:
            self._gathered = None

    def word_file(self, name: str, title: str) -> None:
        """Offer all that was kept `for_word` as a Word file, with this `name` and `title`."""
        kept = [[Heading(heading), *blocks] for heading, blocks in self._sections.items() if blocks]
        blocks, words = [each for section in kept for each in section], "All of this as a Word file"
        simulated = self.source == "simulated"
        blocks[:0] = [Paragraph(f"**{NO_EVIDENCE}**")] * simulated
        self._emit(self._word_link(text.slug(name), title, blocks, words, simulated))

    def _word_link(
        self, name: str, title: str, blocks: list[Block], words: str, simulated: bool
    ) -> str:
        footer = f"{NO_EVIDENCE} " * simulated
        footer += f"Made by {provenance.NAME} {provenance.version()}."
        content = word_file.draw(
            title, blocks, footer, partial(vocabulary.in_html, study=self.study)
        )
        return markup.word_link(content, name, words)

    def uses(self, source: str, what: str) -> None:
        """Mark what follows as coming from `source`, with a notice of `what` it is if simulated."""
        self.source = source
        if source == "simulated":
            self.note(
                f"**Simulated data.** {what} The results test whether the method recovers a known "
                "truth. They are not evidence about any variant.",
                "simulated",
            )

    def reads(self, dataset: Any, origin: str | None = None) -> None:
        """`uses`, for a `dataset`, with its cautions. `origin` defaults to a simulator's truth."""
        labelled = getattr(dataset, "rows", pd.DataFrame()).dtypes
        inline.keep_as_text(x for kind in labelled for x in getattr(kind, "categories", []))
        if origin is None:
            truth = dataset.truth
            origin = " ".join(words.format(truth[k]) for k, words in TRUTHS.items() if k in truth)
        self.uses(dataset.source, origin)
        for caution in dataset.cautions:
            self.note(caution)

    def say(self, *sentences: str) -> None:
        """A paragraph of computed `sentences`. Only `code` and **bold** are markup."""
        if paragraph := " ".join(filter(None, sentences)):
            self._gather(lambda: Paragraph(paragraph))
            self._emit(f'<p class="computed">{text.as_html(paragraph)}</p>')

    def note(self, message: str, kind: str = "caution") -> None:
        """A `message` set apart. Its `kind` is "caution", "simulated" or "small"."""
        self._gather(lambda: Paragraph(message))
        self._emit(markup.notice(message, kind))

    def warn(self, message: str) -> None:
        """A `message` on the page and in the build's terminal."""
        self.note(message)
        print(inline.plain(message), file=sys.stderr)

    @contextmanager
    def optional(self, analysis: str) -> Iterator[None]:
        """Leave out, and say why, an `analysis` that the data do not support."""
        try:
            yield
        except AnalysisError as error:
            self.note(f"**{analysis}** is left out: {reason(error)}.")

    @contextmanager
    def fold(self, title: str) -> Iterator[None]:
        """Put what is shown within it behind a `title` that the reader can open."""
        self._held.append([])
        try:
            yield
        finally:
            self._emit(markup.fold(title, "".join(self._held.pop())))

    def tabs(self, keys: Iterable[Key]) -> Iterator[Key]:
        """Loop over `keys`, putting what is shown for each in a tab of its own."""
        panes: list[tuple[str, str]] = []
        try:
            for key in keys:
                self._held.append([])
                try:
                    yield key
                finally:
                    panes.append((self.words.tab(key), "".join(self._held.pop())))
        finally:
            self._numbers["tabs"] += 1
            self._emit(markup.tabs(panes, f"{text.slug(self.chapter)}-{self._numbers['tabs']}"))

    def safe(self, counts: pd.DataFrame) -> pd.DataFrame:
        """A frame of labels and `counts`, hidden and rounded, to give to `table` or `figure`.

        Every column of numbers is taken for counts, so put a numeric label in the index.
        """
        found = self.hide.counts(counts)
        self._safe_rows |= _row_digests(found)
        return found

    def _is_safe(self, frame: pd.DataFrame | None) -> bool:
        if frame is None or not self._safe_rows:
            return False
        return _row_digests(frame) <= self._safe_rows

    def _why_hidden(self, shown: pd.DataFrame) -> str:
        why = f"its group, or its reference, has fewer than {self.hide.least} events or survivors"
        if (shown["hidden"] & shown["noise"].eq("bootstrap")).any():
            why += f", or for a median about {4 * self.hide.threshold}"
        if shown["uncounted"].any():
            why += ", or if those counts did not come with it"
        return why

    def _drawable(self, estimates: pd.DataFrame, mark: Mark, by: list[str]) -> pd.DataFrame:
        hide, frame = self.hide, self.hide.flagged(estimates)
        is_curve = {"deaths", "time"} <= set(frame) and (mark == "step" or "life_table" in frame)
        if is_curve and hide.applies:
            groups = frame.groupby([np.zeros(len(frame)), *by], observed=True).ngroups
            frame = hide.shown_curves(frame, by)
            drawn = frame.groupby([np.zeros(len(frame)), *by], observed=True).ngroups
            applies = {
                CURVES.format(2 * hide.threshold): drawn > 0,
                "A group with too few events to make a curve is not drawn.": drawn < groups,
            }
            mark = "line" if mark == "step" else mark
        else:
            frame = hide.shown(frame)
            applies = {
                hide.note: (frame["rounded"] & ~frame["hidden"]).any(),
                "What came without its counts is not drawn.": frame["uncounted"].any(),
                "What rests on too few people is not drawn.": (
                    frame["hidden"] & ~frame["uncounted"]
                ).any(),
            }
            is_named = ~(frame["small_group"] | frame["uncounted"])
            if mark in ("points", "dots"):
                frame = frame[is_named]
            elif by:  # a line keeps its blanks, so that it does not bridge them
                series = is_named.groupby([frame[name] for name in by], observed=True)
                frame = frame[series.transform("any").eq(True)]
        frame = hide.drawn(frame).assign(**{name: self.words.labels(frame, name) for name in by})
        frame.attrs |= {"notes": [note for note in applies if applies[note]], "mark": mark}
        return frame

    def chart(self, xlabel: str, ylabel: str | Mapping[str, str], **options: Any) -> Chart:
        """A `Chart` with this `xlabel`, `ylabel` and `options`, under the small-count rule."""
        colours = dict.fromkeys(["Status missing", "Missing", "Either status"], theme.GREY)
        colours["Neither"] = theme.PALETTE[1]
        colours |= dict.fromkeys(["Observed", "Constant", "All regions"], theme.GREY)
        colours |= zip(self.words.usual("source"), theme.PALETTE, strict=False)  # as in a forest
        other, marked = self.study.groups
        colours |= dict.fromkeys([other, self.words.other], theme.OTHER)
        colours |= dict.fromkeys([marked, self.words.variant], theme.VARIANT)
        colours |= options.pop("colours", {})
        return Chart(xlabel, ylabel, colours=colours, prepare=self._drawable, **options)

    def _label(self, kind: str, source: Sources) -> tuple[str, list[str], str]:
        """The next number of a figure or table, its sources, and a name for its download."""
        self._numbers[kind] += 1
        sources = (
            [source] if isinstance(source, str) else [self.source] if source is None else source
        )
        name = f"{kind} {self._numbers[kind]}"
        file = text.slug(f"{self.chapter} {name}").replace("_", "-")
        return name, list(dict.fromkeys(sources)), file

    def figure(
        self, drawing: Any, caption: str, values: pd.DataFrame | None = None, source: Sources = None
    ) -> None:
        """A numbered `drawing` with its `caption`, its `source`, and links to SVG and CSV.

        It is this page's `chart`; or anything from matplotlib or seaborn, with the `values` from
        `safe` that it was drawn from.
        """
        if isinstance(drawing, Chart):
            caption, is_gated = " ".join([caption, *drawing.notes]), bool(drawing.prepare)
            drawing = drawing.draw()
        else:
            is_gated, drawing = getattr(drawing, "is_gated", False), drawing.figure
            pyplot.close(drawing)  # or a notebook would show it a second time
        if self.hide.applies and not (is_gated or self._is_safe(values)):
            self.note(WITHHELD)
            return
        if values is not None:
            drawing.values = values.reset_index(drop=not any(values.index.names))
        values = getattr(drawing, "values", None)
        if values is not None and values.empty:
            self.note(f"**A figure is left out**, as it has nothing to draw. {caption}")
            return
        for words in drawing.findobj(Text) if self.study.sets("lineage_word") else []:
            words.set_text(vocabulary.in_html(words.get_text(), self.study))
        axes = [drawing.get_supylabel(), drawing.get_supxlabel() or drawing.axes[0].get_xlabel()]
        chart = f"Chart of {' against '.join(filter(None, axes)) or 'areas on a map'}"
        alt = f"{getattr(drawing, 'alt', '') or chart}. {inline.plain(caption)}"
        alt = vocabulary.in_html(" ".join(alt.split()), self.study)
        name, sources, file = self._label("Figure", source)
        simulated = "simulated" in sources
        self._gather(lambda: Picture.of(drawing, alt, _titled(name, caption, sources), simulated))
        self._emit(markup.figure(drawing, name, caption, alt, sources, file))

    def table(
        self,
        cells: pd.DataFrame,
        caption: str,
        source: Sources = None,
        grouped: bool = False,
        folded: bool | None = None,
    ) -> None:
        """A numbered table of `cells`, as text or from `safe`, with a `caption`, `source` and CSV.

        A long one is `folded` away, by default. A named index becomes its first columns. If
        `grouped`, the first becomes headings.
        """
        if cells.empty:
            return
        if self._is_safe(cells):
            counts = cells.select_dtypes("number")
            worded = counts.map("{:,.0f}".format).mask(counts.isna(), text.HIDDEN)
            cells = cells.astype(object)
            cells[worded.columns] = worded
        elif self.hide.applies and not _is_text(cells):
            self.note(WITHHELD)
            return
        caption = " ".join(filter(None, [caption, cells.attrs.get("note")]))
        cells = cells.reset_index(drop=not any(cells.index.names)).astype(object)
        cells = cells.where(cells.notna(), text.DASH)
        cells = cells.rename(columns=lambda name: self.words.heading(str(name)))
        if grouped:
            cells.iloc[:, 0] = cells.iloc[:, 0].map(str).map(self.words.heading)
            together = pd.factorize(cells.iloc[:, 0])[0].argsort(kind="stable")
            cells = cells.iloc[together]  # so that no heading comes twice
        name, sources, file = self._label("Table", source)
        self._gather(lambda: Table(cells, _titled(name, caption, sources), grouped))
        self._emit(markup.table(cells, name, caption, sources, file, grouped, folded))
