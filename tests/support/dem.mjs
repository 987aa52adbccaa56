// Writes rasters whose heights are known everywhere.

import { writeFileSync } from "node:fs";

const NODATA = -9999;

/**
 * Writes a square ESRI ASCII grid, which has no CRS of its own, and returns its path.
 * @param {string} path
 * @param {{ centre: number[], spacing: number, posts: number }} grid
 * @param {(x: number, y: number) => number | undefined} height nothing in a void
 */
export function writeDem(path, { centre, spacing, posts }, height) {
  const [west, south] = centre.map((middle) => middle - (spacing * (posts - 1)) / 2);
  const header = { ncols: posts, nrows: posts, xllcenter: west, yllcenter: south, cellsize: spacing };
  const indices = [...Array(posts).keys()];
  const post = (column, row) => height(west + column * spacing, south + row * spacing)?.toFixed(4) ?? NODATA;
  const rows = indices.toReversed().map((row) => indices.map((column) => post(column, row)));
  const lines = [...Object.entries(header), ["nodata_value", NODATA], ...rows];
  writeFileSync(path, lines.map((line) => `${line.join(" ")}\n`).join(""));
  return path;
}

/** Metres in a degree of latitude, on a sphere. */
export const DEGREE = 111_320;

/**
 * From longitude and latitude to metres east and north of a place, also across the antimeridian.
 * @param {number[]} origin
 * @returns {(longitude: number, latitude: number) => number[]}
 */
export const metresFrom = ([x, y]) => (longitude, latitude) => [
  (((longitude - x + 540) % 360) - 180) * DEGREE * Math.cos((y * Math.PI) / 180),
  (latitude - y) * DEGREE,
];

const HILL_HEIGHT = 40;
const HILL_WAVENUMBER = (2 * Math.PI) / 3000;

/**
 * Hills on a steep tilt, so that a shift of half a pixel or a flipped tile is off by several steps.
 * @param {number} east metres
 * @param {number} north metres
 */
export const hills = (east, north) =>
  3000 + 0.3 * east - 0.17 * north + HILL_HEIGHT * Math.sin(HILL_WAVENUMBER * east) * Math.cos(HILL_WAVENUMBER * north);

/**
 * The most that bilinear interpolation misses `hills` by: spacing squared over 8, times the curvature along each axis.
 * @param {number} spacing metres
 */
export const bilinearError = (spacing) => (spacing ** 2 / 8) * 2 * HILL_HEIGHT * HILL_WAVENUMBER ** 2;
