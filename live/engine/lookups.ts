/**
 * The engine of the chapter "Look up a word": real lookups in a table of words, on servers of its own.
 * What the page shows of a server's knowledge and work is read from the query that it was really sent.
 */

import { inMemory } from "../../client/retrieval/deliver.ts";
import { findLines, KeyList } from "../../client/retrieval/lookup.ts";
import type { ServerAnswer } from "../../client/retrieval/plan.ts";
import { Planner } from "../../client/retrieval/planner.ts";
import { encodeTableInMemory } from "../../protocol/encode-table.ts";
import { lazy } from "../../shared/cache.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { bucketOf, PREFIX_BITS, prefixOf } from "../../shared/formats/bucket.ts";
import type { Range } from "../../shared/formats/query.ts";
import type { Session } from "../../simulator/run/session.ts";
import { countedIn, filesNamedBy } from "../../theory/strategy/blend.ts";
import type { Host } from "./host.ts";
import { queue } from "./queue.ts";
import { openSession } from "./session.ts";
import { BUCKET_BITS } from "./settings.ts";
import type { WordLookup, WordsState } from "./state.ts";
import { wordRows } from "./words.ts";

const TABLE = {
  ...{ M: 2 ** BUCKET_BITS, N: 3, K: 2, field: DEFAULTS.field },
  rowFormat: "cells",
  ...{ columns: ["word", "meaning"], key: "word", ignoreCase: true },
} as const;

const [LOOKUPS_KEPT, WORDS_SHOWN] = [4, 12];

const table = lazy(() => {
  const rows = wordRows();
  const words = [...new Set(rows.map(([word]) => word))].map((word) => ({
    word,
    bucket: bucketOf(prefixOf(word), TABLE.M),
  }));
  return { words, ...encodeTableInMemory(rows, TABLE) };
});

function workOf({
  server,
  query,
  payload,
  answerBytes,
}: ServerAnswer): WordLookup["servers"][number] {
  const bucketsRead = filesNamedBy(countedIn(query!), query!.form.stripes);
  const readBytes = Math.round((bucketsRead * table().store.layout.shardBytes) / TABLE.M);
  return { index: server.index, queryBytes: payload?.length ?? 0, readBytes, answerBytes };
}

/** The table's words whose buckets a query is about. Those shown do not depend on which was wanted. */
function crowdIn({ first, count }: Range): WordLookup["crowd"] {
  const words = table().words.filter(({ bucket }) => bucket >= first && bucket < first + count);
  const gap = Math.ceil(words.length / WORDS_SHOWN);
  const some = words.filter((_, at) => at % gap === 0).map(({ word }) => word);
  return { first, count, words: words.length, some };
}

export class Lookups {
  private session: Session | undefined;
  private latest: readonly WordLookup[] = [];
  private readonly jobs = queue();

  constructor(
    private readonly host: Host,
    private readonly onChange: () => void,
  ) {}

  state(): WordsState | undefined {
    if (!this.session) return undefined;
    const { manifest, store } = table();
    return { rows: manifest.rows, shardBytes: store.layout.shardBytes, latest: this.latest };
  }

  /** Starts the servers, unless they run. */
  start(): Promise<void> {
    return this.jobs(async () => {
      this.session ??= await openSession(
        this.host,
        await this.host.serve(table()),
        plannerFor(0),
        TABLE.M,
      );
      this.onChange();
    });
  }

  async lookUp(word: string, bits: number): Promise<void> {
    const prefix = new KeyList([word]).prefixes[0]!;
    await this.start();
    await this.jobs(async () => {
      const output = inMemory(
        (bucketAt) => findLines(table().manifest, [word], bucketAt)[0]!.lines,
      );
      this.session!.planner = plannerFor(bits);
      const { number, rounds, failure } = await this.session!.attempt({
        wanted: bucketOf(prefix, TABLE.M),
        write: output.write,
      });
      if (failure) throw new Error(failure);
      const { requests } = rounds[0]!;
      const crowd = crowdIn(requests.find(({ isAsked }) => isAsked)!.query!);
      const lookup = {
        number,
        word,
        meanings: (await output.deliver()).map((line): string => JSON.parse(line).meaning),
        hash: prefix.toString(2).padStart(PREFIX_BITS, "0"),
        revealed: ((TABLE.M + crowd.first) / crowd.count).toString(2).slice(1),
        crowd,
        servers: requests.map(workOf),
      };
      this.latest = [lookup, ...this.latest].slice(0, LOOKUPS_KEPT);
      this.onChange();
    });
  }
}

const plannerFor = (amount: number): Planner =>
  new Planner({ scheme: "auto", budget: { kind: "leakageBits", amount } }, table().store);
