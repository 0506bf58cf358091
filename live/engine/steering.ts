/** The visitor's settings, and the strategy and curve that follow from them and the servers in use. */

import { Planner } from "../../client/retrieval/planner.ts";
import type { Contents } from "../../services/store/contents.ts";
import { messageOf } from "../../shared/errors.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { lineOf } from "../../shared/line.ts";
import { times } from "../../shared/numbers.ts";
import type { Session } from "../../simulator/run/session.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { Solver } from "../processes/solver.ts";
import { choicesFor, policyOf, requirePlayable } from "./controls.ts";
import type { Settings, State } from "./state.ts";

export class Steering {
  planner: Planner;
  strategy: Strategy | undefined;
  choices: State["choices"];
  curve: State["curve"] = [];
  private readonly solver: Solver;
  /** Takes a new budget while a curve is traced. It starts late, so as not to slow the servers' start. */
  private standby: Solver | undefined;
  private curveKey = "";

  /** `onChange` is given the reason if no strategy could be planned. */
  constructor(
    private readonly store: Contents,
    public settings: Settings,
    private readonly onChange: (problem?: string) => void,
  ) {
    requirePlayable(settings, store);
    this.solver = new Solver(store);
    this.planner = this.plannerFor(settings);
    this.choices = choicesFor(settings, store);
  }

  /** Changes nothing if it throws. Calls must not overlap. */
  async set(changes: Partial<Settings>): Promise<void> {
    const { store, settings: before } = this;
    const settings = { ...before, ...changes };
    requirePlayable(settings, store);
    const differs = (key: keyof Settings): boolean => settings[key] !== before[key];
    const isDemanded = (["scheme", "collude", "spare", "repeatable"] as const).some(differs);
    if (isDemanded || differs("leakage")) {
      const planner = this.plannerFor(settings);
      await planner.plan(times(store.N, (at) => ({ index: at + 1, routes: ROUTES })));
      this.planner = planner;
    }
    if (isDemanded || differs("link")) this.choices = choicesFor(settings, store);
    this.settings = settings;
  }

  /** Brings the session up to date with the settings, and the strategy with the session's servers. */
  async steer(session: Session): Promise<void> {
    const { planner, settings } = this;
    session.planner = planner;
    session.line = settings.link === "" ? undefined : lineOf(settings.link);
    const { servers } = session.cluster;
    const strategy =
      servers.length < this.store.K
        ? undefined
        : await planner.plan(servers).catch((error) => void this.onChange(messageOf(error)));
    if (planner !== this.planner || servers !== session.cluster.servers) return;
    if (strategy !== this.strategy) session.tally.forgetPhases();
    this.strategy = strategy;
    if (strategy) void this.trace(strategy);
    this.onChange();
  }

  private async trace({ scheme: used, setting }: Strategy): Promise<void> {
    const { scheme, collude, spare, repeatable } = this.settings;
    const key = `${[scheme, collude, spare, repeatable, setting.code.points.length]}`;
    if (key === this.curveKey) return;
    [this.curveKey, this.curve] = [key, []];
    this.standby ??= new Solver(this.store);
    // With servers down, the planner may have fallen back on another scheme.
    const curve = await this.solver
      .curve(scheme === used ? scheme : "auto", setting)
      .catch(() => []);
    if (key !== this.curveKey) return;
    this.curve = curve;
    this.onChange();
  }

  private plannerFor(settings: Settings): Planner {
    return new Planner(policyOf(settings), this.store, {
      solve: (...job): Promise<Strategy> =>
        (this.solver.isFree ? this.solver : (this.standby ?? this.solver)).strategy(...job),
    });
  }
}
