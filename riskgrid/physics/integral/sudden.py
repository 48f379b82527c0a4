"""A puff as someone on the ground meets it: the most that each place sees while it passes."""

import math
from dataclasses import dataclass

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.physics.integral.cloud import NODES, FlammablePart
from riskgrid.physics.integral.flammable import in_slices, reach_of, share_between
from riskgrid.physics.integral.kernels import records as at
from riskgrid.physics.integral.kernels.records import FARTHEST, HALF_ROOT_PI
from riskgrid.physics.integral.track import erf, share_at_receptor

#: The crosswind profile is matched where it has fallen by these powers of e.
_NEAR, _FAR = 0.7, 7.0
#: How many scales of its edge the puff reaches beyond its core.
_REACH = 4.5
#: The outermost nodes close the footprint.
_FADE = np.exp(-(np.maximum(5 - 2.0 * np.arange(NODES), 0.0) ** 2))
#: The places along a puff at which its flammable mass is summed, from its centre outward.
_ALONG = np.linspace(0.0, 1.0, 7)


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Each node with each row of the track in which the puff reaches it, in order of nodes."""

    node: Ints
    row: Ints
    #: Each node's first pair.
    first: Ints
    #: The time that a pair stands for, s.
    span: Floats

    def most(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.first)

    def split(self, logs: Floats) -> tuple[Floats, Floats]:
        """Each node's highest logarithm, and each pair's less that."""
        most = self.most(logs)
        return most, logs - most[self.node]

    def over_time(self, logs: Floats) -> Floats:
        return np.add.reduceat(np.exp(logs) * self.span, self.first)


@dataclass(frozen=True, eq=False)
class Passing:
    """The history of a puff."""

    track: Floats
    #: Of the substance, kg.
    released: float
    pairs: _Pairs
    #: The logarithm of each pair's concentration over its node's peak.
    logs: Floats
    averaging_time: float

    def passage(self, power: float) -> Floats:
        return self.pairs.over_time(power * self.logs)

    def peak_over_mean(self) -> Floats:
        return 1 / _highest_mean(self.pairs.over_time(self.logs), self.averaging_time)

    def flammable(self, lower: float, upper: float) -> FlammablePart:
        moments = self.track[self.track[:, at.CONCENTRATION] > lower]
        moments = moments[:: len(moments) // 40 + 1] if len(moments) else self.track[:1]
        # Each moment is cut into its core and the parts of its edge that are rich enough.
        cuts = reach_of(moments[:, at.CONCENTRATION], lower)[:, None] * _ALONG
        core, edge = moments[:, at.LENGTH_CORE, None], moments[:, at.LENGTH_EDGE, None]
        lengths = np.hstack([core, HALF_ROOT_PI * edge * np.diff(erf(cuts))])
        middles = np.hstack([0 * core, (cuts[:, 1:] + cuts[:, :-1]) / 2])
        highest = moments[:, at.CONCENTRATION, None] * np.exp(-(middles**2))
        rows = np.repeat(moments, len(_ALONG), axis=0)
        shares = share_between(rows, highest.ravel(), lower, upper).reshape(highest.shape)
        mass = self.released * shares * lengths / (core + HALF_ROOT_PI * edge)
        worst = np.argmax(mass.sum(axis=1))
        out = np.append(0.0, core[worst] + edge[worst] * cuts[worst])
        x = moments[worst, at.X] + np.append(-out[:0:-1], out)
        both = [np.append(values[worst, ::-1], values[worst]) for values in (highest, mass / 2)]
        return in_slices(
            np.tile(moments[worst], (len(x) - 1, 1)), both[0], both[1], lower, x[:-1], x[1:]
        )


def _highest_mean(passage: Floats, averaging_time: float) -> Floats:
    """Over the peak, of a Gaussian history with the same dose."""
    return passage / averaging_time * erf(HALF_ROOT_PI * averaging_time / passage)


def _outline(track: Floats, x: Floats, pairs: _Pairs, logs: Floats) -> tuple[Floats, Floats]:
    """The core and edge that match the widest of the puff's outlines at two levels."""
    # The box has the area of a disc, whose chords round its corners.
    length = track[:, at.LENGTH_CORE] + HALF_ROOT_PI * track[:, at.LENGTH_EDGE]
    along = (x[pairs.node] - track[pairs.row, at.X]) / length[pairs.row]
    chord = np.sqrt(np.clip(4 / math.pi - along**2, 0.0, 1.0))
    cores, edges = chord * track[pairs.row, at.CORE], track[pairs.row, at.EDGE]
    near, far = (
        pairs.most((depth > 0) * cores + edges * np.sqrt(depth))
        for depth in (np.maximum(logs + fall, 0.0) for fall in (_NEAR, _FAR))
    )
    edge = np.minimum((far - near) / (math.sqrt(_FAR) - math.sqrt(_NEAR)), far / math.sqrt(_FAR))
    core, upwind = far - edge * math.sqrt(_FAR), np.flatnonzero(x < 0)[::-1]
    # Upwind, the late and faint edges of the puff do not widen it again.
    core[upwind], far[upwind] = np.minimum.accumulate([core[upwind], far[upwind]], axis=1)
    return core, (far - core) / math.sqrt(_FAR)


def _places(track: Floats) -> Floats:
    """From where the puff reaches upwind while it matters, in steps that grow with distance."""
    centre, core, edge = track[:, at.X], track[:, at.LENGTH_CORE], track[:, at.LENGTH_EDGE]
    rich = track[:, at.CONCENTRATION] > 1e-6 * track[0, at.CONCENTRATION]
    upwind = np.min((centre - core - 3 * edge)[rich])
    scale = max(core[0] + edge[0], -upwind / 8)
    first, last = math.asinh(upwind / scale), math.asinh(FARTHEST / scale)
    return scale * np.sinh(np.linspace(first, last, NODES))


def table_of(
    track: Floats, released: float, receptor_height: float, averaging_time: float
) -> tuple[Floats, Floats, Floats, Passing]:
    """The rows at the nodes, the concentration at the receptor and the crest, and the history."""
    x, core, edge = _places(track), track[:, at.LENGTH_CORE], track[:, at.LENGTH_EDGE]
    outside = np.abs(x[:, None] - track[:, at.X]) - core
    node, row = np.nonzero(outside < _REACH * edge)
    steps = np.diff(track[:, at.TIME])
    spans = (np.append(steps, 0.0) + np.append(0.0, steps)) / 2
    pairs = _Pairs(node, row, np.searchsorted(node, np.arange(NODES)), spans[row])
    crests = np.log(track[:, at.CONCENTRATION])[row]
    crests -= (np.maximum(outside[node, row], 0.0) / edge[row]) ** 2
    at_receptor, logs = pairs.split(crests + np.log(share_at_receptor(track, receptor_height))[row])
    at_crest, crests = pairs.split(crests)
    seen = np.exp(at_receptor) * _highest_mean(pairs.over_time(logs), averaging_time)
    passage = pairs.over_time(crests)
    peak = np.maximum(np.exp(at_crest) * _highest_mean(passage, averaging_time), seen)

    # What is shown of the puff at a place is its mean while it passes.
    weights = np.zeros_like(outside)
    weights[node, row] = np.exp(crests) * pairs.span
    nodes = weights @ track / passage[:, None]
    nodes[:, at.X], nodes[:, at.PHASE] = x, track[weights.argmax(axis=1), at.PHASE]
    # A moment counts in the outline as it does in a dose c²·t.
    lasting = np.minimum(track[:, at.TIME] + spans[0], 2 * (core + edge) / track[:, at.SPEED])
    counted = pairs.split(crests + np.log(np.minimum(lasting, averaging_time))[row] / 2)[1]
    nodes[:, at.CORE], nodes[:, at.EDGE] = _outline(track, x, pairs, counted)
    return nodes, seen * _FADE, peak * _FADE, Passing(track, released, pairs, logs, averaging_time)
