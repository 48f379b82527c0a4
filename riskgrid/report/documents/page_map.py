"""The data of the page's interactive map."""

import base64
import math
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

import numpy as np
import shapely
from PIL import Image

from riskgrid.core.arrays import Floats, Objects
from riskgrid.core.messages import localize, text
from riskgrid.export.styles import risk_label
from riskgrid.report.documents.page import LiveMap, deflate_base64, deflate_json
from riskgrid.report.maps.colours import fitted_scale
from riskgrid.report.maps.drawn_site import source_features
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.results.outcome_summary import NodeCauses, TileCauses
from riskgrid.site.description import Site
from riskgrid.site.places import geometries_of
from riskgrid.site.records import Feature

_MOST_FEATURES, _MOST_VERTICES, _MOST_NAMES, _MOST_BACKDROPS = 20_000, 150_000, 3000, 3
_BACKDROP_PIXELS = 2000
_OPACITY = 0.8
#: Of a float32's 24 bits, 16 are kept, which is five figures and packs into less.
_KEPT_BITS = np.uint32(0xFFFFFF00)
_DASHES = ((), (9, 3), (8, 3, 2, 3), (4, 3), (2, 3), (12, 3, 4, 3))


def live_map(
    site: Site,
    nodes: NodeCauses,
    overview: Downsampled,
    contours: Sequence[Contour],
    fine: float,
    exact: bool,
    places: Mapping[str, Any] | None = None,
) -> LiveMap:
    """The data of the interactive map. `fine` is the step of the study's own grid, m.

    `places` are those of `places_of`.
    """
    language, grid = site.setting("site", "language"), nodes.grid
    scale = fitted_scale(overview.values, [contour.level for contour in contours], language)
    origin = np.array([grid.west, grid.north])
    code = "all" if grid.step == fine else "some"
    notes = [text(f"report.nodes_{code}", language, step=grid.step, fine=fine)]
    notes += [text("report.nodes_fast", language)] * (not exact)
    notes += [text("report.no_causes", language)] * (bool(nodes.patches) and not nodes.names)
    features: dict[str, list[Feature]] = {"plan": list(site.plan), "sources": source_features(site)}
    for name, members in features.items():
        if (total := len(members)) > _MOST_FEATURES:
            notes.append(text(f"report.{name}_cut", language, kept=_MOST_FEATURES, total=total))
            features[name] = sorted(members, key=lambda f: -f.geometry.length)[:_MOST_FEATURES]
    shapes = {name: geometries_of(members) for name, members in features.items()}
    drawn = [contour for contour in contours[::-1] if not contour.lines.is_empty]
    data: dict[str, Any] = {
        **(places or {"marks": [], "worst": [], "points": []}),
        "grid": vars(grid),
        "causes": [localize(name, language) for name in nodes.names],
        "patches": [{**vars(p.tile), "count": len(p.index)} for p in nodes.patches],
        "scale": scale and [scale.norm.vmin, scale.norm.vmax],
        "shades": scale and scale.shades(_OPACITY).tolist(),
        "contours": [
            {
                "label": risk_label(contour.level, language),
                "breadth": 2 * contour.zone.area / contour.zone.length,
                "dash": _DASHES[number % len(_DASHES)],
                **_encode_paths(np.array([contour.lines]), origin, _MOST_VERTICES // len(drawn)),
            }
            for number, contour in enumerate(drawn)
        ],
        "plan": _encode_paths(shapes["plan"], origin),
        "sources": _encode_paths(shapes["sources"], origin),
        "boundary": _encode_paths(np.array([site.boundary]), origin),
        "names": _place_names(site, features, origin),
        "backdrops": _encode_backdrops(site),
        "views": _view_bounds(site, overview, np.concatenate([*shapes.values()])),
    }
    west, south, east, north = grid.bounds
    layers: dict[str, Any] = {"risk": scale, "contours": drawn, **features}
    layers |= {name: data[name] for name in ("names", "marks", "points")}
    return LiveMap(
        deflate_json(data),
        deflate_base64(b"".join(map(_encode_nodes, nodes.patches))),
        [name for name, members in {**layers, "backdrop": site.backdrops}.items() if members],
        scale.colours if scale else (),
        [(label, float(scale.norm(at))) for at, label in scale.ticks.items()] if scale else [],
        notes,
        float(site.frame.north_at(np.array([west + east]) / 2, np.array([south + north]) / 2)[0]),
    )


def _encode_nodes(patch: TileCauses) -> bytes:
    """Rows of 32-bit words, each as its differences and byte by byte, which deflates well.

    They are the nodes' places, their risk, the risks of their causes, and those causes.
    """
    floats = np.vstack([patch.risk, patch.part]).astype(np.float32).view(np.uint32)
    words = np.vstack([patch.index, (floats + 0x80) & _KEPT_BITS, patch.cause]).astype("<u4")
    steps = np.diff(words, axis=1, prepend=np.uint32(0)).astype("<u4")
    return steps.view(np.uint8).reshape(len(words), -1, 4).transpose(0, 2, 1).tobytes()


def _encode_paths(
    geometries: Objects, origin: Floats, most: int = _MOST_VERTICES
) -> dict[str, Any]:
    """Outlines and points in centimetres from the origin; a line as the steps along it."""
    parts = shapely.get_parts(geometries)
    dimension = shapely.get_dimensions(parts)
    lines = np.concatenate([parts[dimension == 1], shapely.get_rings(parts[dimension == 2])])
    lines = lines[np.argsort(-shapely.length(lines), kind="stable")[: most // 5]]
    for tolerance in 0.02 * 3.0 ** np.arange(12):
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= most:
            break

    def centimetres(shapes: Objects) -> np.ndarray:
        return np.rint(100 * (shapely.get_coordinates(shapes) - origin)).astype(np.int64)

    return {
        "lengths": shapely.get_num_coordinates(lines).tolist(),
        "steps": np.diff(centimetres(lines), axis=0, prepend=0).ravel().tolist(),
        "points": centimetres(parts[dimension == 0]).ravel().tolist(),
    }


def _place_names(site: Site, features: dict[str, list[Feature]], origin: Floats) -> list[list[Any]]:
    """Names with positions, sources first. An outline around other features is named at its top."""
    named = {f.geometry: f for f in (*features["sources"], *features["plan"]) if f.name}
    labelled = list(named.values())[:_MOST_NAMES]
    if not labelled or not site.setting("map", "names"):
        return []
    shapes = geometries_of(labelled)
    xy = shapely.get_coordinates(shapely.point_on_surface(shapes))
    lines = np.flatnonzero(shapely.get_dimensions(shapes) == 1)
    middles = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    xy[lines] = shapely.get_coordinates(middles)
    contained = np.bincount(shapely.STRtree(shapes).query(shapes, "contains")[0])
    for number in np.flatnonzero(contained > 1):
        corners = shapely.get_coordinates(shapes[number])
        xy[number] = corners[(corners[:, 1] - 0.1 * corners[:, 0]).argmax()]
    positions = (xy - origin).round(2).tolist()
    return [[feature.name[:60], *at] for feature, at in zip(labelled, positions, strict=True)]


def _encode_backdrops(site: Site) -> list[dict[str, Any]]:
    found = []
    for picture in site.backdrops[:_MOST_BACKDROPS]:
        from riskgrid.report.maps.images import north_up

        west, south, east, north = bounds = picture.outline(site.frame).bounds
        image = Image.fromarray(north_up(picture, site, (west, east, south, north)))
        file = BytesIO()
        image.thumbnail((_BACKDROP_PIXELS, _BACKDROP_PIXELS))
        image.save(file, "webp", quality=70, method=1)
        address = f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
        found.append({"bounds": bounds, "address": address})
    return found


def _view_bounds(site: Site, overview: Downsampled, shapes: Objects) -> dict[str, list[float]]:
    """The bounds of all that has risk or stands on the plan, and of the site alone."""
    grid, (rows, columns) = overview.grid, np.nonzero(overview.values)
    field = shapely.box(*grid.bounds)
    if len(rows):
        x = grid.west + grid.step * np.array([columns.min(), columns.max() + 1])
        y = grid.north - grid.step * np.array([rows.max() + 1, rows.min()])
        field = shapely.box(x[0], y[0], x[1], y[1])
    site_shapes = shapes if site.boundary is None else [site.boundary]
    whole = shapely.total_bounds([field, *shapes]).tolist()
    near = shapely.total_bounds(site_shapes).tolist()
    return {"whole": whole, **({"site": near} if math.dist(near[:2], near[2:]) > 0 else {})}
