// A user's own MapLibre page, on another origin than the tiles, with the `pmtiles` protocol.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

import { withPage } from "./browser.mjs";
import { inTests } from "./tinsmith.mjs";

export const MAP_SIDE = 256;

const PAGE = `<!doctype html>
<link rel="icon" href="data:," />
<body style="margin: 0"><div id="map" style="width: ${MAP_SIDE}px; height: ${MAP_SIDE}px"></div></body>
<script src="pmtiles.js"></script>
<script type="module">
  import * as maplibre from "./maplibre-gl.mjs";
  maplibre.addProtocol("pmtiles", new pmtiles.Protocol().tile);
  globalThis.maplibre = maplibre;
</script>`;

const script = (path) => ["text/javascript", readFileSync(inTests(`node_modules/${path}`))];
const FILES = {
  "/": ["text/html", PAGE],
  "/pmtiles.js": script("pmtiles/dist/pmtiles.js"),
  "/maplibre-gl.mjs": script("maplibre-gl/dist/maplibre-gl.mjs"),
  "/maplibre-gl-worker.mjs": script("maplibre-gl/dist/maplibre-gl-worker.mjs"),
};

/**
 * Runs `use` with that page and its problems, as `withPage` does.
 * @param {import("playwright-core").Browser} browser
 * @param {string} tileServer
 * @param {(page: import("playwright-core").Page, problems: string[]) => Promise<unknown>} use
 */
export async function withMapPage(browser, tileServer, use) {
  const server = createServer((request, response) => {
    const [type, body] = FILES[request.url.split("?")[0]] ?? ["text/plain"];
    response.writeHead(body ? 200 : 404, { "Content-Type": type }).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const [url, viewport] = [`http://127.0.0.1:${server.address().port}/`, { width: MAP_SIDE, height: MAP_SIDE }];
    return await withPage(browser, { url, viewport, otherServers: [tileServer] }, use);
  } finally {
    server.close();
  }
}

/**
 * Opens a new map of 3D terrain, and gives `queryTerrainElevation` at the places once it is idle. The map stays on the
 * page until the next.
 * @param {import("playwright-core").Page} page
 * @param {{ source: object, center: number[], zoom: number, layers?: object[] }} view layers use the source "relief"
 * @param {number[][]} places
 * @returns {Promise<number[]>}
 */
export function terrainHeights(page, view, places) {
  const measure = async ([{ source, center, zoom, layers = [] }, places]) => {
    const style = { version: 8, sources: { terrain: source, relief: source }, layers, terrain: { source: "terrain" } };
    globalThis.shownMap?.remove();
    const options = { container: "map", style, center, zoom, attributionControl: false };
    const map = (globalThis.shownMap = new globalThis.maplibre.Map(options));
    await new Promise((resolve, reject) => {
      map.once("idle", resolve);
      map.once("error", ({ error }) => reject(error));
    });
    return places.map((place) => map.queryTerrainElevation(place));
  };
  return page.evaluate(measure, [view, places]);
}
