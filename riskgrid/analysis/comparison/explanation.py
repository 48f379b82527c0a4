"""The part of a comparison that says what changed in the inputs, and what each change did."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NotRequired, TypedDict

import numpy as np

from riskgrid.analysis.comparison.attribution import Step, attribute, name_step
from riskgrid.analysis.comparison.changes import SiteDifference, Worded, cell_of, describe_change
from riskgrid.analysis.comparison.compute import (
    ComparisonFindings,
    Pair,
    keyed_criteria,
    measure_people,
    pair,
)
from riskgrid.analysis.presentation import AnalysisJob, Wording
from riskgrid.analysis.step_trials import note_extremes
from riskgrid.core.arrays import Floats
from riskgrid.core.messages import Message, Rendered, localize
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid
from riskgrid.export.files import write_csv
from riskgrid.report.documents.content import Block, Style, Text, written
from riskgrid.results.contours import trace_contours
from riskgrid.results.levels import Extremes
from riskgrid.results.people.verdicts import CriteriaEvaluator, group_label
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.description import Site

#: A figure's measure, and what it is of.
_Figure = tuple[str, str]


class InputChange(TypedDict):
    """One difference between the inputs of A and B. Texts are in A's language."""

    #: A block of the site file, such as `scenario`; `plan` for a feature; or `boundary`.
    block: str
    #: Of the record or the feature; empty for a table such as `[air]`.
    name: str
    #: The key, after the nested records that hold it; empty for a change to the whole.
    key: list[str]
    #: `added`, `removed`, `changed`, `moved` or `reshaped`.
    change: str
    #: For `changed`: A's value, in SI units or in words; None if it is not stated.
    a: float | str | None
    #: For `changed`: B's value.
    b: float | str | None
    #: For `moved`: how far, m.
    distance: float | None
    #: The block and the name, in words.
    subject: str
    #: What happened to it, in words.
    text: str
    #: Its index in the `steps` of `attribution`; None if it has none.
    step: int | None


class AttributedFigure(Pair):
    """A figure whose difference is shared among the steps. What a site lacks counts as zero."""

    #: `highest_risk`, `zone_area`, `collective_risk`, `f10`, `subgroup_individual_risk` or
    #: `verdict`. Under a sloping F-N line, a verdict's figure is F(n) at B's n for both sites.
    measure: str
    #: The level, group, subgroup or criterion, as in comparison.csv.
    of: str
    #: The figure in words.
    title: str
    #: One for each step. They add up to `difference`.
    parts: list[float]


class Attribution(TypedDict):
    """The difference from A to B, by the changes that make it."""

    #: The name of each change, or of each set of changes that were made together.
    steps: list[str]
    #: Those that differ, or that some step moves.
    figures: list[AttributedFigure]


class Explanation(TypedDict):
    """Why B differs from A."""

    #: The plan's features first, and then block by block.
    input_changes: list[InputChange]
    #: Unless it was turned off.
    attribution: NotRequired[Attribution]


def explain(
    job: AnalysisJob,
    evaluators: Sequence[CriteriaEvaluator],
    grid: Grid,
    compared: ComparisonFindings,
    attribution: bool,
) -> Explanation:
    """`evaluators` are those of A and B."""
    changes, language = SiteDifference(*(each.site for each in evaluators)), job.wording.language
    result: Explanation = {"input_changes": []}
    steps: list[Step] = []
    if attribution:
        figures = _Figures(job.wording, evaluators, grid, compared)
        steps, parts = attribute(job, changes, figures.of_site, figures.ends)
        each = zip(figures.titles.items(), figures.ends.T.tolist(), parts.T.tolist(), strict=True)
        result["attribution"] = {
            "steps": [name_step(changes, step) for step in steps],
            "figures": [
                {"measure": measure, "of": of, "title": title, **pair(*ends), "parts": shares}
                for ((measure, of), title), ends, shares in each
                if any(shares)
            ],
        }
    step_of = {item: number for number, step in enumerate(steps) for item in step}
    for change in changes.changes:
        subject = changes.subject(change.item)
        entry = InputChange(
            block=change.item[0],
            name=localize(change.item[1], language),
            key=list(change.path),
            change=change.kind,
            a=cell_of(change.a, change.key, language),
            b=cell_of(change.b, change.key, language),
            distance=change.distance,
            subject=Rendered(subject, language),
            text=Rendered(Worded(partial(describe_change, change)), language),
            step=step_of.get(change.item),
        )
        result["input_changes"].append(entry)
    return result


class _Figures:
    """The figures that are attributed, for A, for B and for any site between them."""

    def __init__(
        self,
        wording: Wording,
        evaluators: Sequence[CriteriaEvaluator],
        grid: Grid,
        compared: ComparisonFindings,
    ) -> None:
        self._wording, self._grid = wording, grid
        self._levels = [zone["level"] for zone in compared["zones"]]
        of_a, of_b = (dict(keyed_criteria(each.site)) for each in evaluators)
        self._verdicts = {k: evaluators[1].verdict(c) for k, c in of_b.items() if k in of_a}
        of_field = [compared["highest"], *(zone["area"] for zone in compared["zones"])]
        sides = [p["a"] or 0.0 for p in of_field], [p["b"] or 0.0 for p in of_field]
        found = [list(self._measure(*side)) for side in zip(evaluators, sides, strict=True)]
        self.titles = {figure: title for each in found for figure, title, _ in each}
        self.ends = np.array([self._in_order(each) for each in found])

    def of_site(self, site: Site) -> Floats:
        methods = {"split", *(v.criterion.method for v in self._verdicts.values())}
        field, extremes = Field(outcomes_of(site)), Extremes(self._grid)
        tiles = note_extremes(field.tiles(self._grid), extremes, self._grid)
        at = field.on(self._grid).at
        areas = [c.zone.area for c in trace_contours(self._grid, tiles, self._levels, at)]
        of_field = [extremes.highest.risk if extremes.highest else 0.0, *areas]
        evaluator = CriteriaEvaluator(site, tuple(methods))
        return self._in_order(list(self._measure(evaluator, of_field)))

    def _in_order(self, found: Sequence[tuple[_Figure, str, float]]) -> Floats:
        values = {figure: value for figure, _, value in found}
        return np.array([values.get(figure, 0.0) for figure in self.titles])

    def _measure(
        self, evaluator: CriteriaEvaluator, of_field: Sequence[float]
    ) -> Iterator[tuple[_Figure, str, float]]:
        """`of_field` has the highest risk outdoors, and then the area of each zone."""
        language, criteria = self._wording.language, dict(keyed_criteria(evaluator.site))

        def titled(code: str, **parameters: Any) -> Rendered:
            return Rendered(Message(f"analysis.{code}", **parameters), language)

        seen: list[str] = []
        for key, verdict in self._verdicts.items():
            seen.append(
                title := titled("labelled", label=verdict.criterion.name, what=verdict.subject)
            )
            if (count := seen.count(title)) > 1:
                title = titled("step_count", block=title, count=count)
            if criterion := criteria.get(key):
                at_one_n = replace(criterion, n=verdict.n or criterion.n, slope=0.0)
                yield ("verdict", title), title, evaluator.verdict(at_one_n).value
        groups, subgroups = measure_people(evaluator)
        for group, values in groups.items():
            for measure in ("collective_risk", "f10"):
                title = titled("of_group", measure=titled(measure), who=group_label(group))
                yield (measure, group), title, values[measure]
        for name, values in subgroups.items():
            title = titled("of_subgroup", who=name)
            yield ("subgroup_individual_risk", name), title, values["individual_risk"]
        yield ("highest_risk", ""), titled("highest"), of_field[0]
        for level, area in zip(self._levels, of_field[1:], strict=True):
            title = titled("zone_area", level=Worded(partial(written, level, "risk")))
            yield ("zone_area", f"{level:g}"), title, area


def write_tables(job: AnalysisJob, result: Explanation) -> None:
    header = "block", "name", "key", "change", "a", "b", "distance", "text"
    changes = ({**change, "key": ".".join(change["key"])} for change in result["input_changes"])
    write_csv(job.path("input_changes.csv"), header, ([*map(c.get, header)] for c in changes))
    if found := result.get("attribution"):
        rows = (
            (figure["measure"], figure["of"], step, part, figure["difference"])
            for figure in found["figures"]
            for step, part in zip(found["steps"], figure["parts"], strict=True)
        )
        write_csv(
            job.path("attribution.csv"), ("measure", "of", "step", "part", "difference"), rows
        )


def change_blocks(result: Explanation, wording: Wording) -> Iterator[Block]:
    rows = [(change["subject"], change["text"]) for change in result["input_changes"]]
    yield from wording.table("inputs", {"input": "text", "change": "text"}, rows, shown=200)
    if not rows:
        yield Text(wording.text("same_inputs"))


def attribution_blocks(result: Explanation, wording: Wording) -> Iterator[Block]:
    """One column for each step. A single step has the whole difference, and needs no table."""
    found = result.get("attribution")
    if not found or len(found["steps"]) < 2 or not found["figures"]:
        return
    yield Text(wording.text("attribution_heading"), "heading")
    yield Text(wording.text("attribution_note"))
    for number, step in enumerate(found["steps"], 1):
        yield Text(f"({number}) {wording.localize(step)}", "item")
    styles: tuple[tuple[str, Style], ...] = ("attribution", "risk"), ("areas", "count")
    for name, style in styles:
        figures = (
            f for f in found["figures"] if (f["measure"] == "zone_area") == (name == "areas")
        )
        rows = [(f["title"], f["difference"], *f["parts"]) for f in figures]
        for table in wording.table(name, {"measure": "text", "whole_difference": style}, rows):
            count = len(found["steps"])
            more = (replace(table.columns[1], title=f"({n + 1})") for n in range(count))
            yield replace(table, columns=[*table.columns, *more])
