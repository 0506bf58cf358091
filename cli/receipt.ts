/** The parts of what a command reports at its end that several print alike. */
import type { RetrievalSummary } from "../client/retrieval/deliver.ts";
import { showBytes } from "../shared/text.ts";

/** What went wrong on the way, to append to a sentence. Empty if nothing did. */
export const showFaults = ({ rounds, corrected }: RetrievalSummary): string =>
  (rounds > 1 ? `; restarted, ${rounds} rounds in all` : "") +
  (corrected.length > 0 ? `; corrected for faulty server ${corrected.join(", ")}` : "");

export const showTraffic = ({
  answerBytes,
  wireBytes,
  uploadBytes,
  seconds,
}: RetrievalSummary): string =>
  `answers ${showBytes(answerBytes)}, wire ${showBytes(wireBytes)}, upload ${showBytes(uploadBytes)}; took ${seconds.toFixed(2)} s`;

/** The last lines of `encode`, for a folder and for a table. */
export const showWritten = (
  storeId: string,
  shards: readonly string[],
  bytes: number,
): string[] => [
  `wrote ${shards.length > 1 ? `${shards[0]} … ` : ""}${shards.at(-1)}, ${showBytes(bytes)} of data each`,
  `store id ${storeId}`,
];
