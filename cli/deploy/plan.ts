/** The `wpir` command lines that a deployment runs, whatever runs them. */
import { Document, isPair, isScalar, visit } from "yaml";
import type { Dimensions } from "../../shared/shape.ts";
import { printable } from "../../shared/text.ts";

export interface Deployment extends Dimensions {
  readonly field: number;
  readonly packed?: boolean;
  /** Of generated files. */
  readonly fileSize: number;
  /** Files to mount instead: a folder on the host, or a volume claim. */
  readonly source?: string;
  readonly image?: string;
  /** The flags of the client's `simulate`. */
  readonly simulation: readonly string[];
}

/** Where a container finds the files to encode, and the store. */
export const FILES = "/files";
export const STORE = "/store";

/** `--force`, so that a second run can change the shape. */
export function encodeCommand({ M, N, K, field, packed, fileSize, source }: Deployment): string[] {
  const files = source === undefined ? ["-M", M, "--file-size", fileSize] : [FILES];
  return [
    "encode",
    ...files,
    ...(packed ? ["--packed"] : []),
    "-N",
    N,
    "-K",
    K,
    "--field",
    field,
    "--out",
    STORE,
    "--force",
  ].map(String);
}

export const serveCommand = (shard: string, port: number): string[] => [
  "serve",
  shard,
  "--host",
  "0.0.0.0",
  "--port",
  String(port),
  "--record-queries",
];

export const simulateCommand = ({ simulation }: Deployment, urls: readonly string[]): string[] => [
  "simulate",
  ...urls.flatMap((url) => ["--server", url]),
  ...simulation,
];

/** Version 1.1, the one that both readers follow, so that `no` and `22:22` are quoted. */
export function toYaml(comment: string, documents: readonly object[]): string {
  const options = {
    version: "1.1",
    aliasDuplicateObjects: false,
    lineWidth: 0,
    flowCollectionPadding: false,
  } as const;
  const texts = documents.map((content) => {
    const document = new Document(content, options);
    // A command reads best on one line.
    visit(document, {
      Seq(_key, list, path): void {
        const parent = path.at(-1);
        list.flow = isPair(parent) && /^(command|args|test)$/.test(String(parent.key));
        // Some readers stop at a colon in a bare word of such a list.
        for (const item of list.items) if (list.flow && isScalar(item)) item.type = "QUOTE_DOUBLE";
      },
    });
    return document.toString({ ...options, directives: false });
  });
  return `# ${printable(comment)}\n${texts.join("---\n")}`;
}
