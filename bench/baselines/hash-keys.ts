/**
 * The baseline for `encode TABLE` in the `table` suite. It only parses the CSV file that is its argument,
 * with the parser that we use, and hashes each row's key, which any encoder of that table must do.
 */
import { hash } from "node:crypto";
import { createReadStream } from "node:fs";
import Papa from "papaparse";

Papa.parse<string[]>(createReadStream(process.argv[2]!, "utf8"), {
  delimiter: ",",
  chunk({ data }: Papa.ParseResult<string[]>): void {
    for (const [key] of data) hash("sha256", key!);
  },
  // The types ask for this, and there is nothing left to do at the end.
  complete(): void {},
});
