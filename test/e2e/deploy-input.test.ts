/** What a user gives to `deploy` reaches the containers with its meaning, or is refused. */
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { requireApplicable, requireImageName, requireObjectName } from "../../cli/deploy/checks.ts";
import { toYaml } from "../../cli/deploy/yaml.ts";
import { printable } from "../../shared/text.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { folderOf, published } from "../support/folders.ts";
import { startWpir, succeeded } from "../support/processes.ts";

const deploy = (cwd, ...words) => startWpir(["deploy", ...words], { cwd }).done;
const refusal = (cause) => ({ code: 2, stdout: "", stderr: expect.stringMatching(cause) });
const fromFlags = (paths) => paths.flatMap((path) => ["--exclude-from", path]);
const objectsIn = ({ stdout }) =>
  parseAllDocuments(stdout, { version: "1.1" }).map((document) => document.toJS());

test("any text comes back exactly from the YAML, as it is printed", () => {
  const awkward = fc.constantFrom(
    ..."\t\n\r \0\x1b\x7f\x85\xa0\u2028\u202e\ufeff\uffff\\\"'#:-|>&*!%=~a1.\u{1f511}",
    ..."--- ... << no null 1e3 0o7 1_0 22:22 2024-01-01 \\u0009".split(" "),
  );
  const text = fc.oneof(fc.string({ unit: awkward }), fc.string({ unit: "binary" }), awkward);
  fc.assert(
    fc.property(text, (value) => {
      const content = { args: [value], volumes: [value], data: { last: value } };
      const printed = toYaml(value, [content]).trimEnd().split("\n").map(printable).join("\n");
      expect(printed).not.toMatch(/[\ufeff\ufffe\uffff]/);
      for (const version of ["1.1", "1.2"]) expect(parse(printed, { version })).toEqual(content);
    }),
    { seed: 1, numRuns: 500 },
  );
});

describe("Compose", () => {
  test.each([
    ["a subfolder", { "$p\t1/$pkg/.gitignore": "/private/" }],
    ["the folder above", { rules: "/$p\t1/$pkg/private/" }],
    ["several places", { "$p\t1/$pkg/r": "/private\n!a", rules: "a", "$p\t1/r": "b", "x/r": "/c" }],
  ])("leaves out what encode does, with rules in %s", async (_, rules) => {
    const folder = "$p\t1";
    const names = ["a", "b", "c", "d", "$pkg/a", "$pkg/private/key"];
    const cwd = writeFiles(folderOf(names.map((name) => `${folder}/${name}`)), rules);
    const paths = Object.keys(rules);
    const run = succeeded(await deploy(cwd, "compose", folder, ...fromFlags(paths)));
    const text = run.stdout.replace(/\$\$|\$\w+/g, (found) => (found === "$$" ? "$" : ""));
    const { volumes, command } = parse(text, { version: "1.1" }).services.encode;
    // Copies, since a link would show the rules where they were on the host.
    const root = tempFolder();
    for (const { source, target } of volumes.filter(({ type }) => type === "bind"))
      cpSync(join(cwd, source), join(root, target), { recursive: true });
    const targets = command.filter((_, at) => command[at - 1] === "--exclude-from");
    const namesIn = (top, source, files) =>
      published(join(top, source), { excludeFrom: files.map((file) => join(top, file)) }).names;
    const inContainer = namesIn(root, command[1], targets);
    expect(inContainer).toEqual(namesIn(cwd, folder, paths));
    expect(inContainer).not.toContain("$pkg/private/key");
  });

  test("refuses rules that a link would take elsewhere, and an image with no name", async () => {
    const cwd = folderOf(["p/pkg/a", "far/rules"], { "p/pkg/.gitignore": "../../far/rules" });
    expect(await deploy(cwd, "compose", "p", ...fromFlags(["p/pkg/.gitignore"]))).toMatchObject(
      refusal(/a link leads to --exclude-from/),
    );
    expect(await deploy(cwd, "compose", "--image", "")).toMatchObject(refusal(/--image ""/));
  });
});

describe("Kubernetes", () => {
  const withRules = (rules) =>
    deploy(
      writeFiles(tempFolder(), rules),
      ...["kubernetes", "--claim", "files", ...fromFlags(Object.keys(rules))],
    );

  test("carries rules exactly, and gives every container requests and a limit on memory", async () => {
    const text = "a\tb\n \u202ec\x7f\r\nd\\ \n\n";
    const [map, , ...workloads] = objectsIn(succeeded(await withRules({ "pkg/.gitignore": text })));
    expect(Object.values(map.data)).toEqual([text]);
    const containers = workloads.flatMap(({ spec }) => [
      ...spec.template.spec.initContainers,
      ...spec.template.spec.containers,
    ]);
    const memory = expect.stringMatching(/^\d+[MG]i$/);
    expect(containers.map(({ resources }) => resources)).toEqual(
      Array(4).fill({ requests: { cpu: "100m", memory }, limits: { memory } }),
    );
  });

  test("refuses a subfolder's rules if they would mean less from the top of the claim", async () => {
    for (const rules of [{ "pkg/.gitignore": "/private/" }, { top: "*.log", "pkg/r": "!a.log" }])
      expect(await withRules(rules)).toMatchObject(refusal(/"pkg\/.*top of the claim; write/));
    const cwd = writeFiles(tempFolder(), { "pkg/.gitignore": "/private/" });
    symlinkSync("pkg/.gitignore", join(cwd, "link"));
    expect(
      await deploy(cwd, "kubernetes", "--claim", "files", "--exclude-from", "link"),
    ).toMatchObject(refusal(/"link".*top of the claim; write/));
    expect(succeeded(await withRules({ top: "/private/", empty: "" })).stderr).toMatch(
      /"top" .* top of the claim\n.*"empty" holds no rules/,
    );
  });

  test.each([
    [["--claim", "./photos"], /--claim "\.\/photos" is not the name.*deploy compose/],
    [["--image", ""], /--image "" is not the name/],
    [["--claim", "files", "--exclude", "/"], /names nothing/],
  ])("refuses %j", async (flags, cause) => {
    expect(await deploy(tempFolder(), "kubernetes", ...flags)).toMatchObject(refusal(cause));
  });

  test("refuses what grows past the copy that kubectl apply keeps", async () => {
    expect(await withRules({ rules: "&<>\n".repeat(32 * 1024) })).toMatchObject(
      refusal(/rules of --exclude-from take 640.1 KiB/),
    );
    for (const text of ['"', "\\", "\t", "\n", "\x01", "\f"])
      expect(() => requireApplicable({ data: { a: text.repeat(128 * 1024) } })).toThrow(/rules/);
    expect(() => requireApplicable({ args: ["&".repeat(50_000)] })).toThrow(/of --exclude take/);
    expect(() => requireApplicable({ data: { a: "a\n".repeat(64 * 1024) } })).not.toThrow();
  });

  test("tells names of claims and images from what only looks like one", () => {
    for (const claim of ["a", "1", "my-files.v2"])
      requireObjectName("--claim", "a volume claim", claim);
    for (const claim of ["", "Photos", "my_files", "a-", "a..b", "pvc/a", "a\n", "a".repeat(254)])
      expect(() => requireObjectName("--claim", "a volume claim", claim)).toThrow(
        /not the name of a volume claim/,
      );
    const digest = `@sha256:${"0".repeat(64)}`;
    for (const image of ["a", "localhost:5000/a/b_c:V1.0", "[::1]:5000/a", `A.org/a:1${digest}`])
      requireImageName(image);
    for (const image of [" a", "a b", "Wpir", "a:", "https://a.org/b", "./a", "a@sha256:0", "a/"])
      expect(() => requireImageName(image)).toThrow(/not the name of an image/);
  });
});
