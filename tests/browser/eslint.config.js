// Paths are relative to the repository's root, where `npm run lint` starts ESLint.

import js from "@eslint/js";
import globals from "globals";

const keepsOrLeaks = ["localStorage", "sessionStorage", "indexedDB", "caches", "cookieStore", "history", "location",
  "navigator", "open", "console", "XMLHttpRequest", "WebSocket", "EventSource", "RTCPeerConnection"]
  .map((name) => ({ name, message: "A position could be kept or leak this way." }));

const parsesMarkup = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "createContextualFragment"]
  .map((property) => ({ property, message: "Providers' text must stay text." }));

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error", "no-eval": "error", "no-new-func": "error" } },
  {
    files: ["node/web/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      "no-restricted-globals": ["error", ...keepsOrLeaks, { name: "fetch", message: "Requests belong in api.js." }],
      "no-restricted-properties": ["error", ...parsesMarkup, { object: "document", property: "cookie" }],
    },
  },
  { files: ["node/web/api.js"], rules: { "no-restricted-globals": ["error", ...keepsOrLeaks] } },
  { files: ["examples/api/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: ["testnet/report/*.js"],
    languageOptions: { globals: globals.browser },
    rules: { "no-restricted-properties": ["error", ...parsesMarkup] },
  },
  { files: ["scripts/*.mjs"], languageOptions: { globals: globals.node } },
  // Tests hand functions to the browser to run.
  { files: ["tests/browser/**/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
