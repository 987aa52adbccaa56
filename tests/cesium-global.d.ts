// The viewer loads CesiumJS with a script tag, as the global `Cesium`.
import * as cesium from "cesium";

export = cesium;
export as namespace Cesium;
