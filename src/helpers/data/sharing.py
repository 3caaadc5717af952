"""One build's inputs, read once and shared by its chapters, as they were when it started."""

import io
import json
import mmap
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from helpers.data.reading import lineages, stat_files, tables
from helpers.environment.files import sha256
from helpers.errors import InputError
from helpers.study import Kind, Study

STAMPS, ALIGNMENT = "inputs.json", 64


def _parts(path: Path, study: Study) -> list[Path]:
    """An input, and the files that say what its values mean."""
    beside = [stat_files.sas_catalog(path), lineages.key_path(study)]
    return [file for file in [path, *beside] if file and file.is_file()]


def _stamp(path: Path, study: Study) -> list[list[int]]:
    found = [file.stat() for file in _parts(path, study)]
    return [[status.st_size, status.st_mtime_ns, status.st_ino] for status in found]


def fingerprint_inputs(study: Study, scratch: Path) -> dict[Kind, str]:
    """A hash of the files behind each input. From now on, `unchanged` holds them to it."""
    for path in study.own_files.values():
        tables.check_file_size(path)
    stamps = {str(path): _stamp(path, study) for path in study.own_files.values()}
    (scratch / STAMPS).write_bytes(json.dumps(stamps).encode())
    hashes = {k: "".join(map(sha256, _parts(path, study))) for k, path in study.own_files.items()}
    behind = {kind: study.files_for(kind) for kind in study.inputs}
    return {
        kind: "".join(hashes[each] for each in files) for kind, files in behind.items() if files
    }


@contextmanager
def unchanged(paths: list[Path], study: Study, scratch: Path) -> Iterator[None]:
    """Refuse what is read within it, if a file is no longer the one that was fingerprinted."""
    record = scratch / STAMPS
    stamps = json.loads(record.read_bytes()) if record.exists() else {}
    try:
        yield
    finally:  # half a file has faults of its own, which would mislead
        for path in [each for each in paths if str(each) in stamps]:
            now = _stamp(path, study)
            # A chapter's variation on the study may have no use for the alias key.
            if not now or any(each not in stamps[str(path)] for each in now):
                raise InputError(f"{path} changed before the build had read it. Build again.")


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
