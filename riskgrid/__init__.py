"""Fields of individual risk for industrial sites.

The names in `__all__` are the whole public interface. They load on first use, because the
libraries behind them take seconds to import.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_EXPORTS = {
    "InputError": "errors",
    "RiskgridError": "errors",
    "check_site": "study.check",
    "compare": "study.compare",
    "importance": "study.importance",
    "load_site": "readers.site_file",
    "new_site": "study.samples",
    "people_risk": "study.people",
    "place": "study.place",
    "register_model": "site.own_models",
    "resolution": "study.resolution",
    "risk_at": "measures.point",
    "risk_field": "engine.array",
    "risk_profile": "study.profile",
    "run": "study.run",
    "sensitivity": "study.sensitivity",
    "simulate": "study.simulate",
    "uncertainty": "study.uncertainty",
    "write_fields": "study.fields",
    "write_scenarios": "export.scenarios",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'riskgrid' has no attribute {name!r}")
    return getattr(import_module(f"riskgrid.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
