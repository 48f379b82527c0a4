"""Starting a site from a sample."""

import os
import re
import shutil
from pathlib import Path

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import LANGUAGES, catalogue
from riskgrid.export.files import explain_read_only
from riskgrid.hazards.methodology import DEFAULT, require_methodology
from riskgrid.schema.spelling import suggestion

_PACKAGE = Path(__file__).parents[1]
FOR_NEW_SITES = "best-estimate"
_METHODOLOGY_LINE = 'methodology = "{methodology}"  # "best-estimate" or "classic"'
_WORKBOOK = "scenarios.xlsx"


def samples() -> dict[str, Path]:
    """By name. A wheel has them inside the package, and a checkout beside it."""
    packed = _PACKAGE / "data" / "sample_sites"
    folder = packed if packed.is_dir() else _PACKAGE.parent / "sample_sites"
    return {path.parent.name: path.parent for path in sorted(folder.glob("*/site.toml"))}


def new_site(
    folder: str | os.PathLike[str],
    sample: str | None = None,
    *,
    excel: str | None = None,
    language: str | None = None,
    methodology: str | None = None,
) -> Path:
    """Write a commented site to start from, and return its site file. Nothing is overwritten.

    - `sample`: the name of the sample site to copy. Left out: "starter".
    - `excel`: "en" or "ru", to start from an Excel workbook in that language, with sheets of
      equipment, scenarios, people, wind and buildings.
    - `language`: the site's `language`. Left out: that of the sample or the template.
    - `methodology`: the site's `methodology`. Left out: that of a named sample, or "best-estimate".
    """
    if methodology is None and sample is None:
        methodology = FOR_NEW_SITES
    if methodology is not None:
        require_methodology(methodology)
    target, site_file = Path(folder), Path(folder, "site.toml")
    if language not in (None, *LANGUAGES):
        origin = Location(argument="language")
        raise InputError.at(origin, "terminal.no_language", name=language, known=LANGUAGES)
    if excel is None:
        source = _find_sample(sample or "starter")
        names = sorted(path.name for path in source.iterdir() if path.is_file())
        make_room(target, names)
        with explain_read_only(target):
            for name in names:
                shutil.copyfile(source / name, target / name)
            if language is not None:
                _set_language(site_file, language)
            _set_methodology(site_file, methodology)
        return site_file
    origin = Location(argument="excel")
    if sample is not None:
        raise InputError.at(origin, "study_faults.sample_and_excel")
    if excel not in LANGUAGES:
        raise InputError.at(origin, "study_faults.template_language", language=excel)
    make_room(target, ["site.toml", _WORKBOOK])
    _write_excel_site(site_file, excel, language or excel, methodology or FOR_NEW_SITES)
    return site_file


def _write_excel_site(path: Path, excel: str, language: str, methodology: str) -> None:
    from riskgrid.export.workbook import SHEETS, sheet_title, write_workbook

    write_workbook(path.with_name(_WORKBOOK), excel, methodology)
    entries: dict[str, list[str]] = {}
    for sheet, block in SHEETS.items():
        entry = f'{{ file = "{_WORKBOOK}", sheet = "{sheet_title(sheet, excel)}" }}'
        entries.setdefault(block, []).append(entry)
    words = catalogue(language, "template")
    lines = [
        f"# {words['site_usage'].format(file=_WORKBOOK)}",
        "format = 1",
        f'name = "{words["site_name"]}"',
        f'crs = "local"  # {words["site_crs"]}',
        f'language = "{language}"',
        f"# {words['site_sheets']}",
        *(f"{block} = [{', '.join(each)}]" for block, each in entries.items()),
        "\n[method]",
        _METHODOLOGY_LINE.format(methodology=methodology),
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _find_sample(name: str) -> Path:
    known, folded = samples(), name.strip().lower().replace("-", "_").replace(" ", "_")
    if folded not in known:
        where, hint = Location(argument="sample"), suggestion(folded, known)
        raise InputError.at(where, "study_faults.no_sample", name=name, hint=hint, samples=[*known])
    return known[folded]


def _set_language(path: Path, language: str) -> None:
    """Use a sample's own line, even one in a comment, or else add one below the site's `name`."""
    setting, text = f'language = "{language}"', path.read_text(encoding="utf-8")
    text, found = re.subn(r'(?m)^(?:# )?language = "\w+"', setting, text, count=1)
    if not found:
        text = re.sub(r"(?m)^name = .*\n", rf"\g<0>{setting}\n", text, count=1)
    path.write_text(text, encoding="utf-8")


def _set_methodology(path: Path, name: str | None) -> None:
    """Write the line, in a `[method]` of its own if need be. With no name, a sample's own stays."""
    text = path.read_text(encoding="utf-8")
    line = _METHODOLOGY_LINE.format(methodology=name or DEFAULT)
    if stated := re.search(r"(?m)^methodology = .*", text):
        text = text.replace(stated[0], line) if name else text
    elif "\n[method]\n" in text:
        text = text.replace("\n[method]\n", f"\n[method]\n{line}\n", 1)
    else:
        text = re.sub(r"\n\n(?=(#.*\n)*\[)", f"\n\n[method]\n{line}\n\n", text, count=1)
    path.write_text(text, encoding="utf-8")


def make_room(folder: Path, names: list[str]) -> None:
    for path in (folder / name for name in names):
        if os.path.lexists(path):
            raise InputError.at(str(path), "study_faults.exists")
    try:
        with explain_read_only(folder):
            folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError.at(str(folder), "study_faults.not_a_folder") from None
