// Puts the page together. The body's `data-state` is "loading", "loaded" or "failed", for scripts that drive the page.

import { lookAtData, lookFromAddress, writeAddress } from "./camera.js";
import { showHeightUnderCursor } from "./readout.js";
import { reliefMaterial } from "./relief.js";
import { loadTerrain } from "./terrain.js";

/** The globe claims to be loaded between one round of tiles and the next, so wait for this many quiet frames. */
const QUIET_FRAMES = 10;

/** @param {string} id */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} message */
function complain(message) {
  element("problem").textContent ||= `${message} Run "tinsmith verify" on the folder to learn why.`;
}

/** @param {import("./terrain.js").Terrain} terrain */
function createScene(terrain) {
  // The default credit is to Cesium ion, which is not in use.
  Cesium.CreditDisplay.cesiumCredit = new Cesium.Credit("CesiumJS", true);
  const { scene } = new Cesium.CesiumWidget(element("globe"), {
    terrainProvider: terrain.provider,
    // The default imagery comes from Cesium ion.
    baseLayer: false,
    skyBox: false,
    requestRenderMode: true,
    maximumRenderTimeChange: Infinity,
  });
  scene.backgroundColor = Cesium.Color.fromCssColorString("#10151c");
  scene.globe.material = reliefMaterial(terrain);
  scene.globe.showGroundAtmosphere = false;
  scene.globe.showWaterEffect = false;
  // Fog also coarsens distant tiles, which would misrepresent them.
  scene.fog.enabled = false;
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
 */
function connectSwitches(scene) {
  if (!scene.terrainProvider.hasWaterMask) {
    Object.assign(element("water"), { checked: false, disabled: true, title: "The tileset has no water mask" });
  }
  const query = new URLSearchParams(location.search);
  for (const name of ["lighting", "water", "wireframe", "borders"]) {
    const box = element(name);
    const apply = () => {
      if (name === "wireframe") showWireframe(scene, box.checked);
      else /** @type {Cesium.Material} */ (scene.globe.material).uniforms[name] = Number(box.checked);
      scene.requestRender();
    };
    if (query.has(name) && !box.disabled) box.checked = query.get(name) !== "0";
    box.addEventListener("change", apply);
    apply();
  }
}

/** @param {Cesium.Scene} scene */
function publishState(scene) {
  let quiet = 0;
  scene.postRender.addEventListener(() => (quiet = 0));
  scene.postUpdate.addEventListener(() => {
    quiet = scene.globe.tilesLoaded ? quiet + 1 : 0;
    document.body.dataset.state = quiet < QUIET_FRAMES ? "loading" : "loaded";
  });
}

async function start() {
  if (!("Cesium" in globalThis)) {
    element("problem").textContent =
      'CesiumJS did not load. To work offline, run "npm install cesium@1.145.0" and serve again.';
    throw new Error("CesiumJS did not load");
  }
  const terrain = await loadTerrain(complain);
  document.title = element("name").textContent = terrain.name || "Tinsmith";
  const scene = createScene(terrain);
  const { camera } = scene;
  connectSwitches(scene);
  showHeightUnderCursor(scene, element("readout"));
  publishState(scene);

  lookAtData(camera, terrain.extent);
  lookFromAddress(camera);
  element("home").addEventListener("click", () => lookAtData(camera, terrain.extent));
  addEventListener("hashchange", () => lookFromAddress(camera));
  camera.moveEnd.addEventListener(() => writeAddress(camera));
}

start().catch((error) => {
  complain(`The tileset did not open: ${error.message}`);
  document.body.dataset.state = "failed";
  console.error(error);
});
