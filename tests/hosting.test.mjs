// The object storage recipe of docs/hosting.md, run as it is written with the AWS CLI against moto on loopback.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { openSync, readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { inTests, scratch, tinsmith } from "./support/tinsmith.mjs";

// This version of CesiumJS cannot be imported as a module on Node 20.
const Cesium = createRequire(import.meta.url)("cesium");

const BUCKET = "tiles";
const DEM = inTests("data/jacksboro.tif");

/** The shell blocks under the heading: the bucket's set-up, then the upload. */
function recipe() {
  const section = readFileSync(inTests("../docs/hosting.md"), "utf8").split("## Object storage")[1].split("\n## ")[0];
  return [...section.matchAll(/```sh\n(.*?)```/gs)].map((block) => block[1].replaceAll("BUCKET", BUCKET));
}

/** Starts moto for the length of the test, and points this process's children at it and nowhere else. */
async function startStore(t) {
  for (const name of Object.keys(process.env).filter((own) => own.startsWith("AWS_"))) delete process.env[name];
  process.env.PATH = inTests("../.venv/bin") + delimiter + process.env.PATH;
  // A pipe would fill up with its log while a command runs.
  const log = join(scratch(t), "moto.log");
  const stdio = ["ignore", "ignore", openSync(log, "w")];
  const moto = spawn("moto_server", ["-H", "127.0.0.1", "-p", "0"], { stdio });
  t.after(() => moto.kill());
  let host;
  while (!(host = readFileSync(log, "utf8").match(/Running on http:\/\/(127\.0\.0\.1:\d+)/)?.[1])) {
    assert.equal(moto.exitCode, null, readFileSync(log, "utf8"));
    await setTimeout(50);
  }
  Object.assign(process.env, {
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_DEFAULT_REGION: "us-east-1",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_ENDPOINT_URL: `http://${host}`,
    // GDAL's names for the same.
    AWS_S3_ENDPOINT: host,
    AWS_HTTPS: "NO",
    AWS_VIRTUAL_HOSTING: "FALSE",
  });
  return `http://${host}/${BUCKET}`;
}

async function assertCesiumSamplesTheBuild(url, tileset, [longitude, latitude]) {
  const provider = await Cesium.CesiumTerrainProvider.fromUrl(url);
  const place = Cesium.Cartographic.fromDegrees(longitude, latitude);
  const [sampled] = await Cesium.sampleTerrainMostDetailed(provider, [place], true);
  const { height } = tinsmith("inspect", tileset, `--at=${longitude},${latitude}`);
  assert.ok(Math.abs(sampled.height - height) < 0.1, `${sampled.height} m is not ${height} m`);
  return height;
}

test("a tileset is built from a bucket, uploaded, updated and sampled", async (t) => {
  const [folder, bucketUrl, [setUp, upload]] = [scratch(t), await startStore(t), recipe()];
  const shell = (script) => execFileSync("sh", ["-ec", script], { cwd: folder, encoding: "utf8" });
  const [tileset, source] = [join(folder, "out/terrain"), `/vsis3/${BUCKET}/dem/survey.tif`];
  // The store keeps whole seconds, so a tile that is sent within the second of its making would be sent again.
  const publish = () => shell(`sleep 1; ${upload}`);
  const build = () => tinsmith("build", source, "-o", tileset).tiles;
  const assertBucketHoldsTheTileset = () => {
    const listed = JSON.parse(shell(`aws s3api list-objects-v2 --bucket ${BUCKET} --prefix terrain/ --output json`));
    const files = readdirSync(tileset, { recursive: true }).filter((name) => /^(layer\.json|.*\.terrain)$/.test(name));
    assert.deepEqual(listed.Contents.map((object) => object.Key).sort(), files.map((name) => `terrain/${name}`).sort());
  };

  shell(`aws s3 mb s3://${BUCKET}; ${setUp}`);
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
