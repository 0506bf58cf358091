/** Usage: DIR. Finds the size of every file below it, and nothing more. */
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

const folder = process.argv[2]!;
for (const name of readdirSync(folder, { recursive: true })) statSync(join(folder, String(name)));
