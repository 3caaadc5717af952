"""Which reader a file needs, told from the end of its name."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from helpers.data.reading import typed
from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.r_files import read_r
from helpers.data.reading.stat_files import FORMS, read_stat
from helpers.data.reading.tables import RawTable, Recogniser, check_size
from helpers.data.reading.text import read_text
from helpers.data.reading.workbooks import read_workbook
from helpers.errors import is_out_of_memory

PACKED: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
READERS: dict[str, Callable[[bytes, Recogniser, Findings], RawTable]] = {
    **dict.fromkeys([".parquet", ".pq"], typed.read_parquet),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], read_workbook),
    **dict.fromkeys([".rds", ".rda", ".rdata"], read_r),
}
NOT_TABLES = r"(?i)(^|/)(\.|__macosx|read.?me|licen[cs]e)|\.(md|pdf|docx?|html?|json|xml|png)$|/$"


def _content(path: Path, found: Findings) -> tuple[bytes, str]:
    """A file's bytes once unpacked, and their own name."""
    if unpack := PACKED.get(path.suffix.lower()):
        chunks: list[bytes] = []
        with path.open("rb") as packed, unpack(packed) as file:
            while chunk := file.read(2**23):
                chunks.append(chunk)
                check_size(0, file.tell() * path.stat().st_size / packed.tell())  # at this rate
        return b"".join(chunks), path.stem
    if path.suffix.lower() != ".zip":
        return path.read_bytes(), path.name
    with zipfile.ZipFile(path) as archive:
        tables = [name for name in archive.namelist() if not re.search(NOT_TABLES, name)]
        name = typed.choose_one(tables, "table", found)
        check_size(0, archive.getinfo(name).file_size)
        sheets = [sheet for sheet in found.assume.sheets if sheet != name]
        found.assume = found.assume.model_copy(update={"sheets": sheets})
        return archive.read(name), name


def read_table(path: Path, recognise: Recogniser, found: Findings) -> RawTable:
    """Find the header, and read the columns that `recognise` picks from it."""
    try:
        content, name = _content(path, found)
        ending = PurePath(name).suffix.lower()
        read = partial(read_stat, FORMS[ending], path) if ending in FORMS else READERS.get(ending)
        return (read or read_text)(content, recognise, found)
    except (Refusal, PermissionError):
        raise
    except Exception as error:  # each library has its own, and none tells whose fault it is
        if is_out_of_memory(type(error).__name__, str(error)):
            raise
        raise Refusal(
            f"The file cannot be read ({str(error)[:200] or type(error).__name__}). Its name must "
            "end as its kind's do, and old text may need the study's `encoding`. If the program "
            "that made it opens it, save the table alone from there, as CSV, xlsx or Parquet. If "
            "not, ask for a new copy."
        ) from error
