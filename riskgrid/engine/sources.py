"""Gathering the terms of all outcomes by their source, into the tables of the kernel."""

from collections.abc import Sequence

import numpy as np
import shapely

from riskgrid.arrays import Floats
from riskgrid.engine.catalogue import Catalogue
from riskgrid.engine.families import in_families
from riskgrid.engine.kernels.records import OUTLINE, POINT, SOURCE, TERM, Records, Tables, joined
from riskgrid.engine.shapes import distinct_shapes, edges_of, grown
from riskgrid.engine.spread import spread_sources
from riskgrid.engine.terms import Terms, merged
from riskgrid.hazards.distinct import distinct_rows


def tabulate(parts: Sequence[Terms], catalogue: Catalogue) -> Tables:
    boxes, sources, terms = np.zeros((0, 4)), np.zeros(0, SOURCE), np.zeros(0, TERM)
    for spread, gather in ((False, _compact_sources), (True, spread_sources)):
        if own := [part for part in parts if len(part.rows) and part.group.spread == spread]:
            new_boxes, new_sources, new_terms = gather(own, catalogue)
            new_sources["term"] += len(terms)
            new_sources["term_end"] += len(terms)
            boxes = np.vstack([boxes, new_boxes])
            sources, terms = joined([sources, new_sources]), joined([terms, new_terms])
    reached = grown(boxes, sources["reach"] * (1 + 1e-6) + 1e-3)
    return in_families(catalogue.tables(reached, sources, terms))


def _compact_sources(
    parts: Sequence[Terms], catalogue: Catalogue
) -> tuple[Floats, Records, Records]:
    """The shapes' own boxes, the sources, and their terms, for points and outlines."""
    places, outlines = [], []
    for group, footprint, rows in ((p.group, p.footprint, p.rows) for p in parts):
        places.append(np.column_stack([group.x[rows], group.y[rows], np.radians(group.turn[rows])]))
        measured = group.outlined(footprint)
        outlines.append(group.geometry[rows] if measured else np.full(len(rows), None))
    place = np.vstack(places)
    shapes, shape = distinct_shapes(np.concatenate(outlines))
    first, source = distinct_rows([place, shape], len(place))
    terms, starts, _ = merged(joined([part.records for part in parts]), source)

    sources, shape = np.zeros(len(first), SOURCE), shape[first]
    sources["x"], sources["y"], sources["turn"] = place[first].T
    sources["term"], sources["term_end"] = starts[:-1], starts[1:]
    sources["reach"] = np.maximum.reduceat(terms["reach"], starts[:-1])
    sources["kind"] = np.where(shapely.is_missing(shapes)[shape], POINT, OUTLINE)
    boxes = np.tile(place[first, :2], 2)
    if len(outlined := np.flatnonzero(sources["kind"] == OUTLINE)):
        edges, owners = edges_of(shapes[shape[outlined]])
        start = catalogue.edges.add(edges - boxes[outlined[owners]])
        ends = start + np.searchsorted(owners, np.arange(len(outlined) + 1))
        sources["edge"][outlined], sources["edge_end"][outlined] = ends[:-1], ends[1:]
        boxes[outlined] = shapely.bounds(shapes)[shape[outlined]]
    return boxes, sources, terms
