"""The results of a study in memory, each computed on first use and then kept."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.progress import Progress, Stage, job_progress, silent
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.hazards.footprint import Harm
from riskgrid.results import consequences
from riskgrid.results.buildings import DamageRow, ShelterRisk, assess_damage, assess_shelters
from riskgrid.results.categories import assess_installations, assess_rooms
from riskgrid.results.contours import Contour
from riskgrid.results.cut_levels import levels_at_cut
from riskgrid.results.derived_fields import ShelteredField
from riskgrid.results.effect_curves import EffectCurves, effect_curves
from riskgrid.results.grid_choice import Bounds, choose_grid
from riskgrid.results.gridded import ExtremesSummary, GriddedField, ZoneSummary
from riskgrid.results.harms import harm_stem, harm_warnings
from riskgrid.results.levels import Downsampled, downsample_tiles, upsample
from riskgrid.results.outcome_summary import NodeCauses, nodes_at_risk, rank_causes
from riskgrid.results.people import assessment
from riskgrid.results.people.chainage import Chainage, chainage_of
from riskgrid.results.people.pll_density import sample_pll_density
from riskgrid.results.people.verdicts import Verdict
from riskgrid.results.tile_jobs import TileSource, compute_tiles
from riskgrid.scenarios.expansion import outcomes_of, warnings_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.description import Site, conversion_of
from riskgrid.site.routes import routes_of
from riskgrid.site.shelters import shelters_of

Result = TypeVar("Result")
#: As `sample_pll_density` gives it.
PllDensity: TypeAlias = tuple[Grid, Ints, Ints, Floats]

#: A grid with fewer cells than this across a map's view would show as blocks.
_SMOOTH = 700
#: With this many, cells that are interpolated look as good as those that are computed.
_SHARP = 250
#: A finer picture may take this share of the study's cells, or this many cells times outcomes.
_SHARE, _CHEAP = 0.25, 1e7


def is_assessed(site: Site) -> bool:
    """Whether a site asks for anything that `assess` finds."""
    return any(map(site.all, ("people", "criterion", "point", "pipeline", "indices")))


class PeopleResults(NamedTuple):
    """All that a study needs of the fields in which the people's worst places are sought."""

    assessed: assessment.Assessment
    caveats: list[assessment.Caveats]
    pll_density: PllDensity | None


def assess_people(site: Site, step: float | None, progress: Progress) -> PeopleResults:
    """For another process, so without those fields, which would be large to send.

    `step` is that of the PLL density, m; None leaves it out.
    """
    assessed = assessment.assess(site, progress)
    caveats, density = (
        assessment.caveats_of(assessed),
        _pll_density(assessed, step) if step else None,
    )
    assessed.evaluator.release_fields()
    return PeopleResults(assessed, caveats, density)


def _pll_density(assessed: assessment.Assessment, step: float) -> PllDensity | None:
    return sample_pll_density(assessed.evaluator.sheltered_risk(), step) if assessed.risk else None


class StudyResult:
    """A site's risk on one grid, and all that follows from it. It needs no folder.

    Each result adds its warnings to `diagnostics` when it is computed. `levels` replace those of
    `[contours]`, and `outcomes` the site's. Large grids keep their tiles in a temporary file in
    `scratch`; the end of a `with` block frees it at once.
    """

    #: Where `site` has been moved into another projection, the CRS that its user knows.
    given_crs: str | None = None
    #: Where the people are assessed elsewhere, what waits for `assess_people`.
    assess: Callable[[], PeopleResults] | None = None
    #: Where a cluster's worker is to take whole stages, what calls `work(*arguments)` there.
    delegate: Callable[..., Any] | None = None

    def __init__(
        self,
        site: Site,
        grid: Grid,
        *,
        levels: Sequence[float] | None = None,
        exact: bool = False,
        outcomes: Outcomes | None = None,
        tile_source: TileSource = compute_tiles,
        scratch: Path | None = None,
        progress: Progress = silent,
        diagnostics: Diagnostics | None = None,
    ) -> None:
        self.site, self.grid, self.exact, self.progress = site, grid, exact, progress
        self.outcomes = outcomes_of(site) if outcomes is None else outcomes
        self.tile_source, self.scratch = tile_source, scratch
        self.diagnostics = diagnostics or Diagnostics()
        #: The study's resolution, m.
        self.step = grid.step
        stated = site.setting("contours", "levels") if levels is None else levels
        self._stated_levels = sorted(set(map(float, () if stated is None else stated)))
        self._gridded: dict[Harm, GriddedField] = {}

    @classmethod
    def of(cls, site: Site, step: float | None = None, **options: Any) -> Self:
        """On the grid that `choose_grid` gives, with the site's warnings in `diagnostics`."""
        diagnostics = Diagnostics()
        diagnostics.add(warnings_of(site))
        grid = choose_grid(site, outcomes_of(site), step, diagnostics)
        return cls(site, grid, diagnostics=diagnostics, **options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        while self._gridded:
            self._gridded.popitem()[1].close()

    def _compute(self, work: Callable[..., Result], *arguments: Any) -> Result:
        return self.delegate(work, *arguments) if self.delegate else work(*arguments)

    @cached_property
    def field(self) -> Field:
        """The individual risk outdoors, at any point."""
        return self._compute(partial(Field, exact=self.exact), self.outcomes)

    @property
    def risk(self) -> GriddedField:
        """The individual risk outdoors on the grid: its tiles and its downsampled copy."""
        return self.gridded("death")

    def gridded(self, harm: Harm) -> GriddedField:
        """The frequency of a harm. Any but death has wider bounds around the same nodes."""
        if harm not in self._gridded:
            if harm == "death":
                field, grid, boundary = self.field, self.grid, self.site.boundary
                stage = Stage("run.stage_risk")
            else:
                self.diagnostics.add(harm_warnings(self.site, self.outcomes, harm))
                field, boundary = Field(self.outcomes, harm, exact=self.exact), None
                grid = consequences.harm_grid(self.site, self.outcomes, harm, self.grid)
                stage = Stage("run.stage_file", file=f"{harm_stem(harm)}.tif")
            self._gridded[harm] = GriddedField(
                field, grid, self.progress, stage, self.scratch, boundary, self.tile_source
            )
        return self._gridded[harm]

    @cached_property
    def extremes(self) -> ExtremesSummary:
        return self.risk.summarize_extremes(self.site)

    @cached_property
    def levels(self) -> list[float]:
        """Rising, per year: those stated, or else the powers of ten that the risk spans."""
        return self._stated_levels or self.risk.automatic_levels

    @cached_property
    def zones(self) -> list[ZoneSummary]:
        """For each level, the cells that reach it and their area."""
        zones = self.risk.count_zones(self.levels)
        if cut := tuple(zone["level"] for zone in zones if zone["partial"]):
            self.diagnostics.warn("results.partial", levels=cut)
        self._warn_of_no_contours(zones, self.risk.highest)
        return zones

    def _warn_of_no_contours(self, zones: Sequence[ZoneSummary], highest: float) -> None:
        if not highest:
            self.diagnostics.warn("results.no_risk")
        elif not zones[0]["cells"]:
            self.diagnostics.warn("results.no_level", level=self.levels[0], highest=highest)

    @cached_property
    def contours(self) -> list[Contour]:
        """One for each level. Their warnings come with `traced_zones`."""
        return self.risk.trace_contours(self.levels)

    @cached_property
    def traced_zones(self) -> list[ZoneSummary]:
        """The `zones` with the areas of their contours. It brings all warnings about both."""
        pairs = zip(self.zones, self.contours, strict=True)
        if levels := tuple(self.levels_at_cut):
            method = conversion_of(self.site)
            self.diagnostics.warn("results.cut", levels=levels, method=method)
        return [{**zone, "area": contour.zone.area} for zone, contour in pairs]

    @cached_property
    def levels_at_cut(self) -> list[float]:
        """The levels whose contours lie where the probability of death is cut off at 1 %."""
        return self._compute(levels_at_cut, self.contours, self.outcomes)

    @cached_property
    def node_causes(self) -> NodeCauses:
        """The main causes of the risk at the nodes, or at every k-th node of a large grid."""
        tiles, overview = self.risk.tiles(Stage("run.stage_nodes")), self.risk.downsampled
        nodes = nodes_at_risk(self.grid, tiles, overview)
        progress = job_progress if self.delegate else self.progress
        return self._compute(rank_causes, self.outcomes, nodes, self.exact, progress)

    def highest_point(self) -> tuple[float, float] | None:
        """The x and y of the highest risk among `extremes`; None if there is no risk."""
        highest = self.extremes["highest"]
        return (highest["x"], highest["y"]) if highest and highest["risk"] else None

    def close_up(self, bounds: Bounds, side: float) -> Downsampled | None:
        """The risk within bounds, in about as many cells as print can show along `side` metres."""
        grid, (west, south, east, north) = self.grid, bounds
        left = max(0, math.floor((west - grid.west) / grid.step))
        top = max(0, math.floor((grid.north - north) / grid.step))
        right = min(grid.width, math.ceil((east - grid.west) / grid.step))
        bottom = min(grid.height, math.ceil((grid.north - south) / grid.step))
        if right <= left or bottom <= top:
            return None
        window = Tile(top, left, bottom - top, right - left)
        cells = window.height * window.width
        wanted, is_sharp = round(_SMOOTH * grid.step / side), side >= _SHARP * grid.step
        share = 0 if is_sharp else _SHARE * grid.cells
        affordable = max(share, _CHEAP / max(len(self.outcomes), 1))
        finer = min(wanted, int(math.sqrt(affordable / cells)))
        if finer > 1 and not self.exact:
            corner = grid.west + left * grid.step, grid.north - top * grid.step
            fine = Grid(*corner, grid.step / finer, window.width * finer, window.height * finer)
            return downsample_tiles(fine, self.field.tiles(fine))
        if cells > grid.cells / 2:
            return self.risk.downsampled
        stored = downsample_tiles(grid, self.risk.tiles_within(window), window=window)
        return upsample(stored, wanted) if is_sharp and wanted > 1 else stored

    @cached_property
    def sheltered(self) -> ShelteredField:
        """The individual risk with the shelters' factors."""
        return ShelteredField(self.outcomes, shelters_of(self.site), self.exact)

    @cached_property
    def shelter_risks(self) -> list[ShelterRisk]:
        """For each shelter in the site's order, the risk at its worst point."""
        if not shelters_of(self.site):
            return []
        self.progress(Stage("run.stage_shelters"), 0, 0)
        return assess_shelters(self.outcomes, self.field, self.sheltered, self.diagnostics)

    @cached_property
    def damage(self) -> list[DamageRow]:
        """How often each feature and shelter meets the thresholds of `[results]`."""
        return assess_damage(self.site, self.outcomes, self.progress)

    @cached_property
    def consequence_zones(self) -> list[consequences.ConsequenceZone]:
        """Of the accidents that `[results]` names."""
        site, outcomes = self.site, self.outcomes
        return consequences.requested_zones(site, outcomes, self.diagnostics, self.progress)

    @cached_property
    def effect_curves(self) -> dict[str, list[EffectCurves]]:
        """For each accident that `[results]` names, its effects by distance and weather."""
        names = dict.fromkeys(self.site.setting("results", "consequences"))
        return {name: effect_curves(self.site, self.outcomes, name) for name in names}

    @cached_property
    def _received(self) -> PeopleResults | None:
        return self.assess() if self.assess else None

    @cached_property
    def people(self) -> assessment.Assessment | None:
        """The risk to people and at points of interest; None if the site asks for neither."""
        if not is_assessed(self.site):
            return None
        sent = self._received
        assessed = sent.assessed if sent else assessment.assess(self.site, self.progress)
        self.diagnostics.add(assessed.warnings)
        return assessed

    def compute_all_but_grids(self) -> None:
        """So that the site's methodology knows all that the results rest on."""
        _ = self.people, shelters_of(self.site)
        _ = assess_rooms(self.site), assess_installations(self.site, self.diagnostics)

    @property
    def verdicts(self) -> list[Verdict]:
        """One for each of the site's criteria."""
        return self.people.verdicts if self.people else []

    @cached_property
    def caveats(self) -> list[assessment.Caveats]:
        """One for each of the `verdicts`."""
        if not self.people:
            return []
        caveats = self._received.caveats if self._received else assessment.caveats_of(self.people)
        self.diagnostics.add(assessment.line_subgroup_warnings(caveats))
        return caveats

    @property
    def pll_density(self) -> PllDensity | None:
        """Sample points of the deaths a year; None if nobody is at risk."""
        if self._received:
            return self._received.pll_density
        return _pll_density(self.people, self.grid.step) if self.people else None

    @cached_property
    def chainages(self) -> list[Chainage]:
        """The risk along each pipeline."""
        people, routes = self.people, routes_of(self.site)
        return [chainage_of(route, self.field, people) for route in routes] if people else []
