"""The chapters of conclusions, of risk to people, and of maps with zones and points of interest."""

from collections.abc import Iterator

import numpy as np

from riskgrid.core.messages import Message, text
from riskgrid.report.documents.content import (
    Block,
    Cell,
    Chapter,
    Style,
    Table,
    TableColumn,
)
from riskgrid.report.sections.facts import Facts
from riskgrid.report.wording import group_text, verdict_notes
from riskgrid.results.limit_zones import limits_by_subgroup, limits_of_group, limits_on_each
from riskgrid.results.people.curves import METHODS, PeopleRisk
from riskgrid.site.blocks.outputs import PAPER_SIZES
from riskgrid.site.people import EVERYONE, Subgroup
from riskgrid.site.shelters import shelters_of

_INDICES = (
    *("count", "headcount", "collective_risk", "collective_injury_risk"),
    *("highest_individual_risk", "average_risk_exposed", "average_risk_total"),
    *("fatal_accident_rate", "individual_hazard_index", "equivalent_social_cost"),
)
#: Side by side, more groups than this do not fit a page.
_MOST_GROUPS = 5
_MOST_CHARTS, _MOST_SHEETS = 6, 6


def chapters(facts: Facts) -> list[Chapter]:
    return [
        *verdicts_chapter(facts),
        *facts.chapter("people", 20, [*_people(facts), *_shelters(facts), *_pipelines(facts)]),
        *facts.chapter("maps", 45, _maps(facts)),
    ]


def verdicts_chapter(facts: Facts) -> list[Chapter]:
    return facts.chapter("conclusions", 10, _conclusions(facts))


def headline(facts: Facts) -> Iterator[Block]:
    """The main figures and the count of the verdicts, in sentences."""
    summary = facts.summary
    verdicts, extremes = summary["verdicts"], summary["extremes"]
    failed = [verdict for verdict in verdicts if verdict["verdict"] == "failed"]
    tolerable = sum(verdict["verdict"] == "tolerable" for verdict in verdicts)
    counts = {name: summary[name] for name in ("scenarios", "outcomes")}
    yield facts.paragraph("scope", **counts, frequency=facts.number(summary["frequency"]))
    code = "unjudged" if not verdicts else "failed" if failed else "all_met"
    yield facts.paragraph(code, failed=len(failed), count=len(verdicts))
    if doubtful := sum(_is_doubtful(verdict) for verdict in verdicts):
        yield facts.paragraph("met_with_caveats", count=doubtful)
    if tolerable:
        yield facts.paragraph("tolerable", count=tolerable)
    highest, beyond = ((extremes[k] or {}).get("risk", 0) for k in ("highest", "highest_off_site"))
    figures = {"risk": facts.number(highest), "beyond": facts.number(beyond)}
    yield facts.paragraph("highest_both" if extremes["highest_off_site"] else "highest", **figures)
    if "people" in summary:
        collective = summary["people"]["all"]["collective_risk"]
        yield facts.paragraph("collective", risk=facts.number(collective))
    if facts.warnings:
        yield facts.paragraph("see_warnings", count=len(facts.warnings))


def _conclusions(facts: Facts) -> Iterator[Block]:
    yield from headline(facts)
    verdicts = facts.summary["verdicts"]
    failed = [row for row, verdict in enumerate(verdicts) if verdict["verdict"] == "failed"]
    rows = (
        (v["name"], _subject_text(facts, v), v["value"], v["limit"], _verdict_text(facts, v))
        for v in verdicts
    )
    sources = dict.fromkeys(filter(None, (v["source"] or v["name"] for v in verdicts)))
    yield from facts.table(
        "verdicts",
        ["text", "text", "risk", "risk", "text"],
        rows,
        words={"sources": "; ".join(sources)},
        marked=frozenset(failed),
        rest="summary.json",
        shown=200,
    )
    codes = {code for v in verdicts if v["over_limit"] for code in v["model_limits"]}
    yield from facts.table(
        "over_limit",
        ["text", "text", "risk", "risk"],
        (
            (f"{v['name']}: {v['subject']}", subgroup["name"], subgroup["value"], v["limit"])
            for v in verdicts
            if len(v["over_limit"]) > 1
            for subgroup in v["over_limit"]
        ),
        limits=facts.limits_named(codes),
        rest="people.csv",
        shown=200,
        grouped=True,
    )
    language = facts.language
    limits = (
        (facts.limit_mark(m), m.label.text(language), m.warning.text(language))
        for m in facts.limits
    )
    yield from facts.table("model_limits", ["text", "text", "text"], limits)


def _is_doubtful(verdict: dict) -> bool:
    return verdict["verdict"] != "failed" and bool(verdict["caveats"] or verdict["model_limits"])


def _verdict_text(facts: Facts, verdict: dict) -> str:
    """The verdict's word, followed by its reservations."""
    word = text(f"criteria.{verdict['verdict']}", facts.language)
    notes = verdict_notes(facts.summary, verdict, facts.language)
    return f"{word}. {' '.join(notes)}" if notes else word


def _subject_text(facts: Facts, verdict: dict) -> str:
    """The measure that a verdict judges, with all that qualifies the figure."""
    kinds = {effect.kind for group in facts.end_states.outcomes for effect in group.effects}
    notes = [verdict["where"], verdict["method"] and Message(f"report.method_{verdict['method']}")]
    notes.append(verdict["judged_at"] and Message(f"criteria.judged_{verdict['judged_at']}"))
    notes += [Message(f"criteria.without_{kind}") for kind in verdict["without"] if kind in kinds]
    if verdict["negligible"]:
        notes.append(facts.say("negligible", level=facts.number(verdict["negligible"])))
    what, said = verdict["subject"], tuple(filter(None, notes))
    return facts.say("qualified", what=what, notes=said) if said else what


def _people(facts: Facts) -> Iterator[Block]:
    found = facts.people
    if found is None:
        return
    if (risk := found.risk) and found.worst:
        yield from facts.picture("fn.png", facts.say("fn_caption"))
        deaths, subgroups = risk.deaths, risk.subgroups
        order = (-deaths.collective).argsort(kind="stable")[: facts.most()].tolist()
        yield from facts.table(
            "people",
            ["text", "text", "exact", "exact", "percent", "risk", "risk", "risk"],
            (
                (
                    *(subgroups[k].name, group_text(subgroups[k].group, facts.language)),
                    *_head_counts(subgroups[k]),
                    *(subgroups[k].time_share, deaths.individual[k], found.worst.risk[k]),
                    deaths.collective[k],
                )
                for k in order
            ),
            row_limits=(limits_by_subgroup(facts.site)[k] for k in order),
            total=len(subgroups),
            rest="people.csv",
        )
        yield from _traffic(facts, risk)
        groups = sorted(risk.groups, key=lambda group: -deaths.total(group))
        groups = [EVERYONE, *groups] if len(groups) > 1 else groups
        yield from _indices(facts, groups)
        yield from _curves(facts, risk, groups)
    stock, exposure = (found.screening.get(name, ()) for name in ("stock", "exposure"))
    yield from facts.table("stock", ["text", "amount", "amount"], ([*r.values()] for r in stock))
    rows = ((facts.say(f"exposure_{r['medium']}", **r), r["lifetime_risk"]) for r in exposure)
    yield from facts.table("exposure", ["text", "risk"], rows)


def _head_counts(subgroup: Subgroup) -> list[float]:
    """Those of traffic are computed, so they are rounded."""
    counts = [subgroup.count, subgroup.headcount]
    return [float(f"{count:.4g}") for count in counts] if subgroup.traffic else counts


def _traffic(facts: Facts, risk: PeopleRisk) -> list[Table]:
    rows = (
        (
            *(s.name, t.length, t.per_day, t.speed * 3.6, t.occupants, t.trips),
            *(s.hours_each, t.density * t.length, risk.deaths.individual[k]),
        )
        for k, s in enumerate(risk.subgroups)
        if (t := s.traffic)
    )
    styles: list[Style] = ["text", "metres", "exact", "amount", "exact", "exact"]
    return facts.table("traffic", [*styles, "amount", "amount", "risk"], rows, rest="people.csv")


def _indices(facts: Facts, groups: list[str]) -> Iterator[Block]:
    shown = [facts.summary["people"][group] for group in groups[:_MOST_GROUPS]]
    rows = [(facts.say(f"index_{name}"), *(group[name] for group in shown)) for name in _INDICES]
    for method in METHODS:
        label = facts.say("index_f10", method=Message(f"report.method_{method}"))
        rows.append((label, *(group["f10"][method] for group in shown)))
    columns = [TableColumn(group_text(g, facts.language), "amount") for g in groups[:_MOST_GROUPS]]
    limits = limits_of_group(facts.site, EVERYONE)
    yield from facts.table("indices", ["text"], rows, columns, limits=limits)
    if len(groups) > _MOST_GROUPS:
        yield facts.paragraph("more_groups", count=len(groups) - _MOST_GROUPS)


def curve_rows(risk: PeopleRisk, group: str, label: str) -> Iterator[tuple[Cell, ...]]:
    """F(N) by each method, at each N after which a curve drops."""
    curves = [risk.curve(method, group) for method in METHODS]
    for n in np.unique([1, *(n for curve in curves for n, _ in curve.steps())]).tolist():
        yield label, n, *(curve.at(n) for curve in curves)


def _curves(facts: Facts, risk: PeopleRisk, groups: list[str]) -> Iterator[Block]:
    rows = (row for g in groups for row in curve_rows(risk, g, group_text(g, facts.language)))
    limits = limits_of_group(facts.site, EVERYONE)
    styles: list[Style] = ["text", "count", "risk", "risk", "risk"]
    yield from facts.table(
        "fn", styles, rows, limits=limits, rest="fn.csv", shown=120, grouped=True
    )


def _shelters(facts: Facts) -> Iterator[Block]:
    if "sheets" in facts.summary and facts.site.all("shelter"):
        yield facts.paragraph("shelters_in_sheets")
    if not facts.shelter_risks:
        return
    # To the twelve digits of shelters.csv, so that rounding errors do not order equal risks.
    found = [
        [v and float(f"{v:.12g}") for v in (r.outdoors, r.sheltered, r.withstands, r.failure)]
        for r in facts.shelter_risks
    ]
    shelters = shelters_of(facts.site)
    order = sorted(range(len(found)), key=lambda n: -(found[n][1] or 0))
    yield from facts.table(
        "shelters",
        ["text", "risk", "risk", "amount", "risk"],
        ((shelters.all[n].name, *found[n]) for n in order),
        row_limits=limits_on_each(facts.site, shelters.polygons[order]),
        rest="shelters.csv",
    )


def _pipelines(facts: Facts) -> Iterator[Block]:
    lines = facts.summary.get("pipelines", ())
    yield from facts.table(
        "pipelines",
        ["text", "text", "count", "amount", "amount", "risk", "risk"],
        (
            (
                *(line["name"], group_text(line["group"], facts.language), line["n"]),
                *(line["worst"][end] / 1000 if line["sum"] else None for end in ("from", "to")),
                *(line["worst"]["frequency"], line["sum"]),
            )
            for line in lines
            if "worst" in line
        ),
        limits=limits_of_group(facts.site, EVERYONE),
        rest="summary.json",
    )
    for line in lines[: facts.most(_MOST_CHARTS)]:
        caption = text("people.chainage_title", facts.language, name=line["name"])
        yield from facts.picture(line["chart"], caption)
    if len(lines) > facts.most(_MOST_CHARTS):
        yield facts.paragraph("more_charts", count=len(lines) - _MOST_CHARTS)


def _field_tables(facts: Facts) -> Iterator[Block]:
    summary, extremes = facts.summary, facts.summary["extremes"]
    rows: list[tuple[Cell, ...]] = []
    for name in ("highest", "lowest", "highest_off_site"):
        if extreme := extremes[name]:
            what = facts.say(f"{name}_{extremes['over']}")
            if "sheet" in extreme:
                what = facts.say("in_sheet", what=what, sheet=extreme["sheet"])
            rows.append((what, extreme["risk"], extreme["x"], extreme["y"], extreme["feature"]))
    yield from facts.table(
        "extremes", ["text", "risk", "metres", "metres", "text"], rows, limits=facts.limits
    )
    zones = summary["zones"][::-1]
    rows = [
        (z["level"], z["area"], facts.say("partial" if z["partial"] else "whole")) for z in zones
    ]
    yield from facts.table("zones", ["risk", "amount", "text"], rows, limits=facts.limits)
    points = sorted(summary.get("points", ()), key=lambda point: -point["risk"])
    yield from facts.table(
        "points",
        ["text", "metres", "metres", "risk", "risk", "text", "percent"],
        (_point_row(facts, point) for point in points),
        row_limits=(facts.limits_named(point["model_limits"]) for point in points),
        rest="points.csv",
    )


def _point_row(facts: Facts, point: dict) -> tuple[Cell, ...]:
    name = facts.say("worst_point", **point) if point["worst_point"] else point["name"]
    cause = [point["causes"][0][key] if point["causes"] else None for key in ("name", "share")]
    return name, point["x"], point["y"], point["risk"], point["risk_sheltered"], *cause


def _maps(facts: Facts) -> Iterator[Block]:
    maps, folders = facts.maps, tuple(filter(None, facts.maps))
    strips = sum(page["shows"] == "strips" for pages in maps.values() for page in pages)
    most = max(len(maps), _MOST_SHEETS) if facts.complete else _MOST_SHEETS
    if folders:
        yield facts.paragraph("maps_sheets", folders=folders, most=most)
    yield facts.paragraph("maps_strips" if strips else "maps_files", count=strips)
    yield from _field_tables(facts)
    for folder, pages in list(maps.items())[:most]:
        for index, page in enumerate(pages):
            shows, paper = page["shows"], page["sheet"]
            number = f"_{page['cluster']}" if "cluster" in page else ""
            file = f"map_{shows}{number}.png" if index else "map.png"
            if (path := f"{folder}/{file}" if folder else file) in facts.pictures:
                caption = facts.say(f"map_{shows}", **{**page, "scale": round(page["scale"])})
                caption = f"{caption} ({folder})" if folder else caption
                yield from facts.picture(path, caption, PAPER_SIZES[paper])
