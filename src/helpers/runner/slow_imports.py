"""What spares the package's own processes time as they start."""

import sys


def skip_slow_imports() -> None:
    """JupyterLab brings a grammar of addresses, which jsonschema takes seconds to compile.

    No notebook's schema uses it, and jsonschema does without it when it cannot be imported.
    """
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
