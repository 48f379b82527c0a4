"""`riskgrid.alarp`, with its files and its section of the report."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypedDict

from riskgrid.analysis.alarp import search
from riskgrid.analysis.alarp.cost import CostBenefit, justified_cost, weigh
from riskgrid.analysis.alarp.search import Standing, TriedSet
from riskgrid.analysis.presentation import AnalysisJob, Wording, run_analysis
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.export.files import write_csv
from riskgrid.export.result_context import Answer
from riskgrid.loading.load import SiteLike, as_site, reusing_work
from riskgrid.loading.variants import variant_of
from riskgrid.report.documents.content import Block, Cell, Style, Text
from riskgrid.scenarios.expansion import warnings_of
from riskgrid.site.measures import costed_variants, require_measures, yearly_cost

PICTURES = ("measures", "sets")
_OF_MEASURE = ("name", "yearly_cost", "deaths_averted", "cost_per_death_averted", "judgement")
_OF_COST: dict[str, Style] = {"capital": "amount", "years": "exact"}
_OF_COST |= {"discount": "percent", "yearly": "amount"}
_OF_STANDING = ("collective_risk", "worst_ratio")
#: What a set is judged by, and so no measure may change.
_YARDSTICKS = ("criterion", "alarp")


class Measure(CostBenefit, Standing):
    """One measure by itself."""

    #: The variant's name.
    name: str
    #: What it changes, a line for each change.
    changes: list[str]
    #: Those of `capital`, `years`, `discount` and `yearly` that it states.
    cost: dict[str, float]


class AlarpFindings(TypedDict):
    """Measures against their cost."""

    #: As `[damage]` names it, or else empty.
    currency: str
    #: The `value` of `[alarp]`; None without that block.
    value: float | None
    #: Its `disproportion`; None without that block.
    disproportion: float | None
    #: The site as it is.
    base: Standing
    #: The least cost per death averted first.
    measures: list[Measure]
    #: The pairs of measures that cannot be taken together. Empty without a search.
    conflicts: list[list[str]]
    #: The sets that were computed, the cheapest first. Empty without a search.
    sets: list[TriedSet]
    #: The cheapest set with which no criterion fails; None if there is none, or no search.
    cheapest: TriedSet | None


class Alarp(Answer, AlarpFindings):
    """What `alarp` returns."""


@reusing_work
def alarp(
    site: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    measures: Sequence[str] = (),
    cheapest: bool = True,
    progress: Progress = silent,
) -> Alarp:
    """Each measure's cost per death averted, and the cheapest set that meets the criteria.

    - `site`: a site whose variants have a `cost`, or its path.
    - `output`: a folder for the files. By default none are written.
    - `measures`: the names of those to weigh. By default those of `[alarp]`, or else all.
    - `cheapest`: whether to search for that set, where the site has criteria.
    - `progress`: called with the stage, the parts done and the parts in all.

    The folder gets measures.csv, sets.csv, their charts and summary.json.
    """
    site = as_site(site)
    names = [measures] if isinstance(measures, str) else measures
    chosen = require_measures(site, names, Location(argument="measures"))
    return run_analysis("alarp", site, output, progress, partial(write_alarp, chosen, cheapest))


def write_alarp(names: Sequence[str], cheapest: bool, job: AnalysisJob) -> AlarpFindings:
    site, stated = job.site, job.site.table("alarp").values
    names = list(dict.fromkeys(names or stated.get("measures") or costed_variants(site)))
    cheapest = cheapest and bool(site.all("criterion"))
    if not names:
        raise InputError.at(site.location, "alarp.no_measures")
    if cheapest and len(names) > search.MOST_MEASURES:
        raise InputError.at(
            site.location, "alarp.too_many", count=len(names), most=search.MOST_MEASURES
        )
    if not site.all("people"):
        job.diagnostics.warn("alarp.no_people")
    base, measures = search.standing_of(site), []
    known: dict[tuple[str, ...], Standing] = {(): base}
    for name in job.track(Stage("alarp.stage_measures"), names):
        measure, known[name,] = _weigh_measure(job, name, base)
        measures.append(measure)
    costs = {measure["name"]: measure["yearly_cost"] for measure in measures}
    conflicts = search.find_conflicts(site, names) if cheapest else []
    sets = list(search.try_sets(job, costs, conflicts, known)) if cheapest else []
    measures.sort(
        key=lambda m: (m["cost_per_death_averted"] is None, m["cost_per_death_averted"] or 0)
    )
    result: AlarpFindings = {
        "currency": site.setting("damage", "currency"),
        "value": stated.get("value"),
        "disproportion": stated.get("disproportion"),
        "base": base,
        "measures": measures,
        "conflicts": conflicts,
        "sets": sets,
        "cheapest": sets[-1] if sets and not sets[-1]["failed"] else None,
    }
    if job.folder:
        _write_files(result, job)
    return result


def _weigh_measure(job: AnalysisJob, name: str, base: Standing) -> tuple[Measure, Standing]:
    site = job.site
    record = next(record for record in site.all("variant") if record.id == name)
    variant = variant_of(site, name)
    for block in (block for block in _YARDSTICKS if block in record.values["changes"]):
        raise InputError.at(record.origin, "alarp.changes_yardstick", block=block)
    if site.all("cost"):
        raise InputError.at(site.table("cost").origin, "alarp.base_has_cost")
    job.diagnostics.add(warnings_of(variant))
    standing = search.standing_of(variant)
    weighed = weigh(
        site, yearly_cost(variant), base["collective_risk"], standing["collective_risk"]
    )
    changes = [
        line for line in variant.changes[len(site.changes) :] if not line.startswith("cost.")
    ]
    cost = {key: float(v) for key, v in variant.table("cost").values.items() if key in _OF_COST}
    return {"name": name, "changes": changes, "cost": cost, **weighed, **standing}, standing


def _write_files(result: AlarpFindings, job: AnalysisJob) -> None:
    from riskgrid.report.charts.measures import measures_figure, sets_figure

    language, currency = job.wording.language, result["currency"]
    header: tuple[str, ...] = (*_OF_MEASURE, *_OF_STANDING)
    rows = ((*map(m.get, header), "; ".join(m["failed"])) for m in result["measures"])
    write_csv(job.path("measures.csv"), (*header, "failed"), rows)
    if any(measure["cost_per_death_averted"] for measure in result["measures"]):
        limits = result["value"], justified_cost(job.site)
        job.save_picture(
            "measures", measures_figure(result["measures"], limits, currency, language)
        )
    if sets := result["sets"]:
        header = "yearly_cost", *_OF_STANDING
        rows = (
            (" + ".join(s["measures"]), *map(s.get, header), "; ".join(s["failed"])) for s in sets
        )
        write_csv(job.path("sets.csv"), ("measures", *header, "failed"), rows)
    if len(sets) > 1:
        job.save_picture("sets", sets_figure(sets, currency, language))


def section_blocks(result: AlarpFindings, wording: Wording) -> Iterator[Block]:
    money, base = partial(wording.number, style="amount"), result["base"]
    yield Text(wording.text("alarp_base", risk=wording.number(base["collective_risk"])))
    if result["currency"]:
        yield Text(wording.text("alarp_currency", currency=result["currency"]))
    columns: dict[str, Style] = {"alarp_measure": "text", "alarp_cost": "amount"}
    columns |= {"alarp_averted": "risk", "alarp_each": "amount"}
    rows: list[list[Cell]] = [
        [m["name"], m["yearly_cost"], m["deaths_averted"], m["cost_per_death_averted"]]
        for m in result["measures"]
    ]
    if (value := result["value"]) is not None and (factor := result["disproportion"]):
        yield Text(
            wording.text(
                "alarp_limit", value=money(value), factor=factor, limit=money(value * factor)
            )
        )
        columns["alarp_judgement"] = "text"
        for row, measure in zip(rows, result["measures"], strict=True):
            row.append(wording.text(f"alarp_{measure['judgement']}"))
    if base["failed"]:
        yield Text(
            wording.text("alarp_base_fails", names=list(map(wording.localize, base["failed"])))
        )
    yield from wording.table("measures", columns, rows, wording.text("alarp_table_measures"))
    columns = {"alarp_measure": "text", "alarp_changes": "text"}
    columns |= {f"alarp_{key}": style for key, style in _OF_COST.items()}
    rows = [
        [m["name"], "; ".join(m["changes"]), *map(m["cost"].get, _OF_COST)]
        for m in result["measures"]
    ]
    yield from wording.table("costs", columns, rows, wording.text("alarp_table_costs"))
    if result["sets"]:
        yield from _search_blocks(result, wording)


def _search_blocks(result: AlarpFindings, wording: Wording) -> Iterator[Block]:
    sets, best = result["sets"], result["cheapest"]
    yield Text(wording.text("alarp_search"), "heading")
    if best and not best["measures"]:
        yield Text(wording.text("alarp_met_already"))
        return
    shown = best or min(sets, key=lambda each: each["worst_ratio"] or 0)
    figures = {
        "names": shown["measures"] or [wording.text("alarp_nothing")],
        "cost": wording.number(shown["yearly_cost"], "amount"),
        "ratio": wording.number(shown["worst_ratio"] or 0, "amount"),
    }
    yield Text(wording.text("alarp_cheapest" if best else "alarp_none", count=len(sets), **figures))
    for a, b in result["conflicts"]:
        yield Text(wording.text("alarp_conflict", a=a, b=b), "item")
    columns: dict[str, Style] = {"alarp_set": "text", "alarp_cost": "amount"}
    columns |= {"alarp_risk": "risk", "alarp_ratio": "amount", "alarp_criteria": "text"}
    rows: list[list[Cell]] = [
        [
            " + ".join(each["measures"]) or wording.text("alarp_nothing"),
            *(each["yearly_cost"], each["collective_risk"], each["worst_ratio"]),
            wording.text("alarp_fails" if each["failed"] else "alarp_meets"),
        ]
        for each in sorted(sets, key=lambda each: each["worst_ratio"] or 0)
    ]
    yield from wording.table("sets", columns, rows, wording.text("alarp_table_sets"), shown=16)
