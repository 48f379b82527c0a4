"""Serving the workbench: the socket, the token and the routes."""

import asyncio
import logging
import socket
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread

import uvicorn
from fastapi import FastAPI, Request
from nicegui import app, ui

from riskgrid.core.diagnostics import InputError, RiskgridError
from riskgrid.core.locations import Location
from riskgrid.core.messages import text
from riskgrid.workbench import widgets
from riskgrid.workbench.access import HOST, Gate
from riskgrid.workbench.page import build_page
from riskgrid.workbench.session import Session
from riskgrid.workbench.studies import downloads

_PACKAGE = Path(__file__).parent


def serve(session: Session, port: int, language: str | None, opens_browser: bool) -> None:
    """Print the address, and serve until interrupted. Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError:
        raise InputError.at(Location(argument="port"), "workbench.port_taken", port=port) from None
    port = listener.getsockname()[1]
    gate = Gate(_application(session, language), port)
    config = uvicorn.Config(
        gate, log_level="warning", ws="wsproto", proxy_headers=False, timeout_graceful_shutdown=2
    )
    address = f"http://{HOST}:{port}/?token="
    print(f"{address}{gate.token}", flush=True)
    print(text("workbench.serving", language or session.stated_language or "en"), file=sys.stderr)
    if opens_browser:
        Thread(target=webbrowser.open, args=(f"{address}{gate.ticket}",), daemon=True).start()
    # Not uvicorn's choice of loop, so that every system runs the same one.
    with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as run:
        run.run(uvicorn.Server(config).serve([listener]))


def _application(session: Session, language: str | None) -> FastAPI:
    widgets.set_defaults()
    # The frame's own comes first, so that a panel's can override it.
    for path in sorted(_PACKAGE.rglob("*.css"), key=lambda path: path.parent.name != "static"):
        ui.add_css(path.read_text(encoding="utf-8"), shared=True)
    ui.add_head_html('<script defer src="/static/frame.js"></script>', shared=True)
    app.add_static_files("/static", _PACKAGE / "static", max_cache_age=0)
    downloads.add_routes(app, session)
    app.on_startup(session.start)
    app.on_shutdown(session.close)
    # The user has been told of these in the page.
    logging.getLogger("nicegui").addFilter(lambda entry: not isinstance(entry.msg, RiskgridError))

    @ui.page("/")
    def page(request: Request) -> None:
        build_page(session, request, language)

    outer = FastAPI(openapi_url=None)
    ui.run_with(
        outer,
        title="riskgrid",
        favicon=_PACKAGE / "static" / "icon.svg",
        reconnect_timeout=30,
        cache_control_directives="private, max-age=31536000, immutable",
        gzip_middleware_factory=None,
        tailwind=False,
        show_welcome_message=False,
    )
    return outer
