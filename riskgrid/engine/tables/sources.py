"""Gathering the terms of all outcomes by their source, into the tables of the kernels."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, distinct_rows
from riskgrid.core.caches import current_cache
from riskgrid.core.digests import hash_of
from riskgrid.engine.direction_pdf import direction_pdf_of
from riskgrid.engine.kernels.records import (
    AREA,
    FAN,
    OUTLINE,
    POINT,
    POLAR,
    RINGS,
    ROUND,
    SEGMENT,
    SOURCE,
    TERM,
    Records,
    Tables,
    concatenate_records,
)
from riskgrid.engine.shapes import boxes_of, distinct_shapes, edges_of, grow_boxes, ranges
from riskgrid.engine.tables.folding import fold
from riskgrid.engine.tables.lookup import LookupTables, sort_by_kernel
from riskgrid.engine.tables.terms import Terms, merge_terms
from riskgrid.engine.workers import map_jobs

#: The bounds of the sources' shapes, the sources, and their terms.
_Gathered = tuple[Floats, Records, Records]
#: The arguments of `fold`, after the tables.
_Recipe = tuple[Records, Floats, bool, bool]


def _spread_sources(parts: Sequence[Terms], lookup: LookupTables) -> _Gathered:
    """Lines and areas, each with its terms folded into tables. A line is a source per segment."""
    records = concatenate_records([part.records for part in parts])
    shapes, shape = distinct_shapes(np.concatenate([p.group.geometry[p.rows] for p in parts]))
    columns = zip(*map(_directional_parts, parts), strict=True)
    directional, along, turn = map(np.concatenate, columns)
    first, sums = distinct_rows([shape, directional, along, turn], len(records))
    shape, directional, along, turn = shape[first], directional[first], along[first], turn[first]
    area = shapely.get_dimensions(shapes)[shape] == 2
    size = np.where(area, shapely.area(shapes)[shape], shapely.length(shapes)[shape])
    records, starts, kept = merge_terms(records, sums)
    weight = np.add.reduceat(records["weight"], starts[:-1])
    # Rounded, so that shapes whose outcomes are in the same proportions share a table.
    records["weight"] = np.float32(records["weight"] / np.repeat(weight, np.diff(starts)))
    breaks = _breaks(parts, kept)

    numbers: dict[tuple[bytes, bool], int] = {}
    recipes: list[_Recipe] = []
    table = np.zeros(len(first), dtype=int)
    for index, span in enumerate(map(slice, starts[:-1], starts[1:])):
        table[index] = numbers.setdefault((records[span].tobytes(), area[index]), len(recipes))
        if table[index] == len(recipes):
            jumps = np.unique(breaks[span])
            recipes.append((records[span], jumps, directional[index], area[index]))
    ends = [lookup.doubles.size]
    for folded in _folded(recipes, lookup):
        ends.append(lookup.doubles.add(folded) + len(folded))

    terms = np.zeros(len(first), TERM)
    terms["kind"], terms["weight"] = np.where(area | directional, POLAR, RINGS), weight / size
    terms["reach"] = np.maximum.reduceat(records["reach"], starts[:-1])
    terms["first"], terms["end"] = np.take(ends, table), np.take(ends, table + 1)

    # A long slanting segment would have a box far larger than its reach.
    longest = np.full(len(shapes), 50.0)
    np.maximum.at(longest, shape, np.where(area, 1e12, 8 * terms["reach"]))
    edges, owners = edges_of(shapely.segmentize(shapes, longest))
    begin, end = owners.searchsorted([shape, shape + 1])
    term, edge = ranges(begin, end)
    opens = ~area[term] | (edge == begin[term])
    edges, term, source = edges[edge], term[opens], np.cumsum(opens) - 1
    places = edges[opens, :2]
    edges = edges - np.tile(places, 2)[source]
    sources = np.zeros(len(term), SOURCE)
    sources["kind"], sources["reach"] = np.where(area[term], AREA, SEGMENT), terms["reach"][term]
    sources["x"], sources["y"] = places.T
    sources["turn"] = np.where(along[term], np.arctan2(*edges[opens, 2:].T), turn[term])
    sources["term"], sources["term_end"] = term, term + 1
    sources["edge"] = lookup.edges.add(edges) + np.flatnonzero(opens)
    sources["edge_end"] = np.append(sources["edge"][1:], lookup.edges.size)
    boxes = boxes_of(edges[opens]) + np.tile(places, 2)
    return np.where(area[term, None], shapely.bounds(shapes)[shape[term]], boxes), sources, terms


def _folded(recipes: list[_Recipe], lookup: LookupTables) -> list[Floats]:
    """Each recipe's table, which a `caching` block keeps by its content."""
    cache = current_cache()
    keys = [_key_of(recipe, lookup) if cache else None for recipe in recipes]
    found: list[Any] = [cache.get(key) if cache and key else None for key in keys]
    new = [index for index, table in enumerate(found) if table is None]
    tables = lookup.tables(np.zeros((0, 4)), np.zeros(0, SOURCE), np.zeros(0, TERM))
    for index, table in zip(new, map_jobs(_fold, tables, [recipes[n] for n in new]), strict=True):
        found[index] = table
        if cache and keys[index]:
            cache.put(keys[index], table, table.nbytes)
    return found


def _fold(tables: Tables, recipe: _Recipe) -> Floats:
    return fold(tables, *recipe)


def _key_of(recipe: _Recipe, lookup: LookupTables) -> Hashable | None:
    """None if some table was added outside a `caching` block, and so has no name."""
    terms, jumps, directional, area = recipe
    columns = terms[["kind", "first", "arc", "arc_end", "weight"]].tolist()
    names = [lookup.names.get((kind == FAN, first)) for kind, first, *_ in columns]
    if None in names:
        return None
    every = lookup.arcs.values
    arcs = [hash_of(every[first:end].tobytes()) for _, _, first, end, _ in columns]
    weights = terms["weight"].tobytes()
    return "fold", *names, *arcs, weights, jumps[jumps > 0].tobytes(), directional, area


def _directional_parts(part: Terms) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Whether each term depends on the bearing; whether that counts from the line; its turn."""
    distributions, number = part.group.directions, part.group.direction_index[part.rows]
    directional = part.records["kind"] != ROUND
    directional &= np.array([not direction_pdf_of(each).uniform for each in distributions])[number]
    along = directional & np.array([each.along_line for each in distributions])[number]
    turn = np.where(directional & ~along, np.radians(part.group.turn[part.rows]), 0.0)
    return directional, along, turn


def _breaks(parts: Sequence[Terms], kept: Ints) -> Floats:
    """The reach and breaks, padded with NaN, of some of all the parts' terms."""
    breaks = np.full((len(kept), 1 + max(p.footprint.breaks.shape[1] for p in parts)), np.nan)
    start = 0
    for part in parts:
        in_part = (kept >= start) & (kept < start + len(part.rows))
        rows, footprint = part.rows[kept[in_part] - start], part.footprint
        breaks[in_part, 0] = footprint.reach[rows]
        breaks[in_part, 1 : 1 + footprint.breaks.shape[1]] = footprint.breaks[rows]
        start += len(part.rows)
    return breaks


def tabulate(parts: Sequence[Terms], lookup: LookupTables) -> Tables:
    """The kernels' tables for the terms of several groups."""
    boxes, sources, terms = np.zeros((0, 4)), np.zeros(0, SOURCE), np.zeros(0, TERM)
    for spread, gather in ((False, _compact_sources), (True, _spread_sources)):
        if chosen := [part for part in parts if len(part.rows) and part.group.spread == spread]:
            new_boxes, new_sources, new_terms = gather(chosen, lookup)
            new_sources["term"] += len(terms)
            new_sources["term_end"] += len(terms)
            boxes = np.vstack([boxes, new_boxes])
            sources = concatenate_records([sources, new_sources])
            terms = concatenate_records([terms, new_terms])
    reached = grow_boxes(boxes, sources["reach"] * (1 + 1e-6) + 1e-3)
    return sort_by_kernel(lookup.tables(reached, sources, terms))


def _compact_sources(parts: Sequence[Terms], lookup: LookupTables) -> _Gathered:
    """Points and outlines, each with the terms of all its outcomes."""
    places, outlines = [], []
    for group, footprint, rows in ((p.group, p.footprint, p.rows) for p in parts):
        places.append(np.column_stack([group.x[rows], group.y[rows], np.radians(group.turn[rows])]))
        measured = group.outlined(footprint)
        outlines.append(group.geometry[rows] if measured else np.full(len(rows), None))
    place = np.vstack(places)
    shapes, shape = distinct_shapes(np.concatenate(outlines))
    first, source = distinct_rows([place, shape], len(place))
    terms, starts, _ = merge_terms(concatenate_records([part.records for part in parts]), source)

    sources, shape = np.zeros(len(first), SOURCE), shape[first]
    sources["x"], sources["y"], sources["turn"] = place[first].T
    sources["term"], sources["term_end"] = starts[:-1], starts[1:]
    sources["reach"] = np.maximum.reduceat(terms["reach"], starts[:-1])
    sources["kind"] = np.where(shapely.is_missing(shapes)[shape], POINT, OUTLINE)
    boxes = np.tile(place[first, :2], 2)
    if len(outlined := np.flatnonzero(sources["kind"] == OUTLINE)):
        edges, owners = edges_of(shapes[shape[outlined]])
        start = lookup.edges.add(edges - boxes[outlined[owners]])
        ends = start + np.searchsorted(owners, np.arange(len(outlined) + 1))
        sources["edge"][outlined], sources["edge_end"][outlined] = ends[:-1], ends[1:]
        boxes[outlined] = shapely.bounds(shapes)[shape[outlined]]
    return boxes, sources, terms
