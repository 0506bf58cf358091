import { expect, test } from "vitest";
import { serverFlags, wpir } from "../support/processes.ts";
import { serveStore } from "../support/stores.ts";
import { makeTable } from "../support/tables.ts";

test.each(["--leakage 0", "--leakage 2.5", "--leakage 9", "--collude 2 --leakage 1"])(
  "lookup prints the rows that it finds, and exits 3 on a miss (%s)",
  async (flags) => {
    const servers = serverFlags(await serveStore(makeTable()));
    const result = await wpir`lookup word7 absent word299 ${flags.split(" ")} ${servers}`;
    expect([result.code, result.stdout], result.stderr).toEqual([
      3,
      '{"word":"word7","meaning":"meaning 7"}\n{"word":"word299","meaning":"meaning 299"}\n',
    ]);
  },
);
