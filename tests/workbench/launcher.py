"""`riskgrid` with a few more routes, by which tests steer a running server."""

from pathlib import Path

from nicegui import app

from riskgrid.cli.main import main
from riskgrid.workbench import server

serve = server.serve


def serve_with_route(session, *arguments):
    @app.post("/test/open")
    async def open_folder(folder: str):
        session.folder = Path(folder)
        session.open(Path(folder) if Path(folder, "site.toml").exists() else None)

    @app.post("/test/apply")
    async def apply(changes: dict):
        with session.editing() as document:
            document.apply(changes)

    @app.get("/test/busy")
    async def is_busy():
        return session.is_busy

    serve(session, *arguments)


if __name__ == "__main__":
    server.serve = serve_with_route
    main()
