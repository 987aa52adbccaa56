// The viewer of raster tiles, in headless Chromium, on real builds.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { launch, settled, viewing } from "./support/browser.mjs";
import { DEGREE, hills, metresFrom, writeDem } from "./support/dem.mjs";
import { VIEWPORT, changed, isSpace, pixels, share } from "./support/picture.mjs";
import { inTests, scratch, serving, tinsmith } from "./support/tinsmith.mjs";

/** Metres. The readout rounds the place to 0.6 m, on slopes of under 1 in 1, and the height to 0.05 m. */
const READOUT_ROUNDING = 1;

const browser = await launch();
after(() => browser.close());

function build(t, output, ...flags) {
  const tileset = join(scratch(t), output);
  tinsmith("build", inTests("data/jacksboro.tif"), "-o", tileset, "--format", "terrarium", ...flags);
  return tileset;
}

function editManifest(tileset, fields) {
  const path = join(tileset, "tiles.json");
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path)), ...fields }));
}

const view = (tileset, address, use) => serving(tileset, (url) => viewing(url + address, VIEWPORT, use, browser));

const isBorder = ([red, green]) => red > 200 && green < 90;

/** Checks the height under the cursor in the middle of the page against `inspect`. */
async function assertReadoutIsRight(page, tileset) {
  await page.mouse.move(VIEWPORT.width / 2, VIEWPORT.height / 2);
  const readout = await page.locator("#readout", { hasText: /at level|tile/ }).textContent();
  const [longitude, latitude, height, level] = readout.match(/-?[\d.]+/g).map(Number);
  const expected = tinsmith("inspect", tileset, `--at=${longitude},${latitude}`);
  assert.ok(height > 100 && Math.abs(expected.height - height) < READOUT_ROUNDING, readout);
  assert.equal(level, parseInt(expected.tile));
}

test("the viewer opens on the data, and every control works, with no error or outside request", async (t) => {
  const tileset = build(t, "terrain.pmtiles");
  await view(tileset, "", async (page, problems) => {
    const opening = await pixels(page);
    assert.equal(share(opening, isSpace), 0, "the ground has no gap");
    await assertReadoutIsRight(page, tileset);

    const flipped = async (label) => {
      await page.getByLabel(label).click();
      const picture = await pixels(page);
      await page.getByLabel(label).click();
      return picture;
    };
    assert.ok(changed(opening, await flipped("Hillshade")) > 0.2, "shading shows the relief");
    assert.ok(changed(opening, await flipped("3D")) > 0.05, "the hills stand up");

    // Four tiles meet here.
    await page.evaluate("location.hash = '11/36.597889/-84.199219'");
    const corner = await pixels(page);
    assert.ok(changed(opening, corner) > 0.2, "the camera follows the address");
    assert.ok(share(corner, isBorder) === 0 && share(await flipped("Tile borders"), isBorder) > 0.002, "borders show");
    await page.getByRole("button", { name: "Go to the data" }).click();
    assert.ok(changed(opening, await pixels(page)) < 0.05, "the button returns to the opening view");
    await page.waitForURL(/#[\d.]+\/36\.\d+\/-84\.\d+\/0\/45$/);

    assert.deepEqual(problems, []);
    assert.equal(await page.locator("#problem").textContent(), "");
  });
});

test("it opens on data that crosses the antimeridian, and reads heights without 3D", async (t) => {
  const [folder, centre] = [scratch(t), [179.99, -16.8]];
  const height = (...place) => hills(...metresFrom(centre)(...place));
  const dem = writeDem(join(folder, "dem.asc"), { centre, spacing: 30 / DEGREE, posts: 201 }, height);
  const tileset = join(folder, "terrain");
  tinsmith("build", dem, "--crs", "EPSG:4326", "--format", "terrain-rgb", "-o", tileset);
  await view(tileset, "?3d=0", async (page, problems) => {
    assert.equal(await page.getByLabel("3D").isChecked(), false);
    await assertReadoutIsRight(page, tileset);
    assert.deepEqual(problems, []);
  });
});

test("another tiler's manifest: its name and credit stay text, and its host and encoding are made good", async (t) => {
  const tileset = build(t, "terrain");
  const name = "<img src=x onerror=alert(1)>";
  const attribution = '<a href="https://tiles.invalid">R&amp;D</a><img src="https://tiles.invalid/x"> &lt;b&gt;';
  const tiles = ["https://tiles.invalid/v2/{z}/{x}/{y}.webp?key=1"];
  editManifest(tileset, { name, attribution, tiles, encoding: undefined });
  await view(tileset, "", async (page, problems) => {
    assert.equal(await page.locator("#name").textContent(), name);
    assert.equal(await page.locator("#credit").textContent(), "R&D <b>");
    assert.match(await page.locator("#problem").textContent(), /a style needs "encoding": "terrarium"/);
    editManifest(tileset, { encoding: "terrarium" });
    await assertReadoutIsRight(page, tileset);
    assert.deepEqual(problems, []);
  });
});

test("a damaged tile, a damaged manifest and a missing library are each named on the page", async (t) => {
  const tileset = build(t, "terrain", "--max-zoom", 6);
  writeFileSync(join(tileset, "0/0/0.webp"), "not an image");
  await view(tileset, "?3d=0#0/0/0", async (page) => {
    const assertSays = async (state, message) => {
      await settled(page);
      assert.match(await page.locator("#problem").textContent(), message);
      assert.equal(await page.locator("body").getAttribute("data-state"), state);
    };
    await assertSays("loaded", /^Tile 0\/0\/0 did not load.*tinsmith verify/);

    writeFileSync(join(tileset, "tiles.json"), "{");
    await page.reload();
    await assertSays("failed", /tiles\.json is not JSON.*tinsmith verify/);

    await page.route("**/maplibre-gl.mjs", (route) => route.abort());
    await page.reload();
    const version = JSON.parse(readFileSync(inTests("package.json"))).devDependencies["maplibre-gl"];
    await assertSays("failed", new RegExp(`^MapLibre did not load.*npm install maplibre-gl@${version}`));
  });
});
