/**
 * Runs the deployments' own commands as local processes, against the production install that the
 * Dockerfile's last stage makes. Volumes become folders, and host names become loopback.
 */
import {
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Deployment, StatefulSet } from "kubernetes-models/apps/v1";
import { Job } from "kubernetes-models/batch/v1";
import { PodDisruptionBudget } from "kubernetes-models/policy/v1";
import { ConfigMap, Service } from "kubernetes-models/v1";
import { beforeAll, describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { connect } from "../../index.ts";
import { range } from "../../shared/numbers.ts";
import { selfSigned } from "../support/certificate.ts";
import { cleanups, ROOT, readJson, tempFolder, writeFiles } from "../support/files.ts";
import {
  freePorts,
  shell,
  start,
  startWpir,
  succeeded,
  until,
  wpir,
} from "../support/processes.ts";
import { SAMPLE } from "../support/stores.ts";
import { makeTable } from "../support/tables.ts";

const COMMITTED = readFileSync(join(ROOT, "docker-compose.yml"), "utf8");

/** What `npm ci --omit=dev` installs, copied from the checkout so that no network is needed. */
function installForProduction(app) {
  for (const [path, { dev }] of Object.entries(readJson(app, "package-lock.json").packages)) {
    if (path === "" || dev || !existsSync(join(ROOT, path))) continue;
    const filter = (source) => source !== join(ROOT, path, "node_modules");
    cpSync(join(ROOT, path), join(app, path), { recursive: true, filter });
  }
  expect(existsSync(join(app, "node_modules/typescript"))).toBe(false);
}

/** Keeps a run from the verdict's one false alarm in a thousand. */
const SEED = ["--seed", "1"];

let entrypoint;
beforeAll(() => {
  const { later, undo } = cleanups();
  const app = tempFolder(later);
  const stage = readFileSync(join(ROOT, "Dockerfile"), "utf8")
    .split(/^FROM .*$/m)
    .at(-1);
  for (const [instruction, ...words] of stage
    .trim()
    .split("\n")
    .map((line) => line.split(" "))) {
    if (instruction === "COPY") {
      const sources = words.slice(0, -1).filter((word) => !word.startsWith("--"));
      for (const name of sources.map((path) => path.replace("/app/", "")))
        cpSync(join(ROOT, name), join(app, name), { recursive: true });
    }
    if (instruction === "RUN") {
      expect(words.join(" ")).toBe("npm ci --omit=dev --ignore-scripts");
      installForProduction(app);
    }
    if (instruction === "ENTRYPOINT") entrypoint = JSON.parse(words.join(" ").replace("/app", app));
  }
  return undo;
});

/** A container: `mounts` maps its paths to folders here, and `address` rewrites hosts and ports. */
function container(mounts, address) {
  const root = tempFolder();
  for (const [target, source] of mounts) {
    for (const folder of [source, dirname(join(root, target))])
      if (!existsSync(folder)) mkdirSync(folder, { recursive: true });
    symlinkSync(source, join(root, target));
  }
  const local = (word) =>
    address(word)
      .replace("0.0.0.0", "127.0.0.1")
      .replace(
        /(?<=^|[ =])\/(store|shard|files|rules|results|project|tls)\b/g,
        (path) => root + path,
      )
      .replace("/app/dist/bin/wpir.js", entrypoint[1]);
  return (words, [program, ...rest] = entrypoint, env = {}) =>
    start(program, [...rest, ...words].map(local), { cwd: root, env });
}

/** The services as Compose reads them, under these environment variables. */
const servicesIn = (text, variables = {}) =>
  parse(
    text.replace(/\$\$|\$\{(\w+):-(.*?)\}/g, (_, name, usual) =>
      name ? (variables[name] ?? usual) : "$",
    ),
    { version: "1.1" },
  ).services;

const isListening = (port) =>
  fetch(`http://127.0.0.1:${port}/healthz`, { method: "HEAD" }).then(
    () => true,
    () => false,
  );

describe("Compose", () => {
  /** `compose run client`, again and again. A server is recreated only if its own settings change. */
  async function composeIn(project, N) {
    const ports = await freePorts(N);
    const address = (word) =>
      word
        .replace(/server-\d+/, "127.0.0.1")
        .replace(/\b80(0\d)\b/, (_, index) => ports[index - 1]);
    const mountOf = (volume) =>
      volume.target ? [volume.source, volume.target] : volume.split(":");
    const run = ({ volumes, command, entrypoint, environment }) =>
      container(
        volumes.map(mountOf).map(([source, target]) => [target, resolve(project, source)]),
        address,
      )(command, entrypoint, { PORT: address(environment?.PORT ?? "") });
    const isHealthy = async ({ healthcheck: { test }, ...service }) =>
      (await run({ ...service, entrypoint: test.slice(1), command: [] }).done).code === 0;
    const running = new Map();

    return async (services) => {
      if (running.size === 0) expect(await isHealthy(services["server-1"])).toBe(false);
      succeeded(await run(services.encode).done);
      const names = Object.keys(services.client.depends_on);
      for (const name of names) {
        const settings = JSON.stringify(services[name]);
        if (running.get(name)?.settings === settings) continue;
        await running.get(name)?.kill();
        running.set(name, { ...run(services[name]), settings });
      }
      for (const name of names) {
        // A health check is a process, so a loop of them would starve the server that it waits for.
        await until(() => isListening(address(services[name].environment.PORT)));
        await until(() => isHealthy(services[name]));
      }
      return run({ ...services.client, command: [...services.client.command, ...SEED] }).done;
    };
  }

  test("the committed file is what its first line says it is", async () => {
    const command = /^# Written by: wpir (.*)/.exec(COMMITTED)[1];
    expect(succeeded(await wpir`${command.split(" ")}`).stdout).toBe(COMMITTED);
  });

  test("each server is not root, and sees only its own shard, read-only", () => {
    const services = servicesIn(COMMITTED);
    for (const index of [1, 2, 3, 4, 5]) {
      expect(services[`server-${index}`]).toMatchObject({
        user: "node",
        volumes: [`shard-${index}:/shard:ro`],
      });
    }
    expect(Object.values(services).filter((service) => service.build && service.image)).toEqual([]);
  });

  test("the committed file runs, and again with another shape, budget and count", async () => {
    const project = tempFolder();
    const isRoot = process.getuid() === 0;
    if (isRoot) chownSync(project, 1234, 1234);
    const run = await composeIn(project, 5);
    expect(servicesIn(COMMITTED).client.command.join(" ")).toContain("--retrievals 2000");
    succeeded(await run(servicesIn(COMMITTED, { WPIR_RETRIEVALS: "100" })));
    expect(readJson(project, "results/run.json")).toMatchObject({
      M: 3,
      retrievals: 100,
      expected: { leakageBits: expect.closeTo(0.6, 6) },
      phases: [{ servers: { length: 5 } }],
    });
    for (const path of ["results", "results/report.html"])
      expect(statSync(join(project, path)).uid).toBe(statSync(project).uid);

    const changed = servicesIn(COMMITTED.replace('&M "3"', '&M "2"'), {
      WPIR_LEAKAGE: "0.2",
      WPIR_RETRIEVALS: "40",
    });
    succeeded(await run(changed));
    expect(readJson(project, "results/run.json")).toMatchObject({
      M: 2,
      retrievals: 40,
      expected: { leakageBits: expect.closeTo(0.2, 6) },
    });
  });

  test("a file for a mounted folder runs", async () => {
    const project = tempFolder();
    const folder = writeFiles(join(project, "my files"), { ...SAMPLE, ".$env": "secret" });
    const { stdout } = succeeded(
      await wpir`deploy compose ${folder} --exclude .$env -N 2 -K 1 --field 257 --rate 0.7 --retrievals 30`,
    );
    succeeded(await (await composeIn(project, 2))(servicesIn(stdout)));
    expect(readJson(project, "results/run.json")).toMatchObject({
      M: 3,
      field: 257,
      expected: { rate: expect.closeTo(0.7, 6) },
    });
  });

  test("a file for a mounted table runs, and again at another budget", async () => {
    const project = tempFolder();
    // Each of the flags is needed to read this file: it has no header, and two separators fit.
    const text = range(400).map((at) => `${at},5;Caf\xe9 ${at}\r\n`);
    writeFiles(project, { "my $words.txt": Buffer.from(text.join(""), "latin1") });
    const flags = "--columns price,$name --key $name --delimiter ; --encoding windows-1252";
    const rest = "--ignore-case --buckets 16 -N 3 -K 2 --leakage 2 --retrievals 60";
    const words = ["deploy", "compose", "my $words.txt", ...`${flags} ${rest}`.split(" ")];
    const { stdout } = succeeded(await startWpir(words, { cwd: project }).done);
    const services = servicesIn(stdout);
    for (const { volumes } of [services.encode, services.client])
      expect(volumes.at(-1)).toMatchObject({ source: "./my $words.txt", read_only: true });

    const run = await composeIn(project, 3);
    succeeded(await run(services));
    expect(readJson(project, "shard-1/manifest.json")).toMatchObject({
      ...{ M: 16, rows: 400, columns: ["price", "$name"], key: "$name", ignoreCase: true },
    });
    const resultAt = (leakageBits) => ({ M: 16, retrievals: 60, expected: { leakageBits } });
    expect(readJson(project, "results/run.json")).toMatchObject(resultAt(2));
    succeeded(await run(servicesIn(stdout, { WPIR_LEAKAGE: "1" })));
    expect(readJson(project, "results/run.json")).toMatchObject(resultAt(1));
  });

  test("a file for a generated table runs", async () => {
    const project = tempFolder();
    const fileFor = async (rows) =>
      servicesIn(
        succeeded(await wpir`deploy compose --rows ${rows} -N 2 -K 1 --retrievals 30`).stdout,
      );
    const [services, other] = await Promise.all(["2000", "2001"].map(fileFor));
    expect(services["server-1"].labels).not.toEqual(other["server-1"].labels);
    succeeded(await (await composeIn(project, 2))(services));
    const { M, rows } = readJson(project, "shard-1/manifest.json");
    expect(rows).toBe(2000);
    expect(readJson(project, "results/run.json")).toMatchObject({ M, passed: true });
  });

  test("the client never passes on an old store", async () => {
    const cwd = writeFiles(tempFolder(), { rules: "*.log" });
    for (const name of ["a", "b", "c.log", "private/key"])
      for (const folder of ["in", "other"]) writeFiles(join(cwd, folder), { [name]: folder });
    const servicesFor = async (flags) => {
      const words = `deploy compose -N 2 -K 1 --retrievals 5 ${flags}`.split(" ");
      return servicesIn(succeeded(await startWpir(words, { cwd }).done).stdout);
    };
    const flags = ["in", "other", "in --packed", "in --exclude in/private --exclude-from rules"];
    const files = await Promise.all(flags.map(servicesFor));
    expect(new Set(files.map((one) => JSON.stringify(one["server-1"].labels))).size).toBe(4);

    const run = await composeIn(cwd, 2);
    succeeded(await run(files[0]));
    succeeded(await run(files[3]));
    expect(readJson(cwd, "shard-1/manifest.json").files.map(({ name }) => name)).toEqual([
      "a",
      "b",
    ]);
    expect(readJson(cwd, "results/run.json").M).toBe(2);
    writeFiles(cwd, { "in/a": "IN" });
    expect(await run(files[3])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/holds a shard of another store/),
    });
  });

  test("rules that no container could mount are refused", async () => {
    expect(
      await shell("wpir deploy compose docs --exclude-from <(echo a)", { cwd: ROOT }),
    ).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/cannot mount --exclude-from/),
    });
  });

  test.each([
    ["C:\\photos", "C:\\photos"],
    ["\\\\nas\\photos", "\\\\nas\\photos"],
    [".\\photos", ".\\photos"],
    ["photos", "./photos"],
  ])("the folder %s is mounted as %s", async (folder, source) => {
    const cwd = tempFolder();
    writeFiles(join(cwd, folder), SAMPLE);
    const { stdout } = succeeded(
      await startWpir(["deploy", "compose", folder, "--json"], { cwd }).done,
    );
    const { services } = JSON.parse(stdout);
    expect(services.encode.volumes.at(-1).source).toBe(source);
    expect(services["server-2"]).toMatchObject({ user: "node", labels: { K: "3" } });
  });

  test("the image is of a supported Node, and its user owns what it must read", () => {
    const stages = readFileSync(join(ROOT, "Dockerfile"), "utf8").split(/^(?=FROM )/m);
    for (const stage of stages) expect(stage).toMatch(/^FROM node:24-slim/);
    expect(stages.at(-1)).not.toMatch(/^COPY (?!--chown=node)/m);
    expect(servicesIn(COMMITTED).client.volumes).toContain("./results:/results:z");
  });
});

describe("Kubernetes", () => {
  async function objectsFor(flags) {
    const { stdout } = succeeded(await wpir`deploy kubernetes ${flags.split(" ")}`);
    return parseAllDocuments(stdout, { version: "1.1" }).map((document) => document.toJS());
  }

  test.each(["-M 100 -N 14 -K 10 --leakage 2", "--claim files --image example.org/wpir:1"])(
    "%s fits the schemas",
    async (flags) => {
      const objects = await objectsFor(flags);
      expect(objects.map(({ kind }) => kind)).toEqual(["Service", "StatefulSet", "Job"]);
      for (const [at, Model] of [Service, StatefulSet, Job].entries())
        new Model(objects[at]).validate();
      objects[1].spec.template.spec.containers[0].readinessProbe.periodSeconds = "often";
      expect(() => new StatefulSet(objects[1]).validate()).toThrow();
    },
  );

  test("every pod meets the restricted Pod Security level", async () => {
    const [, set, job] = await objectsFor("--claim files");
    const [, shard] = await objectsFor("--serve one");
    for (const { securityContext, initContainers = [], containers, volumes } of [
      set,
      job,
      shard,
    ].map(({ spec }) => spec.template.spec)) {
      expect(securityContext).toMatchObject({
        runAsNonRoot: true,
        seccompProfile: { type: "RuntimeDefault" },
      });
      for (const one of [...initContainers, ...containers])
        expect(one.securityContext).toMatchObject({
          allowPrivilegeEscalation: false,
          capabilities: { drop: ["ALL"] },
        });
      for (const { name: _, ...kind } of volumes)
        expect(["emptyDir", "persistentVolumeClaim"]).toContain(Object.keys(kind)[0]);
    }
  });

  test("--serve fits the schemas, and its pod serves a claim with TLS and a token through an update", async () => {
    const objects = await objectsFor(
      "--serve one --replicas 3 --tls-secret tls --token-secret key --keep-old 10m --allow-origin *",
    );
    for (const [at, Model] of [Service, Deployment, PodDisruptionBudget].entries())
      new Model(objects[at]).validate();
    const [service, { spec }, budget] = objects;
    const {
      containers: [server],
      volumes,
    } = spec.template.spec;
    expect(spec.replicas).toBe(3);
    for (const selector of [service.spec.selector, budget.spec.selector.matchLabels])
      expect(selector).toEqual(spec.template.metadata.labels);
    expect(volumes).toMatchObject([
      { persistentVolumeClaim: { claimName: "one" } },
      { secret: { secretName: "tls" } },
    ]);
    expect(server.env).toEqual([
      { name: "WPIR_TOKEN", valueFrom: { secretKeyRef: { name: "key", key: "token" } } },
    ]);
    expect(server.readinessProbe.httpGet.scheme).toBe("HTTPS");

    const [before, after] = ["a", "b"].map((name) =>
      makeTable({ N: 1, K: 1, rows: [["word", name]] }),
    );
    const [claim, { cert, key }, [port]] = [before.shards[0], selfSigned(), await freePorts(1)];
    const folders = {
      shard: claim,
      tls: writeFiles(tempFolder(), { "tls.crt": cert, "tls.key": key }),
    };
    const mounts = server.volumeMounts.map(({ name, mountPath }) => [mountPath, folders[name]]);
    const pod = container(mounts, (word) => word.replace(/^8000$/, port))(server.args, entrypoint, {
      WPIR_TOKEN: "t",
    });
    await until(() => pod.text("stdout").includes("serving") || pod.child.exitCode !== null);
    async function meaningIn(options) {
      const client = await connect({
        servers: [`https://127.0.0.1:${port}`],
        ca: cert,
        token: "t",
        cache: false,
        ...options,
      });
      return (await client.lookup("word").finally(client.close)).rows[0].meaning;
    }
    expect(await meaningIn({})).toBe("a");
    await expect(meaningIn({ token: "other" })).rejects.toThrow(/401/);

    // The manual's steps for an update.
    const names = readdirSync(claim);
    mkdirSync(join(claim, "old"));
    for (const name of names) renameSync(join(claim, name), join(claim, "old", name));
    cpSync(after.shards[0], claim, { recursive: true });
    pod.child.kill("SIGHUP");
    await until(() => pod.text("stderr").includes("now serving"));
    expect([await meaningIn({}), await meaningIn({ storeId: before.manifest.storeId })]).toEqual([
      "b",
      "a",
    ]);
    expect(server.args).not.toContain("--record-queries");
  });

  test.each([
    ["--serve one -N 3", /--servers is for a simulation/],
    ["--serve one --claim files", /--claim is for a simulation/],
    ["--replicas 2", /--replicas goes with --serve/],
    ["--serve ./store/shard-1", /not the name of a volume claim/],
    ["--serve one --replicas 0", /--replicas/],
    ["--serve one --memory 100GiB", /--memory/],
    ["--serve one --tls-secret Cert", /not the name of a Secret/],
    ["--serve one --allow-origin example.org", /not an origin/],
  ])("%s is refused", async (flags, cause) => {
    const { code, stdout, stderr } = await wpir`deploy kubernetes ${flags.split(" ")}`;
    expect([code, stdout, stderr]).toEqual([2, "", expect.stringMatching(cause)]);
  });

  test("a pod leaves out a claim's lost+found, and what a copy of the rules names", async () => {
    const root = writeFiles(tempFolder(), {
      rules: Buffer.from("\ufeff$(A)\r\nb\\ \r\n", "utf16le"),
    });
    const claim = writeFiles(join(root, "claim"), {
      a: "a",
      "$(A)": "x",
      "b ": "x",
      "lost+found/#1": "x",
    });
    const flags = `--claim files --exclude-from ${root}/rules`;
    const [map, , set] = await objectsFor(flags);
    new ConfigMap(map).validate();
    new StatefulSet(set).validate();
    const { initContainers, volumes } = set.spec.template.spec;
    const [{ args, volumeMounts }] = initContainers;
    const sources = {
      store: join(root, "store"),
      files: claim,
      rules: writeFiles(tempFolder(), map.data),
    };
    expect(volumes).toContainEqual({ name: "rules", configMap: { name: map.metadata.name } });
    const mounts = volumeMounts.map(({ name, mountPath }) => [mountPath, sources[name]]);
    succeeded(await container(mounts, (word) => word.replace("$(SHARD)", "1"))(args).done);
    expect(readJson(root, "store/shard-1/manifest.json").files).toMatchObject([{ name: "a" }]);

    writeFiles(root, { rules: "a" });
    expect((await objectsFor(flags))[2].spec.template).not.toEqual(set.spec.template);
    writeFiles(root, { rules: "a\n".repeat(70_000) });
    expect((await wpir`deploy kubernetes ${flags.split(" ")}`).stderr).toMatch(/over 128 KiB/);
  });

  test("its pods each encode and serve one shard, and its job runs", async () => {
    const [service, { spec: set }, job] = await objectsFor(
      "-N 3 -K 2 --leakage 0.3 --retrievals 50",
    );
    expect(service.spec).toMatchObject({
      clusterIP: "None",
      selector: set.template.metadata.labels,
    });
    const ports = await freePorts(set.replicas);
    const client = container([], (word) =>
      word.replace(/wpir-(\d+)\.wpir:8000/, (_, index) => `127.0.0.1:${ports[index - 1]}`),
    );
    const {
      initContainers: [wait],
      containers: [simulate],
    } = job.spec.template.spec;
    expect(simulate.args.join(" ")).toContain("-M 3 -N 3 -K 2 --field 256");
    const waiting = client(wait.args, wait.command);

    for (const at of range(set.replicas)) {
      expect(waiting.child.exitCode).toBeNull();
      const {
        initContainers: [encode],
        containers: [server],
      } = set.template.spec;
      const pod = container([["/store", tempFolder()]], (word) =>
        word.replace(/^8000$/, ports[at]),
      );
      const expand = (words) =>
        words.map((word) => word.replace("$(SHARD)", set.ordinals.start + at));
      succeeded(await pod(expand(encode.args)).done);
      pod(expand(server.args));
    }
    succeeded(await waiting.done);
    const { startupProbe, readinessProbe, livenessProbe } = set.template.spec.containers[0];
    for (const { httpGet } of [startupProbe, readinessProbe, livenessProbe]) {
      expect((await fetch(`http://127.0.0.1:${ports[0]}${httpGet.path}`)).status).toBe(200);
    }
    const result = JSON.parse(succeeded(await client([...simulate.args, ...SEED]).done).stdout);
    expect(result).toMatchObject({
      passed: true,
      retrievals: 50,
      phases: [{ servers: [1, 2, 3] }],
    });
  });
});

test("the manual waits for the rollout before the client, and for the client before its log", () => {
  const manual = readFileSync(join(ROOT, "docs/deployment.md"), "utf8");
  expect(manual).toMatch(
    /kubectl rollout status statefulset\/wpir.*\n +kubectl apply .*\n +kubectl wait job\/wpir-client .*\n +kubectl logs .*job\/wpir-client/,
  );
});
