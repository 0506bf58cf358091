/**
 * Writes the folder that `wpir simulate --out` names: report.html, run.json, the CSV tables, and a
 * log with a line for each retrieval. The log grows under a hidden name during the run, and the
 * other files are written at its end. So an interrupted run leaves an earlier run's results as they
 * were.
 */

import { closeSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeWhole } from "../../client/node/output/spool.ts";
import { KiB } from "../../shared/limits.ts";
import { quote } from "../../shared/text.ts";
import { deferCleanup } from "../../system/cleanup.ts";
import { onFile } from "../../system/file-errors.ts";
import type { LogEntry } from "../audit/result.ts";
import type { Run } from "../run/run.ts";
import { csvFiles } from "./tables.ts";

const LOG_FILE = "retrievals.jsonl";

export class ResultsFolder {
  /** Removes the log if the run did not finish. */
  readonly discard: () => void;
  /** The log's hidden path, until the run is complete. */
  private readonly partial: string;
  private readonly fd: number;
  /** Log lines that are waiting to be written, in one system call for many. */
  private lines = "";

  constructor(private readonly folder: string) {
    this.partial = join(folder, `.${LOG_FILE}.partial`);
    this.fd = this.onDisk(() => {
      mkdirSync(folder, { recursive: true });
      return openSync(this.partial, "w");
    });
    this.discard = deferCleanup(() => {
      closeSync(this.fd);
      rmSync(this.partial, { force: true });
    });
  }

  log(run: number, entry: LogEntry): void {
    this.lines += `${JSON.stringify({ run, ...entry })}\n`;
    if (this.lines.length > 64 * KiB) this.flush();
  }

  /**
   * Writes all the results. `document` becomes run.json, and `command` is the command line that
   * would repeat the simulation.
   */
  async write(runs: readonly Run[], document: object, command?: string): Promise<void> {
    // Imported only now, since the charting library is slow to load.
    const { renderReport } = await import("./report.ts");
    const files = [
      ["report.html", await renderReport(runs, command)],
      ["run.json", `${JSON.stringify(document, null, 2)}\n`],
      ...csvFiles(runs),
    ] as const;
    this.flush();
    await writeWhole(files.map(([name, text]) => [join(this.folder, name), text]));
    this.onDisk(() => renameSync(this.partial, join(this.folder, LOG_FILE)));
  }

  private onDisk<T>(work: () => T): T {
    return onFile(`write to the folder ${quote(this.folder)}`, work);
  }

  private flush(): void {
    this.onDisk(() => writeFileSync(this.fd, this.lines));
    this.lines = "";
  }
}
