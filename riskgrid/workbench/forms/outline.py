"""The outline of a site: its blocks in sections, with the records of those that are open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskgrid.core.messages import text
from riskgrid.schema.spelling import fold
from riskgrid.workbench.forms.controls import label_of
from riskgrid.workbench.forms.items import (
    Item,
    Items,
    Mark,
    all_blocks,
    block_title,
    level_of,
    title_of,
)
from riskgrid.workbench.forms.typed import text_of

#: In the order of a study. Any block that is not here stands in a last section.
_SECTIONS = {
    "site": ("site", "method", "plan"),
    "hazards": ("scenario", "substance", "ignition", "wind", "weather", "air"),
    "people": ("people", "shelter", "point", "criterion"),
    "results": ("grid", "contours", "map", "results", "report", "export", "analysis", "variant"),
}
_PAGE = 50


def has_table(block: str) -> bool:
    return all_blocks()[block].form == "records" and block != "plan"


@dataclass
class Outline:
    language: str
    query: str = ""
    #: How many records are shown, for each block that is open.
    shown: dict[str, int] = field(default_factory=lambda: {"scenario": 12, "people": 12})

    def toggle(self, block: str) -> None:
        if self.shown.pop(block, None) is None:
            self.shown[block] = _PAGE

    def show_more(self, block: str) -> None:
        self.shown[block] = self.shown.get(block, _PAGE) + 4 * _PAGE

    def sections(self, items: Items, marks: Mapping[int, Sequence[Mark]]) -> list[dict[str, Any]]:
        placed = {block for section in _SECTIONS.values() for block in section}
        others = sorted(all_blocks().keys() - placed, key=lambda b: block_title(b, self.language))
        sections = []
        for name, section in {**_SECTIONS, "other": others}.items():
            groups = [self._group(block, items.of(block), marks) for block in section]
            title = text(f"workbench.forms_section_{name}", self.language)
            sections.append({"title": title, "groups": list(filter(None, groups))})
        return [section for section in sections if section["groups"]]

    def _fits(self, *texts: str) -> bool:
        return any(fold(self.query) in fold(each) for each in texts)

    def _group(
        self, block: str, items: list[Item], marks: Mapping[int, Sequence[Mark]]
    ) -> dict[str, Any] | None:
        title, declared = block_title(block, self.language), all_blocks()[block]
        level = level_of(mark for item in items for mark in marks.get(item.id, ()))
        group: dict[str, Any] = {"block": block, "title": title, "level": level, "items": []}
        is_wanted = self._fits(title, block)
        if declared.form == "table":
            keys = () if is_wanted else declared.keys()
            if not (is_wanted or any(self._fits(k.name, label_of(k, self.language)) for k in keys)):
                return None
            return group | {"id": items[0].id, "count": len(items[0].values)}
        found = items if is_wanted else [item for item in items if self._finds(item)]
        if not (is_wanted or found):
            return None
        limit = self.shown.get(block, _PAGE if self.query else 0)
        rest = len(found) - limit if limit else 0
        return group | {
            "open": limit > 0,
            "count": sum(item.record is not None for item in items) or len(items),
            "has_table": has_table(block),
            "picture": text("workbench.forms_rose_open", self.language) if block == "wind" else "",
            "items": [self._line(item, marks.get(item.id, ())) for item in found[:limit]],
            "rest": text("workbench.forms_show_rest", self.language, count=rest)
            if rest > 0
            else "",
        }

    def _finds(self, item: Item) -> bool:
        texts = (value for value in item.values.values() if isinstance(value, str))
        return self._fits(title_of(item, self.language), *texts)

    def _line(self, item: Item, marks: Sequence[Mark]) -> dict[str, Any]:
        note = (item.stated.get(key) for key in ("preset", "model", "from", "sheet", "layer"))
        return {
            "id": item.id,
            "title": title_of(item, self.language),
            "note": text_of(next(filter(None, note), None)),
            "level": level_of(marks),
            "is_file": item.record is None,
            "inner": item.is_row,
        }
