"""Loading a site: its files are read, its blocks checked and its scenarios expanded."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeGuard, TypeVar

from riskgrid.core.caches import Cache, caching, current_cache
from riskgrid.core.diagnostics import InputError, RiskgridError
from riskgrid.core.locations import Location
from riskgrid.loading import large_rasters, variants
from riskgrid.readers import site_file
from riskgrid.readers.context import Context, child_diagnostics
from riskgrid.readers.spatial.plan import finish_frame
from riskgrid.readers.toml_text import copy_as_toml, read_toml, replace_none
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.description import Site
from riskgrid.site.records import SOURCE, Record, is_example_source


class HoldsSite(Protocol):
    """A `Workspace`."""

    @property
    def site(self) -> Site: ...

    @property
    def _cache(self) -> Cache: ...


#: A loaded site, a `Workspace`, or what `load_site` takes.
SiteLike: TypeAlias = Site | HoldsSite | str | os.PathLike[str] | Mapping[str, Any]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
#: Bytes that an analysis keeps. Most of its variants are computed once, and never asked for again.
_OF_AN_ANALYSIS = 1 << 28
#: Stands for the file's name in the `path` of a site from a dict. No such file is read.
_NO_FILE = "dict"
#: Outcomes rest on these blocks. Beside a fault in one, only self-contained scenarios are checked.
_FOUNDATIONS = {
    *("method", "substance", "air", "constants", "wind", "weather"),
    *("tree", "preset", "ignition", "congested_region", "domino"),
}
#: A scenario with one of these keys is not self-contained.
_DEPENDENT_KEYS = {"tree", "preset", "branch", "safeguard", "escalation", "weather"}
#: The check of each of these blocks would miss the faulty records of the others, and report that.
_REFERS_TO = {
    "criterion": ("people", "point", "pipeline"),
    "people": ("shelter", "room"),
    "room": ("scenario",),
    "pipeline": ("scenario",),
    "results": ("scenario",),
    "damage": ("scenario", "asset"),
    "alarp": ("variant", "criterion"),
    "occupied_buildings": ("building", "shelter"),
}


@contextmanager
def _pause_garbage_collector() -> Iterator[None]:
    """A large table makes millions of objects and no cycles; scanning them is a third of a load."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_pause_garbage_collector()
def load_site(
    path: str | os.PathLike[str] | Mapping[str, Any],
    *,
    folder: str | os.PathLike[str] | None = None,
) -> Site:
    """Read and check a site with the files that it names, and expand its scenarios.

    The `Site` is what every other function takes. It never changes: `Site.replace` makes a variant.

    - `path`: a site file, or a folder with a `site.toml`. `SITE#NAME` is the site's
      `[variant.NAME]`, and a file with `base` is a variant of the site that it names. Or the file's
      content as a dict, which is copied and never changed. It may hold tuples and NumPy arrays for
      lists, NumPy numbers, and `Path` objects for the names of files. A key whose value is None is
      left out. A GeoDataFrame can stand for a layer's `file`, and a shapely shape for a `geometry`
      or the `boundary`.
    - `folder`: for a dict, the folder at which its paths start. By default, the working folder.

    Raises `InputError` with every fault found, in `faults`, and the site's `language` if it states
    one. A fault in a dict has the `path` of keys to its value, and no file or line.
    """
    if folder is not None and not isinstance(path, Mapping):
        raise TypeError("`folder` goes with a dict. The paths in a site file start at that file.")
    source = path if isinstance(path, Mapping) else Path(path)
    start = Path(folder or "").absolute()
    try:
        if isinstance(source, Path):
            return _load_file(source, ())
        context = Context(start, root=Location(table=()))
        return _build_site(replace_none(copy_as_toml(source)), start / _NO_FILE, context, ())
    except RiskgridError as error:
        error.language = site_file.stated_language(source, start)
        raise


def as_site(site: SiteLike) -> Site:
    """What every public function does first: load the site, unless it is loaded."""
    if isinstance(site, Site):
        return site
    return site.site if _is_workspace(site) else load_site(site)  # type: ignore[arg-type]


def _is_workspace(given: object) -> TypeGuard[HoldsSite]:
    return hasattr(type(given), "site")


def reusing_work(analysis: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let an analysis's variants share what they can, with a `Workspace` too if it is given one."""

    @wraps(analysis)
    def with_cache(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        caches = (each._cache for each in (*arguments, *options.values()) if _is_workspace(each))
        with caching(next(caches, None) or current_cache() or Cache(_OF_AN_ANALYSIS)):
            return analysis(*arguments, **options)

    return with_cache


def _load_file(path: Path, referrers: tuple[Path, ...]) -> Site:
    """`referrers` are the files whose `base` has led here."""
    path, variant = site_file.split_variant(path)
    if variant is not None:
        return variants.variant_of(_load_file(path, referrers), variant)
    path = site_file.find_site_file(path)
    context = Context(path.parent)
    document, context.root = read_toml(context.locate(path.name, Location()))
    if path.resolve() in referrers:
        raise InputError.at(context.root.at("base"), "loading_faults.circular_base")
    return _build_site(document, path, context, (*referrers, path.resolve()))


def _build_site(
    document: Mapping[str, Any], path: Path, context: Context, referrers: tuple[Path, ...]
) -> Site:
    site_file.check_format(document, context.root)
    if isinstance(document.get("base"), str):
        base = _load_file(path.parent / document["base"].replace("\\", "/"), referrers)
        return variants.variant_from_document(base, document, path, context.root)
    site, faulty = site_file.read_records_of_site(document, path, context)
    site, diagnostics = replace(site, changer=variants.change_site), context.diagnostics
    if faulty.isdisjoint(("site", "plan")):
        with diagnostics.collect():
            site = finish_frame(site, context)
            site = _check_and_expand(site, faulty, context)
    if not diagnostics.faults:
        variants.check_variants(site, diagnostics)
    diagnostics.raise_faults()
    return site


def _check_and_expand(site: Site, faulty: set[str], context: Context) -> Site:
    """Run the checks of the sound blocks, and expand the sound scenarios."""
    diagnostics = context.diagnostics
    if "scenario" in faulty and not site.all("scenario"):
        raise InputError
    sound = faulty.isdisjoint(_FOUNDATIONS | {"shelter"})
    with child_diagnostics(context) as found:
        site = large_rasters.read_within_reach(site) if sound else site
        found.add(site.warnings)
    if any(not record.places for record in large_rasters.partial_rasters(site)):
        faulty = faulty | {"people"}
    large_rasters.warn_of_partial_rasters(site, diagnostics)
    for name, check in variants.block_checks().items() if faulty.isdisjoint(_FOUNDATIONS) else ():
        if faulty.isdisjoint((name, *_REFERS_TO.get(name, ()))):
            with child_diagnostics(context) as found:
                check(site, found)
            if found.faults:
                faulty = faulty | {name}
    citations = tuple(context.citations)
    for cited in citations:
        if is_example_source(cited.source):
            where = cited.origin if cited.key else cited.origin.at(SOURCE.name)
            diagnostics.warn("methodology.example_values", where=where)
    site = replace(site, inputs=context.inputs, warnings=diagnostics.warnings, citations=citations)
    if faulty.isdisjoint(_FOUNDATIONS):
        outcomes_of(site)
    elif scenarios := _self_contained_scenarios(site, faulty):
        kept = {name: site.records[name] for name in ("site", "method") if name in site.records}
        outcomes_of(replace(site, records={**kept, "scenario": scenarios}))
    return site


def _self_contained_scenarios(site: Site, faulty: set[str]) -> tuple[Record, ...]:
    """The scenarios that can be expanded whatever the other blocks but `[method]` hold."""
    if "method" in faulty:
        return ()
    has_substances = "substance" in faulty or site.all("substance")
    resting = _DEPENDENT_KEYS | ({"substance", "effects"} if has_substances else set())
    return tuple(record for record in site.all("scenario") if resting.isdisjoint(record.values))
