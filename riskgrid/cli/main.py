"""The entry point: the list of commands, the terminal's language, errors and exit statuses."""

import atexit
import errno
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from riskgrid import __version__
from riskgrid.cli.commands import analyses, check, inspecting, open, run, start
from riskgrid.cli.output import print_json, print_warnings, say, terminal
from riskgrid.core.compiler import on_compiling
from riskgrid.core.diagnostics import InputError, RiskgridError, RiskgridWarning
from riskgrid.core.locations import Location
from riskgrid.core.messages import LANGUAGES, catalogue, naming_options, text
from riskgrid.study.examples import samples

#: In the order of `--help`.
_COMMANDS: tuple[Callable[..., None], ...] = (
    open.open,
    *(start.new, check.check, run.run, inspecting.at, inspecting.fields, inspecting.profile),
    *(analyses.resolution, analyses.importance, analyses.compare, analyses.sensitivity),
    *(analyses.uncertainty, analyses.place, analyses.simulate, start.preset),
    *(start.methodology, analyses.compare_methods, analyses.alarp, start.texts),
)
#: The arguments of the Python interface whose option is not `--the-argument`.
_OPTION_NAMES = {
    "parameters": "--parameter",
    "methodologies": "--methodology",
    "measures": "--measure",
    "unreached": "--all",
    "output": "-o",
    "folder": "DIR",
    **{positional: positional.upper() for positional in ("site", "name", "a", "b", "x", "y")},
}
#: Typer does not export it, and takes it from Click or from its own copy, by version.
_UsageError: Any = typer.BadParameter.__base__


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 done, 2 bad input, 3 a failed criterion, 130 interrupted, 1 anything else."""
    _set_up_output()
    arguments = _command_line() if arguments is None else arguments
    announce = cache(lambda: print(say("compiling"), file=sys.stderr))
    with naming_options(_OPTION_NAMES):
        try:
            _choose_language(arguments)
            with _rare_collections(), on_compiling(announce), _translate_warnings():
                status = _application()(args=arguments, prog_name="riskgrid", standalone_mode=False)
            sys.exit(status or 0)
        except _UsageError as error:
            error.show(shown := io.StringIO())
            print(_translate_parser(shown.getvalue()), end="", file=sys.stderr)
            sys.exit(2)
        except (RiskgridError, OSError) as error:
            print(say("error", cause=_explain_error(error)), file=sys.stderr)
            if isinstance(error, InputError) and "--json" in arguments:
                print_json({"faults": [fault.as_dict(terminal.language) for fault in error.faults]})
            sys.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            sys.exit(130)
        finally:
            # Leave no language behind for the next command in this process.
            terminal.chosen = terminal.of_site = None


def _choose_language(arguments: Sequence[str]) -> None:
    """Read `--language` ahead of the parser, whose help is already in that language."""
    for language in re.findall("\0--language[\0=]([^\0]*)", "\0".join(["", *arguments])):
        if language.lower() not in LANGUAGES:
            option = Location(argument="language")
            raise InputError.at(option, "terminal.no_language", name=language, known=LANGUAGES)
        terminal.chosen = language.lower()


def _explain_error(error: RiskgridError | OSError) -> str:
    if isinstance(error, RiskgridError):
        return error.text(terminal.language)
    code = f"os_{errno.errorcode.get(error.errno or 0)}"
    if code not in catalogue("en", "terminal"):
        return str(error)
    return f"{error.filename}: {say(code)}" if error.filename else say(code)


def _translate_parser(words: str) -> str:
    """Replace the parser's English phrases, since newer Typers pass few of them to gettext."""
    for code, english in catalogue("en", "parser").items():
        pattern = re.escape(english).replace(r"\{name\}", "(.+?)")
        words = re.sub(pattern, text(f"parser.{code}", terminal.language, name=r"\1"), words)
    return words


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"riskgrid {__version__}")
        raise typer.Exit


def _application() -> Any:
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)

    @app.callback()
    def options(
        version: Annotated[bool, typer.Option("--version", callback=_print_version)] = False,
        language: Annotated[str | None, typer.Option("--language", metavar="en|ru")] = None,
    ) -> None:
        pass

    for function in _COMMANDS:
        # In `at`, -40 and -1e3 are coordinates.
        settings = {"ignore_unknown_options": function is inspecting.at}
        app.command(context_settings=settings)(function)
    group: Any = typer.main.get_command(app)
    language_option = group.params[-1]
    language_option.expose_value = False
    _add_help("riskgrid", group)
    for name, command in group.commands.items():
        command.params.append(language_option)
        _add_help(name, command)
    return group


def _add_help(name: str, command: Any) -> None:
    """A parameter's entry in the catalogue is `COMMAND_PARAMETER`, or else `any_PARAMETER`."""
    command.help = text(f"command_help.{name}", terminal.language)
    get_help = command.get_help
    command.get_help = lambda context: _translate_parser(get_help(context))
    for parameter in command.params:
        owner = name if f"{name}_{parameter.name}" in catalogue("en", "command_help") else "any"
        listed = ", ".join(samples()) if parameter.name == "sample" else ""
        code = f"command_help.{owner}_{parameter.name}"
        parameter.help = text(code, terminal.language, samples=listed)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Searching the libraries' objects for garbage would take a sixth of a short command."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, 2, 4)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _translate_warnings() -> Iterator[None]:
    """Print those of ours that come through Python's `warnings` as any other warning."""
    usual = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, RiskgridWarning):
            print_warnings([message.text(terminal.language)])
        else:
            usual(message, *details, **more)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual


def _set_up_output() -> None:
    """Windows would write to a file or a pipe in its ANSI code page, which may have no Russian."""
    in_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if in_utf8 and not stream.isatty() else None
            # A console in another code page must not end a run over one letter.
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _command_line() -> list[str]:
    """The arguments as typed. On Windows, Typer would turn a pattern of names into files' names."""
    if sys.platform != "win32":
        return sys.argv[1:]
    # Its shells leave the sign for the home folder to the program.
    return [
        str(Path.home()) + word[1:] if word[:2] in ("~", "~/", "~\\") else word
        for word in sys.argv[1:]
    ]
