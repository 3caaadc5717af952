"""A chapter's page: it records each estimate, and hides, formats and draws it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT
from helpers.errors import AnalysisError
from helpers.report import markup, text, theme
from helpers.report.charts import Mark
from helpers.report.forests import forest
from helpers.report.stopping import stop_politely
from helpers.report.writer import Writer
from helpers.results.estimate import Estimate
from helpers.results.files import Ledger, read_results
from helpers.study import Study

AXES: dict[str, theme.Scale] = {"ratio": "ratio", "percent": "percent", "share": "percent"}
UNITS = {"ratio": "Ratio", "percent": "Per cent", "share": "Per cent", "days": "Days"}
FEW_COMPARED = 30


class Page(Writer):
    """Everything that a chapter shows or records goes through its page.

    Its ids start with `results`, which names their file: by default, the chapter's own name.
    """

    def __init__(self, chapter: str, study: Study, results: str | None = None) -> None:
        super().__init__(chapter, study)
        self.results, self._settings = results or chapter, settings.current()
        self._ledger = Ledger(self._settings.workspace)
        if not (study.is_alpha or self._settings.workspace):  # a build has its own way
            stop_politely(lambda reason: self.note(f"**This chapter stops here:** {reason}."))
        if study.quick:
            self.note(
                "**Quick build.** Simulations are small and chains are short: estimates are rough."
            )

    # What the data allow.

    def require(self, rows: pd.DataFrame, *columns: str) -> None:
        if absent := [name for name in columns if name not in rows]:
            raise AnalysisError(f"the data have no `{'` or `'.join(absent)}` column")

    def require_built_in(self) -> None:
        """Stop unless this is the built-in Alpha study, so that no other shows its data."""
        if not self.study.is_alpha:
            raise AnalysisError("it belongs to the built-in study, and does not use your data")

    def available(self, rows: pd.DataFrame, *terms: str, quietly: bool = False) -> list[str]:
        """The columns, or formula terms, that the data can supply. A note names the rest."""
        needs = {term: re.findall(r"\b[a-z_][a-z_0-9]*\b(?![(=])", term) for term in terms}
        absent = sorted({name for names in needs.values() for name in names if name not in rows})
        if absent and not quietly:
            self.note(f"The data have no `{'`, `'.join(absent)}`: what needs that is left out.")
        return [term for term, names in needs.items() if not set(names) & set(absent)]

    # Estimates.

    def record(
        self, id_: str, label: str, value: float | Iterable[float], source: str | None = None
    ) -> None:
        """Add a count, a number or an estimate to the results, unless it is blank or hidden."""
        if isinstance(value, Estimate):
            if self.hide.flagged(value).at[0, "hidden"]:
                return
            label += "" if value.converged else " (not converged)"
        self._ledger.add(f"{self.results}.{id_}", label, value, source or self.source)
        self.finish()

    def record_each(self, estimates: pd.DataFrame, id_: str, label: str | None = None) -> None:
        """Record each row. `id_` and `label` name its columns, like "hfr.{region:slug}".

        By default the label is the row's own, followed by the words for its id's columns.
        """
        label = label or ", ".join(f"{{{name}}}" for name in ["label", *text.fields(id_)])
        for row in self.hide.flagged(estimates).to_dict("records"):
            if not (row["hidden"] or row["reference"]):
                words = self._describe(label, row).removeprefix(", ")
                words += "" if row["converged"] else " (not converged)"
                values = [row.get(name, float("nan")) for name in text.INTERVAL]
                key = f"{self.results}.{text.fill(id_, row)}"
                self._ledger.add(key, words, values, row.get("source", self.source))
        self.finish()

    def check(self, about: str, doubt: bool, sentence: str, quietly: bool = False) -> None:
        """Say how a check went. A `doubt` also goes on the first page, beside its verdict.

        `about` is the design, the outcome and the check's name, like "areas.death.placebo".
        """
        self._ledger.add(f"checks.{about}", sentence, int(doubt), self.source)
        self._ledger.write("checks")
        if not quietly:
            self._emit(markup.check(sentence, doubt))

    def check_file(self, about: str, dataset: Any) -> None:
        """Put the bold lead of each of a file's `doubts` beside a verdict, like "areas.death"."""
        if leads := re.findall(r"\*\*(.+?)[,:.]?\*\*", " ".join(dataset.doubts)):
            sentence = f"The file needs a second look. {'. '.join(dict.fromkeys(leads))}."
            self.check(f"{about}.file", True, sentence, quietly=True)

    def finish(self) -> None:
        """Write the result file, when a build has given it a folder. Recording does this too."""
        self._ledger.write(self.results)

    def _describe(self, template: str, row: Mapping[str, Any]) -> str:
        words = {name: self.words.value(name, row[name]) for name in text.fields(template)}
        return text.fill(template, words)

    def text(self, estimate: Estimate) -> str:
        """An estimate and its interval, on its own scale; or "hidden"."""
        return str(text.phrases(self.hide.shown(estimate))[0])

    def finding(self, subject: str, estimate: Estimate, id_: str | None = None) -> None:
        """Say what an estimate is, and which way a ratio points. With an `id_`, record it."""
        if id_:
            label = subject.removeprefix("The ")
            self.record(id_, label[:1].upper() + label[1:], estimate)
        shown = self.hide.shown(estimate)
        if shown.at[0, "hidden"]:
            self.note(f"{subject} is **hidden**: {self._why_hidden}.")
            return
        value = text.phrases(shown.assign(converged=True))[0]
        self.say(
            f"{subject} is **{value}**{self._where}.",
            text.where_it_lies(estimate) if estimate.scale == "ratio" else "",
            "" if estimate.converged else "Its fit did not converge.",
        )

    @property
    def _where(self) -> str:
        return " in the simulated data" if self.source == "simulated" else ""

    def span(self, subject: str, estimates: pd.DataFrame, name: str) -> None:
        """Give the lowest and highest, each by a `name` like "{month}". Say if any is hidden."""
        frame = self.hide.shown(estimates)
        frame = frame[~frame["reference"]]
        known, phrases = frame["estimate"].dropna(), text.phrases(frame)
        ends = [
            f"**{phrases[n]}** for {self.words.dated(self._describe(name, frame.loc[n]))}"
            for n in dict.fromkeys([known.idxmin(), known.idxmax()] if len(known) else [])
        ]
        hidden = frame["hidden"].any()
        if len(ends) == 2:
            caveat = "Some are hidden, and may lie outside this range." if hidden else ""
            self.say(f"{subject}{self._where} runs from {ends[0]} to {ends[1]}.", caveat)
        elif ends:
            self.say(
                f"{subject}{self._where} is {ends[0]}.", "The rest are hidden." if hidden else ""
            )
        elif hidden:
            self.note(f"{subject} is **hidden** in every case: {self._why_hidden}.")

    def _footnotes(self, shown: pd.DataFrame, sign: str = "A dagger") -> str:
        notes = {
            f" An estimate is hidden if {self._why_hidden}.": shown["hidden"].any(),
            f" {sign} marks a fit that did not converge.": not shown["converged"].all(),
        }
        return "".join(note for note, applies in notes.items() if applies)

    def estimates(
        self, estimates: pd.DataFrame, caption: str, rows: Sequence[str], across: str = "label"
    ) -> None:
        """A table of estimates, with a column for each value of `across`.

        If `rows` names more than one column, the first gives headings within the table.
        """
        if estimates.empty:
            return
        frame = self.hide.shown(estimates)
        names = {name: [self.words.value(name, v) for v in frame[name]] for name in [*rows, across]}
        long = pd.DataFrame(names).assign(text=text.phrases(frame))
        cells = long.pivot_table("text", list(rows), across, "first", sort=False)
        cells = cells.reindex(long.set_index(list(rows)).index.unique())
        self.table(cells, caption + self._footnotes(frame), _sources(frame), len(rows) > 1)

    def forest(
        self,
        estimates: pd.DataFrame,
        caption: str,
        rows: Sequence[str],
        xlabel: str | None = None,
        **options: Any,
    ) -> None:
        """A forest plot with the same `rows` as `estimates`. `options` go to `report.forest`."""
        if estimates.empty:
            return
        shown = self.hide.shown(estimates)
        columns = [*rows, *filter(None, [options.get("hue"), options.get("panel")])]
        frame = shown.assign(**{name: self.words.labels(shown, name) for name in columns})
        group = rows[0] if len(rows) > 1 else None
        scale = AXES.get(frame.at[0, "scale"], "plain")
        options = {"group": group, "scale": scale, "null": 1 if scale == "ratio" else 0} | options
        drawing = forest(frame, rows[-1], xlabel or frame.at[0, "label"], **options)
        self.figure(drawing, caption + self._footnotes(shown, "A hollow point"), _sources(shown))

    def trend(
        self,
        estimates: pd.DataFrame,
        caption: str,
        x: str,
        mark: Mark = "line",
        *,
        hue: str | None = None,
        panel: str | None = None,
        ylabel: str | None = None,
        series: str = "",
        **options: Any,
    ) -> None:
        """Estimates against `x`, on axes that suit their scale. `options` go to `chart`.

        Without a `hue`, the `series` may be named: `page.variant` gives it the variant's colour.
        """
        if estimates.empty:
            return
        frame = self.hide.flagged(estimates)
        if frame[x].dtype.kind == "O" and frame[x].astype(str).str.fullmatch(r"\d{4}-\d\d").all():
            frame = _by_month(frame, x, [name for name in (hue, panel) if name])
        label: Any = ylabel or frame.at[0, "label"]
        scale: Any = AXES.get(frame.at[0, "scale"], "plain")
        if panel and frame["scale"].nunique() > 1:
            scales = frame["scale"].groupby(self.words.labels(frame, panel), observed=True).first()
            label, scale = scales.map(UNITS).to_dict(), scales.map(AXES).fillna("plain").to_dict()
            options["free"] = True
        chart = self.chart(self.words.heading(x), label, **{"scale": scale} | options)
        chart.add(frame, x, mark, hue=hue, panel=panel, label=series)
        self.figure(chart, caption, _sources(frame))

    # Counts of rows, and how the fits went.

    def flow(self, excluded: Mapping[str, int], remaining: int, noun: str) -> None:
        """The table of rows read, excluded and analysed."""
        steps = {f"Excluded: {k[0].lower()}{k[1:]}": n for k, n in excluded.items() if n}
        counts = {"Read": remaining + sum(steps.values())} | steps | {"Analysed": remaining}
        cells = pd.Series({step: self.hide.count(n) for step, n in counts.items()}, name=noun)
        caption = f"{noun} read, excluded and analysed."
        if self.hide.threshold > 1:
            caption += f" Every count is rounded to a multiple of {self.hide.threshold}."
        self.table(cells.rename_axis("Step").to_frame(), caption)

    def fit_notes(self, rows: int, left_out: int, notes: Iterable[str]) -> None:
        """Say how many rows a model used, and what it had to leave out."""
        unused = self.hide.count(left_out) if left_out else "none"
        self.say(f"The model uses {self.hide.count(rows)} rows and leaves out {unused}.", *notes)

    def sparse(self, compared: int, subject: str = "This ratio", about: str | None = None) -> None:
        """Caution against a ratio whose `compared` events are too few for its interval to hold.

        `about` makes it a doubt about a verdict, as for `check`.
        """
        if compared < FEW_COMPARED:
            if about:
                few = f"It is fragile: under {FEW_COMPARED} events have anyone to be compared with."
                self.check(about, True, few, quietly=True)
            self.note(
                f"**{subject} is fragile.** Fewer than {FEW_COMPARED} events have someone of the "
                "other group in their stratum to be compared with. The estimate is then pushed "
                "away from 1, and its interval may be too narrow, above all with weights."
            )

    def changes(self, *counts: Mapping[str, int]) -> None:
        """Say which rules for untidy input applied, and how often."""
        applied = [(rule, n) for each in counts for rule, n in each.items() if n]
        self.say(*(f"{rule}: {self.hide.count(n)}." for rule, n in applied))

    def failures(self, reasons: Mapping[Any, str]) -> None:
        """Name the fits that could not be made, gathered by their reason."""
        for reason in dict.fromkeys(reasons.values()):
            names = "; ".join(self.words.key(key) for key, why in reasons.items() if why == reason)
            self.note(f"**No sound estimate** for {names}: {reason}.")

    def tests(
        self, found: dict[str, Any], failed: Mapping[str, str], id_: str, caption: str
    ) -> None:
        """A table of chi-square tests by term, each recorded under `id_`."""
        for term, test in found.items():
            self.record(f"{id_}.{term}", f"Chi-square, {id_.replace('_', ' ')}: {term}", test[0])
        named = {self.words.heading(term): test for term, test in found.items()}
        self.table(text.tests(named, "Term"), caption)
        self.failures(failed)

    def convergence(self, fits: Mapping[Any, Any], name: str, quietly: bool = False) -> None:
        """A table of each posterior's worst R-hat and effective size, with a flag if one fails.

        If `quietly`, only the flag.
        """
        fits = {self.words.key(key): fit for key, fit in fits.items()}
        cells = {
            label: {
                "R-hat": f"{fit.diagnostics['rhat'].max():.3f}",
                "Effective draws": f"{fit.diagnostics['ess'].min():,.0f}",
                "Converged": "yes" if fit.converged else "NO",
            }
            for label, fit in fits.items()
        }
        rule = "R-hat under 1.05 and an effective sample size over 400"
        if short := [label for label, fit in fits.items() if not fit.converged]:
            listed = f": {'; '.join(short)}" if len(short) < 6 else ""
            self.warn(f"**{len(short)} of {len(fits)} fits did not converge** to {rule}{listed}.")
        if quietly:
            return
        self.say("" if short else f"Every fit reaches {rule}.")
        self.table(pd.DataFrame(cells).T.rename_axis(name), "Convergence of each fit.")

    # The rest of the book.

    def book_results(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The other chapters' estimates, and the reason for each chapter that was left out."""
        if self._settings.scratch:
            results = read_results(self._settings.scratch / "results")
            reasons = {each.name: each.left_out for each in self.contents if each.left_out}
            if len(results) or not self.study.is_alpha:
                return results, reasons
        if not self.study.is_alpha:
            raise AnalysisError("it sums up a build. Run `severity build --study FILE`")
        self.note("This page ran alone, so it shows the stored results of the last full build.")
        return read_results(BOOK_ROOT / "book" / "results"), {}

    @property
    def contents(self) -> tuple[settings.Entry, ...]:
        """Each analysis in this build: its `name`, `title`, `sources` and why it was `left_out`."""
        return self._settings.contents


def _sources(frame: pd.DataFrame) -> list[str] | None:
    return list(frame["source"]) if "source" in frame else None


def _by_month(frame: pd.DataFrame, x: str, by: list[str]) -> pd.DataFrame:
    """Months as dates, with a blank for each that a series lacks, so that no line bridges it."""
    frame = frame.assign(**{x: pd.to_datetime(frame[x].astype(str))})
    months = pd.DataFrame({x: pd.date_range(frame[x].min(), frame[x].max(), freq="MS")})
    series = frame.filter(dict.fromkeys([*by, "scale", "label", "source"])).drop_duplicates()
    filled = series.merge(months, "cross").merge(frame, "left")
    return filled.assign(hidden=filled["hidden"].eq(True))
