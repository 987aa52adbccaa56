// Opens the viewer in headless Chromium, which the environment variable CHROMIUM may name.

import { chromium } from "playwright-core";

/** Software rendering on a busy machine is slow. */
const PATIENCE = 300_000;

/**
 * Runs `use` with the settled page and a growing list of its problems: errors, failed requests, and requests to
 * anywhere but the page's own server, which are never sent.
 */
export async function viewing(url, viewport, use) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: [
      "--use-angle=swiftshader",
      "--enable-unsafe-swiftshader",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
  try {
    const page = await browser.newPage({ viewport });
    const problems = [];
    const isOutside = (target) => target.protocol.startsWith("http") && target.origin !== new URL(url).origin;
    await page.context().route(isOutside, (route) => {
      problems.push(`outside request: ${route.request().url()}`);
      return route.abort();
    });
    page.on("pageerror", (error) => problems.push(`page error: ${error.message}`));
    page.on("console", (message) => message.type() === "error" && problems.push(`console: ${message.text()}`));
    page.on("response", (answer) => answer.status() >= 400 && problems.push(`${answer.status()}: ${answer.url()}`));
    page.setDefaultTimeout(PATIENCE);
    await page.goto(url);
    await settled(page);
    return await use(page, problems);
  } finally {
    await browser.close();
  }
}

/** Waits until the viewer has drawn all that the last action asked for, or has given up. */
export async function settled(page) {
  const frame = () => page.evaluate("new Promise(requestAnimationFrame)");
  await frame().then(frame).then(frame);
  await page.waitForSelector("[data-state=loaded], [data-state=failed], .cesium-widget-errorPanel");
}
