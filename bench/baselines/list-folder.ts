/**
 * The baseline for `optimize DIR` in the `folder` suite. It only finds the size of every file below
 * the folder that is its argument, which any planner for that folder must do.
 */
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

const folder = process.argv[2]!;
for (const name of readdirSync(folder, { recursive: true })) statSync(join(folder, String(name)));
