/**
 * One server of a local cluster: `wpir serve` as a child process on a free loopback port. It is
 * killed when this process ends, if not before.
 */
import { fork } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { deferCleanup } from "../../system/cleanup.ts";

/**
 * The full path of a file of this package. The root is found by the package's own name, which works
 * from the source, the build and an installation alike.
 */
export const inPackage = (path: string): string =>
  join(dirname(createRequire(import.meta.url).resolve("mds-wpir/package.json")), path);

export class ServerProcess {
  /** Resolves once it listens. */
  readonly url: Promise<string>;
  /** Sends SIGKILL, since a server has nothing to save. Resolves once the process has ended. */
  readonly kill: () => Promise<void>;
  /**
   * Resolves once the process has ended, for any reason, with the last line of its error output, or
   * else its exit code or signal.
   */
  readonly gone: Promise<string>;
  readonly pid: number | undefined;
  /** It was told to put a wrong symbol into every answer. */
  readonly isLying: boolean;
  isListening = false;
  isRunning = true;

  constructor(shard: string, flags: readonly string[], token: string) {
    const child = fork(inPackage("dist/bin/wpir.js"), ["serve", shard, "--port", "0", ...flags], {
      // The token goes in the environment, because other users can see a command line.
      env: { ...process.env, WPIR_TOKEN: token },
      execArgv: [],
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let log = "";
    child.stderr?.on("data", (chunk: Buffer) => {
      // Only the last line is needed, so memory is bounded by keeping the end.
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
