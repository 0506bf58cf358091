/** Says how the strategy in use spends its budget, and shows the coin if it tosses one. */

import type { VNode } from "preact";
import { showCount, showPercent } from "../../../shared/text.ts";
import type { PlannedFigures } from "../../engine/state.ts";
import type { Props } from "../parts.tsx";

export function HowItLeaks({
  plan,
  K,
  N,
}: {
  plan?: PlannedFigures;
  K: number;
  N: number;
}): VNode | null {
  if (!plan) return null;
  const words = {
    nothing: "At 0 bits, every query is as likely for one file as for another.",
    coin: `Before each fetch, you toss a bent coin. In ${showPercent(plan.coin ?? 0)} of tosses you ask ${K} servers for the file openly, with nothing mixed in. Otherwise you hide it perfectly. A server's chance is its average over all fetches, since it is one of those ${K} only ${K} times in ${N}.`,
    crowd:
      "A query shows which crowd of files yours is in, and hides it among those. A smaller crowd costs less.",
    hints:
      "Fewer of the other files are mixed in. So the files that a query does name are likelier to be yours.",
  };
  return <>{words[plan.leaksBy]}</>;
}

/** The coin's face is as bent as its chance, and the row beside it has the real tosses, the newest last. */
export function Coin({ state: { plan, tosses } }: Props): VNode | null {
  if (plan?.leaksBy !== "coin") return null;
  const { latest, open, all } = tosses;
  const last = latest.at(-1);
  return (
    <div class="coin">
      <span key={all} class="face" style={{ "--open": `${100 * plan.coin!}%` }} />
      <div>
        <b>
          {last === undefined
            ? "The coin"
            : last
              ? "The coin said: ask openly"
              : "The coin said: hide it"}
        </b>
        <span class="tosses" aria-hidden="true">
          {latest.map((toss, at) => (
            <i key={at} class={toss ? "open" : undefined} />
          ))}
        </span>
        <span class="note">
          open in {showCount(open)} of {showCount(all)} real tosses
        </span>
      </div>
    </div>
  );
}
