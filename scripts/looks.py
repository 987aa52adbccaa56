"""How much one level of a tileset looks like its raster, for the benchmarks. It is for Earth's geodetic grid.

Each tile of a sample is cut into 64 x 64 cells, and is compared with the raster at the middle of each. `rms` is the
error of the heights. `relief` is 1 less the squared error of the blended normals, as a share of the error that upright
normals would have. So 1 is a true hillshade, and 0 is no better than no shading.
"""

import array
import math
import random
import statistics
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tile_file import Mesh, Vector, read_mesh

CELLS = 64
# A cell's slope comes from mean heights, each of this many samples a side.
SAMPLES_A_CELL = 3
SAMPLED_TILES = 100
METRES_A_DEGREE = 111_319.49
UPRIGHT = (0.0, 0.0, 1.0)
# A cell whose middle is on an edge must not fall between two triangles through rounding.
EDGE_SLACK = 1e-9


@dataclass(frozen=True)
class Looks:
    relief: float
    rms: float

    def __str__(self) -> str:
        return f"relief {self.relief:5.3f}, rms {self.rms:7.3f} m"


@dataclass(frozen=True)
class Cell:
    height: float
    normal: Vector
    """A unit vector of east, north and up."""


@dataclass(frozen=True)
class TilePlace:
    level: int
    x: int
    y: int

    @property
    def width(self) -> float:
        return math.ldexp(180, -self.level)

    def degrees(self, east: float, north: float) -> tuple[float, float]:
        """The longitude and latitude at these shares of the way across the tile."""
        return (self.x + east) * self.width - 180, (self.y + north) * self.width - 90


def unit(x: float, y: float, z: float) -> Vector:
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def true_cells(raster: Path, tile: TilePlace, scratch: Path) -> list[Cell] | None:
    """The raster's cells, row by row from the south. None if the tile is not all inside the data."""
    # The slopes need one more cell all round.
    side, margin, warped = (CELLS + 2) * SAMPLES_A_CELL, 1 / CELLS, scratch / "cells.bin"
    corners = (*tile.degrees(-margin, -margin), *tile.degrees(1 + margin, 1 + margin))
    grid = ["-t_srs", "EPSG:4326", "-te", *map(str, corners), "-ts", str(side), str(side)]
    # Without these, GDAL would smooth the ground wherever it has more pixels than there are samples.
    plain_bilinear = ["-r", "bilinear", "-wo", "XSCALE=1", "-wo", "YSCALE=1", "-ovr", "NONE", "-et", "0"]
    output = ["-novshift", "-of", "ENVI", "-ot", "Float32", "-dstnodata", "nan", "-overwrite", "-q"]
    subprocess.run(["gdalwarp", *grid, *plain_bilinear, *output, str(raster), str(warped)], check=True)
    samples = array.array("f", warped.read_bytes())
    if any(map(math.isnan, samples)):
        return None

    rows = [samples[start : start + side] for start in range(0, side * side, side)][::-1]
    spans = [slice(start, start + SAMPLES_A_CELL) for start in range(0, side, SAMPLES_A_CELL)]
    means = [[sum(sum(row[x]) for row in rows[y]) / SAMPLES_A_CELL**2 for x in spans] for y in spans]
    run_north = 2 * tile.width / CELLS * METRES_A_DEGREE
    run_east = run_north * math.cos(math.radians(tile.degrees(0.5, 0.5)[1]))

    def cell(x: int, y: int) -> Cell:
        height = rows[y * SAMPLES_A_CELL + SAMPLES_A_CELL // 2][x * SAMPLES_A_CELL + SAMPLES_A_CELL // 2]
        fall_east, fall_north = means[y][x - 1] - means[y][x + 1], means[y - 1][x] - means[y + 1][x]
        return Cell(height, unit(fall_east / run_east, fall_north / run_north, 1))

    return [cell(x, y) for y in range(1, CELLS + 1) for x in range(1, CELLS + 1)]


def in_local_axes(normal: Vector, degrees: tuple[float, float]) -> Vector:
    longitude, latitude = map(math.radians, degrees)
    east = normal[1] * math.cos(longitude) - normal[0] * math.sin(longitude)
    from_axis = normal[0] * math.cos(longitude) + normal[1] * math.sin(longitude)
    north = normal[2] * math.cos(latitude) - from_axis * math.sin(latitude)
    return east, north, normal[2] * math.sin(latitude) + from_axis * math.cos(latitude)


def cells_within(a: Vector, b: Vector, c: Vector) -> Iterator[tuple[int, Vector]]:
    """The number of each cell whose middle is in a triangle, and the weights of the corners there."""
    area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    if area == 0:
        return
    columns, rows = (
        range(math.ceil(min(ends) * CELLS - 0.5), math.floor(max(ends) * CELLS - 0.5) + 1)
        for ends in ((a[0], b[0], c[0]), (a[1], b[1], c[1]))
    )
    for row in rows:
        for column in columns:
            x, y = (column + 0.5) / CELLS, (row + 0.5) / CELLS
            of_a = ((b[0] - x) * (c[1] - y) - (b[1] - y) * (c[0] - x)) / area
            of_b = ((c[0] - x) * (a[1] - y) - (c[1] - y) * (a[0] - x)) / area
            if min(of_a, of_b, 1 - of_a - of_b) >= -EDGE_SLACK:
                yield row * CELLS + column, (of_a, of_b, 1 - of_a - of_b)


def drawn_cells(mesh: Mesh, tile: TilePlace) -> dict[int, Cell]:
    """What a client draws at each cell, by its number."""
    pairs = zip(mesh.vertices, mesh.normals, strict=True)
    values = [(height, *in_local_axes(normal, tile.degrees(u, v))) for (u, v, height), normal in pairs]
    cells = {}
    for a, b, c in mesh.triangles:
        for number, (of_a, of_b, of_c) in cells_within(mesh.vertices[a], mesh.vertices[b], mesh.vertices[c]):
            corners = zip(values[a], values[b], values[c], strict=True)
            height, *normal = (of_a * at_a + of_b * at_b + of_c * at_c for at_a, at_b, at_c in corners)
            cells[number] = Cell(height, unit(*normal))
    return cells


class LevelSample:
    """Some tiles of one level that lie inside a raster. Every tileset is measured on the same ones."""

    def __init__(self, raster: Path, tileset: Path, level: int, scratch: Path) -> None:
        files = sorted(tileset.glob(f"{level}/*/*.terrain"))
        random.Random(level).shuffle(files)
        self.truths: dict[TilePlace, list[Cell]] = {}
        for file in files:
            tile = TilePlace(level, int(file.parent.name), int(file.stem))
            if cells := true_cells(raster, tile, scratch):
                self.truths[tile] = cells
            if len(self.truths) == SAMPLED_TILES:
                break

    def looks_of(self, tileset: Path) -> Looks:
        pairs: list[tuple[Cell, Cell]] = []
        for tile, truth in self.truths.items():
            drawn = drawn_cells(read_mesh(tileset / f"{tile.level}/{tile.x}/{tile.y}.terrain"), tile)
            pairs += ((truth[number], cell) for number, cell in drawn.items())
        shading_error = sum(math.dist(true.normal, shown.normal) ** 2 for true, shown in pairs)
        error_if_upright = sum(math.dist(true.normal, UPRIGHT) ** 2 for true, _ in pairs)
        rms = math.sqrt(statistics.fmean((true.height - shown.height) ** 2 for true, shown in pairs))
        return Looks(1 - shading_error / error_if_upright if error_if_upright else math.nan, rms)
