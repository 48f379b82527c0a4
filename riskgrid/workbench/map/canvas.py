"""The element that holds the browser's side of the map, which is in `js/`."""

from nicegui import ui

from riskgrid.core.messages import catalogue, text


class MapCanvas(ui.element, component="map.js", esm={"riskgrid-map": "js"}):
    """Its event `command` has a serial number, a name and a list of values."""

    def __init__(self, language: str) -> None:
        super().__init__()
        entries = catalogue(language, "workbench").items()
        words = {code[4:]: entry for code, entry in entries if code.startswith("map_")}
        self.props.update(language=language, words=words | {"north": text("maps.north", language)})
