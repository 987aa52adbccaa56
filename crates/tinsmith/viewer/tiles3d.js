// Loads a 3D Tiles tileset, of terrain, buildings or anything else, and shows the attributes of what is clicked.

import { buildingShader, reliefShader } from "./relief.js";

/**
 * @typedef {{ kind?: string, radii?: number[], bounds?: number[], heights?: number[] }} Layout
 * @typedef {import("./terrain.js").Extent} Extent
 * @typedef {{ name?: string, tileset: Cesium.Cesium3DTileset, extent: Extent }} Tiles
 */

/**
 * Also sets CesiumJS's default ellipsoid to the tileset's body.
 * @param {string} address
 * @param {(message: string) => void} complain
 * @returns {Promise<Tiles>}
 */
export async function loadTiles(address, complain) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address} gave HTTP ${response.status}.`);
  const { asset, root } = await response.json();
  /** @type {Layout} */
  const layout = asset?.extras?.tinsmith ?? {};
  const { MOON, MARS } = Cesium.Ellipsoid;
  const body = [MOON, MARS].find((known) => Math.abs(known.maximumRadius - (layout.radii?.[0] ?? 0)) < 1e4);
  if (body) Cesium.Ellipsoid.default = body;

  const tileset = await Cesium.Cesium3DTileset.fromUrl(address, {
    // It coarsens distant tiles, which would misrepresent them.
    dynamicScreenSpaceError: false,
    enableDebugWireframe: true,
    enableCollision: layout.kind === "terrain",
    showCreditsOnScreen: true,
  });
  tileset.tileFailed.addEventListener(({ url, message }) => {
    complain(`${new URL(url, location.href).pathname} did not load: ${message}.`);
  });
  const extent = findExtent(layout, root.boundingVolume.region, tileset.boundingSphere);
  if (layout.kind === "terrain") tileset.customShader = reliefShader(extent);
  if (layout.kind === "buildings") tileset.customShader = buildingShader();
  return { name: asset?.extras?.name, tileset, extent };
}

/**
 * @param {Layout} layout
 * @param {number[] | undefined} region
 * @param {Cesium.BoundingSphere} sphere
 * @returns {Extent}
 */
function findExtent({ bounds, heights }, region, { center, radius }) {
  if (bounds && heights) {
    const [low, high] = heights;
    return { rectangle: Cesium.Rectangle.fromDegrees(...bounds), low, high: Math.max(high, low + 1) };
  }
  if (region) return { rectangle: new Cesium.Rectangle(...region.slice(0, 4)), low: region[4], high: region[5] };
  const { longitude, latitude, height } = Cesium.Cartographic.fromCartesian(center) ?? new Cesium.Cartographic();
  const reach = Math.min(radius / Cesium.Ellipsoid.default.maximumRadius, 1);
  const rectangle = new Cesium.Rectangle(longitude - reach, latitude - reach, longitude + reach, latitude + reach);
  return { rectangle, low: height, high: height + 1 };
}

/**
 * @param {Cesium.Scene} scene
 * @param {HTMLElement} list
 */
export function showAttributesOnClick(scene, list) {
  /** @type {Cesium.Cesium3DTileFeature | undefined} */
  let chosen;
  const entry = (/** @type {string} */ tag, /** @type {unknown} */ value) =>
    Object.assign(document.createElement(tag), {
      textContent: typeof value === "string" ? value : JSON.stringify(value ?? null),
    });
  const choose = (/** @type {{ position: Cesium.Cartesian2 }} */ { position }) => {
    const picked = scene.pick(position);
    try {
      if (chosen) chosen.color = Cesium.Color.WHITE;
    } catch {
      // Its tile has been unloaded, and the highlight with it.
    }
    const feature = (chosen = picked instanceof Cesium.Cesium3DTileFeature ? picked : undefined);
    list.replaceChildren();
    if (feature) {
      feature.color = Cesium.Color.GOLD;
      for (const name of feature.getPropertyIds()) {
        list.append(entry("dt", name), entry("dd", feature.getProperty(name)));
      }
      if (!list.hasChildNodes()) list.append(entry("dt", "No attributes"));
    }
    scene.requestRender();
  };
  new Cesium.ScreenSpaceEventHandler(scene.canvas).setInputAction(choose, Cesium.ScreenSpaceEventType.LEFT_CLICK);
}
