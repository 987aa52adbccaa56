// Runs the binary that the environment variable TINSMITH names.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const inTests = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

function binary() {
  if (!process.env.TINSMITH) throw new Error("set TINSMITH to the path of the tinsmith binary");
  return process.env.TINSMITH;
}

/** Runs a command to its end and gives its JSON result. Throws unless it exits with 0. */
export function tinsmith(...args) {
  return JSON.parse(execFileSync(binary(), [...args.map(String), "--json"], { stdio: "pipe", encoding: "utf8" }));
}

/** A folder that lasts as long as the test. */
export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), "tinsmith-"));
  test.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Serves a tileset on a free loopback port while `use` runs with its address. `flags` go to `tinsmith serve`. */
export async function serving(tileset, use, flags = []) {
  const libraries = ["--cesium", inTests("node_modules/cesium"), "--maplibre", inTests("node_modules/maplibre-gl")];
  const args = ["serve", tileset, "--port", "0", ...libraries, "--json", ...flags];
  const server = spawn(binary(), args, { stdio: ["ignore", "pipe", "inherit"] });
  try {
    const ended = once(server, "close").then(([code]) => [JSON.stringify({ error: `serve exited with ${code}` })]);
    const [line] = await Promise.race([once(createInterface(server.stdout), "line"), ended]);
    const { url, error } = JSON.parse(line);
    if (error) throw new Error(error);
    return await use(url);
  } finally {
    server.kill();
  }
}
