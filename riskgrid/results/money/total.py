"""Adds the parts of the damage within each accident, and the accidents into F/G curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.societal.joint import Targets, piece_positions, point_positions, sweep_together
from riskgrid.engine.societal.positions import Positions
from riskgrid.engine.societal.receptors import Receptors
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.footprint import Harm
from riskgrid.results.money.assets import AssetLoads, worst_degrees
from riskgrid.results.money.casualties import casualty_costs
from riskgrid.results.people.parts import merge_duplicates
from riskgrid.results.people.population import population_of
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.losses import Losses
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.components import scenario_components
from riskgrid.site.description import Site
from riskgrid.site.prices import DEGREES, assets_of
from riskgrid.site.rose import ALWAYS

#: A curve with more steps than this has those within this share of each other merged.
_MOST_STEPS, _ALIKE = 2000, 0.005
#: Accidents that are held before they are merged.
_HELD = 500_000
#: Positions that are worked on at once: of round footprints, and of the others.
_ROUND, _DIRECTIONAL = 512, 48
#: The most places of people that lines and areas are cut finely for.
_MOST_SHARP = 32
#: A smaller share of an outcome is only rounding.
_NOISE = 1e-9


class DamageCurve:
    """The frequencies of sums of damage. Merging neighbours keeps the expected damage."""

    def __init__(self) -> None:
        self._parts: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty(0))]
        self._held = 0

    def add(self, damage: Floats, frequency: Floats) -> None:
        kept = (damage > 0) & (frequency > 0)
        self._parts.append((damage[kept], frequency[kept]))
        self._held += int(kept.sum())
        if self._held > _HELD:
            self.exactly()

    def exactly(self) -> tuple[Floats, Floats]:
        """Each sum, rising, and its frequency."""
        damage, frequency = map(np.concatenate, zip(*self._parts, strict=True))
        sums, same = np.unique(damage.round(4), return_inverse=True)
        rate = np.bincount(same, frequency, len(sums)).astype(float)
        if len(sums) > _MOST_STEPS:
            first = np.flatnonzero(np.diff(np.log(sums + 1e-4) // _ALIKE, prepend=-np.inf))
            merged = np.add.reduceat(rate, first)
            sums, rate = np.add.reduceat(sums * rate, first) / merged, merged
        self._parts, self._held = [(sums, rate)], 0
        return sums, rate

    def steps(self) -> tuple[Floats, Floats]:
        """Each sum g, rising, and how often the damage is g or more."""
        sums, rate = self.exactly()
        return sums, rate[::-1].cumsum()[::-1]


@dataclass
class _Group:
    outcomes: OutcomeGroup
    loads: AssetLoads
    #: Those to count: death, and perhaps injury.
    harms: list[Harm]
    #: Outcomes that differ only in frequency and price have the same accidents, which are found
    #: for the first of them alone. Per outcome, that first one; and how many come before it.
    first: Ints
    rank: Ints
    #: Per first outcome, the share of its source that no position stands for so far.
    left: Floats

    def duplicates(self, row: Ints) -> Iterator[tuple[Ints, Bools]]:
        """For each rank, the duplicates of some first outcomes, and whether they have one."""
        for rank in range(self.rank.max() + 1):
            ranked, other = np.flatnonzero(self.rank == rank), np.full(len(self.rank), -1)
            other[self.first[ranked]] = ranked
            if (exists := other[row] >= 0).any():
                yield np.where(exists, other[row], row), exists


class _Swept(NamedTuple):
    """Accidents, each with its outcome and its share of that one's frequency."""

    group: _Group
    row: Ints
    share: Floats
    #: As `worst_degrees` and `casualty_costs` give them.
    damaged: tuple[Ints, Ints, Ints]
    costs: tuple[Ints, Floats, Floats]


def _ranks(first: Ints) -> Ints:
    """For each value, how many equal ones come before it."""
    order, rank = first.argsort(kind="stable"), np.empty_like(first)
    rank[order] = np.arange(len(first)) - first[order].searchsorted(first[order])
    return rank


def _targets(assets: Objects, people: Receptors) -> Targets:
    weight = people.people * people.share
    crowded = np.argsort(-weight, kind="stable")[: min(_MOST_SHARP, (weight >= 0.5).sum())]
    every, sharp = ([*assets, *people.geometries[cells]] for cells in (slice(None), crowded))
    return Targets(shapely.STRtree(every), shapely.STRtree(sharp))


class Accidents:
    """All of a site's accidents, priced one by one."""

    def __init__(self, site: Site, progress: Progress = silent) -> None:
        self.assets, outcomes = assets_of(site, Diagnostics()), outcomes_of(site)
        self.losses, self._people = Losses(site, self.assets), population_of(site)
        stated = site.table("damage").values
        self.death, self.injury = (float(stated.get(key, 0)) for key in ("death", "injury"))
        components = scenario_components(site)
        self.curves = {name: DamageCurve() for name in components.values()}
        self._curves = list(self.curves.values())
        number = {name: n for n, name in enumerate(self.curves)}
        self._curve_of = np.array([number[components[c.scenario]] for c in outcomes.cases], int)
        #: Per case: the expected damage to assets a year, and the most that one accident costs.
        self.to_assets, self.largest = np.zeros((2, len(outcomes.cases)))
        #: Per asset: the expected damage, and how often each degree is the worst that it takes.
        self.by_asset = np.zeros(len(self.assets))
        self.degrees = np.zeros((len(self.assets), len(DEGREES)))
        self._values = np.array([asset.value for asset in self.assets])
        self._shares = np.array([asset.shares for asset in self.assets]).reshape(self.degrees.shape)
        self._tree = shapely.STRtree([asset.geometry for asset in self.assets])
        self._targets = _targets(self._tree.geometries, self._people.receptors)
        self._fixed = np.array([self._least_cost(n) for n in range(len(outcomes.cases))])
        groups = [self._start_group(each) for each in outcomes]
        for found in map_in_order(self._sweep, self._batches(groups, progress)):
            for swept in found:
                self._add(swept)
        for group in groups:
            # Elsewhere on a line or an area, an accident reaches nothing.
            rows, left = np.arange(len(group.outcomes)), group.left[group.first]
            self._record(group.outcomes, rows, left, np.zeros(len(rows)))
        for node, loss in self.losses.harmless:
            own = loss.source_share * self._values[list(loss.own)]
            self.by_asset[list(loss.own)] += own * node.remainder
            curve = self.curves[components[node.parameters.unit.id]]
            curve.add(np.array([sum(loss.sums) + own.sum()]), np.array([node.remainder]))

    def _least_cost(self, case: int) -> float:
        """What every accident of the case costs at least."""
        loss = self.losses.of_cases[case]
        return sum(loss.sums) + loss.source_share * float(self._values[list(loss.own)].sum())

    def _start_group(self, outcomes: OutcomeGroup) -> _Group:
        """Add the damage that the outcomes do to their own sources, wherever they point."""
        for case, frequency in zip(outcomes.case.tolist(), outcomes.frequency, strict=True):
            if (loss := self.losses.of_cases[case]).source_share:
                own = loss.source_share * self._values[list(loss.own)] * frequency
                self.by_asset[list(loss.own)] += own
                self.to_assets[case] += own.sum()
        receptors = self._people.receptors
        harms: list[Harm] = (
            ["death"] if len(receptors.receptor) and self.death + self.injury else []
        )
        if harms and self.injury and any(effect.injury for effect in outcomes.effects):
            harms.append("injury")
        if harms and not outcomes.footprint(harms[-1], receptors.envelope).parts:
            harms = []
        loads = AssetLoads(outcomes, self.assets, self._tree)
        first = merge_duplicates(outcomes).kept
        return _Group(outcomes, loads, harms, first, _ranks(first), np.ones(len(outcomes)))

    def _batches(
        self, groups: list[_Group], progress: Progress
    ) -> Iterator[tuple[_Group, Positions]]:
        done, total = 0, sum(len(group.outcomes) for group in groups)
        for group in groups:
            is_round = all(effect.shape == "round" for effect in group.outcomes.effects)
            size = _ROUND if is_round else _DIRECTIONAL
            for every in self._positions(group):
                np.subtract.at(group.left, every.row, every.share)
                for start in range(0, len(every.row), size):
                    progress(Stage("money.stage"), done + int(every.row[start]), total)
                    yield group, every.take(np.arange(start, min(start + size, len(every.row))))
            done += len(group.outcomes)

    def _positions(self, group: _Group) -> Iterator[Positions]:
        outcomes, receptors = group.outcomes, self._people.receptors
        if not len(rows := np.unique(group.first[outcomes.frequency > 0])):
            return
        if not outcomes.spread:
            yield point_positions(outcomes, rows, receptors, group.harms)
            return
        footprints = [outcomes.footprint(harm, receptors.envelope) for harm in group.harms]
        for row in rows.tolist():
            reach = [float(footprint.reach[row]) for footprint in footprints]
            jumps = [r for footprint in footprints for r in footprint.breaks[row, :4]]
            radii = np.array([*reach, *jumps, *group.loads.radii(row)])
            if len(radii := radii[radii > 0]):
                yield piece_positions(outcomes, row, self._targets, radii, max(reach, default=0))

    def _sweep(self, batch: tuple[_Group, Positions]) -> list[_Swept]:
        """The accidents at some positions, for each time of day. It is safe on any thread."""
        (group, positions), people, found = batch, self._people, []
        outcomes, hits = group.outcomes, group.loads.hits(positions)
        cuts = np.tile(hits.position, 2), np.r_[hits.first, hits.last]
        for daytime, cells in (people.by_period or {ALWAYS: people.receptors}).items():
            period, share = outcomes.period[positions.row].astype(np.int64), positions.share
            if daytime != ALWAYS:
                period, time = people.part_of(period, daytime)
                if not (share := share * time).any():
                    continue
            bins, harmed = sweep_together(
                outcomes, positions, cells, people.place, group.harms, cuts
            )
            position = np.arange(len(share)).repeat(np.diff(bins.first))
            row, share = positions.row[position], share[position] * bins.share
            damaged = worst_degrees(hits, bins, len(self.assets))
            costs = casualty_costs(people, period[position], harmed, self.death, self.injury)
            found.append(_Swept(group, row, share, damaged, costs))
        return found

    def _add(self, swept: _Swept) -> None:
        outcomes, (at, chance, cost) = swept.group.outcomes, swept.costs
        for row, exists in swept.group.duplicates(swept.row):
            share = swept.share * exists
            frequency = outcomes.frequency[row] * share
            to_assets = self._add_assets(outcomes.case[row], frequency, *swept.damaged)
            self._record(outcomes, row[at], share[at] * chance, to_assets[at] + cost)

    def _add_assets(
        self, case: Ints, frequency: Floats, accident: Ints, asset: Ints, degree: Ints
    ) -> Floats:
        """Per accident, the damage to assets beyond what its `source_share` has counted."""
        share = self._shares[asset, degree - 1]
        for number in np.unique(case).tolist():
            if (loss := self.losses.of_cases[number]).source_share:
                own = (case[accident] == number) & np.isin(asset, loss.own)
                share[own] = np.maximum(share[own] - loss.source_share, 0)
        lost, rate = share * self._values[asset], frequency[accident]
        np.add.at(self.degrees, (asset, degree - 1), rate)
        np.add.at(self.by_asset, asset, lost * rate)
        np.add.at(self.to_assets, case[accident], lost * rate)
        return np.bincount(accident, lost, len(case)).astype(float)

    def _record(self, outcomes: OutcomeGroup, row: Ints, share: Floats, damage: Floats) -> None:
        kept = (share > _NOISE) & (outcomes.frequency[row] > 0)
        case, frequency = outcomes.case[row[kept]], (outcomes.frequency[row] * share)[kept]
        damage, curve = damage[kept] + self._fixed[case], self._curve_of[case]
        np.maximum.at(self.largest, case, damage)
        for number in np.unique(curve).tolist():
            self._curves[number].add(damage[curve == number], frequency[curve == number])

    def curve(self) -> DamageCurve:
        """Of the whole site."""
        whole = DamageCurve()
        for each in self._curves:
            whole.add(*each.exactly())
        return whole
