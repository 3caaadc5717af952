"""Which kind of file this is, told from its first bytes, and unpacking it if need be."""

import bz2
import errno
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from helpers.data.reading import tables, typed
from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.r_files import read_r
from helpers.data.reading.stat_files import read_stat
from helpers.data.reading.tables import RawTable, Recogniser
from helpers.data.reading.text import read_text
from helpers.data.reading.workbooks import read_workbook
from helpers.environment import scratch
from helpers.errors import is_out_of_memory

PACKED: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
READERS: dict[bytes, Callable[[Path, Recogniser, Findings], RawTable]] = {
    rb"PAR1": typed.read_parquet,
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
    rb"(RD[XA][23]\n)?(X\n\0\0\0|A\r?\n)[\x02\x0323]": read_r,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": partial(read_stat, "dta"),
    rb"\$FL[23]": partial(read_stat, "sav"),
    rb".{40}ASCII SPSS PORT FILE": partial(read_stat, "por"),
    rb"\0{12}\xc2\xea\x81\x60": partial(read_stat, "sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": partial(read_stat, "xport"),
}
NOT_TABLES = r"(?i)(^|/)(\.|__macosx|read.?me|licen[cs]e)|\.(md|pdf|docx?|html?|json|xml|png)$|/$"
MAX_LAYERS = 2
NOT_THE_FILES_FAULT = {errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS}


def _match(signatures: dict[bytes, Any], start: bytes) -> Any:
    return next((use for form, use in signatures.items() if re.match(form, start, re.S)), None)


def _start(file: Any) -> bytes:
    with file:
        return file.read(80)


def _unpack(path: Path, found: Findings) -> Any:
    """The one table in a zip, or what is in a compressed file; None if it can be read as it is."""
    start = _start(path.open("rb"))
    if unpack := _match(PACKED, start):
        streams = unpack is gzip.open and not _match(READERS, _start(gzip.open(path)))  # noqa: SIM115
        return None if streams else unpack(path)
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(names := archive.namelist()):
            return None
        names = [name for name in names if not re.search(NOT_TABLES, name)]
        entry = archive.getinfo(name := typed.choose_one(names, "table", found))
        if entry.flag_bits & 1:
            raise Refusal(f"`{name}` needs a password. Unpack it, and name that file.")
        tables.check_size(0, entry.file_size)
        sheets = [sheet for sheet in found.assume.sheets if sheet != name]
        found.assume = found.assume.model_copy(update={"sheets": sheets})
        return archive.open(entry)


def _read(path: Path, recognise: Recogniser, found: Findings, layers: int = 0) -> RawTable:
    if packed := _unpack(path, found):
        with packed, scratch.private_folder() as into:
            if layers == MAX_LAYERS:
                raise Refusal("The file is packed too many times over. Unpack it.")
            with (inner := into / "table").open("wb") as file:
                while chunk := packed.read(1 << 23):
                    tables.check_size(0, file.tell() + file.write(chunk))
            return _read(inner, recognise, found, layers + 1)
    start = _start(path.open("rb"))
    if reader := _match(READERS, start):
        return reader(path, recognise, found)
    return read_text(path, start[:2] == b"\x1f\x8b", recognise, found)


def read_table(path: Path, recognise: Recogniser, found: Findings) -> RawTable:
    """Find the header, and read the columns that `recognise` picks from it."""
    try:
        return _read(path, recognise, found)
    except Refusal:
        raise
    except Exception as error:  # each library has its own, and none tells whose fault it is
        is_the_machines = isinstance(error, OSError) and error.errno in NOT_THE_FILES_FAULT
        if is_the_machines or is_out_of_memory(type(error).__name__, str(error)):
            raise
        raise Refusal(
            f"The file cannot be read ({str(error)[:200] or type(error).__name__}). If the "
            "program that made it opens it, save the table alone from there, as CSV, xlsx or "
            "Parquet. If not, ask for a new copy."
        ) from error
