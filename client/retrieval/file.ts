/** The retrieval of one named file of a folder, wherever its bytes are to go. */

import type { Layout } from "../../shared/formats/layout.ts";
import { type FileEntry, requireFolder } from "../../shared/formats/manifest.ts";
import { secureRandom } from "../../shared/random.ts";
import { quote } from "../../shared/text.ts";
import type { Cluster } from "./cluster.ts";
import {
  type DeliveryOptions,
  type Figures,
  fetchAndDeliver,
  type Job,
  type Output,
  type RetrievalSummary,
} from "./deliver.ts";
import { findFile } from "./names.ts";
import type { Policy } from "./planner.ts";

export interface Receipt extends FileEntry, RetrievalSummary, Figures {}

export const entryOf = ({ name, size, sha256 }: FileEntry): FileEntry => ({ name, size, sha256 });

export const CHANGED = "the store changed during the retrieval";

/**
 * The position of each name in another edition's `files`. A name that has vanished gets a decoy, a random
 * file, so that the servers see as many fetches. One is drawn for every name, to take the same time.
 */
export function columnsIn(files: readonly FileEntry[], names: readonly string[]): number[] {
  const [columns, random] = [new Map(files.map(({ name }, at) => [name, at])), secureRandom()];
  return names.map((name) => {
    const decoy = random.int(files.length);
    return columns.get(name) ?? decoy;
  });
}

/** It closes the cluster, unless it throws. `open` is given the file's position and its entry. */
export async function fetchFile<Result>(
  cluster: Cluster,
  typed: string,
  policy: Policy,
  options: DeliveryOptions,
  open: (layout: Layout, column: number, file: FileEntry) => Output<Result>,
): Promise<{ result: Result; receipt: Receipt }> {
  const { files } = requireFolder(cluster.manifest);
  const first = findFile(files, typed, () => cluster.close());
  const { name } = files[first]!;
  type Delivered = [FileEntry, Result];

  const jobFor = (layout: Layout, column: number, file: FileEntry): Job<Delivered> => ({
    wanted: [column],
    open(): Output<Delivered> {
      const output = open(layout, column, file);
      async function deliver(): Promise<Delivered> {
        if (file.name !== name)
          throw new Error(`${CHANGED}: its new edition has no file ${quote(name)}`);
        return [entryOf(file), await output.deliver()];
      }
      return { ...output, deliver };
    },
    movedTo(next: Cluster): Job<Delivered> {
      const moved = requireFolder(next.manifest).files;
      const at = columnsIn(moved, [name])[0]!;
      return jobFor(next.layout, at, moved[at]!);
    },
  });
  const job = jobFor(cluster.layout, first, files[first]!);
  const [summary, figures, [file, result]] = await fetchAndDeliver(cluster, job, policy, options);
  return { result, receipt: { ...file, ...figures, ...summary } };
}
