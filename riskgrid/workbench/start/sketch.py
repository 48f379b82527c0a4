"""A drawing, a scan or the plan in a dialog, to pan, zoom and click on."""

import json
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import HTTPException, Response
from nicegui import app, ui

#: What the sketches that are on a screen fetch, with its media type. It is too large for a prop.
_served: dict[str, tuple[bytes, str]] = {}


@app.get("/import/{key}")
def _serve(key: str) -> Response:
    if key not in _served:
        raise HTTPException(404)
    return Response(_served[key][0], media_type=_served[key][1])


class Sketch(ui.element, component="js/sketch.js"):
    """Its y points up. The event `pick` has the x and y of a click, snapped to a near vertex."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self._keys: list[str] = []
        self.props.update(label=label, marks=[], hidden=[], picking=False, stretch=1)

    def show_shapes(self, groups: Sequence[Mapping[str, Any]]) -> None:
        self.props["shapes"] = self._serve(json.dumps(groups).encode(), "application/json")

    def show_picture(self, image: bytes, width: int, height: int) -> None:
        """Its top left corner is at (0, 0), so a pixel's row is −y."""
        self.props["picture"] = {"url": self._serve(image, "image/webp"), "size": [width, height]}

    def _serve(self, data: bytes, media_type: str) -> str:
        self._keys.append(secrets.token_hex(8))
        _served[self._keys[-1]] = data, media_type
        # The one before may still be on its way.
        while len(self._keys) > 3:
            del _served[self._keys.pop(0)]
        return f"/import/{self._keys[-1]}"

    def _handle_delete(self) -> None:
        while self._keys:
            del _served[self._keys.pop()]
        super()._handle_delete()
