"""The keys that place a record, and the look-up of the plan's features by name or layer."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np
import shapely

from riskgrid.core.arrays import Objects
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.locations import Entry
from riskgrid.core.messages import Message, Rendered
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.spelling import name_meant, suggestion, tidy
from riskgrid.site.records import Feature, Record

NAME = Key("name", "place", "text", aliases=("название", "наименование", "имя"))
#: A block or a nested record with these keys has its `places` filled in by the loader.
PLACE_KEYS = (
    Key("x", "place", "number", "length", -1e8, 1e8, aliases=("easting", "восток")),
    Key("y", "place", "number", "length", -1e8, 1e8, aliases=("northing", "север")),
    Key("lon", "place", "number", "angle", -180, 180, aliases=("longitude", "долгота")),
    Key("lat", "place", "number", "angle", -90, 90, aliases=("latitude", "широта")),
    Key("on", "place", "texts", aliases=("объект", "объект на плане", "место")),
)

_LOOK_ALIKES = str.maketrans("АВЕЁКМНОРСТУХІ‐‑‒–—−", "ABEEKMHOPCTYXI------")
_LAYER = "layer:"
#: How many names a message lists.
_LISTED = 5
#: The kinds of record that take lines as they are drawn, and not the areas within them.
_LINEAR_KINDS = ("pipeline", "point", "ignition")
_F = TypeVar("_F", bound=Feature)


@dataclass(frozen=True, slots=True)
class LayerFeature(Feature):
    """A feature of a file, with the layers or KML folders that hold it, the innermost first."""

    layers: tuple[str, ...] = ()


class Remark(Flag):
    """What a reader noticed about a shape. It matters only once a record takes the shape."""

    NONE = 0
    #: Its name stood on a small detail within it.
    NAME_MOVED = auto()
    #: Its name may be meant for the shape around it.
    INNER = auto()
    SAME_NAME = auto()
    #: A second circle close to it was dropped.
    RINGED = auto()
    #: The clipping of its block hides a part of it.
    CLIPPED = auto()
    HIDDEN = auto()
    #: The user asked for outlines to stay lines.
    AS_LINES = auto()
    #: A line among others that enclose an area together.
    NETWORK = auto()
    #: A line of a network that has no loose ends, and so is probably no pipeline.
    WALL = auto()
    #: An area that a network of lines encloses.
    ENCLOSED = auto()
    #: An enclosed area that does not stand in for its lines, but can be a bund or be named.
    SPARE = auto()


class RemarkedAttributes(dict[str, Any]):
    """A feature's attributes, with remarks that are no column of the user's."""

    def __init__(self, attributes: Mapping[str, Any], remarks: Remark) -> None:
        super().__init__(attributes)
        self.remarks = remarks


def remarks_of(feature: Feature) -> Remark:
    return getattr(feature.attributes, "remarks", Remark.NONE)


def with_remark(feature: _F, remark: Remark) -> _F:
    attributes = RemarkedAttributes(feature.attributes, remarks_of(feature) | remark)
    return replace(feature, attributes=attributes)


def wants_lines(record: Record) -> bool:
    """Whether a record is about a route, a fence or a wall, whatever its lines may enclose."""
    if not record.values.keys().isdisjoint(("frequency_per_km", "sections", "facing")):
        return True
    origins = record.origin, *record.origins.values()
    entries = (entry for origin in origins for entry in origin.entries)
    return any(isinstance(entry, Entry) and entry.kind in _LINEAR_KINDS for entry in entries)


def lines_or_areas(features: Sequence[_F], lines: bool) -> list[_F]:
    """Where features hold both lines and the areas that those enclose, only one of the two."""
    seen = Remark.NONE
    for remarks in {
        f.attributes.remarks for f in features if isinstance(f.attributes, RemarkedAttributes)
    }:
        seen |= remarks
    if Remark.NETWORK | Remark.ENCLOSED not in seen:
        return list(features)
    dropped = Remark.ENCLOSED if lines else Remark.WALL | Remark.SPARE
    return [feature for feature in features if not remarks_of(feature) & dropped]


def layers_of(feature: Feature) -> tuple[str, ...]:
    return feature.layers if isinstance(feature, LayerFeature) else ()


def geometries_of(features: Sequence[Feature]) -> Objects:
    return np.array([feature.geometry for feature in features], dtype=object)


@lru_cache(maxsize=1 << 16)
def fold_name(name: str) -> str:
    """A name without the differences that a reader does not see or mind.

    Unlike a folded header it keeps its dashes and spaces: tank 1-11 is not tank 11-1.
    """
    return " ".join(tidy(name).upper().translate(_LOOK_ALIKES).split())


def wildcard(pattern: str) -> re.Pattern[str]:
    """`*` is any text and `?` any one character; brackets, common in names, are themselves."""
    first, *rest = (re.escape(part).replace(r"\?", ".") for part in pattern.split("*"))
    # Atomic groups keep the time linear, however many stars there are.
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return re.compile(first + middle + (f".*{rest[-1]}" if rest else ""), re.DOTALL)


def quote_names(names: Sequence[str]) -> str:
    """The first few names in quotes, or "" for none. Scripts read it as a string in warnings."""
    code = "site_faults.names_and_more" if len(names) > _LISTED else "site_faults.names"
    return Rendered(Message(code, names=list(names[:_LISTED]))) if names else ""


class PlanIndex:
    """Finds the features that a name in `on` means, and warns of doubtful matches."""

    def __init__(
        self,
        plan: Sequence[Feature],
        diagnostics: Diagnostics | None = None,
        loose_texts: Sequence[str] = (),
        *,
        whole: bool = True,
    ) -> None:
        """A plan is not `whole` if one of its files could not be read."""
        self._plan, self._whole, self._loose = plan, whole, dict.fromkeys(loose_texts)
        self._diagnostics = diagnostics or Diagnostics()
        self._found: dict[tuple[str, bool], list[Feature]] = {}
        self._named: dict[str, list[Feature]] = {}
        for feature in plan:
            self._named.setdefault(feature.name, []).append(feature)

    def find(self, pattern: str, *, lines: bool = True) -> list[Feature]:
        """The features of that name, or with `layer:NAME` all of a layer. Never none.

        Of a drawing's lines and the areas that they enclose, `lines` chooses which are given.
        """
        if (pattern, lines) not in self._found:
            if not self._whole and not self._plan:
                # Every name would be missing, and would only bury the plan's own fault.
                self._diagnostics.raise_faults()
            whole_layer = pattern.startswith(_LAYER) and pattern not in self._named
            found = self._find_layer(pattern) if whole_layer else self._find_name(pattern)
            found = lines_or_areas(found, lines)
            self._warn_of_duplicates(pattern, found)
            self._found[pattern, lines] = found
        return self._found[pattern, lines]

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for name in self._named:
            spellings.setdefault(fold_name(name), []).append(name)
        return spellings

    @cached_property
    def _layers(self) -> dict[str, str]:
        return {name: fold_name(name) for name in {n: 0 for f in self._plan for n in layers_of(f)}}

    def _find_layer(self, pattern: str) -> list[Feature]:
        name = pattern.removeprefix(_LAYER)
        fits = wildcard(fold_name(name)).fullmatch
        layers = {layer for layer, plain in self._layers.items() if fits(plain)}
        if not layers:
            hint = suggestion(name, self._layers)
            raise BadValueError("site_faults.no_layer", name=name, hint=hint)
        return [feature for feature in self._plan if layers.intersection(layers_of(feature))]

    def _find_name(self, pattern: str) -> list[Feature]:
        if pattern in self._named:
            return self._named[pattern]
        fits = wildcard(fold_name(pattern)).fullmatch
        if "*" in pattern or "?" in pattern:
            names = [n for plain, same in self._spellings.items() if fits(plain) for n in same]
        else:
            names = self._spellings.get(fold_name(pattern), [])
            if len(names) > 1:
                quoted = quote_names(names)
                raise BadValueError("site_faults.ambiguous_name", name=pattern, names=quoted)
        loose = [text for text in self._loose if text not in self._named and fits(fold_name(text))]
        if not names:
            hint = self._hint(pattern, loose)
            raise BadValueError("site_faults.no_feature", name=pattern, hint=hint)
        as_written = wildcard(pattern).fullmatch
        if alike := [name for name in names if not as_written(name)]:
            self._diagnostics.warn("plans.look_alike", pattern=pattern, names=quote_names(alike))
        if loose:
            self._diagnostics.warn("plans.loose_texts", pattern=pattern, names=quote_names(loose))
        return [feature for name in names for feature in self._named[name]]

    def _hint(self, pattern: str, loose: Sequence[str]) -> Message:
        if not self._plan:
            return Message("site_faults.add_plan")
        if loose:
            return Message("site_faults.loose_text", names=quote_names(loose))
        for layer, plain in self._layers.items():
            if plain == fold_name(pattern):
                return Message("site_faults.whole_layer", pattern=_LAYER + layer)
        if not any(self._named):
            columns = quote_names(list(self._plan[0].attributes))
            attributes = columns or Message("site_faults.no_attributes")
            return Message("site_faults.nameless_plan", attributes=attributes)
        if near := name_meant(fold_name(pattern), self._spellings):
            return Message("words.did_you_mean", name=self._spellings[near][0])
        return Message("site_faults.plan_has", names=quote_names(list(filter(None, self._named))))

    def _warn_of_duplicates(self, pattern: str, found: Sequence[Feature]) -> None:
        """A tank drawn twice, or as an outline and a pin, would count twice."""
        if len({feature.name for feature in found}) == len(found):
            return
        compact = [f for f in found if f.name and shapely.get_dimensions(f.geometry) != 1]
        shapes = geometries_of(compact)
        inner, outer = shapely.STRtree(shapes).query(shapely.point_on_surface(shapes), "within")
        pairs = zip(inner, outer, strict=True)
        twice = {compact[i].name for i, j in pairs if i != j and compact[i].name == compact[j].name}
        if twice:
            names = quote_names(sorted(twice))
            self._diagnostics.warn("plans.drawn_twice", pattern=pattern, names=names)
