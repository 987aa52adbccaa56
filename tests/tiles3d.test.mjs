// 3D Tiles of terrain and buildings, read by other people's tools and shown in the viewer.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { PNG } from "pngjs";

import { validate } from "./support/b3dm.mjs";
import { settled, viewing } from "./support/browser.mjs";
import { inTests, scratch, serving, tinsmith } from "./support/tinsmith.mjs";

const VIEWPORT = { width: 640, height: 400 };
const SIDE = 0.0004;
/** Close enough to share a tile, so that only their batch ids tell them apart. */
const HOUSES = [
  { at: [-84.25, 36.6], properties: { name: "<img src=x onerror=alert(1)>", height: 20.5, listed: true, floors: 6 } },
  { at: [-84.2494, 36.6], properties: { name: "Mill", height: 21, listed: false, floors: null } },
];

function build(t, houses, ...flags) {
  const folder = scratch(t);
  const [terrain, buildings, footprints] = ["terrain", "buildings", "city.geojson"].map((name) => join(folder, name));
  const features = houses.map(({ at: [x, y], properties }) => {
    const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]];
    const ring = corners.map(([i, j]) => [x + (i * SIDE) / 2, y + (j * SIDE) / 2]);
    return { type: "Feature", properties, geometry: { type: "Polygon", coordinates: [ring] } };
  });
  writeFileSync(footprints, JSON.stringify({ type: "FeatureCollection", features }));
  const city = ["--buildings", footprints, "--buildings-output", buildings];
  if (houses[0].properties.height) city.push("--height-field", "height");
  tinsmith("build", inTests("data/jacksboro.tif"), "-o", terrain, ...city, ...flags);
  return { terrain, buildings };
}

for (const meshopt of [false, true]) {
  test(`3d-tiles-tools reads every b3dm and gltf-validator passes it, with meshopt ${meshopt}`, async (t) => {
    const { terrain, buildings } = build(t, HOUSES, "--format", "3d-tiles", "--meshopt", meshopt);
    const files = tinsmith("inspect", terrain).tiles;
    assert.deepEqual(await validate(terrain), { files, features: 0, complaints: [] });
    assert.deepEqual(await validate(buildings), { files: 1, features: HOUSES.length, complaints: [] });
  });
}

for (const flags of [["--format", "3d-tiles", "--meshopt"], ["--format", "quantized-mesh"]]) {
  test(`buildings show on ${flags[1]} terrain, and a click gives each one's own attributes as text`, async (t) => {
    const { terrain, buildings } = build(t, HOUSES, ...flags);
    const ground = tinsmith("inspect", terrain, "--at", HOUSES[0].at).height;
    const above = ({ at }) => `#${at},${ground + 250}`;
    const use = async (page, problems) => {
      const click = async (x, y) => {
        await page.mouse.click(x, y);
        await settled(page);
        const [names, values] = await Promise.all(["dt", "dd"].map((tag) => page.locator(tag).allTextContents()));
        return Object.fromEntries(names.map((name, i) => [name, values[i]]));
      };
      for (const house of HOUSES) {
        await page.evaluate(`location.hash = "${above(house)}"`);
        await settled(page);
        const expected = Object.entries(house.properties).map(([name, value]) => [name, String(value)]);
        assert.deepEqual(await click(320, 200), Object.fromEntries(expected));
      }
      assert.deepEqual(await click(320, 340), {}, "the ground has no attributes");
      await page.mouse.move(320, 280);
      const shown = Number((await page.locator("#readout", { hasText: " m" }).textContent()).match(/([\d.]+) m/)[1]);
      assert.ok(Math.abs(shown - ground) < 30, `the ground is drawn at ${shown} m, not near ${ground}`);

      const { data } = PNG.sync.read(await page.screenshot({ clip: { x: 200, y: 100, width: 240, height: 200 } }));
      assert.ok(data.every((red, i) => i % 4 > 0 || red > 24), "space shows through the ground");
      assert.deepEqual(problems, []);
    };
    await serving(terrain, (url) => viewing(url + above(HOUSES[0]), VIEWPORT, use), ["--buildings", buildings]);
  });
}

test("buildings without attributes show on their own, and can be picked", async (t) => {
  const { buildings } = build(t, [{ ...HOUSES[0], properties: {} }]);
  await serving(buildings, (url) =>
    viewing(url, VIEWPORT, async (page, problems) => {
      assert.equal(await page.locator("#problem").textContent(), "");
      await page.mouse.click(VIEWPORT.width / 2, VIEWPORT.height / 2);
      assert.equal(await page.locator("#attributes").textContent(), "No attributes");
      assert.deepEqual(problems, []);
    }),
  );
});
