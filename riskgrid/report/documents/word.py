"""A report as a Word document, set in named styles so that it can be edited."""

from collections.abc import Sequence
from copy import deepcopy
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.oxml.shape import CT_Inline
from docx.section import Section
from docx.shape import InlineShape
from docx.shared import Mm, Pt
from docx.text.paragraph import Paragraph
from PIL import Image

from riskgrid.core.messages import text
from riskgrid.export.files import write_office_file
from riskgrid.export.png import encode_png, png_size
from riskgrid.report.documents.content import (
    Block,
    Chapter,
    FormattedTable,
    Picture,
    Report,
    Span,
    Table,
    Text,
    format_table,
    number_chapters,
    writable,
)
from riskgrid.report.documents.equations import formula_runs
from riskgrid.report.documents.word_fields import TAB, Bookmarks, contents_field, field, run
from riskgrid.report.documents.word_styles import LOCALES, blank_document
from riskgrid.report.documents.word_tables import fits, in_bands, table_xml
from riskgrid.site.blocks.outputs import PAPER_SIZES

_PageSize = tuple[float, float]
#: The height of a chart on an upright page, and what any picture leaves for its captions, mm.
_CHART_HEIGHT, _CAPTIONS = 125, 30
_LEAST_SCALE = 0.68
#: A map's own white margin, mm, which becomes the page's; at the foot there is room for a caption.
_MAP_MARGINS = (8, 8, 8, 9)
#: Word opens no page with a side over 22 inches, so a larger map is reduced to A3.
_LONGEST_SIDE = 558.8
#: What a reduced map leaves free of the page's short side, for its longer caption, mm.
_REDUCED_MARGINS = 16
_CONTENTS_DEPTH = 3
#: In letters.
_FEW_LINES = 450
_PAGE_NUMBER = ".//w:instrText[contains(., 'PAGE')]|.//w:fldSimple[contains(@w:instr, 'PAGE')]"
#: A longer table has the names of its groups as rows, which leaves the width to its figures.
_BANDED = 40
_KINDS = {"paragraph": "Normal", "item": "List Bullet", "missing": "Missing Text"}


class _Heading(NamedTuple):
    words: str
    chapter: Chapter


class _Writer:
    def __init__(self, report: Report) -> None:
        self.report, self._marks = report, Bookmarks()
        self.document, self._ids = blank_document(report.styles, report.language)
        self._styles, self._end = self.document.styles.element, self.document.element.body[-1]
        page = self.document.sections[0]
        self._upright = page.page_width.mm, page.page_height.mm
        self._margins = page.left_margin.mm + page.right_margin.mm
        self._margins_down = (abs(page.top_margin) + abs(page.bottom_margin)) / Mm(1)
        #: The page of text that is being filled; None on a map's.
        self._paper: _PageSize | None = self._upright
        self._is_outlined = any(chapter.label is not None for chapter in report.chapters)
        #: A few lines wait for the next table or picture, and go with it if it turns the page.
        self._waiting: list[_Heading | Text] = []
        parts = (page.header._element, page.footer._element) if report.styles else ()
        if not any(part.xpath(_PAGE_NUMBER) for part in parts):
            self._add_footer(page)
        self._text_page = deepcopy(self._end)
        # Only the title page may have a header of its own, and the pages are counted on.
        for first_only in self._text_page.xpath("w:titlePg|w:pgNumType|w:type"):
            self._text_page.remove(first_only)
        #: For each picture, the tiny PNG that holds its place until the file is written.
        self.stand_ins: dict[bytes, bytes] = {}
        self._numbers = count(self.document.part.next_id)
        self._map_page = self._bare_page() if report.styles else self._text_page

    def _add_footer(self, page: Any) -> None:
        line = page.footer.paragraphs[-1] if page.footer.paragraphs else None
        if line is None or line._p.xpath(".//w:r"):
            line = page.footer.add_paragraph()
        line._p.style = self._ids["Footer"]
        width = Mm(self._upright[0] - self._margins)
        line.paragraph_format.tab_stops.add_tab_stop(width, WD_TAB_ALIGNMENT.RIGHT)
        runs = run(self.report.maker) + TAB + field("PAGE", "1")
        line._p.extend(parse_xml(f"<w:p {nsdecls('w')}>{runs}</w:p>"))

    def _bare_page(self) -> Any:
        """A page without the firm's letterhead, for which a map leaves no room."""
        page = deepcopy(self._text_page)
        for part in page.xpath("w:headerReference|w:footerReference|w:pgBorders"):
            page.remove(part)
        section = Section(page, self.document.part)
        section.header.is_linked_to_previous = section.footer.is_linked_to_previous = False
        line = section.header.paragraphs[0]
        line._p.style, line.paragraph_format.line_spacing = self._ids["Footer"], Pt(1)
        self._add_footer(section)
        return page

    def paragraph(self, runs: str = "", style: str = "Normal", keep: bool = False) -> Any:
        settings = f"<w:pStyle w:val={quoteattr(self._ids[style])}/>{'<w:keepNext/>' * keep}"
        element = parse_xml(f"<w:p {nsdecls('w', 'm')}><w:pPr>{settings}</w:pPr>{runs}</w:p>")
        self._end.addprevious(element)
        self._last: Any = Paragraph(element, self.document._body)
        return self._last

    def table(self, table: FormattedTable, name: str, **options: Any) -> None:
        width = Mm((self._paper or self._upright)[0] - self._margins).twips
        self._end.addprevious(parse_xml(table_xml(table, name, width, self._ids, **options)))
        self.paragraph(run(table.note), "Note")

    def contents(self, chapters: Sequence[tuple[str, Chapter]]) -> None:
        title = self.paragraph(run(text("report.contents", self.report.language)), "TOC Heading")
        title.paragraph_format.page_break_before = self._is_outlined or None
        depth = _CONTENTS_DEPTH if self._is_outlined else 1
        start, end = contents_field(depth)
        listed = [(heading, chapter) for heading, chapter in chapters if chapter.level <= depth]
        for number, (heading, chapter) in enumerate(listed, 1):
            target = f"heading-{chapter.name}"
            entry = run(heading, bold=not chapter.level) + TAB + self._marks.page_of(target)
            link = f'<w:hyperlink w:anchor="{self._marks.name(target)}">{entry}</w:hyperlink>'
            runs = start * (number == 1) + link + end * (number == len(listed))
            self.paragraph(runs, f"toc {max(chapter.level, 1)}")

    def chapter(self, heading: str, chapter: Chapter, blocks: Sequence[tuple[str, Block]]) -> None:
        if chapter.new_page:
            self.flush()
        self._waiting.append(_Heading(heading, chapter))
        for caption, block in blocks:
            if isinstance(block, Picture) and block.page_size:
                self._add_map(block.png, block.page_size, caption)
            elif isinstance(block, Picture):
                self._add_chart(block, caption)
            elif isinstance(block, Text):
                self._waiting.append(block)
                if sum(len(waiting.words) for waiting in self._waiting) > _FEW_LINES:
                    self.flush()
            else:
                self._add_table(block, caption)

    def use_text_page(self, wide: bool = False) -> None:
        """Go on upon an upright page or one on its side, with the lines that are waiting."""
        paper = (max(self._upright), min(self._upright)) if wide else self._upright
        if turned := self._paper != paper:
            self._start_section(self._text_page, paper)
            self._paper = paper
        for waiting in self._waiting:
            if isinstance(waiting, Text):
                self._add_text(waiting)
            else:
                self._add_heading(waiting, turned)
            turned = False
        self._waiting.clear()

    def _add_heading(self, heading: _Heading, is_on_new_page: bool) -> None:
        chapter, label = heading.chapter, heading.chapter.label or ""
        runs = self._marks.around(f"chapter-{chapter.name}", run(label)) if label else ""
        runs += run(heading.words.removeprefix(label))
        style = f"Heading {min(chapter.level, 4)}" if chapter.level else "Part Heading"
        line = self.paragraph(self._marks.around(f"heading-{chapter.name}", runs), style)
        starts_page = chapter.new_page or chapter is self.report.chapters[0]
        line.paragraph_format.page_break_before = (starts_page and not is_on_new_page) or None
        if self._is_numbered(style):
            # The outline fixes the numbers, and a firm's style may add its own.
            line._p.pPr.get_or_add_numPr().get_or_add_numId().val = 0

    def flush(self) -> None:
        """Set whatever is waiting on an upright page."""
        if self._waiting:
            self.use_text_page()

    def _start_section(self, model: Any, paper: _PageSize) -> Any:
        """Start a Word section. Its break joins the last paragraph, so no page is left empty."""
        if not self._last.runs and not self._last._p.xpath("*[not(self::w:pPr)]"):
            spacing = self._last.paragraph_format
            spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(0), Pt(0), Pt(1)
        ended, self._end = self._end, deepcopy(model)
        ended.addnext(self._end)
        self._last._p.pPr.append(ended)
        section = Section(self._end, self.document.part)
        section.orientation = WD_ORIENT.LANDSCAPE if paper[0] > paper[1] else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = map(Mm, paper)
        return section

    def _add_text(self, block: Text) -> None:
        keep = block.words.endswith(":")
        if block.kind == "formula":
            self.paragraph(formula_runs(block.words), "Formula", keep)
        elif block.kind == "heading":
            self.paragraph(run(block.words), "Subheading" if self._is_outlined else "Heading 2")
        else:
            runs = "".join(map(self._span, block.spans or [Span(block.words)]))
            # A firm's file may have no list to give the style its bullet.
            dash = run("– ") * (block.kind == "item" and not self._is_numbered("List Bullet"))
            self.paragraph(dash + runs, _KINDS[block.kind], keep)

    def _is_numbered(self, style: str) -> bool:
        """Whether the style sets a number or a bullet before its paragraphs."""
        found = self._styles.get_by_id(self._ids[style])
        return bool(found.xpath("w:pPr/w:numPr/w:numId"))

    def _span(self, span: Span) -> str:
        if span.target:
            return self._marks.reference(span.target, span.words)
        return run(span.words, span.bold, span.italic)

    def _add_table(self, block: Table, caption: str) -> None:
        table, bands = format_table(block, self.report.language), list[str]()
        if self._is_outlined and block.grouped and len(table.rows) > _BANDED:
            table, bands = in_bands(table)
        width = Mm(self._upright[0] - self._margins).twips
        self.use_text_page(wide=self._is_outlined and not fits(table, width))
        self.paragraph(self._marks.caption(caption, f"table-{block.name}"), "Caption", keep=True)
        options = {"marked": block.marked, "bands": bands, "breaks_paths": self._is_outlined}
        self.table(table, block.name, **options)

    def _add_chart(self, chart: Picture, caption: str) -> None:
        """Add a chart, on a landscape page if a portrait one would make its type too small."""
        image = Image.open(BytesIO(chart.png))
        natural = 25.4 * image.width / image.info.get("dpi", (150,))[0]
        size = round(natural), round(natural * image.height / image.width)
        for long, short in () if chart.tall else PAPER_SIZES.values():
            # A map prints its own scale, which shrinking would make false.
            if abs(max(size) - long) <= 1 and abs(min(size) - short) <= 1:
                paper = (long, short) if size[0] > size[1] else (short, long)
                self._add_map(chart.png, paper, caption)
                return
        wide = natural > (self._upright[0] - self._margins) / _LEAST_SCALE and size[0] > size[1]
        self.use_text_page(wide)
        across, down = self._paper or self._upright
        tallest = down - self._margins_down - _CAPTIONS if wide or chart.tall else _CHART_HEIGHT
        width = min(natural, across - self._margins, tallest * image.width / image.height)
        self._add_picture(chart.png, width, caption)

    def _add_picture(self, png: bytes, width: float, caption: str) -> Any:
        holder = self.paragraph(style="Figure", keep=True)
        # python-docx would hash and deflate each picture, so it is given a dot in its place.
        label = str(len(self.stand_ins))
        dot = self.stand_ins.setdefault(png, encode_png(np.zeros((1, 1, 3), np.uint8), 72, label))
        link, image = self.document.part.get_or_add_image(BytesIO(dot))
        across, down = png_size(png)
        size = Mm(width), Mm(width * down / across)
        # Its own search for a free number reads the whole document each time.
        inline = CT_Inline.new_pic_inline(next(self._numbers), link, image.filename, *size)
        inline.docPr.set("descr", caption)
        holder.add_run()._r.add_drawing(inline)
        shape = InlineShape(inline)
        under = self.paragraph(self._marks.caption(caption), "Caption")
        holder.alignment = under.alignment = WD_ALIGN_PARAGRAPH.CENTER
        under.paragraph_format.keep_with_next = False
        return shape, holder, under

    def _add_map(self, png: bytes, size: _PageSize, caption: str) -> None:
        """Add a map on a page of its size, white margins cropped, so that its scale is true."""
        left, right, top, bottom = _MAP_MARGINS
        page, scale = size, 1.0
        if max(size) > _LONGEST_SIDE:
            long, short = PAPER_SIZES["A3"]
            page = (long, short) if size[0] > size[1] else (short, long)
            scale = (short - _REDUCED_MARGINS) / min(size)
            caption = text("report.reduced", self.report.language, caption=caption)
        self.flush()
        section, self._paper = self._start_section(self._map_page, page), None
        section.left_margin, section.right_margin, section.gutter = Mm(left), Mm(right), 0
        section.top_margin = section.bottom_margin = Mm(2)
        section.header_distance = section.footer_distance = Mm(1)
        shape, *lines = self._add_picture(png, scale * (size[0] - left - right), caption)
        shape.height = Mm(scale * (size[1] - top - bottom))
        shares = zip("lrtb", _MAP_MARGINS, (size[0], size[0], size[1], size[1]), strict=True)
        crop = {side: str(round(1e5 * cut / of)) for side, cut, of in shares}
        next(shape._inline.iter(qn("a:blip"))).addnext(OxmlElement("a:srcRect", crop))
        for line in lines:
            line.paragraph_format.space_before = line.paragraph_format.space_after = Pt(0)


def write_document(path: Path, report: Report) -> None:
    writer, language = _Writer(report), report.language
    chapters = list(number_chapters(report))
    writer.paragraph(run(report.title), "Title")
    writer.paragraph(run(report.subtitle), "Subtitle")
    writer.paragraph(run(text("report.made", language, maker=report.maker)))
    heads = text("report.signature_columns", language).split("|")
    roles = [[role, *[" " * 20] * 3] for role in text("report.signatures", language).split("|")]
    writer.table(FormattedTable(heads, roles, [False] * len(heads), ""), "signatures")
    writer.contents([(heading, chapter) for heading, chapter, _ in chapters])
    for heading, chapter, blocks in chapters:
        writer.chapter(heading, chapter, blocks)
    writer.flush()
    about = writer.document.core_properties
    about.title, about.language = writable(report.title)[:255], LOCALES[language]
    about.author, about.comments, about.last_modified_by = report.maker, "", ""
    package = BytesIO()
    writer.document.save(package)
    write_office_file(path, package, {dot: png for png, dot in writer.stand_ins.items()})
