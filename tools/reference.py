"""Write `docs/reference/` from the code: `python tools/reference.py`. A test holds it current."""

import ast
import inspect
import math
import pkgutil
import re
import typing
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import riskgrid
from riskgrid import readers
from riskgrid.core.messages import Message, localize, number
from riskgrid.hazards.model import models
from riskgrid.readers.records.inline import GEOMETRY
from riskgrid.report.wording import unit_label
from riskgrid.schema.keys import Key
from riskgrid.site.equipment_keys import UNIT_KEYS
from riskgrid.site.places import PLACE_KEYS
from riskgrid.site.records import SOURCE, blocks
from riskgrid.site.scenario_keys import value_keys

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_NOTICE = "<!-- Written by tools/reference.py. Change the code or the catalogues, and run it. -->"

#: English, then Russian.
_WORDS = {
    "title": ("Keys", "Ключи"),
    "about": (
        "Every key of [the site file](../site-file.md). A table's column may be headed by the key "
        "or by any of its other headers. A number without a unit is in the unit shown, and one "
        "outside the range is refused. [По-русски](keys.ru.md).",
        "Все ключи файла объекта. Столбец таблицы можно озаглавить ключом или любым из других "
        "заголовков. Число без единицы измерения читается в указанной единице; значение вне "
        "диапазона не принимается. [In English](keys.md).",
    ),
    "header": (
        "Key | Meaning | Value | Left out | Other headers",
        "Ключ | Значение | Допустимо | По умолчанию | Другие заголовки",
    ),
    "site": ("At the top of the file", "В начале файла"),
    "model": ("Model {}", "Модель {}"),
    "nested": ("{} within {}", "{} внутри {}"),
    "also": ("It also takes the keys of {}.", "Принимает также ключи {}."),
    "also_place": ("[a place](#a-place)", "[места](#место)"),
    "also_models": ("[the models](#model-blast)", "[моделей](#модель-blast)"),
    "also_equipment": ("[equipment](#equipment)", "[оборудования](#оборудование)"),
    "place": ("A place", "Место"),
    "any": ("In any block", "В любом блоке"),
    "equipment": ("Equipment", "Оборудование"),
    "file": ("A file of records", "Файл с записями"),
    "join": ("`join`", "`join`"),
    "edit": ("`edit`", "`edit`"),
    "plan": ("`[[plan]]`", "`[[plan]]`"),
    "layer": ("A layer or a drawing", "Слой или чертёж"),
    "level": ("One of the `levels` of a footprint", "Уровень в `levels`"),
    "picture": ("A picture", "Изображение"),
    "people": ("A population raster", "Растр населения"),
    "variant": ("A variant's change of a number", "Изменение числа в варианте"),
    "plan_change": ("A variant's change of the plan", "Изменение плана в варианте"),
    "required": ("required", "обязателен"),
    "range": ("{} to {}", "от {} до {}"),
    "least": ("{} or more", "не менее {}"),
    "number": ("number", "число"),
    "integer": ("whole number", "целое число"),
    "numbers": ("numbers", "числа"),
    "text": ("text", "текст"),
    "texts": ("text or a list", "текст или список"),
    "flag": ("`true` or `false`", "`true` или `false`"),
    "records": ("tables", "таблицы"),
    "custom": ("", ""),
}
_READERS_TOPICS = (
    "file",
    "join",
    "edit",
    "plan",
    "layer",
    "level",
    "picture",
    "people",
    "variant",
    "plan_change",
)
_HEADINGS = {"table": "`[{}]`", "records": "`[[{}]]`", "named": "`[{}.NAME]`"}


def _say(word: str, language: str, *values: str) -> str:
    return _WORDS[word][language == "ru"].format(*values)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _describe_value(key: Key, language: str) -> str:
    if key.type == "choice":
        return ", ".join(
            f"`{choice}`" + (f" ({', '.join(others)})" if others else "")
            for choice, others in key.choices.items()
        )
    low, high = (number(float(end), "g", language) for end in (key.low, key.high))
    span = ""
    if math.isfinite(key.low):
        span = _say("range" if math.isfinite(key.high) else "least", language, low, high)
    measure = f"{span} {unit_label(key, language)}".strip()
    return ", ".join(part for part in (_say(key.type, language), measure) if part)


def _as_toml(value: Any) -> str:
    """Empty for a default that has no plain spelling."""
    if isinstance(value, tuple | list):
        parts = [_as_toml(part) for part in value]
        return f"[{', '.join(parts)}]" if parts and all(parts) else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return number(value, ".10g")
    return f'"{value}"' if isinstance(value, str) and value else ""


def _key_table(keys: Iterable[Key], language: str) -> Iterator[str]:
    rows = []
    for key in keys:
        meaning, default = localize(key.help, language), _as_toml(key.default)
        cells = (
            f"`{key.name}`",
            re.sub(r"(?<!`)([*<]|\[(?=\[)|(?<=\[)\[)", r"\\\1", meaning),
            _describe_value(key, language),
            _say("required", language) if key.required else default and f"`{default}`",
            "; ".join(key.aliases),
        )
        rows.append(f"| {' | '.join(map(_cell, cells))} |")
    if rows:
        yield "\n".join([f"| {_say('header', language)} |", "|---" * 5 + "|", *rows])


def _describe_keys(
    heading: str, keys: Iterable[Key], language: str, described: set[Message], level: int = 2
) -> Iterator[str]:
    """A section, and one for each kind of nested table that is not among those `described`."""
    listed, inherited = list(keys), value_keys()
    yield f"{'#' * level} {heading}"
    also = ["also_place"] * all(key in listed for key in PLACE_KEYS)
    shared = set(map(id, PLACE_KEYS)) if also else set()
    if inherited["model"] in listed:
        also += ["also_models", *["also_equipment"] * (inherited["bund"] in listed)]
        shared |= {id(key) for key in inherited.values() if key.name != "model" or level > 2}
    if also:
        yield _say("also", language, ", ".join(_say(word, language) for word in also))
    listed = [key for key in listed if id(key) not in shared]
    yield from _key_table(listed, language)
    nested = [key for key in listed if key.nested and key.help not in described]
    described.update(key.help for key in nested)
    for key in nested:
        title = _say("nested", language, f"`{key.name}`", heading)
        yield from _describe_keys(title, key.nested() if key.nested else (), language, described, 3)


def _readers_keys() -> list[Key]:
    """Those that say how to read a file, which the readers declare beside their use."""
    found: dict[tuple[str, str], Key] = {}
    for module in pkgutil.walk_packages(readers.__path__, f"{readers.__name__}."):
        for value in vars(import_module(module.name)).values():
            for key in value if isinstance(value, tuple) else [value]:
                if isinstance(key, Key):
                    found.setdefault((key.topic, key.name), key)
    return [found[name] for name in sorted(found)]


def keys_page(language: str) -> Iterator[str]:
    yield from (f"# {_say('title', language)}", _NOTICE, _say("about", language))
    described: set[Message] = set()
    first = ("site", "scenario")
    for name in (*first, *sorted(blocks().keys() - first)):
        heading = _HEADINGS[blocks()[name].form].format(name)
        heading = _say("site", language) if name == "site" else heading
        if keys := blocks()[name].keys():
            yield from _describe_keys(heading, keys, language, described)
    sections = {
        _say("place", language): (*PLACE_KEYS, GEOMETRY),
        _say("any", language): (SOURCE,),
        _say("equipment", language): UNIT_KEYS,
        **{_say("model", language, f"`{name}`"): m.keys for name, m in sorted(models().items())},
        **{
            _say(topic, language): [key for key in _readers_keys() if key.topic == topic]
            for topic in _READERS_TOPICS
        },
    }
    for heading, keys in sections.items():
        yield f"## {heading}"
        yield from _key_table(keys, language)


def _definition(thing: Any) -> Any:
    return ast.parse(inspect.cleandoc("\n" + inspect.getsource(thing))).body[0]


def _signature(function: Any) -> str:
    """As it stands in the source, where the annotations have their short names."""
    source = inspect.cleandoc("\n" + inspect.getsource(function))
    node = _definition(function)
    lines = source.splitlines()[node.lineno - 1 : node.body[0].lineno - 1]
    return "```python\n" + "\n".join(lines).removeprefix("def ").removesuffix(":") + "\n```"


def _fields(dictionary: Any) -> Iterator[tuple[str, str, str]]:
    """Each key that a TypedDict itself declares, with its type and the comment above it."""
    lines, declared = inspect.getsource(inspect.getmodule(dictionary)).splitlines(), []
    for node in ast.parse("\n".join(lines)).body:
        if isinstance(node, ast.ClassDef) and node.name == dictionary.__name__:
            fields = [field for field in node.body if isinstance(field, ast.AnnAssign)]
            declared = [(ast.unparse(f.target), f.annotation, f.lineno) for f in fields]
        # A key such as "from" needs the functional form.
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == dictionary.__name__:
            table: Any = node.value.args[1]
            declared = [
                (k.value, v, k.lineno) for k, v in zip(table.keys, table.values, strict=True)
            ]
    for name, annotation, line in declared:
        comments: list[str] = []
        while (above := lines[line - len(comments) - 2].strip()).startswith("#:"):
            comments.insert(0, above[2:].strip())
        yield name, ast.unparse(annotation), " ".join(comments)


def _with_bases(dictionary: Any) -> list[Any]:
    """A TypedDict's bases are found by name, as Python 3.11 keeps no record of them."""
    module = inspect.getmodule(dictionary)
    classes = (n for n in ast.parse(inspect.getsource(module)).body if isinstance(n, ast.ClassDef))
    names = [ast.unparse(b) for n in classes if n.name == dictionary.__name__ for b in n.bases]
    bases = [vars(module)[name] for name in names if name != "TypedDict"]
    return [*(each for base in bases for each in _with_bases(base)), dictionary]


def _dictionaries_in(annotation: Any, found: dict[Any, None]) -> None:
    if not typing.is_typeddict(annotation):
        for part in typing.get_args(annotation):
            _dictionaries_in(part, found)
    elif annotation not in found:
        found[annotation] = None
        for part in typing.get_type_hints(annotation).values():
            _dictionaries_in(part, found)


#: The public members of the exported classes, beyond what their docstrings name.
_METHODS = {
    "Site": ("replace",),
    "Diagnostic": ("text", "as_dict"),
    "RiskgridError": ("text",),
    "RiskgridWarning": ("text",),
}


def python_page() -> Iterator[str]:
    yield from ("# The Python interface", _NOTICE)
    yield (
        "Every name in `riskgrid.__all__`. [From Python](../python.md) shows them in use. "
        "`SiteLike` is a `Site`, or whatever `load_site` takes."
    )
    dictionaries: dict[Any, None] = {}
    for name in sorted(riskgrid.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(riskgrid, name)
        yield f"## `{name}`"
        if inspect.isclass(thing):
            yield inspect.getdoc(thing) or ""
        methods = [getattr(thing, method) for method in _METHODS.get(name, ())]
        for function in methods if inspect.isclass(thing) else [thing]:
            yield from (_signature(function), inspect.getdoc(function) or "")
            _dictionaries_in(inspect.unwrap(function).__annotations__.get("return"), dictionaries)
    yield "## Dictionaries"
    yield "Each is a `TypedDict` of plain JSON values. A `NotRequired` key may be absent."
    for dictionary in dictionaries:
        yield f"### `{dictionary.__name__}`"
        if dictionary.__doc__:
            yield inspect.cleandoc(dictionary.__doc__)
        fields = {field[0]: field for part in _with_bases(dictionary) for field in _fields(part)}
        rows = (
            f"| `{n}` | `{_cell(kind)}` | {_cell(about)} |" for n, kind, about in fields.values()
        )
        yield "\n".join(["| Key | Type | Meaning |", "|---|---|---|", *rows])


def pages() -> dict[Path, str]:
    parts = {"keys.md": keys_page("en"), "keys.ru.md": keys_page("ru"), "python.md": python_page()}
    return {FOLDER / name: "\n\n".join(blocks) + "\n" for name, blocks in parts.items()}


if __name__ == "__main__":
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8", newline="\n")
