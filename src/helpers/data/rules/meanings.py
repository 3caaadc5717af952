"""Values that are easy to read, and mean the opposite of what they seem to."""

import re

from helpers.data.reading.schema import NO, YES
from helpers.data.reading.state import Reading
from helpers.data.reading.values import fold

S_GENE = r"\bs ?gene|\bgene? s\b|\bs\b|spike|sgtp|non ?sgtf"
FAILED = r"(?<!non)(?<!non )sgtf|fail|drop|neg|\bno\b|\bnot\b|undet|absen|miss|\bdel|loss"


def s_gene_found(reading: Reading) -> None:
    """Under a header like "S gene detected", a yes is a test without target failure."""
    cells = reading.cells.get("sgtf")
    if not cells or reading.is_counts:
        return
    header = re.sub(r"[\W_]+", " ", re.sub("-$", " neg", fold(reading.headers["sgtf"])))
    if not re.search(S_GENE, header) or re.search(FAILED, header):
        return
    opposite = cells.given.map(fold).map(dict.fromkeys(YES, "no") | dict.fromkeys(NO, "yes"))
    if (texts := opposite.notna() & cells.open).any():
        why = (
            "`sgtf` is yes where the S gene failed. If this column is yes where it was detected, "
            "it is the other way round, and the answer would be reversed."
        )
        labels = dict(zip(cells.given[texts], opposite[texts], strict=True))
        mends = reading.labels("sgtf", labels, "if a yes means that the S gene was detected")
        reading.question("sgtf", cells.rows(texts), "a plain yes or no", why, *mends)


def merged_sexes(reading: Reading) -> None:
    """M is a man in English, and a woman, mujer or mulher, beside H or V."""
    cells = reading.cells.get("sex")
    if not cells:
        return
    known = cells.texts.isin(["Female", "Male"]).to_numpy() & (cells.counts > 0)
    one_sex = cells.texts[known].nunique() == 1
    if one_sex and (known & cells.stated).any() and (assumed := known & cells.open).any():
        sex, other = sorted(["Female", "Male"], key=cells.texts[known].iloc[0].__ne__)
        why = (
            f"With the study's labels, everyone would be of one sex. Is it {other}, and not {sex}?"
        )
        mends = reading.relabel("sex", assumed, other, f"or {sex}")
        reading.question("sex", cells.rows(assumed), "a label that was assumed", why, *mends)
