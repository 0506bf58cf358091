/**
 * What a client must know of a store in order to retrieve from it: how many files it has, how long each
 * is, and whether some bytes are file m. Nothing here needs a list with an entry for each file, so a
 * store may answer from a formula. A folder answers from the list in its manifest, and a
 * table from the length of its buckets and its Merkle root.
 */
import type { Dimensions } from "../shape.ts";
import { BucketCheck, DigestCheck, type FileCheck } from "./file-check.ts";
import { Layout } from "./layout.ts";
import { isTable, type Manifest } from "./manifest.ts";

export interface Store extends Dimensions {
  /** The files' lengths, the code, and where each file's symbols stand in a shard. */
  readonly layout: Layout;
  /** Whether its files are the buckets of a table. */
  readonly isTable: boolean;
  /** What logs and reports call a file. Files count from 0. */
  nameOf(file: number): string;
  /** A new check of a file that will be decoded with zeros after it, `paddedBytes` in all. */
  checkOf(file: number, paddedBytes: number): FileCheck;
}

export function storeOf(manifest: Manifest): Store {
  const { M, N, K } = manifest;
  if (isTable(manifest)) {
    return {
      ...{ M, N, K, isTable: true },
      layout: new Layout({ ...manifest, fileSize: manifest.bucketBytes }),
      nameOf: (bucket: number): string => `bucket ${bucket}`,
      checkOf: (bucket: number): FileCheck => new BucketCheck(manifest, bucket),
    };
  }
  const { files } = manifest;
  return {
    ...{ M, N, K, isTable: false },
    layout: new Layout(manifest),
    nameOf: (file: number): string => files[file]!.name,
    checkOf: (file: number, paddedBytes: number): FileCheck =>
      new DigestCheck(files[file]!, paddedBytes),
  };
}
