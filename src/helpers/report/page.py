"""A chapter's output: its prose, figures, tables and result file, each marked with its source."""

import json
import math
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML, display
from matplotlib.figure import Figure

from helpers.errors import AnalysisError
from helpers.files import BOOK_ROOT, write_atomically
from helpers.report import charts, markup, text
from helpers.report.disclosure import Disclosure
from helpers.report.results import read_results, results_csv
from helpers.study import Study


class Page:
    """Everything that a chapter shows goes through its page.

    `source` is where the data now in use came from; `uses` sets it. `hide` is the small-count
    rule, which applies only to a user's own data.
    """

    def __init__(self, chapter: str, study: Study) -> None:
        self.chapter, self.study, self.source = chapter, study, "published"
        self.hide = Disclosure(study.small_count_threshold if study.own_files else 0)
        self._numbers: Counter[str] = Counter()
        self._results: dict[str, tuple] = {}
        charts.use_theme()
        if study.quick:
            self.note(
                "**Quick build.** Simulations are small and chains are short: estimates are rough."
            )

    def uses(self, source: str, what: str) -> None:
        """Mark what follows as coming from `source`, with a notice if it is simulated."""
        self.source = source
        if source == "simulated":
            self.note(
                f"**Simulated data.** {what} The results test whether the method recovers a known "
                "truth. They are not evidence about any variant.",
                "simulated",
            )

    def say(self, *sentences: str) -> None:
        """A paragraph of computed prose. Only `code` and **bold** are markup."""
        display(HTML(f'<p class="computed">{text.as_html(" ".join(filter(None, sentences)))}</p>'))

    def note(self, message: str, kind: str = "caution") -> None:
        display(HTML(markup.notice(message, kind)))

    def warn(self, message: str) -> None:
        """A caution on the page and in the build's terminal."""
        self.note(message)
        print(message.replace("**", ""), file=sys.stderr)

    @contextmanager
    def optional(self, analysis: str) -> Iterator[None]:
        """Leave out, and say why, an analysis that the data do not support."""
        try:
            yield
        except AnalysisError as error:
            self.note(f"**{analysis}** is left out: {error}.")

    def require(self, rows: pd.DataFrame, *columns: str) -> None:
        if absent := [name for name in columns if name not in rows]:
            raise AnalysisError(f"the data have no `{'` or `'.join(absent)}` column")

    def available(self, rows: pd.DataFrame, *terms: str, quietly: bool = False) -> list[str]:
        """The columns, or formula terms, that the data can supply. A note names the rest."""
        needs = {term: re.findall(r"\b[a-z_][a-z_0-9]*\b(?![(=])", term) for term in terms}
        absent = sorted({name for names in needs.values() for name in names if name not in rows})
        if absent and not quietly:
            self.note(f"The data have no `{'`, `'.join(absent)}`: what needs that is left out.")
        return [term for term, names in needs.items() if not set(names) & set(absent)]

    def chart(self, xlabel: str, ylabel: str, **options: Any) -> charts.Chart:
        """A chart in which the tests with and without the marker have their usual colours."""
        other, marked = self.study.groups
        colours = {"SGTF": charts.MARKER, "Non-SGTF": charts.OTHER, "Missing": charts.GREY}
        colours |= dict.fromkeys(["Either status", "Observed", "Constant"], charts.GREY)
        return charts.Chart(
            xlabel,
            ylabel,
            colours={other: charts.OTHER, marked: charts.MARKER} | colours,
            **options,
        )

    def _label(self, kind: str, source: str | Sequence[str] | None) -> tuple[str, list[str]]:
        self._numbers[kind] += 1
        sources = (
            [source] if isinstance(source, str) else [self.source] if source is None else source
        )
        return f"{kind} {self._numbers[kind]}", list(dict.fromkeys(sources))

    def figure(
        self,
        drawing: Figure | charts.Chart,
        caption: str,
        source: str | Sequence[str] | None = None,
    ) -> None:
        """A numbered figure. Its alt text is its axes' labels and its caption."""
        drawing = drawing.draw() if isinstance(drawing, charts.Chart) else drawing
        axes = [drawing.get_supylabel(), drawing.get_supxlabel() or drawing.axes[0].get_xlabel()]
        alt = f"Chart of {' against '.join(filter(None, axes)) or 'areas on a map'}. {caption}"
        name, sources = self._label("Figure", source)
        display(HTML(markup.figure(drawing, name, caption, alt, sources)))

    def table(
        self,
        cells: pd.DataFrame,
        caption: str,
        source: str | Sequence[str] | None = None,
        grouped: bool = False,
    ) -> None:
        """A numbered table of formatted cells, with its CSV. A long one folds away.

        A named index becomes its first columns. If `grouped`, the first becomes headings.
        """
        if cells.empty:
            return
        cells = cells.reset_index(drop=not any(cells.index.names)).astype(object)
        cells = cells.where(cells.notna(), text.DASH)
        cells = cells.rename(columns={"factor": "Characteristic", "level": "Group"})
        if grouped:
            cells.iloc[:, 0] = cells.iloc[:, 0].map(text.heading)
        name, sources = self._label("Table", source)
        file = f"{self.chapter}-{text.slug(name)}".replace("_", "-")
        display(HTML(markup.table(cells, name, caption, sources, file, grouped)))

    def flow(self, excluded: Mapping[str, int], remaining: int, noun: str) -> None:
        """The table of rows read, excluded and analysed."""
        steps = {f"Excluded: {k[0].lower()}{k[1:]}": n for k, n in excluded.items() if n}
        counts = {"Read": remaining + sum(steps.values())} | steps | {"Analysed": remaining}
        cells = pd.Series({step: self.hide.count(n) for step, n in counts.items()}, name=noun)
        if self.hide.small(list(counts.values())).any():
            cells["Read"] = text.HIDDEN
        self.table(cells.rename_axis("Step").to_frame(), f"{noun} read, excluded and analysed.")

    def fit_notes(self, rows: int, left_out: int, notes: Iterable[str]) -> None:
        """Say how many rows a model used, and what it had to leave out."""
        used = "" if self.hide.small(left_out) else f" uses {self.hide.count(rows)} rows and"
        self.say(
            f"The model{used} leaves out {self.hide.count(left_out) if left_out else 'none'}.",
            *notes,
        )

    def changes(self, *counts: Mapping[str, int]) -> None:
        """Say which rules for untidy input applied, and how often."""
        if found := [
            f"{rule}: {self.hide.count(n)}." for each in counts for rule, n in each.items() if n
        ]:
            self.say(*found)

    def failures(self, reasons: Mapping[Any, str]) -> None:
        """Name the fits that could not be made, gathered by their reason."""
        for reason in dict.fromkeys(reasons.values()):
            names = "; ".join(text.heading(str(k)) for k, why in reasons.items() if why == reason)
            self.note(f"**No sound estimate** for {names}: {reason}.")

    def tests(
        self, found: dict[str, Any], failed: Mapping[str, str], id_: str, caption: str
    ) -> None:
        """A table of chi-square tests by term, each recorded under `id_`."""
        for term, test in found.items():
            self.record(f"{id_}.{term}", f"Chi-square, {id_.replace('_', ' ')}: {term}", test[0])
        self.table(text.tests(found, "Term"), caption)
        self.failures(failed)

    def convergence(self, fits: Mapping[str, Any], name: str) -> None:
        """A table of each posterior's worst R-hat and effective size, with a flag if one fails."""
        cells = {
            label: {
                "R-hat": f"{fit.diagnostics['rhat'].max():.3f}",
                "Effective size": f"{fit.diagnostics['ess'].min():,.0f}",
                "Converged": "yes" if fit.converged else "NO",
            }
            for label, fit in fits.items()
        }
        rule = "R-hat under 1.05 and an effective sample size over 400"
        if short := [label for label, fit in fits.items() if not fit.converged]:
            listed = f": {'; '.join(short)}" if len(short) < 6 else ""
            self.warn(f"**{len(short)} of {len(fits)} fits did not converge** to {rule}{listed}.")
        else:
            self.say(f"All {len(fits)} fits reach {rule}.")
        self.table(pd.DataFrame(cells).T.rename_axis(name), "Convergence of each fit.")

    def record(
        self, id_: str, label: str, value: float | Iterable[float], source: str | None = None
    ) -> None:
        """Add a count, a number or an (estimate, lower, upper) to the results, unless blank."""
        if isinstance(value, Iterable):
            values = [float(part) for part in value]
        else:
            values = [
                int(value) if isinstance(value, int | np.integer) else value,
                math.nan,
                math.nan,
            ]
        key = f"{self.chapter}.{id_}"
        while key in self._results and self._results[key][1] != label:  # two labels, one slug
            key += "_"
        if math.isfinite(values[0]):
            self._results[key] = (key, label, *values, source or self.source)

    def finish(self) -> None:
        """Write the chapter's result file, when a build has given it a folder."""
        if folder := os.environ.get("SEVERITY_RESULTS"):
            content = results_csv(list(self._results.values()))
            write_atomically(Path(folder) / f"{self.chapter}.csv", content.encode())

    def book_results(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The other chapters' estimates, and the reason for each chapter that was left out."""
        stored = BOOK_ROOT / "book" / "results"
        folder = Path(os.environ.get("SEVERITY_RESULTS", stored))
        reasons = json.loads(os.environ.get("SEVERITY_LEFT_OUT", "{}"))
        if folder != stored and (any(folder.glob("*.csv")) or not self.study.is_alpha):
            return read_results(folder), reasons
        if not self.study.is_alpha:
            raise AnalysisError("this page sums up a build. Run `severity build --study FILE`")
        self.note("This page ran alone, so it shows the stored results of the last full build.")
        return read_results(stored), {}
