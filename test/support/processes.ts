import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { ROOT } from "./files.ts";

export const WPIR = join(ROOT, "dist/bin/wpir.js");

const { WPIR_TOKEN: _, ...ENVIRONMENT } = process.env;

/** Starts a program that is killed when the test ends, or whenever `later` says. */
export function start(program, args, { later = onTestFinished, env, ...options } = {}) {
  const child = spawn(program, args.map(String), { env: { ...ENVIRONMENT, ...env }, ...options });
  const output = { stdout: [], stderr: [] };
  for (const name of ["stdout", "stderr"])
    child[name].on("data", (chunk) => output[name].push(chunk));
  const text = (name) => Buffer.concat(output[name]).toString();
  const done = once(child, "close").then(([code, signal]) => ({
    code,
    signal,
    bytes: Buffer.concat(output.stdout),
    stdout: text("stdout"),
    stderr: text("stderr"),
  }));
  const kill = (signal = "SIGKILL") => {
    child.kill(signal);
    return done;
  };
  later(() => kill());
  return { child, done, kill, text };
}

/** A template's words are split at spaces; each value is one argument, or a list of them. */
export const args = (parts, ...values) =>
  parts.flatMap((part, at) => [...part.split(/\s+/).filter(Boolean), ...[values[at] ?? []].flat()]);

export const startWpir = (words, options) => start(process.execPath, [WPIR, ...words], options);

export const wpir = (parts, ...values) => startWpir(args(parts, ...values)).done;

export function succeeded(result) {
  expect(result.code, result.stderr + result.stdout).toBe(0);
  return result;
}

export const wpirJson = async (parts, ...values) =>
  JSON.parse(succeeded(await startWpir([...args(parts, ...values), "--json"]).done).stdout);

export async function until(condition) {
  for (let turn = 0; turn < 6000; turn++) {
    if (await condition()) return;
    await setTimeout(10);
  }
  throw new Error(`never happened: ${condition}`);
}

export async function startServer(shard, flags = [], options = {}) {
  const server = startWpir(["serve", shard, "--port", 0, "--json", ...flags], options);
  await until(() => server.text("stdout").endsWith("}\n") || server.child.exitCode !== null);
  expect(server.child.exitCode, server.text("stderr")).toBeNull();
  return { ...server, url: JSON.parse(server.text("stdout")).url };
}

export const startServers = (shards, flags, options) =>
  Promise.all(shards.map((shard) => startServer(shard, flags, options)));

export const urlsOf = (servers) => servers.map(({ url }) => url);

export const serverFlags = (servers) =>
  servers.flatMap((server) => ["--server", server.url ?? server]);

// Below the range that systems hand out for port 0, and apart from the other workers' ports.
let nextPort = 20_000 + 1000 * Number(process.env.VITEST_POOL_ID);

/** Loopback ports that are free, and that no other test will take. */
export async function freePorts(count) {
  const ports = [];
  while (ports.length < count) {
    const port = nextPort++;
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
      await once(server.close(), "close");
      ports.push(port);
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
  return ports;
}

/** A bash script in which `wpir` is the command. `launcher` goes before Node. */
export const shell = (script, { launcher = "", ...options } = {}) =>
  start(
    "bash",
    ["-c", `wpir() { ${launcher} "${process.execPath}" "${WPIR}" "$@"; }; ${script}`],
    options,
  ).done;
