/** The folder that `--out` names. An earlier run's files stay until this run has its own. */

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
  private readonly partial: string;
  private readonly fd: number;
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

  /** `document` becomes run.json, and `command` repeats the run. */
  async write(runs: readonly Run[], document: object, command?: string): Promise<void> {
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
