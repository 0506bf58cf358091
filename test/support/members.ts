/** Checks facts about the exported types, such as `member Strategy.form?.stripes: number`, with the compiler. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, tempFolder } from "./files.ts";
import { start } from "./processes.ts";

const KINDS = { list: "readonly unknown[]", function: "(...all: never) => unknown" };

const PRELUDE = [
  `import type * as wpir from ${JSON.stringify(join(ROOT, "dist/index.js"))};`,
  "type Is<Type extends Kind, Kind> = Type;",
  "type IsOptional<Type, Key extends keyof Type> = {} extends Pick<Type, Key> ? true : false;",
];

/** A line that compiles only if the member is there, is of its kind, and is optional if it was. */
function lineFor(fact, at) {
  const [, root, path, kind] = /^member (\w+(?:\(\))?)(.*): (\w+)$/.exec(fact);
  let type = root.endsWith("()")
    ? `Awaited<ReturnType<typeof wpir.${root.slice(0, -2)}>>`
    : `wpir.${root}`;
  let presence = "never";
  for (const [, key, mark] of path.matchAll(/\[\]|\.(\w+)(\?)?/g)) {
    presence = key ? `Is<IsOptional<${type}, "${key}">, ${mark === "?"}>` : "never";
    type = `NonNullable<${type}[${key ? `"${key}"` : "number"}]>`;
  }
  return `export type Fact${at} = [Is<${type}, ${KINDS[kind] ?? kind}>, ${presence}];`;
}

/** Those of the facts that are not true of the built package. */
export async function falseMembers(facts) {
  const file = join(tempFolder(), "members.mts");
  writeFileSync(file, [...PRELUDE, ...facts.map(lineFor)].join("\n"));
  const flags = "--noEmit --strict --skipLibCheck --module nodenext --types node --typeRoots";
  const { stdout } = await start(
    process.execPath,
    [join(ROOT, "node_modules/typescript/bin/tsc"), file, ...flags.split(" ")].concat(
      join(ROOT, "node_modules/@types"),
    ),
    { cwd: join(file, "..") },
  ).done;
  const errors = stdout.split("\n").filter((line) => /error TS/.test(line));
  const factOf = (error) => facts[/mts\((\d+),/.exec(error)?.[1] - PRELUDE.length - 1] ?? error;
  return [...new Set(errors.map(factOf))];
}
