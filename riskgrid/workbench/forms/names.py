"""The names that a field offers: of features, substances, presets, trees and records."""

from functools import cache

from riskgrid.core.messages import catalogue
from riskgrid.hazards.methodology import find_methodology
from riskgrid.hazards.substances import built_in
from riskgrid.report.wording import group_text, value_cell
from riskgrid.site.places import layers_of
from riskgrid.site.scenario_keys import value_keys
from riskgrid.site.shipped_trees import load_shipped
from riskgrid.workbench.forms.items import Items
from riskgrid.workbench.forms.typed import text_of


def names_offered(items: Items, kind: str, language: str) -> dict[str, str]:
    """Each name with a remark, or with itself. `kind` is a block, or people's "group"."""
    if kind == "plan":
        plan = items.document.plan
        layers = sorted({f"layer:{layer}" for feature in plan for layer in layers_of(feature)})
        own = [*(feature.name for feature in plan), *layers]
    elif kind == "group":
        stated = (text_of(item.stated.get(kind)) for item in items.of("people"))
        return {name: group_text(name, language) for name in ("staff", "public", *stated) if name}
    else:
        own = [str(item.name) for item in items.of(kind) if item.record]
    return {name: name for name in own if name} | _shipped(kind, language)


@cache
def _shipped(kind: str, language: str) -> dict[str, str]:
    """The readers take these in either language, so they are offered in the user's."""
    if kind == "substance":
        english = sorted({substance.name for substance in built_in().values()})
        names = (str(value_cell(name, value_keys()[kind], language)) for name in english)
        return dict(sorted(zip(names, english, strict=True)))
    methodology, words = find_methodology(), catalogue(language, "trees")
    trees = methodology.trees if kind in ("preset", "tree") else ()
    titles = {n: words[f"title_{n}"] for n in trees if kind in load_shipped(n, methodology)}
    return titles if language == "en" else {title: name for name, title in titles.items()}
