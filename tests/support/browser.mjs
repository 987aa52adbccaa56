// Opens pages in headless Chromium, which the environment variable CHROMIUM may name.

import { chromium } from "playwright-core";

/** Software rendering on a busy machine is slow. */
const PATIENCE = 300_000;

/** TileJSON does not list its tiles, so MapLibre asks for some that are not there. */
const RASTER_TILE = /\/\d+\/\d+\/\d+\.(webp|png)$/;

export const launch = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: [
      "--use-angle=swiftshader",
      "--enable-unsafe-swiftshader",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });

/**
 * Runs `use` with a new page and a growing list of its problems: errors, failed requests, and requests to anywhere but
 * the page's own server and `otherServers`, which are never sent.
 * @template T
 * @param {import("playwright-core").Browser} browser
 * @param {{ url: string, viewport: { width: number, height: number }, otherServers?: string[] }} options
 * @param {(page: import("playwright-core").Page, problems: string[]) => Promise<T>} use
 */
export async function withPage(browser, { url, viewport, otherServers = [] }, use) {
  const page = await browser.newPage({ viewport });
  try {
    const problems = [];
    const origins = [url, ...otherServers].map((address) => new URL(address).origin);
    const isOutside = (target) => target.protocol.startsWith("http") && !origins.includes(target.origin);
    await page.context().route(isOutside, (route) => {
      problems.push(`outside request: ${route.request().url()}`);
      return route.abort();
    });
    page.on("pageerror", (error) => problems.push(`page error: ${error.message}`));
    page.on("console", (message) => {
      const isMissingTile = message.text().includes("404") && RASTER_TILE.test(message.location().url);
      if (message.type() === "error" && !isMissingTile) problems.push(`console: ${message.text()}`);
    });
    page.on("response", (answer) => {
      const isMissingTile = answer.status() === 404 && RASTER_TILE.test(answer.url());
      if (answer.status() >= 400 && !isMissingTile) problems.push(`${answer.status()}: ${answer.url()}`);
    });
    page.setDefaultTimeout(PATIENCE);
    await page.goto(url);
    return await use(page, problems);
  } finally {
    await page.close();
  }
}

/** As `withPage`, once a viewer has settled. Without a `shared` browser it starts one of its own. */
export async function viewing(url, viewport, use, shared) {
  const browser = shared ?? (await launch());
  try {
    return await withPage(browser, { url, viewport }, async (page, problems) => {
      await settled(page);
      return use(page, problems);
    });
  } finally {
    if (!shared) await browser.close();
  }
}

/** Waits until the viewer has drawn all that the last action asked for, or has given up. */
export async function settled(page) {
  const frame = () => page.evaluate("new Promise(requestAnimationFrame)");
  await frame().then(frame).then(frame);
  await page.waitForSelector("[data-state=loaded], [data-state=failed], .cesium-widget-errorPanel");
}
