/** The visitor's settings, and the strategy and curve that follow from them and the servers in use. */

import { Planner } from "../../client/retrieval/planner.ts";
import type { Contents } from "../../services/store/contents.ts";
import { messageOf } from "../../shared/errors.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { lineOf } from "../../shared/line.ts";
import { times } from "../../shared/numbers.ts";
import type { Session } from "../../simulator/run/session.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { choicesFor, policyOf, requireFeasible } from "./controls.ts";
import type { BackgroundSolver, Host } from "./host.ts";
import { PAGE_DEMANDS, type Settings } from "./settings.ts";
import type { State } from "./state.ts";

export class CurrentPlan {
  planner: Planner;
  strategy: Strategy | undefined;
  choices: State["choices"];
  curve: State["curve"] = [];
  private readonly solver: BackgroundSolver;
  /** Takes a new budget while a curve is traced. It starts late, so as not to slow the servers' start. */
  private standby: BackgroundSolver | undefined;
  private curveKey = "";

  /** `onChange` is given the reason if no strategy could be planned. */
  constructor(
    private readonly store: Contents,
    private readonly host: Host,
    public settings: Settings,
    private readonly onChange: (problem?: string) => void,
  ) {
    requireFeasible(settings, store);
    this.solver = host.startSolver();
    this.planner = this.plannerFor(settings);
    this.choices = choicesFor(settings, store);
  }

  /** Changes nothing if it throws. Calls must not overlap. */
  async set(changes: Partial<Settings>): Promise<void> {
    const { store, settings: before } = this;
    const settings = { ...before, ...changes };
    requireFeasible(settings, store);
    const differs = (key: keyof Settings): boolean => settings[key] !== before[key];
    const isCurveChanged = differs("scheme") || PAGE_DEMANDS.some(differs);
    if (isCurveChanged || differs("leakage")) {
      const planner = this.plannerFor(settings);
      await planner.plan(times(store.N, (at) => ({ index: at + 1, routes: ROUTES })));
      this.planner = planner;
    }
    if (isCurveChanged || differs("link")) this.choices = choicesFor(settings, store);
    this.settings = settings;
  }

  /** Brings the session up to date with the settings, and the strategy with the session's servers. */
  async applyTo(session: Session): Promise<void> {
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
    if (strategy) void this.updateCurve(strategy);
    this.onChange();
  }

  private async updateCurve({ scheme: used, setting }: Strategy): Promise<void> {
    const { scheme } = this.settings;
    const demands = PAGE_DEMANDS.map((demand) => this.settings[demand]);
    const key = `${[scheme, ...demands, setting.code.points.length]}`;
    if (key === this.curveKey) return;
    [this.curveKey, this.curve] = [key, []];
    this.standby ??= this.host.startSolver();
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
