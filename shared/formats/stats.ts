/** What a server reports of its own work, so that a client's counts can be compared with it. */

import * as z from "zod/mini";

const count = z.int().check(z.gte(0));

/** The body of `GET /v1/stats`: a server's own counts since it started. */
export const statsSchema = z.object({
  index: count,
  /** Queries accepted, and downloads of the whole shard. */
  queries: count,
  answerBytes: count,
  /** Only under `--record-queries`. */
  histogram: z.optional(
    z.object({
      cap: count,
      truncated: z.boolean(),
      entries: z.array(
        z.object({ id: z.string(), count, query: z.optional(z.array(z.array(count))) }),
      ),
    }),
  ),
});

export type ServerStats = z.infer<typeof statsSchema>;
