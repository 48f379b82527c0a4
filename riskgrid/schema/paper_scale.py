"""The scale of a map or of a scanned plan, as people write it."""

import re
from typing import Any

from riskgrid.schema.keys import BadValueError
from riskgrid.schema.spelling import as_text

_SCALE = re.compile(r"([МM]?1[:/])?(\d+|\d{1,3}(?:,\d{3})+)")


def parse_scale(raw: Any) -> int:
    """The denominator of `1:2000`, `М 1 : 2 000`, `1/2,000` or a bare 2000."""
    match = _SCALE.fullmatch("".join(as_text(raw).split()))
    denominator = int(match[2].replace(",", "")) if match else 0
    # A small bare number is more likely a zoom, or the metres in a pixel.
    least = 1 if match and match[1] else 10
    if not least <= denominator <= 50_000_000:
        raise BadValueError(f'"{raw}" is not a scale. Write it as "1:2000" or 2000.')
    return denominator
