"""What one tab of the browser keeps to itself: its language and its selection."""

from dataclasses import dataclass
from typing import Any, Literal

from nicegui import Event, ui

from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message, Phrase, localize, text
from riskgrid.workbench.session import Session

_TOASTS: dict[str, Any] = {"info": None, "good": "positive", "bad": "negative"}


@dataclass(frozen=True)
class Selection:
    """A record by its block and its id, or with the block "plan" a feature by its name."""

    block: str
    name: str
    #: Which shape is meant, where the name does not tell.
    feature: Any = None


class Tab:
    """Made while the page is built. A change of language loads the page anew."""

    def __init__(self, session: Session, language: str) -> None:
        self.session, self.language, self.client = session, language, ui.context.client
        self.selection: Selection | None = None
        self.selected: Event[[]] = Event()
        #: The user wants to see where a fault or a warning lies.
        self.sought: Event[[Location]] = Event()
        self.tables_wanted: Event[[]] = Event()
        ui.on_exception(self._tell_error)

    def say(self, name: str, /, **parameters: Any) -> str:
        """An entry of the catalogue `workbench`."""
        return text(f"workbench.{name}", self.language, **parameters)

    def translate(self, words: Phrase | RiskgridError | str) -> str:
        """A user's own text stays as it is."""
        if isinstance(words, RiskgridError):
            return words.text(self.language)
        return localize(words, self.language)

    def notify(
        self, words: Phrase | RiskgridError | str, kind: Literal["info", "good", "bad"] = "info"
    ) -> None:
        """Show a toast. A bad one stays long enough to be read."""
        lasting: Any = {"timeout": 20_000, "close_button": "✕"} if kind == "bad" else {}
        with self.client:
            ui.notify(self.translate(words), type=_TOASTS[kind], **lasting)

    def select(self, selection: Selection | None) -> None:
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def go_to(self, location: Location) -> None:
        """Have each panel show the field, the row or the shape at a location."""
        self.sought.emit(location)

    def open_tables(self) -> None:
        """Open the drawer. When this returns, its panel has been built."""
        self.tables_wanted.emit()

    def _tell_error(self, error: Exception) -> None:
        if isinstance(error, RiskgridError):
            self.notify(error, "bad")
        elif isinstance(error, OSError):
            self.notify(Message("workbench.system_error", cause=str(error)), "bad")
        else:
            self.notify(Message("workbench.internal_error", cause=repr(error)), "bad")
