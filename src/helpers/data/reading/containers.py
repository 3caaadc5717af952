"""Which kind of file this is, told from its first bytes."""

import csv
import zipfile
import zlib
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineError

from helpers.data.reading.tables import RawTable, Recogniser, check_file_size
from helpers.data.reading.text import _read_text
from helpers.data.reading.typed import _read_parquet
from helpers.data.reading.workbooks import _read_workbook
from helpers.errors import InputError


def read_table(path: Path, recognise: Recogniser, code_page: str | None = None) -> RawTable:
    """Find the header, and read the columns that `recognise` picks from it.

    `code_page` is the encoding of text that is not Unicode.
    """
    check_file_size(path)
    try:
        with path.open("rb") as file:
            signature = file.read(4)
        if signature == b"PAR1":
            return _read_parquet(path, recognise)
        if signature in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _read_workbook(path, recognise)
        return _read_text(path, signature[:2] == b"\x1f\x8b", recognise, code_page)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (
        OSError, EOFError, UnicodeError, zlib.error, zipfile.BadZipFile, csv.Error,
        pa.ArrowException, CalamineError,
    ) as error:  # fmt: skip
        raise InputError(
            f"{path}: the file cannot be read ({error}). It may be damaged or cut short; "
            "save it again as CSV, xlsx or Parquet."
        ) from None
