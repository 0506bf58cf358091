/**
 * A real retrieval to a disk, of one named file (`getFile`) or of a list (`getFiles`). It looks the names
 * up, and has the decoded bytes wait in a spool (a temporary file) until they are verified.
 */

import { InputError } from "../../shared/errors.ts";
import { type FileEntry, requireFolder } from "../../shared/formats/manifest.ts";
import { logChoose } from "../../shared/numbers.ts";
import { secureRandom } from "../../shared/random.ts";
import { plural, quoteSome } from "../../shared/text.ts";
import type { Cluster } from "../retrieval/cluster.ts";
import {
  type DeliveryOptions,
  type Figures,
  fetchAndDeliver,
  type Job,
  type Output,
  type RetrievalSummary,
} from "../retrieval/deliver.ts";
import { CHANGED, columnsIn, entryOf, fetchFile, type Receipt } from "../retrieval/file.ts";
import type { NameList } from "../retrieval/names.ts";
import type { Policy } from "../retrieval/planner.ts";
import { Selection } from "../retrieval/selection.ts";
import { type Changes, FolderSpool } from "./output/folder.ts";
import { explainRefusals, refusalsIn } from "./output/places.ts";
import { Spool } from "./output/spool.ts";
import type { Destination } from "./output/target.ts";

interface ListOptions extends DeliveryOptions {
  readonly padTo?: number;
  /** Told if the number of files names a folder, once the connections are closed. */
  readonly onWarning?: (message: string) => void;
}

export interface ListReceipt extends RetrievalSummary, Changes {
  readonly files: readonly FileEntry[];
  /** How many files the servers saw asked for, with any padding. */
  readonly asked: number;
  /** The limit for the whole list, among lists of that length. */
  readonly leakageBits: number;
  /** For each file of the list. */
  readonly each: Figures;
}

/** Retrieves one file by name, and closes the cluster. If this throws, the caller must close it. */
export async function getFile(
  cluster: Cluster,
  name: string,
  destination: Destination,
  policy: Policy,
  options: DeliveryOptions = {},
): Promise<Receipt> {
  const { receipt } = await fetchFile(cluster, name, policy, options, (layout, _, { size }) => {
    const spool = new Spool(destination, true);
    return {
      // Decoy bytes, written only to keep the timing the same, go past the end of the longest file.
      write: (bytes: Uint8Array, offset: number, own?: number): void =>
        spool.write(bytes, own === undefined ? layout.paddedBytes(0) + offset : offset),
      deliver: (): Promise<void> => spool.deliver(size),
      discard: spool.discard,
    };
  });
  return receipt;
}

type Delivered = Changes & Pick<ListReceipt, "files">;

/** `wanted` has the selection's files and the padding. After a move, it may lack some of the former. */
function listJob(
  files: readonly FileEntry[],
  selection: Selection,
  wanted: readonly number[],
  into: string,
  onWarning: ListOptions["onWarning"],
): Job<Delivered> {
  async function deliver(spool: FolderSpool): Promise<Delivered> {
    const [all, fetched] = [selection.inOrder(), new Set(wanted)];
    const kept = all.filter((file) => fetched.has(file));
    const changes = await spool.deliver(kept);
    const added = all.filter((file) => !fetched.has(file)).map((file) => files[file]!.name);
    if (selection.misses === 0 && added.length === 0)
      return { files: kept.map((file) => entryOf(files[file]!)), ...changes };
    const late =
      added.length > 0 ? [`it has added ${quoteSome(added)}, too late to be asked for`] : [];
    const reasons = [...selection.whyUnknown(), ...late].join("; ");
    throw new Error(`${CHANGED}: ${reasons}; ${plural(kept.length, "other file")} delivered`);
  }
  return {
    wanted,
    open(): Output<Delivered> {
      const spool = new FolderSpool(into, files, wanted);
      return {
        write: spool.write,
        onClosed(): void {
          const note = selection.noteOnCount(wanted.length);
          if (note) onWarning?.(note);
        },
        deliver: (): Promise<Delivered> => deliver(spool),
        discard: spool.discard,
      };
    },
    movedTo({ manifest }: Cluster): Job<Delivered> {
      const next = requireFolder(manifest).files;
      const columns = columnsIn(
        next,
        wanted.map((file) => files[file]!.name),
      );
      return listJob(next, new Selection(next, selection.list), columns, into, onWarning);
    },
  };
}

/**
 * A name that ends in `/` stands for every file below it. The caller closes the cluster if this throws.
 * Until the connections are closed, nothing is done for a wanted file that is not done for padding.
 */
export async function getFiles(
  cluster: Cluster,
  names: NameList,
  into: string,
  policy: Policy,
  options: ListOptions = {},
): Promise<ListReceipt> {
  const { files, M } = requireFolder(cluster.manifest);
  const selection = new Selection(files, names);
  const wanted = selection.padded(secureRandom(), options.padTo);
  const places = wanted.map((file) => ({
    name: files[file]!.name,
    isKept: selection.isWanted[file] === 1,
  }));
  const refusals = refusalsIn(into, places, selection.mostFolders(wanted.length));
  const failures = selection.misses + refusals.length;
  if (failures > 0) {
    cluster.close();
    const byName = new Map(refusals.map((refusal) => [refusal.name, refusal]));
    const refused = selection.inOrder().flatMap((file) => byName.get(files[file]!.name) ?? []);
    const lead = failures > 1 ? `${plural(failures, "name")} cannot be fetched: ` : "";
    throw new InputError(
      lead + [...selection.whyUnknown(), ...explainRefusals(refused)].join("; "),
    );
  }
  const job = listJob(files, selection, wanted, into, options.onWarning);
  const [summary, each, { files: entries, ...changes }] = await fetchAndDeliver(
    cluster,
    job,
    policy,
    options,
  );
  // Each file's queries are drawn independently, so their leakages at most add up. Nor can more leak
  // than which list it is: for 2 files of 8, that is log2(28) = 4.8 bits.
  const leakageBits = Math.min(
    wanted.length * each.leakageBits,
    logChoose(M, wanted.length) / Math.LN2,
  );
  return { files: entries, asked: wanted.length, ...changes, leakageBits, each, ...summary };
}
