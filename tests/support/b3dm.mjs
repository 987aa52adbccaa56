// Reads a tileset's b3dm files with Cesium's 3d-tiles-tools, and checks their glTF with Khronos's validator.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

import { TileFormats } from "3d-tiles-tools";
import validator from "gltf-validator";

/** Gives the counts of files and features, and the validator's errors and warnings. */
export async function validate(folder) {
  const found = { files: 0, features: 0, complaints: [] };
  for (const name of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".b3dm"))) {
    const { featureTable, payload } = TileFormats.readTileData(readFileSync(join(folder, name)));
    const { issues } = await validator.validateBytes(new Uint8Array(payload));
    found.files += 1;
    found.features += featureTable.json.BATCH_LENGTH;
    const grave = issues.messages.filter(({ severity }) => severity < 2);
    found.complaints.push(...grave.map(({ code }) => `${name}: ${code}`));
  }
  return found;
}
