"""The causes of a measure of risk by their share, and the dominant source at each node."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NotRequired, TypedDict

import numpy as np

from riskgrid.analysis.measure import Measure, MeasureDict
from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.messages import Message, Rendered
from riskgrid.engine.field import Field, part_fields
from riskgrid.engine.grid import Grid, Tile
from riskgrid.engine.workers import map_in_order
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.description import Site

#: The id of the buildings' own risk among outcomes. Brackets keep it apart from a scenario's.
_INDOOR_ID = "(indoor)"
#: A tile; at each node the number from 1 of the source that adds most risk, or 0; and its share.
_Dominance = tuple[Tile, Ints, Floats]


class Contribution(TypedDict):
    """One cause's part in a measure of risk."""

    #: A kind of effect is given by its id, such as `blast`, and the others by their names.
    name: str
    #: For an outcome: its id, which is the same in every language.
    id: NotRequired[str]
    #: In the measure's unit.
    value: float
    #: Of the measure, from 0 to 1.
    share: float


class Rankings(TypedDict):
    """Four lists that each add up to the whole measure, the largest share first.

    The buildings' own indoor risk is an item of each, if the measure has any.
    """

    #: By scenario.
    scenario: list[Contribution]
    #: By the feature or point that accidents happen at.
    source: list[Contribution]
    #: By kind of effect.
    kind: list[Contribution]
    #: By outcome, summed over the weather.
    outcome: list[Contribution]


class RankedMeasure(MeasureDict):
    """A measure of risk with its causes."""

    #: The causes.
    by: Rankings


class DominantSource(TypedDict):
    """A source that adds more than any other to the risk somewhere."""

    #: Its value in dominant_source.tif.
    id: int
    #: Its name.
    source: str
    #: The area on which it dominates, m².
    area: float


class ImportanceFindings(TypedDict):
    """Where the risk comes from."""

    #: One for each measure that was ranked.
    measures: list[RankedMeasure]
    #: With a folder, or with no measure to rank. The largest area first.
    dominant: NotRequired[list[DominantSource]]


def rank_causes(site: Site, measure: Measure) -> RankedMeasure:
    outcomes, language = outcomes_of(site), site.setting("site", "language")
    parts, indoor = measure.parts(site, outcomes)
    case_of_outcome = np.concatenate([group.case for group in outcomes])
    case_parts = np.bincount(case_of_outcome, parts, len(outcomes.cases)).tolist()
    cases = list(zip(outcomes.cases, case_parts, strict=True))
    total = float(parts.sum()) + indoor
    indoor_name = Rendered(Message("analysis.kind_indoor"), language)

    def rank(named_parts: Iterable[tuple[str, float]], indoor_key: str) -> list[Contribution]:
        sums: defaultdict[str, float] = defaultdict(float)
        for name, value in (*named_parts, (indoor_key, indoor)):
            sums[name] += value
        return [
            {"name": name, "value": value, "share": value / total}
            for name, value in sorted(sums.items(), key=lambda item: -item[1])
            if value > 0
        ]

    names = {_INDOOR_ID: indoor_name} | {case.id: case.name for case in outcomes.cases}
    by: Rankings = {
        "scenario": rank(((case.scenario, part) for case, part in cases), indoor_name),
        "source": rank(((case.source, part) for case, part in cases), indoor_name),
        "kind": rank(_split_by_kind(site, outcomes, measure, parts), "indoor"),
        "outcome": [
            {**row, "name": names[row["name"]], "id": row["name"]}
            for row in rank(((case.id, part) for case, part in cases), _INDOOR_ID)
        ],
    }
    return {**measure.describe(total, language), "by": by}


def _split_by_kind(
    site: Site, outcomes: Outcomes, measure: Measure, parts: Floats
) -> Iterator[tuple[str, float]]:
    """Share each outcome's part among its kinds of effect, as each would kill if it were alone."""
    # F(n) cannot weigh them, since no kind may kill n people alone.
    alone = replace(measure, kind="collective") if measure.is_societal else measure
    first = 0
    for group in outcomes:
        group_parts, first = parts[first : first + len(group)], first + len(group)
        kinds = list(dict.fromkeys(e.kind for e in group.effects if e.death is not None))
        weights = np.ones((len(kinds), len(group)))
        if len(kinds) > 1 and group_parts.any():
            each = (Outcomes((_keep_lethal_kind(kind, group),), outcomes.cases) for kind in kinds)
            weights = np.array([alone.parts(site, only)[0] for only in each])
        weights[:, ~weights.any(axis=0)] = 1.0
        if kinds:
            by_kind = weights / weights.sum(axis=0) @ group_parts
            yield from zip(kinds, by_kind.tolist(), strict=True)


def _keep_lethal_kind(kind: str, group: OutcomeGroup) -> OutcomeGroup:
    """The group with one kind lethal. The others stay, as a blast still wrecks a shelter."""
    effects = tuple(e if e.kind == kind else replace(e, death=None) for e in group.effects)
    return replace(group, effects=effects)


def source_names(outcomes: Outcomes) -> list[str]:
    return list(dict.fromkeys(case.source for case in outcomes.cases))


def dominant_tiles(outcomes: Outcomes, grid: Grid) -> tuple[int, Iterator[_Dominance]]:
    """How many tiles have any risk, and each with its dominant sources. Of equals, the first."""
    number = {name: n for n, name in enumerate(source_names(outcomes))}
    of_case = np.array([number[case.source] for case in outcomes.cases])
    labels = [of_case[group.case] for group in outcomes]
    reaching: dict[Tile, list[tuple[int, Field]]] = {}
    for source, field in enumerate(part_fields(outcomes, labels, len(number)), 1):
        for tile in field.reached(grid):
            reaching.setdefault(tile, []).append((source, field))

    def compute_tile(tile: Tile) -> _Dominance:
        shape = tile.height, tile.width
        first, most, total = np.zeros(shape, np.uint32), np.zeros(shape), np.zeros(shape)
        for source, field in reaching[tile]:
            risk = field.tile(grid, tile)
            first[risk > most] = source
            np.maximum(most, risk, out=most)
            total += risk
        return tile, first, np.divide(most, total, out=most, where=total > 0)

    tiles = sorted(reaching, key=lambda tile: (tile.row, tile.column))
    return len(tiles), map_in_order(compute_tile, tiles)
