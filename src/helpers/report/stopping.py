"""Ending a notebook early, with a reason and no traceback, when its data cannot support it."""

import ast
from collections.abc import Callable
from typing import Any

from IPython import get_ipython

from helpers.errors import AnalysisError


class _SkipCell(ast.NodeTransformer):
    def visit_Module(self, node: ast.Module) -> ast.Module:
        return ast.Module([], [])


def stop_politely(explain: Callable[[str], None]) -> None:
    """From now on, an AnalysisError that no cell catches goes to `explain`, and ends the run.

    JupyterLab then cancels the rest of Run All by itself, and any cell can be run again. A
    program such as nbconvert would fail, so for it the cell succeeds and the later ones do nothing.
    """
    shell: Any = get_ipython()
    if not hasattr(shell, "kernel"):
        return

    def succeed(result: Any) -> None:
        result.error_in_exec = None

    def handle(_: Any, kind: type, error: Exception, trace: Any, tb_offset: Any = None) -> list:
        explain(str(error))
        if not shell.kernel.get_parent()["content"].get("allow_stdin"):
            shell.ast_transformers.append(_SkipCell())
            shell.events.register("post_run_cell", succeed)
        return []

    shell.set_custom_exc((AnalysisError,), handle)
