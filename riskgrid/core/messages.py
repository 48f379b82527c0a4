"""Wording by code and language, from the catalogues in `data/locale/<language>/<area>.toml`.

A catalogue's entry is a format string. Beyond Python's own specs, it can use:

| Field | Gives |
|---|---|
| `{count:row\\|rows}` | The plural form for a number: two forms in English, three in Russian |
| `{names:quoted}` | A value, or each of a list, in the language's quotation marks |
| `{names:or}`, `{names:quoted and}` | A list with that word before its last item |
| `{argument[step]}` | What the caller calls an argument: `step` in Python, `--step` in a command |
"""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Self

LANGUAGES = ("en", "ru")
LOCALE = Path(__file__).parents[1] / "data" / "locale"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_options: ContextVar[Mapping[str, str] | None] = ContextVar("options", default=None)


@cache
def catalogue(language: str, area: str) -> Mapping[str, str]:
    """The entries of `<area>.toml`, with those of each topic's file in a folder `<area>`."""
    folder = LOCALE / language
    entries: dict[str, str] = {}
    for path in (folder / f"{area}.toml", *sorted((folder / area).glob("*.toml"))):
        part = tomllib.loads(path.read_text(encoding="utf-8"))
        if twice := entries.keys() & part.keys():
            raise ValueError(f'The catalogue "{language}/{area}" gives {sorted(twice)} twice.')
        entries |= part
    return entries


@contextmanager
def naming_options(options: Mapping[str, str] | None) -> Iterator[None]:
    """Mark the work as a command's, so that messages name options and results stay translatable.

    An argument's option is that in `options`, or else `--the-argument`.
    """
    token = _options.set(options)
    try:
        yield
    finally:
        _options.reset(token)


def named_options() -> Mapping[str, str] | None:
    """Those of the `naming_options` block that the caller is in, for work in another process."""
    return _options.get()


def argument_name(argument: str) -> str:
    """What the caller knows an argument of a public function as."""
    if (options := _options.get()) is None:
        return argument
    return options.get(argument, "--" + argument.replace("_", "-"))


def number(value: float, spec: str = "g", language: str = "en") -> str:
    """A number as the language writes it: 1,200.5 and 1.5e-6, or 1 200,5 and 1,5e-6."""
    digits = format(value, spec)
    for sign, kept in (("-", "e-"), ("+", "e")):
        digits = digits.replace(f"e{sign}0", kept).replace(f"e{sign}", kept)
    if language == "ru":
        return digits.replace(",", "\N{NO-BREAK SPACE}").replace(".", ",")
    return digits


def power_of_ten(exponent: int) -> str:
    """Such as 10⁻⁶."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def _plural_form(count: float, forms: Sequence[str], language: str) -> str:
    if language != "ru":
        return forms[int(count != 1)]
    if count != int(count):
        return forms[1]
    units, is_teen = int(abs(count)) % 10, 10 < abs(count) % 100 < 15
    return forms[2 if is_teen or not 0 < units < 5 else int(units > 1)]


class _ArgumentNames:
    def __getitem__(self, argument: str) -> str:
        return argument_name(argument)


class _Formatter(Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return _plural_form(value, format_spec.split("|"), self.language)
        if isinstance(value, list | tuple):
            return self._format_list(value, format_spec)
        if format_spec == "quoted":
            return text("words.quoted", self.language, text=value)
        if isinstance(value, Phrase | Rendered):
            return localize(value, self.language)
        if isinstance(value, int | float):
            default = "d" if isinstance(value, int) else "g"
            return number(value, format_spec or default, self.language)
        return format(value, format_spec)

    def _format_list(self, values: Sequence[Any], format_spec: str) -> str:
        item_spec, _, conjunction = format_spec.rpartition(" ")
        if conjunction not in ("or", "and"):
            item_spec, conjunction = format_spec, ""
        items = [self.format_field(value, item_spec) for value in values]
        if conjunction and len(items) > 1:
            items[-2:] = [text(f"words.{conjunction}", self.language, a=items[-2], b=items[-1])]
        # A comma is Russian's decimal mark.
        has_words = conjunction or item_spec == "quoted"
        return ("; " if self.language == "ru" and not has_words else ", ").join(items)


def text(code: str, language: str = "en", /, **parameters: Any) -> str:
    """The wording of `area.name`, with its `{parameters}` filled in."""
    area, name = code.split(".", 1)
    if "{" not in (entry := catalogue(language, area)[name]) and "}" not in entry:
        return entry
    return _Formatter(language).vformat(entry, (), {"argument": _ArgumentNames(), **parameters})


class Phrase:
    """Something that can be put into any of the languages. As a string it is English."""

    __slots__ = ()

    def text(self, language: str = "en") -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.text()


class Message(Phrase):
    """A catalogue's code with its parameters: text, numbers, other phrases, or tuples of those."""

    __slots__ = ("code", "parameters")

    def __init__(self, code: str, /, **parameters: Any) -> None:
        self.code, self.parameters = code, parameters

    def text(self, language: str = "en") -> str:
        return text(self.code, language, **self.parameters)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"Message({self.code!r}, {self.parameters!r})"


def as_message(cause: Message | str, parameters: Mapping[str, Any]) -> Message:
    """For functions that take either a message, or a code and its parameters."""
    return cause if isinstance(cause, Message) else Message(cause, **parameters)


class Rendered(str):
    """A phrase put into one language: a string that `localize` can still put into another."""

    phrase: Phrase

    def __new__(cls, phrase: Phrase, language: str = "en") -> Self:
        rendered = super().__new__(cls, phrase.text(language))
        rendered.phrase = phrase
        return rendered

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A copy or a pickle is a plain string."""
        return str, (str(self),)


def localize(words: Phrase | str, language: str) -> str:
    """A phrase in that language. Any other string is a user's own text, and stays as it is."""
    phrase = words.phrase if isinstance(words, Rendered) else words
    return phrase.text(language) if isinstance(phrase, Phrase) else phrase


def plain_json(value: Any) -> Any:
    """A value as JSON's types. A message becomes its code, its parameters and its English text."""
    if isinstance(value, Message):
        return {"code": value.code, "parameters": plain_json(value.parameters), "text": str(value)}
    if isinstance(value, dict):
        return {str(key): plain_json(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(part) for part in value]
    if hasattr(value, "tolist"):
        return plain_json(value.tolist())
    if isinstance(value, float):
        return float(value)
    if isinstance(value, str):
        # A command may yet translate it. A script's serializer may refuse a subclass.
        return value if _options.get() is not None else str.__str__(value)
    return value if value is None or isinstance(value, int) else str(value)
