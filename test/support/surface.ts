/** Lists, as facts of one line each, all that an outside program can rely on. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as library from "../../index.ts";
import { noise, ROOT, readJson, tempFolder, writeFiles } from "./files.ts";
import { serverFlags, startServers, succeeded, wpir, wpirJson } from "./processes.ts";

/** Every path into a value, with its type. The items of a list share one path. */
export function pathsOf(value, path) {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value))
    return [`${path}: list`, ...value.flatMap((v) => pathsOf(v, `${path}[]`))];
  const inner = typeof value === "object" ? Object.entries(value) : [];
  return [`${path}: ${typeof value}`, ...inner.flatMap(([key, v]) => pathsOf(v, `${path}.${key}`))];
}

const columnsOf = (folder, name) =>
  readFileSync(join(folder, name), "utf8")
    .split("\n")[0]
    .split(",")
    .map((column) => `${name} column ${column}`);

async function commandsAndFlags(words = []) {
  const { stdout } = succeeded(await wpir`${words} --help`);
  const name = ["wpir", ...words].join(" ");
  const flags = [...stdout.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)( <)?/gm)].flatMap(
    ([, short, long, value]) =>
      [short ?? [], long].flat().map((flag) => `${name} ${flag}${value ? " VALUE" : ""}`),
  );
  const listed = stdout.replace(/^Arguments:\n(.+\n)+/m, "");
  const commands = [...listed.matchAll(/^ {2}(?!help|wpir)([a-z|]+) /gm)].flatMap(([, names]) =>
    names.split("|"),
  );
  const below = await Promise.all(commands.map((word) => commandsAndFlags([...words, word])));
  return [name, ...flags, ...below.flat()];
}

async function routes(url) {
  const json = async (route) => (await fetch(url + route)).json();
  const { paths } = await json("/openapi.json");
  const metrics = await (await fetch(`${url}/metrics`)).text();
  const refusal = await fetch(`${url}/v1/query`, { method: "POST", body: "x" });
  return [
    ...Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    ),
    ...pathsOf(await json("/v1/manifest"), "/v1/manifest"),
    ...pathsOf(await json("/v1/store"), "/v1/store"),
    ...(await json("/v1/store")).routes.map((route) => `/v1/store lists ${route}`),
    ...pathsOf(await json("/v1/stats"), "/v1/stats"),
    ...pathsOf(await json("/healthz"), "/healthz"),
    ...pathsOf(await refusal.json(), `error ${refusal.status}`),
    ...[...metrics.matchAll(/^\w+/gm)].map(([name]) => `metric ${name}`),
  ];
}

async function commandOutputs(root, folder) {
  const [store, results] = [join(root, "store"), join(root, "results")];
  const shape = ["-M", 3, "-N", 3, "-K", 2];
  const outputs = { encode: await wpirJson`encode ${folder} ${shape} --out ${store}` };
  const servers = await startServers(outputs.encode.shards, ["--record-queries"]);
  const running = serverFlags(servers);
  const simulate = ["simulate", ...running, "--seed", 1, "--retrievals", 300];
  Object.assign(outputs, {
    serve: JSON.parse(servers[0].text("stdout")),
    list: await wpirJson`list ${running}`,
    get: await wpirJson`get a --out ${join(root, "a")} ${running}`,
    verify: await wpirJson`verify ${store}`,
    repair: await wpirJson`repair ${store} --index 2 --out ${join(root, "again")}`,
    optimize: await wpirJson`optimize ${shape} --leakage 0.3 --out ${join(root, "s.json")}`,
    curve: await wpirJson`curve ${shape} --out ${join(root, "curve.csv")}`,
    simulate: await wpirJson`${simulate} --leakage 0.3 --out ${results}`,
    sweep: await wpirJson`${simulate} --leakage 0,0.3`,
  });
  const { services, volumes } = await wpirJson`deploy compose`;
  const { items } = await wpirJson`deploy kubernetes`;
  const files = readdirSync(results);
  const [line] = readFileSync(join(results, "retrievals.jsonl"), "utf8").split("\n");
  return [
    ...Object.entries(outputs).flatMap(([name, output]) => pathsOf(output, `${name} --json`)),
    ...Object.keys({ ...services, ...volumes }).map((name) => `compose ${name}`),
    ...items.map(({ kind, metadata }) => `kubernetes ${kind} ${metadata.name}`),
    ...files.map((name) => `results/${name}`),
    ...files.filter((name) => name.endsWith(".csv")).flatMap((name) => columnsOf(results, name)),
    ...columnsOf(root, "curve.csv"),
    ...pathsOf(readJson(root, "s.json"), "strategy file"),
    ...pathsOf(readJson(results, "run.json"), "run.json"),
    ...pathsOf(JSON.parse(line), "retrievals.jsonl"),
    ...(await routes(servers[0].url)),
  ];
}

/** The keys that only a packed store, `star`, a bound or another measure brings out. */
async function furtherOutputs(root, folder) {
  const [shape, results] = [["-M", 2, "-N", 3, "-K", 2], join(root, "packed-results")];
  const star = ["-N", 5, "-K", 2, "--collude", 2, "--spare", 1, "--leakage", 0.5];
  const crowds = [folder, "-N", 3, "-K", 2, "--leakage", 0.5, "--smallest-crowd", 1];
  const run = ["--seed", 1, "--retrievals", 120];
  const file = (name) => ["--out", join(root, name)];
  const outputs = {
    "optimize DIR": await wpirJson`optimize ${crowds} --bound ${file("crowds.json")}`,
    "optimize star": await wpirJson`optimize ${star} ${file("star.json")}`,
    "optimize thin": await wpirJson`optimize --scheme thin --epsilon 1 ${file("thin.json")}`,
    "optimize --bound": await wpirJson`optimize ${shape} --leakage 0.3 --bound`,
    "curve DIR": await wpirJson`curve ${folder} ${file("folder.csv")}`,
    "curve --bound": await wpirJson`curve ${shape} --bound`,
    "curve --measure": await wpirJson`curve ${shape} --measure epsilon --scheme thin`,
    "simulate --packed": await wpirJson`simulate ${crowds} --packed ${run} --out ${results}`,
    "simulate star": await wpirJson`simulate ${star} ${run}`,
  };
  return [
    ...Object.entries(outputs).flatMap(([name, output]) => pathsOf(output, `${name} --json`)),
    ...["crowds", "star", "thin"].flatMap((name) =>
      pathsOf(readJson(root, `${name}.json`), `${name} strategy file`),
    ),
    ...columnsOf(root, "folder.csv"),
    ...readdirSync(results).map((name) => `packed results/${name}`),
    ...pathsOf(await library.audit(await library.optimise({ M: 2, N: 3, K: 2 })), "audit()"),
    ...pathsOf(await library.curve({ M: 2, N: 3, K: 2 }), "curve()"),
    ...pathsOf(await library.optimise({ N: 5, K: 2, collude: 2 }), "optimise(star)"),
  ];
}

async function libraryOutputs(root, folder) {
  const shape = { M: 3, N: 3, K: 2 };
  const strategy = await library.optimise({ ...shape, leakageBits: 0.3 });
  const store = await library.encode({ ...shape, folder, out: join(root, "library") });
  const running = await Promise.all(store.shards.map((shard) => library.serve(shard)));
  const servers = running.map(({ url }) => url);
  const receipt = await library.retrieve("a", { servers, strategy, out: join(root, "copy") });
  const result = await library.simulate({ servers, strategy, seed: 1, retrievals: 300 });
  await Promise.all(running.map((server) => server.close()));
  const { bin, exports } = readJson(ROOT, "package.json");
  const types = readFileSync(join(ROOT, "index.ts"), "utf8").match(/\b[A-Z]\w+(?=,| })/g);
  return [
    ...pathsOf({ ...library }, "library"),
    ...types.map((name) => `library type ${name}`),
    `package ${JSON.stringify(bin)}`,
    ...Object.entries(exports).map((entry) => `package ${JSON.stringify(entry)}`),
    ...pathsOf(library.shapeOf(shape), "shapeOf()"),
    ...pathsOf(strategy, "optimise()"),
    ...pathsOf(store, "encode()"),
    ...pathsOf(running[0], "serve()"),
    ...pathsOf(receipt, "retrieve()"),
    ...pathsOf(result, "simulate()"),
  ];
}

/** The keys that only a list, a line, a proof, a dry run or a limit over repeats brings out. */
async function listsLinesAndProofs(root, folder) {
  const [shape, results] = [["-N", 3, "-K", 2], join(root, "timed-results")];
  const file = (name) => ["--out", join(root, name)];
  const store = await library.encode({ N: 3, K: 2, folder, out: join(root, "listed") });
  const running = await Promise.all(store.shards.map((shard) => library.serve(shard)));
  const servers = running.map(({ url }) => url);
  const repeatable = [folder, ...shape, "--leakage", 1, "--repeatable"];
  const diagonal = ["-M", 9, "-N", 5, "-K", 3, "--scheme", "diagonal", "--leakage", 1];
  const timed = ["--link", "1Gbit/1Gbit/1ms", "--seed", 1, "--retrievals", 120, "--out", results];
  const outputs = {
    "get --into":
      await wpirJson`get sub/ --into ${join(root, "into")} --pad-to 2 ${serverFlags(servers)}`,
    "encode --dry-run": await wpirJson`encode ${folder} --dry-run --exclude .hidden`,
    "optimize --prove": await wpirJson`optimize ${diagonal} --prove ${file("caps.json")}`,
    "optimize --link": await wpirJson`optimize ${repeatable} --link 4g ${file("repeatable.json")}`,
    "curve --link": await wpirJson`curve ${folder} ${shape} --link 4g ${file("timed.csv")}`,
    "simulate --link": await wpirJson`simulate ${repeatable} --packed ${timed}`,
  };
  const receipt = await library.retrieveAll(["a"], { servers, into: join(root, "all"), padTo: 2 });
  await Promise.all(running.map((server) => server.close()));
  return [
    ...Object.entries(outputs).flatMap(([name, output]) => pathsOf(output, `${name} --json`)),
    ...["caps", "repeatable"].flatMap((name) =>
      pathsOf(readJson(root, `${name}.json`), `${name} strategy file`),
    ),
    ...columnsOf(root, "timed.csv"),
    ...readdirSync(results).map((name) => `timed results/${name}`),
    ...pathsOf(receipt, "retrieveAll()"),
    ...pathsOf(await library.optimise({ link: "4g" }), "optimise(link)"),
  ];
}

async function storeIds(root, folder) {
  const inputs = {
    "a folder": { folder },
    "a folder over GF(257)": { folder, N: 4, K: 2, field: 257 },
    "a packed folder": { folder, packed: true },
    "generated files": { M: 11, fileSize: 1000 },
  };
  const facts = [];
  for (const [name, input] of Object.entries(inputs)) {
    const { manifest, shards } = await library.encode({ ...input, out: join(root, name) });
    facts.push(
      `${name} encodes to store ${manifest.storeId}`,
      `${name} has the last shard ${readJson(shards.at(-1), "shard.json").dataSha256}`,
    );
  }
  return facts;
}

export async function surface() {
  const root = tempFolder();
  const files = { a: noise(300, "a"), ".hidden": "", "sub/é": noise(2000, "b") };
  const folder = writeFiles(join(root, "in"), files);
  const facts = [
    ...(await commandsAndFlags()),
    ...(await commandOutputs(root, folder)),
    ...(await furtherOutputs(root, folder)),
    ...(await libraryOutputs(root, folder)),
    ...(await listsLinesAndProofs(root, folder)),
    ...(await storeIds(root, folder)),
  ];
  return [...new Set(facts)].sort();
}
