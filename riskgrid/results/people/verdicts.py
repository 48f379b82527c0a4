"""Compares a site's individual risk, collective risk and F-N curves with its criteria."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects, numbered
from riskgrid.core.caches import Cache, caching, current_cache
from riskgrid.core.messages import Message
from riskgrid.core.progress import Progress, silent
from riskgrid.engine.field import Field
from riskgrid.hazards.footprint import Protection
from riskgrid.results.people.curves import METHODS, Curve, PeopleRisk
from riskgrid.results.people.risk import count_casualties
from riskgrid.results.people.search import (
    argmax_by_owner,
    source_geometries,
    warn_if_unproven,
    worst_in_field,
    worst_on,
)
from riskgrid.results.people.worst import ShelteredRisk, WorstPlaces, worst_places
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.criteria import Criterion, placed_subgroups
from riskgrid.site.description import Site
from riskgrid.site.people import EVERYONE, STAFF, Subgroup
from riskgrid.site.places import geometries_of

#: A value that equals its limit but for rounding meets it. Probabilities are held in float32.
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class Verdict:
    """A criterion, and the site's `value` of the risk that it limits, per year."""

    criterion: Criterion
    value: float
    #: For societal risk, the number of deaths at which the curve comes nearest to the line.
    n: int | None = None
    #: The subgroup, the point or the section that decides it.
    where: Message | str = ""
    #: Where a worst place was searched for, the risk that the search could not rule out.
    bound: float = 0.0
    #: For the field: the index of the worst geometry among the criterion's places, and its point.
    worst: tuple[int, float, float] | None = None

    @property
    def limit(self) -> float:
        return self._scale_to_n(self.criterion.limit)

    @property
    def negligible(self) -> float | None:
        return self.criterion.negligible and self._scale_to_n(self.criterion.negligible)

    @property
    def margin(self) -> float | None:
        """How many times the value could grow before it reached the limit; None if it is zero."""
        return self.limit / self.value if self.value else None

    @property
    def verdict(self) -> str:
        if exceeds(self.value, self.limit):
            return "failed"
        return "tolerable" if exceeds(self.value, self.negligible or self.limit) else "passed"

    @property
    def subject(self) -> Message:
        """What was measured, and for whom."""
        criterion = self.criterion
        who = group_label(criterion.who)
        if criterion.measure == "field":
            place = "places" if criterion.places else "group" if criterion.group else "off_site"
            return Message(f"criteria.field_{place}", group=who)
        return Message(f"criteria.{criterion.measure}", group=who, n=self.n or 0)

    @property
    def warnings(self) -> list[Message]:
        return warn_if_unproven(self.criterion.name, self.value, self.bound, self.limit)

    def _scale_to_n(self, level: float) -> float:
        return level / (self.n or 1) ** self.criterion.slope


def exceeds(value: float, limit: float) -> bool:
    return value > limit * _ROUNDING


def judged_at_worst(criterion: Criterion, subgroups: Sequence[Subgroup]) -> Bools:
    """Which subgroups are judged at their worst place; the others are judged on average."""
    if criterion.where is None:
        return np.array([subgroup.group != STAFF for subgroup in subgroups])
    return np.full(len(subgroups), criterion.where == "worst")


def unharmed_by(kinds: Sequence[str]) -> Protection:
    return Protection(personal=tuple((kind, 0.0) for kind in kinds))


def group_label(group: str) -> Message | str:
    return Message(f"people.group_{group}") if group in (STAFF, "public", EVERYONE) else group


@dataclass
class CriteriaEvaluator:
    """Gives verdicts, and computes the risk once for each set of effects that is left out."""

    site: Site
    methods: Sequence[str] = tuple(METHODS)
    injuries: bool = False
    progress: Progress = silent
    #: Those that get F-N curves; by default every group, and `all`.
    groups: Sequence[str] | None = None
    #: In place of the site's own.
    outcomes: Outcomes | None = None
    #: The counts share their parts, and the searches their fitted footprints.
    cache: Cache = field(default_factory=lambda: current_cache() or Cache())
    _sheltered: dict[tuple[str, ...], ShelteredRisk] = field(default_factory=dict, init=False)
    _worst: dict[ShelteredRisk, WorstPlaces] = field(default_factory=dict, init=False)

    @property
    def _outcomes(self) -> Outcomes:
        return outcomes_of(self.site) if self.outcomes is None else self.outcomes

    def sheltered_risk(self, without: Sequence[str] = ()) -> ShelteredRisk:
        """The risk to people by location, from all kinds of effect but those in `without`."""
        kinds = {effect.kind for group in self._outcomes for effect in group.effects}
        key = tuple(sorted(kinds.intersection(without)))
        if key not in self._sheltered:
            site, injuries = self.site, self.injuries and not key
            with caching(self.cache):
                risk = count_casualties(
                    site,
                    self._outcomes,
                    methods=self.methods,
                    groups=self.groups,
                    injuries=injuries,
                    without=key,
                    progress=self.progress,
                )
            self._sheltered[key] = ShelteredRisk(risk, self.site)
        return self._sheltered[key]

    def risk(self, without: Sequence[str] = ()) -> PeopleRisk:
        return self.sheltered_risk(without).people

    def worst(self, without: Sequence[str] = ()) -> WorstPlaces:
        if (sheltered := self.sheltered_risk(without)) not in self._worst:
            with caching(self.cache):
                self._worst[sheltered] = worst_places(sheltered, progress=self.progress)
        return self._worst[sheltered]

    def release_fields(self) -> None:
        """Free the fields that searches have read, which are most of its memory."""
        self.cache.forget("field")
        for sheltered in self._sheltered.values():
            sheltered.fields.release()

    def verdict(self, criterion: Criterion) -> Verdict:
        if criterion.measure == "field":
            return self._field_verdict(criterion)
        risk = self.risk(criterion.without)
        if criterion.measure == "collective":
            return Verdict(criterion, risk.deaths.total(criterion.who))
        if criterion.measure == "societal":
            return _societal_verdict(criterion, risk)
        members, values = self.individual_risks(criterion)
        name = risk.subgroups[members[values.argmax()]].name if values.any() else ""
        searched = members[judged_at_worst(criterion, [risk.subgroups[k] for k in members])]
        bound = self.worst(criterion.without).bound[searched].max() if len(searched) else 0.0
        return Verdict(criterion, float(values.max()), where=name, bound=float(bound))

    def individual_risks(self, criterion: Criterion) -> tuple[Ints, Floats]:
        """The subgroups that a criterion judges, and the risk by which it judges each."""
        risk = self.risk(criterion.without)
        members = risk.population.members(criterion.who)
        values = risk.deaths.individual[members]
        at_worst = judged_at_worst(criterion, [risk.subgroups[k] for k in members])
        if at_worst.any():
            values = np.where(at_worst, self.worst(criterion.without).risk[members], values)
        return members, values

    def _field_verdict(self, criterion: Criterion) -> Verdict:
        outcomes, places = self._outcomes, self.places(criterion)
        if not len(places):
            return Verdict(criterion, 0.0)
        risk = Field(outcomes, protection=unharmed_by(criterion.without))
        worst = worst_in_field(risk, places, source_geometries(outcomes), pooled=True)
        x, y = worst.xy[worst.risk.argmax()].tolist()
        where = Message("criteria.at", x=x, y=y) if worst.risk.any() else ""
        value, bound = float(worst.risk.max()), float(worst.bound.max())
        return Verdict(
            criterion, value, where=where, bound=bound, worst=(int(worst.risk.argmax()), x, y)
        )

    def field_maxima(self, verdict: Verdict) -> tuple[list[str], Floats, Floats]:
        """Each named place or subgroup of a field criterion, its highest risk, and that point."""
        criterion, outcomes = verdict.criterion, self._outcomes
        assert verdict.worst is not None
        decisive, *point = verdict.worst
        labels = [place.name for place in criterion.places]
        if criterion.group and not labels:
            members = placed_subgroups(self.site, criterion)
            labels = [s.name for s in members for p in s.places for n in p.counts if n > 0]
        if len(names := list(dict.fromkeys(labels))) < 2:
            return names or [""], np.array([verdict.value]), np.array([point])
        risk, owner = Field(outcomes, protection=unharmed_by(criterion.without)), numbered(labels)
        places, sources = self.places(criterion), source_geometries(outcomes)
        found = worst_on(
            places, lambda k, read: read(risk, np.arange(len(k))), sources, owner, owner
        )
        best = argmax_by_owner(owner, found.risk)
        # Two searches agree only to their tolerance, and the verdict's own stands.
        values, xy = np.minimum(found.risk[best], verdict.value), found.xy[best]
        values[owner[decisive]], xy[owner[decisive]] = verdict.value, point
        return names, values, xy

    def places(self, criterion: Criterion) -> Objects:
        """The geometries on which a criterion applies."""
        if criterion.places:
            return geometries_of(criterion.places)
        if criterion.group or criterion.measure != "field":
            members = placed_subgroups(self.site, criterion)
            return np.concatenate([p.geometries[p.counts > 0] for s in members for p in s.places])
        outcomes = self._outcomes
        reach = max((float(group.footprint().reach.max()) for group in outcomes), default=0.0)
        box = shapely.box(*shapely.total_bounds([self.site.boundary, *source_geometries(outcomes)]))
        beyond = box.buffer(reach + 1, join_style="mitre").difference(self.site.boundary)
        return np.array([beyond, beyond.boundary], dtype=object)


def judged_curve(evaluator: CriteriaEvaluator, criterion: Criterion) -> Curve:
    """The values that a criterion compares with its line, at each N."""
    risk = evaluator.risk(criterion.without)
    curve = risk.curve(criterion.method, criterion.who)
    if criterion.sections != "worst" or not risk.routes:
        return curve
    # The worst section may be another at each N.
    each = (replace(criterion, n=n + 1) for n in range(len(curve.frequency)))
    return Curve(np.trim_zeros(np.array([evaluator.verdict(c).value for c in each]), "b"))


def _societal_verdict(criterion: Criterion, risk: PeopleRisk) -> Verdict:
    """F(n) where the F-N curve is highest against the limit line, or of routes' worst sections.

    To the latter is added the F(n) of all accidents that are on no route.
    """
    method, group, n = criterion.method, criterion.who, criterion.n
    curve = risk.curve(method, group)
    if criterion.sections == "worst" and risk.routes:
        on_routes = sum(route.curve(method, group).at(n) for route in risk.routes)
        elsewhere = curve.at(n) - on_routes if curve.at(n) > on_routes * (1 + 1e-9) else 0.0
        worst = [(*route.worst(method, group, n), route.route.name) for route in risk.routes]
        section, _, name = max(worst, key=lambda found: found[1])
        ends = {"start": section.start / 1e3, "end": section.end / 1e3}
        value = sum(found[1] for found in worst)
        where = Message("criteria.section", name=section.name or name, **ends) if value else ""
        return Verdict(criterion, value + elsewhere, n, where)
    numbers = np.arange(n, len(curve.frequency) + 1, dtype=float)
    if len(numbers):
        n += int((curve.frequency[n - 1 :] * numbers**criterion.slope).argmax())
    return Verdict(criterion, curve.at(n), n)
