// The recipes of docs/hosting.md for a bucket, run as they are written against moto on loopback, and Azure on Azurite.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";

import { launch } from "./support/browser.mjs";
import { terrainHeights, withMapPage } from "./support/map.mjs";
import { startAzurite, startMoto } from "./support/stores.mjs";
import { inTests, scratch, tinsmith } from "./support/tinsmith.mjs";

// This version of CesiumJS cannot be imported as a module on Node 20.
const Cesium = createRequire(import.meta.url)("cesium");

const BUCKET = "tiles";
const DEM = inTests("data/jacksboro.tif");

/** The shell blocks under a heading. */
function recipe(heading) {
  const section = readFileSync(inTests("../docs/hosting.md"), "utf8").split(`## ${heading}\n`)[1].split("\n## ")[0];
  return [...section.matchAll(/```sh\n(.*?)```/gs)].map((block) => block[1].replaceAll("BUCKET", BUCKET));
}

const shellIn = (folder) => (script) => execFileSync("sh", ["-ec", script], { cwd: folder, encoding: "utf8" });

/** Starts moto with a bucket that browsers may read, and gives the bucket's URL. */
async function startPublicBucket(t) {
  const url = await startMoto(t);
  shellIn(scratch(t))(`aws s3 mb s3://${BUCKET}; ${recipe("Straight to a bucket")[1]}`);
  return `${url}/${BUCKET}`;
}

function middleOf(source) {
  const [west, south, east, north] = tinsmith("plan", source).sources[0].bounds;
  return [(west + east) / 2, (south + north) / 2];
}

const filesIn = (folder) => readdirSync(folder, { recursive: true }).filter((name) => /^[^.].*\.\w+$/.test(name));

async function assertCesiumSamplesTheBuild(url, tileset, [longitude, latitude]) {
  const provider = await Cesium.CesiumTerrainProvider.fromUrl(url);
  const place = Cesium.Cartographic.fromDegrees(longitude, latitude);
  const [sampled] = await Cesium.sampleTerrainMostDetailed(provider, [place], true);
  const { height } = tinsmith("inspect", tileset, `--at=${longitude},${latitude}`);
  assert.ok(Math.abs(sampled.height - height) < 0.1, `${sampled.height} m is not ${height} m`);
  return height;
}

test("a tileset is built from a bucket, uploaded, updated and sampled", async (t) => {
  const [folder, bucketUrl, [upload]] = [scratch(t), await startPublicBucket(t), recipe("Uploading a folder")];
  const shell = shellIn(folder);
  const [tileset, source] = [join(folder, "out/terrain"), `/vsis3/${BUCKET}/dem/survey.tif`];
  // The store keeps whole seconds, so a tile that is sent within the second of its making would be sent again.
  const publish = () => shell(`sleep 1; ${upload}`);
  const build = () => tinsmith("build", source, "-o", tileset).tiles;
  const assertBucketHoldsTheTileset = () => {
    const listed = JSON.parse(shell(`aws s3api list-objects-v2 --bucket ${BUCKET} --prefix terrain/ --output json`));
    const files = readdirSync(tileset, { recursive: true }).filter((name) => /^(layer\.json|.*\.terrain)$/.test(name));
    assert.deepEqual(listed.Contents.map((object) => object.Key).sort(), files.map((name) => `terrain/${name}`).sort());
  };

  execFileSync("aws", ["s3", "cp", DEM, `s3://${BUCKET}/dem/survey.tif`]);
  const plan = tinsmith("plan", source);
  assert.deepEqual(plan.read_every_run, []);
  const [west, south, east, north] = plan.sources[0].bounds;
  const middle = [(west + east) / 2, (south + north) / 2];

  build();
  publish();
  assertBucketHoldsTheTileset();
  const root = await fetch(`${bucketUrl}/terrain/0/0/0.terrain`, { headers: { Origin: "http://127.0.0.1" } });
  assert.equal(root.headers.get("Content-Encoding"), "gzip");
  assert.ok(root.headers.has("Access-Control-Allow-Origin"));
  assert.equal((await fetch(`${bucketUrl}/terrain/9/0/0.terrain`)).status, 404);
  const before = await assertCesiumSamplesTheBuild(`${bucketUrl}/terrain/`, tileset, middle);

  assert.equal(build().meshed, 0);
  assert.equal(publish().match(/upload: /g).length, 1, "only layer.json is sent again");

  // The survey is raised by 100 m, and loses its western third.
  const options = ["-scale", 0, 1, 100, 101, "-projwin", west + (east - west) / 3, north, east, south];
  execFileSync("gdal_translate", [...options.map(String), DEM, join(folder, "new.tif")]);
  shell(`aws s3 cp new.tif s3://${BUCKET}/dem/survey.tif`);
  const { written, removed } = build();
  const log = publish();
  assert.ok(removed > 0);
  assert.deepEqual([/upload: /g, /delete: /g].map((verb) => log.match(verb).length), [written + 1, removed]);
  assertBucketHoldsTheTileset();
  const after = await assertCesiumSamplesTheBuild(`${bucketUrl}/terrain/`, tileset, middle);
  assert.ok(Math.abs(after - before - 100) < 40, `${before} m became ${after} m`);
});

/** Builds meshes, images and PMTiles both at `address` and on a disk, and has the clients read the former at `url`. */
async function assertClientsReadWhatIsBuilt(t, address, url) {
  const [folder, middle] = [scratch(t), middleOf(DEM)];
  const outputs = { terrain: [], images: ["--format", "terrarium"], "images.pmtiles": ["--format", "terrarium"] };
  const reports = {};
  for (const [name, flags] of Object.entries(outputs)) {
    // The deeper build leaves tiles that must be removed.
    tinsmith("build", DEM, "-o", `${address}/${name}`, "--max-zoom", 12, "--height-offset", 5, ...flags);
    reports[name] = tinsmith("build", DEM, "-o", `${address}/${name}`, "--max-zoom", 11, ...flags);
    tinsmith("build", DEM, "-o", join(folder, name), "--max-zoom", 11, ...flags);
    assert.ok(reports[name].tiles.removed > 0 && !reports[name].warnings.join().includes("conditions"));
    const checked = tinsmith("build", DEM, "-o", `${address}/${name}`, "--max-zoom", 11, "--check", ...flags);
    assert.equal(checked.tiles.meshed, 0);
    assert.deepEqual(tinsmith("verify", `${address}/${name}`), tinsmith("verify", join(folder, name)));
  }
  for (const name of filesIn(folder).filter((name) => !name.includes(".tinsmith"))) {
    const [answer, stored] = [await fetch(`${url}/${name}`), readFileSync(join(folder, name))];
    // `fetch` inflates what is sent with the right header.
    const expected = name.endsWith(".terrain") ? gunzipSync(stored) : stored;
    assert.deepEqual(Buffer.from(await answer.arrayBuffer()), expected, name);
    assert.match(answer.headers.get("Cache-Control"), /\.(json|pmtiles)$/.test(name) ? /no-cache/ : /max-age/);
  }
  await assertCesiumSamplesTheBuild(`${url}/terrain/`, join(folder, "terrain"), middle);

  const { height } = tinsmith("inspect", join(folder, "images"), `--at=${middle}`);
  const browser = await launch();
  t.after(() => browser.close());
  await withMapPage(browser, url, async (page, problems) => {
    const moved = (name, to) =>
      JSON.parse(JSON.stringify(reports[name].style_source).replace("http://localhost:8000", to));
    for (const source of [moved("images", `${url}/images`), moved("images.pmtiles", url)]) {
      const [shown] = await terrainHeights(page, { source, center: middle, zoom: 13 }, [middle]);
      assert.ok(Math.abs(shown - height) < 10, `${shown} m is not ${height} m`);
    }
    assert.deepEqual(problems, []);
  });
  return folder;
}

test("what is built straight into S3 has a folder's bytes, and both clients read it", async (t) => {
  const url = await startPublicBucket(t);
  const folder = await assertClientsReadWhatIsBuilt(t, `s3://${BUCKET}/terrain`, `${url}/terrain`);
  const copy = scratch(t);
  shellIn(copy)(`aws s3 sync s3://${BUCKET}/terrain . --quiet; diff -r -x '*.tinsmith' . '${folder}'`);
});

test("the same holds on Azure", async (t) => {
  await assertClientsReadWhatIsBuilt(t, `az://${BUCKET}/terrain`, `${await startAzurite(t, BUCKET)}/terrain`);
});
