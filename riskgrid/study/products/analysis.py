"""What `[analysis]` asks for: a subfolder and a section of the report for each study."""

from pathlib import Path
from typing import Any

from riskgrid.study.context import Product, Study


def _write(study: Study) -> None:
    site = study.site
    if not site.all("analysis"):
        return
    from riskgrid.readers.variants import variant_of
    from riskgrid.report.analysis_sections import section_of
    from riskgrid.study import compare, importance, place, sensitivity, uncertainty

    asked, step = site.table("analysis").values, study.grid.step
    told = study.findings, study.progress
    summary = study.summary["analysis"] = {}

    def folder(name: str) -> Path:
        (study.folder / name).mkdir()
        return study.folder / name

    def add(command: str, own: Path, result: dict[str, Any]) -> None:
        summary[own.name] = result
        section = section_of(command, result, own, study.language)
        study.results.setdefault("sections", []).append(section)

    if asked.get("importance"):
        measures, own = importance.usual_measures(site), folder("importance")
        add("importance", own, importance.write_importance(site, measures, own, step, *told))
    if "sensitivity" in asked:
        measure, own = sensitivity.named_measure(site, asked["sensitivity"]), folder("sensitivity")
        found = sensitivity.write_sensitivity(site, measure, (), sensitivity.CHANGE, own, *told)
        add("sensitivity", own, found)
    if "samples" in asked:
        seed, own = site.setting("analysis", "seed"), folder("uncertainty")
        found = uncertainty.write_uncertainty(site, asked["samples"], seed, own, *told, step)
        add("uncertainty", own, found)
    for number, name in enumerate(asked.get("compare", ()) if site.all("variant") else (), 1):
        variant, own = variant_of(site, name), folder(f"compare_{number}")
        add("compare", own, compare.write_comparison(site, variant, own, step, *told))
    for number, record in enumerate(asked.get("place", ()), 1):
        own = folder(f"place_{number}")
        add("place", own, place.write_places(site, record.values, own, *told))


PRODUCT = Product("analysis", 80, _write)
