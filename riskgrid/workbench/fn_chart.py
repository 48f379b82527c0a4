"""A small chart of F-N curves as SVG. It holds numbers only, and none of the user's text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from riskgrid.core.messages import number

if TYPE_CHECKING:
    from riskgrid.workbench.verdicts import FnCurve

COLOURS = ("#1d2733", "#0072b2", "#009e73", "#7a5195", "#8c6d31")
_LEFT, _RIGHT, _TOP, _BOTTOM = 32, 232, 10, 128
#: The chart goes down at most this many powers of ten from the highest curve, but for limits.
_DECADES = 5


@dataclass(frozen=True)
class _Axes:
    """In powers of ten: the greatest N, and the least and the greatest frequency."""

    right: int
    low: int
    high: int

    def x(self, n: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * math.log10(n) / self.right, 1)

    def y(self, frequency: float) -> float:
        share = (math.log10(frequency) - self.low) / (self.high - self.low)
        return round(_BOTTOM - (_BOTTOM - _TOP) * share, 1)


def fn_svg(curves: Sequence["FnCurve"], before: Sequence["FnCurve"], language: str) -> str:
    """Curves with their limits, over the pale curves `before`. One of them must have a step."""
    axes = _fit_axes([*curves, *before])
    colours = {curve.label: COLOURS[n % len(COLOURS)] for n, curve in enumerate(curves)}
    lines = [
        f'<path class="{kind}" stroke="{colours.get(curve.label, "grey")}" d="{path}"/>'
        for group, name in ((before, "before"), (curves, "curve"))
        for curve in group
        for kind, path in _paths(curve, axes, name)
    ]
    window = f"{_LEFT - 2} 0 {_RIGHT - _LEFT + 2} {_BOTTOM}"
    # The inner picture clips the lines.
    inner = f'x="{_LEFT - 2}" width="{_RIGHT - _LEFT + 2}" height="{_BOTTOM}" viewBox="{window}"'
    grid = "".join(_grid(axes, language))
    return f'<svg viewBox="0 0 244 144">{grid}<svg {inner}>{"".join(lines)}</svg></svg>'


def _fit_axes(curves: Sequence["FnCurve"]) -> _Axes:
    steps = [step for curve in curves for step in curve.steps]
    limits = [(n, limit / n**slope) for curve in curves for n, limit, slope in curve.limits]
    highest = max(frequency for _, frequency in steps)
    shown = [step for step in steps if step[1] >= highest / 10**_DECADES] + limits
    powers = [math.log10(frequency) for _, frequency in shown]
    right = math.floor(math.log10(max(n for n, _ in shown))) + 1
    return _Axes(right, math.floor(min(powers) - 0.3), math.ceil(max(powers) + 0.05))


def _paths(curve: "FnCurve", axes: _Axes, kind: str) -> Iterator[tuple[str, str]]:
    """F(N) holds up to each step's N, and drops just after it."""
    if curve.steps:
        corners = dict.fromkeys(f"V{axes.y(f)}H{axes.x(n)}" for n, f in curve.steps)
        yield kind, f"M{_LEFT} {axes.y(curve.steps[0][1])}{''.join(corners)}V999"
    for n, limit, slope in curve.limits if kind == "curve" else ():
        ends = (f"{axes.x(each)} {axes.y(limit / each**slope)}" for each in (n, 10**axes.right))
        yield "limit", "M" + "L".join(ends)


def _grid(axes: _Axes, language: str) -> Iterator[str]:
    for power in range(axes.right + 1):
        x, label = axes.x(10**power), number(10**power, ",d", language)
        yield f'<path class="rule" d="M{x} {_TOP}V{_BOTTOM}"/>'
        if power > 3:
            label = f'10<tspan dy="-4">{power}</tspan>'
        yield f'<text x="{x}" y="141" text-anchor="middle">{label}</text>'
    for power in range(axes.high, axes.low - 1, -math.ceil((axes.high - axes.low) / 7)):
        y = axes.y(10.0**power)
        yield f'<path class="rule" d="M{_LEFT} {y}H{_RIGHT}"/>'
        label = f'10<tspan dy="-4">{str(power).replace("-", "−")}</tspan>'
        yield f'<text x="{_LEFT - 4}" y="{y + 4}" text-anchor="end">{label}</text>'
