/** Files and retrievals, cut down to what a screen can show. */

import type { ServerAnswer } from "../../client/retrieval/plan.ts";
import { correctedIn } from "../../client/retrieval/round.ts";
import { entryOf } from "../../shared/formats/query.ts";
import { KiB } from "../../shared/limits.ts";
import { clamp, sum, times } from "../../shared/numbers.ts";
import { printable } from "../../shared/text.ts";
import type { Attempt } from "../../simulator/run/tally.ts";
import type { Fetched, FileCard, QueryGrid, Scene } from "./state.ts";

/** Up to so many files all are shown, and beyond that a window. */
const [COLUMNS, WINDOW] = [20, 12];
const ROWS = 8;
const MATCHES = 6;
const TEXT_BYTES = 160;
/** A longer picture is not shown. Of a text, the start is. */
export const PREVIEW_BYTES = 128 * KiB;

const PICTURE_TYPES: Readonly<Record<string, string>> = {
  ".svg": "image/svg+xml",
  ".png": "image/png",
  ".gif": "image/gif",
  ".jpg": "image/jpeg",
  ".jpeg": "image/jpeg",
  ".webp": "image/webp",
};

/** The client names a server by its number and its address, and the page by its number alone. */
export const withoutAddresses = (message: string): string => message.replace(/ \(http[^)]*\)/g, "");

/** ".png" for "cats/a.png". A name that only starts with a dot, such as ".png", has none. */
const extensionOf = (name: string): string => /(?<=[^/])\.[^./]*$/.exec(name)?.[0] ?? "";

const base64Of = (bytes: Uint8Array): string =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function previewOf(
  { name, size }: FileCard,
  bytes: Uint8Array,
): Pick<FileCard, "picture" | "text"> {
  const type = PICTURE_TYPES[extensionOf(name).toLowerCase()];
  if (type) return size > bytes.length ? {} : { picture: `data:${type};base64,${base64Of(bytes)}` };
  const head = bytes.subarray(0, TEXT_BYTES);
  // The cut may fall inside a character.
  const cuts = head.length < size ? [0, 1, 2, 3] : [0];
  const isText =
    !head.includes(0) && cuts.some((less) => isUtf8(head.subarray(0, head.length - less)));
  return isText ? { text: new TextDecoder("utf-8", { ignoreBOM: true }).decode(head) } : {};
}

/** Of a linear query, each file's first coefficient stands for all. */
function gridOf(
  { server, query, answerBytes }: ServerAnswer,
  files: readonly FileCard[],
): QueryGrid {
  const { form, rows } = query!;
  const blank = form.kind === "sums" ? form.stripes : form.outside;
  function cell(row: number, { file }: FileCard): number | null {
    const entry = entryOf(query!, row, file);
    return entry < blank ? entry : null;
  }
  return {
    server: server.index,
    rows: times(Math.min(ROWS, rows.length), (row) => files.map((card) => cell(row, card))),
    height: rows.length,
    answerBytes,
  };
}

export class Views {
  /** `contents` are given where the page may show the files before they are fetched. */
  constructor(
    private readonly files: readonly Pick<FileCard, "name" | "size">[],
    private readonly contents?: readonly Uint8Array[],
  ) {}

  card(file: number, bytes: Uint8Array | undefined = this.contents?.[file]): FileCard {
    const { name, size } = this.files[file]!;
    const card = { file, name: printable(name), size };
    return bytes && size > 0 ? { ...card, ...previewOf(card, bytes.subarray(0, size)) } : card;
  }

  /** The first few files with this text in their names. */
  find(text: string): FileCard[] {
    const lower = text.toLowerCase();
    const found = this.files.flatMap(({ name }, file) =>
      name.toLowerCase().includes(lower) ? [file] : [],
    );
    return found.slice(0, MATCHES).map((file) => this.card(file));
  }

  /** All the files if they are few, and else some around this one. */
  window(around: number): FileCard[] {
    const count = this.files.length > COLUMNS ? WINDOW : this.files.length;
    const first = clamp(around - (count >> 1), 0, this.files.length - count);
    return times(count, (at) => this.card(first + at));
  }

  /** Of the first round, as the given servers saw it, or all. */
  scene(
    { number, rounds, wanted }: Attempt,
    servers?: readonly number[],
    around: number = wanted,
  ): Scene {
    const files = this.window(around);
    const requests = rounds[0]!.requests.filter(
      ({ server }) => servers?.includes(server.index) ?? true,
    );
    return {
      number,
      files,
      wanted: this.card(wanted),
      kind: rounds[0]!.fetches[0]!.form.kind,
      grids: requests.map((answer) => gridOf(answer, files)),
    };
  }

  /** `bytes` are the first that were decoded. */
  fetched(attempt: Attempt, bytes: Uint8Array, sha256: string): Fetched {
    const { number, failure, rounds, tracer, wanted } = attempt;
    const requests = rounds.flatMap((round) => round.requests);
    return {
      scene: this.scene(attempt),
      card: this.card(wanted, failure ? new Uint8Array(0) : bytes),
      sha256,
      failure: failure && withoutAddresses(failure),
      rounds: rounds.length,
      corrected: rounds.flatMap(correctedIn),
      seconds: attempt.latencyMs / 1000,
      answerBytes: sum(requests.map(({ answerBytes }) => answerBytes)),
      uploadBytes: sum(requests.map(({ payload }) => payload?.length ?? 0)),
      trace: rounds[0]!.isVerified ? tracer?.traceOf(number, rounds[0]!) : undefined,
    };
  }
}
