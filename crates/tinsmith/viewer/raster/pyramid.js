// Loads a pyramid of Terrarium or Terrain-RGB tiles, and finds where its data is.

import { TileSampler, heightOf } from "./heights.js";

/**
 * @typedef {[west: number, south: number, east: number, north: number]} Box
 * @typedef {object} Manifest
 * @property {string} [name]
 * @property {string} [attribution]
 * @property {string[]} [tiles]
 * @property {string} [scheme]
 * @property {number} [minzoom]
 * @property {number} [maxzoom]
 * @property {Box} [bounds]
 * @property {number[]} [center]
 * @property {string} [encoding]
 * @property {number} [tileSize]
 * @typedef {Awaited<ReturnType<typeof loadPyramid>>} Pyramid
 */

/** Heights are sampled on a square grid of this many points a side, to set the colours. */
const SAMPLES = 12;
/** @type {Box} */
const WORLD = [-180, -85.0511, 180, 85.0511];
/** What MapLibre assumes. */
const DEFAULT_MAXZOOM = 22;
/** As Terrain-RGB this is 200 km up, and as Terrarium 24 km down, so real ground is on a different side in each. */
const COLOUR_BETWEEN_ENCODINGS = 2 ** 21;

/** @param {(message: string) => void} tell shows what the user should know */
export async function loadPyramid(tell) {
  const response = await fetch("tiles.json");
  if (!response.ok) throw new Error(`tiles.json gave HTTP ${response.status}.`);
  /** @type {Manifest} */
  const manifest = await response.json().catch(() => Promise.reject(new Error("tiles.json is not JSON.")));
  if (typeof manifest?.tiles?.[0] !== "string") throw new Error('tiles.json has no template in "tiles".');
  // Behind a proxy, the page knows the server's address better than the server does.
  const template = new URL(".", location.href).href + manifest.tiles[0].replace(/^\w+:\/\/[^/]*\//, "");
  const scheme = manifest.scheme === "tms" ? "tms" : "xyz";
  const [minzoom, maxzoom] = [manifest.minzoom ?? 0, manifest.maxzoom ?? DEFAULT_MAXZOOM];
  const sampler = new TileSampler({ template, scheme, minzoom, maxzoom });

  const box = dataBox(manifest);
  const samples = await sampleBox(sampler, box);
  if (samples.length === 0) tell('No tile in the bounds opened. Run "tinsmith verify" on the tileset to learn why.');
  const encoding = findEncoding(manifest, samples, tell);
  const heights = samples.map(({ colour }) => heightOf(colour, encoding));
  const low = heights.length > 0 ? Math.min(...heights) : 0;

  /** @type {import("maplibre-gl").RasterDEMSourceSpecification} */
  const source = {
    type: "raster-dem",
    // A style cannot give the scheme, so MapLibre must read the manifest too.
    url: new URL("tiles.json", location.href).href,
    tiles: [template],
    encoding,
    tileSize: samples[0]?.side ?? manifest.tileSize ?? 512,
  };
  const { name, attribution } = manifest;
  return { name, attribution, source, sampler, encoding, box, low, high: Math.max(low + 1, ...heights) };
}

/**
 * Bounds that cross the antimeridian are written as the whole way round, and then only the centre locates the data.
 * @param {Manifest} manifest
 * @returns {Box}
 */
function dataBox({ bounds, center }) {
  const [west, south, east, north] = bounds ?? WORLD;
  if (east - west < 360 || !center?.[2]) return [west, south, east < west ? east + 360 : east, north];
  const [longitude, latitude, level] = center;
  const reach = 180 / 2 ** level;
  return [longitude - reach, Math.max(south, latitude - reach), longitude + reach, Math.min(north, latitude + reach)];
}

/**
 * @param {TileSampler} sampler
 * @param {Box} box
 */
async function sampleBox(sampler, [west, south, east, north]) {
  const { minzoom, maxzoom } = sampler.addresses;
  // A few tiles of this level cover the box.
  const fitting = Math.floor(Math.log2(360 / Math.max(east - west, north - south)));
  const level = Math.max(minzoom, Math.min(fitting, maxzoom));
  const samples = Array.from({ length: SAMPLES * SAMPLES }, (_, i) => {
    const longitude = west + ((east - west) * ((i % SAMPLES) + 0.5)) / SAMPLES;
    const latitude = south + ((north - south) * (Math.floor(i / SAMPLES) + 0.5)) / SAMPLES;
    // A faulty tileset is still worth a look, and its tiles report themselves when drawn.
    return sampler.sample(longitude, latitude, level).catch(() => undefined);
  });
  return (await Promise.all(samples)).filter((sample) => sample !== undefined);
}

/**
 * @param {Manifest} manifest
 * @param {import("./heights.js").Sample[]} samples
 * @param {(message: string) => void} tell
 * @returns {import("./heights.js").Encoding}
 */
function findEncoding({ encoding }, samples, tell) {
  if (encoding === "terrarium" || encoding === "mapbox") return encoding;
  if (!samples.some(({ colour }) => colour > COLOUR_BETWEEN_ENCODINGS)) return "mapbox";
  tell('tiles.json names no known encoding. The tiles look like Terrarium, so a style needs "encoding": "terrarium".');
  return "terrarium";
}
