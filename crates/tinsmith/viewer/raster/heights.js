// Reads heights from the tiles themselves. MapLibre gives them only in 3D, and only from the level that it draws.

/**
 * @typedef {"mapbox" | "terrarium"} Encoding
 * @typedef {{ template: string, scheme: "xyz" | "tms", minzoom: number, maxzoom: number }} TileAddresses
 * @typedef {{ colour: number, level: number, side: number }} Sample
 */

/** About 1 MB each. */
const MOST_KEPT_TILES = 64;

/**
 * @param {number} colour 65536 R + 256 G + B
 * @param {Encoding} encoding
 */
export const heightOf = (colour, encoding) => (encoding === "terrarium" ? colour / 256 - 32768 : colour / 10 - 10000);

/**
 * @param {string} address
 * @returns {Promise<ImageData | undefined>} nothing if there is no such tile
 */
async function fetchPixels(address) {
  const response = await fetch(address);
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(`${address} gave HTTP ${response.status}.`);
  const image = await createImageBitmap(await response.blob(), { colorSpaceConversion: "none" });
  const canvas = new OffscreenCanvas(image.width, image.height);
  const context = /** @type {OffscreenCanvasRenderingContext2D} */ (
    canvas.getContext("2d", { willReadFrequently: true })
  );
  context.drawImage(image, 0, 0);
  return context.getImageData(0, 0, image.width, image.height);
}

export class TileSampler {
  /** @type {Map<string, Promise<ImageData | undefined>>} */
  #kept = new Map();

  /** @param {TileAddresses} addresses */
  constructor(addresses) {
    this.addresses = addresses;
  }

  /**
   * The colour of a place as one number, in the deepest tile over it. Heights are linear in that number.
   * @param {number} longitude
   * @param {number} latitude
   * @param {number} [deepest] look no deeper
   * @returns {Promise<Sample | undefined>} nothing if no tile is there
   */
  async sample(longitude, latitude, deepest = this.addresses.maxzoom) {
    const turns = longitude / 360 + 0.5;
    const east = turns - Math.floor(turns);
    const south = 0.5 - Math.asinh(Math.tan((latitude * Math.PI) / 180)) / (2 * Math.PI);
    for (let level = deepest; level >= this.addresses.minzoom; level--) {
      const [x, y] = [east * 2 ** level, south * 2 ** level];
      const side = (await this.#tile(level, Math.floor(x), Math.floor(y)))?.width;
      if (side) return { colour: await this.#bilinear(level, side, x * side, y * side), level, side };
    }
    return undefined;
  }

  /**
   * Between the centres of the four nearest pixels, or of those that exist.
   * @param {number} level
   * @param {number} side
   * @param {number} x pixels from the west of the world
   * @param {number} y pixels from its north
   */
  async #bilinear(level, side, x, y) {
    const around = (/** @type {number} */ place) => [Math.round(place) - 1, Math.round(place)];
    let [sum, weights] = [0, 0];
    for (const row of around(y)) {
      for (const column of around(x)) {
        const tile = await this.#tile(level, Math.floor(column / side), Math.floor(row / side));
        if (tile?.width !== side) continue;
        const start = 4 * ((row % side) * side + ((column + side) % side));
        const [red, green, blue] = tile.data.subarray(start, start + 3);
        const weight = (1 - Math.abs(column + 0.5 - x)) * (1 - Math.abs(row + 0.5 - y));
        sum += weight * (65536 * red + 256 * green + blue);
        weights += weight;
      }
    }
    return sum / weights;
  }

  /**
   * @param {number} level
   * @param {number} column which may be one beyond the antimeridian
   * @param {number} row from the north
   */
  #tile(level, column, row) {
    const [{ template, scheme }, count] = [this.addresses, 2 ** level];
    if (!(row >= 0 && row < count)) return undefined;
    const address = template
      .replaceAll("{z}", String(level))
      .replaceAll("{x}", String((column + count) % count))
      .replaceAll("{y}", String(scheme === "tms" ? count - 1 - row : row));
    if (!this.#kept.has(address)) {
      const [oldest] = this.#kept.keys();
      if (this.#kept.size >= MOST_KEPT_TILES) this.#kept.delete(oldest);
      this.#kept.set(address, fetchPixels(address));
    }
    return this.#kept.get(address);
  }
}
