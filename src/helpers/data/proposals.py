"""The study lines that would mend a file. None is proposed until it has been tried."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from helpers.data.cohorts import guard
from helpers.data.inspection import Inspection, inspect
from helpers.data.reading.findings import Mend, Problem
from helpers.data.reading.values import fold
from helpers.environment.sentences import leads
from helpers.errors import InputError
from helpers.study import Kind, Study

MOST_TRIALS = 25
NOUNS = guard.NOUNS | {"typed": "rows with a status"}


def with_mends(study: Study, mends: Iterable[Mend]) -> Study:
    keys = study.model_dump()
    for *above, last, value in ((*mend.keys, mend.value) for mend in mends):
        place: Any = keys
        for key in above:
            place = place.setdefault(key, {})
        is_list = isinstance(value, list)
        place[last] = [*(place.get(last) or []), *value] if is_list else str(value)  # type: ignore[misc]
    return Study(**keys)


class Trial(NamedTuple):
    """What some `mends` lead to: the inspection `after`, their `cost`, and any `harm`."""

    mends: list[Mend]
    after: Inspection | None
    cost: str = ""
    harm: str = ""

    @property
    def priced(self) -> list[Mend]:
        """The mends, of which the first says what they cost together."""
        first, *rest = self.mends
        return [first._replace(note="; ".join(filter(None, [first.note, self.cost]))), *rest]


def _losses(before: Inspection, after: Inspection, kind: Kind) -> tuple[Counter, Counter]:
    """The rows and events of a file that are newly lost, and all that it had."""
    old, new = before.readings[kind], after.readings[kind]
    was, now = (sum(each.lost.values(), Counter[str]()) for each in (old, new))
    lost, total = now - was, (old.totals + was) | (new.totals + now)
    if old.is_counts:
        return Counter(rows=lost["rows"]), total
    # A value that is made blank loses its event, though its row stays.
    blanked = (old.totals + was) - (new.totals + now) - (new.spared - old.spared)
    del blanked["rows"]
    if not old.problems and kind in before.datasets and kind in after.datasets:
        lost |= guard.tally(before.datasets[kind].rows) - guard.tally(after.datasets[kind].rows)
    return lost + blanked, total | lost


def _cautions(found: Inspection, but: Inspection) -> list[str]:
    now, was = (
        [w.text for f in each.findings.values() for w in f.warnings] for each in (found, but)
    )
    return [text for text in now if text not in was]


def _priced(mends: list[Mend], before: Inspection, after: Inspection, kind: Kind) -> Trial:
    if mends[0].keys[-1] == "expected":  # it changes no row, and what it accepts may be a loss
        return Trial(mends, after)
    lost, total = _losses(before, after, kind)
    old, new = before.readings[kind], after.readings[kind]
    shown = [k for k in NOUNS if k in total and (k != "typed" or lost[k] > lost["rows"])]
    cost = "loses " + ", ".join(f"{lost[k]:,} of {total[k]:,} {NOUNS[k]}" for k in shown)
    cost = cost if +lost else "loses no row" + " or event" * (not new.is_counts)
    if new.is_counts and not old.incomplete:
        changed = [k for k in new.totals if k != "rows" and old.totals[k] != new.totals[k]]
        cost += "".join(f", takes {k} from {old.totals[k]:,} to {new.totals[k]:,}" for k in changed)
    selects = set(guard.heavy(lost, total)) - {"rows"}
    much = any(count > max(guard.GRAVE * total[k], 1) for k, count in lost.items())
    much |= len(old.numbers) > len(new.numbers) == 0
    harm = f"it {cost}" if selects or much else ""
    if raised := leads(_cautions(after, but=before)):
        cost += f", and leaves a caution ({'; '.join(raised)})"
    return Trial(mends, after, f"tried: it {cost}", harm)


def attempt(before: Inspection, kind: Kind, mends: list[Mend], follow_up: bool = True) -> Trial:
    """Read the files again with the `mends`. A new column must leave no problem open."""
    try:
        after = inspect(with_mends(before.study, mends), list(before.readings))
    except InputError as error:
        return Trial(mends, None, harm=f"it leads to another problem: {error}")
    known = {each.text for _, each in before.problems}
    names = [f"`{fold(str(each.value))}`" for each in mends if each.keys[0] == "columns"]
    for problem in [each for _, each in after.problems if each.text not in known]:
        is_about_it = any(name in problem.text for name in names)
        if is_about_it and follow_up and problem.mends:
            return attempt(before, kind, [*mends, *problem.mends], follow_up=False)
        if is_about_it or (problem.of_cohort and (names or "excluded" in problem.text)):
            cause = problem.text.partition(" If the file is right")[0]
            return Trial(mends, after, harm=f"it leads to another problem: {cause}")
    return _priced(mends, before, after, kind)


def _left_open(problem: Problem, trial: Trial) -> str:
    if trial.harm or trial.after is None:
        return trial.harm
    keys = {each.keys for each in problem.mends}
    stays = any(keys & {m.keys for m in each.mends} for _, each in trial.after.problems)
    return "it does not mend this" if stays and problem.mends[0].keys[-1] != "ignore" else ""


def _in_words(mend: Mend) -> str:
    if mend.keys[0] == "columns":
        return f"Reading `{mend.value}` as `{mend.keys[-1]}`"
    if fold(str(mend.value)) == "leave_out":
        return "Leaving those rows out"
    return "Doing without that column" if mend.keys[-1] == "ignore" else "The usual remedy"


def _vetted(problem: Problem, trial: Trial) -> Problem:
    if not (harm := _left_open(problem, trial)):
        return problem._replace(mends=tuple(trial.priced))
    said = f"{_in_words(problem.mends[0])} was tried, and is not proposed, as {harm.rstrip('.')}."
    other = " `labels` can say what each value means." * (problem.mends[0].keys[0] == "labels")
    return Problem(f"{problem.text} {said}{other}")


def _identity(kind: Kind, problem: Problem) -> tuple:
    """What stays the same in a problem when other rows have been left out."""
    return kind, re.sub(r"\(.*?\)|[\d,]+( rows? ha\w+)?", "", problem.text)


def needed(found: Inspection) -> tuple[list[tuple[Kind, Problem]], Inspection]:
    """Each problem with only those mends that work and do no harm; and the files once mended.

    They are tried in turn, so a problem that only shows after another is mended is listed too.
    """
    problems, trials, at_first = found.problems, 0, found
    for position, (kind, problem) in enumerate(problems):  # the list grows on the way
        trials += bool(problem.mends)
        if not problem.mends or trials > MOST_TRIALS:
            problems[position] = kind, problem._replace(mends=())
            continue
        known = {_identity(*each) for each in found.problems}
        remains = _identity(kind, problem) in known  # or an earlier line has taken its rows
        trial = attempt(found if remains else at_first, kind, list(problem.mends))
        problems[position] = kind, (vetted := _vetted(problem, trial))
        if remains and vetted.mends and trial.after:
            found = trial.after
            problems += [each for each in found.problems if _identity(*each) not in known]
    return problems, found


def _is_safe(before: Inspection, trial: Trial) -> bool:
    if trial.harm or trial.after is None or len(trial.after.problems) > len(before.problems):
        return False
    return not _cautions(trial.after, but=before)


def optional(found: Inspection) -> list[Mend]:
    """The lines for cautions and for unused headers that bring no new problem, caution or harm."""
    proposed: list[Mend] = []
    for kind, reading in found.readings.items():
        guesses = [
            Mend(("columns", kind, k), header, "a guess") for header, k in reading.guesses.items()
        ]
        offers = [list(each.mends) for each in reading.warnings if each.mends]
        offers += [[mend] for mend in {each.keys: each for each in reading.suggestions}.values()]
        # Most guesses cost nothing, which one trial of them all can show.
        together = attempt(found, kind, guesses, follow_up=False) if len(guesses) > 1 else None
        if together and _is_safe(found, together) and "loses no row" in together.cost:
            proposed += [m for guess in guesses for m in together._replace(mends=[guess]).priced]
        else:
            offers += [[guess] for guess in guesses]
        trials = (attempt(found, kind, mends, follow_up=False) for mends in offers[:MOST_TRIALS])
        proposed += [mend for trial in trials if _is_safe(found, trial) for mend in trial.priced]
    return proposed


def require_sound(found: Inspection) -> None:
    """Raise an InputError that lists every problem, if there is any."""
    if found.problems:
        files, problems = found.study.own_files, needed(found)[0]
        named = (f"{files.get(kind) or files['stays']}: {each}" for kind, each in problems)
        raise InputError("\n".join(named))
