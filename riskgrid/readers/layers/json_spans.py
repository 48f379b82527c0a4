"""Where the parts of a valid JSON text lie, so that one feature can be read or written alone."""

import json
import re
from bisect import bisect_left, bisect_right
from operator import itemgetter
from typing import TypeAlias

from riskgrid.core.caches import current_cache

#: The offsets of a start and an end.
Span: TypeAlias = tuple[int, int]

_DECODER = json.JSONDecoder(strict=False)
_GAP = re.compile(r"[\s,:]*")


def _skip(text: str, offset: int) -> int:
    return _GAP.match(text, offset).end()  # type: ignore[union-attr]


def item_spans(text: str, start: int) -> list[Span]:
    """Of the list that opens at `start`; of an object, its names and values by turns."""
    spans, offset = [], _skip(text, start + 1)
    while text[offset] not in "]}":
        spans.append((offset, _DECODER.raw_decode(text, offset)[1]))
        offset = _skip(text, spans[-1][1])
    return spans


def member_spans(text: str, start: int = 0) -> dict[str, tuple[Span, Span]]:
    """The spans of each name and its value, in the object that opens at `start`."""
    spans = item_spans(text, start)
    pairs = zip(spans[::2], spans[1::2], strict=True)
    return {json.loads(text[slice(*name)], strict=False): (name, value) for name, value in pairs}


def features_start(text: str) -> int | None:
    """Where the list of a GeoJSON's features opens; None for a lone feature or geometry."""
    offset = _skip(text, 0)
    if text[offset] == "[":
        return offset
    while text[offset := _skip(text, offset + 1)] != "}":
        name, end = _DECODER.raw_decode(text, offset)
        start = _skip(text, end)
        if name == "features" and text[start] == "[":
            return start
        offset = _DECODER.raw_decode(text, start)[1] - 1
    return None


def feature_spans(text: str) -> list[Span]:
    """Those of a GeoJSON's features; none for a lone feature or geometry."""
    cache, key = current_cache(), ("feature_spans", text)
    if cache is not None and (spans := cache.get(key)) is not None:
        return spans
    start = features_start(text)
    return _remember(text, [] if start is None else item_spans(text, start))


def _remember(text: str, spans: list[Span]) -> list[Span]:
    if (cache := current_cache()) is not None:
        cache.put(("feature_spans", text), spans, len(text) + 120 * len(spans))
    return spans


def _common_start(one: str, other: str) -> int:
    low, high = 0, len(one)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if other.startswith(one[low:middle], low) else (low, middle - 1)
    return low


def changed_features(old: str, new: str) -> tuple[int, int, str] | None:
    """The first and the past-the-last of the old features that differ, and the new ones' list.

    None unless `new` differs from the valid `old` only there. It is valid if that list is.
    """
    spans = feature_spans(old)
    if not spans:
        return None
    head = min(_common_start(old, new), spans[-1][1])
    tail = min(_common_start(old[::-1], new[::-1]), min(len(old), len(new)) - head)
    if head < spans[0][0] or len(old) - tail > spans[-1][1]:
        return None
    first = bisect_right(spans, head, key=itemgetter(0)) - 1
    last = bisect_left(spans, len(old) - tail, key=itemgetter(1)) + 1
    start, growth = spans[first][0], len(new) - len(old)
    listed = f"[{new[start : spans[last - 1][1] + growth]}]"
    try:
        if not json.loads(listed, strict=False):
            return None
    except (ValueError, RecursionError):
        return None
    inner = [(a + start - 1, b + start - 1) for a, b in item_spans(listed, 0)]
    _remember(new, [*spans[:first], *inner, *((a + growth, b + growth) for a, b in spans[last:])])
    return first, last, listed
