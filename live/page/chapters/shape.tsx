/** The chapter "Change the shape", with the controls for M, N and K. A change starts new servers. */

import type { VNode } from "preact";
import { range } from "../../../shared/numbers.ts";
import { DEFAULT_SETTINGS, MOST_SERVERS } from "../../engine/settings.ts";
import { refusal, set } from "../connection.ts";
import { Figures } from "../parts.tsx";
import { type Chapter, diagramOf, fetchFile, latestView, type PageProps } from "./chapter.tsx";

function Panel({ state }: PageProps): VNode {
  const { M, N, K, mostFiles, plan, isChanging } = state;
  /** The scheme and the demands may not fit the new shape, so they start afresh. */
  async function change(key: "M" | "N" | "K", value: number): Promise<void> {
    const { scheme, collude, spare } = DEFAULT_SETTINGS;
    await set({
      scheme,
      collude,
      spare,
      [key]: value,
      ...(key === "N" && value < K && { K: value }),
    });
    if (!refusal.value) fetchFile();
  }
  const control = (key: "M" | "N" | "K", label: string, least: number, most: number): VNode => (
    <label class="count">
      {label}
      <select key={key} onChange={({ currentTarget }) => change(key, Number(currentTarget.value))}>
        {[...new Set([...range(most + 1).slice(least), state[key]])].map((value) => (
          <option key={value} selected={value === state[key]}>
            {value}
          </option>
        ))}
      </select>
    </label>
  );
  return (
    <>
      <p>
        M files are spread over N servers, so that any K of them hold everything. The further N is
        above K, the more the servers store, and the less you download.
      </p>
      <div class="row">
        {mostFiles && control("M", "M, files", 2, mostFiles)}
        {control("N", "N, servers", 2, MOST_SERVERS)}
        {control("K", "K, needed", 1, N)}
      </div>
      <Figures
        caption="From theory"
        of={{
          "stored, in all": `${(N / K).toFixed(2)}× the files`,
          "download at 0 bits": plan ? `${(1 / plan.rateAtZero).toFixed(2)}× the file` : "–",
        }}
      />
      <p class="note" role="status">
        {isChanging
          ? "Starting new servers…"
          : K === N
            ? `With K = N, nothing is stored twice, and hiding means downloading all ${M} files.`
            : "Each change encodes the files again, starts new servers, and turns off any guard against servers that compare or fail."}
      </p>
    </>
  );
}

export const shape: Chapter = {
  id: "shape",
  title: "Change the shape",
  Panel,
  Picture: diagramOf(latestView),
};
