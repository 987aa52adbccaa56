import js from "@eslint/js";
import globals from "globals";

// Paths are from the repository's root, where `npm run lint` runs ESLint.
export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error", "max-len": ["error", 120] } },
  { files: ["crates/**/*.js"], languageOptions: { globals: { ...globals.browser, Cesium: "readonly" } } },
  { files: ["tests/**/*.mjs"], languageOptions: { globals: globals.node } },
];
