"""What a program can lean on: public names with their arguments, flags, and a study's values."""

import argparse
import importlib
import inspect
import json
import pkgutil
import sys
from pathlib import Path

from helpers import cli, data

RELEASED = Path(__file__).parent / "released"
MODULES = [
    "helpers.errors",
    "helpers.data",
    "helpers.data.public",
    "helpers.data.simulate",
    "helpers.data.simulate.scenarios",
    "helpers.models",
    "helpers.models.priors",
    "helpers.report",
]
OTHER_NAMES = ["helpers.report.maps.ONS_CREDIT"]


def _arguments(thing):
    """Each argument as [name, kind, default], or None for what cannot be called."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    plain = (type(None), bool, int, float, str, tuple)
    return [
        [
            p.name,
            p.kind.name,
            "required"
            if p.default is p.empty
            else repr(p.default)
            if isinstance(p.default, plain)
            else "optional",
        ]
        for p in parameters
    ]


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("helpers")]
    names = {n for base in ours for n in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(n for n in names if not n.startswith(("_", "model_")))


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        own = [
            name
            for name, thing in vars(module).items()
            if getattr(thing, "__module__", None) == module.__name__ and not name.startswith("_")
        ]
        for name in getattr(module, "__all__", own):
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _arguments(thing)
            for member in _members(thing) if inspect.isclass(thing) else []:
                found[f"{path}.{member}"] = _arguments(getattr(thing, member, None))
    return found | {path: _arguments(pkgutil.resolve_name(path)) for path in OTHER_NAMES}


def flags():
    [commands] = [a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        command: {
            " ".join(action.option_strings) or action.dest: [action.nargs, action.required]
            for action in parser._actions
        }
        for command, parser in commands.choices.items()
    }


def study_values(path):
    """A study's keys, with the files that it names cut from the folder that it is in."""
    study = data.load_study(path)
    return study.model_dump(mode="json") | {
        "data": {kind: Path(file).name for kind, file in study.data.items()},
        "alias_key": study.alias_key and Path(study.alias_key).name,
    }


if __name__ == "__main__":
    paths = sorted((RELEASED / sys.argv[1]).glob("studies/*.yml"))
    studies = {path.name: study_values(path) for path in paths}
    parts = []
    for part, entries in {"names": names(), "flags": flags(), "studies": studies}.items():
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        parts.append(f'"{part}": {{\n' + ",\n".join(lines) + "\n}")
    print("{\n" + ",\n".join(parts) + "\n}")
