"""Who may reach the workbench, and which files a request may name."""

import re
import secrets
from pathlib import Path, PureWindowsPath

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riskgrid.core.diagnostics import InputError
from riskgrid.core.messages import LANGUAGES, text

HOST = "127.0.0.1"
#: The largest body of a request, and so the largest upload, in bytes.
UPLOAD_LIMIT = 500 * 10**6

# NiceGUI's page has inline scripts, and Vue compiles its templates in the browser.
_POLICY = (
    "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; connect-src 'self' data: blob: ws://{host}; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


class Gate:
    """ASGI middleware that lets in only the holder of the token, from the workbench's own pages.

    The token comes in the address at first, and from then on in a cookie. The `ticket` does as the
    token once, for the browser's command line, which other users of the computer can read.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.token = app, secrets.token_urlsafe(32)
        self.ticket: str | None = secrets.token_urlsafe(32)
        # Browsers keep one set of cookies for all the ports of a host.
        self._cookie = f"riskgrid-{port}"
        # They also leave the default port out of `Host`.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request = HTTPConnection(scope)
        given = request.query_params.get("token")
        if _is_secret(given, self.ticket):
            given, self.ticket = self.token, None
        has_token = _is_secret(given, self.token)
        if refusal := self._refusal(request, has_token):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            status, name = refusal
            megabytes = UPLOAD_LIMIT // 10**6
            lines = (text(f"workbench.{name}", each, megabytes=megabytes) for each in LANGUAGES)
            return await PlainTextResponse("\n\n".join(lines), status)(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                policy = _POLICY.format(host=request.headers["host"])
                headers.setdefault("Content-Security-Policy", policy)
                if has_token:
                    cookie = f"{self._cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        await self.app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection, has_token: bool) -> tuple[int, str] | None:
        """The status and the wording's name with which to refuse a request, if it must be."""
        headers = request.headers
        host = headers.get("host")
        if host not in self._hosts or headers.get("origin") not in (None, f"http://{host}"):
            return 403, "refused_foreign"
        # A page on another port counts as the same site, so its requests carry the cookie.
        is_own = headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        cookie = request.cookies.get(self._cookie) if is_own else None
        if not (has_token or _is_secret(cookie, self.token)):
            return 403, "refused_token"
        if "transfer-encoding" in headers:
            return 411, "refused_size"
        return (
            (413, "refused_size") if int(headers.get("content-length", 0)) > UPLOAD_LIMIT else None
        )


def _is_secret(given: str | None, secret: str | None) -> bool:
    return secret is not None and secrets.compare_digest(ascii(given), ascii(secret))


def inside(folder: Path, name: str) -> Path:
    """The real path of `name` in a folder. Raises `InputError` if it, or a link, leads out."""
    # An anchor is refused unresolved, since Windows would call on the host of a network path.
    if "\0" not in name and not PureWindowsPath(name).anchor:
        path = (folder / name.replace("\\", "/")).resolve()
        if path.is_relative_to(folder.resolve()):
            return path
    raise InputError.at(name, "workbench.outside_folder")


def safe_name(name: str) -> str:
    """An uploaded file's name as one that is plain, and valid on every system."""
    last = re.split(r"[/\\]", name)[-1]
    plain = re.sub(r'[\x00-\x1f<>:"|?*#]', "_", last).strip(" .")[-120:] or "file"
    return f"_{plain}" if _DEVICE.fullmatch(plain) else plain
