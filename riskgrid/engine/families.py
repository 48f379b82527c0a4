"""Sorting sources into families, each of which has a kernel of its own."""

import numpy as np

from riskgrid.arrays import Bools
from riskgrid.engine.kernels.records import LOOKED_UP, POINT, POLAR, RINGS, ROUND, Tables


def in_families(tables: Tables) -> Tables:
    """With the sources in the order of `counts`, and those filled in."""
    kind = tables.terms["kind"][tables.sources["term"]]
    family = np.select([_are_simple(tables), kind == RINGS, kind == POLAR], [0, 2, 3], 1)
    order = np.argsort(family, kind="stable")
    simple, compact, rings, polar = np.bincount(family, minlength=4).tolist()
    return tables._replace(
        boxes=tables.boxes[order],
        sources=tables.sources.take(order),
        counts=(simple, compact, rings, polar),
    )


def _are_simple(tables: Tables) -> Bools:
    sources, terms = tables.sources, tables.terms
    looked_up = np.flatnonzero(tables.pieces["kind"] == LOOKED_UP)
    first, end = (looked_up.searchsorted(terms[name]) for name in ("first", "end"))
    others = np.append(0, np.cumsum((terms["kind"] != ROUND) | (end > first)))
    return (sources["kind"] == POINT) & (others[sources["term_end"]] == others[sources["term"]])
