import typescript from "typescript-eslint";

export default [
  // These are bundles, whose sources are linted.
  { ignores: ["web/mi-cuenta*.js", "examples/pages/session.js"] },
  ...typescript.configs.strict,
  // FitAiid's backend is CommonJS.
  { files: ["examples/**"], rules: { "@typescript-eslint/no-require-imports": "off" } },
];
