"""Fields of individual risk for industrial sites.

The names in `__all__` are the whole public interface. They load on first use, because the
libraries behind them take seconds to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riskgrid.analysis.alarp.api import alarp as alarp
    from riskgrid.analysis.comparison.api import compare as compare
    from riskgrid.analysis.importance.api import importance as importance
    from riskgrid.analysis.methods.api import compare_methods as compare_methods
    from riskgrid.analysis.resolution import resolution as resolution
    from riskgrid.analysis.sensitivity.api import sensitivity as sensitivity
    from riskgrid.analysis.siting.api import place as place
    from riskgrid.analysis.uncertainty.api import uncertainty as uncertainty
    from riskgrid.core.diagnostics import Diagnostic as Diagnostic
    from riskgrid.core.diagnostics import InputError as InputError
    from riskgrid.core.diagnostics import RiskgridError as RiskgridError
    from riskgrid.core.diagnostics import RiskgridWarning as RiskgridWarning
    from riskgrid.export.scenarios import write_scenarios as write_scenarios
    from riskgrid.loading.load import load_site as load_site
    from riskgrid.results.point import risk_at as risk_at
    from riskgrid.site.description import Site as Site
    from riskgrid.site.registered_models import register_model as register_model
    from riskgrid.study.check import check_site as check_site
    from riskgrid.study.domino import domino_effects as domino_effects
    from riskgrid.study.effects import effects_by_distance as effects_by_distance
    from riskgrid.study.examples import new_site as new_site
    from riskgrid.study.fields import write_fields as write_fields
    from riskgrid.study.methodology import write_methodology as write_methodology
    from riskgrid.study.people import people_risk as people_risk
    from riskgrid.study.people import simulate as simulate
    from riskgrid.study.profile import risk_profile as risk_profile
    from riskgrid.study.risk_arrays import contours as contours
    from riskgrid.study.risk_arrays import risk_at_points as risk_at_points
    from riskgrid.study.risk_arrays import risk_field as risk_field
    from riskgrid.study.run import run as run
    from riskgrid.study.texts import write_text_stubs as write_text_stubs
    from riskgrid.workspace.workspace import Workspace as Workspace

__version__ = "0.2.0"

_EXPORTS = {
    "Diagnostic": "core.diagnostics",
    "InputError": "core.diagnostics",
    "RiskgridError": "core.diagnostics",
    "RiskgridWarning": "core.diagnostics",
    "Site": "site.description",
    "Workspace": "workspace.workspace",
    "alarp": "analysis.alarp.api",
    "check_site": "study.check",
    "compare": "analysis.comparison.api",
    "compare_methods": "analysis.methods.api",
    "contours": "study.risk_arrays",
    "domino_effects": "study.domino",
    "effects_by_distance": "study.effects",
    "importance": "analysis.importance.api",
    "load_site": "loading.load",
    "new_site": "study.examples",
    "people_risk": "study.people",
    "place": "analysis.siting.api",
    "register_model": "site.registered_models",
    "resolution": "analysis.resolution",
    "risk_at": "results.point",
    "risk_at_points": "study.risk_arrays",
    "risk_field": "study.risk_arrays",
    "risk_profile": "study.profile",
    "run": "study.run",
    "sensitivity": "analysis.sensitivity.api",
    "simulate": "study.people",
    "uncertainty": "analysis.uncertainty.api",
    "write_fields": "study.fields",
    "write_methodology": "study.methodology",
    "write_scenarios": "export.scenarios",
    "write_text_stubs": "study.texts",
}

__all__ = sorted(_EXPORTS)


# Hidden from type checkers, so that they report a misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _EXPORTS:
            raise AttributeError(f"module 'riskgrid' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"riskgrid.{_EXPORTS[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
