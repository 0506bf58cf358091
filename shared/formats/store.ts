/**
 * What a client must know of a store in order to retrieve from it: how many files it has, how long each
 * is, and whether some bytes are file m. Nothing here needs a list with an entry for each file, so a
 * store may answer from a formula. A folder answers from the list in its manifest.
 */
import type { Dimensions } from "../shape.ts";
import { DigestCheck, type FileCheck } from "./file-check.ts";
import { Layout } from "./layout.ts";
import type { Manifest } from "./manifest.ts";

export interface Store extends Dimensions {
  /** The files' lengths, the code, and where each file's symbols stand in a shard. */
  readonly layout: Layout;
  /** What logs and reports call a file. Files count from 0. */
  nameOf(file: number): string;
  /** A new check of a file that will be decoded with zeros after it, `paddedBytes` in all. */
  checkOf(file: number, paddedBytes: number): FileCheck;
}

export function storeOf(manifest: Manifest): Store {
  const { M, N, K, files } = manifest;
  return {
    M,
    N,
    K,
    layout: new Layout(manifest),
    nameOf: (file: number): string => files[file]!.name,
    checkOf: (file: number, paddedBytes: number): FileCheck =>
      new DigestCheck(files[file]!, paddedBytes),
  };
}
