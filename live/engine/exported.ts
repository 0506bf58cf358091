/** The exported page: one HTML file that holds its script, its style and its first settings. */

import type { Settings } from "./settings.ts";

/** By the ids of the elements that hold them, from which the page reads them to save a copy of itself. */
export type PageParts = Readonly<Record<"script" | "style" | "licences", string>>;

/** The browser refuses the page any request, whatever its script should try. */
const POLICY =
  "default-src 'none'; script-src 'unsafe-inline' 'wasm-unsafe-eval'; worker-src blob:; style-src 'unsafe-inline'; img-src data:; form-action 'none'";

export const HEAD = `<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>Private retrieval, live</title>`;

export const NO_SCRIPT =
  "<noscript>This page needs JavaScript. If this is a preview, save the file and open it in a browser.</noscript>";

export const exportedPage = ({ script, style, licences }: PageParts, settings: Settings): string =>
  `${HEAD}<meta http-equiv="content-security-policy" content="${POLICY}">
<script type="application/json" id="settings">${JSON.stringify(settings).replaceAll("<", "\\u003c")}</script>
<style id="style">${style}</style>
<script type="module" id="script">${script}</script>
<script type="text/plain" id="licences">${licences}</script>
</head><body>${NO_SCRIPT}</body></html>
`;
