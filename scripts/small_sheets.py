"""Cutting a raster of 16-bit heights into very many small GeoTIFFs, far quicker than GDAL's tools would."""

import itertools
import struct
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from measure import ask, run

VALUE_BYTES = 2


@dataclass(frozen=True)
class SmallSheets:
    """Each sheet is a copy of one GeoTIFF with other pixels and another corner. The raster is repeated as needed."""

    dem: Path
    scratch: Path
    crs: str = "EPSG:4326"
    north_west: tuple[float, float] = (78.125, 40.25)
    pixel: float = 1 / 1200
    side: int = 32

    def lay(self, name: str, columns: int, rows: int) -> tuple[Path, Path]:
        """A new folder of so many sheets, and a GeoPackage that is their tile index."""
        # The peak memory of a command would count what this process holds when it starts that.
        with ProcessPoolExecutor(1) as apart:
            return apart.submit(self.write, name, columns, rows).result()

    def write(self, name: str, columns: int, rows: int) -> tuple[Path, Path]:
        folder, table, index = (self.scratch / f"{name}{ending}" for ending in ("", ".csv", ".gpkg"))
        folder.mkdir()
        side, step, (width, height) = self.side, self.side * self.pixel, ask(["gdalinfo", "-json", self.dem])["size"]
        run(["gdal_translate", "-of", "ENVI", "-ot", "Int16", self.dem, self.scratch / "values.raw"])
        values = (self.scratch / "values.raw").read_bytes()

        def pixels(column: int, row: int) -> bytes:
            left, top = column % (width // side) * side, row % (height // side) * side
            starts = (((top + line) * width + left) * VALUE_BYTES for line in range(side))
            return b"".join(values[start : start + side * VALUE_BYTES] for start in starts)

        template, first_corner, first_pixels = self.first_sheet(), struct.pack("<2d", *self.north_west), pixels(0, 0)
        if first_corner not in template or first_pixels not in template:
            raise SystemExit("gdal_translate has laid the first sheet out in an unexpected way")
        lines = ["location,WKT"]
        for row, column in itertools.product(range(rows), range(columns)):
            west, north = self.north_west[0] + column * step, self.north_west[1] - row * step
            sheet = template.replace(first_corner, struct.pack("<2d", west, north))
            (folder / f"{row}_{column}.tif").write_bytes(sheet.replace(first_pixels, pixels(column, row)))
            east, south = west + step, north - step
            ring = f"{west} {north},{east} {north},{east} {south},{west} {south},{west} {north}"
            lines.append(f'{name}/{row}_{column}.tif,"POLYGON(({ring}))"')
        table.write_text("\n".join(lines))
        run(["ogr2ogr", "-a_srs", self.crs, "-select", "location", index, table])
        return folder, index

    def first_sheet(self) -> bytes:
        (west, north), step, sheet = self.north_west, self.side * self.pixel, self.scratch / "first.tif"
        place = ["-a_srs", self.crs, "-a_ullr", *map(str, (west, north, west + step, north - step))]
        window = ["-srcwin", "0", "0", str(self.side), str(self.side)]
        run(["gdal_translate", "-ot", "Int16", "-mo", "AREA_OR_POINT=Area", *window, *place, self.dem, sheet])
        return sheet.read_bytes()
