"""From a site to its outcomes: cases are grouped, multiplied by the weather and given effects."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, distinct_rows, numbered
from riskgrid.core.caches import Cache
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.messages import Message
from riskgrid.hazards.batch import Batch, Limit
from riskgrid.hazards.effect import Effect
from riskgrid.hazards.model import Model, WeatherNeed, models
from riskgrid.hazards.thresholds import with_gas
from riskgrid.scenarios.cases import site_cases
from riskgrid.scenarios.domino.failures import Domino
from riskgrid.scenarios.model_calls import site_conditions
from riskgrid.scenarios.outcomes import Case, Node, OutcomeGroup, Outcomes
from riskgrid.scenarios.reuse import (
    expansion_cache,
    faults_at_present_lines,
    setting_key,
    warnings_at_present_lines,
)
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.spelling import suggestion_or_list
from riskgrid.schema.values import check_range
from riskgrid.site.description import Site, methodology_of, per_site
from riskgrid.site.operation import first_period, weathers_during
from riskgrid.site.places import wildcard
from riskgrid.site.records import Record
from riskgrid.site.rose import ALWAYS, PERIODS
from riskgrid.site.scenario_keys import BOTH_WAYS, FIXED, UNIFORM, Directions
from riskgrid.site.weather import WeatherCase, period_cases

#: What an outcome takes in memory with its footprints, roughly, bytes.
_OUTCOME_SIZE = 5000


def warnings_of(site: Site) -> tuple[Message, ...]:
    """The warnings from reading a site, from expanding it, and of its models' limits."""
    from riskgrid.scenarios.model_limits import limits_of

    found, limits = Diagnostics(), (limit.warning for limit in limits_of(site))
    found.add((*site.warnings, *outcomes_of(site).warnings, *limits))
    return found.warnings


@per_site
def outcomes_of(site: Site) -> Outcomes:
    """The site's outcomes, expanded once."""
    diagnostics = Diagnostics()
    cases = site_cases(site, diagnostics)
    groups, limits = _build_groups(site, cases, diagnostics)
    if diagnostics.faults:
        raise InputError(*faults_at_present_lines(site, diagnostics.faults))
    if not site.all("domino"):
        warnings = warnings_at_present_lines(site, diagnostics.warnings)
        return Outcomes(tuple(groups), cases, warnings, tuple(limits))
    added, failures = Domino(site, partial(_trial_groups, site), diagnostics).follow(cases, groups)
    first, cases = len(cases), [*cases, *added]
    more_groups, more_limits = _build_groups(site, cases, diagnostics, first)
    diagnostics.raise_faults()
    warnings = tuple(
        warning
        for warning in diagnostics.warnings
        if not warning.code.startswith("scenarios.unused")
        or warning.parameters["place"] not in failures.read
    )
    return Outcomes((*groups, *more_groups), cases, warnings, (*limits, *more_limits), failures)


def _trial_groups(site: Site, cases: Sequence[Case]) -> list[OutcomeGroup]:
    """The groups of cases that may never happen, and so give no warnings."""
    diagnostics = Diagnostics()
    groups, _ = _build_groups(site, cases, diagnostics)
    diagnostics.raise_faults()
    return groups


def _build_groups(
    site: Site, cases: Sequence[Case], diagnostics: Diagnostics, first: int = 0
) -> tuple[list[OutcomeGroup], list[tuple[Limit, OutcomeGroup, Ints]]]:
    """The groups of the cases from `first` on, and the limits that their models met."""
    alike: dict[Hashable, list[int]] = {}
    last: tuple[Record, ...] | None = None
    for index, case in enumerate(cases[first:], first):
        if case.effects is not last:
            last, effects = case.effects, _signature(case.effects)
        when = _open_period(case), case.hours
        alike.setdefault((case.form, when, case.inherited, effects), []).append(index)
    groups = []
    limits: list[tuple[Limit, OutcomeGroup, Ints]] = []
    cache = expansion_cache(site)
    build = partial(_cached_group, cache, setting_key(site, cache)) if cache else _build_group
    for indices in alike.values():
        with diagnostics.collect():
            group, group_limits = build(site, cases, np.array(indices), diagnostics)
            groups.append(group)
            limits += [(limit, group, rows) for limit, rows in group_limits]
    return groups, limits


def _cached_group(
    cache: Cache,
    setting: bytes,
    site: Site,
    all_cases: Sequence[Case],
    indices: Ints,
    diagnostics: Diagnostics,
) -> tuple[OutcomeGroup, list[tuple[Limit, Ints]]]:
    """As `_build_group`, which is not run again for the very same cases."""
    cases = [all_cases[index] for index in indices]
    if not any(case.incident for case in cases):
        return _build_group(site, all_cases, indices, diagnostics)
    key = "group", setting, first_period(site, cases[0].hours), tuple(map(id, cases))
    if (kept := cache.get(key)) is None:
        found = Diagnostics()
        try:
            with methodology_of(site).watched() as consulted:
                group, limits = _build_group(site, all_cases, indices, found)
        finally:
            diagnostics.add(found.warnings)
        found.raise_faults()
        # The cases are kept too, so that no others can come to have their ids.
        kept = group, limits, indices, found.warnings, consulted, cases
        cache.put(key, kept, _OUTCOME_SIZE * len(group))
    group, limits, numbers, warnings, consulted, _ = kept
    diagnostics.add(warnings)
    methodology_of(site).consulted.update(consulted)
    if not np.array_equal(numbers, indices):
        group = group.with_cases(indices[np.searchsorted(numbers, group.case)])
    return group, limits


def _open_period(case: Case) -> int | None:
    """The period among whose weathers a case is shared; None if it is for one weather already."""
    if case.weather is None:
        return ALWAYS
    period = case.weather.period
    return period if period != ALWAYS and case.weather.name == PERIODS[period] else None


def _is_numeric(value: Any) -> bool:
    return isinstance(value[0] if type(value) is tuple and value else value, float)


def _signature(effects: Sequence[Record]) -> Hashable:
    """What the cases of one group must share: their keys, and the values that are no numbers."""
    parts: list[Hashable] = []
    for effect in effects:
        for key, value in effect.values.items():
            if isinstance(value, float):
                parts.append(key)
            elif type(value) is not str and _is_numeric(value):
                parts.append((key, len(value)))
            else:
                parts.append((key, value))
        parts.append(None)
    return tuple(parts)


def _model_columns(model: Model, effects: Sequence[Record]) -> dict[str, Any]:
    keys = model.keys_by_name
    given: dict[str, Any] = {}
    faults = Diagnostics()
    for name, first in effects[0].values.items():
        if name == "model":
            continue
        if name not in keys:
            for effect in effects:
                origin = effect.origin_of(name)
                faults.fault(origin, "scenario_faults.foreign_key", model=model.name)
        elif _is_numeric(first):
            column = given[name] = np.array([effect.values[name] for effect in effects])
            for at in np.argwhere((column < keys[name].low) | (column > keys[name].high)):
                try:
                    check_range(keys[name], column[tuple(at)])
                except BadValueError as error:
                    faults.fault(effects[at[0]].origin_of(name), error.cause)
        else:
            given[name] = first
    faults.raise_faults()
    return given


def _build_group(
    site: Site, all_cases: Sequence[Case], indices: Ints, diagnostics: Diagnostics
) -> tuple[OutcomeGroup, list[tuple[Limit, Ints]]]:
    """The outcomes of cases that are alike, and the rows that their models' limits apply to."""
    cases = [all_cases[index] for index in indices]
    form = cases[0].form
    geometry = np.fromiter([case.geometry for case in cases], object)
    area = shapely.area(geometry) if form == "polygon" else np.full(len(cases), np.nan)

    def batch_of(part: int) -> tuple[Model, Batch]:
        effects = [case.effects[part] for case in cases]
        if "model" not in effects[0].values:
            origin = effects[0].origin_of("model")
            raise InputError.at(origin, "scenario_faults.no_model", known=[*models()])
        model = models()[effects[0].values["model"]]
        return model, Batch(
            len(cases),
            model.keys_by_name,
            _model_columns(model, effects),
            site_conditions(site),
            diagnostics,
            lambda row, key: effects[row].origin_of(key),
            form,
            area,
            inherited=cases[0].inherited,
        )

    parts = [batch_of(part) for part in range(len(cases[0].effects))]
    if (period := _open_period(cases[0])) is not None:
        needs = (model.weather(batch) for model, batch in parts)
        need = max(needs, key=get_args(WeatherNeed).index)
        weathers = period_cases(site, need, period, diagnostics)
        weathers = weathers_during(site, cases[0].hours, weathers, diagnostics)
        rows, weather = np.divmod(np.arange(len(cases) * len(weathers)), len(weathers))
        shares = np.array([w.share for w in weathers])[weather]
    else:
        weathers = [case.weather or WeatherCase() for case in cases]
        rows = weather = np.arange(len(cases))
        shares = np.ones(len(cases))
    speed = np.array([w.speed for w in weathers])[weather]
    stability = np.array([w.stability for w in weathers])[weather]

    effects: list[Effect] = []
    aims, owners = [], []
    rows_per_case = len(rows) // len(cases)
    limits: list[tuple[Limit, Ints]] = [
        (limit, np.arange(index * rows_per_case, (index + 1) * rows_per_case))
        for index, case in enumerate(cases)
        for limit in case.limits
    ]
    for model, batch in parts:
        batch = replace(batch.take(rows), wind_speed=speed, stability=stability)
        model_effects = model.effects(batch)
        effects += (with_gas(effect, batch) for effect in model_effects)
        owners += [model.name] * len(model_effects)
        limits += batch.limits
        if any(effect.shape != "round" for effect in model_effects):
            aims.append(model.aim(batch))
    if any(not np.array_equal(aim, aims[0]) for aim in aims[1:]):
        raise InputError.at(cases[0].effects[0].origin, "scenario_faults.aims_differ")

    if any(e.centre is not None for e in effects) and any(e.from_outline for e in effects):
        raise InputError.at(cases[0].effects[0].origin, "hazard_faults.centre_with_outline")

    centres = geometry if form == "point" else shapely.centroid(geometry)
    x, y = shapely.get_coordinates(centres).T
    turn: Floats = site.frame.north_at(x, y)[rows] if aims else np.zeros(len(rows))
    distribution: Ints = np.zeros(len(rows), dtype=int)
    distributions: tuple[Directions, ...] = (UNIFORM,)
    if aims and not isinstance(aims[0], str):
        distributions, turn = (FIXED,), turn + aims[0]
    elif aims and aims[0] == "line":
        distributions, turn = (BOTH_WAYS,), np.zeros(len(rows))
    elif aims and aims[0] == "wind":
        stated = numbered([None, *(case.directions for case in cases)])[1:][rows]
        of_weather = numbered(w.directions for w in weathers)[weather]
        first, pair = distinct_rows([stated, of_weather], len(rows))
        each = [cases[rows[k]].directions or weathers[weather[k]].directions for k in first]
        distributions, distribution = tuple(dict.fromkeys(each)), numbered(each)[pair]
    group = OutcomeGroup(
        models=tuple(model.name for model, _ in parts),
        effects=tuple(effects),
        form=form,
        frequency=np.array([case.frequency for case in cases])[rows] * shares,
        x=x[rows],
        y=y[rows],
        geometry=geometry[rows],
        direction_index=distribution,
        directions=distributions,
        turn=turn,
        downwind=bool(aims) and isinstance(aims[0], str) and aims[0] == "wind",
        period=np.array([w.period for w in weathers])[weather] + first_period(site, cases[0].hours),
        case=indices[rows],
        weather=np.array([w.name for w in weathers], dtype=object)[weather],
        assumed=tuple(batch.assumed for _, batch in parts),
        correlations=tuple(batch.correlations for _, batch in parts),
        effect_models=tuple(owners),
    )
    return group, limits


def incidents_of(site: Site, name: str | None = None) -> list[Node]:
    """The root of each event tree: one for each place of each scenario that has one.

    `name` keeps those of one scenario, or one incident; it may have wildcards.
    """
    roots = list({case.incident: None for case in outcomes_of(site).cases if case.incident})
    if name is None:
        return roots
    fits = wildcard(name).fullmatch
    named = [root for root in roots if any(map(fits, (*root.names.texts, root.parameters.unit.id)))]
    if not named:
        hint = suggestion_or_list(name, (root.id for root in roots))
        raise InputError.at(site.location, "scenario_faults.no_incident", name=name, hint=hint)
    return named


def typical_incidents(site: Site) -> dict[Node, list[Node]]:
    """For each shape of tree, the first incident that has it, with all those that do."""
    shapes: dict[tuple[tuple[str, int], ...], list[Node]] = {}
    for root in incidents_of(site):
        _, *below = root.walk()
        shape = tuple((str(node.labels), len(node.branches)) for node in below)
        shapes.setdefault(shape, []).append(root)
    return {roots[0]: roots for roots in shapes.values()}
