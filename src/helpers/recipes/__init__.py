"""Steps that join `data` to `models`, and that several chapters take in the same way."""

from helpers.recipes.cohorts import Cohorts, CompleteCases

__all__ = ["Cohorts", "CompleteCases"]
