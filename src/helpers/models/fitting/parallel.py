"""Many fits at once, with a progress bar."""

import functools
from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from helpers.errors import AnalysisError, InputError, reason

Key = TypeVar("Key", bound=Hashable)

_threads = functools.cache(ThreadpoolController)


def _attempt(fit: Callable[[Any], Any], key: Hashable) -> Any:
    # One thread a fit, so that sums are taken in the same order however many workers there are.
    with _threads().limit(limits=1):
        try:
            return fit(key)
        except AnalysisError as error:
            return error


def fit_each(
    fit: Callable[[Key], Any],
    keys: Iterable[Key],
    label: str | None = None,
    *,
    workers: int = -1,
    dask_scheduler: str | None = None,
) -> tuple[dict[Key, Any], dict[Key, str]]:
    """Call `fit` with each of the `keys`. Return the results, and the reason for each that failed.

    A `label` shows a progress bar. `workers` is joblib's `n_jobs`. With `dask_scheduler`, the
    calls go to that Dask cluster.
    """
    keys = list(keys)
    with ExitStack() as stack:
        if dask_scheduler:
            stack.enter_context(_dask_client(dask_scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        calls = (joblib.delayed(_attempt)(fit, key) for key in keys)
        running = joblib.Parallel(workers, return_as="generator")(calls)
        found = dict(
            zip(
                keys, tqdm(running, label, len(keys), mininterval=5, disable=not label), strict=True
            )
        )
    failed = {key: reason(each) for key, each in found.items() if isinstance(each, AnalysisError)}
    return {key: value for key, value in found.items() if key not in failed}, failed


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client

        return Client(address, timeout=10)
    except ImportError:
        raise InputError("`dask_scheduler` needs this package's `dask` extra") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the `dask_scheduler` {address}: {error}") from None
