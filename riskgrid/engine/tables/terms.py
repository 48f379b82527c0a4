"""Terms: a group's outcomes as weighted tables that a kernel can evaluate around a point."""

from dataclasses import dataclass, replace

import numpy as np

from riskgrid.core.arrays import Bools, Ints, distinct_rows
from riskgrid.engine.direction_pdf import direction_pdf_of, wrap_angle
from riskgrid.engine.exact.points import ExactOutcomes
from riskgrid.engine.kernels.records import (
    ARC,
    FAN,
    ROUND,
    TERM,
    WEDGE,
    Records,
    concatenate_records,
)
from riskgrid.engine.shapes import ranges
from riskgrid.engine.tables.fans import add_fans, fans_of
from riskgrid.engine.tables.lookup import LookupTables
from riskgrid.engine.tables.radial_fits import INSIDE
from riskgrid.engine.tables.wedges import wedges_of
from riskgrid.hazards.footprint import OUTDOORS, Footprint, Harm, Protection
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.scenario_keys import Directions

#: Along a line or over an area, a fan's fixed direction is taken as an arc this wide, degrees.
_FIXED_WIDTH = 0.01


@dataclass(frozen=True)
class Terms:
    """A group's outcomes, as `TERM` records for the fast path and a rest for the exact path."""

    group: OutcomeGroup
    footprint: Footprint
    records: Records
    #: The outcome of each record.
    rows: Ints
    #: The outcomes that no table can hold within the tolerance, left to the exact path.
    exact: ExactOutcomes


def terms_of(
    group: OutcomeGroup, harm: Harm, protection: Protection, lookup: LookupTables, exact: bool
) -> Terms:
    footprint = group.footprint(harm, protection)
    if protection != OUTDOORS and footprint.scale is not None:
        # The outdoor footprint's roots and fans are known already.
        scale, footprint = footprint.scale, group.footprint(harm)
        group = replace(group, frequency=group.frequency * scale)
    rows = np.flatnonzero((group.frequency > 0) & (footprint.reach > 0))
    exact_outcomes = ExactOutcomes(group, footprint, rows, footprint.reach[rows])
    if footprint.placed:
        placed = replace(exact_outcomes, tabulated=not exact)
        return Terms(group, footprint, np.zeros(0, TERM), rows[:0], placed)
    mixed = group.outlined(footprint) and footprint.from_centre
    if not exact and not mixed:
        return tabulate_footprint(group, footprint, lookup)
    if not exact and (split := footprint.split()):
        # Beyond the reach of the effects from the outline, those from the centre are all there is.
        central, outlined = split
        terms = tabulate_footprint(group, central, lookup)
        if not len(terms.exact.rows):
            rows = rows[outlined.reach[rows] > 0]
            rest = ExactOutcomes(group, footprint, rows, outlined.reach[rows], central)
            return replace(terms, exact=rest)
    return Terms(group, footprint, np.zeros(0, TERM), rows[:0], exact_outcomes)


def tabulate_footprint(
    group: OutcomeGroup, footprint: Footprint, lookup: LookupTables, fixed_too: bool = False
) -> Terms:
    """A footprint's terms. With `fixed_too`, even a bent edge in a fixed direction gets a table."""
    rows = np.flatnonzero((group.frequency > 0) & (footprint.reach > 0))
    wedges, wedge_rows, wedged = _wedge_terms(group, footprint, rows, lookup)
    # A bent edge in a fixed direction is a jump, which a table would put slightly off.
    has_fixed = np.array([len(direction_pdf_of(each).fixed) > 0 for each in group.directions])
    smoothed = group.spread and not any(e.has_sharp_outline() for e in footprint.effects)
    jumps = has_fixed[group.direction_index[rows]] & (not (smoothed or fixed_too))
    stays_exact = ~wedged & (jumps | (footprint.reach[rows] <= 2 * INSIDE))
    fan_rows = rows[~wedged & ~stays_exact]
    records = concatenate_records([wedges, _fan_terms(group, footprint, fan_rows, lookup)])
    owners = np.append(wedge_rows, fan_rows)
    records["weight"], records["reach"] = group.frequency[owners], footprint.reach[owners]
    left = ExactOutcomes(group, footprint, rows[stays_exact], footprint.reach[rows[stays_exact]])
    return Terms(group, footprint, records, owners, left)


def merge_terms(terms: Records, sums: Ints) -> tuple[Records, Ints, Ints]:
    """The terms in order of their sums, with those of one sum that read the same tables as one.

    Also returns where each sum's terms start, and each term's index among the given ones.
    """
    first, alike = distinct_rows([sums, terms["kind"], terms["first"], terms["arc"]], len(terms))
    order = np.argsort(sums[first], kind="stable")
    kept = terms.take(first[order])
    kept["weight"] = np.bincount(alike, terms["weight"])[order]
    return kept, np.searchsorted(sums[first[order]], np.arange(sums.max() + 2)), first[order]


def _fan_terms(
    group: OutcomeGroup, footprint: Footprint, rows: Ints, lookup: LookupTables
) -> Records:
    records = np.zeros(len(rows), TERM)
    if len(rows):
        unique, numbers = footprint.distinct
        used, fan = np.unique(numbers[rows], return_inverse=True)
        starts = add_fans(unique, used, lookup)
        records["kind"], records["first"], records["end"] = FAN, starts[fan], starts[fan + 1]
        records["centre"] = np.array([each.centre for each in fans_of(unique, used)])[fan]
        kinds, which = np.unique(group.direction_index[rows], return_inverse=True)
        arcs = [_density_arcs(group.directions[each]) for each in kinds]
        records["arc"], records["arc_end"] = lookup.add_arcs(arcs)[:, which]
    return records


def _density_arcs(directions: Directions) -> Records:
    pdf = direction_pdf_of(directions, _FIXED_WIDTH)
    arcs = np.zeros(len(pdf.densities), ARC)
    arcs["low"], arcs["high"], arcs["value"] = (pdf.knots[:-1], pdf.knots[1:], pdf.densities)
    return arcs


def _wedge_terms(
    group: OutcomeGroup, footprint: Footprint, rows: Ints, lookup: LookupTables
) -> tuple[Records, Ints, Bools]:
    """A term for each outcome and band of angles: a radial function times a share by bearing.

    Also returns each term's outcome, and which of `rows` are made of such wedges.
    """
    if footprint.shape == "lobe" or not len(rows):
        return np.zeros(0, TERM), rows[:0], np.zeros(len(rows), dtype=bool)
    unique, numbers = footprint.distinct
    used, number = np.unique(numbers[rows], return_inverse=True)
    outlined = group.outlined(footprint)
    in_strips = unique.shape == "round" and not (outlined or group.spread)
    owner, sides, functions = wedges_of(unique, used, in_strips, outlined)
    (inner, outer), starts = sides.T, lookup.add_radial_functions(functions)
    if names := unique.keys_in_cache((in_strips, outlined), used[owner]):
        lookup.name_tables(WEDGE, starts[:-1], list(zip(names, inner.tolist(), strict=True)))
    first_band, end_band = owner.searchsorted([number, number + 1])
    each, bands = ranges(first_band, end_band)
    live = starts[bands + 1] > starts[bands]
    rows, bands = rows[each[live]], bands[live]
    records = np.zeros(len(rows), TERM)
    records["first"], records["end"] = starts[bands], starts[bands + 1]
    directional = np.flatnonzero(outer[bands] - inner[bands] < np.pi)
    records["kind"] = ROUND
    records["kind"][directional] = WEDGE
    wedges = bands[directional]
    keys = group.direction_index[rows[directional]], inner[wedges], outer[wedges]
    first, kinds = distinct_rows(keys, len(directional))
    distinct = zip(*(key[first] for key in keys), strict=True)
    arcs = [_share_arcs(group.directions[number], near, far) for number, near, far in distinct]
    records["arc"][directional], records["arc_end"][directional] = lookup.add_arcs(arcs)[:, kinds]
    records["centre"] = (outer - inner)[bands] / np.pi
    return records, rows, end_band > first_band


def _share_arcs(directions: Directions, inner: float, outer: float) -> Records:
    """By a point's bearing, the share of the axes that are `inner` to `outer` radians off it."""
    pdf = direction_pdf_of(directions)
    offsets = [sign * side for side in (inner, outer) if 0 < side < np.pi for sign in (-1, 1)]
    knots = np.sort(wrap_angle(pdf.corners[:, None] + offsets).ravel())
    knots = knots[(np.diff(knots, prepend=-np.pi) > 1e-6) & (knots < np.pi - 1e-6)]
    low, high = np.append(-np.pi, knots), np.append(knots, np.pi)
    at = low + np.outer([0.25, 0.75], high - low)
    starts, ends = at + np.array([[-outer, inner], [-inner, outer]])[..., None, None]
    first, last = pdf.share(starts, ends).sum(axis=0)
    arcs = np.zeros(len(low), ARC)
    arcs["low"], arcs["high"] = low, high
    arcs["value"], arcs["slope"] = 1.5 * first - 0.5 * last, 2 * (last - first) / (high - low)
    arcs["high"][-1] += 1e-6
    return arcs
