"""The chapters of inputs, value by value with their locations, and of the event trees."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice

from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message, localize
from riskgrid.engine.workers import start_job
from riskgrid.export.failure_table import update_rows
from riskgrid.readers.spatial.crs import crs_name
from riskgrid.report.charts.tree_pages import tree_pages
from riskgrid.report.documents.content import Block, Cell, Chapter, Picture, Style, Table, Text
from riskgrid.report.drawings import tree_picture
from riskgrid.report.sections.facts import Facts
from riskgrid.report.template import reference
from riskgrid.report.tree_tables import end_state_rows, outcome_title, value_rows_by_tree
from riskgrid.report.wording import key_label, keys_in_words, origin_text, unit_label, value_cell
from riskgrid.results.scenario_codes import scenario_codes
from riskgrid.scenarios.expansion import incidents_of, typical_incidents
from riskgrid.scenarios.outcomes import Node
from riskgrid.schema.keys import Key
from riskgrid.site.description import holds_records
from riskgrid.site.records import Record, blocks
from riskgrid.site.scenario_keys import scenario_keys

#: The blocks of each table of inputs.
_TABLES = {
    "scenario": ("scenario", "tree", "preset", "ignition", "congested_region"),
    "people": ("people",),
    "shelter": ("shelter",),
    "room": ("room", "installation"),
    "settings": ("substance", "method", "air", "weather", "constants", "domino"),
}
#: The keys that the row of the record's place stands for.
_PLACE_KEYS = {"name", "x", "y", "lon", "lat", "on", "geometry"}
_PLACES_NAMED = 4
_MOST_TREE_PAGES, _MOST_TREES, _MOST_CHANGES = 4, 200, 100
#: The command that prints all the rows of the trees' tables.
_TREES = "riskgrid check --tree"


def start_chapters(facts: Facts) -> Callable[[], list[Chapter]]:
    """Have the trees drawn aside, and return what makes the chapters. Call that once."""
    typical = typical_incidents(facts.site) if facts.illustrated else {}
    pictures = _start_tree_pictures(facts, sorted(typical, key=lambda root: -len(typical[root])))
    roots = incidents_of(facts.site) if facts.complete and facts.illustrated else []
    others = _start_tree_pictures(facts, [root for root in roots if root not in typical])

    def chapters() -> list[Chapter]:
        found = facts.chapter("inputs", 70, _inputs(facts))
        found += facts.chapter("trees", 72, _trees(facts, pictures))
        return found + facts.chapter("more_trees", 73, others)

    return chapters


def _inputs(facts: Facts) -> Iterator[Block]:
    site, grid = facts.site, facts.summary["grid"]
    crs = facts.say("local") if site.frame.crs is None else crs_name(site.frame.crs)
    edges = [facts.number(edge, "metres") for edge in grid.get("bounds", ())]
    nodes = Message("report.grid" if edges else "report.grids", **{**grid, "edges": edges})
    yield facts.paragraph("frame", crs=crs, grid=nodes, features=len(site.plan))
    if site.changes:
        yield facts.paragraph("changes")
        yield from (Text(change, "item") for change in site.changes[:_MOST_CHANGES])
        if more := site.changes[_MOST_CHANGES:]:
            yield facts.item("and_more", names="…", count=len(more))
    for name, block_names in _TABLES.items():
        records = [(block, record) for block in block_names for record in site.all(block)]
        keys = {block: {key.name: key for key in blocks()[block].keys()} for block in block_names}  # noqa: SIM118
        rows = (
            row
            for block, record in records
            for row in _record_rows(facts, record, _title(block, record), keys[block])
        )
        yield from facts.table(
            f"given_{name}",
            ["text", "text", "exact", "text", "text"],
            islice(rows, facts.most()),
            total=sum(_count_rows(record) for _, record in records),
            rest=facts.say("input_files"),
            shown=90,
            grouped=True,
        )
        if name == "scenario":
            yield from _updates(facts)


def _updates(facts: Facts) -> Sequence[Block]:
    """Each scenario's frequency before and after its record of failures."""
    rows: list[Sequence[Cell]] = []
    for name, failures, years, shape, *figures, _ in update_rows(facts.site):
        after = float(shape) + float(failures)
        rows.append((name, facts.say("prior"), None, None, shape, *figures[:3]))
        rows.append((name, facts.say("posterior"), failures, years, after, *figures[3:]))
    styles: list[Style] = ["text", "text", "count", "exact", "amount", "risk", "risk", "risk"]
    return facts.table("updates", styles, rows, rest="frequency_updates.csv", grouped=True)


def _title(block: str, record: Record) -> str:
    return record.id if record.id and blocks()[block].form != "table" else f"[{block}]"


def _location_text(facts: Facts, origin: Location, name: str) -> str:
    """A value's location, without the record's name, which the row has already."""
    first = origin.entries[0] if len(origin.entries) == 1 else None
    repeated = isinstance(first, Entry) and first.name == name and first.number is None
    return origin_text(replace(origin, entries=()) if repeated else origin, facts.language)


def _count_rows(record: Record) -> int:
    values = (value for name, value in record.values.items() if name not in _PLACE_KEYS)
    return bool(record.places) + sum(
        sum(map(_count_rows, v)) if holds_records(v) else 1 for v in values
    )


def _record_rows(
    facts: Facts, record: Record, name: str, keys: Mapping[str, Key]
) -> Iterator[Sequence[Cell]]:
    language = facts.language
    name = localize(name, language)
    if record.places:
        origin = _location_text(facts, record.origin, name)
        yield name, facts.say("place"), _places_text(facts, record), "", origin
    for key_name, value in record.values.items():
        key = keys.get(key_name)
        if holds_records(value):
            nested = {k.name: k for k in key.nested()} if key and key.nested else {}
            for number, part in enumerate(value, 1):
                title = part.values.get("name") or f"{key_label(key_name, key, language)} {number}"
                yield from _record_rows(facts, part, f"{name}/{title}", nested)
        elif key_name not in _PLACE_KEYS:
            cells = value_cell(value, key, language), unit_label(key, language)
            origin = _location_text(facts, record.origin_of(key_name), name)
            yield name, key_label(key_name, key, language), *cells, origin


def _places_text(facts: Facts, record: Record) -> str:
    names = []
    for place in record.places[:_PLACES_NAMED]:
        if place.name and place.geometry.geom_type != "Point":
            names.append(place.name)
        else:
            x, y = (facts.number(at, "metres") for at in place.geometry.centroid.coords[0])
            names.append(f"x = {x}; y = {y}")
    more = len(record.places) - _PLACES_NAMED
    return facts.say("and_more", names=tuple(names), count=more) if more > 0 else "; ".join(names)


def _trees(facts: Facts, pictures: Iterable[Block]) -> Iterator[Block]:
    typical = typical_incidents(facts.site)
    if not typical:
        return
    roots, language = incidents_of(facts.site), facts.language
    yield facts.paragraph("trees", count=len(roots), shapes=len(typical))
    shapes, incidents = [], []
    for root, alike in typical.items():
        rates = [tree.frequency for tree in alike]
        shapes.append(
            (root.name, len(alike), root.frequency, root.harmless, min(rates), max(rates))
        )
        incidents += [(tree.name, root.name, tree.frequency, tree.harmless) for tree in alike]
    yield from facts.table(
        "shapes", ["text", "count", "risk", "risk", "risk", "risk"], shapes, rest=_TREES
    )
    if len(roots) > len(typical):
        yield from facts.table(
            "incidents", ["text", "text", "risk", "risk"], incidents, rest=_TREES, shown=_MOST_TREES
        )
    # One tree of each shape comes first, since only the first rows are shown.
    ordered = list(dict.fromkeys([*typical, *roots]))
    endings = end_state_rows(ordered, language)
    limits = dict(zip(facts.end_states.names, facts.end_state_limits, strict=True))
    tables = facts.table(
        "endings",
        ["text", "text", "risk", "amount", "amount"],
        (
            (row.name, outcome_title(row, language), row.frequency, row.released, row.taking_part)
            for row in endings
        ),
        row_limits=(limits.get(row.name, ()) for row in endings),
        rest=_TREES,
    )
    tables += _tree_values(facts, ordered)
    yield from pictures
    if facts.complete:
        yield reference("see_trees", language, "chapter-more_trees")
    yield from tables


def _start_tree_pictures(facts: Facts, roots: Sequence[Node]) -> Iterator[Block]:
    """The pictures are drawn aside from this call on, and waited for as they are taken."""
    codes, most = (
        scenario_codes(facts.site) if facts.complete else None,
        facts.most(_MOST_TREE_PAGES),
    )
    pages = ((root, page) for root in roots for page in tree_pages(root, facts.language, codes))
    started = [
        (r, start_job(tree_picture, page, facts.language)) for r, page in islice(pages, most)
    ]
    more = [facts.paragraph("more_trees")] if next(pages, None) else []
    captioned = ((wait, facts.say("tree_caption", name=root.name)) for root, wait in started)
    return chain((Picture(wait(), caption, tall=True) for wait, caption in captioned), more)


def _tree_values(facts: Facts, roots: Sequence[Node]) -> list[Table]:
    """The table of the trees' values, for as many whole trees as it holds."""
    language, keys = facts.language, {key.name: key for key in scenario_keys()}
    rows: list[Sequence[Cell]] = []
    done = 0
    for tree_rows in value_rows_by_tree(roots, language):
        if done and len(rows) + len(tree_rows) > facts.most():
            break
        done += 1
        for row in tree_rows:
            key = keys.get(row.key)
            label, value = key_label(row.key, key, language), value_cell(row.value, key, language)
            is_ours = facts.complete and row.kind != "input"
            origin = keys_in_words(row.origin, language) if is_ours else row.origin
            rows.append((row.name, label, value, row.unit, origin))
    return facts.table(
        "tree_values",
        ["text", "text", "exact", "text", "text"],
        rows,
        words={"kept": done, "total": len(roots)},
        grouped=True,
        rest=_TREES,
    )
