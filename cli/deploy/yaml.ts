/** Deployments as YAML. */
import { Document, isPair, isScalar, type Node, parse, visit } from "yaml";
import { printable } from "../../shared/text.ts";

/** Version 1.1, the one that both readers follow, so that `no` and `22:22` are quoted. */
const OPTIONS = {
  version: "1.1",
  aliasDuplicateObjects: false,
  lineWidth: 0,
  flowCollectionPadding: false,
} as const;

/** A value that an `Alias` of the same name can repeat further down. */
export const anchored = (anchor: string, value: unknown): Node =>
  Object.assign(new Document(null, OPTIONS).createNode(value), { anchor });

/**
 * Readers differ on what else is a number, a date or a line break, so only plain words, paths and
 * durations are left for the library to write as it sees fit.
 */
const PLAIN = /^(?:(?:[A-Za-z/]|\.[/:])[ -~]*|\d+[ms])$/;

/** Escapes, as double quotes allow, what a terminal or a reader of YAML does not take as it is. */
const escaped = (line: string): string =>
  printable(line).replace(/[\ufeff\ufffe\uffff]/g, (one) => `\\u${one.charCodeAt(0).toString(16)}`);

function textOf(content: object): string {
  const document = new Document(content, OPTIONS);
  visit(document, {
    Scalar(key, scalar): void {
      if (key !== "key" && typeof scalar.value === "string" && !PLAIN.test(scalar.value))
        scalar.type = "QUOTE_DOUBLE";
    },
    // A command reads best on one line.
    Seq(_key, list, path): void {
      const parent = path.at(-1);
      list.flow = isPair(parent) && /^(entrypoint|command|args|test)$/.test(String(parent.key));
      // Some readers stop at a colon in a bare word of such a list.
      for (const item of list.items) if (list.flow && isScalar(item)) item.type = "QUOTE_DOUBLE";
    },
  });
  const text = document.toString({ ...OPTIONS, directives: false, doubleQuotedAsJSON: true });
  return text.split("\n").map(escaped).join("\n");
}

export const toYaml = (comment: string, documents: readonly object[]): string =>
  `# ${escaped(comment)}\n${documents.map(textOf).join("---\n")}`;

/** With every alias written out, for JSON. */
export const expanded = (content: object): object =>
  parse(textOf(content), { ...OPTIONS, maxAliasCount: -1 });
