"""An event tree as pages of rows, which another process can draw."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from riskgrid.core.messages import number, text
from riskgrid.report.tree_tables import EndStateRow, end_state_row, probability_text
from riskgrid.scenarios.outcomes import Node

#: A page of A4 on its side holds this many rows.
_ROWS = 28


class TreeStep(NamedTuple):
    id: str
    name: str
    weight: str
    escalates: bool = False


class TreeRow(NamedTuple):
    steps: tuple[TreeStep, ...]
    end_state: EndStateRow
    code: str = ""


class TreePage(NamedTuple):
    rows: Sequence[TreeRow]
    title: str


def tree_pages(
    incident: Node, language: str = "en", codes: Mapping[str, str] | None = None
) -> Iterator[TreePage]:
    """The pages of one tree. Each repeats the branches that lead to its first row.

    `codes` go before the outcomes of the end states that they name.
    """
    rows = list(_list_rows(incident, (), language))
    rows = [row._replace(code=(codes or {}).get(row.end_state.name, "")) for row in rows]
    pages = -(-len(rows) // _ROWS)
    each = -(-len(rows) // pages)
    rate = text("trees.per_year", language, frequency=incident.frequency)
    title = f"{text('trees.heading', language, name=incident.name)} ({rate})"
    for page in range(pages):
        count = f"   {page + 1}/{pages}" if pages > 1 else ""
        yield TreePage(rows[page * each : (page + 1) * each], title + count)


def _list_rows(node: Node, steps: tuple[TreeStep, ...], language: str) -> Iterator[TreeRow]:
    def step(branch: Node, name: str, escalates: bool = False) -> TreeStep:
        if branch.probability is None:
            return TreeStep(branch.id, name, number(branch.frequency, ".2e", language))
        return TreeStep(branch.id, name, probability_text(branch.probability, language), escalates)

    if not node.branches:
        yield TreeRow(steps, end_state_row(node))
    for branch in node.branches:
        yield from _list_rows(branch, (*steps, step(branch, branch.label)), language)
    if node.branches and node.remainder:
        share = probability_text(node.remainder / node.frequency, language)
        last = TreeStep(f"{node.id}/", text("trees.remainder", language), share)
        yield TreeRow(
            (*steps, last), EndStateRow(last.id, last.name, (), node.remainder, None, None)
        )
    for escalation in node.escalations:
        name = text("trees.escalation", language, name=escalation.label)
        yield from _list_rows(escalation, (*steps, step(escalation, name, True)), language)
