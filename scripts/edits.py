"""Small edits of a raster, for the benchmarks of rebuilds."""

import json
from pathlib import Path

from measure import ask, run

EDIT_PIXELS = 50
EDIT_METRES = 40
# Shares of the raster's width and height. Each run edits the next place.
PLACES = [(0.5, 0.5), (0.23, 0.71), (0.81, 0.34), (0.37, 0.12), (0.64, 0.88)]


def raise_patch(dem: Path, place: tuple[float, float]) -> None:
    info = ask(["gdalinfo", "-json", dem])
    west, step_east, _, north, _, step_north = info["geoTransform"]
    column, row = (int(share * size) for share, size in zip(place, info["size"], strict=True))
    corners = [(0, 0), (EDIT_PIXELS, 0), (EDIT_PIXELS, EDIT_PIXELS), (0, EDIT_PIXELS), (0, 0)]
    ring = [[west + (column + x) * step_east, north + (row + y) * step_north] for x, y in corners]
    crs = {"type": "name", "properties": {"name": info["coordinateSystem"]["wkt"]}}
    patch = json.dumps({"type": "Polygon", "crs": crs, "coordinates": [ring]})
    run(["gdal_rasterize", "-add", "-burn", str(EDIT_METRES), patch, dem])
