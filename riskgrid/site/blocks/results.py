"""`[results]`: the results that are written only on request."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

from riskgrid.errors import Findings, suggestion
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.values import parse_value
from riskgrid.site.block import Block
from riskgrid.site.case import Case
from riskgrid.site.cases import site_cases
from riskgrid.site.model import Site

_PART = Key(
    "split",
    "",
    "choice",
    choices={"kind": ("фактор",), "source": ("источник",), "scenario": ("сценарий",)},
)


def _parse_split(raw: Any) -> tuple[str, ...]:
    if raw == []:
        raise BadValueError("the list is empty. Give kind, source or scenario, or remove the key.")
    return tuple(
        dict.fromkeys(parse_value(_PART, p) for p in (raw if type(raw) is list else [raw]))
    )


_KEYS = (
    Key(
        "split",
        'what to split the risk by: any of "kind", "source" and "scenario".',
        "custom",
        default=(),
        aliases=("разбивка",),
        parse=_parse_split,
    ),
    Key(
        "injury",
        "whether to map the risk of injury.",
        "flag",
        default=False,
        aliases=("травмирование",),
    ),
    Key(
        "overpressure",
        "the overpressures to map the frequency of, Pa.",
        "numbers",
        "pressure",
        500,
        2e6,
        (),
        aliases=("избыточное давление",),
    ),
    Key(
        "heat_flux",
        "the heat fluxes to map the frequency of, W/m².",
        "numbers",
        "heat_flux",
        500,
        5e5,
        (),
        aliases=("тепловой поток",),
    ),
    Key(
        "consequences",
        "the scenarios, or outcomes, to draw the zones of; * and ? are wildcards.",
        "texts",
        default=(),
        aliases=("зоны поражения",),
    ),
)


def is_named(case: Case, name: str) -> bool:
    """Whether a name in `consequences` is that of the case, or of what it is a part of."""
    whole = name in (case.scenario, case.id) or case.id.startswith(f"{name}/")
    return whole or fnmatchcase(case.id, name) or fnmatchcase(case.scenario, name)


def no_such_scenario(name: str, cases: Iterable[Case]) -> str:
    known = dict.fromkeys(own for case in cases for own in (case.scenario, case.id))
    hint = suggestion(name, known) or " `riskgrid check` lists the scenarios."
    return f'no scenario is named "{name}".{hint}'


def _check(site: Site, findings: Findings) -> None:
    names = site.setting("results", "consequences")
    faults = Findings()
    cases = site_cases(site, faults) if names else []
    for name in () if faults.faults else names:
        if not any(is_named(case, name) for case in cases):
            origin = site.table("results").origin_of("consequences")
            findings.fault(origin, no_such_scenario(name, cases))


BLOCKS = (Block("results", lambda: _KEYS, check=_check),)
