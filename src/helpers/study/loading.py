"""Finding a study file, reading it, and saying what is wrong with it."""

import re
import reprlib
from pathlib import Path
from typing import Any

from pydantic import (
    ValidationError,
)

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT, named_path
from helpers.errors import InputError
from helpers.study import terms
from helpers.study.assumptions import Assumptions
from helpers.study.in_memory import HOW, is_frame
from helpers.study.keys import CONFOUNDERS, GROUPED, KINDS, PUBLIC, Study, suggestion
from helpers.study.text import read_keys
from helpers.study.variants import faults, with_leader

STUDIES = BOOK_ROOT / "data" / "studies"
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring = 2, 200


def find_study(name: str | Path | None = None) -> Path:
    """The file for a path or a built-in name; by default SEVERITY_STUDY.

    Failing that it is the `study.yml` here, or beside a `chapters` folder; and only then `alpha`.
    """
    here = Path.cwd().parent if Path.cwd().name == "chapters" else Path.cwd()
    default = here / "study.yml" if (here / "study.yml").is_file() else "alpha"
    name = name or settings.current().study or default
    for path in (named_path(name), STUDIES / f"{name}.yml", Path(name) / "study.yml"):
        if path.is_file():
            return path.resolve()
    known = ", ".join(sorted(path.stem for path in STUDIES.glob("*.yml")))
    raise InputError(f"There is no study file {name}. Give a path, or one of: {known}.")


def load_study(name: str | Path | None = None, *, inherit: bool = True) -> Study:
    """Read and check a study, with its data paths made absolute.

    `name` is a file, its folder or a built-in study; by default, as for `find_study`.
    With `inherit`, a study that names no data starts from the built-in Alpha study.
    """
    if is_frame(name):
        raise InputError(HOW)
    path = find_study(name)
    keys = read_keys(path)
    if inherit and not keys.get("data"):
        alpha = read_keys(STUDIES / "alpha.yml") | {"variant_marker": "sgtf"}
        keys = alpha | with_leader(keys)
        if any(keys[key] != alpha[key] for key in ("variant_name", "variant_marker")):
            problem = "a study of another variant must name its files under `data`."
            raise InputError(f"{path}: {problem}")
    try:
        study = Study.model_validate(keys)
    except ValidationError as error:
        explained = dict.fromkeys(map(_explain, error.errors()[:20]))
        raise InputError("\n".join(f"{path}: {fault}" for fault in explained)) from None
    if problems := contradictions(study):
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems))
    own = {kind: file for kind, file in study.own_files.items() if kind not in study.pinned}
    files = {kind: str(path.parent / file.expanduser()) for kind, file in own.items()}
    key = study.alias_key and str(path.parent / Path(study.alias_key).expanduser())
    return study.model_copy(update={"data": study.data | files, "alias_key": key})


def _explain(error: Any) -> str:
    place = [str(part) for part in error["loc"]]
    given = _BRIEF.repr(error["input"])
    if error["type"] == "extra_forbidden":
        keys = Assumptions.model_fields if len(place) > 1 else Study.model_fields
        return f"unknown key `{'.'.join(place)}`. {suggestion(place[-1], keys)}"
    if place[-1] == "[key]":
        known = CONFOUNDERS if place[0] == "adjusts_for" else KINDS
        return f"unknown key `{place[-2]}` under `{place[0]}`. {suggestion(place[-2], known)}"
    if error["type"] == "value_error":
        key = ".".join(part for part in place if not part.isdecimal())
        return f"`{key}` cannot hold {given}. {error['ctx']['error']}."
    if place[0] == "columns" and len(place) > 3:
        return f"`{'.'.join(place[:3])}` cannot be {given}. Give a header, or a list of them."
    if place == ["lineage_word"]:
        return f"`lineage_word` cannot be {given}. Give one word in small letters, like subtype."
    form = {"date": "Write it like 2020-11-01", "string_pattern": "Write it like 2020-06"}
    advice = next((text for kind, text in form.items() if kind in error["type"]), error["msg"])
    return f"`{'.'.join(place)}` cannot be {given}. {advice}."


def contradictions(study: Study) -> list[str]:
    problems = faults(study.variants, study.reference_lineages)
    leader = study.variant_name, study.variant_lineages
    if leader != next(iter(study.variants.items()), leader):
        problems.append("`variants` takes the place of `variant_name` and `variant_lineages`.")
    named = [f.column for text in study.covariates for term in terms.parse(text) for f in term]
    groups = dict.fromkeys([*GROUPED, *named, *study.declared])
    for key in [each for each in study.reference_groups if each not in groups]:
        problems.append(f"unknown key `{key}` under `reference_groups`. {suggestion(key, groups)}")
    for window in ("community", "counts", "background", "population", "hospital"):
        start, end = getattr(study, f"{window}_start"), getattr(study, f"{window}_end")
        if start and end and start > end:
            problems.append(f"`{window}_start` is after `{window}_end`.")
    try:
        "".encode(study.encoding or "utf-8")
    except LookupError:
        problems.append("`encoding` is not known. Use a name such as cp1251 or shift_jis.")
    by_lineage = study.variant_marker == "lineage"
    if study.linked and not {"community", "stays"} & set(study.data):
        problems.append(f"`{study.linked[0]}` needs a `community` or `stays` file to be linked to.")
    if "stays" in study.data and not {"community", "deaths"} & set(study.data):
        problems.append(
            "`stays` needs a `community` file, or a `deaths` file for a hospital study."
        )
    if "sequences" in study.data and not by_lineage:
        problems.append("`sequences` needs `variant_marker: lineage`.")
    if study.admission_diagnoses and "stays" not in study.data:
        problems.append("`admission_diagnoses` needs a `stays` file. For another, use `keep`.")
    if not all(re.search(r"[^\W_]", code) for code in study.admission_diagnoses):
        problems.append("`admission_diagnoses` has an empty code. Write each like U07.1.")
    if (
        by_lineage
        and {"community", "sequences", "table"} & {*study.data}
        and not study.variant_lineages
    ):
        problems.append("`variant_marker: lineage` needs `variant_lineages`, such as [BA.1*].")
    if study.variant_lineages and not by_lineage:
        key = "variants" if study.variants else "variant_lineages"
        problems.append(f"`{key}` needs `variant_marker: lineage`.")
    if study.sets("lineage_word") and not by_lineage:
        problems.append("`lineage_word` needs `variants`, or `variant_marker: lineage`.")
    public = {kind: path for kind, path in study.data.items() if path in PUBLIC}
    if public and (study.own_files or set(public) - {"surveillance", "sgtf_counts"}):
        name = next(iter(public.values()))
        problems.append(f"`{name}` serves only counts, and not beside your own files.")
    return problems
