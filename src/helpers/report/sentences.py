"""What several chapters say in the same way: a finding, a range of them, a model, a cohort."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from helpers.environment.sentences import lower_first
from helpers.report import estimate_tables, inline, output, text
from helpers.report.page import Page
from helpers.report.words import Words
from helpers.results.estimate import Estimate


def _where(page: Page) -> str:
    return " in the simulated data" if page.ledger.source == "simulated" else ""


def finding(page: Page, subject: str, estimate: Estimate) -> None:
    """Give a `subject`'s `estimate` on a `page`, with what it means and what it rests on."""
    shown = page.hide.shown(estimate)
    if shown.at[0, "hidden"]:
        output.note(f"{subject} is **hidden**: {estimate_tables.why_hidden(shown, page.hide)}.")
        return
    value = text.phrases(shown.assign(converged=True))[0]
    bases = estimate_tables.bases(shown, page.hide, "events among")
    page.say(
        f"{subject} is **{value}**{_where(page)}.",
        "" if estimate.converged else "Its fit did not converge.",
        "It comes from rounded counts." if shown.at[0, "rounded"] else "",
        *(f"It rests on {each}." for each in bases.values()),
    )


def extremes(page: Page, subject: str, estimates: pd.DataFrame, name: str) -> None:
    """Give a `subject`'s lowest and highest `estimates` on a `page`, by a `name` like "{month}"."""
    frame, words = page.hide.listed(estimates), Words(page.ledger.study)
    frame = frame[~frame["reference"]]
    known, phrases = frame["estimate"].dropna(), text.phrases(frame)
    ends = [
        f"**{phrases[n]}** for {words.dated(words.fill(name, frame.loc[n]))}"
        for n in dict.fromkeys([known.idxmin(), known.idxmax()] if len(known) else [])
    ]
    hidden, where = frame["hidden"].any(), _where(page)
    if len(ends) == 2:
        caveat = "Some are hidden, and may lie outside this range." if hidden else ""
        page.say(f"{subject}{where} is lowest at {ends[0]}, and highest at {ends[1]}.", caveat)
    elif ends:
        page.say(f"{subject}{where} is {ends[0]}.", "The rest are hidden." if hidden else "")
    elif hidden:
        why = estimate_tables.why_hidden(frame, page.hide)
        output.note(f"{subject} is **hidden** in every case: {why}.")


def trend(page: Page, trends: pd.DataFrame, subject: str = "The ratio") -> None:
    """Say on a `page` how a `subject` changes over follow-up, by its `trends`."""
    for shape, days in trends.query("failure == ''").groupby("shape", sort=False):
        change, p_value = days["change"].iloc[0], text.p_phrase(days["p"].iloc[0])
        if shape == "Linear":
            first, last = text.phrases(page.hide.shown(days.iloc[[0, -1]]))
            end = f"{last} on day {days['day'].max():.0f}"
            line = f"The line goes from {first} on day 1 to {end}."
            page.say(f"**{subject} {change}**{_where(page)} ({p_value}).", line)
        else:
            better = "fits better" if change in ("rises", "falls") else "is not clearly better"
            page.say(f"A trend that bends {better} ({p_value}).")
    page.failures(trends)


def interactions(page: Page, tests: pd.DataFrame, level: float) -> None:
    """Record and show on a `page` the `tests` of `recipes.interactions`, at a `level`."""
    words, made = Words(page.ledger.study), tests.query("failure == ''")
    for row in made.itertuples():
        label = f"Chi-square, {row.test.replace('_', ' ')}: {row.term}"
        page.record(f"{row.test}.{row.term}", label, row.statistic, public=True)
    groups = made.query("test == 'modification'")
    differing = [lower_first(words.heading(each)) for each in groups["term"][groups["p"] < level]]
    if differing:
        page.say(f"**The ratio may differ by {text.listed(differing)}:** P is under {level}.")
    elif len(groups):
        page.say("**The ratio is not shown to differ between groups.**")
    else:
        page.say("**No characteristic could be tested.**")
    timed = made.query("test == 'by_time' and p < @level")["term"]
    if changing := [lower_first(words.heading(each)) for each in timed]:
        page.say(f"The effect of {text.listed(changing)} may change over follow-up.")
    cells = text.tests(
        made.set_index("term")[["statistic", "df", "p"]].rename(words.heading), "Term"
    )
    kinds = {"modification": "With the variant", "by_time": "With time"}
    cells.index = pd.Index(made["test"].map(kinds), name="Interaction")
    page.table(cells, "Tests of each interaction.", grouped=True, folded=True)
    failed = tests.query("failure != ''")
    page.failures({(kinds[r.test], r.term): r.failure for r in failed.itertuples()})


def model(page: Page, fit: Any) -> None:
    """Say on a `page` what a recipe's `fit` holds, and fold its cohort's exclusions beneath."""
    words, design = Words(page.ledger.study), fit.design

    def named(columns: list[str]) -> str:
        return text.listed([words.in_a_sentence(each) for each in columns])

    strata = [name for name in design.strata if fit.people.rows[name].nunique() > 1]
    said = [f"People are compared within strata of {named(strata)}."]
    said = said if strata else ["There are no strata."]
    if design.columns:
        said.append(f"The model adjusts for {named(design.columns)}.")
    if design.absent:
        said.append(f"The data have no {text.listed([f'`{k}`' for k in design.absent], 'or')}.")
    if design.gave_way:
        said.append(f"The file is too small for the full model, so {text.listed(design.gave_way)}.")
    page.say(*said)
    with output.fold("Its formula, and the rows that it leaves out"):
        page.say(f"`{fit.formula}`")
        flow(page, fit.cohort, "Admissions" if "outcome_date" in fit.cohort.rows else "Tests")


def flow(page: Page, cohort: Any, noun: str) -> None:
    """Show on a `page` a `cohort`'s rows, called by a `noun`: read, excluded, kept and amended."""
    kept = len(cohort.rows)
    steps = {
        inline.plain(f"Excluded: {lower_first(k)}"): n for k, n in cohort.excluded.items() if n
    }
    counts = {"Read": kept + sum(steps.values())} | steps | {"In the cohort": kept}
    counts |= {inline.plain(f"Rule: {lower_first(k)}"): n for k, n in cohort.amended.items() if n}
    cells = pd.Series({step: page.hide.count(n) for step, n in counts.items()}, name=noun)
    caption = f"{noun} read and excluded. A rule's count may include rows that were then excluded."
    page.table(cells.rename_axis("Step").to_frame(), f"{caption} {page.hide.rounding}".strip())


def convergence(page: Page, fits: Mapping[Any, Any]) -> None:
    """Say on a `page` whether the sampled `fits` converged, and warn of any that did not."""
    rule = "R-hat under 1.05 and an effective sample size over 400"
    if short := [key for key, fit in fits.items() if not fit.converged]:
        names = "; ".join(map(Words(page.ledger.study).key, short))
        listed = f": {names}" if len(short) < 6 else ""
        output.warn(f"**{len(short)} of {len(fits)} fits did not converge** to {rule}{listed}.")
    elif fits:
        every = pd.concat([fit.diagnostics for fit in fits.values()])
        worst = f"The worst are {every['rhat'].max():.3f} and {every['ess'].min():,.0f}."
        page.say(f"**Every fit converged,** with {rule}.", worst)
