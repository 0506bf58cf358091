/**
 * `wpir live`: serves a page on which a visitor makes real retrievals, changes the settings and
 * breaks servers. This file turns the flags into a store and first settings, and joins the engine
 * (live/engine) to server processes and a web server (live/processes). Those keep running after
 * `run` returns, until Ctrl-C. With `--export` it only writes the page that runs by itself (live/workers).
 */

import { spawn } from "node:child_process";
import { statSync } from "node:fs";
import type { Command } from "commander";
import type { Host, HostedServers, PageStore } from "../../live/engine/host.ts";
import { Playground, type Setup } from "../../live/engine/playground.ts";
import { MOST_PICTURES, pictureStore } from "../../live/engine/samples.ts";
import {
  DEFAULT_SETTINGS,
  demandsOf,
  PAGE_DEMANDS,
  type Settings,
} from "../../live/engine/settings.ts";
import { PORTS_THAT_BROWSERS_REFUSE } from "../../live/processes/admission.ts";
import { exportPage } from "../../live/processes/export.ts";
import { processHost } from "../../live/processes/host.ts";
import { servePage } from "../../live/processes/http-server.ts";
import { fitSolversInAddressSpace } from "../../live/processes/solver.ts";
import { contentsOf } from "../../services/store/contents.ts";
import { attempt, InputError, requireInteger } from "../../shared/errors.ts";
import { shapeFrom } from "../../shared/given.ts";
import { LIMITS } from "../../shared/limits.ts";
import { largest } from "../../shared/numbers.ts";
import type { Dimensions } from "../../shared/shape.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { encoderOf, startLocalCluster } from "../../simulator/cluster/local-cluster.ts";
import { deferCleanup } from "../../system/cleanup.ts";
import { summaryStream, writeOutput } from "../files.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { refuseTables } from "../flags/no-table.ts";
import { addDemandFlags, SCHEME_NAMES } from "../flags/policy.ts";
import {
  addContentFlags,
  addLinkFlag,
  addShapeFlags,
  givenShape,
  type ShapeFlags,
} from "../flags/shape.ts";
import { withProgress } from "../progress.ts";
import { trapSignals } from "../signals.ts";
import { report, warn } from "../terminal.ts";
import { number, once, wholeNumber } from "../values.ts";

interface Flags
  extends ShapeFlags,
    Readonly<Partial<Omit<Settings, "link" | keyof Dimensions>>>,
    JsonFlag {
  readonly port?: number;
  readonly open: boolean;
  readonly export?: string;
}

function settingsOf(flags: Flags): Settings {
  const {
    scheme = DEFAULT_SETTINGS.scheme,
    leakage = DEFAULT_SETTINGS.leakage,
    link = DEFAULT_SETTINGS.link,
  } = flags;
  const {
    M = DEFAULT_SETTINGS.M,
    N = DEFAULT_SETTINGS.N,
    K = Math.min(DEFAULT_SETTINGS.K, N),
    field,
  } = givenShape(flags);
  shapeFrom({ M, N, K, field });
  requireInteger("N (servers)", N, 1, LIMITS.localServers);
  return { M, N, K, scheme, leakage, ...demandsOf(flags), link };
}

/** The user's folder, which is always packed, or else generated files. */
function ownStore(
  folder: string | undefined,
  flags: Flags,
  { N, K }: Dimensions,
  onWarning?: typeof warn,
): PageStore {
  const { files: M, field, fileSize, exclude = [], excludeFrom = [] } = flags;
  const packed = flags.packed || folder !== undefined;
  const store = contentsOf({
    M,
    N,
    K,
    field,
    fileSize,
    packed,
    folder,
    exclude,
    excludeFrom,
    onWarning,
  });
  const words = [
    ...(folder === undefined
      ? ["-M", store.M, "--file-size", largest(store.layout.sizes)]
      : [folder]),
    ...(packed ? ["--packed"] : []),
    ...exclude.flatMap((glob) => ["--exclude", glob]),
    ...excludeFrom.flatMap((file) => ["--exclude-from", file]),
    ...(field ? ["--field", field] : []),
  ].map(String);
  const start = (): Promise<HostedServers> =>
    withProgress("encoding", (onProgress) =>
      startLocalCluster(encoderOf(store), { canRestart: true }, onProgress),
    );
  return { ...store, flags: { simulate: words, live: words }, start };
}

function setupOf(folder: string | undefined, flags: Flags, host: Host): Setup {
  const settings = settingsOf(flags);
  const isOwn = (folder ?? flags.fileSize ?? flags.exclude ?? flags.excludeFrom) !== undefined;
  if (!isOwn && settings.M <= MOST_PICTURES)
    return {
      settings,
      storeFor: (shape: Dimensions): PageStore => pictureStore(host, shape, flags),
    };
  const first = ownStore(folder, flags, settings, warn);
  return {
    settings: { ...settings, M: first.M },
    storeFor: (shape: Dimensions): PageStore =>
      shape.N === first.N && shape.K === first.K ? first : ownStore(folder, flags, shape),
  };
}

/** Flags that describe other files than the pictures, or a web server. */
const NOT_FOR_EXPORT = {
  fileSize: "--file-size",
  exclude: "--exclude",
  excludeFrom: "--exclude-from",
  packed: "--packed",
  field: "--field",
  port: "--port",
} as const;

async function writeExport(out: string, folder: string | undefined, flags: Flags): Promise<void> {
  if (folder !== undefined)
    throw new InputError(
      "--export takes no folder, so that none is passed on by accident: the page holds only its own samples",
    );
  const [, stray] =
    Object.entries(NOT_FOR_EXPORT).find(([key]) => Reflect.get(flags, key) !== undefined) ?? [];
  if (stray)
    throw new InputError(`--export takes no ${stray}: the page runs by itself, on its own samples`);
  if (out === "" || attempt(() => statSync(out).isDirectory()))
    throw new InputError(`--export must name a file, such as page.html, got ${quote(out)}`);
  const summaries = summaryStream({ out, json: flags.json });
  const page = exportPage(settingsOf(flags));
  await writeOutput(out, page);
  const bytes = Buffer.byteLength(page);
  report(
    flags.json,
    { file: out, bytes },
    () => [`wrote ${out}, ${showBytes(bytes)}: open it in a browser, or send it to anyone`],
    summaries,
  );
}

function openBrowser(address: string): void {
  const [program, ...args] =
    process.platform === "darwin"
      ? ["open"]
      : process.platform === "win32"
        ? ["rundll32", "url.dll,FileProtocolHandler"]
        : ["xdg-open"];
  const child = spawn(program!, [...args, address], { stdio: "ignore", detached: true });
  const complain = (): void => warn("no browser could be opened; open the address above yourself");
  child.once("error", complain).once("exit", (code) => code && complain());
  child.unref();
}

async function run(folder: string | undefined, flags: Flags): Promise<void> {
  if (flags.export !== undefined) return writeExport(flags.export, folder, flags);
  requireInteger("--port", flags.port ?? 0, 0, 65_535);
  fitSolversInAddressSpace();
  trapSignals();
  const host = processHost();
  const playground = new Playground(setupOf(folder, flags, host), host);
  const { address, close } = await servePage(playground, flags.port ?? 0);
  const closePage = deferCleanup(close);
  try {
    report(flags.json, { address }, () => [
      `Open ${address}`,
      "Ctrl-C stops the page and its servers.",
    ]);
    // This is only a warning, because the user may forward a port that browsers accept to this one.
    if (PORTS_THAT_BROWSERS_REFUSE.includes(flags.port ?? 0))
      warn(
        `browsers refuse to open port ${flags.port}; choose another with --port, or forward another port to it`,
      );
    else if (flags.open) openBrowser(address);
    await playground.start();
  } catch (error) {
    await closePage();
    throw error;
  }
}

export function define(command: Command): void {
  command.argument("[dir]", "the folder to encode; without it, files are generated");
  addShapeFlags(command, { "-K": DEFAULT_SETTINGS.K, "-M": `${DEFAULT_SETTINGS.M} pictures` });
  addContentFlags(command);
  command
    .optionsGroup("The first settings, which the page can change:")
    .option("--leakage <bits>", "the most that one server may learn (default: 0)", once(number))
    .option(
      "--scheme <name>",
      `${SCHEME_NAMES} (default: auto)`,
      once((name) => name.trim().toLowerCase()),
    );
  addLinkFlag(command, "an emulated line");
  addDemandFlags(command, PAGE_DEMANDS);
  command
    .optionsGroup("The page:")
    .option("--port <port>", "on 127.0.0.1 (default: any free one)", wholeNumber)
    .option("--no-open", "print the address, and open no browser")
    .option(
      "--export <file>",
      "write the page as one HTML file that runs anywhere, and start nothing",
    );
  refuseTables(
    command,
    "live shows files, and not a table",
    "use optimize TABLE for its costs at every budget, or simulate TABLE to run lookups",
  );
  addJsonAndExamples(
    command,
    "live",
    "live ./photos --leakage 3 --link 4g",
    "live --export page.html",
  ).action(run);
}
