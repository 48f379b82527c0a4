"""Checks of expanded event trees: lost outcomes, unused values, and the source term's limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.hazards.batch import Limit
from riskgrid.hazards.methodology import warn_unconfirmed
from riskgrid.hazards.substances import qualified_key, substance_label
from riskgrid.scenarios.end_states import EndState, burns_surface, feeds_of
from riskgrid.scenarios.outcomes import Node
from riskgrid.site.equipment_keys import UNIT_KEYS
from riskgrid.site.records import Record
from riskgrid.site.scenario_keys import SOURCES, inheritable
from riskgrid.source_term.bunds import denies_bund, fills_bund, pieced_bunds
from riskgrid.source_term.inventory import TABULATED, ambient_air, substance_in
from riskgrid.source_term.parameters import ExpansionContext, ResolvedParameters

_OF_A_UNIT = frozenset(key.name for key in UNIT_KEYS) | {"substance", "drift", "congestion"}
_NAMES_SHOWN = 3
#: The name of the shipped presets' branch for a vessel that a fire around it bursts.
ENGULFED = "Engulfed in fire"
#: The kelvins either side of 20 °C over which petrol's vapour pressure changes by about a seventh.
_NEAR_TABULATED = 5.0
#: A spill that would stand deeper is taken to be above a usual bund's wall, m.
_USUAL_WALL = 2.0
#: A hole of this share of the bore's diameter or more can draw what no pipe delivers.
_WIDE_HOLE = 0.4
#: A leak that lasts longer has drifted off for the most part, s.
_SLOW_LEAK = 600.0
#: Less than about a third of a liquefied gas flashes if it is this little above boiling, K.
_LOW_SUPERHEAT = 60.0
#: The formulas of a liquefied gas's cloud that have asked how much stays as a pool.
_WITH_POOL = ("airborne_and_evaporated", "flashes_whole", "flashed_and_boiled")


def _user_values(node: Node) -> dict[str, Record]:
    """The inheritable keys that the user, and not a preset, states at a node."""
    own = {key: record for key, record in node.stated.items() if record.origin.kind != "preset"}
    return own and inheritable(own)


def check_models_used(root: Node) -> None:
    """Refuse a last branch with values but no model, and a model that its branches replace."""
    for node in root.walk():
        stated = _user_values(node)
        if not stated or "harmless" in node.stated:
            continue
        if not node.branches and not node.cases:
            lost = [key for key in stated if key not in _OF_A_UNIT]
            if lost or "escalation" in node.stated:
                record = next(iter(stated.values()))
                raise InputError.at(record.origin_of("model"), "end_state_faults.lost_branch")
        elif node.branches and "model" in stated and "model" not in stated["model"].origins:
            model = stated["model"].values["model"]
            cases = (case for below in node.walk(escalations=False) for case in below.cases)
            if not any(e.values["model"] == model for case in cases for e in case.effects):
                origin = stated["model"].origin_of("model")
                raise InputError.at(origin, "end_state_faults.replaced_model", model=model)


def first_few(names: Sequence[str]) -> Message | tuple[str, ...]:
    """For a warning: the first names, and how many more there are."""
    shown, more = tuple(names[:_NAMES_SHOWN]), len(names) - _NAMES_SHOWN
    return Message("scenarios.more", names=shown, count=more) if more > 0 else shown


def _walk_all(roots: Sequence[Node]) -> Iterator[Node]:
    return (node for root in roots for node in root.walk())


def _warn_of_unused(roots: Sequence[Node], context: ExpansionContext) -> None:
    """Warn of values that nothing read. A block's value is used if any of its rows uses it."""
    used: set[Location] = set()
    unused: dict[Location, str] = {}
    stated = {(id(r), key): r for node in _walk_all(roots) for key, r in _user_values(node).items()}
    for (identity, key), record in stated.items():
        if (identity, key) not in context.read:
            unused[record.origin_of(key)] = key
        elif key in record.origins:
            used.add(record.origins[key])
    columns: dict[tuple[Location, str], list[Location]] = {}
    for origin, key in unused.items():
        if origin not in used and key != "model":
            columns.setdefault((replace(origin, row=None), key), []).append(origin)
    for (_, key), origins in columns.items():
        code = "scenarios.unused" if len(origins) == 1 else "scenarios.unused_rows"
        first, count = origins[0], len(origins)
        context.diagnostics.warn(code, key=key, place=first, where=first, count=count)


def _check_overrides(roots: Sequence[Node], context: ExpansionContext) -> None:
    met: dict[Location, tuple[Record, Node] | None] = {}
    for root in roots:
        for override in root.parameters.unit.values.get("override", ()):
            if (id(override), "at") in context.read:
                met[override.origin] = None
            else:
                met.setdefault(override.origin, (override, root))
    for override, root in filter(None, met.values()):
        last = list(root.walk(escalations=False))[-1].names
        at, name = override.origin_of("at"), override.values["at"][0]
        context.diagnostics.fault(at, "end_state_faults.no_such_branch", name=name, example=last)


def _warn_of_unconfirmed(roots: Sequence[Node], context: ExpansionContext) -> None:
    found = context.unconfirmed
    names = {qualified_key(k, substance_label(name)) for name in found if name for k in found[name]}
    for (_, key), record in context.read.items():
        if key in record.values.get("unconfirmed", ()):
            names.add(_qualify_by_record(key, record))
    warn_unconfirmed(context.diagnostics, names | found.get("", set()))


def _qualify_by_record(key: str, record: Record) -> str:
    """The key with the outermost record that it lies in: `burst_temperature (tree.burst)`."""
    if not record.origin.entries:
        return key
    entry = record.origin.entries[0]
    is_heading = isinstance(entry, Entry) and not entry.kind
    return qualified_key(key, entry.text().strip("[]") if is_heading else entry)


def _warn_of_bunds(roots: Sequence[Node], context: ExpansionContext) -> None:
    open_tanks = [
        root.name
        for root in roots
        if "equipment" in root.parameters
        and root.parameters["equipment"] == "tank"
        and any(
            math.isinf(node.parameters.derived["bund_area"].value)
            and not denies_bund(node.parameters)
            for node in root.walk(escalations=False)
            if "bund_area" in node.parameters.derived
        )
    ]
    if open_tanks:
        context.diagnostics.warn("scenarios.no_bund", names=first_few(open_tanks))
    if pieced := pieced_bunds(context):
        smallest = round(min(bund.area for bund in pieced))
        context.diagnostics.warn("shapes.pieced_bunds", count=len(pieced), smallest=smallest)


def _warn_of_missing_fires(roots: Sequence[Node], context: ExpansionContext) -> None:
    """Of boil-over, which has no model, and of an `engulfed` that the unit has no case for."""
    if boiling := boiling_over(roots):
        context.diagnostics.warn("equipment.no_boil_over", names=first_few(boiling))
    idle = [
        root.name
        for root in roots
        if root.parameters.unit.values.get("engulfed")
        and not any(branch.labels.text() == ENGULFED for branch in root.branches)
        and root.stated.get("branch", root.parameters.unit).origin.kind == "preset"
    ]
    if idle:
        context.diagnostics.warn("equipment.not_engulfed", names=first_few(idle))


def boiling_over(roots: Sequence[Node]) -> list[str]:
    """The incidents with a fire that can boil over. Finding that out reads their values."""
    return [root.name for root in roots if any(map(_can_boil_over, root.walk(escalations=False)))]


def _can_boil_over(node: Node) -> bool:
    params = node.parameters
    burns = node.cases and "substance" in params and params.get("burns") == "roof"
    return bool(burns and params["boils_over"])


def _warn_of_unlit(roots: Sequence[Node], context: ExpansionContext) -> None:
    """Sources replace a tree's own chance of late ignition, so one left out lowers the risk."""
    unlit = [
        node.name
        for node in _walk_all(roots)
        for branch in node.branches
        if branch.probability == 0
        and node.frequency > 0
        and "probability" in branch.stated
        and branch.stated["probability"].values["probability"] == SOURCES
    ]
    if unlit:
        context.diagnostics.warn("scenarios.unlit", names=first_few(unlit))


def _warn_of_lengths(roots: Sequence[Node], context: ExpansionContext) -> None:
    """Lines share a scenario's `frequency`, so one may well expect them to share its `length`."""
    lines: dict[tuple[Location, float], set[tuple[int, str]]] = {}
    for root in roots:
        unit, source = root.parameters.unit, root.parameters.source
        if source.form == "line" and (id(unit), "length") in context.read:
            # Sections are parts of one line, and do share it.
            line = id(unit), "" if "sections" in unit.values else source.label
            lines.setdefault((unit.origin_of("length"), unit.values["length"]), set()).add(line)
    for (origin, length), sharing in lines.items():
        if len(sharing) > 1:
            details = {"count": len(sharing), "length": float(length)}
            context.diagnostics.warn("scenarios.each_length", place=origin, where=origin, **details)


def warn_of_assumptions(roots: Sequence[Node], context: ExpansionContext) -> None:
    _check_overrides(roots, context)
    _warn_of_missing_fires(roots, context)
    _warn_of_unused(roots, context)
    _warn_of_unconfirmed(roots, context)
    _warn_of_bunds(roots, context)
    _warn_of_unlit(roots, context)
    _warn_of_lengths(roots, context)


def release_limits(parameters: ResolvedParameters, end_state: EndState) -> Iterator[Limit]:
    """The source term's limits that apply to an end state, by what feeds its models."""
    fed = {key for effect in end_state.effects for key in feeds_of(effect) if key not in parameters}
    cloud = "cloud_mass" not in parameters and not fed.isdisjoint(("cloud_mass", "cloud_flow"))
    evaporates = cloud and parameters["state"] == "liquid"
    # A pool that fills a drawn bund takes its outline, and is fed no area.
    on_ground = end_state.released is not None and burns_surface(end_state.effects)
    pool = "pool_area" in fed or (end_state.source.form == "polygon" and on_ground)
    # A cloud that is fed the liquid itself makes its own pool.
    pool |= "storage_temperature" in fed and parameters["state"] == "liquid"
    assumed = _formula_of(parameters, "calm_share") in ("calms_of_rose", "default")
    if evaporates and assumed and (share := parameters["calm_share"]) < 1:
        yield Limit("limits.calm_only", {"share": 100 * share}, understates=True)
    if evaporates:
        yield from _evaporation_limits(parameters, whole_cloud="cloud_mass" in fed)
    elif cloud:
        yield from _gas_cloud_limits(parameters, whole_cloud="cloud_mass" in fed)
    if (evaporates or pool) and _fills_bund(parameters):
        depth = parameters["released"] / parameters["density"] / parameters["bund_area"]
        if depth > _USUAL_WALL:
            yield Limit("limits.bund_overfull", {"depth": depth}, understates=True)
    by_flow = not fed.isdisjoint(("flow", "mean_flow")) or (
        (fed or pool) and "released" not in parameters
    )
    if by_flow and _is_unbounded_pipe(parameters):
        yield Limit("limits.no_throughput", {"flow": parameters["flow"]})


def _formula_of(parameters: ResolvedParameters, key: str) -> str:
    """The code of the formula that gave a value; empty if it was stated or never needed."""
    derived = None if key in parameters else parameters.derived.get(key)
    return derived.code if derived else ""


def _fills_bund(parameters: ResolvedParameters) -> bool:
    """Whether a pool is cut short by a wall of unknown height."""
    known = any(key in parameters for key in ("pool_area", "bund_height", "contained"))
    return not known and fills_bund(parameters)


def _temperature(parameters: ResolvedParameters) -> float:
    return parameters.get("temperature", ambient_air(parameters).temperature)


def _evaporation_limits(parameters: ResolvedParameters, whole_cloud: bool) -> Iterator[Limit]:
    if _formula_of(parameters, "evaporation") != "evaporation":
        return
    # Where the whole spill evaporates as it is, a higher rate adds nothing to the cloud.
    can_grow = not whole_cloud or parameters["cloud_mass"] < parameters["released"]
    if can_grow and "evaporation_factor" not in parameters:
        yield Limit("limits.still_evaporation", understates=True)
    if "vapour_pressure" not in substance_in(parameters).stated:
        temperature = _temperature(parameters)
        if can_grow and temperature > TABULATED + _NEAR_TABULATED:
            yield Limit("scenarios.warm", {"temperature": temperature - 273.15}, understates=True)
        elif temperature < TABULATED - _NEAR_TABULATED:
            yield Limit("limits.cold")


def _gas_cloud_limits(parameters: ResolvedParameters, whole_cloud: bool) -> Iterator[Limit]:
    if whole_cloud and _formula_of(parameters, "released") not in ("", "all"):
        duration = parameters["released"] / parameters["flow"]
        if duration > _SLOW_LEAK and parameters["equipment"] != "gas_line":
            yield Limit("limits.slow_leak", {"minutes": duration / 60})
    rains_out = _formula_of(parameters, "cloud_mass") in _WITH_POOL
    if parameters["state"] == "liquefied" and not rains_out:
        boiling = substance_in(parameters).properties.get("boiling_point")
        if boiling is not None and _temperature(parameters) - boiling < _LOW_SUPERHEAT:
            yield Limit("limits.no_rainout")


def _is_unbounded_pipe(parameters: ResolvedParameters) -> bool:
    return (
        _formula_of(parameters, "flow") in ("gas_flow", "real_gas_flow", "liquid_flow")
        and parameters["equipment"] == "pipe"
        and "throughput" not in parameters
        and "diameter" in parameters
        and parameters["hole"] >= _WIDE_HOLE * parameters["diameter"]
    )
