"""A probit's constants mean something for one kind of effect, yet any model inherits them."""

from collections.abc import Iterable

from riskgrid.errors import refusal
from riskgrid.hazards.probit_choice import PROBIT_KEYS, ProbitConstants
from riskgrid.site.case import Case

_KINDS = {
    **dict.fromkeys(("blast", "bleve", "vce"), "blast"),
    **dict.fromkeys(("fireball", "pool_fire", "jet_fire", "gas_rupture"), "thermal"),
    "toxic": "toxic",
}
#: A profile's kind is that of its list.
_OF_LISTS = {"overpressure": "blast", "heat_flux": "thermal", "concentration": "toxic"}


def refuse_shared_probits(cases: Iterable[Case]) -> None:
    """A named probit needs no such check, as its model knows what it is for."""
    kinds: dict[ProbitConstants, str] = {}
    names = {key.name for key in PROBIT_KEYS}
    for effect in [e for case in cases for e in case.effects if not names.isdisjoint(e.values)]:
        for key in PROBIT_KEYS:
            values = effect.values
            if not isinstance(constants := values.get(key.name), ProbitConstants):
                continue
            listed = next((kind for name, kind in _OF_LISTS.items() if name in values), None)
            kind = _KINDS.get(values.get("model", ""), listed)
            if kind and kinds.setdefault(constants, kind) != kind:
                raise refusal(
                    effect.origin_of(key.name),
                    f"these constants would serve both a {kinds[constants]} and a {kind} effect. "
                    "Give them only on the effect, branch, `override` or row that they are for.",
                )
