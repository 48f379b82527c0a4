"""What a report says, in one language, before it becomes a page, a document or a workbook.

Every string here is plain text. Numbers stay numbers, so that the three cannot disagree.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from riskgrid.core.messages import localize, number, power_of_ten, text
from riskgrid.export.png import png_size

#: `risk` is 2.15·10⁻⁶; `amount` has three figures or all its whole ones; `exact` has six figures;
#: `percent` shows a fraction; `metres` is a coordinate.
Style: TypeAlias = Literal["text", "risk", "amount", "exact", "count", "percent", "metres"]
Cell: TypeAlias = str | float | None

#: The most rows of a table in the template `study`: on the page, and in the workbook.
MOST_ROWS, WORKSHEET_ROWS = 100_000, 2000
#: What XML cannot hold.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class AtLeast(float):
    """A distance at which the search was cut off: a number that is shown with ≥ before it."""


@dataclass(frozen=True)
class TableColumn:
    title: str
    style: Style = "text"


@dataclass(frozen=True)
class Table:
    #: The same in every language, and unique: the table's id on the page and in Word.
    name: str
    title: str
    columns: Sequence[TableColumn]
    #: The most important first, since a long table is cut.
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    #: How many rows there are in all, where `rows` holds only the first.
    total: int = 0
    #: The file or command that has them all.
    rest: str = ""
    #: How many rows the page and Word show.
    shown: int = 40
    #: The rows to make stand out.
    marked: frozenset[int] = frozenset()
    #: The name of its worksheet in the workbook; by default the title, cut short.
    sheet: str = ""
    #: Whether the first column names runs of rows, and so is shown once for each.
    grouped: bool = False
    #: Whether `tables.xlsx` is written, so that a cut table can refer to it.
    in_workbook: bool = True
    #: Whether another table has all its rows, so that it gets no worksheet.
    is_repeat: bool = False

    def footnote(self, kept: int, language: str) -> str:
        """The note under the table when only its first `kept` rows are shown."""
        total, stored = max(self.total, len(self.rows)), min(len(self.rows), WORKSHEET_ROWS)
        if total <= kept:
            return self.note.strip()
        words = [text("report.cut", language, kept=kept, total=total)]
        if stored > kept and not self.in_workbook:
            words.append(text("report.cut_no_workbook", language, stored=stored))
        elif stored > kept:
            code = "cut_all" if stored == total else "cut_more"
            words.append(text(f"report.{code}", language, stored=stored))
        if self.rest and (stored < total or not self.in_workbook):
            words.append(text("report.cut_rest", language, rest=self.rest))
        return " ".join([*words, self.note]).strip()


class Span(NamedTuple):
    """A stretch of a paragraph with one look."""

    words: str
    bold: bool = False
    italic: bool = False
    #: `table-<name>` or `chapter-<name>`, if the words are that one's number or label.
    target: str = ""


@dataclass(frozen=True)
class Text:
    words: str
    #: `missing` marks a place where the user has yet to write.
    kind: Literal["paragraph", "heading", "item", "formula", "missing"] = "paragraph"
    #: The same words, where some are stressed or are a cross-reference.
    spans: Sequence[Span] = ()


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    #: For a map, its page's width and height in mm. Word gives it such a page, at true scale.
    page_size: tuple[float, float] | None = None
    #: Whether it may be as tall as a page of text, and not only as a chart.
    tall: bool = False
    #: For one of the study's files, its path. Its `png` is empty until `with_pictures`.
    file: str = ""


Block: TypeAlias = Text | Table | Picture


@dataclass(frozen=True)
class Chapter:
    #: The same in every language, and unique.
    name: str
    title: str
    blocks: Sequence[Block]
    #: Conclusions are 10, results 20 to 45, inputs and methods 70 to 80, and provenance 90.
    order: int = 65
    #: In a template's outline: 1 for a section, 2 for its subsections…; 0 for a part of a document.
    level: int = 1
    #: Such as `2.1` or `Annex A`, or empty. None numbers the chapter by its place in the report.
    label: str | None = None
    new_page: bool = False


@dataclass(frozen=True)
class NodeGrid:
    """One quantity on a grid of nodes, for the workbook alone."""

    title: str
    worksheet: str
    style: Style
    x: Sequence[float]
    y: Sequence[float]
    #: A row for each y.
    values: Sequence[Sequence[float]]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    language: str
    #: The program and its version.
    maker: str
    chapters: Sequence[Chapter]
    grids: Sequence[NodeGrid] = ()
    #: A firm's own Word file, whose styles, page, headers and footers the document takes.
    styles: bytes | None = None

    def tables(self) -> Iterator[Table]:
        return (b for chapter in self.chapters for b in chapter.blocks if isinstance(b, Table))

    def with_pictures(self, pngs: Mapping[str, bytes]) -> "Report":
        """With the study's PNGs, and each map's page turned as its PNG is."""

        def filled(block: Block) -> Block:
            if not (isinstance(block, Picture) and block.file):
                return block
            size, png = block.page_size, pngs[block.file]
            if size:
                width, height = png_size(png)
                size = size if (size[0] > size[1]) == (width > height) else (size[1], size[0])
            return replace(block, png=png, page_size=size)

        chapters = [replace(c, blocks=list(map(filled, c.blocks))) for c in self.chapters]
        return replace(self, chapters=chapters)


@dataclass(frozen=True)
class FormattedTable:
    """The rows of a table that the page and Word show, formatted as text."""

    heads: list[str]
    rows: list[list[str]]
    #: For each column, whether it is set to the right.
    numeric: list[bool]
    note: str


def scientific(value: float, figures: int, language: str) -> str:
    """Scientific notation, such as 2.15·10⁻⁶."""
    digits, exponent = f"{value:.{figures - 1}e}".split("e")
    spec = f".{figures - 1}f" if figures <= 3 else f".{figures}g"
    return f"{number(float(digits), spec, language)}·{power_of_ten(int(exponent))}"


def written(value: Cell, style: Style, language: str) -> str:
    """A cell as the page and Word show it. An empty cell of a numeric column is a dash."""
    if value is None or isinstance(value, str):
        return value or ("" if style == "text" else "—")
    if not math.isfinite(value):
        return "—"
    if value == 0 and style != "percent":
        return "0"
    size = abs(value)
    if style == "percent":
        digits = f"{number(100 * value, '.1f', language)}\N{NO-BREAK SPACE}%"
    elif style == "metres":
        digits = number(round(value, 1), ".12g", language)
    elif style == "risk" or (style != "count" and not 1e-3 <= size < 1e9):
        digits = scientific(value, 3 if style in ("risk", "amount") else 6, language)
    elif style == "count" or size >= (100 if style == "amount" else 1e5):
        digits = number(value, ",.0f", language)
    else:
        digits = number(value, ".3g" if style == "amount" else ".6g", language)
    if not any(digit in digits for digit in "123456789"):
        digits = digits.lstrip("-")
    return "≥\N{NO-BREAK SPACE}" * isinstance(value, AtLeast) + digits.replace("-", "−")


def localize_row(row: Sequence[Cell], language: str) -> list[Cell]:
    """A table's row with our names for unnamed records, such as `scenario 3`, in the language."""
    return [localize(cell, language) if isinstance(cell, str) else cell for cell in row]


def writable(words: str) -> str:
    """The text with a replacement for each character that XML cannot hold."""
    return _UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", words)


def number_chapters(report: Report) -> Iterator[tuple[str, Chapter, list[tuple[str, Block]]]]:
    """Each chapter with its heading, and its blocks with their captions."""
    seen: Counter[str] = Counter()

    def caption(block: Block) -> str:
        if isinstance(block, Text):
            return ""
        kind = "table" if isinstance(block, Table) else "figure"
        title = block.title if isinstance(block, Table) else block.caption
        seen[kind] += 1
        return writable(text(f"report.{kind}", report.language, number=seen[kind], title=title))

    for index, chapter in enumerate(report.chapters, 1):
        label = str(index) if chapter.label is None else chapter.label
        heading = f"{label}. {chapter.title}" if label else chapter.title
        yield heading, chapter, [(caption(b), b) for b in chapter.blocks]


def format_table(table: Table, language: str) -> FormattedTable:
    styles = [column.style for column in table.columns]

    @lru_cache(maxsize=None, typed=True)  # Long tables repeat most of their cells.
    def printed(cell: Cell, style: Style) -> str:
        return writable(written(cell, style, language))

    rows = [
        [printed(cell, style) for cell, style in zip(row, styles, strict=True)]
        for row in table.rows[: table.shown]
    ]
    for row, above in zip(rows[:0:-1], rows[-2::-1], strict=True):
        if table.grouped and row[0] == above[0]:
            row[0] = ""
    return FormattedTable(
        [writable(column.title) for column in table.columns],
        rows,
        [style != "text" for style in styles],
        writable(table.footnote(len(rows), language)),
    )
