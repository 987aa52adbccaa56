// Shows the place and height under the cursor.

/** Milliseconds that the cursor must rest before the deepest tile under it is fetched. */
const REST = 150;

/**
 * The height is first that of the mesh on screen, marked as rough, and then that of the deepest tile. 3D Tiles have
 * only the first.
 * @param {Cesium.Scene} scene
 * @param {HTMLElement} output
 */
export function showHeightUnderCursor(scene, output) {
  let moves = 0;
  scene.canvas.addEventListener("pointerleave", () => {
    moves += 1;
    output.textContent = "";
  });
  scene.canvas.addEventListener("pointermove", async ({ offsetX, offsetY }) => {
    const move = ++moves;
    const pixel = new Cesium.Cartesian2(offsetX, offsetY);
    const ray = scene.camera.getPickRay(pixel);
    const hit = scene.globe ? ray && scene.globe.pick(ray, scene) : scene.pickPosition(pixel);
    output.textContent = "";
    if (!hit) return;
    const place = Cesium.Cartographic.fromCartesian(hit);
    const where = [place.longitude, place.latitude].map((angle) => Cesium.Math.toDegrees(angle).toFixed(5)).join(", ");
    output.textContent = `${where}: about ${Math.round(place.height)} m`;

    await new Promise((resolve) => setTimeout(resolve, REST));
    if (move !== moves || !scene.globe) return;
    const [exact] = await Cesium.sampleTerrainMostDetailed(scene.terrainProvider, [place], true).catch(() => []);
    if (move !== moves || !Number.isFinite(exact?.height)) return;
    const level = scene.terrainProvider.availability?.computeMaximumLevelAtPosition(place);
    output.textContent = `${where}: ${exact.height.toFixed(1)} m at level ${level}`;
  });
}
