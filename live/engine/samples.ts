/** The stores of files that the page brings along: the paper's example, and small pictures. */

import { toUtf8 } from "#runtime";
import { encodeInMemory } from "../../protocol/encode.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { requireInteger } from "../../shared/errors.ts";
import { PACKED, PADDED } from "../../shared/formats/layout.ts";
import type { Code } from "../../shared/formats/manifest.ts";
import { largest } from "../../shared/numbers.ts";
import type { Dimensions } from "../../shared/shape.ts";
import type { Host, HostedServers, PageStore } from "./host.ts";
import { PICTURES } from "./pictures.ts";
import { EXAMPLE_SHAPE, type Numbers } from "./settings.ts";

function inMemory(
  host: Host,
  given: readonly { readonly name: string; readonly bytes: Uint8Array }[],
  code: Code,
): Omit<PageStore, "flags"> {
  const encoded = encodeInMemory(given, code);
  const { M, N, K, field, files } = encoded.manifest;
  return {
    ...{ M, N, K, field, files, layout: encoded.store.layout },
    contents: files.map(({ name }) => given.find((file) => file.name === name)!.bytes),
    start: (): Promise<HostedServers> => host.serve(encoded),
  };
}

/** In this field a byte is one symbol, and small numbers add as they ordinarily do. */
const EXAMPLE_FIELD = 257;

export function exampleStore(host: Host, numbers: Numbers): PageStore {
  const files = numbers.map((pair, at) => ({ name: "AB"[at]!, bytes: Uint8Array.from(pair) }));
  const { N, K } = EXAMPLE_SHAPE;
  const store = inMemory(host, files, { version: PADDED, field: EXAMPLE_FIELD, N, K });
  return { ...store, isExample: true, flags: { simulate: [], live: [] } };
}

export const MOST_PICTURES: number = Object.keys(PICTURES).length;

/** `wpir simulate` has no pictures, so its flags ask for as many generated files of the longest one's size. */
export function pictureStore(
  host: Host,
  { M, N, K }: Dimensions,
  { field, packed }: { readonly field?: number; readonly packed?: boolean } = {},
): PageStore {
  requireInteger("M (pictures)", M, 1, MOST_PICTURES);
  const files = Object.entries(PICTURES)
    .slice(0, M)
    .map(([name, text]) => ({ name, bytes: toUtf8(text) }));
  const code = { version: packed ? PACKED : PADDED, field: field ?? DEFAULTS.field, N, K };
  const store = inMemory(host, files, code);
  const live = [
    "-M",
    `${M}`,
    ...(packed ? ["--packed"] : []),
    ...(field ? ["--field", `${field}`] : []),
  ];
  const simulate = [...live, "--file-size", `${largest(store.layout.sizes)}`];
  return { ...store, flags: { simulate, live } };
}
