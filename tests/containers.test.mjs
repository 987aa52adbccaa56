// Other programs read MBTiles and PMTiles, and find what the same build puts in a folder.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";

import { PMTiles, TileType } from "pmtiles";

import { inTests, scratch, serving, tinsmith } from "./support/tinsmith.mjs";

// This version of CesiumJS cannot be imported as a module on Node 20.
const Cesium = createRequire(import.meta.url)("cesium");

const DEM = inTests("data/jacksboro.tif");
/** Degrees. A PMTiles header holds whole multiples of this. */
const HEADER_PRECISION = 1e-7;

/** Builds the same tileset as a folder and as one file. `tiles` has the folder's bytes by `z/x/y`. */
function buildBoth(t, fileName, ...flags) {
  const parent = scratch(t);
  const [folder, file] = ["terrain", fileName].map((name) => join(parent, name));
  for (const output of [folder, file]) tinsmith("build", DEM, "-o", output, ...flags);
  const names = readdirSync(folder, { recursive: true }).filter((name) => /^\d+\/\d+\/\d+\./.test(name));
  assert.ok(names.length > 10);
  return { folder, file, tiles: new Map(names.map((name) => [name.split(".")[0], readFileSync(join(folder, name))])) };
}

const query = (file, sql) =>
  JSON.parse(execFileSync("sqlite3", ["-readonly", "-json", file, sql], { maxBuffer: Infinity }));

/** `row` is SQL for the row in a file's name. */
function assertSqliteFinds(tiles, file, row) {
  assert.deepEqual(query(file, "pragma integrity_check"), [{ integrity_check: "ok" }]);
  const rows = query(file, `select zoom_level z, tile_column x, ${row} y, hex(tile_data) data from tiles`);
  assert.deepEqual(rows.map(({ z, x, y }) => `${z}/${x}/${y}`).sort(), [...tiles.keys()].sort());
  for (const { z, x, y, data } of rows) {
    assert.ok(Buffer.from(data, "hex").equals(tiles.get(`${z}/${x}/${y}`)), `${z}/${x}/${y}`);
  }
  return Object.fromEntries(query(file, "select name, value from metadata").map(({ name, value }) => [name, value]));
}

for (const [image, tileType] of Object.entries({ webp: TileType.Webp, png: TileType.Png })) {
  test(`the pmtiles package reads every ${image} tile by ranges`, async (t) => {
    const flags = ["--format", "terrarium", "--image", image, "--tile-size", 256, "--max-zoom", 12];
    const { folder, file, tiles } = buildBoth(t, "terrain.pmtiles", ...flags);
    const manifest = JSON.parse(readFileSync(join(folder, "tiles.json")));
    await serving(file, async (url) => {
      const archive = new PMTiles(`${url}terrain.pmtiles`);
      const header = await archive.getHeader();
      assert.deepEqual(
        [header.tileType, header.minZoom, header.maxZoom, header.numAddressedTiles],
        [tileType, 0, manifest.maxzoom, tiles.size],
      );
      const bounds = [header.minLon, header.minLat, header.maxLon, header.maxLat];
      assert.ok(bounds.every((side, i) => Math.abs(side - manifest.bounds[i]) <= HEADER_PRECISION), `${bounds}`);
      assert.equal((await archive.getMetadata()).encoding, "terrarium");
      for (const [name, bytes] of tiles) {
        const found = await archive.getZxy(...name.split("/").map(Number));
        assert.ok(found && bytes.equals(Buffer.from(found.data)), name);
      }
      assert.equal(await archive.getZxy(5, 0, 0), undefined);
    });
  });
}

test("the pmtiles package notices a rebuild, and reads the new file", async (t) => {
  const { folder, file } = buildBoth(t, "terrain.pmtiles", "--format", "terrarium");
  await serving(file, async (url) => {
    const archive = new PMTiles(`${url}terrain.pmtiles`);
    const root = async () => Buffer.from((await archive.getZxy(0, 0, 0)).data);
    const before = await root();
    for (const output of [folder, file]) tinsmith("build", DEM, "-o", output, "--format", "terrain-rgb");
    const after = await root();
    assert.ok(!after.equals(before) && after.equals(readFileSync(join(folder, "0/0/0.webp"))));
  });
});

test("sqlite3 reads every raster tile, with rows from the south", (t) => {
  const { file, tiles } = buildBoth(t, "terrain.mbtiles", "--format", "terrain-rgb", "--name", "Jack's 丘");
  const { name, format, encoding } = assertSqliteFinds(tiles, file, "(1 << zoom_level) - 1 - tile_row");
  assert.deepEqual([name, format, encoding], ["Jack's 丘", "webp", "mapbox"]);
});

test("quantized-mesh in MBTiles has the folder's bytes for sqlite3, and its heights for CesiumJS", async (t) => {
  const { folder, file, tiles } = buildBoth(t, "terrain.mbtiles");
  const manifest = readFileSync(join(folder, "layer.json"), "utf8");
  assert.equal(assertSqliteFinds(tiles, file, "tile_row")["layer.json"], manifest);

  const [west, south, east, north] = JSON.parse(manifest).bounds;
  const shares = [...Array(20).keys()].map((i) => (i + 0.5) / 20);
  const sample = async (url) => {
    const provider = await Cesium.CesiumTerrainProvider.fromUrl(url, { requestVertexNormals: true });
    const place = (x, y) => Cesium.Cartographic.fromDegrees(west + x * (east - west), south + y * (north - south));
    const places = shares.flatMap((y) => shares.map((x) => place(x, y)));
    return (await Cesium.sampleTerrainMostDetailed(provider, places, true)).map(({ height }) => height);
  };
  const fromFolder = await serving(folder, sample);
  assert.ok(Math.max(...fromFolder) - Math.min(...fromFolder) > 100, "the samples are of hills");
  assert.deepEqual(await serving(file, sample), fromFolder);
});
