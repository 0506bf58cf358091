/** `wpir serve` as a child process on a free loopback port. */
import { fork } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { deferCleanup } from "../../system/cleanup.ts";

/** By the package's own name, which finds it from the source, the build and an installation alike. */
export const inPackage = (path: string): string =>
  join(dirname(createRequire(import.meta.url).resolve("mds-wpir/package.json")), path);

export class ServerProcess {
  /** Resolves once it listens. */
  readonly url: Promise<string>;
  /** SIGKILL: it has nothing to save. Resolves once it is gone. */
  readonly kill: () => Promise<void>;
  /** Resolves once it is gone, whoever ended it, with its last words. */
  readonly gone: Promise<string>;
  readonly pid: number | undefined;
  readonly isLying: boolean;
  isListening = false;
  isRunning = true;

  constructor(shard: string, flags: readonly string[], token: string) {
    const child = fork(inPackage("dist/bin/wpir.js"), ["serve", shard, "--port", "0", ...flags], {
      env: { ...process.env, WPIR_TOKEN: token },
      execArgv: [],
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let log = "";
    child.stderr?.on("data", (chunk: Buffer) => {
      log = (log + chunk).slice(-2000);
    });
    const gone = new Promise<string>((resolve) => {
      child.once("error", (error) => resolve(error.message));
      child.once("close", (code, signal) =>
        resolve(log.trim().split("\n").at(-1) || `it ended with ${signal ?? code}`),
      );
    });
    this.pid = child.pid;
    this.isLying = flags.includes("--corrupt");
    this.gone = gone.finally(() => {
      this.isRunning = false;
    });
    this.url = new Promise((resolve, reject) => {
      child.once("message", (message: { url: string }) => {
        this.isListening = true;
        resolve(message.url);
      });
      void gone.then((reason) => reject(new Error(`a server did not start: ${reason}`)));
    });
    this.kill = deferCleanup(async () => {
      child.kill("SIGKILL");
      await this.gone;
    });
  }
}
