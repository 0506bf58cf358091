/**
 * Runs the optimiser for the live page in a worker thread, so that a long solve never holds up the
 * page or a retrieval. This is the main thread's side, and solver-thread.ts is the worker's. Only
 * plain data can pass between threads, so the worker returns a recipe, from which the strategy is
 * rebuilt here.
 */

import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import { InputError } from "../../shared/errors.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { inPackage } from "../../simulator/cluster/server-process.ts";
import { addressSpaceLimit } from "../../system/address-space.ts";
import type { Scheme } from "../../theory/schemes/scheme.ts";
import { fits, QUICK } from "../../theory/schemes/size.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Solver } from "../engine/host.ts";
import { type PlainRecipe, strategyFrom } from "../engine/solving.ts";
import type { State } from "../engine/state.ts";

/**
 * Asks for the best strategy within `budget`, or without one for the curve of rate against leakage.
 */
export interface SolverJob extends Pick<Setting, "M" | "K" | "code" | "asked"> {
  readonly id: number;
  readonly scheme: string;
  /** Those of a packed store's files. */
  readonly sizes?: ArrayLike<number>;
  readonly budget?: Budget;
}

export interface SolverReply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
  /** The error was an InputError. An error's class does not survive the passage between threads. */
  readonly isInput?: boolean;
}

/**
 * The address space for a thread's compiled JavaScript. By default Node reserves several times as
 * much.
 */
const CODE_RANGE_MB = 32;
/**
 * The memory of HiGHS, the linear programming solver, in each thread under `ulimit -v`. It is
 * enough because the page solves only small programmes.
 */
const SOLVER_BYTES = 256 * MiB;
/**
 * With less address space than this, Node may abort at any allocation, and leave temporary files
 * behind.
 */
const LEAST_ADDRESS_SPACE_KIB = 3_000_000;

/**
 * Call this before making a ThreadedSolver. HiGHS reserves 2 GiB of address space in each
 * thread, and has no option for less. So under `ulimit -v` this caps every WebAssembly memory that
 * the process makes from now on. The cap is given in WebAssembly pages of 64 KiB.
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

class Thread {
  private readonly worker: Worker;
  /** By job id, the function that takes the reply to each unfinished job. */
  private readonly waiting = new Map<number, (reply: SolverReply) => void>();
  private jobs = 0;
  /** Set once the worker has crashed. Every later job fails with this message. */
  private failure: string | undefined;

  constructor() {
    const path = inPackage("dist/bundle/solver-thread.js");
    this.worker = new Worker(path, {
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

  async run(
    scheme: string,
    { M, K, code, layout, asked }: Setting,
    budget?: Budget,
  ): Promise<unknown> {
    if (this.failure) throw new Error(this.failure);
    const job: SolverJob = {
      id: this.jobs++,
      scheme,
      M,
      K,
      code,
      sizes: layout?.sizes,
      asked,
      budget,
    };
    const { result, error, isInput } = await new Promise<SolverReply>((resolve) => {
      this.waiting.set(job.id, resolve);
      this.worker.postMessage(job);
    });
    this.waiting.delete(job.id);
    if (error !== undefined) throw isInput ? new InputError(error) : new Error(error);
    return result;
  }
}

export class ThreadedSolver implements Solver {
  private readonly first = new Thread();
  /**
   * It takes a new budget while the first is busy with a curve. It is started with the first curve and no
   * earlier, so as not to slow the start of the servers.
   */
  private standby: Thread | undefined;

  whyNot(scheme: Scheme, setting: Setting): string | undefined {
    return fits(scheme, setting, QUICK)
      ? undefined
      : `${scheme.name} is too large to solve for this store`;
  }

  async strategy(scheme: string, setting: Setting, budget: Budget): Promise<Strategy> {
    const thread = this.first.isFree ? this.first : (this.standby ?? this.first);
    return strategyFrom((await thread.run(scheme, setting, budget)) as PlainRecipe, setting);
  }

  async curve(scheme: string, setting: Setting): Promise<State["curve"]> {
    this.standby ??= new Thread();
    return (await this.first.run(scheme, setting)) as State["curve"];
  }
}
