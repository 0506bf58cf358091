/**
 * Cuts files and retrievals down to what the live page has room for: a preview of a file, and the
 * first rows of each query over a few of the files. The results are the plain data of state.ts.
 */

import type { ServerAnswer } from "../../client/retrieval/plan.ts";
import { correctedIn } from "../../client/retrieval/round.ts";
import { entryOf } from "../../shared/formats/query.ts";
import { KiB } from "../../shared/limits.ts";
import { clamp, sum, times } from "../../shared/numbers.ts";
import { printable } from "../../shared/text.ts";
import type { Attempt } from "../../simulator/run/tally.ts";
import type { PageStore } from "./host.ts";
import type { Fetched, FileCard, QueryGrid, Scene } from "./state.ts";

/** A store of up to 20 files is shown whole. Of a larger one, 12 neighbouring files are shown. */
const [MOST_SHOWN_WHOLE, WINDOW] = [20, 12];
/** The most rows of a query that are shown. */
const ROWS = 8;
/** The most files that a search by name returns. */
const MATCHES = 6;
/** How much of the start of a text file is shown. */
const TEXT_BYTES = 160;
/** How much of a retrieved file is kept for its preview. A longer picture gets no preview. */
export const PREVIEW_BYTES = 128 * KiB;

const PICTURE_TYPES: Readonly<Record<string, string>> = {
  ".svg": "image/svg+xml",
  ".png": "image/png",
  ".gif": "image/gif",
  ".jpg": "image/jpeg",
  ".jpeg": "image/jpeg",
  ".webp": "image/webp",
};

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

/**
 * `bytes` are the start of the file. A picture is known by its name, and text by being UTF-8 with
 * no zero byte.
 */
function previewOf(
  { name, size }: FileCard,
  bytes: Uint8Array,
): Pick<FileCard, "picture" | "text"> {
  const type = PICTURE_TYPES[extensionOf(name).toLowerCase()];
  if (type) return size > bytes.length ? {} : { picture: `data:${type};base64,${base64Of(bytes)}` };
  const head = bytes.subarray(0, TEXT_BYTES);
  // A UTF-8 character has up to four bytes, so the cut may leave up to three bytes of an unfinished one.
  const cuts = head.length < size ? [0, 1, 2, 3] : [0];
  const isText =
    !head.includes(0) && cuts.some((less) => isUtf8(head.subarray(0, head.length - less)));
  return isText ? { text: new TextDecoder("utf-8", { ignoreBOM: true }).decode(head) } : {};
}

/** A linear query has many coefficients for each file in a row. Only the first of them is shown. */
function gridOf(
  { server, query, answerBytes }: ServerAnswer,
  files: readonly FileCard[],
): QueryGrid {
  const { form, rows } = query!;
  // An entry of this value or above means that the row takes nothing from the file.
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
  private readonly files: PageStore["files"];

  constructor(private readonly store: PageStore) {
    this.files = store.files;
  }

  card(file: number, bytes: Uint8Array | undefined = this.store.contents?.[file]): FileCard {
    const { name, size } = this.files[file]!;
    const card = { file, name: printable(name), size };
    if (this.store.isExample) return { ...card, numbers: [...bytes!.subarray(0, size)] };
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

  /** The files to show: all of them if they are few, and otherwise those around the given file. */
  window(around: number): FileCard[] {
    const count = this.files.length > MOST_SHOWN_WHOLE ? WINDOW : this.files.length;
    const first = clamp(around - (count >> 1), 0, this.files.length - count);
    return times(count, (at) => this.card(first + at));
  }

  /**
   * The queries of a retrieval's first round: those sent to `servers`, or all if that is undefined.
   */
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

  /**
   * `bytes` are the start of the file as the client decoded it, and `sha256` is the manifest's hash
   * of it.
   */
  fetched(attempt: Attempt, bytes: Uint8Array, sha256: string): Fetched {
    const { number, failure, rounds, tracer, wanted } = attempt;
    const requests = rounds.flatMap((round) => round.requests);
    return {
      scene: this.scene(attempt),
      card: this.card(wanted, failure ? new Uint8Array(0) : bytes),
      sha256,
      failure,
      rounds: rounds.length,
      corrected: rounds.flatMap(correctedIn),
      seconds: attempt.latencyMs / 1000,
      answerBytes: sum(requests.map(({ answerBytes }) => answerBytes)),
      uploadBytes: sum(requests.map(({ payload }) => payload?.length ?? 0)),
      trace: rounds[0]!.isVerified ? tracer?.traceOf(number, rounds[0]!) : undefined,
    };
  }
}
