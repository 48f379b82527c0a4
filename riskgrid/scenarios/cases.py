"""From a site's scenarios to cases, one for each place and end state; and finding cases by name."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from shapely import LineString, MultiLineString

from riskgrid.core.caches import Cache
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import LANGUAGES, Message
from riskgrid.hazards.methodology import Table
from riskgrid.hazards.model import models
from riskgrid.scenarios.congestion import CongestedRegions
from riskgrid.scenarios.end_states import liquid_flow
from riskgrid.scenarios.event_tree import TreeExpander, Trees
from riskgrid.scenarios.failure_records import RECORD_KEYS, Update, find_update
from riskgrid.scenarios.ignition import in_period
from riskgrid.scenarios.model_calls import refuse_shared_probits, site_conditions, trial_batch
from riskgrid.scenarios.operating import check_sections, in_hours, sources_in_use
from riskgrid.scenarios.outcomes import Case, Names, distinct_names
from riskgrid.scenarios.reuse import expansion_cache, record_key, setting_key
from riskgrid.schema.spelling import suggestion
from riskgrid.schema.units import VolumeFlow
from riskgrid.site.description import Site, methodology_of, per_site
from riskgrid.site.records import Record
from riskgrid.site.report_files import check_report_files
from riskgrid.site.rose import DAY, NIGHT, PERIODS
from riskgrid.site.scenario_keys import NODE_KEYS, inheritable
from riskgrid.site.sources import Source, frequency_on, sections_of, sources_of
from riskgrid.site.weather import WeatherCase, weather_cases
from riskgrid.source_term.discharge import FORMULAS
from riskgrid.source_term.parameters import ExpansionContext, ResolvedParameters

#: A scenario with none of these has one model and no event tree.
_TREE_KEYS = frozenset(
    {"tree", "preset", "branch", "safeguard", "escalation", "override", "hole", "rupture"}
    | {"hole_share", "effects"}
)
_PLACES_LISTED = 5
#: What a case takes in memory with its share of the tree, roughly, bytes.
_CASE_SIZE = 20_000


def site_cases(site: Site, diagnostics: Diagnostics) -> list[Case]:
    """The cases of all scenarios. Faults are collected in `diagnostics`, and not raised."""
    cases, found, _ = _expand_site(site)
    diagnostics.add(found.warnings)
    with diagnostics.collect():
        found.raise_faults()
    return cases


def updates_of(site: Site) -> dict[str, Update]:
    """By name, the scenarios whose frequency a record of failures updates."""
    return _expand_site(site)[2]


@per_site
def _expand_site(site: Site) -> tuple[list[Case], Diagnostics, dict[str, Update]]:
    return _expand_scenarios(site, expansion_cache(site))


def _expand_scenarios(
    site: Site, cache: Cache | None
) -> tuple[list[Case], Diagnostics, dict[str, Update]]:
    records, diagnostics = site.all("scenario"), Diagnostics()
    if not records:
        diagnostics.fault(site.location, "scenario_faults.no_scenarios")
    expander = _ScenarioExpander(site, diagnostics, TreeExpander(site, diagnostics))
    setting = cache and setting_key(site, cache)
    for record in records:
        if cache and not _TREE_KEYS.isdisjoint(record.values):
            key = "expansion", setting, record_key(record, cache)
            if expander.add_cached(record, cache, key):
                continue
        with diagnostics.collect():
            expander.add(record)
    cases = expander.cases
    with diagnostics.collect():
        refuse_shared_probits(cases)
    if not diagnostics.faults:
        expander.finish()
    _warn_of_lines(records, diagnostics)
    if any(len({case.names.text(lang) for case in cases}) < len(cases) for lang in LANGUAGES):
        if expander.shares_cases:
            return _expand_scenarios(site, None)
        _number_repeats(cases)
    return cases, diagnostics, expander.updates


class _Expansion(NamedTuple):
    """One scenario, expanded apart from the others."""

    cases: list[Case]
    trees: Trees
    regions: CongestedRegions
    updates: dict[str, Update]
    warnings: tuple[Message, ...]
    #: The entries of the methodology that it rests on.
    consulted: set[tuple[Table, str]]


class _ScenarioExpander:
    """Gathers the cases of a site's scenarios. Call `finish` after the last of them."""

    def __init__(self, site: Site, diagnostics: Diagnostics, trees: TreeExpander) -> None:
        self._site, self._diagnostics, self._trees = site, diagnostics, trees
        self._single_models = _SingleModelExpander(site, diagnostics)
        self._regions = CongestedRegions(site, diagnostics)
        self.cases: list[Case] = []
        self.updates: dict[str, Update] = {}
        #: Whether some of the cases are in a cache, and so must stay as they are.
        self.shares_cases = False

    def add(self, record: Record) -> None:
        site, diagnostics = self._site, self._diagnostics
        sources = sources_of(record, diagnostics)
        if "sections" in record.values:
            sources = sections_of(record, sources)
        sources = sources_in_use(site, record, sources)
        if not RECORD_KEYS.isdisjoint(record.values):
            update = self.updates[record.id] = find_update(site, record, sources, diagnostics)
            sources = [s._replace(factor=s.factor * update.factor) for s in sources]
        expander = self._single_models if _TREE_KEYS.isdisjoint(record.values) else self._trees
        found: Iterable[Case] = expander.cases(record, sources)
        if "sections" in record.values:
            found = check_sections(record, list(found))
        if "weather" in record.values or "directions" in record.values:
            found = _restrict_to_weather(site, record, found, diagnostics)
        if "hours" in record.values:
            found = in_hours(site, record, found)
        self.cases += self._regions.split(found)

    def add_cached(self, record: Record, cache: Cache, key: Hashable) -> bool:
        """As `add`, by way of the cache. False if the scenario cannot be expanded apart."""
        kept = cache.get(key)
        if kept is None or (kept and not self._trees.adopt(kept.trees)):
            kept = self._expand_apart(record) or ()
            cache.put(key, kept, _CASE_SIZE * (1 + len(kept and kept.cases)))
            if kept and not self._trees.adopt(kept.trees):
                return False
        if kept:
            self.cases += kept.cases
            self.updates |= kept.updates
            self._regions.adopt(kept.regions)
            self._diagnostics.add(kept.warnings)
            methodology_of(self._site).consulted.update(kept.consulted)
            self.shares_cases = True
        return bool(kept)

    def _expand_apart(self, record: Record) -> _Expansion | None:
        found = Diagnostics()
        apart = _ScenarioExpander(self._site, found, self._trees.apart(found))
        with methodology_of(self._site).watched() as consulted, found.collect():
            apart.add(record)
            if (trees := apart._trees.built()) and not found.faults:
                rest = apart._regions, apart.updates, found.warnings, consulted
                return _Expansion(apart.cases, trees, *rest)
        return None

    def finish(self) -> None:
        self._single_models.finish(self.cases)
        self._trees.finish()
        self._regions.finish()


class _SingleModelExpander:
    """Scenarios of one model and no tree. There may be 100,000, so little is done for each."""

    def __init__(self, site: Site, diagnostics: Diagnostics) -> None:
        self._site, self._diagnostics = site, diagnostics
        self._language = site.setting("site", "language")
        self._keys = {name: {"model", *m.keys_by_name} for name, m in models().items()}
        #: Values of a block that some of its rows have no use for.
        self._dropped: dict[Location, str] = {}
        self._layouts: dict[Hashable, tuple[list[str], frozenset[str]]] = {}

    def cases(self, record: Record, sources: list[Source]) -> list[Case]:
        name, given, origins = record.id, record.values, record.origins
        # The rows of a table share their `origins`, where they leave the same cells empty.
        layout = id(origins) if origins else 0, given.get("model"), tuple(given)
        others, inherited = self._layouts.get(layout) or self._split_keys(layout, record)
        values = dict(given)
        for key in others:
            del values[key]
        if isinstance(values.get("flow"), VolumeFlow):
            context = ExpansionContext(FORMULAS, site_conditions(self._site))
            unit = ResolvedParameters(context, record, sources[0], inheritable(record))
            values["flow"] = liquid_flow(unit, values)
        effects = (Record(name, values, (), record.origin, origins, record.headers),)
        factor = math.prod(given["factor"]) if "factor" in given else 1.0
        cases = []
        for source in sources:
            frequency = frequency_on(record, source) * source.factor * factor
            names, place = Names.of(name, source.label), source.name or name
            event = frequency, source.geometry, source.form, effects
            cases.append(Case(names, self._language, name, place, *event, inherited=inherited))
        return cases

    def _split_keys(self, layout: Hashable, record: Record) -> tuple[list[str], frozenset[str]]:
        """The keys that do not go to the model, and those that do and that the block gave."""
        keys = [key for key in record.values if key not in NODE_KEYS]
        known = self._keys.get(record.values.get("model", ""), keys)
        foreign = [key for key in keys if key in record.origins and key not in known]
        self._dropped |= {record.origins[key]: key for key in foreign}
        keys = [key for key in keys if key not in foreign]
        others = [key for key in record.values if key not in keys]
        self._layouts[layout] = others, frozenset(keys).intersection(record.origins) - {"model"}
        return self._layouts[layout]

    def finish(self, cases: list[Case]) -> None:
        """Warn of each value of a block that none of its rows has a use for."""
        for origin, key in self._dropped.items():
            effects = (effect for case in cases for effect in case.effects)
            if not any(key in e.values and e.origins.get(key) == origin for e in effects):
                self._diagnostics.warn(
                    "scenarios.unused", key=key, place=origin, where=origin, count=1
                )


def _restrict_to_weather(
    site: Site, record: Record, cases: Iterable[Case], diagnostics: Diagnostics
) -> Iterator[Case]:
    """The cases of a row that is for one period, or for one weather as exported rows are."""
    weather = None
    if "weather" in record.values:
        name, quiet = record.values["weather"], Diagnostics()
        weathers = weather_cases(site, "stability", quiet)
        weathers += [in_period(case, period, 1.0) for case in weathers for period in (DAY, NIGHT)]
        known: Mapping[str, WeatherCase] = {
            **{word: WeatherCase(word, period=number) for number, word in enumerate(PERIODS)},
            **{case.name: case for case in weathers},
        }
        if name not in known:
            origin, hint = record.origin_of("weather"), suggestion(name, known)
            raise InputError.at(origin, "scenario_faults.no_weather", name=name, hint=hint)
        weather = known[name]
        diagnostics.add(() if name in PERIODS else quiet.warnings)
    for case in cases:
        _check_weather_keys(site, record, case)
        yield replace(case, weather=weather, directions=record.values.get("directions"))


def _check_weather_keys(site: Site, record: Record, case: Case) -> None:
    """Refuse a period for a cloud that ignition sources light, and `directions` with no wind."""
    needs_wind = False
    for effect in (effect for effect in case.effects if "model" in effect.values):
        model, batch = trial_batch(effect, case.inherited, site_conditions(site), [WeatherCase()])
        needs_wind |= model.weather(batch) != "none"
    if needs_wind and case.weather is not None and record.values.get("weather") in PERIODS:
        raise InputError.at(record.origin_of("weather"), "scenario_faults.period_with_ignition")
    if needs_wind and record.values.get("weather") == "":
        raise InputError.at(record.origin_of("weather"), "scenario_faults.empty_weather")
    if "directions" in record.values and not needs_wind:
        raise InputError.at(record.origin_of("directions"), "scenario_faults.idle_directions")


def _warn_of_lines(records: tuple[Record, ...], diagnostics: Diagnostics) -> None:
    """A block's `frequency` goes to each line of its layer, and not to all of them together."""
    lines = Counter(
        record.origins["frequency"]
        for record in records
        if "frequency" in record.origins and record.places
        if isinstance(record.places[0].geometry, LineString | MultiLineString)
    )
    for origin, count in lines.items():
        if count > 1:
            diagnostics.warn("scenarios.each_line", place=origin, where=origin, count=count)


def _number_repeats(cases: list[Case]) -> None:
    """Cases may share an id only where the weather's name tells them apart."""
    by_weather: dict[str, list[Case]] = {}
    for case in cases:
        by_weather.setdefault(case.weather.name if case.weather else "", []).append(case)
    for alike in by_weather.values():
        for case, names in zip(alike, distinct_names([case.names for case in alike]), strict=True):
            case.names = names


def is_named(case: Case, name: str) -> bool:
    """Whether a name or pattern, in any language, fits the case or a node that leads to it."""
    known = case.names.texts
    return any(whole.startswith(f"{name}/") for whole in known) or any(
        whole == name or fnmatchcase(whole, name) for whole in (case.scenario, *known)
    )


def _unknown_scenario(name: str, cases: Iterable[Case]) -> Message:
    known = (known for case in cases for known in (case.scenario, case.name, case.id))
    hint = suggestion(name, known) or Message("scenario_faults.check_lists_scenarios")
    return Message("scenario_faults.no_scenario", name=name, hint=hint)


def check_results(site: Site, diagnostics: Diagnostics) -> None:
    """Refuse a name in `[results] consequences` that fits no case."""
    names = site.setting("results", "consequences")
    faults = Diagnostics()
    cases = site_cases(site, faults) if names else []
    for name in () if faults.faults else names:
        if not any(is_named(case, name) for case in cases):
            origin = site.table("results").origin_of("consequences")
            diagnostics.fault(origin, _unknown_scenario(name, cases))


def check_report(site: Site, diagnostics: Diagnostics) -> None:
    """Refuse bad files in `[report]`, and a `point` or `grids` that is not just one place."""
    check_report_files(site, diagnostics)
    table = site.table("report")
    point, grids = table.values.get("point"), table.values.get("grids")
    if isinstance(point, str):
        known = [record.id for record in site.all("point") if len(record.places) == 1]
        if point not in known:
            origin = table.origin_of("point")
            hint = suggestion(point, known) or Message("scenario_faults.add_point")
            diagnostics.fault(origin, "scenario_faults.no_point", name=point, hint=hint)
    if grids is None:
        if "grid_step" in table.values:
            diagnostics.fault(table.origin_of("grid_step"), "scenario_faults.step_without_grids")
    elif "xlsx" not in site.setting("report", "formats"):
        diagnostics.fault(table.origin_of("grids"), "scenario_faults.grids_without_xlsx")
    elif cause := _fault_of_grids(site, grids):
        diagnostics.fault(table.origin_of("grids"), cause)


def _fault_of_grids(site: Site, name: str) -> Message | None:
    faults = Diagnostics()
    cases = site_cases(site, faults)
    places = {case.geometry: case.names for case in cases if is_named(case, name)}
    if faults.faults or len(places) == 1:
        return None
    if not places:
        return _unknown_scenario(name, cases)
    some = list(places.values())[:_PLACES_LISTED]
    return Message("scenario_faults.grids_at_places", name=name, count=len(places), examples=some)
