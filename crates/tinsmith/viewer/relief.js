// Colours the globe by height and shades it from the north-west, as a relief map does, so that it needs no imagery.

/**
 * Without normals, CesiumJS drops a material whose text has "normalEC" or "slope" anywhere, even in a comment.
 * @param {boolean} hasNormals
 */
const shader = (hasNormals) => `
vec3 tint(float t) {
  vec3 colour = mix(vec3(0.27, 0.36, 0.38), vec3(0.42, 0.56, 0.40), smoothstep(-0.6, 0.0, t));
  colour = mix(colour, vec3(0.74, 0.71, 0.48), smoothstep(0.0, 0.4, t));
  colour = mix(colour, vec3(0.66, 0.53, 0.42), smoothstep(0.4, 0.85, t));
  return mix(colour, vec3(0.93, 0.93, 0.95), smoothstep(0.85, 1.25, t));
}

czm_material czm_getMaterial(czm_materialInput materialInput) {
  vec3 toEye = materialInput.positionToEyeEC;
  vec3 normal = czm_inverseViewRotation * ${
    hasNormals ? "materialInput.normalEC" : "normalize(cross(dFdx(toEye), dFdy(toEye)))"
  };
  vec3 up = normalize(czm_viewerPositionWC - czm_inverseViewRotation * toEye);
  vec3 east = normalize(vec3(-up.y, up.x, 0.0) + vec3(1e-9, 0.0, 0.0));
  vec3 sun = normalize(cross(up, east) - east + 1.2 * up);
  // Coarse levels smooth the relief away, so shade distant ground as if it were steeper.
  float steepening = clamp(sqrt(length(toEye) / 30000.0), 1.0, 4.0);
  normal = normalize(mix(up * dot(normal, up), normal, steepening));

  vec3 colour = tint((materialInput.height - low) / (high - low));
#ifdef HAS_WATER_MASK
  colour = mix(colour, vec3(0.16, 0.38, 0.60), water * materialInput.waterMask);
#endif
  colour *= mix(1.0, 0.3 + 0.95 * max(dot(normal, sun), 0.0), lighting);

  vec2 pixelsToBorder = min(materialInput.st, 1.0 - materialInput.st) / max(fwidth(materialInput.st), 1e-9);
  colour = mix(colour, vec3(1.0, 0.25, 0.1), borders * step(min(pixelsToBorder.x, pixelsToBorder.y), 0.8));

  czm_material material = czm_getDefaultMaterial(materialInput);
  material.diffuse = colour;
  return material;
}`;

/**
 * The uniforms `lighting`, `water` and `borders` are switches, 0 or 1.
 * @param {import("./terrain.js").Terrain} terrain
 */
export function reliefMaterial({ provider, extent: { low, high } }) {
  const uniforms = { low, high, lighting: 1, water: 1, borders: 0 };
  return new Cesium.Material({ fabric: { uniforms, source: shader(provider.hasVertexNormals) }, translucent: false });
}
