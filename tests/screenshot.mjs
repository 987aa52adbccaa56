// Saves a picture of a tileset as the viewer shows it.

import { parseArgs } from "node:util";

import { settled, viewing } from "./support/browser.mjs";
import { serving } from "./support/tinsmith.mjs";

const USAGE = `usage: TINSMITH=BINARY node screenshot.mjs TILESET OUTPUT.png [options]
  --camera=LON,LAT,HEIGHT[,HEADING,PITCH]   default: on the data
  --camera=ZOOM/LAT/LON[/BEARING/PITCH]     the same for raster tiles
  --switches='wireframe=1&borders=1'        also lighting=0 and water=0; for raster tiles, 3d=0 and hillshade=0
  --buildings=DIR                           show these on the terrain
  --click=X,Y                               pick what is at this pixel
  --size=1280x720
  --bare                                    hide the controls`;

const text = (fallback) => ({ type: "string", default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    camera: text(""),
    switches: text(""),
    buildings: text(""),
    click: text(""),
    size: text("1280x720"),
    bare: { type: "boolean" },
  },
});
const [width, height] = values.size.split("x").map(Number);
if (positionals.length !== 2 || !(width > 0 && height > 0)) {
  console.error(USAGE);
  process.exit(2);
}

const [tileset, path] = positionals;
const save = (url) =>
  viewing(`${url}?${values.switches}#${values.camera}`, { width, height }, async (page, problems) => {
    if (values.click) {
      await page.mouse.click(...values.click.split(",").map(Number));
      await settled(page);
    }
    await page.screenshot({ path, style: values.bare ? "#controls { display: none !important }" : "" });
    problems.forEach((problem) => console.error(problem));
    process.exitCode = problems.length > 0 ? 1 : 0;
  });
await serving(tileset, save, values.buildings ? ["--buildings", values.buildings] : []);
