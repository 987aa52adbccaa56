// CesiumJS, in Node, samples real builds over HTTP and finds every post within the deepest level's bound.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";

import { scratch, serving, tinsmith } from "./support/tinsmith.mjs";

// This version of CesiumJS cannot be imported as a module on Node 20.
const Cesium = createRequire(import.meta.url)("cesium");

const POSTS_A_SIDE = 121;
const SPACING = 1 / 400;
const MAX_ZOOM = 11;

/** Hills far steeper than the bound, with no symmetry that would hide a flipped or shifted tile. */
const ground = (column, row) =>
  Math.round(1500 + 5 * row - column + 500 * Math.sin(column / 7) * Math.cos(row / 9) + 60 * Math.sin(column * row));

/** Writes an ESRI ASCII grid whose south-west post is at `west` and `south`, and returns its posts. */
function writeGrid(path, west, south) {
  const indices = [...Array(POSTS_A_SIDE).keys()];
  const rows = indices.map((row) =>
    indices.map((column) => [west + column * SPACING, south + row * SPACING, ground(column, row)]),
  );
  const header = { ncols: POSTS_A_SIDE, nrows: POSTS_A_SIDE, xllcenter: west, yllcenter: south, cellsize: SPACING };
  const lines = [...Object.entries(header), ...rows.toReversed().map((row) => row.map((post) => post[2]))];
  writeFileSync(path, lines.map((line) => `${line.join(" ")}\n`).join(""));
  return rows.flat();
}

async function assertSamplesMeetTheBound(t, { west = 10.93, south = 46.61, flags = [], maxError = Infinity }) {
  const folder = scratch(t);
  const [grid, tileset] = [join(folder, "hills.asc"), join(folder, "terrain")];
  const posts = writeGrid(grid, west, south);
  tinsmith("build", grid, "-o", tileset, "--crs", "EPSG:4326", "--max-zoom", MAX_ZOOM, ...flags);
  assert.equal(tinsmith("verify", tileset).faults, 0);

  return serving(tileset, async (url) => {
    const provider = await Cesium.CesiumTerrainProvider.fromUrl(url, { requestVertexNormals: true });
    const places = posts.map(([x, y]) => Cesium.Cartographic.fromDegrees(x > 180 ? x - 360 : x, y));
    const sampled = await Cesium.sampleTerrainMostDetailed(provider, places, true);
    const bound = Math.min(maxError, provider.getLevelMaximumGeometricError(MAX_ZOOM));
    assert.equal(sampled.length, POSTS_A_SIDE ** 2);
    for (const [i, place] of sampled.entries()) {
      assert.equal(provider.availability.computeMaximumLevelAtPosition(place), MAX_ZOOM, `level at ${posts[i]}`);
      assert.ok(Math.abs(place.height - posts[i][2]) <= bound, `${place.height} m at ${posts[i]}; bound ${bound} m`);
    }
    return tinsmith("inspect", tileset).manifest;
  });
}

test("availability in layer.json", (t) => assertSamplesMeetTheBound(t, {}));

test("a tighter bound", (t) => assertSamplesMeetTheBound(t, { flags: ["--max-error", 3], maxError: 3 }));

// The deepest level is between two that carry availability, or is one of them.
for (const stride of [1, 4, MAX_ZOOM]) {
  test(`availability in tiles every ${stride} levels`, async (t) => {
    const manifest = await assertSamplesMeetTheBound(t, { flags: ["--metadata-availability", stride] });
    assert.equal(manifest.metadataAvailability, stride);
  });
}

test("the Mercator grid", async (t) => {
  assert.equal((await assertSamplesMeetTheBound(t, { flags: ["--profile", "mercator"] })).projection, "EPSG:3857");
});

test("rows counted from the north", async (t) => {
  assert.equal((await assertSamplesMeetTheBound(t, { flags: ["--scheme", "slippyMap"] })).scheme, "slippyMap");
});

test("rows from the north with availability in tiles", (t) =>
  assertSamplesMeetTheBound(t, { flags: ["--scheme", "slippyMap", "--metadata-availability", 5] }));

for (const flags of [[], ["--profile", "mercator"], ["--metadata-availability", 4]]) {
  test(["both sides of the antimeridian", ...flags].join(" "), (t) =>
    assertSamplesMeetTheBound(t, { west: 179.851, south: -16.9, flags }));
}
