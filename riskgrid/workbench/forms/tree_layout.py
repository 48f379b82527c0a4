"""An event tree laid out in rows and levels, with the override that would change each branch."""

import re
from collections.abc import Sequence
from typing import Any

from riskgrid.core.messages import number, text
from riskgrid.report.tree_tables import (
    EndStateRow,
    end_state_row,
    mass_texts,
    outcome_title,
    probability_text,
)
from riskgrid.scenarios.outcomes import Node
from riskgrid.site.places import wildcard

_COLUMNS = ("branch", "outcome", "frequency", "released", "taking_part")


def tree_layout(root: Node, language: str) -> dict[str, Any]:
    """The `branches`, each with its level and the rows that it spans, and the rows' `ends`."""
    branches: list[dict[str, Any]] = []
    ends: list[dict[str, Any]] = []
    changeable = [n for n in root.walk(escalations=False) if n is not root]

    def add_end(row: EndStateRow, level: int) -> None:
        figures = number(row.frequency, ".2e", language), *mass_texts(row, language).values()
        cells = [outcome_title(row, language), *figures]
        ends.append({"level": level, "cells": cells, "harmless": not row.models})

    def add_fork(node: Node, level: int) -> None:
        if not node.branches:
            add_end(end_state_row(node), level)
        fork = [(branch, _describe(branch, language)) for branch in node.branches]
        steps: list[tuple[Node | None, dict[str, Any]]] = [*fork]
        if node.branches and node.remainder:
            share = probability_text(node.remainder / node.frequency, language)
            name = text("trees.remainder", language)
            steps.append((None, {"id": f"{node.id}/", "name": name, "weight": share}))
        for other in node.escalations:
            name = text("trees.escalation", language, name=other.labels)
            steps.append((other, _describe(other, language) | {"name": name, "escalates": True}))
        for count, (branch, shown) in enumerate(steps, 1):
            shown |= {"level": level, "row": len(ends), "last": count == len(steps)}
            branches.append(shown)
            if branch is None:
                add_end(EndStateRow("", "", (), node.remainder), level + 1)
            else:
                path = branch.names.text(language).removeprefix(f"{root.names.text(language)}/")
                shown |= {"path": path, **_override_of(branch, root, changeable)}
                add_fork(branch, level + 1)
            shown["rows"] = len(ends) - shown["row"]

    add_fork(root, 0)
    return {
        "heads": [text(f"trees.column_{name}", language) for name in _COLUMNS],
        "total": text("trees.per_year", language, frequency=root.frequency),
        "depth": max(1, *(end["level"] for end in ends)),
        "branches": branches,
        "ends": ends,
    }


def _describe(node: Node, language: str) -> dict[str, Any]:
    rate = text("trees.per_year", language, frequency=node.frequency)
    weight = number(node.frequency, ".2e", language)
    if node.probability is not None:
        weight = probability_text(node.probability, language)
    name, tip = node.labels.text(language), f"{node.names.text(language)}: {rate}"
    return {"id": node.id, "name": name, "weight": weight, "tip": tip}


def _override_of(node: Node, root: Node, changeable: Sequence[Node]) -> dict[str, Any]:
    """`at` of the override for a branch alone, and its weight's key; empty if none can be."""
    own_name = re.sub(r" ?#\d+$", "", node.labels.text("en"))
    # A safeguard's two branches are not those of a tree.
    if node not in changeable or "failure" in node.stated or not own_name:
        return {}
    whole = node.id.removesuffix(node.labels.text("en")) + own_name
    pattern = whole.removeprefix(f"{root.id}/")

    def fitting(pattern: str) -> list[Node]:
        fits = wildcard(f"*/{pattern}").fullmatch
        names = ((n, re.sub(r" #\d+$", "", name)) for n in changeable for name in n.names.texts)
        return list({other: None for other, name in names if fits(f"/{name}")})

    at = [pattern if len(fitting(pattern)) == 1 else whole]
    stating = {id(record) for record in node.stated.values()}
    in_force = [r for r in root.parameters.unit.values.get("override", ()) if id(r) in stating]
    for override in in_force:
        if all(fitting(given) == [node] for given in override.values["at"]):
            at = list(override.values["at"])
    weight = next((k for k in ("probability", "frequency_per_km") if k in node.stated), "frequency")
    alike = len(fitting(at[0])) - 1
    return {"at": at, "key": weight, "overridden": bool(in_force), "alike": alike}
