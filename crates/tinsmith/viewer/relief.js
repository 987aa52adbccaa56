// Colours the globe by height and shades it from the north-west, as a relief map does, so that it needs no imagery.

const COLOURS = `
vec3 tint(float t) {
  vec3 colour = mix(vec3(0.27, 0.36, 0.38), vec3(0.42, 0.56, 0.40), smoothstep(-0.6, 0.0, t));
  colour = mix(colour, vec3(0.74, 0.71, 0.48), smoothstep(0.0, 0.4, t));
  colour = mix(colour, vec3(0.66, 0.53, 0.42), smoothstep(0.4, 0.85, t));
  return mix(colour, vec3(0.93, 0.93, 0.95), smoothstep(0.85, 1.25, t));
}

float sunlight(vec3 seenNormal, vec3 toEye) {
  vec3 normal = czm_inverseViewRotation * seenNormal;
  vec3 up = normalize(czm_viewerPositionWC - czm_inverseViewRotation * toEye);
  vec3 east = normalize(vec3(-up.y, up.x, 0.0) + vec3(1e-9, 0.0, 0.0));
  vec3 sun = normalize(cross(up, east) - east + 1.2 * up);
  // Coarse levels smooth the relief away, so shade distant ground as if it were steeper.
  float steepening = clamp(sqrt(length(toEye) / 30000.0), 1.0, 4.0);
  normal = normalize(mix(up * dot(normal, up), normal, steepening));
  return max(dot(normal, sun), 0.0);
}`;

const FACET = "normalize(cross(dFdx(toEye), dFdy(toEye)))";

/**
 * Without normals, CesiumJS drops a material whose text has "normalEC" or "slope" anywhere, even in a comment.
 * @param {boolean} hasNormals
 */
const shader = (hasNormals) => `${COLOURS}

czm_material czm_getMaterial(czm_materialInput materialInput) {
  vec3 toEye = materialInput.positionToEyeEC;
  vec3 colour = tint((materialInput.height - low) / (high - low));
#ifdef HAS_WATER_MASK
  colour = mix(colour, vec3(0.16, 0.38, 0.60), water * materialInput.waterMask);
#endif
  colour *= mix(1.0, 0.3 + 0.95 * sunlight(${hasNormals ? "materialInput.normalEC" : FACET}, toEye), lighting);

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

/**
 * Shades 3D Tiles by the same sun. The uniform `lighting` is a switch, 0 or 1.
 * @param {string} colour an expression, which may use `height`
 * @param {number} ambient the brightness of what faces away from the sun
 */
function tilesShader(colour, ambient) {
  const { x, y, z } = Cesium.Ellipsoid.default.radii;
  return new Cesium.CustomShader({
    lightingModel: Cesium.LightingModel.UNLIT,
    uniforms: { lighting: { type: Cesium.UniformType.FLOAT, value: 1 } },
    fragmentShaderText: `${COLOURS}

void fragmentMain(FragmentInput fsInput, inout czm_modelMaterial material) {
  vec3 toEye = -fsInput.attributes.positionEC;
  vec3 place = fsInput.attributes.positionWC;
  float height = length(place) - 1.0 / length(normalize(place) / vec3(${x}, ${y}, ${z}));
#ifdef HAS_NORMALS
  vec3 normal = material.normalEC;
#else
  vec3 normal = ${FACET};
#endif
  float light = mix(1.0, float(${ambient}) + (1.25 - float(${ambient})) * sunlight(normal, toEye), lighting);
  material.diffuse = czm_srgbToLinear(${colour} * light);
}`,
  });
}

/** @param {import("./terrain.js").Extent} extent */
export const reliefShader = ({ low, high }) =>
  tilesShader(`tint((height - float(${low})) / float(${high - low}))`, 0.3);

export const buildingShader = () => tilesShader("vec3(0.88, 0.85, 0.8)", 0.55);
