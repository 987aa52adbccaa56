"""Making a survey of any size from one sheet, for the benchmarks."""

import itertools
from pathlib import Path

from measure import ask, run

STORAGE = ["-co", "COMPRESS=LZW", "-co", "TILED=YES", "-co", "BLOCKXSIZE=512", "-co", "BLOCKYSIZE=512"]


class MirroredSheets:
    """Each sheet is a mirror image of those beside it, so the ground has no step where they meet."""

    def __init__(self, sheet: Path, scratch: Path) -> None:
        info = ask(["gdalinfo", "-json", sheet])
        self.scratch = scratch
        self.west, step_east, _, self.north, _, step_north = info["geoTransform"]
        self.width, self.height = step_east * info["size"][0], -step_north * info["size"][1]
        for column, row in itertools.product(range(2), range(2)):
            flipped = scratch / "flipped.vrt"
            run(["gdal_translate", "-a_ullr", *self.corners((column, 1 - column), (row, 1 - row)), sheet, flipped])
            grid = ["-te", *self.corners((0, 1), (1, 0)), "-ts", *map(str, info["size"])]
            run(["gdalwarp", *grid, "-ovr", "NONE", flipped, self.image(column, row)])

    def image(self, column: int, row: int) -> Path:
        return self.scratch / f"image{column % 2}{row % 2}.tif"

    def corners(self, columns: tuple[int, int], rows: tuple[int, int]) -> list[str]:
        """The x and y of two corners, given in sheets from the first sheet's north-west."""
        pairs = zip(columns, rows, strict=True)
        return [str(at) for x, y in pairs for at in (self.west + x * self.width, self.north - y * self.height)]

    def lay(self, columns: int, rows: int) -> Path:
        """A new folder of so many sheets."""
        folder = self.scratch / f"{columns}x{rows}"
        folder.mkdir()
        for column, row in itertools.product(range(columns), range(rows)):
            place = ["-a_ullr", *self.corners((column, column + 1), (row, row + 1))]
            run(["gdal_translate", *place, *STORAGE, self.image(column, row), folder / f"{row}_{column}.tif"])
        return folder
