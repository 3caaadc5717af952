"""Blocks, drawn as a Word file that is made to be edited: real styles, tables and alt text."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from helpers.report import inline
from helpers.report.blocks import Block, Heading, Paragraph, Table

# In points. The page is A4.
PAGE, MARGIN = (595.3, 841.9), 50
WIDTH = PAGE[0] - 2 * MARGIN
PICTURE_WIDTH, CELL_PADDING = WIDTH - 20, 12
# Each style's size, and the space before and after it.
STYLES = {
    "Title": (17, 0, 4),
    "Heading 1": (12, 9, 3),
    "Normal": (10, 0, 4),
    "List Bullet": (9.5, 0, 2),
    "Caption": (8.5, 4, 3),
    "Table Text": (8.5, 1, 1),
}
OF_PARAGRAPHS = {"": "Normal", "bullet": "List Bullet", "small": "Caption"}
LETTER = 0.535  # its width, as a share of the size
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def _widths(table: Table) -> list[float]:
    """Each column's: enough for its longest word, with the rest shared by how much it holds."""
    header, *rows = (row for row in table.rows() if not isinstance(row, str))
    letter, least, wanted = LETTER * STYLES["Table Text"][0], [], []
    for name, *cells in zip(header, *rows, strict=True):
        longest_word = max(map(len, " ".join([name, *cells, "-"]).split()))
        longest_line = max(len(line) for cell in cells for line in cell.split("\n"))
        least.append(letter * min(longest_word, 16) + CELL_PADDING)
        wanted.append(max(letter * min(longest_line, 60) + CELL_PADDING, least[-1]))
    spare = max(WIDTH - sum(least), 0) / max(sum(wanted) - sum(least), 1)
    widths = [a + min(spare, 1) * (b - a) for a, b in zip(least, wanted, strict=True)]
    return [each * WIDTH / sum(widths) for each in widths]


def _blank(title: str, footer: str) -> Any:
    from docx import Document
    from docx.enum.style import WD_STYLE_TYPE
    from docx.oxml.ns import qn
    from docx.shared import Pt, RGBColor

    document = Document()
    section = document.sections[0]
    section.page_width, section.page_height = map(Pt, PAGE)
    section.left_margin = section.right_margin = Pt(MARGIN)
    section.top_margin = section.bottom_margin = Pt(MARGIN)
    section.footer_distance = Pt(MARGIN / 2)
    for name, (size, before, after) in STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # the template's would outrank the name
        style.font.name, style.font.size = "Arial", Pt(size)
        style.font.bold = name in ("Title", "Heading 1")
        style.font.color.rgb = RGBColor.from_string("48566B" if name == "Caption" else "000000")
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    for line in document.styles["Table Grid"].element.iterfind(f".//{qn('w:tblBorders')}/*"):
        is_across = line.tag in map(qn, ["w:top", "w:bottom", "w:insideH"])
        line.attrib.update({qn("w:val"): "single" if is_across else "nil", qn("w:color"): "AAAAAA"})
    for language in document.styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), "en-GB")
    section.footer.paragraphs[0].style = "Caption"
    section.footer.paragraphs[0].text = footer
    about = document.core_properties
    about.title, about.author, about.comments = title[:250], "", ""
    for stamp in about._element.findall("{http://purl.org/dc/terms/}*"):  # the template's dates
        about._element.remove(stamp)
    return document


def _write(paragraph: Any, sentence: str) -> Any:
    for text, bold, code in inline.runs(sentence):
        run = paragraph.add_run(_NOT_XML.sub(" ", text))
        run.bold, run.italic = bold or None, code or None
    return paragraph


def _add_table(document: Any, block: Table) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.shared import Pt

    rows, widths, numeric = block.rows(), _widths(block), block.numeric()
    table = document.add_table(0, len(widths), "Table Grid")
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    style = document.styles["Table Text"].style_id
    for position, values in enumerate(rows):
        row = table.add_row()
        for rule in ["w:cantSplit"] if position else ["w:cantSplit", "w:tblHeader"]:
            row._tr.get_or_add_trPr().append(OxmlElement(rule))
        is_group, cells = isinstance(values, str), row.cells
        if isinstance(values, str):
            cells, values = [cells[0].merge(cells[-1])], [values]
        for cell, value, is_number in zip(cells, values, numeric, strict=False):
            [paragraph] = cell.paragraphs
            paragraph._p.style = style  # to look it up by name for every cell is slow
            run = paragraph.add_run(_NOT_XML.sub(" ", value))
            run.bold = is_group or position == 0
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
            stays = is_group or position == 0 or (len(rows) < 20 and position < len(rows) - 1)
            paragraph.paragraph_format.keep_with_next = stays or None


def _repeatable(content: io.BytesIO) -> bytes:
    """The same archive, without the time at which it was made."""
    fixed = io.BytesIO()
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(fixed, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return fixed.getvalue()


def draw(title: str, blocks: Sequence[Block], footer: str) -> bytes:
    from docx.shared import Pt

    title = _NOT_XML.sub(" ", title)
    document = _blank(title, footer)
    document.add_heading(title, 0)
    for before, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Heading):
            _write(document.add_heading("", 1), block.text)
        elif isinstance(block, Paragraph):
            paragraph = document.add_paragraph(style=OF_PARAGRAPHS[block.style])
            spacing = _write(paragraph, block.text).paragraph_format
            spacing.space_before = Pt(6) if isinstance(before, Table) else None
        elif isinstance(block, Table):
            caption = _write(document.add_paragraph(style="Caption"), block.caption)
            spacing = caption.paragraph_format
            spacing.keep_with_next, spacing.space_before = True, Pt(8)
            _add_table(document, block)
        else:
            picture = document.add_picture(io.BytesIO(block.png), Pt(PICTURE_WIDTH))
            picture._inline.docPr.set("descr", _NOT_XML.sub(" ", block.alt))
            spacing = document.paragraphs[-1].paragraph_format
            spacing.keep_with_next, spacing.space_before = True, Pt(6)
            _write(document.add_paragraph(style="Caption"), block.caption)
    content = io.BytesIO()
    document.save(content)
    return _repeatable(content)
