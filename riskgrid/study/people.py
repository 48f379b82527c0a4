"""Risk to people as plain values: for scripts, and for a run's summary."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from riskgrid.errors import Findings, refusal
from riskgrid.messages import Notice
from riskgrid.progress import Progress, silent
from riskgrid.site.model import Site
from riskgrid.site.routes import Route, routes_of
from riskgrid.study.answers import answer

if TYPE_CHECKING:
    from riskgrid.measures.people.assessment import Assessment
    from riskgrid.measures.people.verdicts import Verdict


def people_risk(site: Site, *, progress: Progress = silent) -> dict[str, Any]:
    """What `run` finds for people and criteria, with no grid and no files.

    `subgroups` are the rows of `people.csv`, and `fn` those of `fn.csv`. `people` (the indices by
    group), `verdicts`, `points`, `pipelines`, `screening` and `warnings` are as in `summary.json`.
    """
    from riskgrid.export.people_tables import fn_table, people_table
    from riskgrid.measures.people.assessment import assess

    if not is_assessed(site):
        raise refusal(site.path.name, "there is nobody to bear the risk. Add [[people]].")
    findings = Findings()
    with answer(site, "people", None, findings) as (result, _):
        found = assess(site, progress)
        findings.add(found.warnings)
        result.update(subgroups=[], fn=[], **summary_of(site, found))
        if found.risk is not None and found.worst is not None:
            tables = {
                "subgroups": people_table(found.risk, found.worst),
                "fn": fn_table(found.risk),
            }
            for name, (header, rows) in tables.items():
                result[name] = [dict(zip(header, row, strict=True)) for row in rows]
    return result


def is_assessed(site: Site) -> bool:
    return any(map(site.all, ("people", "criterion", "point", "pipeline", "indices")))


def summary_of(site: Site, found: "Assessment") -> dict[str, Any]:
    language = site.setting("site", "language")
    return {
        "people": found.indices,
        "points": [
            {**asdict(point), "causes": [{"name": n, "share": s} for n, s in point.causes]}
            for point in found.points
        ],
        "screening": found.screening,
        "pipelines": [_pipeline(route, found) for route in routes_of(site)],
        "verdicts": [_verdict(verdict, language) for verdict in found.verdicts],
    }


def _pipeline(route: Route, found: "Assessment") -> dict[str, Any]:
    from riskgrid.measures.people.chainage import societal_of

    entry = {"name": route.name, "from": route.start, "to": route.end}
    if own := societal_of(route, found):
        worst = {"name": own.worst.name, "from": own.worst.start, "to": own.worst.end}
        entry |= {"method": own.method, "group": own.group, "n": own.n, "sum": own.total}
        entry["worst"] = {**worst, "frequency": own.highest}
    return entry


def _verdict(verdict: "Verdict", language: str) -> dict[str, Any]:
    own = verdict.criterion

    def said(words: Notice | str) -> str:
        return words.text(language) if isinstance(words, Notice) else words

    return {
        "name": said(own.name),
        "source": said(own.source),
        "subject": said(verdict.subject),
        "where": said(verdict.where),
        "rule": own.rule,
        "standing": own.standing,
        "measure": own.measure,
        "group": own.group,
        "method": None if verdict.n is None else own.method,
        "n": verdict.n,
        "without": list(own.without),
        "value": verdict.value,
        "limit": verdict.limit,
        "negligible": verdict.negligible,
        "margin": verdict.margin,
        "verdict": verdict.verdict,
    }
