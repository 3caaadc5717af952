"""`severity link`: the linked list as a file that a study can name in place of its extracts."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from helpers.data.check import linkage_lines
from helpers.data.inspection import inspect, start_linkage
from helpers.data.reading.named import named_columns
from helpers.data.reading.unnamed import UNNAMED
from helpers.environment.files import replacing
from helpers.errors import InputError
from helpers.study import Kind, Study

NOT_SAFE = "It holds a row for each person, with their identifier. It is NOT safe to publish."


def _as_arrow(column: pd.Series) -> pa.Array:
    values = pa.array(column, from_pandas=True)
    return values.cast(pa.date32()) if column.dtype.kind == "M" else values


def write_linked(study: Study, out: Path) -> str:
    """Write a row for each episode, or with no tests for each stay, and say what was done."""
    if not {"community", "stays"} & set(study.own_files):
        raise InputError("The study names no `community` or `stays` file to link.")
    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the linked list is a CSV file, so end its name with .csv.")
    if out.exists() and any(map(out.samefile, filter(Path.exists, study.own_files.values()))):
        raise InputError(f"{out} is one of the study's own files. Give --out another name.")
    found = inspect(study, study.linked or ["community"])
    found.require_sound()
    linker = found.linker or start_linkage(found)
    kind: Kind = "community" if "community" in found.readings else "hospital"
    linked = linker.tests if kind == "community" else linker.admissions()
    names = {
        name: factor.column
        for name, factor in named_columns(study).items()
        if name.endswith("_") or name.startswith("x_")
    }
    names |= {name: name.removeprefix(UNNAMED) for name in linked.rows if UNNAMED in name}
    rows = linked.rows.rename(columns=names)
    rows = rows.loc[:, ~rows.columns.duplicated()]
    if kind == "community" and "reinfection" not in rows:
        rows["reinfection"] = "No"
    if linked.source == "simulated":
        rows["simulated"] = "yes"
    columns = {"id": linker.base.people.take(rows.pop("id").to_numpy(int))}
    columns |= {name: _as_arrow(rows[name]) for name in rows}
    with replacing(out) as partial:
        partial.touch(0o600)
        arrow_csv.write_csv(pa.table(columns), partial)
    cautions = [f"Caution: {each}".replace("**", "") for each in found.datasets[kind].doubts]
    wrote = f"Wrote {len(rows):,} rows to {out}, in the {kind} format."
    return "\n".join([*linkage_lines(linker.steps)[1:], *cautions, "", wrote, NOT_SAFE])
