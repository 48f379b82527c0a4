"""Expanding a scenario through its event tree, with safeguards and escalations, into cases."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.hazards.methodology import warn_unconfirmed
from riskgrid.scenarios.congestion import centred_at
from riskgrid.scenarios.end_states import describes_release, end_state_of
from riskgrid.scenarios.escalation import Neighbours
from riskgrid.scenarios.forks import Fork, build_fork, units_of, with_defaults
from riskgrid.scenarios.ignition import WHOLE_OUTCOME, Drift, IgnitionSources
from riskgrid.scenarios.indoors import Indoors
from riskgrid.scenarios.model_calls import site_conditions
from riskgrid.scenarios.outcomes import Case, Names, Node, distinct_names
from riskgrid.scenarios.tree_warnings import (
    boiling_over,
    check_models_used,
    release_limits,
    warn_of_assumptions,
)
from riskgrid.site.description import Site
from riskgrid.site.equipment_keys import AMBIGUOUS_KEYS
from riskgrid.site.records import Record
from riskgrid.site.scenario_keys import inheritable
from riskgrid.site.sources import Source, frequency_on, sources_of
from riskgrid.site.tree_library import MAX_DEPTH, TreeLibrary, walk_branches
from riskgrid.source_term.discharge import FORMULAS
from riskgrid.source_term.parameters import ExpansionContext, ResolvedParameters

#: Of one incident. Trees that name each other multiply.
_MAX_BRANCHES = 5000
_PLACE_KEYS = ("x", "lon", "on")


@dataclass(frozen=True, slots=True)
class BranchPath:
    """What a node takes from the branches that lead to it, beside their values."""

    scenario: str
    #: The node's id without the `#1`, `#2`… that tell branches of one name apart.
    unnumbered_id: str
    overrides: Sequence[Record] = ()
    depth: int = 0
    #: The scenario whose `tree` replaces the one that its preset names.
    replacing_tree: Record | None = None
    #: Until a frequency is met, a node's `frequency` is only the factor on those to come.
    has_frequency: bool = True
    drift: Drift | None = None

    def extended(
        self, labels: Names, has_frequency: bool = False, drift: Drift | None = None
    ) -> "BranchPath":
        """The path one branch further on, where that branch may bring a frequency or a drift."""
        start = self.scenario, f"{self.unnumbered_id}/{labels}", self.overrides, self.depth + 1
        has_frequency = has_frequency or self.has_frequency
        return BranchPath(*start, self.replacing_tree, has_frequency, drift or self.drift)


@dataclass(frozen=True)
class Trees:
    """The event trees of some scenarios, with all that the site's warnings need to know of them."""

    roots: list[Node]
    #: As these stood in the `ExpansionContext` when the trees were built.
    read: dict[tuple[int, str], Record]
    unconfirmed: dict[str, set[str]]
    answers: dict[tuple[Any, ...], Any]
    meet_ignition_sources: bool
    units_indoors: dict[str, None]


class TreeExpander:
    """Builds the event trees of one site's scenarios. Call `finish` after the last of them."""

    def __init__(self, site: Site, diagnostics: Diagnostics) -> None:
        self._site, self._diagnostics = site, diagnostics
        self._library, self._ignition = TreeLibrary(site), IgnitionSources(site)
        self._neighbours = Neighbours(site, diagnostics)
        self._indoors = Indoors(site, diagnostics)
        self._roots: list[Node] = []
        self._node_count = 0

    @cached_property
    def _context(self) -> ExpansionContext:
        site, has_ignition = self._site, bool(self._site.all("ignition"))
        conditions, plan = site_conditions(site), (*site.plan, *self._indoors.floors)
        units = partial(units_of, site.all("scenario"), self._library)
        setting = conditions, plan, has_ignition, self._diagnostics
        return ExpansionContext(FORMULAS, *setting, units, self._indoors.floor_under)

    def cases(self, record: Record, sources: Sequence[Source]) -> Iterator[Case]:
        for source in sources:
            root = self._expand_incident(record, source)
            self._roots.append(root)
            cases = [case for node in root.walk() for case in node.cases]
            if not cases and not all(n.branches or "harmless" in n.stated for n in root.walk()):
                raise InputError.at(record.origin, "scenario_faults.no_branch_has_model")
            for case in cases:
                case.incident = root if root.branches or root.escalations else None
            yield from cases

    def apart(self, diagnostics: Diagnostics) -> "TreeExpander":
        """An expander for the same site that shares only this one's look-ups."""
        other = TreeExpander(self._site, diagnostics)
        other._context.memo = self._context.memo
        return other

    def built(self) -> Trees | None:
        """What has been built so far; None if an escalation ties it to the other scenarios."""
        boiling_over(self._roots)
        if self._neighbours.asked:
            return None
        context = self._context
        unconfirmed = {name: set(keys) for name, keys in context.unconfirmed.items()}
        traces = dict(context.read), unconfirmed, dict(context.answers)
        return Trees(self._roots, *traces, self._ignition.used, dict(self._indoors.units))

    def adopt(self, trees: Trees) -> bool:
        """Take over trees that were built apart, unless their bunds or neighbours are others."""
        context = self._context
        try:
            if any(key[0](context, *key[1:]) != answer for key, answer in trees.answers.items()):
                return False
        except InputError:
            return False
        self._roots += trees.roots
        context.read |= trees.read
        context.answers |= trees.answers
        for name, keys in trees.unconfirmed.items():
            context.unconfirmed.setdefault(name, set()).update(keys)
        self._ignition.used |= trees.meet_ignition_sources
        self._indoors.units |= trees.units_indoors
        return True

    def total_frequency(self, record: Record, sources: Sequence[Source]) -> float:
        """Of a scenario's incidents at all these sources, per year."""
        return sum(self._expand_incident(record, source).frequency for source in sources)

    def finish(self) -> None:
        """Give the warnings that need all the trees."""
        if self._site.all("ignition") and not self._ignition.used:
            self._diagnostics.warn("scenarios.idle_sources")
        if self._roots:
            warn_of_assumptions(self._roots, self._context)
            self._neighbours.warn_of_unreached()
            self._indoors.warn()
            self._context.memo.clear()

    def units(self) -> Iterator[ResolvedParameters]:
        """The parameters of each unit of equipment that stands at a point or on a polygon."""
        for record in self._site.all("scenario"):
            if is_unit(record):
                for source in sources_of(record, self._diagnostics):
                    if source.form in ("point", "polygon"):
                        yield self._unit_parameters(record, source)

    def failure_tree(
        self, unit: ResolvedParameters, labels: Names, causes: Mapping[str, Names]
    ) -> Node:
        """The tree of a unit that its neighbours make fail, with a branch for each cause.

        `causes` has the branches' labels by the name of their trees. Each has a frequency of 1.
        """
        record, language = unit.unit, self._site.setting("site", "language")
        names = Names.of(record.id, unit.source.label).joined(labels)
        params = unit.without("model", "effects")
        root, self._node_count = Node(names, language, names, None, 1.0, params, {}), 0
        for name, label in causes.items():
            tree = self._library.find("tree", Record("", {"tree": name}, origin=record.origin))
            # A tree of the user's own means the trees that it names.
            own = self._rupture_tree(record) if tree.origin.kind == "preset" else None
            path = BranchPath(record.id, str(names), replacing_tree=own).extended(label)
            child = root.child(label, None, 1.0, with_defaults(params, tree), {"branch": tree})
            root.branches.append(self._expand_node(child, path))
        hours = record.values.get("hours") if unit.get("part_time") else None
        for node in root.walk():
            for case in node.cases:
                case.incident, case.hours = root, hours
        return root

    def _rupture_tree(self, unit: Record) -> Record | None:
        """The record that names the tree which follows a rupture of a unit with a preset."""
        if "preset" not in unit.values:
            return None
        branches = walk_branches(self._library.find("preset", unit))
        ruptures = (branch for branch in branches if branch.values.get("rupture"))
        return next((record for record in (unit, *ruptures) if "tree" in record.values), None)

    def read(self) -> frozenset[Location]:
        """Where the values stand that have been read so far."""
        return frozenset(record.origin_of(key) for (_, key), record in self._context.read.items())

    def warn_of_unconfirmed(self, roots: Sequence[Node], diagnostics: Diagnostics) -> None:
        """In place of `finish`, for failure trees: pass on only the unconfirmed values."""
        warn_of_assumptions(roots, self._context)
        for warning in self._diagnostics.warnings:
            if warning.code == "hazards.unconfirmed":
                warn_unconfirmed(diagnostics, warning.parameters["names"])
        self._context.memo.clear()

    def _unit_parameters(self, record: Record, source: Source) -> ResolvedParameters:
        params = ResolvedParameters(self._context, record, source, inheritable(record))
        if "preset" in record.values:
            return with_defaults(params, self._library.find("preset", record))
        return params

    def _expand_incident(self, record: Record, source: Source) -> Node:
        names = Names.of(record.id, source.label)
        params, values = self._unit_parameters(record, source), record.values
        stated = dict.fromkeys(values, record)
        path = BranchPath(record.id, str(names), values.get("override", ()))
        if "preset" in values:
            if "branch" in values:
                raise InputError.at(record.origin_of("branch"), "scenario_faults.preset_and_branch")
            stated["branch"] = self._library.find("preset", record)
            path = replace(path, replacing_tree=stated.pop("tree", None))
        frequency = source.factor * math.prod(values.get("factor", ()))
        if "frequency" in values or "frequency_per_km" in values:
            frequency *= frequency_on(record, source)
        else:
            path = replace(path, has_frequency=False)
        self._node_count, language = 0, self._site.setting("site", "language")
        root = Node(names, language, names, None, frequency, params, stated)
        self._expand_node(root, path)
        check_models_used(root)
        if path.replacing_tree and (id(record), "tree") not in self._context.read:
            raise InputError.at(record.origin_of("tree"), "scenario_faults.no_tree_to_replace")
        return root

    def _expand_node(self, node: Node, path: BranchPath, safeguards_passed: int = 0) -> Node:
        """Add all that follows a node: first its safeguards, then its branches or its cases."""
        self._node_count += 1
        node.parameters = self._indoors.housed(node.parameters)
        stated, params = node.stated, node.parameters
        if path.depth > MAX_DEPTH:
            raise InputError.at(params.unit.origin, "scenario_faults.too_deep", count=MAX_DEPTH)
        if self._node_count > _MAX_BRANCHES:
            raise InputError.at(params.unit.origin, "scenario_faults.too_big", count=_MAX_BRANCHES)
        safeguards = stated["safeguard"].values["safeguard"] if "safeguard" in stated else ()
        if "harmless" in stated and stated["harmless"].values["harmless"]:
            self._add_end_state(node, path, harmless=True)
        elif safeguards_passed < len(safeguards):
            self._add_safeguard(node, path, safeguards[safeguards_passed], safeguards_passed + 1)
        elif "branch" in stated or "tree" in stated:
            self._add_branches(node, path)
        else:
            harmless = "model" not in params and "effects" not in params
            self._add_end_state(node, path, harmless=harmless)
        if not path.has_frequency:
            node.frequency = sum(branch.frequency for branch in node.branches)
        return node

    def _add_safeguard(self, node: Node, path: BranchPath, safeguard: Record, passed: int) -> None:
        failure, changes = safeguard.values["failure"], inheritable(safeguard)
        for state, chance in (("works", 1 - failure), ("fails", failure)):
            labels = Names.translated(Message(f"trees.{state}", name=safeguard.values["name"]).text)
            stated, params = {**node.stated, "failure": safeguard}, node.parameters
            if state == "works" and changes:
                stated, params = stated | changes, params.over(changes)
            elif state == "works":
                stated = {"failure": safeguard, "harmless": Record("", {"harmless": True})}
                if not path.has_frequency:
                    raise InputError.at(safeguard.origin, "scenario_faults.idle_safeguard")
            child = node.child(labels, chance, chance, params, stated)
            node.branches.append(self._expand_node(child, path.extended(labels), passed))

    def _add_branches(self, node: Node, path: BranchPath) -> None:
        stated = node.stated
        if "escalation" in stated:
            origin = stated["escalation"].origin_of("escalation")
            raise InputError.at(origin, "scenario_faults.escalation_at_fork")
        if "tree" in stated and "branch" in stated:
            raise InputError.at(stated["tree"].origin_of("tree"), "scenario_faults.tree_and_branch")
        parent = stated.get("branch")
        if parent is None:
            naming = path.replacing_tree or stated["tree"]
            self._context.read[id(naming), "tree"] = naming
            parent = self._library.find("tree", naming)
            node.parameters = with_defaults(node.parameters, parent)
            path = replace(path, replacing_tree=None)
        fork = build_fork(node, parent, path.unnumbered_id, path.overrides, self._ignition)
        _check_one_frequency(node, path, fork)
        numbered = distinct_names([branch.labels for branch in fork.branches])
        for branch, labels in zip(fork.branches, numbered, strict=True):
            onward = path.extended(branch.labels, fork.has_frequencies, branch.drift)
            params = self._branch_parameters(node.parameters, branch.stated)
            child = node.child(labels, branch.probability, branch.weight, params, branch.stated)
            node.branches.append(self._expand_node(child, onward))
        node.remainder = node.frequency * fork.remainder if path.has_frequency else 0.0

    def _branch_parameters(
        self, params: ResolvedParameters, stated: Mapping[str, Record]
    ) -> ResolvedParameters:
        """The parameters of a branch: those before it, with the place and values that it states."""
        placed = [stated[key] for key in _PLACE_KEYS if key in stated]
        if placed:
            sources = sources_of(placed[-1], self._diagnostics)
            if len(sources) > 1:
                raise InputError.at(placed[-1].origin_of("on"), "scenario_faults.several_places")
            params = params.at(sources[0])
        changes = inheritable(stated)
        is_last = "branch" not in stated and "tree" not in stated
        if is_last and (describes_release(params) or describes_release(params.over(changes))):
            # On a last branch such keys as `mass` are the model's, and not the unit's.
            changes = {key: record for key, record in changes.items() if key not in AMBIGUOUS_KEYS}
        return params.over(changes)

    def _add_end_state(self, node: Node, path: BranchPath, *, harmless: bool) -> None:
        params = node.parameters
        if not path.has_frequency:
            frequency_on(params.unit, params.source)  # Raises the fault of a missing frequency.
        if harmless:
            node.remainder = node.frequency
            return
        direct = inheritable(node.stated)
        if describes_release(params):
            direct = {key: record for key, record in direct.items() if record is not params.unit}
        end_state = end_state_of(params, direct)
        limits = tuple(release_limits(params, end_state)) if describes_release(params) else ()
        for part in path.drift.parts(params, end_state) if path.drift else [WHOLE_OUTCOME]:
            source = part.source or end_state.source
            case = Case(
                node.names.joined(Names.of(part.label)) if part.label else node.names,
                node.language,
                path.scenario,
                params.source.name or params.unit.id,
                node.frequency * part.share,
                source.geometry,
                source.form,
                centred_at(end_state.effects, part.lit_at),
                part.weather,
                part.directions,
                end_state.inherited,
                end_state.released,
                end_state.participating_mass,
                limits,
            )
            node.cases.append(case)
        if "escalation" in node.stated:
            for escalation in node.stated["escalation"].values["escalation"]:
                node.escalations += self._expand_escalation(node, path, escalation)

    def _expand_escalation(
        self, node: Node, path: BranchPath, escalation: Record
    ) -> Iterator[Node]:
        """A tree for each neighbour that the escalation reaches."""
        chance, cause = escalation.values["probability"], node.parameters
        stated = {key: escalation for key in escalation.values if key not in _PLACE_KEYS}
        if stated.keys().isdisjoint(("model", "effects", "tree", "branch")):
            raise InputError.at(escalation.origin, "scenario_faults.empty_escalation")
        path = replace(path, overrides=(), replacing_tree=None, has_frequency=True, drift=None)
        for source, unit in self._neighbours.reached(cause.source, escalation):
            if unit is None:
                # The values of a unit with a preset describe that unit, and not its neighbour.
                shared = {} if "preset" in cause.unit.values else inheritable(cause.unit)
                params = ResolvedParameters(self._context, cause.unit, source, {}).over(shared)
            else:
                params = self._unit_parameters(unit, source)
            params = self._branch_parameters(params.without("model", "effects"), stated)
            labels = Names.of(escalation.values["name"], source.label)
            child = node.child(labels, chance, chance, params, stated)
            yield self._expand_node(child, path.extended(labels))


def is_unit(scenario: Record) -> bool:
    """Whether a scenario describes equipment with contents of its own."""
    return "preset" in scenario.values or "equipment" in scenario.values


def _check_one_frequency(node: Node, path: BranchPath, fork: Fork) -> None:
    """Refuse a second frequency on a path, and probabilities that come before any frequency."""
    unit = node.parameters.unit
    if fork.has_frequencies and path.has_frequency:
        key = "frequency_per_km" if "frequency_per_km" in unit.values else "frequency"
        origin = unit.origin_of(key)
        raise InputError.at(origin, "scenario_faults.two_frequencies", node=node.labels)
    if not (fork.has_frequencies or path.has_frequency):
        frequency_on(unit, node.parameters.source)
