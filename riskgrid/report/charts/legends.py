"""What the charts' legends share."""

from riskgrid.core.messages import Message, localize

LIMIT_COLOURS = ("#d55e00", "#cc79a7", "#e69f00", "#a50f15", "#665191")
_LONGEST_NAME = 48


def phrase(words: Message | str, language: str) -> str:
    """A label short enough for a legend. Matplotlib would hide one that starts with `_`."""
    plain = localize(words, language)
    plain = plain if len(plain) <= _LONGEST_NAME else plain[: _LONGEST_NAME - 1] + "…"
    return f" {plain}" if plain.startswith("_") else plain
