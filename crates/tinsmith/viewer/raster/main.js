// Puts the page together. The body's `data-state` is "loading", "loaded" or "failed", for scripts that drive the page.

import { loadPyramid } from "./pyramid.js";
import { showHeightUnderCursor } from "./readout.js";
import { HILLSHADE_LAYER, TERRAIN_SOURCE, reliefStyle } from "./relief.js";

/** @typedef {import("maplibre-gl").Map} MapLibreMap */

/** Degrees of longitude. A slant shows relief, but would put much of a wider area far away. */
const WIDEST_SLANTED = 30;
const SLANT = 45;

/** @param {string} id */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} message */
function tell(message) {
  element("problem").textContent ||= message;
}

/** @param {string} message */
const complain = (message) => tell(`${message} Run "tinsmith verify" on the tileset to learn why.`);

/**
 * Gives what `step` does. If that fails, the user is told first.
 * @template T
 * @param {() => T | Promise<T>} step
 * @param {(cause: string) => void} explain
 */
async function attempt(step, explain) {
  try {
    return await step();
  } catch (error) {
    explain(/** @type {Error} */ (error).message);
    throw error;
  }
}

/**
 * A credit is HTML. A parsed document runs no script and fetches nothing.
 * @param {string} html
 */
const plainText = (html) => new DOMParser().parseFromString(html, "text/html").body.textContent;

/**
 * `?3d=0&borders=1` sets the switches at the start.
 * @param {MapLibreMap} map
 */
function connectSwitches(map) {
  /** @type {Record<string, (on: boolean) => unknown>} */
  const switches = {
    "3d": (on) => map.setTerrain(on ? { source: TERRAIN_SOURCE } : null),
    hillshade: (on) => map.setLayoutProperty(HILLSHADE_LAYER, "visibility", on ? "visible" : "none"),
    borders: (on) => (map.showTileBoundaries = on),
  };
  const query = new URLSearchParams(location.search);
  for (const [name, apply] of Object.entries(switches)) {
    const box = element(name);
    if (query.has(name)) box.checked = query.get(name) !== "0";
    box.addEventListener("change", () => apply(box.checked));
    apply(box.checked);
  }
}

/**
 * @param {MapLibreMap} map
 * @param {import("./pyramid.js").Box} box
 */
function lookAtData(map, box) {
  const pitch = box[2] - box[0] < WIDEST_SLANTED ? SLANT : 0;
  map.jumpTo({ ...map.cameraForBounds(box, { bearing: 0 }), pitch });
}

/**
 * MapLibre does not report a 404, which only means that an ancestor is to be drawn.
 * @param {MapLibreMap} map
 */
function publishStateAndErrors(map) {
  const publish = (/** @type {string} */ state) => {
    if (document.body.dataset.state !== "failed") document.body.dataset.state = state;
  };
  map.on("render", () => publish("loading"));
  map.on("idle", () => publish("loaded"));
  map.on("error", (event) => {
    const { tile } = /** @type {{ tile?: import("maplibre-gl").Tile }} */ (event);
    const { z, x, y } = tile?.tileID.canonical ?? {};
    complain(tile ? `Tile ${z}/${x}/${y} did not load.` : `The tileset did not open: ${event.error.message}.`);
    if (!tile) publish("failed");
    console.error(event.error);
  });
}

async function start() {
  /** @type {typeof import("maplibre-gl")} */
  const maplibre = await attempt(
    () => import(new URL(document.body.dataset.maplibre ?? "", location.href).href),
    () => tell('MapLibre did not load. To work offline, run "npm install maplibre-gl@6.22.0" and serve again.'),
  );
  const pyramid = await attempt(
    () => loadPyramid(tell),
    (cause) => complain(`The tileset did not open: ${cause}`),
  );
  document.title = element("name").textContent = pyramid.name || "Tinsmith";
  element("credit").textContent = plainText(pyramid.attribution ?? "");

  // The map writes its own view there as soon as it exists.
  const hasView = location.hash.split("/").length >= 3;
  const map = await attempt(
    () => new maplibre.Map({ container: "map", hash: true, maxPitch: 85, attributionControl: false }),
    (cause) => tell(`MapLibre cannot draw in this browser, which needs WebGL 2: ${cause}`),
  );
  if (!hasView) lookAtData(map, pyramid.box);
  element("home").addEventListener("click", () => lookAtData(map, pyramid.box));
  publishStateAndErrors(map);
  map.once("style.load", () => {
    connectSwitches(map);
    showHeightUnderCursor(map, pyramid, element("readout"));
  });
  map.setStyle(reliefStyle(pyramid));
}

start().catch((error) => {
  complain(`The tileset did not open: ${error.message}`);
  document.body.dataset.state = "failed";
  console.error(error);
});
