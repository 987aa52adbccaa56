// 3DTilesRendererJS, in Node, loads tilesets through `tinsmith serve`. Unlike CesiumJS it draws the last tile's flat
// triangles however close the camera comes, as cesium-native does.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { writeDem } from "./support/dem.mjs";
import { scratch, serving, tinsmith } from "./support/tinsmith.mjs";

// All that the library needs of a browser.
Object.assign(globalThis, {
  window: globalThis,
  location: new URL("http://127.0.0.1/"),
  requestAnimationFrame: (callback) => Number(globalThis.setTimeout(callback)),
  cancelAnimationFrame: clearTimeout,
});
const { PerspectiveCamera, Raycaster, Vector3 } = await import("three");
const { TilesRenderer, WGS84_ELLIPSOID } = await import("3d-tiles-renderer/three");
const { QuantizedMeshPlugin } = await import("3d-tiles-renderer/three/plugins");

const CAMERA_HEIGHT = 1500;
/** The renderer has all that it wants once it has asked for nothing in this many updates. */
const IDLE_UPDATES = 20;
const ISLAND = [10.2, 45.2];

const island = (x, y) => Math.max(0, 900 - 12_000 * Math.hypot(x - ISLAND[0], y - ISLAND[1]));

/** Looks straight down on a place until all is loaded. Gives the height that a ray meets, and the tiles fetched. */
async function lookDown(url, [longitude, latitude]) {
  const [tiles, fetched, errors] = [new TilesRenderer(url), [], []];
  tiles.registerPlugin(new QuantizedMeshPlugin());
  tiles.addEventListener("load-model", (event) => fetched.push(event.url));
  tiles.addEventListener("load-error", (event) => errors.push(`${event.url}: ${event.error}`));

  const radians = [latitude, longitude].map((degrees) => (degrees * Math.PI) / 180);
  const atHeight = (metres) => WGS84_ELLIPSOID.getCartographicToPosition(...radians, metres, new Vector3());
  const [eye, ground] = [CAMERA_HEIGHT, 0].map(atHeight);
  const camera = new PerspectiveCamera(60, 1, 1, 1e8);
  camera.position.copy(eye);
  camera.lookAt(ground);
  camera.updateMatrixWorld();
  tiles.setCamera(camera);
  tiles.setResolution(camera, 512, 512);

  for (let idle = 0; idle < IDLE_UPDATES; ) {
    tiles.update();
    await setTimeout(5);
    const { queued, downloading, parsing } = tiles.stats;
    idle = errors.length === 0 && (!tiles.root || queued + downloading + parsing > 0) ? 0 : idle + 1;
  }
  assert.deepEqual(errors, []);
  tiles.group.updateMatrixWorld(true);
  const [hit] = new Raycaster(eye, ground.sub(eye).normalize()).intersectObject(tiles.group, true);
  tiles.dispose();
  const levels = fetched.map((address) => Number(/(\d+)\/\d+\/\d+\.terrain/.exec(address)?.[1] ?? 0));
  return { height: CAMERA_HEIGHT - hit.distance, deepest: Math.max(...levels) };
}

test("it reaches the deepest level, and draws a pruned sea within the bound", async (t) => {
  const folder = scratch(t);
  const dem = writeDem(join(folder, "dem.asc"), { centre: [10.8, 45.8], spacing: 1 / 1200, posts: 2001 }, island);
  const tileset = join(folder, "terrain");
  const { level, bound } = tinsmith("build", dem, "-o", tileset, "--crs", "EPSG:4326", "--prune", true).levels.at(-1);

  await serving(tileset, async (url) => {
    const summit = await lookDown(url, ISLAND);
    assert.equal(summit.deepest, level);
    assert.ok(Math.abs(summit.height - island(...ISLAND)) <= bound, `${summit.height} m at the summit`);

    // Some of these lie in the middle of a large triangle, where it sags most.
    for (const place of [[10.986, 45.967], [11.074, 45.879], [10.898, 46.055], [11.2, 45.4]]) {
      const sea = await lookDown(url, place);
      t.diagnostic(`${sea.height.toFixed(1)} m at level ${sea.deepest}; the bound is ${bound.toFixed(1)} m`);
      assert.ok(sea.deepest < level, `the sea at ${place} is not pruned`);
      assert.ok(Math.abs(sea.height) <= bound, `${sea.height} m at ${place}`);
    }
  });
});
