// What a viewer shows, as pixels to count.

import { PNG } from "pngjs";

import { settled } from "./browser.mjs";

export const VIEWPORT = { width: 640, height: 400 };
/** The middle of the page, clear of the panels. */
const MIDDLE = { x: 240, y: 150, width: 160, height: 100 };

export async function pixels(page) {
  await settled(page);
  const { data } = PNG.sync.read(await page.screenshot({ clip: MIDDLE }));
  return Array.from({ length: data.length / 4 }, (_, i) => data.subarray(4 * i, 4 * i + 3));
}

export const share = (picture, accept) => picture.filter(accept).length / picture.length;
export const isSpace = (pixel) => Math.max(...pixel) < 32;
export const changed = (before, after) => share(before, (pixel, i) => Math.abs(pixel[1] - after[i][1]) > 12);
