// A style that colours the ground by height and shades it from the north-west, as the viewer of meshes does.

export const TERRAIN_SOURCE = "terrain";
export const HILLSHADE_LAYER = "hillshade";

const SPACE = "#10151c";
/**
 * Colours by the share of the way from the least sampled height to the greatest.
 * @type {[number, string][]}
 */
const TINTS = [
  [-0.6, "#455c61"],
  [0, "#6b8f66"],
  [0.4, "#bdb57a"],
  [0.85, "#a8876b"],
  [1.25, "#ededf2"],
];

/**
 * @param {import("./pyramid.js").Pyramid} pyramid
 * @returns {import("maplibre-gl").StyleSpecification}
 */
export function reliefStyle({ source, low, high }) {
  const stops = TINTS.flatMap(([share, colour]) => [low + share * (high - low), colour]);
  const tint = /** @type {import("maplibre-gl").ExpressionSpecification} */ (
    ["interpolate", ["linear"], ["elevation"], ...stops]
  );
  return {
    version: 8,
    // The 3D mesh takes coarser tiles than shading does, and would impose them on a source that both shared.
    sources: { [TERRAIN_SOURCE]: source, relief: source },
    layers: [
      { id: "space", type: "background", paint: { "background-color": SPACE } },
      { id: "tint", type: "color-relief", source: "relief", paint: { "color-relief-color": tint } },
      {
        id: HILLSHADE_LAYER,
        type: "hillshade",
        source: "relief",
        paint: {
          "hillshade-illumination-anchor": "map",
          "hillshade-illumination-direction": 315,
          "hillshade-highlight-color": "#ffffff80",
          "hillshade-exaggeration": 0.6,
        },
      },
    ],
  };
}
