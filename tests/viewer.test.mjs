// The viewer, in headless Chromium, on a real build.

import assert from "node:assert/strict";
import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { viewing } from "./support/browser.mjs";
import { VIEWPORT, changed, isSpace, pixels, share } from "./support/picture.mjs";
import { inTests, scratch, serving, tinsmith } from "./support/tinsmith.mjs";

function build(t, ...flags) {
  const tileset = join(scratch(t), "terrain");
  tinsmith("build", inTests("data/jacksboro.tif"), "-o", tileset, ...flags);
  return tileset;
}

function editManifest(tileset, fields) {
  const path = join(tileset, "layer.json");
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path)), ...fields }));
}

const view = (tileset, address, use) => serving(tileset, (url) => viewing(url + address, VIEWPORT, use));

const isWater = ([red, green, blue]) => blue > 1.3 * green && green > 1.5 * red && blue > 40;
const isBorder = ([red, green]) => red > 240 && green < 90;

test("the viewer opens on the data, and every control works, with no error or outside request", async (t) => {
  const tileset = build(t, "--sea-level", 400);
  await view(tileset, "", async (page, problems) => {
    const opening = await pixels(page);
    assert.equal(share(opening, isSpace), 0, "the ground has no gap");

    await page.mouse.move(VIEWPORT.width / 2, VIEWPORT.height / 2);
    const readout = await page.locator("#readout", { hasText: "at level" }).textContent();
    const [longitude, latitude, height, level] = readout.match(/-?[\d.]+/g).map(Number);
    const { manifest } = tinsmith("inspect", tileset);
    const [west, south, east, north] = manifest.bounds;
    assert.ok(west < longitude && longitude < east && south < latitude && latitude < north, readout);
    assert.equal(level, manifest.maxzoom);
    // The readout rounds the place to a metre or so.
    assert.ok(Math.abs(tinsmith("inspect", tileset, "--at", `${longitude},${latitude}`).height - height) < 2, readout);

    const flipped = async (label) => {
      await page.getByLabel(label).click();
      const picture = await pixels(page);
      await page.getByLabel(label).click();
      return picture;
    };
    assert.ok(changed(opening, await flipped("Lighting")) > 0.2, "shading shows the relief");
    assert.ok(share(await flipped("Wireframe"), isSpace) > 0.05, "space shows between the wires");
    assert.ok(share(opening, isWater) > 0.01 && share(await flipped("Water"), isWater) === 0, "water comes and goes");
    assert.ok(share(opening, isBorder) === 0 && share(await flipped("Tile borders"), isBorder) > 0.002, "borders show");

    // Both roots are in view from over the prime meridian.
    await page.evaluate("location.hash = '0,0,12000000'");
    const globe = await pixels(page);
    assert.ok(share(globe, isSpace) === 0 && changed(opening, globe) > 0.2, "the whole globe is there");
    await page.getByRole("button", { name: "Go to the data" }).click();
    assert.ok(changed(opening, await pixels(page)) < 0.05, "the button returns to the opening view");

    assert.deepEqual(problems, []);
    assert.equal(await page.locator("#problem").textContent(), "");
  });
});

test("relief is shaded without normals too", async (t) => {
  const tileset = build(t);
  editManifest(tileset, { extensions: [] });
  await view(tileset, "", async (page, problems) => {
    const shaded = await pixels(page);
    await page.getByLabel("Lighting").click();
    assert.ok(changed(shaded, await pixels(page)) > 0.2);
    assert.deepEqual(problems, []);
  });
});

test("a name stays text, and a missing root is named on the page", async (t) => {
  const tileset = build(t, "--max-zoom", 3);
  const name = "<img src=x onerror=alert(1)>";
  editManifest(tileset, { name });
  rmSync(join(tileset, "0/1/0.terrain"));
  await view(tileset, "#0,0,12000000", async (page) => {
    assert.equal(await page.locator("#name").textContent(), name);
    assert.match(await page.locator("#problem").textContent(), /^Tile 0\/1\/0 did not load.*tinsmith verify/);
  });
});

test("no missing tile is asked for where the middle of the data is a tile's corner", async (t) => {
  const folder = scratch(t);
  // Inside two tiles of level 8 that touch only at 0, 0.
  const grids = [-0.5, 0.25].map((corner, index) => {
    const path = join(folder, `${index}.asc`);
    writeFileSync(path, `ncols 16\nnrows 16\nxllcorner ${corner}\nyllcorner ${corner}\ncellsize ${1 / 64}\n`);
    appendFileSync(path, `${"50 ".repeat(16)}\n`.repeat(16));
    return path;
  });
  const tileset = join(folder, "terrain");
  tinsmith("build", ...grids, "--crs", "EPSG:4326", "-o", tileset);
  await view(tileset, "", async (_, problems) => assert.deepEqual(problems, []));
});
