/** Starts a store's servers, and connects the page's client to them. */

import type { Planner } from "../../client/retrieval/planner.ts";
import { Session } from "../../simulator/run/session.ts";
import type { Host, HostedServers } from "./host.ts";

/**
 * The leakage is measured by simulated servers that guess the wanted file, and they are set up for
 * a run of some length. Play has no set length, so they are told this one. Retrievals beyond it
 * still count.
 */
const EXPECTED_RETRIEVALS = 2000;
/**
 * How many different queries a histogram of the privacy audit remembers. The page shows no histogram,
 * and the memory of a full-sized one would go on growing for minutes of play.
 */
const HISTOGRAM_CAP = 16;

/** 31 unpredictable bits. The seed decides the secret file of each game, so it must not be guessable. */
export const freshSeed = (): number => crypto.getRandomValues(new Uint32Array(1))[0]! >>> 1;

/** If it cannot connect, it stops the servers. */
export async function openSession(
  { platform }: Host,
  hosted: HostedServers,
  planner: Planner,
  M: number,
  onWarning?: (message: string) => void,
): Promise<Session> {
  const options = {
    seed: freshSeed(),
    token: hosted.token,
    platform,
    open: platform.link,
    concurrency: 1,
    onWarning,
  };
  const design = { M, planned: EXPECTED_RETRIEVALS, histogramCap: HISTOGRAM_CAP };
  try {
    return await Session.open(hosted.urls, planner, options, () => design);
  } catch (error) {
    await hosted.stop();
    throw error;
  }
}
