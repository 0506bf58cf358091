/**
 * The entry to the proof of privacy, for `optimize --prove`, the library's `audit` and every
 * simulation. A proof needs no servers. It works out a strategy's rate and leakage from the code
 * that draws its queries, and compares them with the figures that the strategy claims.
 *
 * There are two proofs, and docs/proof.md gives the argument of each:
 * - The proof by parts (parts.ts) works at any number of files, but trusts the sampler.
 * - The walk of the whole sampler (exact.ts) does not trust it, but works only for a few files. To
 *   *walk* a random procedure is to run it once for each way in which its random choices can fall.
 */

import { messageOf } from "../../shared/errors.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { requestOf, type Strategy } from "../strategy/strategy.ts";
import { Unwalkable } from "../strategy/walk.ts";
import { type Audit, Unprovable } from "./claims.ts";
import { auditExactly } from "./exact.ts";
import { proveByParts } from "./parts.ts";
import { judgeRequest } from "./request.ts";

export interface ProofOptions {
  /** The limit on the work of walking the whole sampler. Past it, that proof gives up. */
  readonly maxSteps?: number;
  /**
   * Try the walk of the whole sampler first. It is slower, but it checks the P(q|m) that the
   * strategy states for every query, where the proof by parts checks a few.
   */
  readonly walkFirst?: boolean;
  /** Told how many files' worth of outcomes the walk has been through, and at the end of either proof. */
  readonly onProgress?: OnProgress;
}

/**
 * The result of the first proof that applies, which may be that a claim is false. If neither
 * applies, it returns their reasons as text.
 */
export function prove(
  strategy: Strategy,
  { maxSteps, walkFirst, onProgress }: ProofOptions = {},
): Audit | string {
  const proofs = [
    (): Audit => proveByParts(strategy),
    (): Audit => auditExactly(strategy, maxSteps, onProgress),
  ];
  const reasons: string[] = [];
  for (const proof of walkFirst ? proofs.reverse() : proofs) {
    try {
      const audit = proof();
      onProgress?.(strategy.setting.M, strategy.setting.M);
      return audit;
    } catch (error) {
      if (!(error instanceof Unprovable || error instanceof Unwalkable)) throw error;
      reasons.push(messageOf(error));
    }
  }
  return reasons.join(", and ");
}

/** What `proveRequest` returns when neither proof applies. */
export interface NoProof {
  /** Why there is no proof or, if `isBroken`, what is broken. */
  readonly reason: string;
  /**
   * The strategy fails the user's budget or a demand, and it takes no proof to see that. For
   * example, it claims to leak 1 bit under a budget of 0.9.
   */
  readonly isBroken: boolean;
}

/**
 * The proof, with further checks against the *request*: the budget and the demands that the user
 * gave. A strategy can be right about its own leakage, and still leak more than the user allowed.
 */
export function proveRequest(strategy: Strategy, options?: ProofOptions): Audit | NoProof {
  const proof = prove(strategy, options);
  const checks = judgeRequest(requestOf(strategy), [{ strategy, proof, down: 0 }]);
  const broken = checks.find(({ status }) => status === "failed");
  if (typeof proof === "string")
    return { reason: broken?.detail ?? proof, isBroken: broken !== undefined };
  return { ...proof, passed: proof.passed && !broken, checks: [...proof.checks, ...checks] };
}
