/**
 * A finished proof in sentences, for `optimize --prove` and for the report of a simulation. The
 * reader of either may not have seen docs/proof.md, so each term is explained where it is used.
 */

import type { Audit } from "../../theory/proof/claims.ts";

/** One labelled part of the text. Each item is a paragraph in the terminal, and in the report. */
export interface ProofPassage {
  readonly label: string;
  readonly items: readonly string[];
}

const METHODS = {
  parts:
    "The proof works out how likely each query is for each wanted file, and from that the leakage and the rate. No retrieval is measured. There are too many queries to list, so it lists the random choices that a query is put together from.",
  outcomes:
    "The proof runs the code that makes the queries (the sampler) for every wanted file, and for every way in which its random choices can fall. No retrieval is measured.",
};

const TRUSTED_SAMPLER = {
  parts:
    "The proof assumes that the sampler is right. That is the code (sampler.ts and split.ts) which builds the queries from those choices and puts the wanted file in its place, with its arithmetic and its shuffles (shuffled and distinct in random.ts). The random numbers are taken to be uniform.",
  outcomes:
    "The proof assumes that the sampler uses only the random numbers that it is given, and that they are uniform.",
};

const TRUSTED_CLIENT =
  "It also trusts the client, which knows the wanted file too: its look-up of names, steps.ts, retrieve.ts, fetches.ts, the encoders that turn a query into bytes, the transport and the decoder. The proof does not check this code, nor the timing of requests. A simulation checks a sample of the requests that it sends.";

const asSentence = (detail: string): string => `${detail[0]!.toUpperCase()}${detail.slice(1)}.`;

/** What the proof did, and what it takes on trust. `showProofResult` says what came of it. */
export const showProof = ({ method, steps }: Audit): ProofPassage[] => [
  { label: "Method", items: [METHODS[method]] },
  { label: "Argument", items: steps },
  { label: "Trusted", items: [TRUSTED_SAMPLER[method], TRUSTED_CLIENT] },
];

/**
 * A sentence for each check. That of the likelihoods is left out unless it failed, since it is
 * about the simulator's guessers and no figure of the proof rests on it.
 */
export const showProofResult = ({ checks }: Audit): string =>
  checks
    .filter(({ name, status }) => name !== "likelihoods" || status === "failed")
    .map(({ name, status, detail }) =>
      status === "failed" ? `The ${name} check failed: ${detail}.` : asSentence(detail),
    )
    .join(" ");
