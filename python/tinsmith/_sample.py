"""The heights of a tileset at places that are given as sequences or as NumPy arrays."""

import math
import os
import sys
import tempfile
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from ._errors import ConfigurationError
from ._options import Path, flags
from ._program import run

NO_LEVEL = -1


class Samples(NamedTuple):
    """One value for each place: lists, or NumPy arrays in the shape of `x` if that is one."""

    height: Any
    """Metres, or NaN outside the data."""
    level: Any
    """The level of the tile that gave the height, or -1 outside the data."""
    bound: Any
    """The metres within which that tile follows its source, or NaN if that is not known."""


def numbers(values: Any) -> list[float]:
    """The values in one flat list. A masked one is NaN."""
    flat = values.ravel().tolist() if hasattr(values, "flat") else values
    return [math.nan if value is None else float(value) for value in flat]


def sample(
    tileset: Path,
    x: Iterable[float],
    y: Iterable[float],
    *,
    crs: str | int | None = None,
    vertical_datum: Path | int | None = None,
    tile_encoding: Literal["terrarium", "terrain-rgb"] | None = None,
) -> Samples:
    """Give the height of a tileset's deepest tile at each place.

    `x` and `y` are longitudes and latitudes, or eastings and northings in `crs`. Each call opens the tileset anew, so
    give all the places in one.
    """
    eastward, northward = numbers(x), numbers(y)
    shapes = {getattr(values, "shape", (len(flat),)) for values, flat in ((x, eastward), (y, northward))}
    if len(shapes) > 1:
        raise ConfigurationError(f"sample() needs x and y of one shape, and was given {sorted(shapes)}.")
    options = {"crs": crs, "vertical_datum": vertical_datum, "tile_encoding": tile_encoding}
    given = [flag for keyword, value in options.items() if value is not None for flag in flags(keyword, value)]
    with tempfile.NamedTemporaryFile("w", prefix="places-", suffix=".csv") as table:
        table.write("x,y\n")
        table.writelines(f"{east!r},{north!r}\n" for east, north in zip(eastward, northward, strict=True))
        table.flush()
        _, result = run(["sample", *given, "--", os.fsdecode(tileset), table.name])

    def column(name: str, missing: float) -> Any:
        values = [missing if point[name] is None else point[name] for point in result["points"]]
        # NumPy is not required. A caller with an array has imported it already.
        numpy = sys.modules.get("numpy")
        if numpy is None or not hasattr(x, "shape"):
            return values
        return numpy.array(values, dtype=type(missing)).reshape(x.shape)

    return Samples(column("height", math.nan), column("level", NO_LEVEL), column("bound", math.nan))
