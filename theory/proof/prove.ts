/** The two proofs, tried in turn. docs/proof.md gives the argument. */
import { messageOf } from "../../shared/errors.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { Unwalkable } from "../strategy/walk.ts";
import { type Audit, Unprovable } from "./claims.ts";
import { auditExactly } from "./exact.ts";
import { proveByParts } from "./parts.ts";
import { judgeRequest, requestOf } from "./request.ts";

export interface ProofOptions {
  /** How long a walk of all the outcomes may be. */
  readonly maxSteps?: number;
  /** Try that walk first. It alone checks the stated likelihoods of every query. */
  readonly walkFirst?: boolean;
}

/** The first proof that applies, or why neither does. */
export function prove(
  strategy: Strategy,
  { maxSteps, walkFirst }: ProofOptions = {},
): Audit | string {
  const proofs = [
    (): Audit => proveByParts(strategy),
    (): Audit => auditExactly(strategy, maxSteps),
  ];
  const reasons: string[] = [];
  for (const proof of walkFirst ? proofs.reverse() : proofs) {
    try {
      return proof();
    } catch (error) {
      if (!(error instanceof Unprovable || error instanceof Unwalkable)) throw error;
      reasons.push(messageOf(error));
    }
  }
  return reasons.join(", and ");
}

/** Why there is no proof. Even without one, a strategy can be seen to break its request. */
export interface NoProof {
  readonly reason: string;
  readonly isBroken: boolean;
}

/** The proof, with further checks of its figures against the budget and the demands. */
export function proveRequest(strategy: Strategy, options?: ProofOptions): Audit | NoProof {
  const proof = prove(strategy, options);
  const checks = judgeRequest(requestOf(strategy), [{ strategy, proof, down: 0 }]);
  const broken = checks.find(({ status }) => status === "failed");
  if (typeof proof === "string")
    return { reason: broken?.detail ?? proof, isBroken: broken !== undefined };
  return { ...proof, passed: proof.passed && !broken, checks: [...proof.checks, ...checks] };
}
