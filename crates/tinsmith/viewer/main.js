// Puts the page together. The body's `data-state` is "loading", "loaded" or "failed", for scripts that drive the page.

import { lookAtData, lookFromAddress, writeAddress } from "./camera.js";
import { showHeightUnderCursor } from "./readout.js";
import { reliefMaterial } from "./relief.js";
import { loadTerrain } from "./terrain.js";
import { loadTiles, showAttributesOnClick } from "./tiles3d.js";

/** The globe claims to be loaded between one round of tiles and the next, so wait for this many quiet frames. */
const QUIET_FRAMES = 10;

/** @param {string} id */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} message */
function complain(message) {
  element("problem").textContent ||= `${message} Run "tinsmith verify" on the folder to learn why.`;
}

/** @param {import("./terrain.js").Terrain} [terrain] without it there is no globe, which would hide 3D Tiles */
function createScene(terrain) {
  // The default credit is to Cesium ion, which is not in use.
  Cesium.CreditDisplay.cesiumCredit = new Cesium.Credit("CesiumJS", true);
  const { scene } = new Cesium.CesiumWidget(element("globe"), {
    ...(terrain ? { terrainProvider: terrain.provider } : { globe: false }),
    // The default imagery comes from Cesium ion.
    baseLayer: false,
    skyBox: false,
    // Multisampling extrapolates heights across skirts seen edge-on, which the tint would show as dotted lines.
    msaaSamples: 1,
    requestRenderMode: true,
    maximumRenderTimeChange: Infinity,
  });
  scene.backgroundColor = Cesium.Color.fromCssColorString("#10151c");
  // Fog also coarsens distant tiles, which would misrepresent them.
  scene.fog.enabled = false;
  scene.postProcessStages.fxaa.enabled = true;
  if (!terrain) return scene;
  scene.globe.depthTestAgainstTerrain = true;
  scene.globe.material = reliefMaterial(terrain);
  scene.globe.showGroundAtmosphere = false;
  scene.globe.showWaterEffect = false;
  return scene;
}

/**
 * @param {Cesium.Scene} scene
 * @param {boolean} on
 */
function showWireframe(scene, on) {
  // CesiumJS has no public wireframe for the globe; this is the switch that its own inspector uses.
  /** @type {any} */ (scene.globe)._surface.tileProvider._debug.wireframe = on;
  // The sky would glare white between the wires.
  if (scene.skyAtmosphere) scene.skyAtmosphere.show = !on;
}

/**
 * `?wireframe=1&lighting=0` sets the switches at the start.
 * @param {Cesium.Scene} scene
 * @param {Cesium.Cesium3DTileset[]} tilesets
 */
function connectSwitches(scene, tilesets) {
  if (!scene.globe || !scene.terrainProvider.hasWaterMask) {
    Object.assign(element("water"), { checked: false, disabled: true, title: "The tileset has no water mask" });
  }
  const query = new URLSearchParams(location.search);
  for (const name of ["lighting", "water", "wireframe", "borders"]) {
    const box = element(name);
    const apply = () => {
      if (scene.globe && name === "wireframe") showWireframe(scene, box.checked);
      else if (scene.globe?.material) scene.globe.material.uniforms[name] = Number(box.checked);
      for (const tileset of tilesets) {
        if (name === "lighting") tileset.customShader?.setUniform(name, Number(box.checked));
        if (name === "wireframe") tileset.debugWireframe = box.checked;
        if (name === "borders") tileset.debugColorizeTiles = box.checked;
      }
      scene.requestRender();
    };
    if (query.has(name) && !box.disabled) box.checked = query.get(name) !== "0";
    box.addEventListener("change", apply);
    apply();
  }
}

/**
 * @param {Cesium.Scene} scene
 * @param {Cesium.Cesium3DTileset[]} tilesets
 */
function publishState(scene, tilesets) {
  const layers = scene.globe ? [scene.globe, ...tilesets] : tilesets;
  let quiet = 0;
  scene.postRender.addEventListener(() => (quiet = 0));
  scene.postUpdate.addEventListener(() => {
    quiet = layers.every((layer) => layer.tilesLoaded) ? quiet + 1 : 0;
    document.body.dataset.state = quiet < QUIET_FRAMES ? "loading" : "loaded";
  });
}

async function start() {
  if (!("Cesium" in globalThis)) {
    element("problem").textContent =
      'CesiumJS did not load. To work offline, run "npm install cesium@1.145.0" and serve again.';
    throw new Error("CesiumJS did not load");
  }
  const { format, buildings } = document.body.dataset;
  const ground = await (format === "3d-tiles" ? loadTiles("tileset.json", complain) : loadTerrain(complain));
  const layers = buildings ? [ground, await loadTiles(`${buildings}tileset.json`, complain)] : [ground];
  const tilesets = layers.flatMap((layer) => ("tileset" in layer ? [layer.tileset] : []));
  const { extent } = layers[layers.length - 1];
  document.title = element("name").textContent = ground.name || "Tinsmith";
  const scene = createScene("provider" in ground ? ground : undefined);
  const { camera } = scene;
  tilesets.forEach((tileset) => scene.primitives.add(tileset));
  connectSwitches(scene, tilesets);
  showHeightUnderCursor(scene, element("readout"));
  showAttributesOnClick(scene, element("attributes"));
  publishState(scene, tilesets);

  lookAtData(camera, extent);
  lookFromAddress(camera);
  element("home").addEventListener("click", () => lookAtData(camera, extent));
  addEventListener("hashchange", () => lookFromAddress(camera));
  camera.moveEnd.addEventListener(() => writeAddress(camera));
}

start().catch((error) => {
  complain(`The tileset did not open: ${error.message}`);
  document.body.dataset.state = "failed";
  console.error(error);
});
