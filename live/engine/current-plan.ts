/**
 * The settings in force on the live page, and what follows from them: the planner, the strategy for
 * the servers that are now in use, and the curve of the best rate against the leakage. The solving
 * is done by the host's solver.
 */

import { Planner } from "../../client/retrieval/planner.ts";
import { messageOf } from "../../shared/errors.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { lineOf } from "../../shared/line.ts";
import { times } from "../../shared/numbers.ts";
import type { Session } from "../../simulator/run/session.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { choicesFor, policyOf, requireFeasible } from "./controls.ts";
import { plannedFigures, queryChances } from "./figures.ts";
import type { PageStore, Solver } from "./host.ts";
import { PAGE_DEMANDS, type Settings } from "./settings.ts";
import type { State } from "./state.ts";

export class CurrentPlan {
  /** Replaced whenever the policy changes. It makes a strategy for any given set of servers. */
  planner: Planner;
  /** Undefined until the servers have started, and whenever no strategy can be planned for them. */
  strategy: Strategy | undefined;
  /** What the page shows of that strategy. */
  figures: Pick<State, "plan" | "queries"> = {};
  choices: State["choices"];
  curve: State["curve"] = [];
  /** Everything that the latest curve depends on, as text. The budget is not part of it. */
  private curveKey = "";

  /**
   * `onChange` is called when the strategy or the curve changes, or with the reason why planning
   * failed.
   */
  constructor(
    private readonly store: PageStore,
    private readonly solver: Solver,
    public settings: Settings,
    private readonly onChange: (problem?: string) => void,
  ) {
    requireFeasible(settings, store, this.solver);
    this.planner = this.plannerFor(settings);
    this.choices = choicesFor(settings, store, this.solver);
  }

  /**
   * Applies the changes, or throws and changes nothing. A new policy is first solved for all N
   * servers, so that one that cannot be solved is refused before it is in force. Calls must not
   * overlap.
   */
  async set(changes: Partial<Settings>): Promise<void> {
    const { store, settings: before } = this;
    const settings = { ...before, ...changes };
    requireFeasible(settings, store, this.solver);
    const differs = (key: keyof Settings): boolean => settings[key] !== before[key];
    const isCurveChanged = differs("scheme") || PAGE_DEMANDS.some(differs);
    if (isCurveChanged || differs("leakage")) {
      const planner = this.plannerFor(settings);
      await planner.plan(times(store.N, (at) => ({ index: at + 1, routes: ROUTES })));
      this.planner = planner;
    }
    if (isCurveChanged || differs("link")) this.choices = choicesFor(settings, store, this.solver);
    this.settings = settings;
  }

  /** Gives the session the current planner and line, and plans for the servers that it now uses. */
  async applyTo(session: Session): Promise<void> {
    const { planner, settings } = this;
    session.planner = planner;
    session.line = settings.link === "" ? undefined : lineOf(settings.link);
    const { servers } = session.cluster;
    const strategy =
      servers.length < this.store.K
        ? undefined
        : await planner.plan(servers).catch((error) => void this.onChange(messageOf(error)));
    // The settings or the servers changed during the wait. The call that follows that change takes over.
    if (planner !== this.planner || servers !== session.cluster.servers) return;
    // The measured rate and leakage are those of one strategy, so they start again with a new one.
    if (strategy !== this.strategy) {
      session.tally.forgetPhases();
      const queries = strategy && this.store.isExample ? queryChances(strategy) : undefined;
      this.figures = { plan: strategy && plannedFigures(strategy), queries };
    }
    this.strategy = strategy;
    if (strategy && !this.store.isExample) void this.updateCurve(strategy);
    this.onChange();
  }

  /**
   * Computes the curve in the background, unless it is there already. If that fails it stays empty.
   */
  private async updateCurve({ scheme: used, setting }: Strategy): Promise<void> {
    const { scheme } = this.settings;
    const demands = PAGE_DEMANDS.map((demand) => this.settings[demand]);
    const key = `${[scheme, ...demands, setting.code.points.length]}`;
    if (key === this.curveKey) return;
    [this.curveKey, this.curve] = [key, []];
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
      solve: (...job): Promise<Strategy> => this.solver.strategy(...job),
    });
  }
}
