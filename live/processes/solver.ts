/** The optimiser, in a thread of its own. Only plain data crosses. */

import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import type { Contents } from "../../services/store/contents.ts";
import { InputError } from "../../shared/errors.ts";
import { PACKED, PADDED } from "../../shared/formats/layout.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import type { Dimensions } from "../../shared/shape.ts";
import { inPackage } from "../../simulator/cluster/server-process.ts";
import { addressSpaceLimit } from "../../system/address-space.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import type { Recipe } from "../../theory/schemes/scheme.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { BackgroundSolver } from "../engine/host.ts";
import type { State } from "../engine/state.ts";

export interface StoreData extends Dimensions {
  readonly version: number;
  readonly field: number;
  readonly files: readonly { readonly size: number }[];
}

/** With a budget it is for a strategy, and else for a curve. */
export interface SolverJob extends Pick<Setting, "asked"> {
  readonly id: number;
  readonly scheme: string;
  readonly points: readonly number[];
  readonly budget?: Budget;
}

export interface PlainRecipe extends Omit<Recipe, "scheme" | "setting" | "orbits"> {
  readonly scheme: string;
  readonly orbits?: NonNullable<Recipe["orbits"]>["support"];
}

export interface SolverReply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
  readonly isInput?: boolean;
}

/** For a thread's compiled JavaScript. By default Node reserves several times as much. */
const CODE_RANGE_MB = 32;
/** For a thread's HiGHS, under `ulimit -v`. The page asks it for quick programmes only. */
const SOLVER_BYTES = 256 * MiB;
/** With less, Node can abort at any allocation, and then nothing is cleaned up. */
const LEAST_ADDRESS_SPACE_KIB = 3_000_000;

/**
 * Call it before the first ThreadSolver. HiGHS reserves 2 GiB in each thread and has no option for less,
 * so under `ulimit -v` this caps every WebAssembly memory that the process makes from now on.
 */
export function fitSolversInAddressSpace(): void {
  const limit = addressSpaceLimit();
  if (limit === Infinity) return;
  if (limit < LEAST_ADDRESS_SPACE_KIB * KiB)
    throw new Error(
      `the page needs more address space; raise ulimit -v from ${Math.floor(limit / KiB)} to ${LEAST_ADDRESS_SPACE_KIB} or more`,
    );
  setFlagsFromString(`--wasm-max-mem-pages=${SOLVER_BYTES / (64 * KiB)}`);
}

export class ThreadSolver implements BackgroundSolver {
  private readonly worker: Worker;
  private readonly waiting = new Map<number, (reply: SolverReply) => void>();
  private jobs = 0;
  private failure: string | undefined;

  constructor({ M, N, K, field, files, layout }: Contents) {
    const version = layout.isPacked ? PACKED : PADDED;
    const store: StoreData = {
      M,
      N,
      K,
      field,
      version,
      files: files.map(({ size }) => ({ size })),
    };
    const path = inPackage("dist/live/processes/solver-thread.js");
    this.worker = new Worker(path, {
      workerData: store,
      execArgv: [],
      resourceLimits: { codeRangeSizeMb: CODE_RANGE_MB },
    });
    this.worker.on("message", (reply: SolverReply) => this.waiting.get(reply.id)?.(reply));
    this.worker.on("error", (error) => {
      this.failure = `the solver has stopped: ${error.message}`;
      for (const [id, settle] of this.waiting) settle({ id, error: this.failure });
    });
    this.worker.unref();
  }

  get isFree(): boolean {
    return !this.failure && this.waiting.size === 0;
  }

  async strategy(name: string, setting: Setting, budget: Budget): Promise<Strategy> {
    const plain = (await this.run(name, setting, budget)) as PlainRecipe;
    const scheme = schemeNamed(plain.scheme);
    const orbits =
      plain.orbits && scheme.solvedBy === "programme"
        ? { space: scheme.space(setting), support: plain.orbits }
        : undefined;
    return realise({ ...plain, scheme, setting, orbits });
  }

  async curve(name: string, setting: Setting): Promise<State["curve"]> {
    return (await this.run(name, setting)) as State["curve"];
  }

  private async run(scheme: string, { asked, code }: Setting, budget?: Budget): Promise<unknown> {
    if (this.failure) throw new Error(this.failure);
    const job: SolverJob = { id: this.jobs++, scheme, asked, points: code.points, budget };
    const { result, error, isInput } = await new Promise<SolverReply>((resolve) => {
      this.waiting.set(job.id, resolve);
      this.worker.postMessage(job);
    });
    this.waiting.delete(job.id);
    if (error !== undefined) throw isInput ? new InputError(error) : new Error(error);
    return result;
  }
}
