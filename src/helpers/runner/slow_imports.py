"""What spares the package's own processes time as they start."""

import sys


def skip_slow_imports() -> None:
    """JupyterLab brings a grammar for jsonschema, and a server for jupytext, which take seconds.

    A build uses neither, and both libraries do without them when they cannot be imported.
    """
    for name in ("rfc3987_syntax", "jupyter_server"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
