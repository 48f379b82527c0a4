"""A release that lasts, as someone downwind meets it: a square pulse blurred along the wind."""

import math
from dataclasses import dataclass

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.physics.integral.cloud import NODES, TRACE, FlammablePart
from riskgrid.physics.integral.flammable import in_slices, share_between
from riskgrid.physics.integral.kernels import records as at
from riskgrid.physics.integral.track import Stretch, erf, half_width, share_at_receptor

#: Times from the pulse's end, over its blur, at which a dose is summed.
_FLANK = np.linspace(0.0, 1.0, 25)[:, None]
#: A pulse this many blurs long is as good as steady.
_STEADY = 1e6
_FADE_NODES = 5


def _pulse(rows: Floats, duration: Floats) -> tuple[Floats, Floats]:
    """The blur τ = √2·σx/U, s, and the duration over it."""
    blur = np.maximum(math.sqrt(2) * rows[:, at.SPREAD] / rows[:, at.SPEED], 1e-9)
    return blur, np.minimum(duration / blur, _STEADY)


def highest_mean(duration: Floats, blur: Floats, averaging_time: float) -> Floats:
    """The highest mean of a blurred pulse over a time, as a share of the steady value."""

    def integral(time: Floats) -> Floats:
        return time * erf(time / blur) + blur / math.sqrt(math.pi) * np.exp(-((time / blur) ** 2))

    duration = np.minimum(duration, averaging_time + 20 * blur)
    ends = integral((duration + averaging_time) / 2) - integral((duration - averaging_time) / 2)
    return np.clip(ends / averaging_time, TRACE, 1.0)


@dataclass(frozen=True, eq=False)
class Pulse:
    """The history of a continuous release."""

    whole: Stretch
    #: Of the substance, kg.
    released: float
    #: At the nodes.
    rows: Floats
    duration: Floats
    mean: Floats

    def passage(self, power: float) -> Floats:
        blur, length = _pulse(self.rows, self.duration)
        peak, inside = erf(length / 2), np.minimum(length / 2, 4.0)
        times = -inside + (inside + 4 / math.sqrt(min(power, 1.0))) * _FLANK
        history = np.maximum(erf(times + length) - erf(times), 0.0) / (2 * peak)
        flank = np.trapezoid(history**power, times, axis=0)
        return self.duration + 2 * blur * (flank - inside)

    def peak_over_mean(self) -> Floats:
        return erf(_pulse(self.rows, self.duration)[1] / 2) / self.mean

    def flammable(self, lower: float, upper: float) -> FlammablePart:
        rows = self.whole.rows
        left = erf(_pulse(rows, self.whole.duration)[1] / 2)
        highest, mass = rows[:, at.CONCENTRATION] * left, self.whole.mass * left
        shares = share_between(rows, highest, lower, upper)
        # Each mass lies between two sections.
        shares = (shares + np.append(shares[1:], 0.0)) / 2 * (highest > lower)
        held = np.append(0.0, np.cumsum(mass))
        if self.released < held[-1]:
            # At any moment the release fills a stretch that holds its mass. Take the worst.
            burning = np.append(0.0, np.cumsum(mass * shares))
            starts = np.concatenate([held, np.maximum(held - self.released, 0.0)])
            totals = np.interp([starts + self.released, starts], held, burning)
            start = starts[np.argmax(totals[0] - totals[1])]
            mass = np.diff(np.clip(held, start, start + self.released))
        x = rows[:, at.X]
        return in_slices(rows, highest, mass * shares, lower, x, np.maximum(np.roll(x, -1), x))


def table_of(
    stretches: list[Stretch], released: float, receptor_height: float, averaging_time: float
) -> tuple[Floats, Floats, Floats, Pulse]:
    """The rows at the nodes, the concentration at the receptor and the crest, and the history."""
    whole = Stretch(
        np.concatenate([stretch.rows for stretch in stretches]),
        np.concatenate([stretch.duration for stretch in stretches]),
        np.concatenate([stretch.mass for stretch in stretches]),
    )
    # A later stage takes over where two overlap, as a blanket does under the jet that fell.
    x = whole.rows[:, at.X]
    kept = x < np.append(np.minimum.accumulate(x[::-1])[::-1][1:], np.inf) - 1e-9
    rows, duration = whole.rows[kept], whole.duration[kept]
    # A Gaussian's tails would reach far beyond a blanket, so it is shown full up to its rim.
    blanket = rows[:, at.PHASE] == at.BLANKET
    rows[blanket, at.CORE], rows[blanket, at.EDGE] = rows[blanket, at.RIM], 0.0
    x, scale = rows[:, at.X], max(min(float(half_width(whole.rows[0])), 10.0), 1e-3)
    seen = rows[:, at.CONCENTRATION] * share_at_receptor(rows, receptor_height)
    # Nodes are even in the logarithm of distance, and closer where the receptor sees a change.
    change = np.abs(np.diff(np.log(seen + 1e-4 * seen.max() + TRACE)))
    change += np.abs(np.diff(np.log(half_width(rows))))
    way = np.append(0.0, np.cumsum(np.diff(np.arcsinh(x / scale)) + 0.5 * change))
    places = np.interp(np.linspace(0, way[-1], NODES - _FADE_NODES), way, np.arange(len(x)))
    before = np.minimum(places.astype(int), len(x) - 2)
    part = places - before
    nodes = rows[before] + part[:, None] * (rows[before + 1] - rows[before])
    nodes[:, at.PHASE] = rows[before, at.PHASE]
    nodes = _with_fade(nodes)
    duration = (
        np.interp(nodes[:, at.X], x, duration) if released < math.inf else np.full(NODES, math.inf)
    )
    mean = highest_mean(duration, _pulse(nodes, duration)[0], averaging_time)
    peak = nodes[:, at.CONCENTRATION] * mean
    history = Pulse(whole, released, nodes, duration, mean)
    return nodes, peak * share_at_receptor(nodes, receptor_height), peak, history


def _with_fade(nodes: Floats) -> Floats:
    """Upwind of the first section the gas fades as it does sideways."""
    fade, steps = np.tile(nodes[0], (_FADE_NODES, 1)), np.arange(_FADE_NODES, 0, -1)
    fade[:, at.X] -= 0.5 * half_width(nodes[0]) * steps
    fade[:, at.CONCENTRATION] *= np.exp(-(steps**2.0))
    return np.concatenate([fade, nodes])
