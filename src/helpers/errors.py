"""The failures a user can act on. Each message names the cause and, where it can, the remedy."""

import signal
import sys

REASON_WITHHELD = (
    "it stopped, for a reason that is withheld here and was printed in the terminal (to publish "
    "a reason that names nobody, raise `helpers.errors.CannotSay`)"
)
DISK_FULL = "Free some space, or set TMPDIR and SEVERITY_CACHE to folders on a disk that has it."
OUT_OF_MEMORY = (
    "To need less memory, close other programs, set `workers: 1` in the study, or keep only the "
    "columns and dates that it uses."
)


def is_out_of_memory(kind: str, message: str) -> bool:
    """Whether an error says so, by the name of its class and its text. Few are a MemoryError."""
    signs = "Cannot allocate memory", "bad_alloc", "failed to map segment", "t start new thread"
    return "MemoryError" in kind or any(sign in message for sign in signs)


def how_it_ended(status: int) -> str:
    """The end of a sentence about a process that died with this exit `status`."""
    if status >= 0:
        return f"exited with status {status}."
    name = signal.Signals(-status).name
    if name in ("SIGKILL", "SIGABRT"):
        return f"was ended by {name}, as happens when memory runs out. {OUT_OF_MEMORY}"
    return f"was ended by {name}."


class SeverityError(Exception):
    """Base of the errors that the command line prints without a traceback."""


class InputError(SeverityError):
    """A file, study or argument cannot be used as it stands."""


class AnalysisError(SeverityError):
    """The data are readable, but do not support this analysis. Its text is never published."""


class CannotSay(AnalysisError):
    """The same, with a reason that is written for the page: it holds no row, date or count."""


class BuildError(SeverityError):
    """A cell failed or Sphinx warned: a fault in the book, not in the user's input."""


def reason(error: AnalysisError) -> str:
    """What a page may say of an `error`. Any other text goes to the terminal."""
    if isinstance(error, CannotSay):
        return str(error)
    print(f"Withheld from the page: {error}", file=sys.stderr)
    return REASON_WITHHELD
