"""Fans under a rose of equal sectors, which can be summed a whole circle at a time."""

from collections.abc import Callable

import numpy as np

from riskgrid.core.arrays import Floats, distinct_rows
from riskgrid.engine.kernels.records import TURN, Records, Tables

#: The directions must change only at the ends of at most so many equal sectors, to within radians.
_MOST_SECTORS, _ALIGNED = 72, 1e-9
#: Rays' offsets are rounded to this share of a sector, so that those which are alike are equal.
_ROUNDING = 2.0**-30


def roses_of(arcs: Records, terms: Records) -> tuple[float, Floats] | None:
    """Where the first of some equal sectors starts, and each term's density in each sector.

    None if the terms' directions are not made of equal sectors.
    """
    first, rose = distinct_rows([terms["arc"]], len(terms))
    each = [arcs[start:end] for start, end in terms[["arc", "arc_end"]][first].tolist()]
    ends = np.concatenate([a["low"][a["value"] != np.roll(a["value"], 1)] for a in each])
    start = float(ends.min()) if len(ends) else -np.pi
    widths = TURN / np.arange(1, _MOST_SECTORS + 1)[:, None]
    off = np.abs((ends - start + widths / 2) % widths - widths / 2)
    if not len(fitting := np.flatnonzero((off <= _ALIGNED).all(axis=1))):
        return None
    middles = start + (np.arange(fitting[0] + 1) + 0.5) * widths[fitting[0]]
    middles = (middles + np.pi) % TURN - np.pi
    return start, np.array([a["value"][a["low"][1:].searchsorted(middles)] for a in each])[rose]


def circle_sampler(tables: Tables, fans: Records) -> Callable[[Floats, Floats], Floats] | None:
    """What gives the sum of these terms by radius and ray; None unless their sectors are equal."""
    from riskgrid.engine.kernels.polar_fitting import Rays, RoseFans, sum_fans  # They load numba.

    if not (len(fans) and (found := roses_of(tables.arcs, fans))):
        return None
    (start, each), (first, fan) = found, distinct_rows([fans["first"]], len(fans))
    roses = np.zeros((len(first), sectors := each.shape[1]))
    np.add.at(roses, fan, each * fans["weight"][:, None])
    spans = np.column_stack([fans["first"][first], fans["end"][first]])
    bands = max(tables.cells["bands"][low:high].max() for low, high in spans)
    job = RoseFans(spans, roses, tables.cells, tables.singles, np.empty((2, bands + 1)))

    def sample(radii: Floats, rays: Floats) -> Floats:
        places = np.round((rays - start) * (sectors / TURN / _ROUNDING)) * _ROUNDING
        sector, share = np.divmod(places % sectors, 1.0)
        shares, offset = np.unique(np.r_[share, 1 - share], return_inverse=True)
        index = np.r_[sector, sectors + sector].astype(np.int64) * len(shares) + offset
        room = np.empty((2, sectors, len(shares))), np.empty((2, len(shares)))
        out = np.empty((len(radii), len(rays)))
        sum_fans(job, Rays(shares * (TURN / sectors), index.reshape(2, -1), *room), radii, out)
        return out

    return sample
