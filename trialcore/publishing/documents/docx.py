"""The Word file. pandoc writes the body and its equations; python-docx adds what pandoc leaves out."""

import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_BREAK, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from trialcore.errors import extra
from trialcore.publishing.blocks import Block, Cover, Part, identity
from trialcore.publishing.documents.pandoc import pandoc
from trialcore.publishing.documents.tree import PLAIN, Node, words
from trialcore.publishing.pictures import widest
from trialcore.reporting.markup import is_wide, prose_columns, split_error

_WIDTH = Cm(16.8)


def box(kind: str, blocks: list[Node]) -> list[Node]:
    style = {"note": "Block Text", "drawing": "Captioned Figure", "caption": "Image Caption"}.get(kind)
    if kind == "listing":
        blocks[0]["c"][0][2] = [["custom-style", "Table Caption"]]
    return [{"t": "Div", "c": [["", [], [["custom-style", style]]], blocks]}] if style else blocks


def anchor(name: str, inline: bool) -> Node:
    return {"t": "Span" if inline else "Div", "c": [[name, [], []], []]}


def picture(file: Path) -> str:
    """Not every Word can show SVG."""
    if file.suffix == ".svg":
        source = file.with_suffix(".typ")
        source.write_text(f'#set page(width: auto, height: auto, margin: 0pt)\n#image("{file.name}")', encoding="utf-8")
        file = file.with_suffix(".png")
        typst = extra("typst", "documents", "An SVG picture in a Word file")
        typst.compile(str(source), output=str(file), format="png", ppi=300)
    return str(file)


def exhibit(block: Block, picture: Path) -> list[Node]:
    label = {"t": "Strong", "c": words(f"{block.kind.title()} {block.about['number']}. ")}
    caption = [None, [{"t": "Plain", "c": [label, *words(block.about["caption"])]}]]
    if block.kind == "figure":
        image = {
            "t": "Image",
            "c": [
                ["", [], [["width", f"{min(15.5, 0.168 * widest(picture.read_bytes())):.1f}cm"]]],
                words(block.about["caption"]),
                [str(picture), ""],
            ],
        }
        return [{"t": "Figure", "c": [PLAIN, caption, [{"t": "Plain", "c": [image]}]]}]
    rows = block.about["rows"]
    prose, wide = prose_columns(rows), is_wide(rows)
    shown = [
        rows[0],
        *([" \N{NO-BREAK SPACE}"[not wide].join(filter(None, split_error(cell))) for cell in row] for row in rows[1:]),
    ]
    # Wide enough for the longest word, and beyond that in proportion to the longest entry.
    needs = [
        2
        + max(len(word) for cell in column for word in cell.split(" "))
        + (min(max(map(len, column)), 60) / 3 if wordy else 0)
        for column, wordy in zip(zip(*shown, strict=True), prose, strict=True)
    ]
    columns = [
        [{"t": "AlignLeft" if wordy else "AlignRight"}, {"t": "ColWidth", "c": need / sum(needs)}]
        for need, wordy in zip(needs, prose, strict=True)
    ]
    header, *body = (
        [PLAIN, [[PLAIN, {"t": "AlignDefault"}, 1, 1, [{"t": "Plain", "c": words(cell)}]] for cell in row]]
        for row in shown
    )
    return [{"t": "Table", "c": [PLAIN, caption, columns, [PLAIN, [header]], [[PLAIN, 0, [], body]], [PLAIN, []]]}]


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _add_field(paragraph: Any, instruction: str) -> None:
    field = _element("fldSimple", instr=instruction)
    field.append(paragraph.add_run(" ")._r)
    paragraph._p.append(field)


def _front_matter(document: Any, parts: Sequence[Part], cover: Cover) -> None:
    headings = [each for each in document.paragraphs if each.style.name in ("Heading 1", "Heading 2")]
    add = headings[0].insert_paragraph_before
    document.styles["Author"].element.get_or_add_pPr().append(_element("contextualSpacing", val="0"))
    add(cover.title, "Title").paragraph_format.space_before = Cm(4 if cover.authors else 7)
    for design in dict.fromkeys(part.design for part in parts):
        add(design.trial.name, "Subtitle")
        for line in filter(
            None, (design.trial.title, cover.authors, "\n".join(cover.affiliations), *cover.facts, identity(design))
        ):
            add(line, "Author").paragraph_format.space_before = Pt(10)
    notice = add(cover.notice, "Author")
    notice.paragraph_format.space_before = Pt(24)
    notice.add_run().add_break(WD_BREAK.PAGE)
    if cover.history:
        title = add("Version history", "TOC Heading")
        table = document.add_table(len(cover.history), 3, "Table")
        table.autofit = False
        for column, texts, width in zip(table.columns, zip(*cover.history, strict=True), (2.5, 2.8, 11.5), strict=True):
            column.width = Cm(width)
            for cell, text in zip(column.cells, texts, strict=True):
                cell.text, cell.width = text, Cm(width)
                cell.paragraphs[0].style = "Compact"
        _style_table(table)
        title._p.addnext(table._tbl)
    add("Contents", "TOC Heading")
    for number, heading in enumerate(headings):
        heading._p.insert(1, _element("bookmarkStart", id=str(10**6 + number), name=f"_Toc{number}"))
        heading._p.append(_element("bookmarkEnd", id=str(10**6 + number)))
        entry = add(heading.text.replace("\t", "  ") + "\t", "Compact")
        entry.paragraph_format.left_indent = Cm(0.6 if heading.style.name == "Heading 2" else 0)
        entry.paragraph_format.tab_stops.add_tab_stop(_WIDTH, WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
        _add_field(entry, rf"PAGEREF _Toc{number} \h")
    headings[0].paragraph_format.page_break_before = True
    document.settings.element.append(_element("updateFields", val="true"))  # only a word processor knows the pages


def _style_table(table: Any) -> None:
    size = Pt(min(8.5, 72 / len(table.columns)))
    for number, row in enumerate(table.rows):
        row._tr.get_or_add_trPr().insert(0, _element("cantSplit"))
        for cell in row.cells:
            if number % 2 == 0:
                cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill="F2F2F2" if number else "DCE6F0"))
            for paragraph in cell.paragraphs:
                paragraph.paragraph_format.keep_with_next = number == 0 or number < len(table.rows) - 1 < 20
                for run in paragraph.runs:
                    run.font.size, run.font.bold = size, number == 0


def write(tree: Node, parts: Sequence[Part], cover: Cover, scratch: Path, file: Path) -> None:
    pandoc(json.dumps(tree), "json", "docx", "--number-sections", output=file)
    document: Any = docx.Document(str(file))
    page = document.sections[0]
    page.page_width, page.page_height, page.different_first_page_header_footer = Cm(21), Cm(29.7), True
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.1)
    page.footer_distance = page.header_distance = Cm(1)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add_field(page.footer.paragraphs[0], "PAGE")
    for name, points in {"Normal": 10.5, "Table Caption": 9, "Image Caption": 9, "Verbatim Char": 8}.items():
        document.styles[name].font.size = Pt(points)
    document.styles["Table Caption"].paragraph_format.space_before = Pt(12)
    for table in document.tables:
        _style_table(table)
    _front_matter(document, parts, cover)
    document.core_properties.title = cover.title
    _save_reproducibly(document, file)


def _save_reproducibly(document: Any, file: Path) -> None:
    """With no time of day and no scratch folder's path, so that the same report is the same bytes."""
    properties = document.part.package.part_related_by(RELATIONSHIP_TYPE.CORE_PROPERTIES).element
    for name in ("dcterms:created", "dcterms:modified"):
        for stamp in properties.findall(qn(name)):
            properties.remove(stamp)
    for drawing in document.element.iter(qn("pic:cNvPr")):
        drawing.attrib.pop("descr", None)  # pandoc puts the file's path here, and the picture's description elsewhere
    saved = io.BytesIO()
    document.save(saved)
    with zipfile.ZipFile(saved) as dated, zipfile.ZipFile(file, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)
