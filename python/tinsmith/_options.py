"""The keyword arguments, and the command line that they stand for. None leaves a keyword unset."""

import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict

from ._errors import ConfigurationError

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]

# Flags that take no value.
SWITCHES = {"force", "check", "strict"}
# Flags that are given once for each item. Any other list is one value, with commas.
REPEATED = {"nodata", "exclude", "include", "dem"}


class SharedOptions(TypedDict, total=False):
    band: int | None
    crs: str | None
    nodata: float | Iterable[float] | None
    height_unit: Literal["m", "km", "dm", "cm", "mm", "ft", "us-ft"] | None
    positive: Literal["up", "down"] | None
    height_offset: float | None
    vertical_datum: Path | int | None
    encoding: Literal["terrarium", "terrain-rgb"] | None
    exclude: str | Iterable[str] | None
    include: str | Iterable[str] | None
    layer: str | None
    resolution: float | None
    index_field: str | None
    asset: str | None
    sidecars: bool | None
    blend: float | None
    bounds: Iterable[float] | None
    body: Literal["earth", "moon", "mars"] | None
    error_scale: float | None
    max_error: float | None
    buildings: Path | None
    threads: int | None


class PlanOptions(SharedOptions, total=False):
    """The flags of `tinsmith plan`."""

    max_zoom: int | None
    profile: Literal["geodetic", "mercator"] | None
    scheme: Literal["tms", "slippyMap"] | None
    fade: float | Literal["auto"] | None
    prune: bool | None
    detail: Literal["minimal", "normal", "high"] | None
    effort: Literal["normal", "best"] | None
    normals: bool | None
    water_polygons: Path | None
    land_polygons: Path | None
    water_raster: Path | None
    sea_level: float | None
    output: Path | None
    format: Literal["quantized-mesh", "3d-tiles", "terrarium", "terrain-rgb"] | None
    image: Literal["webp", "png"] | None
    tile_size: Literal[256, 512] | None
    gzip: bool | None
    meshopt: bool | None
    name: str | None
    attribution: str | None
    parent_url: str | None
    parent_source: Path | None
    metadata_availability: int | None
    changed_list: Path | None
    buildings_layer: str | None
    buildings_crs: str | None
    height_field: str | None
    default_height: float | None
    buildings_output: Path | None
    connections: int | None
    memory: str | None
    missing_sources: Literal["warn", "fail"] | None
    tile_limit: int | None
    zoom_limit: int | None


class BuildOptions(PlanOptions, total=False):
    """The flags of `tinsmith build`."""

    force: bool | None
    check: bool | None


class VerifyOptions(SharedOptions, total=False):
    """The flags of `tinsmith verify`."""

    dem: Paths | None
    tile_encoding: Literal["terrarium", "terrain-rgb"] | None
    examples: int | None
    strict: bool | None


def texts(value: object) -> list[str]:
    """The one value, or each of several, as the program reads it."""
    if isinstance(value, str | bytes | os.PathLike):
        return [os.fsdecode(value)]
    if isinstance(value, Iterable):
        return [text for item in value for text in texts(item)]
    return [str(value).lower() if isinstance(value, bool) else str(value)]


def flags(keyword: str, value: object) -> list[str]:
    flag = "--" + keyword.replace("_", "-")
    if keyword in SWITCHES:
        # The text "false" is true to Python, and `force` overwrites.
        if value not in (True, False):
            raise TypeError(f"{keyword} must be True or False, not {value!r}")
        return [flag] if value else []
    # After an equals sign, a value that starts with a dash is still a value.
    return [f"{flag}={text}" for text in (texts(value) if keyword in REPEATED else [",".join(texts(value))])]


def arguments(command: str, subject: Paths, options: Mapping[str, object], known: type) -> list[str]:
    """The arguments of the program, where `known` is the class that lists the command's keywords."""
    for keyword in sorted(options.keys() - known.__annotations__.keys()):
        close = difflib.get_close_matches(keyword, known.__annotations__, n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"{command}() got an unexpected keyword argument {keyword!r}{hint}")
    subjects = texts(subject)
    given = {keyword: flags(keyword, value) for keyword, value in options.items() if value is not None}
    # The program would take either for a wish to do without: it would read pipeline.toml, or measure nothing.
    if not subjects or given.get("dem") == []:
        raise ConfigurationError(f"{command}() was given an empty list of rasters. Check what the list was made from.")
    return [command, *(flag for group in given.values() for flag in group), "--", *subjects]
