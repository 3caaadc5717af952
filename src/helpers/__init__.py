"""The book's vocabulary: `data` reads, `models` estimates and `report` presents."""

import sys

from helpers.moved import OldPaths

sys.meta_path.insert(0, OldPaths())
