"""The signals that ask a command to stop: Ctrl-C, `kill`, and a terminal that closes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

STOPPING = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


@contextmanager
def _handled(handler: Any) -> Iterator[None]:
    """A signal that is ignored stays so: that is how `nohup` and background jobs work."""
    kinds = STOPPING if threading.current_thread() is threading.main_thread() else []
    heeded = [kind for kind in kinds if signal.getsignal(kind) not in (signal.SIG_IGN, None)]
    previous = {kind: signal.signal(kind, handler) for kind in heeded}
    try:
        yield
    finally:
        for kind, earlier in previous.items():
            signal.signal(kind, earlier)


def as_interrupt() -> AbstractContextManager[None]:
    """Raise KeyboardInterrupt at the first signal. No later one cuts the cleaning up short."""
    received = []

    def interrupt(kind: int, _: object) -> None:
        received.append(kind)
        if len(received) == 1:
            raise KeyboardInterrupt

    return _handled(interrupt)


def ignored() -> AbstractContextManager[None]:
    return _handled(signal.SIG_IGN)
