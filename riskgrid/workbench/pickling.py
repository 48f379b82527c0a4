"""Pickling for the pipes between the server and its workers."""

import io
import pickle
from types import MappingProxyType
from typing import Any

from riskgrid.core.messages import Phrase, Rendered


def dumps(value: Any) -> bytes:
    """As `pickle.dumps`, but a `Rendered` string keeps its phrase, and so can be translated."""
    _Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Rendered):
            return _rendered, (str.__str__(value), value.phrase)
        return (dict, (dict(value),)) if isinstance(value, MappingProxyType) else NotImplemented


def _rendered(words: str, phrase: Phrase) -> Rendered:
    rendered = str.__new__(Rendered, words)
    rendered.phrase = phrase
    return rendered
