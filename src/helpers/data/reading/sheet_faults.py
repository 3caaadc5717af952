"""The cells that calamine reads as empty though they are not: errors, and bare formulas."""

import re
from collections.abc import Iterator
from io import BytesIO, StringIO
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from helpers.data.reading.findings import Refusal

FORMULA = "=formula"  # stands for a formula that has no value
MAX_CELLS = 200_000_000
Faults = dict[tuple[int, int], str]  # by row and column, from 0


def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**n for n, c in enumerate(reversed(letters))) - 1


def _sheet_xml(archive: ZipFile, name: str) -> bytes:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    sheet = next(each for each in sheets if each.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _cells(xml: bytes) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
    row = 0
    for _, element in ElementTree.iterparse(BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column(letters) if letters else column + 1
                yield (row - 1, column), cell
            element.clear()


def in_xlsx(archive: ZipFile, name: str) -> Faults:
    xml = _sheet_xml(archive, name)
    # One stray cell far from the rest would have every cell between them made in memory.
    if wide := set(re.findall(rb'c r="([A-Z]{2,3})\d', xml)):
        height = max(map(int, re.findall(rb'row r="(\d+)"[^>]*(?<!/)>', xml)), default=0)
        if height * max(_column(letters.decode()) for letters in wide) > MAX_CELLS:
            raise Refusal(
                f"The sheet `{name}` spans more than the limit of {MAX_CELLS:,} cells. Delete "
                "what lies beyond the table, or save it as CSV."
            )
    if not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", xml):
        return {}
    faults, zeros, calculated = {}, [], False
    for place, cell in _cells(xml):
        value, kind = cell.findtext("{*}v"), cell.get("t")
        if kind == "e":
            faults[place] = value or "#VALUE!"
        elif cell.find("{*}f") is not None:
            if value is None or (not value and kind != "str"):
                faults[place] = FORMULA
            elif value == "0":
                zeros.append(place)
            else:
                calculated = True
    # XlsxWriter gives every formula the value 0, and asks Excel to work them out on opening.
    if not calculated and b"fullCalcOnLoad" in archive.read("xl/workbook.xml"):
        faults |= dict.fromkeys(zeros, FORMULA)
    return faults


def in_xls(path: Path, name: str) -> Faults:
    import xlrd

    with xlrd.open_workbook(path, on_demand=True, logfile=StringIO()) as book:
        sheet = book.sheet_by_name(name)
        return {
            (row, column): xlrd.error_text_from_code[sheet.cell_value(row, column)]
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
