"""The cells that calamine reads as empty though they are not: errors, and bare formulas."""

import re
from collections.abc import Iterator
from io import BytesIO, StringIO
from xml.etree import ElementTree
from zipfile import ZipFile

import xlrd

FORMULA = "=formula"  # stands for a formula that has no value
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


def open_xls(content: bytes) -> xlrd.Book:
    return xlrd.open_workbook(file_contents=content, on_demand=True, logfile=StringIO())


def in_xls(content: bytes, name: str) -> Faults:
    with open_xls(content) as book:
        sheet = book.sheet_by_name(name)
        return {
            (row, column): xlrd.error_text_from_code[sheet.cell_value(row, column)]
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
