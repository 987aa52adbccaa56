// MapLibre GL JS, in headless Chromium, finds the true heights in real builds, by the source block that each prints.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { PNG } from "pngjs";

import { launch } from "./support/browser.mjs";
import { DEGREE, bilinearError, hills, metresFrom, writeDem } from "./support/dem.mjs";
import { MAP_SIDE, terrainHeights, withMapPage } from "./support/map.mjs";
import { inTests, scratch, serving, tinsmith } from "./support/tinsmith.mjs";

/** Four tiles meet here at every level from 5. */
const TILE_CORNER = [11.25, 48.92249926375824];
const SPACING = 30;
const POSTS = 201;
/** Metres. Heights pass through 32-bit floats, which are 0.24 mm apart at 3,000 m, and through 4 decimals of text. */
const FLOAT_ROUNDING = 0.002;
/** The map's zoom less the level of the tiles that its 3D mesh then takes heights from. */
const ZOOM_ABOVE_LEVEL = 2;
const SAMPLES_A_SIDE = 24;
/** The odd name checks that the printed address is escaped as `serve` expects. */
const OUTPUTS = { "a folder": "terrain", PMTiles: "my terrain #1.pmtiles" };

const browser = await launch();
after(() => browser.close());

/** Half a step, and bilinear interpolation twice: between posts, and then between pixels, which are no larger. */
const tolerance = ({ steps }, spacing) => steps[1] / 2 + 2 * bilinearError(spacing) + FLOAT_ROUNDING;

/** A grid of places over the middle half of a view, which meets tile pixels at all phases. */
function placesInView([longitude, latitude], zoom) {
  const width = ((360 / 2 ** zoom) * MAP_SIDE) / 512 / 2;
  const offsets = [...Array(SAMPLES_A_SIDE).keys()].map((i) => ((i + 0.5) / SAMPLES_A_SIDE - 0.5) * width);
  const squeeze = Math.cos((latitude * Math.PI) / 180);
  return offsets.flatMap((north) => offsets.map((east) => [longitude + east, latitude + north * squeeze]));
}

/** Builds and serves, and runs `use` with a page, the report, and its source block for this server. */
async function withBuild(t, output, args, use) {
  const tileset = join(scratch(t), output);
  const report = tinsmith("build", ...args, "-o", tileset);
  await serving(tileset, (url) =>
    withMapPage(browser, url, async (page, problems) => {
      const source = JSON.parse(JSON.stringify(report.style_source).replace("http://localhost:8000/", url));
      await use({ page, url, tileset, source, levels: report.levels });
      assert.deepEqual(problems, []);
    }));
}

/** `truth` gives the heights at a list of places. */
async function assertHeights(t, page, view, truth, allowed) {
  const places = placesInView(view.center, view.zoom);
  const [heights, expected] = [await terrainHeights(page, view, places), truth(places)];
  const errors = heights.map((height, i) => Math.abs(height - expected[i]));
  const worst = Math.max(...errors);
  t.diagnostic(`largest error ${worst.toFixed(3)} m, of ${allowed.toFixed(3)} m allowed`);
  const at = errors.indexOf(worst);
  assert.ok(worst <= allowed, `${heights[at]} m at ${places[at]} is not ${expected[at]} m`);
}

/** A geographic raster of `ground`, which takes metres from `centre`, and its heights at a list of places. */
function geographicDem(t, centre, ground, spacing = SPACING) {
  const height = (...place) => ground(...metresFrom(centre)(...place));
  const path = writeDem(join(scratch(t), "dem.asc"), { centre, spacing: spacing / DEGREE, posts: POSTS }, height);
  return { path, truth: (places) => places.map((place) => height(...place)) };
}

/** The script under the heading PMTiles in docs/hosting.md. */
const documentedProtocol = () =>
  readFileSync(inTests("../docs/hosting.md"), "utf8").match(/### PMTiles.*?```js\n(.*?)```/s)[1];

const inFormat = (format) => ["--crs", "EPSG:4326", "--format", format];
const deepestZoom = (levels) => levels.at(-1).level + ZOOM_ABOVE_LEVEL;

for (const [container, output] of Object.entries(OUTPUTS)) {
  for (const format of ["terrarium", "terrain-rgb"]) {
    test(`${format} in ${container}, where four tiles meet`, (t) => {
      const { path, truth } = geographicDem(t, TILE_CORNER, hills);
      return withBuild(t, output, [path, ...inFormat(format)], ({ page, source, levels }) => {
        const view = { source, center: TILE_CORNER, zoom: deepestZoom(levels) };
        return assertHeights(t, page, view, truth, tolerance(levels.at(-1), SPACING));
      });
    });
  }

  test(`both sides of the antimeridian in ${container}`, (t) => {
    const { path, truth } = geographicDem(t, [180, -16.8], hills);
    return withBuild(t, output, [path, ...inFormat("terrarium")], async ({ page, source, levels }) => {
      // Each view reaches well across, into the next copy of the world.
      for (const longitude of [179.999, -179.999]) {
        const view = { source, center: [longitude, -16.8], zoom: deepestZoom(levels) };
        await assertHeights(t, page, view, truth, tolerance(levels.at(-1), SPACING));
      }
    });
  });

  test(`beside a fine survey in ${container}, the coarse source's tiles show`, (t) => {
    const [SURVEY_SPACING, SURVEY_RISE] = [4, 25];
    const coarse = geographicDem(t, TILE_CORNER, hills);
    const survey = geographicDem(t, TILE_CORNER, (...place) => hills(...place) + SURVEY_RISE, SURVEY_SPACING);
    return withBuild(t, output, [coarse.path, survey.path, ...inFormat("terrarium")], async (built) => {
      const { page, source, levels } = built;
      const zoom = deepestZoom(levels);
      const onSurvey = { source, center: TILE_CORNER, zoom };
      await assertHeights(t, page, onSurvey, survey.truth, tolerance(levels.at(-1), SURVEY_SPACING));

      const center = [TILE_CORNER[0] + 0.02, TILE_CORNER[1] + 0.018];
      const level = parseInt(tinsmith("inspect", built.tileset, "--at", center.join(",")).tile);
      assert.ok(level < levels.at(-1).level - 1, `the deepest tile there is of level ${level}`);
      const beside = { source, center, zoom };
      await assertHeights(t, page, beside, coarse.truth, tolerance(levels[level], SPACING));

      // The 3D mesh finds an ancestor by itself, but layers do so only after a 404.
      await page.evaluate(documentedProtocol());
      const paint = { "color-relief-color": ["interpolate", ["linear"], ["elevation"], 0, "#f00", 1000, "#0f0"] };
      const layers = [{ id: "tint", type: "color-relief", source: "relief", paint }];
      await assertHeights(t, page, { ...beside, layers }, coarse.truth, tolerance(levels[level], SPACING));
      const { data } = PNG.sync.read(await page.screenshot());
      assert.ok(data.every((value, i) => value === [0, 255, 0, 255][i % 4]), "the tint covers the map");
    });
  });
}

test("PNG tiles of 256 pixels in MBTiles, by the manifest's address alone", (t) => {
  const { path, truth } = geographicDem(t, TILE_CORNER, hills);
  const args = [path, ...inFormat("terrarium"), "--image", "png", "--tile-size", 256];
  return withBuild(t, "terrain.mbtiles", args, ({ page, url, levels }) => {
    const source = { type: "raster-dem", url: `${url}tiles.json` };
    const view = { source, center: TILE_CORNER, zoom: deepestZoom(levels) };
    return assertHeights(t, page, view, truth, tolerance(levels.at(-1), SPACING));
  });
});

test("UTM input, whose grid is turned against the tiles", (t) => {
  const CRS = "EPSG:32632";
  const project = (places) => {
    const input = places.map((place) => `${place.join(" ")}\n`).join("");
    const lines = execFileSync("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", CRS, "-output_xy"], { input });
    return String(lines).trim().split("\n").map((line) => line.split(" ").map(Number));
  };
  const [centre] = project([TILE_CORNER]);
  const height = (x, y) => hills(x - centre[0], y - centre[1]);
  const path = writeDem(join(scratch(t), "utm.asc"), { centre, spacing: SPACING, posts: POSTS }, height);
  return withBuild(t, "terrain", [path, "--crs", CRS, "--format", "terrarium"], ({ page, source, levels }) => {
    const view = { source, center: TILE_CORNER, zoom: deepestZoom(levels) };
    const truth = (places) => project(places).map((place) => height(...place));
    return assertHeights(t, page, view, truth, tolerance(levels.at(-1), SPACING));
  });
});

test("a void is bridged from its rim", (t) => {
  const [RADIUS, SLOPE] = [200, 0.05];
  /** Weighting a line's ends by inverse squared distance misses by at most this share of the rise between them. */
  const BRIDGING_ERROR = 0.151;
  const plane = (east, north) => 800 + SLOPE * (0.6 * east + 0.8 * north);
  const { path } = geographicDem(t, TILE_CORNER, (...at) => (Math.hypot(...at) < RADIUS ? undefined : plane(...at)));
  const truth = (places) => places.map((place) => plane(...metresFrom(TILE_CORNER)(...place)));
  return withBuild(t, "terrain", [path, ...inFormat("terrain-rgb")], ({ page, source, levels }) => {
    // The rim is up to a post outside the circle. A plane has no error of interpolation.
    const allowed = tolerance(levels.at(-1), 0) + BRIDGING_ERROR * SLOPE * 2 * (RADIUS + SPACING);
    return assertHeights(t, page, { source, center: TILE_CORNER, zoom: deepestZoom(levels) }, truth, allowed);
  });
});
