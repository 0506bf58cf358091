/**
 * `wpir serve` runs one server: it checks one shard, and then answers queries on it over HTTP until
 * it is stopped. This file handles the flags, the log and signals. The server is in
 * services/server/.
 */
import { isatty } from "node:tty";
import type { Command } from "commander";
import { destination, type Logger, pino } from "pino";
import type { AppOptions } from "../../services/server/app.ts";
import { type RunningServer, startServer } from "../../services/server/listen.ts";
import { readInput } from "../../services/store/read-input.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { shortId } from "../../shared/formats/manifest.ts";
import { quote } from "../../shared/text.ts";
import { certificatesIn, privateKeyIn } from "../../system/pem.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { withProgress } from "../progress.ts";
import { report } from "../terminal.ts";
import { tokenFromEnvironment } from "../token.ts";
import { duration, repeated, size, wholeNumber } from "../values.ts";

interface Flags extends JsonFlag {
  readonly host: string;
  readonly port: number;
  readonly allowOrigin?: readonly string[];
  readonly memory?: number;
  readonly keepOld?: number;
  readonly recordQueries?: boolean;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly corrupt?: boolean;
  readonly delay?: number;
}

function tlsOf({ tlsCert, tlsKey }: Flags): AppOptions["tls"] {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) {
    throw new InputError("--tls-cert and --tls-key go together");
  }
  return {
    cert: certificatesIn(readInput(tlsCert, "--tls-cert"), `--tls-cert ${quote(tlsCert)}`),
    key: privateKeyIn(readInput(tlsKey, "--tls-key"), `--tls-key ${quote(tlsKey)}`),
  };
}

/**
 * Closes the server and exits on SIGTERM or SIGINT. If another Node process forked this one, as
 * `simulate` does, it also stops when that parent is gone, so a crash leaves no server running.
 */
function stopOnSignal(running: () => RunningServer | undefined, logger: Logger): void {
  async function stop(): Promise<void> {
    await running()?.close();
    logger.info("stopped");
    process.exit(0);
  }
  for (const event of ["SIGTERM", "SIGINT", "disconnect"]) process.on(event, stop);
  if (process.connected === false) void stop();
}

/**
 * False for a server that runs as a service or under `nohup`. Stdin counts only on Linux, since
 * elsewhere `nohup` leaves it on the terminal, and redirects only stdout and stderr.
 */
const isOnTerminal = (): boolean =>
  isatty(1) || isatty(2) || (process.platform === "linux" && isatty(0));

async function run(folder: string, flags: Flags): Promise<void> {
  const { host, port, memory, recordQueries, corrupt, delay } = flags;
  requireInteger("--port", port, 0, 65_535);
  const logger = pino({ base: { pid: process.pid } }, destination({ fd: 2, sync: true }));
  const options = {
    host,
    port,
    memory,
    allowOrigin: flags.allowOrigin,
    keepOldMs: flags.keepOld,
    recordQueries,
    tls: tlsOf(flags),
    token: tokenFromEnvironment(),
  };
  let server: RunningServer | undefined;
  stopOnSignal(() => server, logger);
  const starting = withProgress("checking", (onProgress) =>
    startServer(folder, { ...options, logger, faults: { corrupt, delayMs: delay }, onProgress }),
  );
  // For a service, SIGHUP asks to load the shard again, which waits until the start is complete. On
  // a terminal it means that the terminal was closed, and it ends the process as usual.
  if (!isOnTerminal())
    // A start or a reload that fails has already been reported.
    process.on("SIGHUP", () => starting.then(({ reload }) => reload()).catch(() => {}));
  server = await starting;
  const { url, index, storeId } = server;
  report(flags.json, { url, index, storeId }, () => [
    `serving shard ${index} of store ${shortId(storeId)} at ${url}`,
  ]);
  // Tell a parent that forked us the address, since with --port 0 it cannot know the port.
  if (process.connected) process.send?.({ url });
}

export function define(command: Command): void {
  command
    .argument("<shard>", "a shard's folder")
    .optionsGroup("Network:")
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--port <number>", "the port, or 0 for a free one", wholeNumber, DEFAULTS.port)
    .option("--tls-cert <file>", "serve https with this certificate (PEM)")
    .option("--tls-key <file>", "the private key of that certificate (PEM)")
    .option(
      "--allow-origin <origin>",
      "let web pages of this origin use the server, or all pages with * (repeatable)",
      repeated,
    )
    .optionsGroup("Speed:")
    .option(
      "--memory <size>",
      "hold the shard in memory if it fits (default: 1GiB, or a quarter of the machine's if less)",
      size,
    )
    .optionsGroup("Updates:")
    .option(
      "--keep-old <time>",
      "after a reload, also serve the edition before for so long, such as 60s (default: 0)",
      (text) => duration(text, "s"),
    )
    .optionsGroup("For simulations:")
    .option("--record-queries", "keep a histogram of queries, and show it in /v1/stats")
    .option("--corrupt", "fault: change one symbol of every answer")
    .option("--delay <time>", "fault: wait before every answer, such as 50ms", (text) =>
      duration(text, "ms"),
    )
    .addHelpText(
      "after",
      "\nIf WPIR_TOKEN is set, every route but /healthz needs it as a bearer token." +
        "\nUnless it runs on a terminal, SIGHUP makes it check the shard again and serve that.",
    );
  addJsonAndExamples(command, "serve store/shard-1 --port 8001").action(run);
}
