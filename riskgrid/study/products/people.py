"""Risk to people and buildings, and the verdicts: tables, charts and the closing account."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, cast

from riskgrid.core.messages import Message
from riskgrid.export import people_tables as tables
from riskgrid.export.files import write_csv
from riskgrid.report import drawings
from riskgrid.report.charts.fn_lines import fn_chart
from riskgrid.report.sections.causes import cause_lines
from riskgrid.report.wording import limit_notes, verdict_notes
from riskgrid.results.harms import harm_stem, requested_thresholds
from riskgrid.results.limit_zones import limit_codes, limits_on_each
from riskgrid.results.people.assessment import Assessment
from riskgrid.results.people.verdicts import group_label
from riskgrid.site.shelters import shelters_of
from riskgrid.study.context import Study
from riskgrid.study.people import exceeded_by_subgroup, summary_of

_MOST_CASUALTY_ROWS = 200_000
#: The closing account names no more points of interest than this, and no more groups.
_MOST_REMARKED = 10
_SHELTER_RISKS = "risk_outdoors", "risk_sheltered", "withstands", "failure"


def write_people(study: Study) -> None:
    site, assessment = study.site, study.result.people
    if assessment is None:
        return
    caveats = study.result.caveats
    entries = summary_of(site, assessment, caveats)
    cast(dict[str, Any], study.summary).update({k: v for k, v in entries.items() if v})
    _write_population(study, assessment, exceeded_by_subgroup(entries, caveats))
    if assessment.points:
        write_csv(study.folder / "points.csv", *tables.points_table(site, assessment.points))
    for point in sorted(entries["points"], key=lambda point: -point["risk"])[:_MOST_REMARKED]:
        _remark_on_point(study, point)
    if (more := len(assessment.points) - _MOST_REMARKED) > 0:
        study.remark(Message("people.more_points", count=more))
    _write_pipelines(study)
    for verdict in entries["verdicts"]:
        _remark_on_verdict(study, verdict)


def _write_population(study: Study, assessment: Assessment, exceeded: dict[int, list[str]]) -> None:
    risk, worst = assessment.risk, assessment.worst
    if risk is None or worst is None:
        return
    site, folder, diagnostics = study.site, study.folder, study.result.diagnostics
    write_csv(folder / "people.csv", *tables.people_table(site, risk, worst, exceeded))
    write_csv(folder / "fn.csv", *tables.fn_table(site, risk))
    if risk.routes:
        write_csv(folder / "fn_sections.csv", *tables.sections_table(site, risk))
    if risk.deaths.cases is None:
        diagnostics.warn("people.no_casualties")
    else:
        header, rows = tables.casualties_table(site, risk, study.language)
        left = iter(rows)
        write_csv(folder / "casualties.csv", header, islice(left, _MOST_CASUALTY_ROWS))
        if next(left, None):
            diagnostics.warn("people.casualties_cut", rows=_MOST_CASUALTY_ROWS)
    criteria = [verdict.criterion for verdict in assessment.verdicts]
    chart = fn_chart(assessment.evaluator, criteria, study.language)
    study.write_aside("fn.png", drawings.write_fn_chart, chart, study.language)
    for group in sorted(risk.groups, key=lambda group: -risk.deaths.total(group))[:_MOST_REMARKED]:
        study.remark(Message("people.group", group=group_label(group), **assessment.indices[group]))


def _write_pipelines(study: Study) -> None:
    for number, chainage in enumerate(study.result.chainages, 1):
        file = "chainage.png" if number == 1 else f"chainage_{number}.png"
        study.write_aside(file, drawings.write_chainage_chart, chainage, study.language)
        study.summary["pipelines"][number - 1]["chart"] = file
        if (societal := chainage.societal) and societal.total:
            ends = {"start": societal.worst.start / 1000, "end": societal.worst.end / 1000}
            values = {"n": societal.n, "worst": societal.highest, "total": societal.total}
            study.remark(Message("people.pipeline", name=chainage.route.name, **values, **ends))


def _remark_on_point(study: Study, point: Mapping[str, Any]) -> None:
    remark = Message("people.point_safe", name=point["name"])
    if point["causes"]:
        cause, code = point["causes"][0], "worst_point" if point["worst_point"] else "point"
        remark = Message(f"people.{code}", **point, cause=cause["name"], share=100 * cause["share"])
    study.remark(remark, *_indent(limit_notes(study.summary, point, study.language)))


def _remark_on_verdict(study: Study, verdict: Mapping[str, Any]) -> None:
    kinds = {effect.kind for group in study.result.outcomes for effect in group.effects}
    notes: list[Any] = [verdict["where"], verdict["method"]]
    notes.append(verdict["judged_at"] and Message(f"criteria.judged_{verdict['judged_at']}"))
    notes += [Message(f"criteria.without_{kind}") for kind in verdict["without"] if kind in kinds]
    stated, word = tuple(filter(None, notes)), Message(f"criteria.{verdict['verdict']}")
    code = "criteria.told_notes" if stated else "criteria.told"
    study.remark(Message(code, **verdict, word=word, notes=stated))
    study.remark(*_indent(verdict_notes(study.summary, verdict, study.language)))
    study.remark(*_indent(cause_lines(verdict)))


def _indent(lines: Iterable[Message | str]) -> list[Message]:
    return [Message("run.indented", line=line) for line in lines]


def write_damage(study: Study) -> None:
    if damage := study.result.damage:
        columns = map(harm_stem, requested_thresholds(study.site))
        rows = ((r.name, r.x, r.y, *r.frequencies, limit_codes(r.model_limits)) for r in damage)
        write_csv(study.folder / "damage.csv", ("name", "x", "y", *columns, "model_limits"), rows)


def write_shelter_table(study: Study) -> None:
    if not (risks := study.result.shelter_risks):
        return
    shelters = shelters_of(study.site)
    limits = map(limit_codes, limits_on_each(study.site, shelters.polygons))
    rows = (
        (shelter.name, round(x, 2), round(y, 2), round(shelter.polygon.area, 2), *figures, codes)
        for shelter, (x, y, *figures), codes in zip(shelters.all, risks, limits, strict=True)
    )
    header = "name", "x", "y", "area", *_SHELTER_RISKS, "model_limits"
    write_csv(study.folder / "shelters.csv", header, rows)
