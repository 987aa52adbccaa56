// CesiumJS, in Node, samples a child over its parent at every level: the survey's heights inside, the parent's outside.
// With TINSMITH_DATA set to a folder of real data, it does so for a creek in Omaha on a world at 5 arc minutes too.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";

import { inTests, scratch, serving, tinsmith } from "./support/tinsmith.mjs";

const Cesium = createRequire(import.meta.url)("cesium");

const [INSIDE, BESIDE, FAR] = [80, 80, 40];
const METRES_A_DEGREE = 111_320;
/** Places beside the survey are at least this far from a post. The wall between the two, of up to 65 m, is nearer. */
const [CLEAR_PIXELS, CLEAR_METRES] = [3, 40];
/** Values above this are voids. */
const HIGHEST = 1e5;

const run = (program, args, input) => execFileSync(program, args, { input, encoding: "utf8", maxBuffer: 1 << 30 });
const rows = (text) => text.trim().split("\n").map((line) => line.split(" ").map(Number));
const evenly = (items, count) => Array.from({ length: count }, (_, i) => items[Math.floor((i * items.length) / count)]);

/** The longitude, latitude and metres of each post, as GDAL reads them. */
function postsOf(raster, metresPerUnit) {
  const all = rows(run("gdal_translate", ["-q", "-of", "XYZ", raster, "/vsistdout/"]));
  const valid = all.filter(([, , value]) => value > 0 && value < HIGHEST);
  const crs = run("gdalsrsinfo", ["-o", "wkt", "--single-line", raster]).trim();
  const input = valid.map(([x, y]) => `${x} ${y}\n`).join("");
  const places = rows(run("gdaltransform", ["-s_srs", crs, "-t_srs", "EPSG:4326", "-output_xy"], input));
  return places.map((place, i) => [...place, valid[i][2] * metresPerUnit]);
}

/** Places on a spiral around the survey, from `nearest` to `farthest` metres from its posts. */
function around(posts, count, [nearest, farthest]) {
  const squash = Math.cos((posts[0][1] * Math.PI) / 180);
  const isClear = ([x, y]) =>
    posts.every((post) => Math.hypot((post[0] - x) * squash, post[1] - y) * METRES_A_DEGREE >= nearest);
  const places = [];
  for (let turn = 0; places.length < count; turn++) {
    const [x, y] = posts[(turn * 7919) % posts.length];
    const degrees = (nearest * (farthest / nearest) ** (((turn % count) + 1) / count)) / METRES_A_DEGREE;
    const place = [x + (degrees * Math.cos(2.4 * turn)) / squash, y + degrees * Math.sin(2.4 * turn)];
    if (isClear(place)) places.push(place);
  }
  return places;
}

/** What CesiumJS shows at a level: each place's tile there, or else the deepest that there is above it. */
async function shownAt(provider, level, places) {
  const all = places.map(([x, y]) => Cesium.Cartographic.fromDegrees(x, y));
  const levels = all.map((place) => Math.min(level, provider.availability.computeMaximumLevelAtPosition(place)));
  for (const own of new Set(levels)) {
    await Cesium.sampleTerrain(provider, own, all.filter((_, i) => levels[i] === own), true);
  }
  return all.map(({ height }, i) => ({ height, level: levels[i] }));
}

async function open(url, places) {
  const provider = await Cesium.CesiumTerrainProvider.fromUrl(url, { requestVertexNormals: true });
  // This also loads any availability that lies in tiles.
  await Cesium.sampleTerrainMostDetailed(provider, places.map(([x, y]) => Cesium.Cartographic.fromDegrees(x, y)), true);
  return provider;
}

async function assertChildShowsBoth(t, { world, worldFlags = [], survey, surveyFlags = [], metresPerUnit = 1, pixel }) {
  const folder = scratch(t);
  const [parent, child] = [join(folder, "world"), join(folder, "survey")];
  tinsmith("build", world, "-o", parent, "--vertical-datum", "ellipsoid", ...worldFlags);
  const flags = ["--vertical-datum", "ellipsoid", "--parent-url", "../world/", ...surveyFlags];
  const { levels } = tinsmith("build", survey, "-o", child, ...flags);

  const posts = postsOf(survey, metresPerUnit);
  const inside = evenly(posts, INSIDE);
  const nearest = Math.max(CLEAR_PIXELS * pixel, CLEAR_METRES);
  const outside = [...around(posts, BESIDE, [nearest, 500 * pixel]), ...around(posts, FAR, [2e4, 2e6])];
  const places = [...inside, ...outside];
  await serving(child, async (url) => {
    const [both, alone] = [await open(url, places), await open(`${url}.parent/`, outside)];
    let worst = 0;
    for (const { level } of levels) {
      const ofParent = (await shownAt(alone, level, outside)).map((shown) => shown.height);
      const right = [...inside.map((post) => post[2]), ...ofParent];
      for (const [i, shown] of (await shownAt(both, level, places)).entries()) {
        const share = Math.abs(shown.height - right[i]) / both.getLevelMaximumGeometricError(shown.level);
        assert.ok(share <= 1, `${shown.height} m for ${right[i]} at ${places[i]}, level ${shown.level}`);
        assert.ok(i >= INSIDE || shown.level === level, `no tile of level ${level} at ${places[i]}`);
        worst = Math.max(worst, share);
      }
    }
    t.diagnostic(`${places.length} places at ${levels.length} levels: at worst ${worst.toFixed(2)} of the bound`);
  });
}

/** A window of the sample, raised by 40 m, on the whole of it at an eighth of its resolution. */
function fromSample(t) {
  const [sample, folder] = [inTests("data/jacksboro.tif"), scratch(t)];
  const [world, survey] = [join(folder, "world.tif"), join(folder, "survey.tif")];
  run("gdal_translate", ["-q", "-outsize", "12.5%", "12.5%", "-r", "average", sample, world]);
  run("gdal_translate", ["-q", "-srcwin", "150", "120", "60", "50", "-scale", "0", "1", "40", "41", sample, survey]);
  return { world, survey, pixel: 90 };
}

test("a child over its parent", (t) => assertChildShowsBoth(t, fromSample(t)));

test("a parent with availability in its tiles, and a child that asks for the same", (t) => {
  const flags = ["--metadata-availability", 3];
  return assertChildShowsBoth(t, { ...fromSample(t), worldFlags: flags, surveyFlags: flags });
});

test("a parent on the Mercator grid with rows from the north", (t) =>
  assertChildShowsBoth(t, { ...fromSample(t), worldFlags: ["--profile", "mercator", "--scheme", "slippyMap"] }));

const data = process.env.TINSMITH_DATA;
test("a creek in Omaha on the world", { skip: !data && "TINSMITH_DATA is not set" }, (t) =>
  assertChildShowsBoth(t, {
    world: join(data, "dem/world_0_360.tif"),
    survey: join(data, "dem/omaha_1m.tif"),
    surveyFlags: ["--height-unit", "ft"],
    metresPerUnit: 0.3048,
    pixel: 1,
  }),
);
