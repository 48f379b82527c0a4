"""A footprint: the probability of one harm by position, over all the effects of an outcome."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from riskgrid.core.arrays import Floats, Ints, distinct_rows
from riskgrid.core.caches import current_cache
from riskgrid.core.digests import digest
from riskgrid.hazards.effect import Effect, Isopleth, Probit, Response, Steps, Threshold
from riskgrid.hazards.level_search import search_around, search_outwards
from riskgrid.hazards.row_digests import row_digests
from riskgrid.hazards.vulnerability import Rule

#: Death, injury (which includes death), or an intensity reaching a value.
Harm: TypeAlias = Literal["death", "injury"] | Threshold
_Part: TypeAlias = tuple[Effect, Response]
#: What is kept for a row: a tuple of bytes and numbers.
Kept = TypeVar("Kept", bound=tuple[Any, ...])

_ON_AXIS = np.zeros(())
#: Bytes that a cache's entry takes, apart from its data.
_ENTRY = 400
#: The most points in a list that are evaluated at once, so that they stay in the processor's cache.
_PART = 32_768


@dataclass(frozen=True)
class Protection:
    """Factors on the outdoor probability by kind of effect; 1 for a kind that is not listed."""

    factors: tuple[tuple[str, float], ...] = ()
    #: Where an effect of the outcome reaches this, the factors are 1.
    fails: Threshold | None = None
    #: Factors that hold even then: a subgroup's own equipment.
    personal: tuple[tuple[str, float], ...] = ()
    #: Each takes the place of the factor for the effects that it applies to. The harm can then
    #: exceed that outdoors and reach farther, as where a building collapses.
    rules: tuple[Rule, ...] = ()

    @property
    def fallen(self) -> "Protection":
        """What is left where it `fails`."""
        return replace(envelope([self]), personal=self.personal)


OUTDOORS = Protection()


def envelope(protections: Iterable[Protection]) -> Protection:
    """One whose footprint covers those of all these and the outdoor one, with all their breaks."""
    rules = (replace(rule, keeps=1.0) for each in protections for rule in each.rules)
    return Protection(rules=tuple(dict.fromkeys(rules)))


class Footprint:
    """The probability of one harm by position, for `size` outcomes that share their effects.

    This is all that the engine knows of the physics. Effects combine as P = 1 − Π(1 − v·Pₑ), where
    v is the `protection`'s factor for the effect's kind, unless one of its rules gives Pₑ.

    A position is given by arrays that broadcast with `rows`, the numbers of the outcomes:
    `distance` in m from the source's centre; `angle`, 0 to π radians off the outcome's axis; and
    `outline` in m from the source's polygon, 0 inside it (left out: the same as `distance`).

    A footprint is `placed` if an effect has a `centre` of its own. Its `outline` is then the
    position itself, as east + 1j·north of the source. Left out, each such centre counts as lying in
    the position's direction, which gives the most harm at that distance.

    Provided that each `Effect` declares its own jumps, a caller may rely on these:

    - `probability` is from 0 to 1, and 0 beyond the row's `reach`.
    - Along the axis it jumps only at `breaks` and `reach`; around a circle, only at `edges`.
      Quadratures and look-up tables are split at those places.
    - By `shape`, it does not depend on the angle (`round`), is constant between the edges
      (`sectors`), or varies between them (`lobe`).

    It knows nothing of frequency, of the source's place, or of where the axis points. `reach` and
    `breaks` take root finding, so they are computed on first use and once for rows that are alike,
    and in a `caching` block once for all such rows of any footprints.
    """

    def __init__(
        self,
        effects: Sequence[Effect],
        size: int,
        harm: Harm = "death",
        protection: Protection = OUTDOORS,
    ) -> None:
        self.size, self.harm, self.protection = size, harm, protection
        rules = () if isinstance(harm, Threshold) else protection.rules
        if any(rule.is_timed for rule in rules):
            effects = [effect.timed() for effect in effects]
        fails = protection.fails
        self._failing = [(e, fails) for e in effects if fails and e.gives(fails.intensity)]
        #: For each part of an effect that a rule applies to, its factor while the shelter stands.
        self._ruled = _ruled_parts(effects, harm, rules)
        parts = [part for effect in effects for part in _parts(effect, harm)]
        self.parts = [p for p in parts if p not in self._ruled]
        self.parts += [p for p, factor in self._ruled.items() if factor or self._failing]
        self.effects = list(dict.fromkeys(e for e, _ in self.parts + self._failing))
        shapes = {effect.shape for effect in self.effects}
        self.shape = "lobe" if "lobe" in shapes else "sectors" if "sectors" in shapes else "round"
        self.cornered = any(response.cornered for _, response in self.parts)
        #: Whether some of the effects are measured from the outline, and some from the centre.
        self.from_outline = any(effect.from_outline for effect in self.effects)
        self.from_centre = not all(effect.from_outline for effect in self.effects)
        self.placed = any(effect.centre is not None for effect in self.effects)
        #: Whether the probability is constant between the `edges`.
        self.is_flat = all(e.shape != "lobe" or isinstance(r, Threshold) for e, r in self.parts)
        self._kept: dict[Hashable, dict[int, Any]] = {}

    def probability(
        self,
        rows: Ints,
        distance: Floats,
        angle: Floats = _ON_AXIS,
        outline: Floats | None = None,
        nearer: Floats | float = 0.0,
    ) -> Floats:
        """The probability of the harm, in the broadcast shape of the arguments.

        An effect with a `centre` is taken `nearer` by so many metres, to bound it on a disc.
        """
        shape = np.broadcast_shapes(np.shape(rows), np.shape(distance), np.shape(angle))
        if len(shape) == 1 and shape[0] > _PART:
            given: list[Any] = [rows, distance, angle, outline, nearer]
            parts = (
                [each[start : start + _PART] if np.shape(each) == shape else each for each in given]
                for start in range(0, shape[0], _PART)
            )
            return np.concatenate([self.probability(*part) for part in parts])
        seen = self._intensities(rows, distance, angle, outline, nearer)
        failed = np.zeros((), dtype=bool)
        for effect, fails in self._failing:
            failed = failed | (fails.score(seen[effect][0]) > fails.value)
        factors, personal = dict(self.protection.factors), dict(self.protection.personal)
        total = np.zeros(shape)
        for number, effect in enumerate(self.effects):
            intensities, within = seen[effect]
            chance, standing = np.zeros(()), factors.get(effect.kind, 1.0)
            for response in (response for e, response in self.parts if e is effect):
                own = response.probability(response.score(intensities))
                if (effect, response) in self._ruled:
                    own, standing = own * np.where(failed, 1.0, self._ruled[effect, response]), 1.0
                chance = np.maximum(chance, own)
            chance = chance if within.all() else chance * within
            if effect.kind in factors or effect.kind in personal:
                factor = np.where(failed, 1.0, standing)
                chance = chance * factor * personal.get(effect.kind, 1.0)
            # This form of the product keeps small probabilities whole.
            total += (1.0 - total) * chance if number else chance
        return total

    @property
    def scale(self) -> float | None:
        """This footprint over the outdoor one, where that is a constant factor; otherwise None."""
        factors, personal = dict(self.protection.factors), dict(self.protection.personal)
        each = [factors.get(e.kind, 1.0) * personal.get(e.kind, 1.0) for e in self.effects]
        if self._failing or self._ruled or (len(each) > 1 and set(each) not in ({0.0}, {1.0})):
            return None
        return each[0] if each else 0.0

    @cached_property
    def has_turns(self) -> bool:
        """Whether the probability can rise and fall several times between two `edges`."""
        somewhere = np.zeros(1, dtype=int), np.ones(1)
        return any(effect.turns(*somewhere) is not None for effect in self.effects)

    def split(self) -> tuple["Footprint", "Footprint"] | None:
        """The footprints of the effects from the centre, and of those from the outline.

        None if one from the outline can make the shelter fail, and so changes the others.
        """
        if any(effect.from_outline for effect, _ in self._failing):
            return None
        central = [effect for effect in self.effects if not effect.from_outline]
        outlined = [effect for effect in self.effects if effect.from_outline]
        return (
            Footprint(central, self.size, self.harm, self.protection),
            Footprint(outlined, self.size, self.harm, envelope([self.protection])),
        )

    def steps(
        self, rows: Ints, distance: Floats, angle: Floats = _ON_AXIS, outline: Floats | None = None
    ) -> list[tuple[str, Steps]]:
        """For each effect, its kind and its intensities, probit and probability, outdoors."""
        seen = self._intensities(rows, distance, angle, outline)
        shown: list[tuple[str, Steps]] = []
        for effect, response in self.parts:
            intensities, within = seen[effect]
            score = response.score(intensities)
            probit = {"probit": score} if isinstance(response, Probit) else {}
            probability = response.probability(score) * within
            shown.append((effect.kind, {**intensities, **probit, "probability": probability}))
        return shown

    @cached_property
    def distinct(self) -> tuple["Footprint", Ints]:
        """The footprint of the rows that differ, and for each row its number among them."""
        columns = [column for effect in self.effects for column in effect.columns().values()]
        first, numbers = distinct_rows(columns, self.size)
        return self if len(first) == self.size else self.take(first), numbers

    def take(self, rows: Ints) -> "Footprint":
        """The footprint of some rows. It keeps their reach and breaks, if those are known."""
        effects = [effect.take(rows) for effect in self.effects]
        taken = Footprint(effects, len(rows), self.harm, self.protection)
        if "_roots" in vars(self):
            taken._roots = _trimmed(self._roots[rows])
        return taken

    def kept(
        self, kind: Hashable, rows: Ints, compute: Callable[[Ints], Iterable[Kept]]
    ) -> list[Kept]:
        """A result for each of some distinct rows. `compute` is asked only for those that are new.

        The footprint keeps its results of each `kind`, and a `caching` block keeps them by content.
        """
        known, cache = self._kept.setdefault(kind, {}), current_cache()
        new = np.array([row for row in rows.tolist() if row not in known], dtype=int)
        keys = dict(zip(new.tolist(), self.keys_in_cache(kind, new), strict=False))
        if cache:
            known |= {row: found for row, key in keys.items() if (found := cache.get(key))}
        if new_rows := [row for row in new.tolist() if row not in known]:
            for row, result in zip(new_rows, compute(np.array(new_rows)), strict=True):
                known[row] = result
                if cache:
                    size = sum(len(part) for part in result if isinstance(part, bytes))
                    cache.put(keys[row], result, size + _ENTRY)
        return [known[row] for row in rows.tolist()]

    def keys_in_cache(self, kind: Hashable, rows: Ints) -> list[Hashable]:
        """Keys that are equal for rows of equal probabilities; none outside a `caching` block."""
        if not (current_cache() and len(rows)):
            return []
        responses, digests = self._content
        # The factors move no root.
        factors = None if kind == "roots" else replace(self.protection, rules=())
        return [(kind, responses, factors, digests[row]) for row in rows.tolist()]

    @cached_property
    def _content(self) -> tuple[bytes, list[bytes]]:
        """Digests of the responses and of each row. Two harms may have the same responses."""
        parts = [
            [(self.effects.index(e), r, self._ruled.get((e, r))) for e, r in dict.fromkeys(each)]
            for each in (self.parts, self._failing)
        ]
        falls = [effect.falls() for effect in self.effects]
        return digest(parts, falls), row_digests(self.effects, self.size)

    @cached_property
    def reach(self) -> Floats:
        """Per row, the distance past which the probability is zero."""
        return self._roots[:, 0].copy()

    @cached_property
    def breaks(self) -> Floats:
        """Rising distances, shape (rows, k) and padded with NaN, of jumps and bends within reach.

        For a lobe they are those on its axis, on its ridge and opposite its axis.
        """
        return self._roots[:, 1:]

    @cached_property
    def _roots(self) -> Floats:
        """For each row, its reach and then its breaks."""
        few, numbers = self.distinct
        if few is not self:
            return few._roots[numbers]
        if not (current_cache() and self.size):
            return self._find_roots()

        def find(new: Ints) -> list[tuple[bytes]]:
            found = (self if len(new) == self.size else self.take(new))._find_roots()
            return [(row.tobytes(),) for row in found]

        found = [row for (row,) in self.kept("roots", np.arange(self.size), find)]
        width, gap = max(map(len, found)), np.array(np.nan).tobytes()
        padded = b"".join(row + gap * ((width - len(row)) // len(gap)) for row in found)
        return _trimmed(np.frombuffer(padded).reshape(self.size, -1))

    def _find_roots(self) -> Floats:
        reach = np.zeros(self.size)
        columns: list[Floats] = [np.empty((self.size, 0))]
        for effect, response in dict.fromkeys(self.parts + self._failing):
            if curves := self._isopleths[effect, response]:
                own, places = curves[0].reach, np.hstack([curve.breaks for curve in curves])
            else:
                own, places = search_outwards(effect, response, self.size)
            if effect.centre is None:
                columns.append(places)
            else:
                own = own + np.hypot(*effect.centre.T) * (own > 0)
            if (effect, response) in self.parts:
                reach = np.maximum(reach, own)
        for effect in self.effects:
            if effect.centre is not None:
                columns.append(np.hypot(*effect.centre.T)[:, None])
                continue
            declared = effect.breaks()
            columns += [effect.extent()[:, None], *([] if declared is None else [declared])]
        breaks = np.sort(np.hstack(columns), axis=1)
        breaks[~((breaks > 0) & (breaks < reach[:, None] * (1 - 1e-9)))] = np.nan
        breaks[:, 1:][np.diff(breaks, axis=1) <= 1e-9 * breaks[:, 1:]] = np.nan
        return _trimmed(np.column_stack([reach, np.sort(breaks, axis=1)]))

    @cached_property
    def _isopleths(self) -> dict[_Part, list[Isopleth] | None]:
        return {(e, r): e.isopleths(r) for e, r in dict.fromkeys(self.parts + self._failing)}

    def edges(self, rows: Ints, distance: Floats, outline: Floats | None = None) -> Floats:
        """Rising angles, shape (points, k) and padded with π, of jumps and bends. 1-D input."""
        if self.shape == "lobe" and (few := self.distinct[0]) is not self:
            return few.edges(self.distinct[1][rows], distance, outline)
        columns: list[Floats] = [np.empty((len(distance), 0))]
        for effect in self.effects:
            away = outline if effect.from_outline and outline is not None else distance
            columns += [] if effect.shape == "round" else self._edges_of(effect, rows, away)
        edges = np.hstack(columns)
        edges = np.sort(np.where((edges > 0) & (edges < np.pi), edges, np.pi), axis=1)
        # The second term is the rounding of an angle that was found from its cosine.
        alike = 1e-8 * edges[:, 1:] + 2e-15 / np.maximum(edges[:, 1:], 1e-7)
        edges[:, 1:][np.diff(edges, axis=1) <= alike] = np.pi
        edges.sort(axis=1)
        return edges[:, (edges < np.pi).any(axis=0)]

    def _edges_of(self, effect: Effect, rows: Ints, distance: Floats) -> list[Floats]:
        lobes = self._isopleths.items() if effect.shape == "lobe" else ()
        traced = {response: curves for (e, response), curves in lobes if e is effect}
        found = [curve.edges(rows, distance) for each in traced.values() for curve in each or ()]
        untraced = [response for response, curves in traced.items() if not curves]
        if found and not untraced and all(isinstance(each, Threshold) for each in traced):
            return found  # A threshold's harm jumps nowhere else.
        declared = effect.edges(rows, distance)
        found += search_around(effect, untraced, rows, distance, declared) if untraced else []
        return found if declared is None else [*found, declared]

    def _intensities(
        self,
        rows: Ints,
        distance: Floats,
        angle: Floats,
        outline: Floats | None,
        nearer: Floats | float = 0.0,
    ) -> dict[Effect, tuple[Steps, np.ndarray]]:
        seen = {}
        for effect in self.effects:
            away = outline if effect.from_outline and outline is not None else distance
            if effect.centre is not None:
                centre = effect.centre[rows] @ np.array([1, 1j])
                if outline is not None and np.iscomplexobj(outline):
                    gap = outline - centre
                else:
                    gap = distance - np.abs(centre)
                away = np.maximum(np.abs(gap) - nearer, 0.0)
            seen[effect] = (
                effect.quick_intensities(rows, away, angle),
                away <= effect.extent()[rows],
            )
        return seen


def _trimmed(roots: Floats) -> Floats:
    """Without the columns of breaks that no row has."""
    return roots[:, : 1 + np.count_nonzero(~np.isnan(roots[:, 1:]).all(axis=0))]


def _parts(effect: Effect, harm: Harm) -> list[tuple[Effect, Response]]:
    if isinstance(harm, Threshold):
        read = harm.applied_to(effect)
        return [] if read is None else [(read, harm)]
    wanted = (effect.death,) if harm == "death" else (effect.death, effect.injury)
    return [(effect, response) for response in wanted if response is not None]


def _ruled_parts(
    effects: Sequence[Effect], harm: Harm, rules: Sequence[Rule]
) -> dict[tuple[Effect, Response], float]:
    """The responses outdoors and the rules' own, each with its factor."""
    factors: dict[tuple[Effect, Response], float] = {}
    for effect, rule in ((e, rule) for e in effects for rule in rules if rule.applies_to(e)):
        for part in _parts(effect, harm):
            factors[part] = max(factors.get(part, 0.0), rule.keeps)
            factors[effect, rule.response(*part)] = 1.0
    return factors
