"""Whether an extract matches the tests well enough to be believed."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers.data import guard
from helpers.data.dataset import Doubt
from helpers.data.linking.registers import Brought, has_diagnosis
from helpers.data.reading.findings import Mend, some
from helpers.data.reading.schema import IDS
from helpers.data.reading.state import Reading
from helpers.data.rules.selection import SELECTED

# The shares of rows with a match under which a file is refused, and doubted. A register may cover
# people who were never tested, but every sequence comes from a test.
FEWEST = {"sequences": (0.5, 0.8)}
FEWEST_IN_A_REGISTER = 0.05, 0.5
# A register of a whole population is sound if it holds this share of those who were tested.
USUAL = {"doses": 0.3, "conditions": 0.1}
# Beside stays alone every file is such a register, as most people are never admitted.
USUAL_OF_STAYS = 0.02
LONGEST_GAP = pd.Timedelta(weeks=3)
LOSSES = {
    "sequences": "Their lineages are lost.",
    "stays": "An admission with no match is taken not to have happened.",
    "deaths": "Someone whose death has no match is taken to be alive.",
    "doses": "Someone with no match is taken to be unvaccinated.",
    "conditions": "Someone with no match is taken to have none.",
}


def _example(texts: pa.ChunkedArray | None, rows: np.ndarray | slice = slice(None)) -> str:
    assert texts is not None
    first = np.arange(len(texts))[rows][:50]
    return repr(next(filter(None, texts.take(first).to_pylist()), "")[:40])


def shared_key(reading: Reading, base: Reading) -> None:
    """The sequences and the tests must have a specimen's identifier in common, or a person's."""
    if set(IDS) & set(reading.headers) & set(base.headers):
        return
    name = next(each for each in IDS if each in reading.headers)
    guesses = [header for header, guess in base.guesses.items() if guess == name]
    base.refuse(
        f"Column `{name}` is missing, and the sequences have nothing else to be linked by. Add it, "
        f"or give its header under `columns.{base.kind}`.",
        *(Mend(("columns", base.kind, name), header) for header in guesses),
    )


def matches(reading: Reading, base: Reading, matched: np.ndarray, found: float) -> None:
    """Weigh the rows that `matched`, of those in the tests' dates, and the episodes `found`."""
    kind, days = reading.kind, reading.rows.get(reading.main_date)
    expected = np.ones(len(matched), bool)
    if days is not None and kind != "doses":
        tested = base.rows[base.main_date]
        expected = ~((days < tested.min()) | (days > tested.max())).to_numpy()
    share = matched[expected].mean() if expected.any() else matched.mean()
    refused, doubted = FEWEST.get(kind, FEWEST_IN_A_REGISTER)
    usual = USUAL.get(kind, np.inf)
    if base.kind == "stays":
        (refused, doubted), usual = FEWEST_IN_A_REGISTER, USUAL.get(kind, USUAL_OF_STAYS)
    is_excused = found >= usual or "few_matches" in reading.assume.expected
    if matched.any() and (share >= doubted or is_excused):
        return
    by_specimen = reading.specimens is not None and base.specimens is not None
    theirs, ours = (each.specimens if by_specimen else each.ids for each in (reading, base))
    forms = f"{_example(theirs, ~matched)} here, and {_example(ours)} in `{base.kind}`"
    advice = f"{LOSSES[kind]} {reading.unless('few_matches') if matched.any() else ''}".strip()
    if share < refused or not matched.any():
        reading.refuse(
            f"Too few rows match the `{base.kind}` file: {matched.sum():,} of {len(matched):,}. "
            f"Are both of the same people and dates, with the same kind of identifier ({forms})? "
            + advice
        )
    else:
        said = f"**Many rows match nobody in `{base.kind}`.** {advice}"
        reading.warn(
            Doubt(said, grave=False), where=f"{reading.where(~matched & expected)}: {forms}"
        )


def coverage(reading: Reading, tested: pd.Series, brought: Brought) -> None:
    """An extract that starts late or stops early makes the tests beyond it look harmless."""
    if reading.kind not in ("stays", "deaths") or "few_matches" in reading.assume.expected:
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
                "and `follow_up_end` to the dates that every extract covers."
            )


def losses(reading: Reading) -> None:
    """Rows that a register loses, other than by the study's choice, are lost events or doses."""
    unchosen = {why: lost for why, lost in reading.lost.items() if not why.startswith(SELECTED)}
    guard.exclusions(reading, unchosen, Counter(rows=len(reading.rows)))


def diagnoses(reading: Reading) -> None:
    wanted, rows = reading.study.admission_diagnoses, reading.rows
    if "discharge_date" not in rows:
        reading.warn(
            Doubt(
                "**With no `discharge_date`, those who were in hospital already cannot be told.** "
                "They stay at risk of admission, and a transfer may pass for one.",
                grave=False,
                outcome="admission",
            )
        )
    if not wanted:
        return
    if not has_diagnosis(rows["diagnosis"], wanted).any():
        given = some(rows["diagnosis"].value_counts().index)
        reading.refuse(f"No stay has one of the `admission_diagnoses`. The commonest are {given}.")
    elif rows["diagnosis"].isna().mean() > guard.MANY_EVENTS:
        said = "**Over a tenth of the stays have no diagnosis yet, and so do not count.**"
        reading.warn(Doubt(said, False, "admission"), where=reading.where(rows["diagnosis"].isna()))
