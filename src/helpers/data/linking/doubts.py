"""Whether an extract matches the tests well enough to be believed."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow
from scipy import special

from helpers.data.cohorts import guard
from helpers.data.dataset import Doubt
from helpers.data.linking import keys
from helpers.data.linking.registers import LIFE_GOES_ON, Brought
from helpers.data.reading import candidates
from helpers.data.reading.findings import quoted
from helpers.data.reading.schema import FLAGS, IDS
from helpers.data.reading.state import Reading
from helpers.data.rules.registers import UNIDENTIFIED
from helpers.data.rules.selection import SELECTED

# Any register has a few people who were never tested. Past that, only the study can say whether
# they are strangers or wrong identifiers.
FEW_MISSES, MANY_MISSES = 0.1, 0.25
FEWEST_TYPED_STAYS = 0.02
MOST_JUDGED = 200_000
# An event this soon after the first test may be of someone who was tested before the file begins.
RUN_IN = pd.Timedelta(weeks=4)
EVENTS = {"deaths": "death", "stays": "admission"}
LONGEST_GAP = pd.Timedelta(weeks=3)
OF_ANY_DAY = ("doses", "conditions")
LOSSES = {
    "sequences": "Their results are lost.",
    "stays": "An admission with no match is taken not to have happened.",
    "deaths": "Someone whose death has no match is taken to be alive.",
    "doses": "Someone with no match is taken to be unvaccinated.",
    "conditions": "Someone with no match is taken to have none.",
}


def _example(texts: pa.ChunkedArray | None, rows: np.ndarray | slice = slice(None)) -> str:
    assert texts is not None
    first = np.arange(len(texts))[rows][:50]
    return quoted(next(filter(None, texts.take(first).to_pylist()), ""))


def shared_key(reading: Reading, base: Reading) -> None:
    """The sequences and the tests must have a specimen's identifier in common, or a person's."""
    if set(IDS) & set(reading.headers) & set(base.headers):
        return
    name = next(each for each in IDS if each in reading.headers)
    base.refuse(
        f"Column `{name}` is missing, and the sequences have nothing else to be linked by. Add it, "
        f"or give its header under `columns.{base.kind}`.",
        *candidates.line(base, name),
    )


def _should_match(reading: Reading, base: Reading) -> np.ndarray:
    """The positions of the rows in the tests' dates, and of stays only those for the infection."""
    due = np.ones(len(reading.rows), bool)
    days, tested = reading.rows.get(reading.main_date), base.rows[base.main_date]
    if reading.kind == "stays":
        due = reading.rows["counts"].to_numpy()
    if days is not None and reading.kind not in OF_ANY_DAY:
        within = due & ~((days < tested.min()) | (days > tested.max())).to_numpy()
        due = within if within.any() else due
    return np.flatnonzero(due)


def _among(texts: pa.ChunkedArray, others: list[pa.Array]) -> np.ndarray:
    """Which of a few `texts` are among many `others`. A blank never is."""
    many = pa.chunked_array(others, texts.type)
    both = many.filter(arrow.is_in(many, texts))
    return np.asarray(arrow.is_in(texts, both)) & np.asarray(arrow.not_equal(texts, ""))


def _left_out(reading: Reading, base: Reading, rows: np.ndarray) -> np.ndarray:
    """Which `rows` are of a person or specimen that the tests had, and that was excluded."""
    found = np.zeros(len(rows), bool)
    if reading.ids is not None:
        lost = [chunk for chunks in base.lost_ids.values() for chunk in chunks] + base.spared_ids
        if base.ids is not None and reading.kind != "sequences":
            lost += base.ids.chunks  # with no date, or in hospital for something else
        found |= _among(reading.ids.take(rows), lost)
    if reading.specimens is not None:
        found |= _among(reading.specimens.take(rows), base.lost_specimens)
    return found


def _parts(
    reading: Reading, base: Reading, ids: pa.ChunkedArray, rows: np.ndarray
) -> dict[str, pd.Series]:
    """Ways to split the `rows`, as a fault may lie with one source or start on one day."""
    some_rows = reading.rows.take(rows).reset_index(drop=True)
    parts = {f"of one `{name}`": some_rows[name] for name in some_rows.filter(["trust", "region"])}
    parts["with one form of identifier"] = keys.forms(ids.take(rows)).to_pandas()
    if reading.main_date in some_rows and reading.kind not in OF_ANY_DAY:
        days = some_rows[reading.main_date] - base.rows[base.main_date].min()
        parts["of one week"] = days.where(days >= RUN_IN).dt.days // 7
    return parts


def _too_many(missed: float, total: float) -> bool:
    """Whether the share is large, or is over the usual by more than chance."""
    if missed <= FEW_MISSES * total:
        return False
    chance = special.bdtrc(int(missed) - 1, int(total), FEW_MISSES)
    return bool(missed > MANY_MISSES * total or chance < 0.01)


def _misses(reading: Reading, base: Reading, ids: pa.ChunkedArray, matched: np.ndarray) -> str:
    """Which rows match nobody though they should, if there are too many."""
    due = _should_match(reading, base)
    step = len(due) // MOST_JUDGED + 1
    rows = due[::step]
    missed = pd.Series(~matched[rows])
    if missed.any():
        missed &= ~_left_out(reading, base, rows)
    # A row with no identifier is as lost as one with a wrong one.
    blank = reading.excluded.get(UNIDENTIFIED, 0) * len(due) / len(matched) / step
    count, total = missed.sum() + blank, len(rows) + blank
    if _too_many(count, total):
        return f"{count / total:.0%} of the rows that should have a match have none"
    if count <= keys.MOST_MISSPELT * total:
        return ""
    for name, part in _parts(reading, base, ids, rows).items():
        each = missed.groupby(part, observed=True).agg(["sum", "size"])
        each = each[special.bdtrc(each["sum"] - 1, each["size"], MANY_MISSES) < 1e-4]
        if each["sum"].sum() > keys.MOST_MISSPELT * total:
            worst = each["sum"].idxmax()
            where = np.isin(np.arange(len(matched)), rows[missed & (part == worst)])
            return f"many of the rows {name} have no match ({reading.where(where)})"
    return ""


def _marked_in_vain(reading: Reading, base: Reading, matched: np.ndarray) -> str:
    """Tests that say who died, or was admitted, show how many the register should find."""
    outcome = EVENTS.get(reading.kind, "")
    flag = base.rows.get(FLAGS.get(outcome))
    if flag is None or base.ids is None or reading.ids is None:
        return ""
    marked = keys.loosely(base.ids.filter(np.asarray((flag == 1) & base.rows["id"].notna())))
    found = _among(marked, keys.loosely(reading.ids.filter(matched)).chunks)
    if (~found).sum() <= FEW_MISSES * len(found):
        return ""
    return f"it lacks {(~found).mean():.0%} of those whom the tests mark as `{FLAGS[outcome]}`"


def matches(reading: Reading, base: Reading, matched: np.ndarray, found: float) -> None:
    """Refuse a file whose rows `matched` too seldom. It `found` that share of the episodes."""
    kind, expected = reading.kind, reading.assume.expected
    if matched.any() and "few_matches" in expected:
        return
    # Most of those who are sequenced are never admitted, and a stay with no match is only untyped.
    if kind == "sequences" and base.kind == "stays" and found >= FEWEST_TYPED_STAYS:
        return
    by_specimen = reading.specimens is not None and base.specimens is not None
    theirs, ours = (each.specimens if by_specimen else each.ids for each in (reading, base))
    assert theirs is not None
    fault, mends = "none does", []
    if matched.any():
        fault = _misses(reading, base, theirs, matched) or _marked_in_vain(reading, base, matched)
        note = "only if the identifiers are right, and the files cover different people"
        value = [*expected, "few_matches"] if expected else "few_matches"
        mends = [reading.setting("expected", value, note)]
    if fault:
        strays = slice(None) if matched.all() else ~matched
        forms = f"{_example(theirs, strays)} here, and {_example(ours)} in `{base.kind}`"
        reading.refuse(
            f"Too few rows match the `{base.kind}` file: {fault}. {LOSSES[kind]} Are both of the "
            f"same people and dates, with the same kind of identifier ({forms})?",
            *mends,
        )


def coverage(reading: Reading, tested: pd.Series, brought: Brought) -> None:
    """An extract that starts late or stops early makes the tests beyond it look harmless."""
    if reading.kind not in EVENTS or "quiet_weeks" in reading.assume.expected:
        return
    days, start = reading.rows[reading.main_date], pd.Timestamp(reading.study.community_start)
    end = pd.Timestamp(reading.study.follow_up_end or reading.study.community_end)
    tested = tested[~((tested < start) | (tested > end))]
    gaps = {"starts long after": tested < days.min() - LONGEST_GAP}
    gaps["ends long before"] = tested > days.max() + LONGEST_GAP
    for how, beyond in gaps.items():
        # Earlier tests are often there only to show reinfections, and are few.
        if beyond.mean() > 0.15 and beyond.sum() * brought.gained.mean() > 10:
            reading.warn(
                f"**It {how} the tests do,** so their events are missing. Set `community_start` "
                "and `follow_up_end` to the dates that every extract covers. "
                + reading.unless("quiet_weeks")
            )


def losses(reading: Reading) -> None:
    """Rows that a register loses, other than by the study's choice, are lost events or doses."""
    unchosen = {why: lost for why, lost in reading.lost.items() if not why.startswith(SELECTED)}
    guard.exclusions(reading, unchosen, Counter(rows=len(reading.rows)))


def discharges(reading: Reading) -> None:
    if "discharge_date" not in reading.rows:
        reading.warn(
            Doubt(
                "**With no `discharge_date`, those who were in hospital already cannot be told.** "
                "They stay at risk of admission, and a transfer may pass for one.",
                grave=False,
                outcome="admission",
            )
        )


def false_links(reading: Reading, brought: Brought) -> None:
    """Only a person who is seen again can show that a death was another's."""
    false = brought.unused.get(LIFE_GOES_ON, 0)
    if false > max(guard.FEWEST_EVENTS, FEW_MISSES * (len(brought.rows) + false)):
        reading.warn(
            "**Over a tenth of the linked deaths are of people who were seen alive later.** Those "
            "are not counted, but others may be false links too. Check the identifiers."
        )
