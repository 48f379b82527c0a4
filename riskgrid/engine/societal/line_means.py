"""Mean probabilities on a few polygons under short lines, from the formulas and with no field."""

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.direction_pdf import direction_pdf_of
from riskgrid.engine.kernels.line_means import LinePairs, RadialTails, integrate_pairs
from riskgrid.engine.shapes import distinct_shapes, edges_of, ranges
from riskgrid.engine.societal.receptors import Receptors
from riskgrid.hazards.footprint import Footprint
from riskgrid.scenarios.outcomes import OutcomeGroup

#: Past this many pairs of a line's segment and a polygon's edge, an outcome's field is quicker.
_MOST_PAIRS = 2000
#: The sum over bearing could miss a band of angles that is narrower than this, radians.
_NARROWEST = np.radians(4.0)
#: Rings between two breaks: the fewest, and so many more for each factor of e in the distance.
_RINGS, _RINGS_MORE = 12, 24
#: Gauss's nodes, as shares of a ring inwards from its outer radius.
_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def line_means(
    group: OutcomeGroup, footprint: Footprint, row: Ints, cell: Ints, receptors: Receptors
) -> Floats:
    """The mean for each pair of an outcome's row and a cell; NaN where this way does not suit.

    It suits polygons, and footprints with straight edges whose directions are not fixed.
    """
    means, cells = np.full(len(row), np.nan), receptors.geometries[cell]
    if group.form != "line" or footprint.shape == "lobe" or footprint.placed:
        return means
    pdfs = [direction_pdf_of(directions) for directions in group.directions]
    free = np.array([footprint.shape == "round" or not len(pdf.fixed) for pdf in pdfs])
    sizes = (
        shapely.get_num_coordinates(cells) * (shapely.get_num_coordinates(group.geometry) - 1)[row]
    )
    suits = (shapely.area(cells) > 0) & (shapely.length(group.geometry) > 1e-3)[row]
    suits &= free[group.direction_index[row]] & (
        np.bincount(row, sizes * suits)[row] <= _MOST_PAIRS
    )
    if not suits.any():
        return means
    unique, numbers = footprint.distinct
    used, table = np.unique(numbers[row[suits]], return_inverse=True)
    tails, straight = _radial_tails(unique, used)
    at, table = np.flatnonzero(suits)[straight[table]], table[straight[table]]
    if not len(at):
        return means

    lines, line = distinct_shapes(group.geometry[row[at]])
    polygons, polygon = distinct_shapes(cells[at])
    (segments, of_line), (edges, of_polygon) = edges_of(lines), edges_of(polygons)
    pair, segment = ranges(*of_line.searchsorted([line, line + 1]))
    run, rise = (segments[segment, 2:] - segments[segment, :2]).T
    own, number = row[at[pair]], group.direction_index[row[at[pair]]]
    along = np.array([directions.along_line for directions in group.directions])[number]
    turn = np.radians(group.turn[own]) + along * np.arctan2(run, rise)
    starts = np.cumsum([0, *(len(pdf.knots) for pdf in pdfs)])
    spans = of_polygon.searchsorted([polygon[pair], polygon[pair] + 1])
    indices = np.column_stack([table[pair], *spans, starts[number], starts[number + 1]])
    knots = np.concatenate([pdf.knots for pdf in pdfs])
    before = np.concatenate([pdf.share(pdf.knots[:1], pdf.knots) for pdf in pdfs])
    pairs = LinePairs(segments[segment], turn, indices, np.ascontiguousarray(edges), knots, before)
    found, length = np.empty(len(pair)), np.hypot(run, rise)
    integrate_pairs(pairs, tails, np.empty(tails.ends.shape[1]), found)
    means[at] = np.bincount(pair, found * length) / np.bincount(pair, length)
    means[at] /= shapely.area(polygons)[polygon]
    return means


def _radial_tails(footprint: Footprint, rows: Ints) -> tuple[RadialTails, Bools]:
    """A table for each row, and whether its bands are straight and wide enough for it to hold."""
    bounds = np.column_stack([np.zeros(len(rows)), footprint.breaks[rows], footprint.reach[rows]])
    bounds.sort(axis=1)
    owner, column = np.nonzero(np.diff(bounds) > 0)
    low, high = bounds[owner, column], bounds[owner, column + 1]
    shift = np.where(low > 0, 0.0, np.minimum(high / 30, 10.0))
    growth = np.log((high + shift) / (low + shift))
    counts = (_RINGS + _RINGS_MORE * growth).astype(np.int64)
    span, step = ranges(np.zeros_like(counts), counts)
    # Rings grow with the distance, and crowd towards the breaks, where harm changes fastest.
    part = (1 - np.cos(np.pi * (step + np.array([[0], [1]])) / counts[span])) / 2
    inner, outer = (low + shift)[span] * np.exp(growth[span] * part) - shift[span]
    owner, width = owner[span], outer - inner
    first = owner.searchsorted(np.arange(len(rows) + 1))

    seen = footprint.edges(rows[owner], outer - width / 2)
    ends = np.column_stack([seen[first[:-1]], np.full(len(rows), np.pi)])
    widths = np.diff(ends, prepend=0.0)
    straight = np.bincount(owner, (seen != ends[owner, :-1]).any(axis=1)) == 0
    straight &= ((widths == 0) | (widths >= _NARROWEST)).all(axis=1)
    radii = (outer - width * _NODES[:, None])[..., None]
    angle = (ends - widths / 2)[owner]
    outside, inside = footprint.probability(rows[owner, None], radii, angle) * radii
    width = width[:, None]
    slope = (inside - outside) / (width * (_NODES[1] - _NODES[0]))
    value = outside - slope * width * _NODES[0]

    def beyond(parts: Floats) -> Floats:
        """For each ring, the sum over those of its table that lie outside it."""
        column = np.arange(len(owner)) - first[owner]
        table = np.zeros((len(rows), column.max() + 2, parts.shape[1]))
        table[owner, column] = parts
        return table[:, ::-1].cumsum(axis=1)[:, ::-1][owner, column + 1]

    tail = beyond(width * (value + width * slope / 2))
    second = beyond(width * (tail + width * (value / 2 + width * slope / 6)))
    return RadialTails(first, ends, outer, np.stack([second, tail, value, slope], axis=2)), straight
