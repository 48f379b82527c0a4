"""Following a release through its stages: jet, blanket and plume, or puff. It loads numba."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.physics import GRAVITY, MOLAR_GAS_CONSTANT
from riskgrid.physics.integral.inputs import AreaSource, JetSource, SuddenSource
from riskgrid.physics.integral.kernels import blanket, jet, mixing, plume, puff
from riskgrid.physics.integral.kernels import records as at
from riskgrid.physics.integral.kernels.closures import LAYER, LIFT_OFF
from riskgrid.physics.integral.kernels.records import HALF_ROOT_PI, Air, Feed
from riskgrid.physics.integral.track import Stretch, blanket_stretch, effective_depth, half_width

_MOST_ROWS = 3000
_MIXTURES = 129
#: A jet has to move along the wind, however little, to have a place in the table.
_STEEPEST = math.radians(89)


def _rows(track: Floats, count: int) -> Floats:
    if count == 0:
        raise FloatingPointError("the solver ran out of steps")
    return track[:count]


def _new_track() -> Floats:
    return np.zeros((_MOST_ROWS, at.COLUMNS))


def _work(*state: float) -> Floats:
    work = np.zeros((3, len(state)))
    work[0] = state
    return work


@lru_cache(256)
def _mixtures(temperature: float, pressure: float, moisture: float, feed: Feed) -> Floats:
    """The table of `kernels.mixing`. It owes nothing to the wind, so all weathers share it."""
    unread = Air._make([math.nan] * len(Air._fields))
    air = unread._replace(temperature=temperature, pressure=pressure, moisture=moisture)
    mixing.tabulate(air, feed, table := np.empty((3, _MIXTURES)))
    return table


@dataclass
class Course:
    """One release in one weather. Each stage adds its stretch and starts the next."""

    air: Air
    feed: Feed
    stretches: list[Stretch] = field(default_factory=list)

    def __post_init__(self) -> None:
        air = self.air
        self.table = _mixtures(air.temperature, air.pressure, air.moisture, self.feed)

    def density(self, share: float) -> float:
        return 1 / float(np.interp(share, self.table[0], self.table[1]))

    def wind(self, height: float) -> float:
        return self.air.wind * math.pow(min(height, 100) / 10, self.air.shear)

    def richest(self) -> float:
        """The highest mass fraction of the vapour. Below its boiling point it is saturated air."""
        feed = self.feed
        if feed.liquid_share > 0 or feed.temperature >= feed.boiling_point:
            return 1.0
        slope = feed.latent_heat * feed.molar_mass / MOLAR_GAS_CONSTANT
        ratio = math.exp(slope * (1 / feed.boiling_point - 1 / feed.temperature))
        vapour = min(101325 / self.air.pressure * ratio, 1.0)
        return 1 / (1 + (1 / vapour - 1) * at.AIR_MOLAR_MASS / feed.molar_mass)

    def from_jet(self, source: JetSource) -> None:
        angle = min(max(source.elevation, -_STEEPEST), _STEEPEST)
        momentum = source.flow * source.speed
        forward, upward = momentum * math.cos(angle), momentum * math.sin(angle)
        start = _work(source.flow, forward, upward, 0, source.height, 0, 0, 0)
        self._jet(start, source.flow, source.duration, 0.0)

    def from_area(self, source: AreaSource) -> None:
        flow, duration, radius = source.flow, source.duration, max(source.radius, 1e-3)
        if source.height <= radius:
            self._blanket(0.0, 0.0, radius, self.richest(), flow, duration, may_lift=True)
            return
        # Aloft, the vapour joins the layer that the wind would grow over the disc on the ground.
        layer = self.air.density * self.air.mixing * (2 * radius) ** 2
        mass = flow / self.richest() + layer
        start = _work(mass, mass * self.wind(source.height), 0, 0, source.height, 0, 0, 0)
        self._jet(start, flow, duration, 0.0)

    def from_sudden(self, source: SuddenSource) -> Floats:
        """The puff's track."""
        share = self.richest()
        volume = source.mass / share / self.density(share)
        radius = max(source.radius, (volume / (2 * math.pi)) ** (1 / 3))
        z = max(source.height - volume / (2 * math.pi * radius**2), 0.0)
        start, track = _work(source.mass / share, radius, 1e-6, z, 0, 0, 1), _new_track()
        return _rows(
            track, puff.follow_puff(start, float(source.mass), self.air, self.table, track)
        )

    def _jet(self, start: Floats, flow: float, duration: float, time: float) -> None:
        track = _new_track()
        count, outcome, radius = jet.follow_jet(
            start, float(flow), time, self.air, self.table, track
        )
        rows = _rows(track, count)
        self.stretches.append(Stretch.of(rows, flow, duration))
        last = rows[-1]
        if outcome == at.TO_BLANKET:
            share = last[at.CONCENTRATION] / last[at.DENSITY]
            self._blanket(last[at.X], last[at.TIME], radius, share, flow, duration, may_lift=False)
        else:
            self.stretches.append(
                Stretch.of(self._plume(last, 0.0, flow, duration), flow, duration)
            )

    def _blanket(
        self,
        x: float,
        time: float,
        radius: float,
        share: float,
        flow: float,
        duration: float,
        may_lift: bool,
    ) -> None:
        track, source = _new_track(), np.array([radius, share, flow, duration], dtype=float)
        count, taken, share, heat = blanket.spread_blanket(
            np.zeros((3, 4)), source, self.air, self.feed, self.table, track
        )
        growth = _rows(track, count)
        edge, radius, lasting = growth[-1].copy(), growth[-1, at.X], duration * (flow / taken)
        edge[[at.X, at.TIME, at.CORE]] = x + radius, time, math.pi / 4 * radius
        rows = self._plume(edge, heat, taken, lasting)
        first = rows[0]
        self.stretches.append(blanket_stretch(growth, first, x, flow, duration, lasting))
        lightness = GRAVITY * (1 - edge[at.DENSITY] / self.air.density) * effective_depth(first)
        if may_lift and lightness > LIFT_OFF * self.air.friction**2:
            mass = taken / share
            start = _work(mass, mass * first[at.SPEED], 0, first[at.X], 0, 0, 0, 0)
            self._jet(start, taken, lasting, 0.0)
        else:
            self.stretches.append(Stretch.of(rows, taken, lasting))

    def _plume(self, row: Floats, heat: float, flow: float, duration: float) -> Floats:
        """The track of a plume that starts with the section in `row`."""
        z, width = row[at.HEIGHT], float(half_width(row))
        if z > 0:
            mass = self.air.density * row[at.SPEED] * effective_depth(row) * 2 * width
        else:
            mixture = self.air, self.feed, self.table
            mass = flow / (LAYER * plume.layer_share(row[at.CONCENTRATION], heat, *mixture))
        edge = min(row[at.EDGE], width / HALF_ROOT_PI)
        age = row[at.TIME]
        blur = math.sqrt(max(row[at.SPREAD] ** 2 - (2 * self.air.friction * age) ** 2, 0.0))
        slump = math.sqrt(math.pi / 2) * blur
        start = _work(mass, width, edge**2, mass * heat / LAYER, age, slump, 1)
        source, track = np.array([flow, duration, z], dtype=float), _new_track()
        count = plume.follow_plume(start, source, row[at.X], self.air, self.feed, self.table, track)
        return _rows(track, count)
