"""The levels whose contours lie where the probability of death is cut off at 1 %."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, distinct_rows
from riskgrid.engine.field import Field
from riskgrid.hazards.effect import Effect, Probit
from riskgrid.physics.probits import Conversion
from riskgrid.results.contours import Contour
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes

#: Points along a contour at which the cut is tested.
_SAMPLES = 100
#: How far outside a contour the fields are compared, m.
_OUTSIDE = 0.3
#: The share of a level that the hidden tail must reach. Elsewhere the methods differ by a fifth.
_HIDDEN = 0.5
#: The probability below which the tail is cut off.
_CUT = 0.01
#: Of more outcomes than this, only the weighty are all fitted again with their tails.
_FEW = 200
#: About the most that one outcome, with those that it stands for, may hide, as a share of a level.
_GRAIN = 0.1
#: For that estimate: the share of directions in which a footprint that is not round meets a point,
#: the power of distance by which a tail falls, and the least reach, m.
_FACING, _FALL, _LEAST_REACH = 0.2, 4, 10.0


def levels_at_cut(contours: Sequence[Contour], outcomes: Outcomes) -> list[float]:
    """The levels with a stretch of contour that the probits' uncut tail would move outwards."""
    drawn = [contour for contour in contours if not contour.lines.is_empty]
    groups = [group for group in outcomes if any(map(_is_cut, group.effects))]
    if not drawn or not groups:
        return []
    levels, points = np.array([c.level for c in drawn]), np.array([*map(_just_outside, drawn)])
    return levels[hidden_risk(groups, levels, points) >= _HIDDEN * levels].tolist()


def hidden_risk(groups: Sequence[OutcomeGroup], levels: Floats, points: Floats) -> Floats:
    """For each level, the most that the tails add at any of its points: shape (levels, 2, n)."""
    if sum(map(len, groups)) > _FEW:
        groups = _sample_outcomes(groups, levels, points)
    whole = [_with_tails(group) for group in groups if group.frequency.any()]
    x, y = np.hstack(list(points))
    hidden = Field(whole).at(x, y) - Field(groups).at(x, y)
    return hidden.reshape(len(levels), -1).max(axis=1)


def _sample_outcomes(
    groups: Sequence[OutcomeGroup], levels: Floats, points: Floats
) -> list[OutcomeGroup]:
    """The same groups, with the frequency of each run of slight outcomes given to one of them."""
    sampled, passed = [], 0.5
    for group in groups:
        chance = np.minimum(_most_hidden(group, levels, points) / _GRAIN, 1.0)
        order = np.lexsort((group.footprint().reach, group.y, group.x))
        running = passed + np.append(0, np.cumsum(chance[order]))
        taken = chance == 1
        taken[order[np.diff(np.floor(running)) > 0]] = True
        frequency = np.divide(group.frequency, chance, out=np.zeros(len(group)), where=taken)
        sampled += [group.weighted(frequency)] if taken.any() else []
        passed = running[-1] % 1
    return sampled


def _most_hidden(group: OutcomeGroup, levels: Floats, points: Floats) -> Floats:
    """A rough estimate of the most that each outcome's tail adds at a point, over its level."""
    footprint, boxes = group.footprint(), shapely.bounds(group.geometry)
    first, source = distinct_rows([boxes], len(group))
    low, high = boxes[first, :2, None], boxes[first, 2:, None]
    reach, most = np.maximum(footprint.reach, _LEAST_REACH), np.zeros(len(group))
    for level, xy in zip(levels, points, strict=True):
        gaps = np.maximum(low - xy, xy - high).clip(0)
        distance = np.hypot(gaps[:, 0], gaps[:, 1]).min(axis=1)[source]
        most = np.maximum(most, (reach / np.maximum(distance, reach)) ** _FALL / level)
    return most * group.frequency * _CUT * (1.0 if footprint.shape == "round" else _FACING)


def _is_cut(effect: Effect) -> bool:
    return isinstance(effect.death, Probit) and effect.death.conversion.method != "normal"


def _with_tails(group: OutcomeGroup) -> OutcomeGroup:
    """The outcomes that have any frequency, with uncut probabilities."""
    group = group.take(np.flatnonzero(group.frequency))
    return replace(group, effects=tuple(map(_with_tail, group.effects)))


def _with_tail(effect: Effect) -> Effect:
    if not isinstance(effect.death, Probit):
        return effect
    return replace(effect, death=replace(effect.death, conversion=Conversion("normal")))


def _just_outside(contour: Contour) -> Floats:
    """x and y of points spread along the lines, which have the zone on their left."""
    points, line = shapely.get_coordinates(shapely.get_parts(contour.lines), return_index=True)
    starts = np.flatnonzero(line[:-1] == line[1:])
    chords = points[starts + 1] - points[starts]
    lengths = np.hypot(*chords.T)
    along = np.cumsum(lengths)
    picked = np.searchsorted(along, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * along[-1])
    rightwards = chords[picked, ::-1] * [1, -1] / lengths[picked, None]
    return (points[starts[picked]] + _OUTSIDE * rightwards).T
