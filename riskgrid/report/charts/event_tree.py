"""The chart of an event tree: branches from left to right, and a row for each end state."""

from collections.abc import Sequence
from itertools import accumulate

from matplotlib.figure import Figure

from riskgrid.core.messages import number, text
from riskgrid.report.charts.tree_pages import TreePage, TreeStep
from riskgrid.report.maps.layout import MapPage
from riskgrid.report.maps.lettering import text_size, wrap_text
from riskgrid.report.maps.paper import Paper
from riskgrid.report.tree_tables import (
    EndStateRow,
    mass_texts,
    outcome_title,
)

#: The height of a row, mm.
_PITCH = 6.0
_MARGIN, _HEAD, _GAP, _WIDEST = 6.0, 17.0, 3.0, 60.0
_SIZE = 8.0
_FAINT, _ACCENT = "#767676", "#9c2f14"
_COLUMNS = ("outcome", "frequency", "released", "taking_part")


def _shorten(words: str) -> str:
    return wrap_text(words, _SIZE, _WIDEST, lines=1)


def _width(words: str, bold: bool = False) -> float:
    return float(text_size(words, _SIZE, bold)[0]) + _GAP


def _format_cells(row: EndStateRow, language: str) -> list[str]:
    masses = mass_texts(row, language).values()
    return [_shorten(outcome_title(row, language)), number(row.frequency, ".2e", language), *masses]


def tree_figure(page: TreePage, language: str = "en") -> Figure:
    rows, title = page
    depth = max(len(row.steps) for row in rows)
    steps = [[row.steps[n] for row in rows if n < len(row.steps)] for n in range(depth)]
    levels = [max(_width(_shorten(s.name)) + _width(s.weight) for s in level) for level in steps]
    heads = [text(f"trees.column_{name}", language) for name in ("branch", *_COLUMNS)]
    cells = [_format_cells(row.end_state, language) for row in rows]
    for row, line in zip(rows, cells, strict=True):
        line[0] = f"{row.code} {line[0]}".lstrip()
    forks = list(accumulate(levels, initial=_MARGIN + _GAP))
    end = max(forks[-1], _MARGIN + _width(heads[0], True)) + _GAP
    widths = [
        max(_width(head, True), *(_width(line[n]) for line in cells))
        for n, head in enumerate(heads[1:])
        if any(line[n] for line in cells)
    ]
    edges = list(accumulate(widths, initial=end))
    width, height = edges[-1] + _MARGIN, 2 * _MARGIN + _HEAD + _PITCH * (len(rows) - 0.5)
    paper = Paper(MapPage("", width, height))
    heading = wrap_text(title, 10, width - 2 * _MARGIN, lines=2, bold=True)
    paper.text((_MARGIN, height - _MARGIN - 1), heading, 10, weight="bold")

    def table_row(y: float, words: Sequence[str], **style: str) -> None:
        paper.text((end + 1, y), words[0], _SIZE, **style)
        for edge, cell in zip(edges[2:], words[1:], strict=False):
            paper.text((edge, y), cell, _SIZE, ha="right", **style)

    top = height - _MARGIN - _HEAD
    paper.text((_MARGIN, top + 8), heads[0], _SIZE, weight="bold")
    table_row(top + 8, heads[1:], weight="bold")
    paper.line([(_MARGIN, top + 5.5), (edges[-1], top + 5.5)], color=_FAINT)
    paper.line([(_MARGIN, top), (forks[0], top)], linewidth=0.9)
    drawn: dict[str, float] = {}
    for index, (row, words) in enumerate(zip(rows, cells, strict=True)):
        y = top - index * _PITCH
        for level, step in enumerate(row.steps):
            if step.id not in drawn:
                drawn[step.id] = y
                above = drawn[row.steps[level - 1].id] if level else top
                _draw_branch(paper, step, forks[level : level + 2], above, y)
        paper.line([(forks[len(row.steps)], y), (end - 1, y)], color=_FAINT, linestyle=":")
        table_row(y, words, **({} if row.end_state.models else {"color": _FAINT}))
    return paper.figure


def _draw_branch(
    paper: Paper, step: TreeStep, span: Sequence[float], above: float, y: float
) -> None:
    left, right = span
    colour = {"color": _ACCENT} if step.escalates else {}
    dashes = "--" if step.escalates else "-"
    paper.line([(left, above), (left, y), (right, y)], linewidth=0.9, linestyle=dashes, **colour)
    paper.text((left + 1.2, y + 2), _shorten(step.name), _SIZE, **colour)
    paper.text((right - 1.2, y + 2), step.weight, _SIZE, ha="right", color=_FAINT)
