"""Blocks, drawn as a Word file that is made to be edited: real styles, tables and alt text."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from helpers.report import inline
from helpers.report.blocks import Block, Heading, Paragraph, Picture, Table

# In points. The page is A4.
PAGE, MARGIN = (595.3, 841.9), 50
WIDTH, HEIGHT = (side - 2 * MARGIN for side in PAGE)
PICTURE_WIDTH, CELL_PADDING, INDENT = WIDTH - 20, 12, 18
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
LINE, LETTER = 1.17, 0.51  # as shares of the size; Arial's letters are a little narrower
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def _widths(table: Table) -> list[float]:
    """Each column's: enough for its longest word, with the rest shared by how much it holds."""
    header, *rows = (row for row in table.rows() if not isinstance(row, str))
    letter, least, wanted = 1.05 * LETTER * STYLES["Table Text"][0], [], []
    for name, *cells in zip(header, *rows, strict=True):
        longest_word = max(map(len, " ".join([name, *cells, "-"]).split()))
        longest_line = max(len(line) for cell in cells for line in cell.split("\n"))
        least.append(letter * min(longest_word, 16) + CELL_PADDING)
        wanted.append(max(letter * min(longest_line, 60) + CELL_PADDING, least[-1]))
    spare = max(WIDTH - sum(least), 0) / max(sum(wanted) - sum(least), 1)
    widths = [a + min(spare, 1) * (b - a) for a, b in zip(least, wanted, strict=True)]
    return [each * WIDTH / sum(widths) for each in widths]


def _text_height(text: str, style: str, width: float = WIDTH) -> float:
    size, before, after = STYLES[style]
    room, lines = width / (size * LETTER * (1.1 if size > 10 else 1)), 0
    for line in text.split("\n"):
        used = math.inf
        for word in line.split() or [""]:
            length = sum(1 if ord(letter) < 0x2E80 else 2 for letter in word)  # Chinese is wider
            if (used := used + 1 + length) > room:
                lines, used = lines + max(math.ceil(length / room), 1), length % room
    return before + after + lines * size * LINE


def _height(block: Block) -> float:
    if isinstance(block, Heading):
        return _text_height(block.text, "Heading 1")
    if isinstance(block, Paragraph):
        width = WIDTH - INDENT * (block.style == "bullet")
        return _text_height(inline.plain(block.text), OF_PARAGRAPHS[block.style], width)
    height = _text_height(block.caption, "Caption") + 8
    if isinstance(block, Picture):
        return height + PICTURE_WIDTH * block.shape
    widths = [each - CELL_PADDING + 1 for each in _widths(block)]
    for row in block.rows():
        cells = [(row, WIDTH)] if isinstance(row, str) else zip(row, widths, strict=True)
        height += 1 + max(_text_height(cell, "Table Text", width) for cell, width in cells)
    return height


def pages(title: str, blocks: Sequence[Block]) -> int:
    """About how many the file will take. It errs towards more."""
    count, used = 1, _text_height(title, "Title") + 10
    heading = 0.0  # which stays with what follows it
    for block in blocks:
        height = _height(block) + heading
        heading = height if isinstance(block, Heading) else 0
        if not heading and (used := used + height) > HEIGHT:
            count, used = count + math.ceil(height / HEIGHT), height % HEIGHT
    return count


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
        for rule in ["w:cantSplit", *["w:tblHeader"] * (position == 0)]:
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
