/** Runs the manual's examples. The `sh` blocks of a page make one script, and each `js` block another. */
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempFolder } from "../support/files.ts";
import { freePorts, start, succeeded, WPIR } from "../support/processes.ts";

const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), "utf8");

const blocksOf = (page) =>
  [...read(page).matchAll(/^```(sh|js)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)].map(
    ([, language, code, output]) => ({ language, code, output }),
  );

const squeeze = (text) => text.replace(/[ \t]+/g, " ").replace(/^ /gm, "");

/** Where the page shows no output, the least run that makes every check will do. */
const shortened = (commands) =>
  commands.replace(
    /wpir simulate(.*)/g,
    (_, rest) => `wpir simulate --retrievals 100${rest.replace(/ --retrievals \d+/, "")}`,
  );

/** A user's folder, with the package installed and `wpir` on the PATH. */
function workspace() {
  const root = tempFolder();
  const [bin, cwd] = [join(root, "node_modules/.bin"), join(root, "work")];
  for (const folder of [bin, cwd]) mkdirSync(folder, { recursive: true });
  symlinkSync(ROOT, join(root, "node_modules/mds-wpir"));
  symlinkSync(WPIR, join(bin, "wpir"));
  mkdirSync(join(cwd, "node_modules"));
  for (const path of ["examples", "node_modules/@stdlib"])
    symlinkSync(join(ROOT, path), join(cwd, path));
  return { cwd, env: { PATH: `${bin}:${process.env.PATH}` }, detached: true };
}

test.for(PAGES.filter((page) => blocksOf(page).length > 0))(
  "the examples in %s run",
  async (page, { skip }) => {
    const blocks = blocksOf(page);
    for (const program of ["curl", "openssl"])
      skip(
        blocks.some(({ code }) => code.includes(`${program} `)) &&
          !!spawnSync(program, ["--help"]).error,
        `needs ${program}`,
      );
    const options = workspace();
    const ports = await freePorts(9);
    const script = blocks.map(({ language, code }, at) => {
      if (language === "js") writeFileSync(join(options.cwd, `${at}.mjs`), code);
      const commands =
        language === "js"
          ? `node ${at}.mjs\n`
          : code.replace(/\b800(\$j|\d)\b/g, (_, j) => `\${PORTS[${j}-1]}`);
      return `${commands}echo "@@@"\n`;
    });
    // A seed keeps an example from the verdict's one false alarm in a thousand.
    const seeded = script
      .map((commands, at) => (blocks[at].output ? commands : shortened(commands)))
      .join("")
      .replace(/wpir simulate(?!.*--seed)/g, "wpir simulate --seed 1");
    const shell = start("bash", ["-eu", "-c", `PORTS=(${ports.join(" ")})\n${seeded}`], options);
    // If the script stops early, its servers go with its process group.
    shell.child.once("exit", () => spawnSync("bash", ["-c", `kill -- -${shell.child.pid}`]));

    const outputs = succeeded(await shell.done).stdout.split("@@@\n");
    for (const [at, { output = "" }] of blocks.entries())
      expect(squeeze(outputs[at])).toContain(squeeze(output));
  },
);

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  const links = [...read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)];
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(ROOT, target))) return true;
    const slugs = () =>
      [...read(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    return anchor !== undefined && !slugs().includes(anchor);
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
