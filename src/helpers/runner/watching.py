"""Running a command in a child process, so that something is left to say why it died.

When memory runs out the system kills a process, or a library aborts it, and Python gets no say.
"""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from helpers.errors import how_it_ended
from helpers.runner.signals import STOPPING

SET_SIGNAL_AT_PARENTS_DEATH = 1  # Linux's PR_SET_PDEATHSIG


def watched(command: Callable[[], int]) -> int:
    """The `command`'s exit status. Only on Linux can its child be made to die with this process."""
    if sys.platform != "linux":
        return command()
    if not (child := os.fork()):
        ctypes.CDLL(None).prctl(SET_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
        return command()

    def pass_on(kind: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, kind)

    for kind in STOPPING:
        signal.signal(kind, pass_on)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status >= 0:
        return status
    from helpers.environment import scratch

    print(f"severity: the command {how_it_ended(status)}", file=sys.stderr)
    scratch.sweep()  # it may have left patients' rows there
    return 128 - status
