"""`riskgrid open`: the workbench."""

from pathlib import Path
from typing import Annotated

import typer

from riskgrid.cli.output import terminal


def open(
    site: Annotated[Path, typer.Argument(metavar="[SITE]", show_default=False)] = Path(),
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, show_default=False)] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser")] = False,
) -> None:
    from riskgrid.workbench.server import serve
    from riskgrid.workbench.session import Session

    serve(Session(site), port, terminal.chosen, not no_browser)
