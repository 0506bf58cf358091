/** Writes the page that runs by itself, from the parts that the build has made of live/workers/. */

import { readFileSync } from "node:fs";
import { requireInteger } from "../../shared/errors.ts";
import { shapeOf } from "../../shared/shape.ts";
import { inPackage } from "../../simulator/cluster/server-process.ts";
import { isAuto } from "../../theory/schemes/auto.ts";
import { requireFeasible } from "../engine/controls.ts";
import { exportedPage } from "../engine/exported.ts";
import { MOST_PICTURES } from "../engine/samples.ts";
import { MOST_SERVERS, type Settings } from "../engine/settings.ts";
import { whyNotInBrowser } from "../workers/solver.ts";

const read = (name: string): string => readFileSync(inPackage(`dist/bundle/${name}`), "utf8");

/** Throws InputError if the page could not open with these settings. */
export function exportPage(settings: Settings): string {
  requireInteger("-M, in an exported page,", settings.M, 1, MOST_PICTURES);
  requireInteger("-N, in an exported page,", settings.N, 1, MOST_SERVERS);
  // In a browser, `auto` chooses among the schemes that need no solver.
  const whyNot = isAuto(settings.scheme) ? (): undefined => undefined : whyNotInBrowser;
  requireFeasible(settings, shapeOf(settings), { whyNot });
  const parts = {
    script: read("exported.js"),
    style: read("page.css"),
    licences: read("exported-licences.txt"),
  };
  return exportedPage(parts, settings);
}
