"""The results that a report's chapters draw on, and builders of its paragraphs and tables."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from riskgrid.core.messages import Message, catalogue, text
from riskgrid.report.documents.content import (
    MOST_ROWS,
    AtLeast,
    Block,
    Cell,
    Chapter,
    Picture,
    Style,
    Table,
    TableColumn,
    Text,
    localize_row,
    written,
)
from riskgrid.results.buildings import ShelterRisk
from riskgrid.results.outcome_summary import OutcomeSummary
from riskgrid.results.people.assessment import Assessment
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.scenario_codes import end_states_of
from riskgrid.scenarios.model_limits import ModelLimit, limits_of
from riskgrid.site.description import Site
from riskgrid.site.report_files import outline_of


@dataclass(frozen=True)
class Facts:
    """A study's results. Codes and names are those of the catalogue `report`."""

    site: Site
    summary: Mapping[str, Any]
    warnings: Sequence[Message]
    people: Assessment | None
    #: The paths of the study's PNGs within its folder. They may still be being drawn.
    pictures: Collection[str]
    #: Where the risk is worked by hand, with the point's name; None if there is no risk.
    point: tuple[float, float, str] | None
    #: Whether pictures are wanted; the workbook has none.
    illustrated: bool = True
    #: For a site in sheets, the CRS in which commands take x and y, since `site` is in another.
    given_crs: str | None = None
    #: The pages of each `map.pdf` as the summary lists them, by its sheet's folder or else by "".
    maps: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    #: In the site's order. Empty for a site in sheets, whose sheets assess them.
    shelter_risks: Sequence[ShelterRisk] = ()

    @cached_property
    def language(self) -> str:
        return self.site.setting("site", "language")

    @cached_property
    def complete(self) -> bool:
        """Whether the template leaves out no row and no picture."""
        return outline_of(self.site) is not None

    def most(self, limit: int = MOST_ROWS) -> int:
        """How many rows or pictures to keep, where `study` keeps this many."""
        return sys.maxsize if self.complete else limit

    @property
    def people_risk(self) -> PeopleRisk | None:
        return self.people.risk if self.people else None

    @cached_property
    def end_states(self) -> OutcomeSummary:
        return end_states_of(self.site)

    @cached_property
    def limits(self) -> tuple[ModelLimit, ...]:
        return limits_of(self.site)

    @cached_property
    def end_state_limits(self) -> list[list[ModelLimit]]:
        """For each end state, the limits of its models."""
        states = self.end_states
        codes: list[set[str]] = [set() for _ in states.names]
        for case, state in zip(states.outcomes.cases, states.of_case.tolist(), strict=True):
            codes[state].update(limit.code for limit in self.limits if case.id in limit.cases)
        return [self.limits_named(found) for found in codes]

    def limits_named(self, codes: Collection[str]) -> list[ModelLimit]:
        return [limit for limit in self.limits if limit.code in codes]

    def limit_mark(self, limit: ModelLimit) -> str:
        """A limit's number in the table of limits, as rows and notes refer to it."""
        return f"[{[other.code for other in self.limits].index(limit.code) + 1}]"

    def limits_note(self, limits: Iterable[ModelLimit]) -> str:
        labels = (f"{self.limit_mark(limit)} {limit.label.text(self.language)}" for limit in limits)
        return text("criteria.model_limits", self.language, labels="; ".join(labels))

    def say(self, code: str, /, **parameters: Any) -> str:
        return text(f"report.{code}", self.language, **parameters)

    def paragraph(self, code: str, /, **parameters: Any) -> Text:
        return Text(self.say(code, **parameters))

    def item(self, code: str, /, **parameters: Any) -> Text:
        return Text(self.say(code, **parameters), "item")

    def warned(self, area: str) -> list[Text]:
        """The run's warnings of one area of the catalogue, to stand beside what they qualify."""
        own = (warning for warning in self.warnings if warning.code.startswith(f"{area}."))
        return [Text(warning.text(self.language), "item") for warning in own]

    def number(self, value: Cell, style: Style = "risk") -> str:
        return written(value, style, self.language)

    def chapter(self, name: str, order: int, blocks: Iterable[Block]) -> list[Chapter]:
        """A chapter of these blocks; an empty list if there are none."""
        content = list(blocks)
        return [Chapter(name, self.say(f"section_{name}"), content, order)] if content else []

    def table(
        self,
        name: str,
        styles: Sequence[Style],
        rows: Iterable[Sequence[Cell]],
        more: Sequence[TableColumn] = (),
        words: Mapping[str, Any] | None = None,
        sparse: bool = False,
        row_limits: Iterable[Sequence[ModelLimit]] | None = None,
        limits: Sequence[ModelLimit] = (),
        **options: Any,
    ) -> list[Table]:
        """A table, or an empty list without rows. The catalogue has `<name>_title`, `_columns`…

        `more` are further columns, and `words` fill the title and the note. A number after a
        colon tells apart the tables of one name. With `sparse`, empty columns are left out.
        The note names the `limits` of the models that bear on the whole table. Those that bear on
        each row, `row_limits`, are marked in a last column too.
        """
        code, _, number = name.partition(":")
        wording, words = catalogue(self.language, "report"), words or {}
        titles = wording[f"{code}_columns"].split("|")
        columns = [TableColumn(*column) for column in zip(titles, styles, strict=True)]
        left = iter(rows)
        kept = [localize_row(row, self.language) for row in islice(left, self.most())]
        if "total" not in options:
            options["total"] = len(kept) + sum(1 for _ in left)
        columns += more
        if sparse:
            used = [n for n in range(len(columns)) if any(row[n] is not None for row in kept)]
            columns, kept = [columns[n] for n in used], [[row[n] for n in used] for row in kept]
        notes = [self.say(f"{code}_note", **words)] if f"{code}_note" in wording else []
        if any(cut := [any(isinstance(cell, AtLeast) for cell in row) for row in kept]):
            columns.append(TableColumn(self.say("cut_column")))
            marks = [self.say("cut_mark") * is_cut for is_cut in cut]
            kept = [[*row, mark] for row, mark in zip(kept, marks, strict=True)]
            notes.append(self.say("cut_distances"))
        if any(each := list(islice(row_limits or (), len(kept)))):
            columns.append(TableColumn(self.say("limits_column")))
            marks = [" ".join(map(self.limit_mark, found)) for found in each]
            kept = [[*row, mark] for row, mark in zip(kept, marks, strict=True)]
            limits = self.limits_named({limit.code for found in each for limit in found})
        if limits:
            notes.append(self.limits_note(limits))
        name = f"{code}_{number}" if number else code
        title, sheet = self.say(f"{code}_title", **words), wording.get(f"{code}_sheet", "")
        table = Table(name, title, columns, kept, " ".join(notes), sheet=sheet, **options)
        return [table] if kept else []

    def picture(
        self, file: str, caption: str, page_size: tuple[float, float] | None = None
    ) -> list[Picture]:
        """Empty if the study does not draw that file."""
        return [Picture(b"", caption, page_size, file=file)] if file in self.pictures else []
