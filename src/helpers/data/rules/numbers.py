"""Numbers that are grouped, withheld, coded, banded or in another unit."""

import numpy as np
import pandas as pd

from helpers.data.reading import values
from helpers.data.reading.candidates import is_rate
from helpers.data.reading.columns import Cells
from helpers.data.reading.schema import CT
from helpers.data.reading.state import Reading

WITHHELD = (
    r"(<=?|≤|under|less than) ?\d+|\d+ ?(-|–|to) ?\d+|\*+|\.\.+|\[?[cxs]\]?|"
    r"\W*(suppress|supp|withh|redact|mask|censor|confidential)\w*\W*"
)
CODE = r"-?(9{3,}|8{3,}|7{3,}|9{2,}[78])|-(99|98|88|77)"
OPEN_ENDED_AGE = 80  # a top band that starts here hides little


def _numbers(cells: Cells) -> np.ndarray:
    """Each text's number; blank for one that no row has."""
    return np.where(cells.counts > 0, values.parse_numbers(cells.texts, whole=False), np.nan)


def rates(reading: Reading) -> None:
    """Without its sign, the header of a percentage is that of a count."""
    for name in reading.count_names:
        if is_rate(header := reading.headers[name]):
            reading.refuse(f"Column `{header}` looks like a rate. Give the count, headed `{name}`.")


def thousands(reading: Reading) -> None:
    """1.488 is a thousand and more in much of Europe, and a decimal elsewhere."""
    mark = {"point": ".", "comma": ",", None: ""}[reading.assume.thousands]
    for name, cells in reading.columns("number", "whole"):
        spec = reading.schema[name]
        if spec.high < 1000:
            continue
        pointed = cells.matching(values.POINTED)
        if mark:
            grouped = cells.matching(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d+)?")
            cells.texts = cells.texts.mask(grouped, cells.texts.str.replace(mark, ""))
            # With a fourth decimal, one that has three is no longer unclear.
            decimal = cells.matching(r"-?\d+[.,]\d{3}")
            cells.texts = cells.texts.mask(decimal, cells.texts + "0")
        elif pointed.any():
            plain = cells.matching(r"-?\d{1,3}")
            rest = cells.open & ~pointed & ~plain & np.isfinite(numbers := _numbers(cells))
            if spec.type == "whole" or (not rest.any() and (np.abs(numbers[plain]) >= 100).any()):
                fault, why = "a point before three digits", "It may mark thousands, or decimals."
                mend = reading.setting("thousands", "point", "or comma, if a point marks decimals")
                reading.question(name, cells.rows(pointed), fault, why, mend)
                cells.texts = cells.texts.mask(pointed, cells.texts.str.replace(".", ""))


def _codes(cells: Cells, texts: pd.Series) -> np.ndarray:
    """Which texts are like -999 or 9999, and far from every other value."""
    numbers = np.where(cells.counts > 0, values.parse_numbers(texts, whole=False), np.nan)
    codes = texts.map(values.fold).str.fullmatch(CODE).to_numpy(bool) & np.isfinite(numbers)
    if not codes.any():
        return codes
    rest = numbers[~codes & np.isfinite(numbers)]
    far = np.abs(numbers) > 5 * np.abs(rest).max(initial=0)
    only_negative = (numbers < 0) & (rest >= 0).all() & ((cells.counts > 1) | (numbers < -9000))
    return codes & (far | only_negative) & (len(rest) > 0)


def withheld_counts(reading: Reading) -> None:
    """Small counts are often withheld. If they go missing, only the high days are fitted."""
    for name in reading.count_names if reading.is_counts else []:
        cells = reading.cells[name]
        numbers = np.where(cells.counts > 0, values.parse_numbers(cells.given, whole=True), np.nan)
        smallest = numbers[numbers > 0].min(initial=np.inf)
        negative = numbers < 0  # a true correction is seldom the same number every time
        coded = negative & (negative.sum() == 1) & (cells.counts >= 3) & (2 < smallest < 12)
        texts = cells.given.str.fullmatch(WITHHELD, case=False).to_numpy(bool) & (cells.counts > 0)
        texts |= _codes(cells, cells.given) | coded
        if (unsettled := texts & cells.open).any():
            usual = (1, smallest - 1) if 2 < smallest < 12 else None
            spans = {text: values.parse_band(text) or usual for text in cells.given[unsettled]}
            middles = {k: int((max(v[0], 1) + v[1]) // 2) if v else "NA" for k, v in spans.items()}
            fault = "a mark or code for a withheld count"
            why = (
                "Suppressed counts are the small ones, so without them only the high days "
                "would be fitted. Ask for the full counts, or say what stands for them."
            )
            mends = reading.labels(name, middles, "a number, or NA if they are simply unknown")
            reading.question(name, cells.rows(unsettled), fault, why, *mends)
            cells.texts = cells.texts.mask(unsettled, "")
        elif (texts & (cells.texts.map(values.fold) != cells.given.map(values.fold))).any():
            effect = "If they were the small ones, only the high days are fitted, which is biased."
            if not (cells.texts[texts] == "").any():
                effect = "The study's `labels` stand in for them."
            caution = f"**Some counts of `{name}` were withheld.** {effect}"
            reading.warn(caution, where=reading.where(cells.rows(texts)))


def missing_codes(reading: Reading) -> None:
    """In a column with no natural range, -999 would be fitted as it stands."""
    for name, cells in reading.columns("number", "whole"):
        is_own = reading.schema[name].form is not None
        if is_own and (texts := _codes(cells, cells.texts) & cells.open).any():
            fault = "what looks like a code for a missing value"
            mends = reading.relabel(name, texts, "NA", "or itself, if it is a true value")
            reading.question(name, cells.rows(texts), fault, "", *mends)


def bands(reading: Reading) -> None:
    """90+ is read as 90 and <1 as 0. Wider bands hide enough to need the study's word."""
    for name, cells in reading.columns("number", "whole"):
        spec = reading.schema[name]
        if spec.is_count or name in CT:
            continue
        unread = cells.open & np.isnan(_numbers(cells)) & (cells.texts != "").to_numpy()
        spans = cells.texts[unread].map(values.parse_band).dropna()
        if spans.empty:
            continue
        low, high = (spans.str[end].reindex(cells.texts.index).astype(float) for end in (0, 1))
        wide, topmost = (high > low) & np.isfinite(high), np.isinf(high)
        if wide.any() and not reading.assume.bands:
            why = "Give exact values if you can: the middle of a band adjusts less well."
            mend = reading.setting("bands", "midpoint")
            reading.question(name, cells.rows(wide), "a band in place of a number", why, mend)
        usual = (high - low)[wide].median() if wide.any() else 0
        middle = low + (high - low).mask(topmost, usual) / 2
        middle = np.floor(middle) if spec.type == "whole" else middle
        what = f"Bands and open ends in `{name}`, like 20-29 or 90+: read as one number"
        reading.rewrite(name, low.notna(), middle.clip(upper=spec.high).astype(str), what)
        if wide.any() or (name == "age" and (low[topmost] < OPEN_ENDED_AGE).any()):
            reading.warn(
                f"**Some values of `{name}` are only bands.** The models cannot adjust for "
                "differences within a band, and one that spans two of the book's groups goes "
                "wholly to one."
            )


def load_as_fraction(reading: Reading) -> None:
    """A cell that shows 85% holds 0.85."""
    cells, stated = reading.cells.get("hospital_load"), reading.assume.hospital_load
    if not cells or stated == "percent":
        return
    numbers = _numbers(cells)
    small = (numbers > 0) & (numbers <= 2) & ~cells.texts.str.endswith("%").to_numpy(bool)
    share = cells.counts[small].sum() / max(cells.counts[numbers > 0].sum(), 1)
    gap = not ((numbers > 2) & (numbers < 10)).any()
    if stated or share == 1:
        what = "Hospital load as a fraction, like 0.85: read as a percentage"
        reading.rewrite("hospital_load", small, pd.Series(numbers * 100).round(4).astype(str), what)
    elif (small & (numbers < 1)).any() and share > 0.1 and gap:
        fault, why = "a fraction among percentages", "A cell that shows 85% holds 0.85."
        mend = reading.setting("hospital_load", "fraction", "or percent, if they are that low")
        reading.question("hospital_load", cells.rows(small), fault, why, mend)


def last_cycle(reading: Reading) -> None:
    """Laboratories write a target that was not detected as their last cycle, or leave it blank."""
    for name in filter(reading.cells.__contains__, CT):
        cells, what = reading.cells[name], "A Ct at or past the last cycle: read as not detected"
        numbers = _numbers(cells)
        top = np.nanmax(numbers, initial=0)
        piled = (numbers == top) & cells.open & (top % 1 == 0) & (35 <= top <= 40)
        if top < 40 and (cells.counts[piled].sum() < 3 or (numbers == 0).any()):
            piled[:] = False
        reading.rewrite(name, piled | cells.matching(r"(>=?|≥) ?(3[5-9]|[45]\d)(\.0+)?"), "0", what)
    if set(CT) <= set(reading.cells) and not {"sgtf", "lineage"} & set(reading.cells):
        orf1ab, n, s = (_numbers(reading.cells[name]) for name in CT)
        blank = (cells.texts == "").to_numpy() & cells.open
        if blank.any() and not ((s == 0) | (s > 40)).any():
            limit = reading.study.ct_limit
            rows = cells.rows(blank) & reading.cells["ct_n"].rows((n > 0) & (n < limit))
            rows &= reading.cells["ct_orf1ab"].rows((orf1ab > 0) & (orf1ab < limit))
            if rows.any():
                why = "No row says that the S gene was not detected, so a blank may mean that."
                mends = reading.relabel("ct_s", blank, 0, "or NA, if it was not measured")
                reading.question("ct_s", rows, "a blank beside two strong targets", why, *mends)
