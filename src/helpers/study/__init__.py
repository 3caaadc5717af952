"""The study file: its keys, its terms and its text."""

from helpers.study.keys import (
    ABOUT,
    EXTRACTS,
    FROZEN,
    GROUPED,
    KINDS,
    PUBLIC,
    PUBLIC_DELTA,
    PUBLIC_OMICRON,
    STUDIES,
    Kind,
    Study,
    find_study,
    load_study,
    suggestion,
)  # fmt: skip

__all__ = [
    "ABOUT", "EXTRACTS", "FROZEN", "GROUPED", "KINDS", "PUBLIC", "PUBLIC_DELTA", "PUBLIC_OMICRON",
    "STUDIES", "Kind", "Study", "find_study", "load_study", "suggestion",
]  # fmt: skip
