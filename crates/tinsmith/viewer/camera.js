// Places the camera on the data, or where the address says, and keeps the address up to date.

/**
 * @param {Cesium.Camera} camera
 * @param {import("./terrain.js").Extent} extent
 */
export function lookAtData(camera, { rectangle, low, high }) {
  const radius = Cesium.Ellipsoid.default.maximumRadius;
  const { longitude, latitude } = Cesium.Rectangle.center(rectangle);
  const span = Math.hypot(rectangle.width * Math.cos(latitude), rectangle.height);
  // A slant shows relief, but would put much of a continent behind the horizon.
  const pitch = span < 0.5 ? -40 : -90;
  const range = Math.min(Math.max(span * radius, 3 * (high - low)), 3 * radius);
  const target = Cesium.Cartesian3.fromRadians(longitude, latitude, (low + high) / 2);
  camera.lookAt(target, new Cesium.HeadingPitchRange(0, Cesium.Math.toRadians(pitch), range));
  camera.lookAtTransform(Cesium.Matrix4.IDENTITY);
}

/**
 * Follows `#longitude,latitude,height,heading,pitch`, of which the last two are optional.
 * @param {Cesium.Camera} camera
 */
export function lookFromAddress(camera) {
  const numbers = location.hash.slice(1).split(",").map(Number);
  if (numbers.length < 3 || !numbers.every(Number.isFinite)) return;
  const [longitude, latitude, height, heading = 0, pitch = -90] = numbers;
  camera.setView({
    destination: Cesium.Cartesian3.fromDegrees(longitude, latitude, height),
    orientation: { heading: Cesium.Math.toRadians(heading), pitch: Cesium.Math.toRadians(pitch), roll: 0 },
  });
}

/** @param {Cesium.Camera} camera */
export function writeAddress({ positionCartographic: { longitude, latitude, height }, heading, pitch }) {
  const degrees = (/** @type {number} */ angle, /** @type {number} */ digits) =>
    Cesium.Math.toDegrees(angle).toFixed(digits);
  const view = [degrees(longitude, 6), degrees(latitude, 6), height.toFixed(1), degrees(heading, 1), degrees(pitch, 1)];
  history.replaceState(null, "", `#${view.join(",")}`);
}
