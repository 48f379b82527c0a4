"""The situational plans with their tables, and the consequence zones that the site asks for."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskgrid.core.messages import text
from riskgrid.report.documents.content import AtLeast, Block, Cell, Chapter, Picture, Style
from riskgrid.report.sections.facts import Facts
from riskgrid.report.wording import wind_words
from riskgrid.site.blocks.outputs import PAPER_SIZES


def chapters(facts: Facts) -> list[Chapter]:
    asked = (
        picture
        for page in facts.summary.get("consequence_maps", ())
        for picture in _page(
            facts, page, text("requested.zones", facts.language, name=page["name"])
        )
    )
    zones = facts.chapter("consequence_zones", 32, asked)
    return zones + facts.chapter("situational_plans", 35, _plans(facts))


def _page(facts: Facts, page: Mapping[str, Any], title: str) -> Iterator[Picture]:
    about = {"scale": round(page["scale"]), "sheet": page["sheet"]}
    quantity = text(f"requested.{page['shows']}", facts.language)
    caption = facts.say("zones_caption", title=title, quantity=quantity, **about)
    yield from facts.picture(page["picture"], caption, PAPER_SIZES[page["sheet"]])


def _plans(facts: Facts) -> Iterator[Block]:
    if not (plans := facts.summary.get("situational_plans")):
        return
    language, counted = facts.language, plans[0]["staff_dead"] is not None
    yield facts.paragraph("plans_by_deaths" if counted else "plans_by_reach")
    yield facts.paragraph("plans_files")
    roles = [facts.say(f"plan_{plan['role']}") for plan in plans]
    limits = [facts.limits_named(plan["model_limits"]) for plan in plans]
    yield from facts.table(
        "plans",
        ["text", "text", "text", "risk", "amount"],
        (
            (p["component"], role, f"{p['code']}: {p['name']}", p["frequency"], p["mass"])
            for p, role in zip(plans, roles, strict=True)
        ),
        sparse=True,
        row_limits=limits,
        grouped=True,
        shown=len(plans),
    )
    tolls = "staff_dead", "others_dead", "staff_injured", "others_injured"
    yield from facts.table(
        "plan_casualties",
        ["text", "text", "text", "amount", "amount", "amount", "amount"],
        (
            (plan["code"], role, _weather(plan, language), *(plan[key] for key in tolls))
            for plan, role in zip(plans if counted else (), roles, strict=False)
        ),
        sparse=True,
        row_limits=limits,
        shown=len(plans),
    )
    rows: list[list[Cell]] = [
        [
            f"{plan['code']}, {role}",
            text(f"requested.{zone['quantity']}", language),
            zone["label"],
            (AtLeast if zone["cut"] else float)(zone["distance"]),
            (AtLeast if zone["cut"] else float)(zone["area"]),
        ]
        for plan, role in zip(plans, roles, strict=True)
        for zone in plan["zones"]
    ]
    styles: list[Style] = ["text", "text", "text", "amount", "amount"]
    yield from facts.table("plan_zones", styles, rows, grouped=True, shown=len(rows))
    for plan in plans:
        title = text(f"situations.title_{plan['role']}", language, code=plan["code"])
        for page in plan["pages"]:
            yield from _page(facts, page, title)


def _weather(plan: Mapping[str, Any], language: str) -> str | None:
    return (
        "; ".join(filter(None, (plan["weather"], wind_words(plan["wind_from"], language)))) or None
    )
