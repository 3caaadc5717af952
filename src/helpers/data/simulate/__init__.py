"""Seeded simulators with a stated true effect. They validate methods, and are never evidence."""

from helpers.data.simulate.area_counts import areas
from helpers.data.simulate.community_tests import community
from helpers.data.simulate.hospital_admissions import hospital
from helpers.data.simulate.infections import Surveillance, line_list
from helpers.data.simulate.separate_files import EXTRACT_KEYS, extracts

__all__ = [
    "EXTRACT_KEYS",
    "Surveillance",
    "areas",
    "community",
    "extracts",
    "hospital",
    "line_list",
]
