/**
 * The time and memory that proving a strategy's leakage and rate takes on 100,000 files: `optimize
 * --prove` against the same command without `--prove`, each as a whole process.
 */
import { join } from "node:path";
import {
  medians,
  memoryProbe,
  node,
  scratchFolder,
  seconds,
  type TableRow,
  underMemory,
  underTimeMore,
  WPIR,
  words,
} from "../measure.ts";
import { writeFolder } from "./folder.ts";

export async function* proof(): AsyncGenerator<TableRow> {
  const scratch = scratchFolder();
  const probe = memoryProbe(scratch.path);
  const folder = join(scratch.path, "files");
  writeFolder(folder, 100_000);
  const cases = {
    "equal files, 10 bits": words("-M 100000 --leakage 10"),
    "equal files, ε = 9": words("-M 100000 --epsilon 9"),
    "packed files, 3 bits": [folder, "--leakage", "3"],
  };
  for (const [name, args] of Object.entries(cases)) {
    const [proving, plain] = await medians(
      3,
      () => seconds(() => node(...probe.flags, WPIR, "optimize", ...args, "--prove")),
      () => seconds(() => node(WPIR, "optimize", ...args)),
    );
    yield underTimeMore(`optimize --prove, 100,000 ${name}`, proving, plain, 2);
  }
  yield { work: "the peak memory of those three", ...underMemory(probe.peak()) };
  scratch.remove();
}
