"""A report's chapters and the user's texts, laid out by a template's outline."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, product

from riskgrid.core.messages import catalogue, text
from riskgrid.report.documents.content import Block, Chapter, Picture, Span, Table, Text
from riskgrid.site.description import Site
from riskgrid.site.outlines import BIBLIOGRAPHY, OTHERS, Outline, Section
from riskgrid.site.report_files import UserText, text_file

#: A longer table goes into an annex, unless a reader cannot do without it.
_LONG, _KEPT_IN_PLACE = 40, ("verdicts", "over_limit", "model_limits", "component_risk", "text_")
#: The tables whose first rows matter most, and how many of those stay in the text.
_RANKED = (
    *("ranked", "people", "points", "shelters", "domino_chains", "land_use_buildings"),
    *("money_scenarios", "money_end_states", "money_assets"),
)
_EXCERPT = 10
#: The chapter that opens any report, and the one that is only ever an annex.
_FOREWORD, _MORE_TREES = "carried_over", "more_trees"
_SLOT = re.compile(r"\[\[(\d+)\]\]")


@dataclass(frozen=True)
class Reference(Text):
    """A sentence of ours whose `[[0]]`, `[[1]]`… await the numbers of its `targets`."""

    targets: Sequence[str] = ()


def reference(code: str, language: str, *targets: str) -> Reference:
    """A target is `table-<name>` or `chapter-<name>`. The sentence is dropped if one is absent."""
    return Reference(text(f"templates.{code}", language), targets=targets)


class Layout:
    """`chapters` are the whole document, and `missing` the files that the user has yet to write.

    Of the given chapters with one name, the last counts.
    """

    def __init__(
        self,
        site: Site,
        outline: Outline,
        chapters: Sequence[Chapter],
        texts: Mapping[str, UserText],
    ) -> None:
        self._site, self._outline, self._texts = site, outline, texts
        self._language = site.setting("site", "language")
        self._given = {c.name: replace(c, blocks=list(map(_whole, c.blocks))) for c in chapters}
        tables = (b for chapter in chapters for b in chapter.blocks if isinstance(b, Table))
        #: The codes of the scenarios with the most risk.
        self._leading = {row[0] for t in tables if t.name == "ranked" for row in t.rows[:_EXCERPT]}
        self.missing: list[str] = []
        self._annexes: list[Chapter] = []
        body = [replace(self._given[_FOREWORD], label="")] if _FOREWORD in self._given else []
        if outline.in_parts:
            for part in outline.sections:
                body += self._section(part, "", 0)
        else:
            body += self._parts(outline.sections, "", 1)
        body += self._section(Section(BIBLIOGRAPHY), "", 1)
        annexes = self._annexes + [
            self._given[name] for name in (_MORE_TREES, *outline.annexes) if name in self._given
        ]
        labels = self._annex_labels()
        body += [replace(annex, label=next(labels), new_page=True) for annex in annexes]
        self.chapters = _resolve_references(body)

    def _annex_labels(self) -> Iterator[str]:
        alphabet = text("templates.annex_letters", self._language)
        for letters in (each for size in count(1) for each in product(alphabet, repeat=size)):
            yield text("templates.annex", self._language, letter="".join(letters))

    def _parts(self, parts: Sequence[Section | str], above: str, level: int) -> Iterator[Chapter]:
        present = [each for part in parts for each in self._present(part)]
        for number, part in enumerate(present, 1):
            label = f"{above}.{number}" if above else str(number)
            if isinstance(part, Section):
                yield from self._section(part, label, level)
            else:
                yield self._shortened(replace(part, label=label, level=level))

    def _present(self, part: Section | str) -> Sequence[Section | Chapter]:
        if isinstance(part, Section):
            return [part]
        if part != OTHERS:
            return [self._given[part]] if part in self._given else []
        named = {p.name if isinstance(p, Section) else p for p in self._outline.walk()}
        named |= {_FOREWORD, _MORE_TREES, BIBLIOGRAPHY, *self._outline.annexes}
        return [chapter for name, chapter in self._given.items() if name not in named]

    def _section(self, section: Section, label: str, level: int) -> Iterator[Chapter]:
        name, language = section.name, self._language
        title = self._outline.title(name, language)
        own = []
        if name in self._texts:
            from riskgrid.report.sections.user_text import text_blocks

            own = text_blocks(self._texts[name], name, title)
        computed = self._given[name].blocks if name in self._given else ()
        is_empty = not computed and not any(map(self._present, section.parts))
        if not own and (section.needs_text or is_empty):
            self.missing.append(file := text_file(self._site, name))
            wanted = catalogue(language, "outlines").get(f"write_{name}")
            code = "missing" if wanted and section.needs_text else "not_computed"
            own = [Text(text(f"templates.{code}", language, file=file, what=wanted), "missing")]
        links = [reference(f"see_{to.partition('-')[2]}", language, to) for to in section.see]
        # The user's own list of sources follows the numbered one.
        blocks = [*computed, *own] if name == BIBLIOGRAPHY else [*own, *computed, *links]
        chapter = Chapter(name, title, blocks, level=level, label=label, new_page=not label)
        yield self._shortened(chapter)
        yield from self._parts(section.parts, label, level + 1)

    def _shortened(self, chapter: Chapter) -> Chapter:
        """The chapter with its long tables moved to an annex of their own."""
        annex, blocks, moved = f"annex_{chapter.name}", list[Block](), []
        if any(isinstance(first, Picture) and first.page_size for first in chapter.blocks[:1]):
            blocks.append(Text(text("templates.maps_follow", self._language)))
        for block in chapter.blocks:
            is_long = isinstance(block, Table) and len(block.rows) > _LONG
            if not isinstance(block, Table) or not is_long or block.name.startswith(_KEPT_IN_PLACE):
                blocks.append(block)
                continue
            moved.append(block)
            sentence = reference("moved", self._language, f"table-{block.name}", f"chapter-{annex}")
            blocks.append(replace(sentence, spans=[Span(block.title)]))
            blocks += self._excerpt(block)
        if moved:
            self._annexes.append(Chapter(annex, chapter.title, moved))
        return replace(chapter, blocks=blocks)

    def _excerpt(self, table: Table) -> list[Table]:
        """What stays of a long table: its first rows, or those of the leading scenarios."""
        code, rows = "excerpt", table.rows[:_EXCERPT]
        if table.name not in _RANKED:
            code = "excerpt_leading"
            rows = [
                row for row in table.rows if row[table.name == "scenario_list"] in self._leading
            ]
        if not rows or table.name == "endings":
            return []
        title = text(f"templates.{code}", self._language, title=table.title, rows=len(rows))
        used = [n for n in range(len(table.columns)) if any(row[n] != "" for row in rows)]
        columns, rows = [table.columns[n] for n in used], [[row[n] for n in used] for row in rows]
        return [Table(f"{table.name}_first", title, columns, rows, table.note, is_repeat=True)]


def _whole(block: Block) -> Block:
    return replace(block, shown=len(block.rows)) if isinstance(block, Table) else block


def _resolve_references(chapters: Sequence[Chapter]) -> list[Chapter]:
    """Fill in each `Reference`. Its own `spans`, which may be a user's words, go before it."""
    tables = (b for chapter in chapters for b in chapter.blocks if isinstance(b, Table))
    numbers = {f"table-{table.name}": str(number) for number, table in enumerate(tables, 1)}
    numbers |= {f"chapter-{chapter.name}": chapter.label for chapter in chapters if chapter.label}

    def resolved(block: Block) -> Iterator[Text | Table | Picture]:
        if not isinstance(block, Reference):
            yield block
        elif all(target in numbers for target in block.targets):
            spans = list(block.spans)
            for index, piece in enumerate(_SLOT.split(block.words)):
                target = block.targets[int(piece)] if index % 2 else ""
                spans.append(Span(numbers[target] if target else piece, target=target))
            yield Text("".join(span.words for span in spans), spans=spans)

    return [replace(c, blocks=[b for each in c.blocks for b in resolved(each)]) for c in chapters]
