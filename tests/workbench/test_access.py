"""Only its user gets in. Every request here goes to a server that the tests have started."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest
from starlette.responses import PlainTextResponse

from riskgrid import InputError
from riskgrid.workbench.access import UPLOAD_LIMIT, Gate, inside, safe_name
from tests.workbench.servers import SMALL_SITE, expect, in_new_loop

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport="
UPGRADE = {
    **{"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"},
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture
def doors(server):
    """Each kind of request, with the status that its user gets."""
    library = re.search(r'src="(/_nicegui/[^"]+\.js)"', server.request("/").body.decode())[1]
    return [
        *(("GET", path, {}, 200) for path in ("/", "/static/frame.js", "/favicon.ico", library)),
        ("GET", SOCKET + "polling", {}, 200),
        ("GET", SOCKET + "websocket", UPGRADE, 101),
        ("GET", "/results/importance/summary.json", {}, 404),
        ("POST", "/_nicegui/client/1/upload/1", {}, 404),
    ]


@pytest.fixture
def neighbour():
    """Another program's server on this computer, which notes the paths that it is asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

        def log_message(self, *details):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


@pytest.mark.slow
def test_it_listens_on_the_loopback_address_alone(server):
    process = psutil.Process(server.process.pid)
    sockets = getattr(process, "net_connections", None) or process.connections
    listening = [tuple(each.laddr) for each in sockets() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]


@pytest.mark.slow
def test_every_page_file_upload_and_socket_needs_the_token(server, doors):
    wrong = {"Cookie": f"riskgrid-{server.port}={server.token[:-1]}"}
    for method, path, headers, status in doors:
        assert server.request(path, method, headers).status == status, path
        assert server.request(path, method, headers, has_token=False).status == 403, path
        assert server.request(path, method, {**headers, **wrong}).status == 403, path
    for token in ("", "None", "%D1%8F", server.token + "a"):
        refusal = server.request(f"/?token={token}", has_token=False)
        assert (refusal.status, refusal.getheader("Set-Cookie")) == (403, None)
        assert re.search("(?s)printed in its terminal.*в терминал", refusal.body.decode())
    cookie = server.request(f"/?token={server.token}", has_token=False).getheader("Set-Cookie")
    assert cookie == f"riskgrid-{server.port}={server.token}; Path=/; HttpOnly; SameSite=Strict"


@pytest.mark.slow
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(server, doors):
    foreign = [
        *({"Host": host} for host in (f"other.invalid:{server.port}", "127.0.0.1:1", "127.0.0.1")),
        *({"Origin": origin} for origin in ("http://other.invalid", "http://127.0.0.1:1", "null")),
        {"Sec-Fetch-Site": "same-site"},
    ]
    for method, path, headers, status in doors:
        assert server.request(path, method, {**headers, "Origin": server.origin}).status == status
        for more in foreign:
            assert server.request(path, method, {**headers, **more}).status == 403, (path, more)


@pytest.mark.slow
def test_an_upload_over_the_limit_is_refused_before_it_is_read(server):
    refusal = server.request("/upload", "POST", {"Content-Length": str(UPLOAD_LIMIT + 1)})
    assert refusal.status == 413
    assert "500 MB" in refusal.body.decode()
    assert server.request("/upload", "POST", {"Transfer-Encoding": "chunked"}).status == 411


def test_the_browsers_ticket_lets_in_once():
    gate, statuses = Gate(PlainTextResponse("inside"), 8000), []
    scope = {"type": "http", "headers": [(b"host", b"127.0.0.1:8000")]}
    scope["query_string"] = f"token={gate.ticket}".encode()

    async def send(message):
        if "status" in message:
            statuses.append((message["status"], gate.token in str(message["headers"])))

    for _ in range(2):
        in_new_loop(gate(scope, None, send))
    assert statuses == [(200, True), (403, False)]


@pytest.mark.slow
def test_no_address_gives_a_file_that_is_not_a_result(workbench, tmp_path):
    workbench.load(SMALL_SITE)
    results, request = workbench.folder / "results", workbench.server.request
    results.mkdir()
    (tmp_path / "private.txt").write_text("private")
    for name in ("listed.csv", "unlisted.csv"):
        (results / name).write_text("1")
    (results / "link.csv").symlink_to(tmp_path / "private.txt")

    def status(name, *listed):
        (results / "summary.json").write_text(json.dumps({"outputs": dict.fromkeys(listed)}))
        return request(f"/results/run{name}").status

    assert status("/listed.csv", "listed.csv") == status(".zip", "listed.csv") == 200
    assert status("/unlisted.csv", "listed.csv") == 404
    for name in ("link.csv", "../../private.txt", "..\\site.toml", str(tmp_path / "private.txt")):
        assert status(f"/{name}", name) == status(".zip", name) == 404
    for path in ("/static/../session.py", "/static/%2e%2e/session.py", "/site.toml"):
        assert request(path).status == 404
    workbench.server.new_log()


@pytest.mark.slow
def test_a_site_that_names_a_file_outside_its_folder_opens_only_if_allowed(workbench, tmp_path):
    (outside := tmp_path / "people.csv").write_text("name,count,x,y\nNeighbours,1,0,0\n")
    page = workbench.open(SMALL_SITE + '[[people]]\nfile = "../people.csv"\n')
    expect(page.locator(".sheet")).to_contain_text(str(outside.resolve()))
    assert b"Neighbours" not in workbench.server.request("/").body
    page.get_by_role("button", name="Allow and open").click()
    expect(page.locator(".fm-outline")).to_contain_text("Neighbours")


@pytest.mark.parametrize("name", ["..", "a/../../b", "..\\b", "/b", "C:b", "\\\\host\\b", "a\0"])
def test_a_name_that_leaves_the_folder_is_refused(tmp_path, name):
    assert inside(tmp_path, "a\\..\\b/c") == tmp_path.resolve() / "b" / "c"
    with pytest.raises(InputError, match="leads out of the site's folder"):
        inside(tmp_path, name)


@pytest.mark.parametrize(
    ("given", "safe"),
    [
        ("Генплан 2.dxf", "Генплан 2.dxf"),
        ("../../a.csv", "a.csv"),
        ("C:\\plans\\a:b?.png", "a_b_.png"),
        ("..", "file"),
        ("NUL.csv", "_NUL.csv"),
    ],
)
def test_an_uploaded_name_is_made_plain(given, safe):
    assert safe_name(given) == safe


@pytest.mark.slow
def test_users_text_stays_text_and_no_request_leaves(workbench, neighbour):
    origin, asked = neighbour
    markup = "</title></script><b id=bold>`${1}`{{ 1 }}</b>"
    site = SMALL_SITE.replace("Small site", markup).replace("Family", markup)
    page = workbench.open(site)
    workbench.settle(page)
    page.reload()
    assert page.locator(".site-name").inner_text() == markup
    assert markup in page.title()
    assert markup in page.locator(".verdict").first.inner_text()
    (workbench.folder / "site.toml").write_text(site.replace('"zones"', f'"{markup}"'))
    page.locator(".faults-button").click()
    assert "<b id=bold>" in page.locator(".fault-list").inner_text()
    assert page.locator("#bold").count() == 0
    assert workbench.faults == []

    # The browser would stop a request that did get into the page.
    load = """(address) => Promise.allSettled([
        fetch(address, {mode: "no-cors"}), import(address),
        Object.assign(new Image(), {src: address}).decode()])"""
    assert {each["status"] for each in page.evaluate(load, f"{origin}/out")} == {"rejected"}
    assert asked == []

    # Nor does a page on another port get in, though the browser sends it the same cookies.
    statuses = []
    page.goto(origin)
    page.on("response", lambda response: statuses.append(response.status))
    with page.expect_navigation():
        page.evaluate("(address) => { location = address }", workbench.server.origin)
    assert statuses[0] == 403
    page.close()
    workbench.faults.clear()
