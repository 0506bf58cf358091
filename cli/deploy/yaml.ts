/**
 * Writes deployments as YAML that Docker Compose and Kubernetes both read in the same way, whatever
 * characters the paths and patterns in them have.
 */
import { Document, isPair, isScalar, type Node, parse, visit } from "yaml";
import { printable } from "../../shared/text.ts";

/**
 * In YAML 1.1, a bare `no` is a boolean and `22:22` is a number. Readers of deployments may follow
 * that version, so we write it, which quotes such strings.
 */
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
 * The strings that may be written without quotes: words, paths, and durations such as `5s`. All
 * others are quoted, because readers of YAML differ on what is a number, a date or a line break.
 */
const PLAIN = /^(?:(?:[A-Za-z/]|\.[/:])[ -~]*|\d+[ms])$/;

/**
 * Escapes control characters, byte-order marks and non-characters, which a terminal or a reader of
 * YAML would not take as they are. They only occur in double quotes or a comment, where an escape
 * is allowed.
 */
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
      // In a list on one line, some readers end an unquoted word at a colon, as in a URL.
      for (const item of list.items) if (list.flow && isScalar(item)) item.type = "QUOTE_DOUBLE";
    },
  });
  const text = document.toString({ ...OPTIONS, directives: false, doubleQuotedAsJSON: true });
  return text.split("\n").map(escaped).join("\n");
}

export const toYaml = (comment: string, documents: readonly object[]): string =>
  `# ${escaped(comment)}\n${documents.map(textOf).join("---\n")}`;

/** The same content with each YAML alias replaced by its value, for `--json`. */
export const expanded = (content: object): object =>
  parse(textOf(content), { ...OPTIONS, maxAliasCount: -1 });
