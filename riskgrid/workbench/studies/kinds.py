"""Which studies there are, the options that the workbench offers, and where results go.

The wording of a study is `study_NAME` with `_about`, and that of an option `option_NAME`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.schema.keys import Key, faults_at
from riskgrid.schema.values import parse_value
from riskgrid.workbench.access import inside


@dataclass(frozen=True)
class Option:
    """An argument of a study's function. Left empty, it has the function's default."""

    #: Its name is the argument's.
    key: Key
    #: What stands in the empty field, if not the wording `option_NAME_default`.
    shown: str = ""

    @property
    def is_choice(self) -> bool:
        """Whether it is picked from `jobs.list_choices`, and not typed."""
        return self.key.type in ("text", "texts")


@dataclass(frozen=True)
class Kind:
    #: In `riskgrid.__all__`.
    function: str
    icon: str
    options: tuple[Option, ...]
    #: The options of which just one must be given.
    one_of: tuple[str, ...] = ()


def _choice(name: str) -> Option:
    return Option(Key(name, "option", "text"))


_LENGTH = Key("step", "option", "number", "length", 0, 1e8)
_STEP = Option(_LENGTH)

KINDS = {
    "run": Kind("run", "description", (_STEP,)),
    "resolution": Kind(
        "resolution",
        "grid_4x4",
        (
            Option(replace(_LENGTH, name="steps", type="numbers"), "20; 10; 5; 2; 1"),
            Option(Key("tolerance", "option", "number", "share", 0, 1), "5 %"),
        ),
    ),
    "importance": Kind("importance", "leaderboard", (_choice("group"), _choice("subgroup"), _STEP)),
    "uncertainty": Kind(
        "uncertainty",
        "casino",
        (Option(Key("samples", "option", "integer", "number", 16, 100_000), "1000"), _STEP),
    ),
    "place": Kind(
        "place",
        "location_searching",
        (
            *(_choice("building"), _choice("unit"), _choice("within")),
            Option(replace(_LENGTH, name="clearance"), "0"),
        ),
        one_of=("building", "unit"),
    ),
    "methods": Kind(
        "compare_methods", "balance", (Option(Key("methodologies", "option", "texts")), _STEP)
    ),
    "compare": Kind(
        "compare", "difference", (Option(Key("b", "option", "text", required=True)), _STEP)
    ),
}


def parse_options(kind: Kind, given: Mapping[str, Any]) -> dict[str, Any]:
    """The function's arguments from what was typed or picked. Raises `InputError`."""
    arguments = {}
    for option in kind.options:
        name, value = option.key.name, given.get(option.key.name)
        if option.key.required and not value:
            raise InputError.at(Location(argument=name), "workbench.option_missing")
        if value and option.is_choice:
            arguments[name] = value
        elif value and value.strip():
            with faults_at(Location(argument=name)):
                arguments[name] = parse_value(option.key, value)
    if kind.one_of and len(arguments.keys() & kind.one_of) != 1:
        labels = [Message(f"workbench.option_{name}") for name in kind.one_of]
        raise InputError.at("", "workbench.option_one_of", labels=labels)
    return arguments


def result_folder(site_file: Path, study: str) -> Path:
    """`results` for the full study and `analyses/NAME` for the others, beside the site file.

    A site file that is not `site.toml` may share its folder, so its name is added.
    """
    suffix = "" if site_file.stem == "site" else f"-{site_file.stem}"
    name = f"results{suffix}" if study == "run" else f"analyses{suffix}/{study}"
    return inside(site_file.parent, name)
