"""Pickling for another process, such that its work gives what this one's would."""

import pickle
from io import BytesIO
from typing import Any

from riskgrid.core.messages import Rendered


def _rendered(kind: type[Rendered], words: str, phrase: object) -> Rendered:
    rendered = str.__new__(kind, words)
    vars(rendered)["phrase"] = phrase
    return rendered


def parcel(value: object, pickler: type[pickle.Pickler] = pickle.Pickler) -> bytes:
    """The value for `pickle.loads`. Our own wording stays translatable, as in no plain pickle."""

    class Pickler(pickler):  # type: ignore[misc, valid-type]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, Rendered):
                return _rendered, (type(part), str.__str__(part), part.phrase)
            return usual(self, part)

    usual = getattr(pickler, "reducer_override", lambda self, part: NotImplemented)
    Pickler(file := BytesIO(), protocol=5).dump(value)
    return file.getvalue()
