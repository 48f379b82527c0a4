"""Every key that a user can write has a label and help in each language."""

import re
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import walk_packages

import pytest

from riskgrid.core.messages import LANGUAGES, Message, catalogue
from riskgrid.hazards.model import all_constants, models
from riskgrid.schema.keys import Key
from riskgrid.site.records import blocks

CYRILLIC = re.compile("[\u0400-\u04ff]")


def modules_with_keys():
    yield from map(import_module, ("riskgrid.cli.commands", "riskgrid.workbench.forms.fields"))
    for package in map(import_module, ("riskgrid.readers", "riskgrid.site")):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            yield import_module(module.name)


@cache
def written_keys():
    """The keys of blocks, models, constants and modules, and all that are nested in them."""
    waiting = [
        *(block.keys() for block in blocks().values()),
        *(model.keys for model in models().values()),
        *(constant.key(name) for name, constant in all_constants().items()),
        *(
            value
            for module in modules_with_keys()
            for name, value in vars(module).items()
            if not name.startswith("__")
        ),
    ]
    found, opened = {}, set()
    while waiting:
        value = waiting.pop()
        if isinstance(value, Key):
            found[value.topic, value.name] = value
            # Branches hold branches, without end.
            if value.nested and value.nested not in opened:
                opened.add(value.nested)
                waiting += value.nested()
        elif isinstance(value, Mapping):
            waiting += value.values()
        elif isinstance(value, tuple | list):
            waiting += value
    # A key without a topic is internal, and a registered one is a calling program's.
    return [key for (topic, _), key in sorted(found.items()) if topic not in ("", "registered")]


def code_of(key):
    return f"{key.topic}_{key.name}"


def test_help_has_an_entry_for_each_key_and_no_other():
    codes = [code_of(key) for key in written_keys()]
    assert len(set(codes)) == len(codes)
    for language in LANGUAGES:
        assert set(catalogue(language, "help")) == {*codes, "registered"}
    assert [key.help.code for key in written_keys()] == [f"help.{code}" for code in codes]


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_key_has_a_label(language):
    assert [code_of(key) for key in written_keys() if not isinstance(key.label, Message)] == []
    labels = {code_of(key): key.label.text(language) for key in written_keys()}
    assert {code: label for code, label in labels.items() if not label or label[-1] == "."} == {}


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_help_is_a_phrase_with_a_full_stop(language):
    helps = {code_of(key): key.help.text(language) for key in written_keys()}
    assert {code: words for code, words in helps.items() if not words.endswith(".")} == {}


def test_the_russian_is_in_russian():
    phrases = [phrase for key in written_keys() for phrase in (key.label, key.help)]
    phrases.append(Key("power", "registered").help)
    assert [phrase for phrase in phrases if not CYRILLIC.search(phrase.text("ru"))] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_example_keeps_its_braces(language):
    assert "{ toxic = 0.1 }" in blocks()["people"].key("shelter").help.text(language)
