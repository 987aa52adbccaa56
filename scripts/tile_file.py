"""Reading the mesh and normals of a gzipped quantized-mesh tile, for the benchmarks."""

import gzip
import itertools
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

Vector = tuple[float, float, float]

STEPS = 32767
HEIGHT_RANGE_OFFSET = 24
VERTEX_COUNT_OFFSET = 88
MOST_VERTICES_FOR_SHORT_INDICES = 65536
NORMALS_EXTENSION = 1


@dataclass(frozen=True)
class Mesh:
    vertices: list[Vector]
    """Each is its shares of the way east and north across the tile, and its height in metres."""
    normals: list[Vector]
    """Unit vectors in the globe's own axes."""
    triangles: list[tuple[int, int, int]]


class Cursor:
    def __init__(self, data: bytes, offset: int) -> None:
        self.data = data
        self.offset = offset

    def take(self, code: str, count: int = 1) -> tuple[int, ...]:
        layout = struct.Struct(f"<{count}{code}")
        self.offset += layout.size
        return layout.unpack_from(self.data, self.offset - layout.size)


def from_zigzag_deltas(codes: tuple[int, ...]) -> Iterator[int]:
    return itertools.accumulate((code >> 1) ^ -(code & 1) for code in codes)


def from_high_water_mark(codes: tuple[int, ...]) -> Iterator[int]:
    highest = 0
    for code in codes:
        yield highest - code
        highest += code == 0


def from_octahedron(first: int, second: int) -> Vector:
    x, y = first / 127.5 - 1, second / 127.5 - 1
    z = 1 - abs(x) - abs(y)
    if z < 0:
        x, y = math.copysign(1 - abs(y), x), math.copysign(1 - abs(x), y)
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def read_mesh(path: Path) -> Mesh:
    data = gzip.decompress(path.read_bytes())
    lowest, highest = struct.unpack_from("<2f", data, HEIGHT_RANGE_OFFSET)
    cursor = Cursor(data, VERTEX_COUNT_OFFSET)
    (count,) = cursor.take("I")
    us, vs, heights = [from_zigzag_deltas(cursor.take("H", count)) for _ in range(3)]
    vertices = [
        (u / STEPS, v / STEPS, lowest + (highest - lowest) * height / STEPS)
        for u, v, height in zip(us, vs, heights, strict=True)
    ]

    index_code = "H" if count <= MOST_VERTICES_FOR_SHORT_INDICES else "I"
    cursor.offset += -cursor.offset % struct.calcsize(index_code)
    indices = list(from_high_water_mark(cursor.take(index_code, 3 * cursor.take("I")[0])))
    triangles = list(zip(indices[0::3], indices[1::3], indices[2::3], strict=True))
    for _edge in range(4):
        cursor.take(index_code, cursor.take("I")[0])

    while cursor.offset < len(data):
        (extension,) = cursor.take("B")
        content = cursor.take("B", cursor.take("I")[0])
        if extension == NORMALS_EXTENSION:
            return Mesh(vertices, list(map(from_octahedron, content[0::2], content[1::2])), triangles)
    raise SystemExit(f"{path} has no normals, so its shading cannot be measured")
