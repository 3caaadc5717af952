"""A chapter's page: it records each estimate, and hides, formats and draws it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from helpers.environment.sentences import lower_first
from helpers.errors import CannotSay
from helpers.report import diagrams, first_page, handout, inline, text, theme
from helpers.report.answers import Answers
from helpers.report.briefing import Briefing, brief, with_changes
from helpers.report.charts import Mark
from helpers.report.forests import forest
from helpers.report.stopping import stop_politely
from helpers.report.writer import Sources
from helpers.results import about
from helpers.results.builds import Build
from helpers.results.estimate import Counts, Estimate, failures
from helpers.study import Study

AXES: dict[str, theme.Scale] = {"ratio": "ratio", "percent": "percent", "share": "percent"}
UNITS = {"ratio": "Ratio", "percent": "Per cent", "share": "Per cent", "days": "Days"}


class Page(Answers):
    """Everything that a `chapter` of a `study` shows or records goes through its page.

    Its ids start with `results`, which names their file: by default, the chapter's own name.
    """

    def __init__(self, chapter: str, study: Study, results: str | None = None) -> None:
        super().__init__(chapter, study, results)
        if not (study.is_alpha or self._settings.workspace):  # a build has its own way
            stop_politely(lambda reason: self.note(f"**This chapter stops here:** {reason}."))
        if study.quick:
            self.note(
                "**Quick build.** Simulations are small and chains are short: estimates are rough."
            )

    # What the data allow.

    def require(self, rows: pd.DataFrame, *columns: str) -> None:
        """Raise an AnalysisError unless the `rows` have all these `columns`."""
        if absent := [name for name in columns if name not in rows]:
            raise CannotSay(f"the data have no `{'` or `'.join(absent)}` column")

    def require_built_in(self) -> None:
        """Stop unless this is the built-in Alpha study, so that no other shows its data."""
        if not self.study.is_alpha:
            raise CannotSay("it belongs to the built-in study, and does not use your data")

    def available(self, rows: pd.DataFrame, *terms: str, quietly: bool = False) -> list[str]:
        """The `terms` that the `rows` can supply. Unless `quietly`, a note names the rest."""
        needs = {term: re.findall(r"\b[a-z_][a-z_0-9]*\b(?![(=])", term) for term in terms}
        absent = sorted({name for names in needs.values() for name in names if name not in rows})
        if absent and not quietly:
            self.note(f"The data have no `{'`, `'.join(absent)}`: what needs that is left out.")
        return [term for term, names in needs.items() if not set(names) & set(absent)]

    # Estimates.

    def finding(self, subject: str, estimate: Estimate, id_: str | None = None) -> None:
        """Give a `subject`'s `estimate`, and what it means. With an `id_`, record it."""
        if id_:
            label = subject.removeprefix("The ")
            self.record(id_, label[:1].upper() + label[1:], estimate)
        shown = self.hide.shown(estimate)
        if shown.at[0, "hidden"]:
            self.note(f"{subject} is **hidden**: {self._why_hidden(shown)}.")
            return
        value = text.phrases(shown.assign(converged=True))[0]
        self.say(
            f"{subject} is **{value}**{self._where}.",
            text.where_it_lies(estimate) if estimate.scale == "ratio" else "",
            "" if estimate.converged else "Its fit did not converge.",
            "It comes from rounded counts." if shown.at[0, "rounded"] else "",
            *(f"It rests on {n}." for n in self._bases(shown, "events among", "among").values()),
        )

    def _bases(self, shown: pd.DataFrame, first: str = "of", second: str = "of") -> dict[int, str]:
        """The events and people in each ratio's group, and then its reference; by its position."""
        is_ratio = (shown["scale"] == "ratio") & shown["estimate"].notna()
        has_rows = shown["reference"].any()  # of references, which then give their own counts
        found = {}
        for position, *counts in shown.loc[is_ratio, list(Counts._fields)].dropna().itertuples():
            own, other = (
                f"{self.hide.count(events)} {joint} {self.hide.count(events + rest)}"
                for joint, (events, rest) in [(first, counts[:2]), (second, counts[2:])]
            )
            # A covariate that is a number has everyone on both sides.
            is_alone = has_rows or ("factor" in shown and counts[:2] == counts[2:])
            found[position] = own if is_alone else f"{own}, against {other}"
        return found

    @property
    def _where(self) -> str:
        return " in the simulated data" if self.source == "simulated" else ""

    def span(self, subject: str, estimates: pd.DataFrame, name: str) -> None:
        """Give a `subject`'s lowest and highest `estimates`, each by a `name` like "{month}"."""
        frame = self.hide.listed(estimates)
        frame = frame[~frame["reference"]]
        known, phrases = frame["estimate"].dropna(), text.phrases(frame)
        ends = [
            f"**{phrases[n]}** for {self.words.dated(self._describe(name, frame.loc[n]))}"
            for n in dict.fromkeys([known.idxmin(), known.idxmax()] if len(known) else [])
        ]
        hidden = frame["hidden"].any()
        if len(ends) == 2:
            caveat = "Some are hidden, and may lie outside this range." if hidden else ""
            self.say(
                f"{subject}{self._where} is lowest at {ends[0]}, and highest at {ends[1]}.", caveat
            )
        elif ends:
            self.say(
                f"{subject}{self._where} is {ends[0]}.", "The rest are hidden." if hidden else ""
            )
        elif hidden:
            self.note(f"{subject} is **hidden** in every case: {self._why_hidden(frame)}.")

    def _footnotes(self, shown: pd.DataFrame, given: pd.DataFrame, sign: str = "A dagger") -> str:
        left_out = self.hide.flagged(given)["small_group"].any()
        notes = {
            f" A group of fewer than {self.hide.least} people is not listed.": left_out,
            f" {self.hide.note}": (shown["rounded"] & ~shown["hidden"]).any(),
            f" An estimate is hidden if {self._why_hidden(shown)}.": shown["hidden"].any(),
            f" {sign} marks a fit that did not converge.": not shown["converged"].all(),
        }
        return "".join(note for note, applies in notes.items() if applies)

    def estimates(
        self, estimates: pd.DataFrame, caption: str, rows: Sequence[str], across: str = "label"
    ) -> None:
        """A table of `estimates` under a `caption`, with a column for each value of `across`.

        If `rows` names more than one column, the first gives headings within the table.
        """
        if (frame := self.hide.listed(estimates)).empty:
            return
        names = {
            name: [self.words.dated(self.words.value(name, value)) for value in frame[name]]
            for name in [*rows, across]
        }
        long = pd.DataFrame(names).assign(text=text.phrases(frame))
        for position, base in (bases := self._bases(frame)).items():
            long.at[position, "text"] += f"\n{base}"
        if bases:
            caption += " Under each ratio are its group's events, of so many people."
        caption += self._footnotes(frame, estimates)
        cells = long.pivot_table("text", list(rows), across, "first", sort=False)
        cells = cells.reindex(long.set_index(list(rows)).index.unique())
        self.table(cells, caption, _sources(frame), len(rows) > 1)

    def forest(
        self,
        estimates: pd.DataFrame,
        caption: str,
        rows: Sequence[str],
        xlabel: str | None = None,
        **options: Any,
    ) -> None:
        """A forest plot of `estimates`, with a `caption` and `rows` as for a table of them.

        `xlabel` is by default their own label. `options` go to `report.forest`.
        """
        if (shown := self.hide.drawn(self.hide.listed(estimates))).empty:
            return
        columns = [*rows, *filter(None, [options.get("hue"), options.get("panel")])]
        frame = shown.assign(**{name: self.words.labels(shown, name) for name in columns})
        group = rows[0] if len(rows) > 1 else None
        scale = AXES.get(frame.at[0, "scale"], "plain")
        options = {"group": group, "scale": scale, "null": 1 if scale == "ratio" else 0} | options
        options.setdefault("hues", self.words.usual(options.get("hue")))
        drawing = forest(frame, rows[-1], xlabel or frame.at[0, "label"], **options)
        if drawing.values is not None and (bases := self._bases(shown)):
            drawing.values = drawing.values.join(pd.Series(bases, name="events"))
        caption += self._footnotes(shown, estimates, "A hollow point")
        self._own_figure(drawing, caption, _sources(shown))

    def _own_figure(self, drawing: theme.Drawing, caption: str, source: Sources = None) -> None:
        drawing.is_gated = True
        self.figure(drawing, caption, source=source)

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
        """A figure of `estimates` against `x`, with a `caption`, on axes that suit their scale.

        `mark`, `hue` and `panel` are as for `Chart.add`; `ylabel` and `options` go to `chart`.
        Without a hue, the `series` may be named: `page.variant` gives it the variant's colour.
        """
        if (frame := self.hide.flagged(estimates)).empty:
            return
        if frame[x].dtype.kind == "O" and frame[x].astype(str).str.fullmatch(r"\d{4}-\d\d").all():
            if (frame := frame[~frame["small_group"]]).empty:  # or its blanks would list them
                return
            frame = _by_month(frame, x, [name for name in (hue, panel) if name])
        label: Any = ylabel or frame.at[0, "label"]
        scale: Any = AXES.get(frame.at[0, "scale"], "plain")
        if panel and frame["scale"].nunique() > 1:
            scales = frame["scale"].groupby(self.words.labels(frame, panel), observed=True).first()
            label, scale = scales.map(UNITS).to_dict(), scales.map(AXES).fillna("plain").to_dict()
            options["free"] = True
        chart = self.chart(self.words.heading(x), label, **{"scale": scale} | options)
        chart.add(frame, x, mark, hue=hue, panel=panel, label=series)
        self.figure(chart, caption, source=_sources(frame))

    def briefing(
        self, published: pd.DataFrame | None = None, later: pd.DataFrame | None = None
    ) -> Briefing:
        """Show what this build found, for a reader who knows no statistics, and return it.

        `published` estimates stand in for those that the build lacks. `later` has other studies of
        the same variant, by outcome. The page offers the same as a Word file.
        """
        briefing = self._briefing(published, later)
        title, blocks = handout.lay_out(briefing)
        words = "This page as a Word file, to edit"
        link = self._word_link("briefing", title, blocks, words, briefing.simulated)
        self._emit(first_page.draw(briefing, link))
        return briefing

    def _briefing(self, published: pd.DataFrame | None, later: pd.DataFrame | None) -> Briefing:
        records, left_out = self.book_records()
        briefing = brief(records, left_out, self.study, self.contents, self.hide, published, later)
        inline.keep_as_text(briefing.shares.index)
        if not (self._previous and self._settings.scratch):
            return briefing
        new = Build(records, about.read(self._settings.scratch / "results", records), {})
        briefing = with_changes(briefing, self._previous, new, self.study, self.hide)
        sections = briefing.changes.sections.values() if briefing.changes else []
        inline.keep_as_text(each for sentences in sections for each in sentences)
        return briefing

    # Counts of rows, and how the fits went.

    @property
    def _rounding(self) -> str:
        unit = self.hide.threshold
        return f" Every count is rounded to a multiple of {unit}." if unit > 1 else ""

    def flow(self, excluded: Mapping[str, int], remaining: int, noun: str) -> None:
        """The table of rows read, `excluded` and `remaining`, which are called by a `noun`."""
        steps = {inline.plain(f"Excluded: {lower_first(k)}"): n for k, n in excluded.items() if n}
        counts = {"Read": remaining + sum(steps.values())} | steps | {"Analysed": remaining}
        cells = pd.Series({step: self.hide.count(n) for step, n in counts.items()}, name=noun)
        caption = f"{noun} read, excluded and analysed."
        caption += self._rounding
        self.table(cells.rename_axis("Step").to_frame(), caption)

    def diagram(self, steps: Sequence[Any], caption: str) -> None:
        """The `steps` of a linkage as boxes and arrows, with a `caption`."""
        caption += self._rounding
        self._own_figure(diagrams.linkage(steps, self.hide.count), caption)

    def participants(self, cohort: Any, variant: str, events: str, caption: str) -> None:
        """The flow of the `cohort` of a `variant`, down to its `events`, with a `caption`."""
        rows = cohort.rows
        typed, read = rows[rows["variant"].notna()], len(rows) + sum(cohort.excluded.values())
        left_out = {
            "Not typed, or typed but set aside": (~rows["is_typed"]).sum(),
            "Typed as another lineage": rows["is_typed"].sum() - len(typed),
        }
        stages: list[tuple] = [
            ("Admissions" if "outcome_date" in rows else "Positive tests", read, cohort.excluded),
            ("Followed up", len(rows), left_out),
            ("Compared", len(typed), {}),
        ]
        had = [typed["event"][typed["variant"] == code].sum() for code in (0, 1)]
        ends = {}
        for code, name in enumerate([self.words.other, variant]):
            people = (typed["variant"] == code).sum()
            # Even a zero is hidden among a few people, or beside a few events.
            is_few = self.hide.small(people, *had)
            ends[name] = people, max(had[code], int(is_few))
        caption += self._rounding
        self._own_figure(diagrams.participants(stages, ends, events, self.hide.count), caption)

    def model(self, formula: str, strata: Sequence[str]) -> None:
        """Print a model's `formula` and `strata`."""
        within = f"within strata of `{'` by `'.join(strata)}`" if strata else "with no strata"
        self.say(f"The model is `{formula}`, {within}.")

    def fit_notes(self, rows: int, left_out: int, notes: Iterable[str]) -> None:
        """Say how many `rows` a model used and `left_out`, with its `notes`."""
        unused = self.hide.count(left_out) if left_out else "none"
        notes = self.hide.notes(notes)
        self.say(f"The model uses {self.hide.count(rows)} rows and leaves out {unused}.", *notes)

    def changes(self, *counts: Mapping[str, int]) -> None:
        """Say which rules for untidy input applied, from `counts` of each."""
        applied = [(rule, n) for each in counts for rule, n in each.items() if n]
        self.say(*(f"{rule}: {self.hide.count(n)}." for rule, n in applied))

    def failures(self, reasons: Mapping[Any, str] | pd.DataFrame) -> None:
        """Name the fits that could not be made, from their `reasons` by key, or from a grid."""
        reasons = failures(reasons) if isinstance(reasons, pd.DataFrame) else reasons
        for reason in dict.fromkeys(reasons.values()):
            names = "; ".join(self.words.key(key) for key, why in reasons.items() if why == reason)
            self.note(f"**No sound estimate** for {names}: {reason}.")

    def tests(
        self, found: dict[str, Any], failed: Mapping[str, str], id_: str, caption: str
    ) -> None:
        """A table of the tests `found` and `failed`, with a `caption`. Record each under `id_`."""
        for term, test in found.items():
            label = f"Chi-square, {id_.replace('_', ' ')}: {term}"
            self.record(f"{id_}.{term}", label, test[0], public=True)
        named = {self.words.heading(term): test for term, test in found.items()}
        self.table(text.tests(named, "Term"), caption)
        self.failures(failed)

    def convergence(self, fits: Mapping[Any, Any], name: str, quietly: bool = False) -> None:
        """A table of the worst R-hat and effective size of the `fits`, listed under a `name`.

        A warning names any that did not converge. If `quietly`, there is only that.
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


def _sources(frame: pd.DataFrame) -> list[str] | None:
    return list(frame["source"]) if "source" in frame else None


def _by_month(frame: pd.DataFrame, x: str, by: list[str]) -> pd.DataFrame:
    """Months as dates, with a blank for each that a series lacks, so that no line bridges it."""
    frame = frame.assign(**{x: pd.to_datetime(frame[x].astype(str))})
    months = pd.DataFrame({x: pd.date_range(frame[x].min(), frame[x].max(), freq="MS")})
    series = frame.filter(dict.fromkeys([*by, "scale", "label", "source"])).drop_duplicates()
    filled = series.merge(months, "cross").merge(frame, "left")
    return filled.assign(hidden=filled["hidden"].eq(True))
