"""The methods' stored scores on studies with a known answer, and whether they are of this code."""

import ast
import hashlib
import json
import re
from collections.abc import Iterator

import pandas as pd

from helpers.environment.files import BOOK_ROOT, PACKAGE

FOLDER, DIGESTS = BOOK_ROOT / "data" / "scores", "digests.json"
PROSE = re.compile(r"[a-z] [a-z]+ [a-z]")
SHARED = ["results/allowance.py", "models/fitting/newton.py"]
SAMPLED = ["models/areas/likelihood.py", "models/areas/model.py", "models/fitting/mcmc.py"]
# The code that each set of scores is a test of.
SCORED = {
    "records": [
        *SHARED, "data/cohorts/breaks.py", "data/cohorts/covariates.py", "data/cohorts/designs.py",
        "data/cohorts/following.py", "data/cohorts/hospital.py", "data/cohorts/onset.py",
        "data/cohorts/outcomes.py", "data/simulate/infections.py", "models/survival/hazards.py",
        "models/survival/odds.py", "models/survival/risk_sets.py", "recipes/answers.py",
        "recipes/checks.py", "recipes/fits.py", "recipes/groups.py", "recipes/risks.py",
        "recipes/signs.py", "recipes/suspects.py", "recipes/undated.py", "data/cohorts/undated.py",
    ],
    "areas": [*SHARED, "data/areas/weeks.py", "models/areas/split.py"],
    "intervals": [
        *SAMPLED, "models/growth/misclassification.py", "models/survival/binary.py",
        "models/survival/hazards.py", "models/survival/risk_sets.py",
    ],
    "track_record": [*SAMPLED, *SHARED, "data/areas/weeks.py", "models/areas/split.py"],
}  # fmt: skip


def _meaning(node: object) -> Iterator[str]:
    """Code without its words and layout. `ast.dump` would differ between versions of Python."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or isinstance(node, ast.Import | ast.ImportFrom):
        return
    if isinstance(node, ast.AST):
        yield type(node).__name__
        node = [value for _, value in ast.iter_fields(node)]
    if isinstance(node, list):
        yield from (part for each in node for part in _meaning(each))
    elif node is not None:
        yield "text" if isinstance(node, str) and PROSE.search(node) else repr(node)


def digest(name: str) -> str:
    """That of the code behind the scores with this `name`."""
    trees = [ast.parse((PACKAGE / file).read_bytes()) for file in SCORED[name]]
    return hashlib.sha256(" ".join(_meaning(trees)).encode()).hexdigest()[:12]


def scores(name: str) -> tuple[pd.DataFrame, bool]:
    """What `make validate` stored under a `name`; and whether it is stale.

    The names are "records", "areas", "intervals" and "track_record".
    """
    stored = json.loads((FOLDER / DIGESTS).read_bytes())
    return pd.read_csv(FOLDER / f"{name}.csv"), stored[name] != digest(name)
