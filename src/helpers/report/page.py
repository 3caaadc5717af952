"""A chapter's page: the one way to publish a result, under the small-count rule."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd
from seaborn import FacetGrid

from helpers.environment import settings
from helpers.errors import AnalysisError, CannotSay, reason
from helpers.report import drawings, estimate_tables, inline, markup, output, text, theme
from helpers.report.blocks import Paragraph, Picture, Table, png
from helpers.report.check_lists import show_checks
from helpers.report.disclosure import WITHHELD, Disclosure
from helpers.report.gate import Gate, is_text
from helpers.report.ledger import Ledger
from helpers.report.stopping import stop_politely
from helpers.report.words import Words
from helpers.results.estimate import Estimate, failures
from helpers.results.records import Check
from helpers.results.wording import not_made, worded
from helpers.study import Study

Sources = str | Sequence[str] | None
TRUTHS = {
    "hazard_ratio": "The variant's true hazard ratio of death here is {}, on every day.",
    "cfr": "The variant's true odds ratio here is {} for the CFR,",
    "chr": "and {} for the CHR.",
}
SIMULATED = (
    "**Simulated data.** {} The results test whether the method recovers a known truth. They are "
    "not evidence about any variant."
)


def _for_word(name: str, caption: str, sources: list[str]) -> str:
    titled = f"**{name}.** {caption}"
    return f"{titled} **Simulated data.**" if "simulated" in sources else titled


def _as_count(value: float) -> str:
    if pd.isna(value):
        return text.HIDDEN
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:.3g}"


class Page:
    """Everything that a `chapter` of a `study` publishes or records goes through its page.

    Its ids start with `results`, which names their file: by default, the chapter's own name.
    `hide` is the small-count rule, and `ledger` has what the page has recorded.
    """

    def __init__(self, chapter: str, study: Study, results: str | None = None) -> None:
        name = "_".join(filter(None, [chapter, study.variant_id]))  # so that downloads differ
        self.hide, self.ledger = Disclosure.of(study), Ledger(name, study, results or chapter)
        self._words, self._numbers = Words(study), Counter[str]()
        self._gate = Gate(self.hide, self._words)
        theme.use_theme()
        inline.keep_as_text(study.texts)
        if not (study.is_alpha or settings.current().workspace):  # a build has its own way
            stop_politely(lambda why: output.note(f"**This chapter stops here:** {why}."))
        if study.quick:
            output.note(
                "**Quick build.** Simulations are small and chains are short: estimates are rough."
            )

    def reads(self, dataset: Any, origin: str | None = None) -> None:
        """Mark what follows as coming from a `dataset`, or from a source such as "published".

        It gives the dataset's cautions; and a notice, with their `origin`, if data are simulated.
        """
        self.ledger.source = getattr(dataset, "source", dataset)
        kinds = getattr(dataset, "rows", pd.DataFrame()).dtypes
        inline.keep_as_text(x for kind in kinds for x in getattr(kind, "categories", []))
        if origin is None:
            truth = getattr(dataset, "truth", {})
            origin = " ".join(said.format(truth[k]) for k, said in TRUTHS.items() if k in truth)
        if self.ledger.source == "simulated":
            output.note(SIMULATED.format(origin), "simulated")
        for caution in getattr(dataset, "cautions", ()):
            output.note(caution)

    def say(self, *sentences: str) -> None:
        """A paragraph of computed `sentences`. Only `code` and **bold** are markup."""
        if paragraph := " ".join(filter(None, sentences)):
            html = f'<p class="computed">{text.as_html(paragraph)}</p>'
            output.emit(html, lambda: Paragraph(paragraph))

    def safe(self, frame: pd.DataFrame, *labels: str, public: bool = False) -> pd.DataFrame:
        """A `frame` of counts or of estimates, hidden and rounded, to draw or to give to `table`.

        Its numbers are all taken for counts, unless they are in its index or named as `labels`.
        A frame with an `estimate` keeps only that, its limits and its labels, which become words.
        It needs the counts behind them, unless it is `public` and so stands for no people.
        """
        if "estimate" in frame:
            return self._gate.estimates(frame, labels, public)
        return self._gate.counts(frame, labels)

    def estimates(
        self,
        estimates: pd.DataFrame,
        caption: str,
        rows: Sequence[str] | None = None,
        across: str = "label",
    ) -> None:
        """A table of `estimates` under a `caption`, with a column for each value of `across`.

        Any frame will do that has `estimate`, `lower`, `upper`, `events` and `people`. `rows` are
        the columns that name its rows; if there are several, the first gives headings.
        """
        if (listed := self.hide.listed(estimates)).empty:
            return
        rows = estimate_tables.label_columns(estimates, across) if rows is None else rows
        cells = estimate_tables.cells(listed, rows, across, self.hide, self._words)
        caption = " ".join([caption, *estimate_tables.footnotes(listed, estimates, self.hide)])
        sources = list(listed["source"]) if "source" in listed else None
        self.table(cells, caption, sources, grouped=len(rows) > 1)

    def _label(self, kind: str, source: Sources) -> tuple[str, list[str], str]:
        """The next number of a figure or table, its sources, and a name for its download."""
        self._numbers[kind] += 1
        source = self.ledger.source if source is None else source
        name = f"{kind} {self._numbers[kind]}"
        file = text.slug(f"{self.ledger.chapter} {name}").replace("_", "-")
        return name, list(dict.fromkeys([source] if isinstance(source, str) else source)), file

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
        notes = [cells.attrs.get("note"), *self._gate.notes([cells])]
        if self._gate.has_passed(cells):
            numbers = cells.select_dtypes("number").map(_as_count)
            cells = cells.astype(object)
            cells[numbers.columns] = numbers
        elif self.hide.applies and not is_text(cells):
            output.note(WITHHELD)
            return
        caption = " ".join(filter(None, [caption, *notes]))
        cells = cells.reset_index(drop=not any(cells.index.names)).astype(object)
        cells = cells.where(cells.notna(), text.DASH)
        cells = cells.rename(columns=lambda name: self._words.column(str(name)))
        if grouped:
            cells.iloc[:, 0] = cells.iloc[:, 0].map(str).map(self._words.heading)
            together = pd.factorize(cells.iloc[:, 0])[0].argsort(kind="stable")
            cells = cells.iloc[together]  # so that no heading comes twice
        name, sources, file = self._label("Table", source)
        html = markup.table(cells, name, caption, sources, file, grouped, folded)
        output.emit(html, lambda: Table(cells, _for_word(name, caption, sources), grouped))

    def _is_gated(self, drawing: Any, frames: list[pd.DataFrame]) -> bool:
        if isinstance(drawing, FacetGrid) and frames:  # it can tell what it was drawn from
            frames = [*frames, drawing.data.filter(list(frames[0]))]
        passed = bool(frames) and all(map(self._gate.has_passed, frames))
        return passed or getattr(drawing, "is_gated", False)

    def figure(
        self,
        drawing: Any,
        caption: str,
        values: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
        source: Sources = None,
    ) -> None:
        """A numbered `drawing` with its `caption`, its `source`, and links to SVG and CSV.

        It is anything from seaborn or matplotlib. `values` is the frame from `safe` that it was
        drawn from, or a list of them. A forest plot knows its own.
        """
        values = drawing.values if isinstance(drawing, theme.Drawing) and values is None else values
        frames = [values] if isinstance(values, pd.DataFrame) else list(values or [])
        if frames and all(each.empty for each in frames):
            output.note(f"**There is too little to draw** for this figure: {caption}", "small")
            return
        figure = drawings.as_figure(drawing)
        if self.hide.applies and not self._is_gated(drawing, frames):
            output.note(WITHHELD)
            return
        caption = " ".join([caption, *self._gate.notes(frames)])
        drawn = [f.reset_index(drop=not any(f.index.names)) for f in frames if len(f)]
        table = pd.concat(drawn) if drawn else None
        if source is None and table is not None and "source" in table:
            source = self._words.sources(table["source"])
        alt = " ".join(f"{drawings.described(figure)}. {inline.plain(caption)}".split())
        name, sources, file = self._label("Figure", source)
        html = markup.figure(figure, table, name, caption, alt, sources, file)
        titled = _for_word(name, caption, sources)
        output.emit(html, lambda: Picture(png(figure, "simulated" in sources), alt, titled))

    def record(
        self,
        id_: str,
        label: str,
        value: float | Iterable[float],
        source: str | None = None,
        about: Mapping[str, Any] | None = None,
        *,
        public: bool = False,
        results: str | None = None,
        **meaning: str,
    ) -> None:
        """Add a `value` to the page's file, or to other `results`, under an `id_` and `label`.

        Its type says what is published: an estimate as a page shows it, a whole number as a count,
        and True or False as it is. Any other number is withheld, unless it is declared `public`, as
        a lag or a test statistic may be. Its `source` is by default the page's. `about` says how it
        was fitted, and is published but for any keys that it lists as "withheld". Its `meaning`
        may give an outcome, comparison, analysis, scale or noise, for other pages to find it by.
        """
        ledger, file = self.ledger, results or self.ledger.file
        fields = {"shown": ledger.publishable(value, public), "about": about or {}} | meaning
        ledger.add(f"{file}.{id_}", label, value, source=source or ledger.source, **fields)

    def record_each(
        self,
        estimates: pd.DataFrame,
        id_: str,
        label: str | None = None,
        *,
        results: str | None = None,
        **meaning: str,
    ) -> None:
        """Record each row of `estimates`. `id_` and `label` name columns, like "hfr.{region:slug}".

        By default the label is the row's own, followed by the words for its id's columns.
        `results` is as for `record`, and so is the `meaning`, which may name columns too.
        """
        ledger, file = self.ledger, results or self.ledger.file
        label = label or ", ".join(f"{{{name}}}" for name in ["label", *text.fields(id_)])
        exact, shown = self.hide.flagged(estimates), self.hide.shown(estimates)
        for row, safe in zip(exact.to_dict("records"), shown.to_dict("records"), strict=True):
            if not row["reference"]:
                ledger.add(
                    f"{file}.{text.fill(id_, row)}",
                    self._words.fill(label, row).removeprefix(", "),
                    Estimate.from_row(row),
                    source=row.get("source", ledger.source),
                    shown=ledger.publishable_row(safe),
                    **{name: text.fill(each, row) for name, each in meaning.items()},
                )

    def checks(
        self, name: str, make: Callable[[str], Check | None], outcomes: Iterable[str], **words: str
    ) -> None:
        """Make a check of each of the `outcomes`, show how it went, and send it to the first page.

        `make` gives the `Check` of one outcome, or None if it does not apply. If it raises an
        AnalysisError, the check could not be made. The `name` is like "areas.placebo". The book's
        own checks are worded in data/checks.yml; for another, give the same keys as `words`.
        """
        comparison, _, last = name.partition(".")
        kept = []
        for outcome in outcomes:
            try:
                check = make(outcome)
            except AnalysisError as error:
                check = not_made(reason(error))
            if check is not None:
                check = replace(check, comparison=comparison, outcome=outcome, name=last)
                kept.append(self.ledger.keep(worded(check, self.hide.text, words)))
        show_checks(kept, self.ledger.study)

    def require(self, rows: pd.DataFrame, *columns: str) -> None:
        """Raise an AnalysisError unless the `rows` have all these `columns`."""
        if absent := [name for name in columns if name not in rows]:
            raise CannotSay(f"the data have no `{'` or `'.join(absent)}` column")

    @contextmanager
    def optional(self, analysis: str) -> Iterator[None]:
        """Leave out, and say why, an `analysis` that the data do not support."""
        try:
            yield
        except AnalysisError as error:
            output.note(f"**{analysis}** is left out: {reason(error)}.")

    def failures(self, reasons: Mapping[Any, str] | pd.DataFrame) -> None:
        """Name the fits that could not be made, from their `reasons` by key, or from a grid."""
        reasons = failures(reasons) if isinstance(reasons, pd.DataFrame) else reasons
        for why in dict.fromkeys(reasons.values()):
            names = "; ".join(self._words.key(key) for key in reasons if reasons[key] == why)
            output.note(f"**No sound estimate** for {names}: {why}.")
