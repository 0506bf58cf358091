/**
 * Makes a retrieval from a table into a lookup: it retrieves the bucket of a key, lets the real client find
 * the key's rows in it, and holds them against the input. That is the `rows` check. A bucket's Merkle path
 * only shows that it is what the publisher encoded, and this shows that the encoder lost and changed nothing.
 */

import { inMemory } from "../../client/retrieval/deliver.ts";
import { findLines } from "../../client/retrieval/lookup.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { messageOf } from "../../shared/errors.ts";
import type { TableManifest } from "../../shared/formats/table-manifest.ts";
import { plural, quote, showCount } from "../../shared/text.ts";
import { type Judgement, outcome, skipped } from "../../theory/proof/judgement.ts";
import type { Check, TableResult } from "../audit/result.ts";
import { type ChosenKey, type KeyChooser, RowsDigest } from "./keys.ts";
import type { Session } from "./session.ts";
import type { Attempt, LookupOutcome } from "./tally.ts";

/** Reads a line that `lookup` would print back into the cells that the input should have. */
function cellsIn({ rowFormat, columns }: TableManifest, line: string): unknown[] {
  if (rowFormat === "json") return [line];
  const row = JSON.parse(line) as Record<string, unknown>;
  return columns.map((name) => row[name]);
}

function differenceOf(
  table: TableManifest,
  lines: readonly string[],
  expected: RowsDigest,
): string | undefined {
  const found = new RowsDigest();
  for (const line of lines) found.add(cellsIn(table, line));
  if (found.count !== expected.count)
    return `the lookup found ${plural(found.count, "row")}, and the input has ${showCount(expected.count)}`;
  return found.hash === expected.hash
    ? undefined
    : "its rows are not the input's, or not in their order";
}

export class Lookups {
  private readonly counts = { hits: 0, misses: 0, wrong: 0 };
  private firstFault = "";

  constructor(
    private readonly table: TableManifest,
    private readonly keys: KeyChooser,
  ) {}

  /** Makes the lookup with this number. Several may be under way at once. */
  async attempt(session: Session, number: number, isTraced: boolean): Promise<Attempt> {
    const chosen = this.keys.keyOf(number);
    const output = inMemory((bucketAt) => this.judge(chosen, bucketAt));
    const made = await session.attempt({
      wanted: chosen.bucket,
      write: output.write,
      maxDownload: DEFAULTS.maxDownload,
      isTraced,
    });
    const lookup = made.failure === undefined ? await output.deliver() : { key: chosen.key };
    output.discard();
    return { ...made, lookup };
  }

  record({ key, rows, fault }: LookupOutcome): void {
    if (rows !== undefined) this.counts[rows > 0 ? "hits" : "misses"]++;
    if (fault && this.counts.wrong++ === 0)
      this.firstFault = `the first was ${quote(key)}: ${fault}`;
  }

  result(revealedBits: number): TableResult {
    const { rows, columns, key, bucketBytes } = this.table;
    const hasInput = this.keys.input !== undefined;
    return { rows, columns, key, bucketBytes, revealedBits, hasInput, ...this.counts };
  }

  check(): Check {
    return { name: "rows", ...this.judgement() };
  }

  private judge({ key, rows }: ChosenKey, bucketAt: (bucket: number) => Uint8Array): LookupOutcome {
    try {
      const { lines } = findLines(this.table, [key], bucketAt)[0]!;
      return { key, rows: lines.length, fault: rows && differenceOf(this.table, lines, rows) };
    } catch (error) {
      return { key, fault: messageOf(error) };
    }
  }

  private judgement(): Judgement {
    const { hits, misses, wrong } = this.counts;
    const { input } = this.keys;
    if (wrong > 0)
      return outcome(false, `${plural(wrong, "lookup")} gave wrong rows; ${this.firstFault}`);
    if (!input)
      return skipped("the rows could not be held against an input, since no table was given");
    // A sample of keys would seldom notice a few rows that are missing, so their numbers are compared too.
    for (const member of ["rows", "columns", "key", "ignoreCase"] as const) {
      const [ours, theirs] = [input, this.table].map((table) => JSON.stringify(table[member]));
      if (ours !== theirs)
        return outcome(false, `the input has ${member} = ${ours}, and the store has ${theirs}`);
    }
    if (hits + misses === 0) return skipped("no bucket came back");
    return outcome(
      true,
      `${plural(hits, "hit")} and ${plural(misses, "miss", "misses")} agree with the input`,
    );
  }
}
