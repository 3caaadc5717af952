"""What a study names, and its file does not have. It may be a slip, or be yet to come."""

import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.reading import lineages as sides
from helpers.data.reading.headers import by_our_names, column_of
from helpers.data.reading.state import Reading
from helpers.data.reading.values import fold, header_key


def labels(reading: Reading) -> None:
    known = {*map(header_key, [*reading.unused, *reading.schema])}
    reading.lacks("`ignore`", [k for k in reading.assume.ignore if header_key(k) not in known])
    for name, given in by_our_names(reading.study.labels, reading).items():
        parts = [cells for k, cells in reading.cells.items() if column_of(k) == name]
        texts = {fold(text) for cells in parts for text in [*cells.coded, *cells.given]}
        if (ids := {"id": reading.ids, "specimen_id": reading.specimens}.get(name)) is not None:
            found = ids.filter(arrow.is_in(ids, pa.array(given.values()))).unique().to_pylist()
            texts = {fold(theirs) for theirs, ours in given.items() if ours in found}
        reading.lacks(f"`labels`, for `{name}`", [k for k in given if fold(k) not in texts])


def lineages(reading: Reading) -> None:
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages:
        return
    key, texts = sides.load_key(study), cells.texts[(cells.counts > 0) & (cells.texts != "")]
    patterns = [each for variant in study.each_variant for each in variant.variant_lineages]
    unmatched = [
        pattern
        for pattern in [*patterns, *study.reference_lineages]
        if not any(sides.side_alone(text, [pattern], study, key) == "variant" for text in texts)
    ]
    reading.lacks("Lineages", unmatched)
