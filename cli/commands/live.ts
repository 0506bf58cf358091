/**
 * `wpir live`: serves a page on which a visitor makes real retrievals, changes the settings and
 * breaks servers. This file turns the flags into a store and first settings, and joins the engine
 * (live/engine) to server processes and a web server (live/processes). Those keep running after
 * `run` returns, until Ctrl-C.
 */

import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { Engine, type EngineSetup } from "../../live/engine/engine.ts";
import { PICTURES } from "../../live/engine/pictures.ts";
import {
  DEFAULT_SETTINGS,
  demandsOf,
  PAGE_DEMANDS,
  type Settings,
} from "../../live/engine/settings.ts";
import { PORTS_THAT_BROWSERS_REFUSE } from "../../live/processes/admission.ts";
import { processHost } from "../../live/processes/host.ts";
import { servePage } from "../../live/processes/http-server.ts";
import { fitSolversInAddressSpace } from "../../live/processes/solver.ts";
import { contentsOf } from "../../services/store/contents.ts";
import { requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { largest } from "../../shared/numbers.ts";
import { deferCleanup } from "../../system/cleanup.ts";
import { onFile, temporaryFolder } from "../../system/file-errors.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { refuseTables } from "../flags/no-table.ts";
import { addDemandFlags, SCHEME_NAMES } from "../flags/policy.ts";
import { addLinkFlag, addStoreFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { withProgress } from "../progress.ts";
import { trapSignals } from "../signals.ts";
import { report, warn } from "../terminal.ts";
import { number, once, wholeNumber } from "../values.ts";

interface Flags extends ShapeFlags, Readonly<Partial<Omit<Settings, "link">>>, JsonFlag {
  readonly port?: number;
  readonly open: boolean;
}

/**
 * The default K. With the default five servers, it leaves enough spare answers to correct a lying
 * one.
 */
const DIMENSION = 2;

/**
 * Writes the built-in pictures to a temporary folder, to be encoded like any other. `remove`
 * deletes it.
 */
function writePictures(): { folder: string; remove(): void } {
  return onFile(`write to ${temporaryFolder()}`, () => {
    const folder = mkdtempSync(join(tmpdir(), "wpir-"));
    const remove = deferCleanup(() => rmSync(folder, { recursive: true, force: true }));
    for (const [name, text] of Object.entries(PICTURES)) writeFileSync(join(folder, name), text);
    return { folder, remove };
  });
}

/**
 * `folder` is the user's own, and is always packed. `pictures` is the folder of built-in pictures,
 * if they are used. With neither, files are generated. `wpir simulate` has no pictures, so the
 * command that the page offers for it asks for generated files of the same number and of the
 * largest picture's size.
 */
function setupOf(
  folder: string | undefined,
  pictures: string | undefined,
  flags: Flags,
): EngineSetup {
  const {
    scheme = DEFAULT_SETTINGS.scheme,
    leakage = DEFAULT_SETTINGS.leakage,
    link = DEFAULT_SETTINGS.link,
  } = flags;
  const { fileSize, exclude = [], excludeFrom = [] } = flags;
  const packed = flags.packed || folder !== undefined;
  const given = givenShape(flags);
  const K = given.K ?? Math.min(DIMENSION, given.N ?? DIMENSION);
  const store = contentsOf({
    ...{ ...given, K, fileSize, packed, exclude: flags.exclude, excludeFrom: flags.excludeFrom },
    folder: folder ?? pictures,
    onWarning: pictures ? undefined : warn,
  });
  requireInteger("N (servers)", store.N, 1, LIMITS.localServers);
  const storeFlags = [
    ...(folder === undefined
      ? ["-M", store.M, "--file-size", largest(store.layout.sizes)]
      : [folder]),
    ...(packed ? ["--packed"] : []),
    ...exclude.flatMap((glob) => ["--exclude", glob]),
    ...excludeFrom.flatMap((file) => ["--exclude-from", file]),
  ].map(String);
  const codeFlags = [
    "-N",
    store.N,
    "-K",
    store.K,
    ...(flags.field ? ["--field", flags.field] : []),
  ].map(String);
  const contents = pictures
    ? store.files.map(({ name }) => Buffer.from(PICTURES[name]!))
    : undefined;
  return {
    store,
    contents,
    commands: {
      simulate: ["wpir", "simulate", ...storeFlags, ...codeFlags, "--out", "results"],
      live: ["wpir", "live", ...(pictures && !packed ? [] : storeFlags), ...codeFlags],
    },
    settings: { scheme, leakage, ...demandsOf(flags), link },
  };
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
  requireInteger("--port", flags.port ?? 0, 0, 65_535);
  fitSolversInAddressSpace();
  trapSignals();
  const usesPictures =
    (folder ?? flags.files ?? flags.fileSize ?? flags.exclude ?? flags.excludeFrom) === undefined;
  const pictures = usesPictures ? writePictures() : undefined;
  try {
    const setup = setupOf(folder, pictures?.folder, flags);
    const host = processHost(setup.store, (encode) => withProgress("encoding", encode));
    const engine = new Engine(setup, host);
    const { address, close } = await servePage(engine, flags.port ?? 0);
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
      await engine.start();
    } catch (error) {
      await closePage();
      throw error;
    }
  } finally {
    pictures?.remove();
  }
}

export function define(command: Command): void {
  addStoreFlags(command, { "-K": DIMENSION, "-M": `${Object.keys(PICTURES).length} pictures` });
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
    .option("--no-open", "print the address, and open no browser");
  refuseTables(
    command,
    "live shows files, and not a table",
    "use optimize TABLE for its costs at every budget, or simulate TABLE to run lookups",
  );
  addJsonAndExamples(command, "live", "live ./photos --leakage 3 --link 4g").action(run);
}
