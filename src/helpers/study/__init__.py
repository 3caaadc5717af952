"""The study file: its keys, its terms and its text."""

from helpers.study.keys import (
    ABOUT,
    CONFOUNDERS,
    EXTRACTS,
    GROUPED,
    KINDS,
    PUBLIC,
    PUBLIC_DELTA,
    PUBLIC_OMICRON,
    Kind,
    Study,
    least_shown,
    suggestion,
)  # fmt: skip
from helpers.study.loading import STUDIES, find_study, load_study

__all__ = [
    "ABOUT", "CONFOUNDERS", "EXTRACTS", "GROUPED", "KINDS", "PUBLIC", "PUBLIC_DELTA",
    "PUBLIC_OMICRON", "STUDIES", "Kind", "Study", "find_study", "least_shown", "load_study",
    "suggestion",
]  # fmt: skip
