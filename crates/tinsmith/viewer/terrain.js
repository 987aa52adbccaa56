// Loads a quantized-mesh tileset and finds where its data is.

/**
 * @typedef {{ startX: number, startY: number, endX: number, endY: number }} TileRange
 * @typedef {{ name?: string, body?: string, bounds?: number[], available?: TileRange[][] }} Manifest
 * @typedef {{ rectangle: Cesium.Rectangle, low: number, high: number }} Extent
 * @typedef {{ name?: string, provider: Cesium.TerrainProvider, extent: Extent }} Terrain
 */

/** Heights are sampled on a square grid of this many points a side, to set the colours and the camera. */
const SAMPLES = 7;
/** Not quite a cell's middle, which is often on a tile's edge. There CesiumJS may ask for the side that has no tile. */
const OFFSET = 0.4999;

/**
 * Also sets CesiumJS's default ellipsoid to the tileset's body.
 * @param {(message: string) => void} complain
 * @returns {Promise<Terrain>}
 */
export async function loadTerrain(complain) {
  const response = await fetch("layer.json");
  if (!response.ok) throw new Error(`layer.json gave HTTP ${response.status}.`);
  /** @type {Manifest} */
  const manifest = await response.json();
  if (manifest.body === "moon") Cesium.Ellipsoid.default = Cesium.Ellipsoid.MOON;
  if (manifest.body === "mars") Cesium.Ellipsoid.default = Cesium.Ellipsoid.MARS;

  const provider = await Cesium.CesiumTerrainProvider.fromUrl(new URL(".", location.href).href, {
    ellipsoid: Cesium.Ellipsoid.default,
    requestVertexNormals: true,
    requestWaterMask: true,
  });
  provider.errorEvent.addEventListener((/** @type {Cesium.TileProviderError} */ error) => {
    const row = provider.tilingScheme.getNumberOfYTilesAtLevel(error.level) - 1 - error.y;
    complain(`Tile ${error.level}/${error.x}/${row} did not load.`);
  });
  const rectangle = dataRectangle(manifest, provider.tilingScheme);
  return { name: manifest.name, provider, extent: { rectangle, ...(await heightRange(provider, rectangle)) } };
}

/**
 * Some tilers write a hemisphere or the world as `bounds`, so the deepest tiles win when they cover far less.
 * @param {Manifest} manifest
 * @param {Cesium.TilingScheme} scheme
 */
function dataRectangle({ bounds, available = [] }, scheme) {
  const stated = bounds?.length === 4 ? Cesium.Rectangle.fromDegrees(...bounds) : scheme.rectangle;
  const level = available.findLastIndex((ranges) => ranges.length > 0);
  if (level < 0) return stated;
  const tile = (/** @type {number} */ x, /** @type {number} */ y) =>
    scheme.tileXYToRectangle(x, scheme.getNumberOfYTilesAtLevel(level) - 1 - y, level);
  const listed = available[level]
    .map(({ startX, startY, endX, endY }) => {
      const [first, last] = [tile(startX, startY), tile(endX, endY)];
      return new Cesium.Rectangle(first.west, first.south, last.east, last.north);
    })
    .reduce((all, next) => Cesium.Rectangle.union(all, next));
  const isVague = stated.width >= Math.PI && listed.width * listed.height < (stated.width * stated.height) / 2;
  return isVague || !(stated.height > 0) ? listed : stated;
}

/**
 * @param {Cesium.TerrainProvider} provider
 * @param {Cesium.Rectangle} rectangle
 */
async function heightRange(provider, { west, south, width, height }) {
  const points = Array.from({ length: SAMPLES * SAMPLES }, (_, i) => {
    const longitude = Cesium.Math.negativePiToPi(west + (width * ((i % SAMPLES) + OFFSET)) / SAMPLES);
    return new Cesium.Cartographic(longitude, south + (height * (Math.floor(i / SAMPLES) + OFFSET)) / SAMPLES);
  });
  // A faulty tileset is still worth a look, and its tiles report themselves when drawn.
  const sampled = await Cesium.sampleTerrainMostDetailed(provider, points).catch(() => []);
  const heights = sampled.map((point) => point.height).filter(Number.isFinite);
  const low = heights.length > 0 ? Math.min(...heights) : 0;
  return { low, high: Math.max(low + 1, ...heights) };
}
