"""Hours of the week as bars to draw, and the text of the hours that a user has painted."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from riskgrid.core.arrays import Bools
from riskgrid.core.messages import text
from riskgrid.schema.hours import DAY_LENGTH, WEEK, Hours, hours_within
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.values import parse_value


def hours_of(key: Key, raw: Any) -> Hours | None:
    """None unless the key takes hours of the week and the value spells some."""
    with suppress(BadValueError):
        if key.parse and isinstance(hours := parse_value(key, raw), Hours):
            return hours
    return None


def _spans_by_day(mask: Bools) -> list[tuple[tuple[int, int], ...]]:
    return [hours_within(day).spans for day in mask.reshape(7, DAY_LENGTH)]


def bars_of(hours: Hours) -> list[tuple[int, float, float]]:
    """Each bar's day, from 0 for Monday, and the hours at which it starts and ends."""
    days = enumerate(_spans_by_day(hours.mask()))
    return [(day, start / 60, end / 60) for day, spans in days for start, end in spans]


def painted(
    old: Hours | None, days: Sequence[int], hours: Sequence[int], on: bool, language: str
) -> str:
    """The text of the hours with a block marked or cleared. Its first and last day and hour count.

    Raises `BadValueError` if none is left, since an empty field would mean all of them.
    """
    mask = old.mask() if old else np.zeros(WEEK, dtype=bool)
    mask.reshape(7, DAY_LENGTH)[days[0] : days[1] + 1, hours[0] * 60 : (hours[1] + 1) * 60] = on
    if not mask.any():
        raise BadValueError("workbench.forms_no_hours_left")
    names, clauses = text("people.days", language).split(), []
    for spans, run in groupby(range(7), _spans_by_day(mask).__getitem__):
        first, *others = (names[day] for day in run)
        times = ("-".join(f"{end // 60:02}:{end % 60:02}" for end in span) for span in spans)
        if spans:
            clauses.append(f"{'-'.join([first, *others[-1:]])} {', '.join(times)}")
    return "; ".join(clauses)
