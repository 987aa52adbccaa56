// Shows the place and height under the cursor.

import { heightOf } from "./heights.js";

/** Milliseconds that the cursor must rest before the deepest tile under it is fetched. */
const REST = 150;

/**
 * In 3D the height is first that of the mesh on screen, marked as rough. Then it is that of the deepest tile.
 * @param {import("maplibre-gl").Map} map
 * @param {import("./pyramid.js").Pyramid} pyramid
 * @param {HTMLElement} output
 */
export function showHeightUnderCursor(map, { sampler, encoding }, output) {
  let moves = 0;
  map.on("mouseout", () => {
    moves += 1;
    output.textContent = "";
  });
  map.on("mousemove", async ({ lngLat }) => {
    const move = ++moves;
    const { lng, lat } = lngLat.wrap();
    const where = `${lng.toFixed(5)}, ${lat.toFixed(5)}`;
    const drawn = map.queryTerrainElevation(lngLat);
    output.textContent = drawn === null ? where : `${where}: about ${Math.round(drawn)} m`;

    await new Promise((resolve) => setTimeout(resolve, REST));
    if (move !== moves) return;
    const describe = (/** @type {import("./heights.js").Sample | undefined} */ exact) =>
      exact ? `${heightOf(exact.colour, encoding).toFixed(1)} m at level ${exact.level}` : "no tile";
    const height = await sampler.sample(lng, lat).then(describe, () => "the tile did not load");
    if (move === moves) output.textContent = `${where}: ${height}`;
  });
}
