"""The routes that give a study's files to the browser. They give no other file."""

import json
import shutil
import tempfile
import zipfile
from pathlib import Path

from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from riskgrid.core.diagnostics import InputError
from riskgrid.workbench.access import inside
from riskgrid.workbench.session import Session
from riskgrid.workbench.studies.kinds import KINDS, result_folder

#: What a browser shows. Any other file is saved.
SHOWN = (".html", ".pdf", ".png")
# The folder may have come from someone else. Its pages run apart from the workbench, and offline.
_PAGE_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; "
    "default-src 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
)
#: Browsers show no PDF under the workbench's own policy.
_POLICIES = {".html": _PAGE_POLICY, ".pdf": "frame-ancestors 'none'"}


def add_routes(app: FastAPI, session: Session) -> None:
    def files_of(study: str) -> dict[str, Path]:
        """Those that the summary lists and that are still there."""
        if session.document is None or study not in KINDS:
            raise HTTPException(404)
        try:
            folder = result_folder(session.document.path, study)
            listed = json.loads(inside(folder, "summary.json").read_bytes())["outputs"]
            paths = {name: inside(folder, name) for name in (*listed, "summary.json")}
        except (InputError, OSError, ValueError, KeyError):
            raise HTTPException(404) from None
        return {name: path for name, path in paths.items() if path.is_file()}

    @app.get("/results/{study}.zip")
    def archive(study: str) -> FileResponse:
        files, scratch = files_of(study), Path(tempfile.mkdtemp())
        with zipfile.ZipFile(
            scratch / "all.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as zipped:
            for name, path in files.items():
                zipped.write(path, name)
        tidy = BackgroundTask(shutil.rmtree, scratch, ignore_errors=True)
        return FileResponse(scratch / "all.zip", filename=f"{study}.zip", background=tidy)

    @app.get("/results/{study}/{name:path}")
    def file(study: str, name: str) -> FileResponse:
        if (path := files_of(study).get(name)) is None:
            raise HTTPException(404)
        headers = {"Cache-Control": "no-store"}
        if path.suffix in _POLICIES:
            headers["Content-Security-Policy"] = _POLICIES[path.suffix]
        how = "inline" if path.suffix in SHOWN else "attachment"
        return FileResponse(path, headers=headers, filename=path.name, content_disposition_type=how)
