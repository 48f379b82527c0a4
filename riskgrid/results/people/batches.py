"""The accidents of all outcomes, streamed in batches, with lines and areas calibrated."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.engine.societal.events import Events, events_of
from riskgrid.engine.societal.receptors import Receptors
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.footprint import Harm
from riskgrid.results.people.indoors import clothed
from riskgrid.results.people.population import Population
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.rose import ALWAYS

Counted = TypeVar("Counted")
#: A group, the number of its first outcome, and a function that gives some of its events.
_Job = tuple[OutcomeGroup, int, Callable[[], Events | None]]
#: Balancing may change a piece's frequency by `_LEVERAGE` times the relative error that it mends,
#: clipped to `_MOVE_LIMITS`.
_LEVERAGE, _MOVE_LIMITS = 5.0, (0.03, 0.75)
#: An error under `_NOISE` comes from quadrature. It is left where the least deadly piece kills
#: `_ALIKE` of what the deadliest does, as mending it would only distort the frequency.
_NOISE, _ALIKE = 3e-3, 0.8


@dataclass(frozen=True)
class EventBatch:
    """Some positions of accidents, with their harm to receptor cells and their frequencies."""

    events: Events
    #: Per position. Outcomes are numbered consecutively across their groups.
    outcome: Ints
    frequency: Floats
    period: Ints

    def risk(self, people: Population) -> Floats:
        """Expected casualties a year for each pair of a position and a receptor cell."""
        at, cell = self.events.position, self.events.cell
        occupancy = people.occupancy[self.period[at], people.cell_place[cell]]
        return self.events.mean * people.receptors.people[cell] * self.frequency[at] * occupancy


def batches_of(
    groups: Sequence[OutcomeGroup],
    people: Population,
    harm: Harm = "death",
    without: Sequence[str] = (),
    count: Callable[[EventBatch], Counted] | None = None,
    threads: int | None = None,
    parts: int = 1,
) -> Iterator[tuple[EventBatch, Counted | None]]:
    """Each batch, with the result of `count` if the batch has entries. `count` runs on any thread.

    The batches' `risk` adds up to the collective risk. So do the deaths in their entries, when
    weighted by the `frequency` yielded here, which is not yet final when `count` sees the batch.
    Clothing is the exception: it lowers only the deaths that are counted.
    """
    clothing = people.clothing if count is not None else None
    heated = [bool(clothing and any(map(clothing.applies_to, g.effects))) for g in groups]

    def only(wanted: bool) -> list[OutcomeGroup]:
        pairs = zip(groups, heated, strict=True)
        return [g if hot == wanted else g.weighted(0 * g.frequency) for g, hot in pairs]

    for daytime, receptors in (people.by_period or {ALWAYS: people.receptors}).items():
        shared = people, daytime, harm, without, threads, parts
        yield from _batches(only(False), receptors, count, *shared)
        if any(heated):
            yield from _batches(only(True), receptors, None, *shared)
            worn = receptors.covered(
                protections=[clothed(p, clothing) for p in receptors.protections]
            )
            for batch, counted in _batches(only(True), worn, count, *shared):
                yield _without_terms(batch), counted


def time_exposed(people: Population, period: int, cell: Ints, side: int) -> Floats:
    """The share of a period that a cell's people spend there indoors (side 0) or outdoors (1)."""
    place = people.cell_place[cell]
    if not people.by_period:
        return people.occupancy[period, place] * people.receptors.exposure[cell, side]
    each = []
    for daytime, receptors in people.by_period.items():
        part, time = people.part_of(period, daytime)
        each.append(time * people.occupancy[part, place] * receptors.exposure[cell, side])
    return np.sum(each, axis=0)


def _batches(
    groups: Sequence[OutcomeGroup],
    receptors: Receptors,
    count: Callable[[EventBatch], Counted] | None,
    people: Population,
    daytime: int,
    harm: Harm,
    without: Sequence[str],
    threads: int | None,
    parts: int,
) -> Iterator[tuple[EventBatch, Counted | None]]:
    """Those of the accidents by `DAY` or by `NIGHT`, or `ALWAYS` all of them."""

    def make_jobs() -> Iterator[_Job]:
        first = 0
        for group in groups:
            if daytime != ALWAYS:
                happens = people.part_of(group.period, daytime)[1] > 0
                group = group.weighted(group.frequency * happens)
            if group.frequency.any() and any(e.kind not in without for e in group.effects):
                asked = count is not None
                for job in events_of(group, receptors, harm, with_entries=asked, parts=parts):
                    yield group, first, job
            first += len(group)

    def run_job(job: _Job) -> tuple[EventBatch, Counted | None] | None:
        group, first, make_events = job
        if (events := make_events()) is None:
            return None
        periods = group.period[events.row].astype(np.int64)
        if daytime != ALWAYS:
            periods, time = people.part_of(periods, daytime)
            events = replace(events, share=events.share * time)
        frequency = group.frequency[events.row] * events.share
        batch = EventBatch(events, first + events.row, frequency, periods)
        if count is None or events.entries is None:
            return batch, None
        return replace(batch, events=replace(events, entries=None)), count(batch)

    found = filter(None, map_in_order(run_job, make_jobs(), threads))
    return found if count is None else _balance_pieces(found, people)


def _balance_pieces(
    found: Iterator[tuple[EventBatch, Counted | None]], people: Population
) -> Iterator[tuple[EventBatch, Counted | None]]:
    """Reweight the pieces of each line or area, so that they give each group its exact risk.

    A batch of pieces is held back until all pieces of its outcomes have come. It is given without
    terms, since the batch of the whole source has those.
    """
    wanted: dict[int, tuple[Floats, float]] = {}
    pieces: dict[int, list[tuple[Floats, Floats]]] = {}
    held: deque[tuple[EventBatch, Counted | None]] = deque()

    def release(before: float) -> Iterator[tuple[EventBatch, Counted | None]]:
        for outcome in [outcome for outcome in pieces if outcome < before]:
            frequencies, tables = zip(*pieces.pop(outcome), strict=True)
            exact, whole = wanted.pop(outcome, (np.zeros(len(people.groups)), 1.0))
            shares = np.concatenate(frequencies) / whole
            weights = _balancing_weights(np.vstack(tables), exact, shares)
            for frequency in frequencies:
                frequency *= weights[: len(frequency)]
                weights = weights[len(frequency) :]
        while held and held[0][0].outcome[-1] < before:
            yield held.popleft()

    for batch, counted in found:
        events = batch.events
        if events.stands_for != "piece":
            if events.stands_for == "source":
                wholes = zip(_risk_by_group(batch, people), batch.frequency, strict=True)
                wanted |= dict(zip(batch.outcome.tolist(), wholes, strict=True))
            yield batch, counted
            continue
        yield from release(batch.outcome[0])
        outcomes, starts = np.unique(batch.outcome, return_index=True)
        views = (np.split(a, starts[1:]) for a in (batch.frequency, _risk_by_group(batch, people)))
        for outcome, frequency, table in zip(outcomes.tolist(), *views, strict=True):
            pieces.setdefault(outcome, []).append((frequency, table))
        held.append((_without_terms(batch), counted))
    yield from release(np.inf)


def _without_terms(batch: EventBatch) -> EventBatch:
    """The batch's positions, which then add nothing to the collective risk."""
    none = np.empty(0, dtype=np.int64)
    return replace(batch, events=replace(batch.events, position=none, cell=none, mean=np.empty(0)))


def _risk_by_group(batch: EventBatch, people: Population) -> Floats:
    """Expected casualties a year, of shape (positions, groups of people)."""
    shape = len(batch.outcome), len(people.groups)
    flat = batch.events.position * shape[1] + people.cell_group[batch.events.cell]
    return np.bincount(flat, batch.risk(people), shape[0] * shape[1]).astype(float).reshape(shape)


def _balancing_weights(risk: Floats, exact: Floats, share: Floats) -> Floats:
    """Factors near 1 on pieces, which make their `risk`, by piece and group, add up to `exact`.

    Where the groups are too alike to be mended each without distorting the curve, their sum is
    still met. `share` is each piece's part of the source.
    """
    seen = risk.any(axis=0) & (exact > 0)
    risk, exact = risk[:, seen], exact[seen]
    if not seen.any():
        return np.ones(len(risk))
    found, total = risk.sum(axis=0), risk.sum(axis=1)
    error = np.abs(exact / found - 1).max()
    most = float(np.clip(_LEVERAGE * error, *_MOVE_LIMITS))
    scale = exact.sum() / found.sum()
    if max(scale, 1.0) * share.sum() > 1 - 1e-9:
        # Every accident reaches somebody, so their frequency has to be kept too.
        moved = _calibrate(np.column_stack([risk, share]), np.append(exact, 1.0), share)
        if np.abs(moved).max() <= most and abs((1 + moved) @ total / exact.sum() - 1) < 1e-9:
            return 1 + moved
        deaths_each = total / share
        if error < _NOISE and deaths_each.min() > _ALIKE * deaths_each.max():
            return np.ones(len(risk))
    moved = _calibrate(risk, exact / scale, total)
    moved -= np.average(moved, weights=total)
    return scale * (1 + moved * most / max(np.abs(moved).max(), most))


def _calibrate(table: Floats, sums: Floats, stiffness: Floats) -> Floats:
    """The rows' relative changes, of least Σ stiffness·change², that give the columns these sums.

    This is linear calibration, as of a survey's sample to known totals.
    """
    found = table.sum(axis=0)
    slopes = table / found / np.where(stiffness > 0, stiffness, 1.0)[:, None]
    system = np.einsum("pg,ph->gh", table / found, slopes)
    return (slopes * np.linalg.lstsq(system, sums / found - 1, rcond=1e-10)[0]).sum(axis=1)
