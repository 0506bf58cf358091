/** The parts of a receipt that `get` and `lookup` print alike. */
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
