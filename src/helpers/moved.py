"""Keeps the import paths of earlier releases working: each gives the module that replaced it."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "assumptions": "study.assumptions", "cli": "runner.cli", "estimate": "results.estimate",
    "files": "environment.files", "provenance": "study.provenance",
    "scratch": "environment.scratch", "settings": "environment.settings",
    "signals": "runner.signals", "starter": "runner.new_study", "startup": "runner.slow_imports",
    "study_text": "study.text", "terms": "study.terms", "models.estimates": "models.derived",
    "models.pooling": "models.meta", "report.diff": "results.diff",
    "report.leaflet": "report.standalone", "report.results": "results.files",
    "report.rule": "results.rule", "report.sheet": "report.writer", "report.sites": "results.sites",
    "runner.site": "runner.rendering", "build": "runner", "build.site": "runner.rendering",
    "models.area_likelihood": "models.areas.likelihood", "models.area_model": "models.areas.model",
    "models.population": "models.areas.ratios",
}  # fmt: skip
# Modules that kept their names, by the package that they left and the one that has them now.
REGROUPED = {
    ("build", "runner"): "chapters execution pipeline publish",
    ("data", "data.reading"): "columns reader schema tables values",
    ("models", "models.fitting"): "design mcmc mode newton parallel",
    ("models", "models.growth"): "misclassification",
    ("models", "models.survival"): "binary checks competing hazard_fit hazards rates risk_sets "
    "weighting",
}
for (old, new), names in REGROUPED.items():
    MOVED |= {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


class OldPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, name = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == "helpers" and name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("helpers.")]
        sys.modules[module.__name__] = import_module(f"helpers.{new}")
