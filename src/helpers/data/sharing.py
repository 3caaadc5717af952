"""One build's inputs, read once and shared by its chapters."""

import io
import mmap
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

ALIGNMENT = 64


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """NumPy offers no buffer of dates, so they go as the numbers that they are."""
        if type(value) is np.ndarray and value.dtype.kind == "M":
            return np.ndarray.view, (value.view(np.int64), value.dtype)
        return NotImplemented


def _save(value: object, path: Path) -> None:
    buffers: list[pickle.PickleBuffer] = []
    outline, places = io.BytesIO(), []
    _Pickler(outline, 5, buffer_callback=buffers.append).dump(value)
    with path.with_suffix(".arrays").open("wb") as file:
        for buffer in buffers:
            places.append((start := file.tell(), start + file.write(buffer.raw())))
            file.write(bytes(-file.tell() % ALIGNMENT))
        file.write(b"\0")  # an empty file cannot be mapped
    path.write_bytes(pickle.dumps((outline.getvalue(), places)))


def _open(path: Path) -> Any:
    """The arrays are mapped, so they take memory once. A chapter's changes are its own."""
    outline, places = pickle.loads(path.read_bytes())
    with path.with_suffix(".arrays").open("rb") as file:
        arrays = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    return pickle.loads(outline, buffers=[arrays[start:end] for start, end in places])


def shared(name: str, make: Callable[[], Any], scratch: Path) -> Any:
    """What `make` gave the first of this build's processes to ask for it by `name`."""
    path = scratch / f"{name}.pickle"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            _save(make(), path)
    return _open(path)
