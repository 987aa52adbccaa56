"""The types of what the program prints under `--json`. Later versions may add keys."""

from typing import Any, Literal, TypedDict


class TileCounts(TypedDict):
    written: int
    kept: int
    removed: int
    meshed: int
    mended: int


class SourceCounts(TypedDict):
    count: int
    added: int
    removed: int


class OnlyOfImages(TypedDict, total=False):
    steps: list[float]


class BuiltLevel(OnlyOfImages):
    level: int
    tiles: int
    triangles: int
    bytes: int
    bound: float
    largest_error: float


class Miss(TypedDict):
    tile: str
    error: float
    excess: float


class BuiltBuildings(TypedDict):
    output: str
    built: int
    footprints: dict[str, int]
    tiles: TileCounts
    bytes: int


class OnlyOfSomeBuilds(TypedDict, total=False):
    style_source: dict[str, Any]
    further_outputs: list["BuildReport"]


class BuildReport(OnlyOfSomeBuilds):
    """What a build did. `missed_tiles` counts the tiles whose format could not hold their bound."""

    output: str
    published: bool
    gzip: bool
    finished_at: str
    sources: SourceCounts
    tiles: TileCounts
    levels: list[BuiltLevel]
    missed_tiles: int
    misses: list[Miss]
    buildings: BuiltBuildings | None
    timings: dict[str, float]
    notes: list[str]
    warnings: list[str]


class DatumShift(TypedDict):
    name: str
    accuracy: float | None
    ballpark: bool
    in_area: bool


class PlannedSource(TypedDict):
    path: str
    size: list[int]
    crs: str
    bounds: list[float]
    resolution: list[float]
    metres_per_unit: float
    vertical_datum: str | None
    nodata: list[str]
    max_zoom: int
    heights: list[float] | None
    heights_read: bool
    positive: Literal["up", "down"]
    datum_shifts: list[DatumShift]


class PlannedLevel(TypedDict):
    level: int
    tiles: int
    bound: float


class Rework(TypedDict):
    tiles: int
    reasons: list[str]


class OnlyOfSomePlans(TypedDict, total=False):
    further_outputs: list["PlanReport"]


class PlanReport(OnlyOfSomePlans):
    """What was understood of the sources. `rework` has no reasons if the tileset is up to date."""

    output: str | None
    sources: list[PlannedSource]
    unopened_sheets: int
    base: dict[str, Any] | None
    above_sea_level: bool
    levels: list[PlannedLevel]
    tiles: int
    estimated_bytes: int
    estimated_disk_bytes: int
    estimated_seconds: float
    estimated_download_bytes: int
    estimated_requests: int
    rework: Rework
    read_every_run: list[dict[str, str]]
    buildings: dict[str, Any] | None
    warnings: list[str]


class Accuracy(TypedDict):
    bound: float
    posts: int
    beyond: int
    uncovered: int
    rms: float
    max: float
    worst_tile: str | None
    worst_post: list[float]


class VerifiedLevel(TypedDict):
    level: int
    tiles: int
    bytes: int
    triangles: int
    accuracy: Accuracy | None


class Finding(TypedDict):
    kind: str
    severity: Literal["fault", "warning"]
    count: int
    effect: str
    examples: list[dict[str, Any]]


class OnlyOfSomeFormats(TypedDict, total=False):
    tiles_3d: dict[str, Any]
    buildings: dict[str, Any]
    images: dict[str, Any]
    further_outputs: list["VerifyReport"]


class VerifyReport(OnlyOfSomeFormats):
    """What a check found. A level has an `accuracy` if there were posts to measure it against."""

    faults: int
    warnings: int
    tiles: int
    seams: int
    levels: list[VerifiedLevel]
    findings: list[Finding]
