/** The body of `recover` (../steps.ts). It picks the way of solving that suits the form of the queries. */

import { readerOf } from "../../shared/bytes.ts";
import type { Crowd } from "../../shared/formats/query.ts";
import type { Store } from "../../shared/formats/store.ts";
import { cancelling } from "./cancel.ts";
import { Corrector } from "./correct.ts";
import { decodeFile, type Source } from "./file.ts";
import {
  type Listener,
  NOTHING,
  type Piece,
  type Recovery,
  type Reply,
  type Secret,
} from "./types.ts";

/**
 * For a crowd that was downloaded whole. Each answer is then the server's shares of the crowd's files,
 * end to end, so each file in turn is decoded like a direct download in one stripe.
 */
function* decodeCrowd(
  store: Store,
  { first, count }: Crowd,
  sources: readonly Source[],
): Generator<Piece, Recovery> {
  const form = { stripes: 1, slots: [], spare: sources.length - store.K };
  const solver = new Corrector(store.layout.code, form, true, sources);
  const files: number[] = [];
  for (let file = first; file < first + count; file++) {
    const own = sources.map(({ index, read }) => ({ index, read, leaders: [file] }));
    if (yield* decodeFile(store, own, solver, { file, longest: file })) files.push(file);
  }
  // Every file must be right. If only the wanted one had to be, a server could spoil one file and
  // learn from a restart that it was the wanted one.
  const isVerified = files.length === count;
  return { isVerified, files, liars: isVerified ? solver.liars() : [] };
}

export function* decode(
  store: Store,
  { wanted, form, crowd, leaders, equations }: Secret,
  answers: readonly Reply[],
  listener?: Listener,
): Generator<Piece, Recovery> {
  const sources: Source[] = [];
  for (const [at, { index, chunks }] of answers.entries()) {
    const own = leaders[at];
    if (own) sources.push({ index, leaders: own, read: chunks && readerOf(chunks) });
  }
  // A missing answer counts even if it was not needed. Which answers are needed depends on the wanted
  // file, so a server must not be able to find that out by failing.
  const missing = answers.filter(({ chunks }) => !chunks).length;
  const spare =
    form.kind === "linear" ? form.spare : form.kind === "whole" ? sources.length - store.K : 0;
  if (missing > spare) return NOTHING;
  if (form.kind === "whole") return yield* decodeCrowd(store, crowd, sources);

  const { code } = store.layout;
  const solver =
    form.kind === "linear"
      ? new Corrector(code, form, crowd.isAlone, sources)
      : cancelling(
          code,
          sources.map(({ index }) => index - 1),
          equations!,
        );
  const target = { file: wanted, longest: crowd.first };
  if (!(yield* decodeFile(store, sources, solver, target, listener))) return NOTHING;
  return { isVerified: true, files: [wanted], liars: solver.liars() };
}
