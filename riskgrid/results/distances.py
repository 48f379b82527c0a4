"""How far footprints reach each probability, and whether a model's range cuts that short."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.hazards.effect import Probit, Stated, Threshold
from riskgrid.hazards.footprint import OUTDOORS, Footprint, Harm
from riskgrid.hazards.root_finding import crossings
from riskgrid.hazards.sectors import Rings
from riskgrid.results.levels import threshold
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.shelters import first_names

#: Off the axis, radians: the directions in which the farthest reach is sought.
ANGLES = np.r_[0.0, np.geomspace(np.pi / 64, np.pi, 7)]
#: A distance this close to the end of a model's range, as a share, is at that end.
AT_THE_END = 1e-4


def distances_to(footprint: Footprint, chances: Sequence[float]) -> Floats:
    """Shape (chances, rows): the greatest distance at which the probability reaches each."""
    reach = footprint.reach
    is_certain = all(isinstance(response, Threshold) for _, response in footprint.parts)
    is_certain &= footprint.protection == OUTDOORS and not footprint.placed
    if is_certain or isinstance(footprint.harm, Threshold) or not reach.any():
        return np.tile(reach, (len(chances), 1))
    traced = _traced_distances(footprint, chances)
    return searched_distances(footprint, chances) if traced is None else traced


@dataclass(frozen=True)
class _ProbitAt(Probit):
    """A probit whose isopleths are wanted at other values than its ends."""

    values: tuple[float, ...]

    @property
    def levels(self) -> tuple[float, ...]:
        return self.values


def _traced_distances(footprint: Footprint, chances: Sequence[float]) -> Floats | None:
    """The reaches of isopleths, where one probit of a lobe gives all the harm; otherwise None."""
    (effect, probit), *others = footprint.parts
    is_plain = not others and footprint.protection == OUTDOORS and not footprint.placed
    if not (is_plain and isinstance(probit, Probit) and effect.shape == "lobe"):
        return None
    low, high = probit.levels
    scan = np.r_[low * (1 - 1e-9), np.linspace(low, high, 200), high * (1 + 1e-9)][None]
    wanted = [float(threshold(chance)) for chance in chances]
    values = crossings(lambda _, score: probit.probability(score), scan, wanted)[:, 0, 0]
    curves = effect.isopleths(_ProbitAt(**vars(probit), values=tuple(values.tolist())))
    return np.minimum([curve.reach for curve in curves], footprint.reach) if curves else None


def searched_distances(footprint: Footprint, chances: Sequence[float]) -> Floats:
    """As `distances_to` for any footprint, by a scan outwards in several directions."""
    reach = footprint.reach
    angles = ANGLES[: 1 if footprint.shape == "round" else None]

    def highest(rows: Ints, distance: Floats) -> Floats:
        most = footprint.probability(rows[..., None], distance[..., None], angles).max(axis=-1)
        # A dense cloud reaches farthest on its flanks, between the angles that are tried.
        for effect in footprint.effects:
            if (ridge := effect.ridge(rows, distance)) is not None:
                most = np.maximum(most, footprint.probability(rows, distance, ridge))
        return most

    # A crossing at a jump then needs no search.
    jumps = np.column_stack([np.nan_to_num(footprint.breaks), reach])
    beside = jumps * (1 - 1e-9), jumps * (1 + 1e-9)
    scan = np.sort(np.hstack([reach[:, None] * np.linspace(0, 1.001, 256), *beside]))
    found = crossings(highest, scan, [float(threshold(chance)) for chance in chances])
    return np.minimum(np.fmax.reduce(found, axis=2, initial=0.0), reach)


def is_cut(footprint: Footprint, distances: Floats) -> Bools:
    """Which distances, with the footprint's rows last, are only the end of a model's range.

    Such are the cut of a cloud, the end of a table, and the last ring of a jet's heat flux. The
    edge of a flame, or of a zone of death that a model or the user states, is a true distance.
    """
    cut, rows = np.zeros(distances.shape, dtype=bool), np.arange(footprint.size)[:, None]
    for effect, response in footprint.parts:
        tabulated = effect.is_tabulated
        stated = isinstance(response, Stated) and not tabulated
        if stated or (isinstance(effect, Rings) and not isinstance(footprint.harm, Threshold)):
            continue
        end = effect.extent()
        at_end = np.abs(distances - end) <= AT_THE_END * end
        if at_end.any():
            ridge = effect.ridge(rows, end[:, None])
            for angle in (ANGLES, *([] if ridge is None else [ridge])):
                score = response.score(effect.intensities(rows, end[:, None], angle))
                # A table that ends at the very level gives its true distance.
                score = score * (1 - 1e-9) if tabulated and response == footprint.harm else score
                cut |= at_end & (response.probability(score) > 0).any(axis=1)
    return cut


def cut_scenarios(outcomes: Outcomes, harm: Harm) -> tuple[str, ...]:
    """The first scenarios that still reach a threshold where their models' ranges end."""
    footprints = ((group, group.footprint(harm)) for group in outcomes)
    cases = (case for g, each in footprints for case in np.unique(g.case[is_cut(each, each.reach)]))
    return first_names(list(dict.fromkeys(outcomes.cases[case].scenario for case in cases)))
