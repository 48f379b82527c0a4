"""Backgrounds from MBTiles files, and from a mock server on 127.0.0.1."""

import math
import sqlite3
import threading
from contextlib import closing
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer

import riskgrid
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.readers.spatial import tiles
from riskgrid.report.maps.background import background_of
from riskgrid.report.maps.layout import View

CRS, CENTRE = "EPSG:32637", (690_000.0, 6_200_000.0)
VIEW = View((0, 0, 120, 80), CENTRE, 10_000)


def tile_at(x, y, zoom):
    """The slippy map's closed form, with rows from the north."""
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(x, y)
    return (lon + 180) / 360 * 2**zoom, (1 - np.arcsinh(np.tan(np.radians(lat))) / math.pi) * 2 ** (
        zoom - 1
    )


@cache
def png(column, row):
    Image.new("RGB", (256, 256), (column % 8 * 30, row % 8 * 30, 0)).save(file := BytesIO(), "png")
    return file.getvalue()


def write_mbtiles(path, zooms=(15,), data=png, **metadata):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        for zoom in zooms:
            for across, down in np.ndindex(5, 5):
                x, y = (int(at) - 2 for at in tile_at(*CENTRE, zoom))
                row = y + down if metadata.get("scheme") == "xyz" else 2**zoom - 1 - y - down
                values = zoom, x + across, row, data(x + across, y + down)
                database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", values)


def load(folder, crs=CRS, **settings):
    fire = {"frequency": 1e-6, "model": "zones", "radii": [100], "lethality": [1]}
    scenario = {"x": CENTRE[0], "y": CENTRE[1], **fire}
    return riskgrid.load_site({"crs": crs, "scenario": [scenario], "map": settings}, folder=folder)


def picture_of(site, view=VIEW):
    background = background_of(site, diagnostics := Diagnostics())
    return background.picture(view), background, diagnostics.warnings


def assert_in_place(picture, zoom):
    """Pixels over 2 m from a tile's edge have the colour of the tile that holds them."""
    west, south, east, north = VIEW.ground().bounds
    high, wide = picture.shape[:2]
    down, across = np.random.default_rng(1).integers((high, wide), size=(4000, 2)).T
    x, y = (
        west + (across + 0.5) / wide * (east - west),
        north - (down + 0.5) / high * (north - south),
    )
    at = np.column_stack(tile_at(x, y, zoom))
    side = 40_075_000 * math.cos(math.radians(56)) / 2**zoom
    clear = (np.abs(at - at.round()) * side > 2).all(axis=1)
    found, expected = picture[down, across, :2][clear], np.floor(at[clear]) % 8 * 30
    assert len(np.unique(expected, axis=0)) >= 4
    assert np.abs(found - expected).max() < 15


@pytest.mark.parametrize("scheme", ["tms", "xyz"])
def test_tiles_of_a_file_lie_where_the_closed_form_puts_them(tmp_path, scheme):
    credit = '<a href="https://example.org">&copy; Карта</a>'
    write_mbtiles(tmp_path / "фон #1.mbtiles", scheme=scheme, attribution=credit)
    site = load(tmp_path, tiles="фон #1.mbtiles")
    picture, background, warnings = picture_of(site)
    assert_in_place(picture, 15)
    assert (background.credit, warnings) == ("© Карта", ())
    assert "фон #1.mbtiles" in site.inputs


@pytest.mark.parametrize(
    ("view", "code"),
    [
        (View(VIEW.frame, (600_000, 6_100_000), 10_000), "tiles.missing"),
        (View(VIEW.frame, CENTRE, 1_000_000), "tiles.too_fine"),
    ],
)
def test_a_file_that_cannot_fill_a_map_is_warned_of(tmp_path, view, code):
    write_mbtiles(tmp_path / "a.mbtiles")
    picture, _, warnings = picture_of(load(tmp_path, tiles="a.mbtiles"), view)
    assert picture is None
    assert [warning.code for warning in warnings] == [code]


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"tiles": "vector.mbtiles"}, "tiles.not_pictures"),
        ({"tiles": "empty.mbtiles"}, "tiles.empty"),
        ({"tiles": "text.mbtiles"}, "tiles.not_mbtiles"),
        ({"tiles": "absent.mbtiles"}, "access_faults.no_file"),
        ({"tiles": "good.mbtiles", "crs": "local"}, "tiles.local_site"),
    ],
)
def test_bad_files_are_located_faults(tmp_path, settings, code):
    write_mbtiles(tmp_path / "good.mbtiles")
    write_mbtiles(tmp_path / "vector.mbtiles", data=lambda *_: b"\x1f\x8b\x08\x00")
    write_mbtiles(tmp_path / "empty.mbtiles", zooms=())
    (tmp_path / "text.mbtiles").write_text("no database " * 100)
    with pytest.raises(InputError) as raised:
        load(tmp_path, **settings)
    (fault,) = raised.value.faults
    assert fault.code == code
    assert "tiles" in str(fault.location)


@pytest.fixture
def server(monkeypatch):
    """Its address's first folder says how it answers. `asked` lists the paths."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            way, _, column, row = self.path.partition("?")[0][1:].split("/")
            if way == "slow":
                released.wait(5)
                return
            self.send_response(int(way) if way.isdigit() else 200)
            self.send_header("Location", f"{address}/good/1/1/1")
            self.end_headers()
            self.wfile.write(png(int(column), int(row)) if way == "good" else b"<html>")

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    asked, released = [], threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        address = f"http://127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield address, asked
        released.set()
        mock.shutdown()


def test_an_address_is_asked_only_for_a_map_and_once_for_each_tile(tmp_path, server):
    address, asked = server
    site = load(tmp_path, tiles=address + "/good/{z}/{x}/{y}?key=ключ", tile_credit="Mock")
    assert not asked
    picture, background, warnings = picture_of(site)
    background.picture(VIEW)
    assert_in_place(picture, int(asked[0].split("/")[2]))
    assert len(asked) == len(set(asked)) <= 64
    assert not warnings


@pytest.mark.parametrize(
    ("way", "cause", "requests"),
    [
        ("403", "tiles.refused", 1),
        ("302", "tiles.redirected", 1),
        ("page", "tiles.not_a_tile", 1),
        ("slow", "tiles.timed_out", 1),
        ("good", "tiles.limit", 2),
    ],
)
def test_a_failure_ends_the_requests_with_one_warning(
    tmp_path, server, monkeypatch, way, cause, requests
):
    address, asked = server
    monkeypatch.setattr(tiles, "MOST_REQUESTS", 2)
    monkeypatch.setattr(tiles, "TIMEOUT", 0.3 if way == "slow" else 10)
    site = load(tmp_path, tiles=f"{address}/{way}/{{z}}/{{x}}/{{y}}?key=secret", tile_credit="Mock")
    (warning,) = picture_of(site)[2]
    assert (warning.parameters["cause"].code, len(asked)) == (cause, requests)
    assert "secret" not in str(warning)


@pytest.mark.parametrize(
    ("path", "credit", "code"),
    [
        ("/good/{z}/{x}", "Mock", "tiles.bad_address"),
        ("/{s}/{z}/{x}/{y}", "Mock", "tiles.bad_address"),
        ("/good/{z}/{x}/{y}", None, "tiles.no_credit"),
    ],
)
def test_bad_addresses_are_refused_unasked(tmp_path, server, path, credit, code):
    with pytest.raises(InputError) as raised:
        load(tmp_path, tiles=server[0] + path, tile_credit=credit)
    assert [fault.code for fault in raised.value.faults] == [code]
    assert not server[1]
