/**
 * Takes the files of `--exclude-from` into a container. Rules count from their own folder too, so
 * a file keeps its place beside the files to encode, or is refused.
 */
import { statSync } from "node:fs";
import { basename, dirname, join, posix, relative, sep, win32 } from "node:path";
import { noRulesWarning } from "../../services/store/exclude.ts";
import { isInLineWith, readRules, rulesIn } from "../../services/store/ignore-file.ts";
import { nameBelow } from "../../services/store/links.ts";
import {
  entryPath,
  placesOf,
  type RulePlaces,
  realPath,
} from "../../services/store/rule-places.ts";
import { attempt, InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { sum } from "../../shared/numbers.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { type Deployment, FILES, RULES, rulesName } from "./plan.ts";

type Rules = Pick<Deployment, "rules" | "sourceTarget">;

/** Compose takes a bare word for a volume's name. A path from a root or a drive stays as it is. */
export const hostPath = (folder: string): string =>
  win32.isAbsolute(folder) || /^\.{1,2}([/\\]|$)/.test(folder) ? folder : `./${folder}`;

const isPipe = (path: string): boolean =>
  /^\/(dev\/(fd|stdin)|proc)\b/.test(path) || !!attempt(() => statSync(path).isFIFO());

/**
 * The paths in a container that keep each file where it lies, in or above the folder. To make room
 * for those above it, the folder goes as deep below `FILES` as it is below the highest of them.
 */
function targetsOf({ top, files }: RulePlaces): { source: string; rules: string[] } {
  const highest = files
    .map((file) => dirname(file))
    .reduce((best, one) => (nameBelow(one, best) === undefined ? best : one), top);
  const moved = (path: string): string =>
    posix.join(FILES, relative(highest, path).replaceAll(sep, "/"));
  const rules = files.map((file, at) => {
    if (dirname(file) === top || !isInLineWith(file, top)) return `${RULES}/${rulesName(at)}`;
    const isInside = nameBelow(top, file) !== undefined;
    return moved(isInside ? file : join(dirname(file), `.wpir-${rulesName(at)}`));
  });
  return { source: moved(top), rules };
}

/** For Compose. A file in a subfolder is read where it is, and any other is mounted. */
export function mountedRules(paths: readonly string[], folder: string = "."): Rules {
  const pipe = paths.find(isPipe);
  if (pipe !== undefined)
    throw new InputError(`a container cannot mount --exclude-from ${quote(pipe)}; give a file`);
  const texts = paths.map(readRules);
  const layouts = placesOf(folder, paths).map(targetsOf);
  const { source, rules: targets } =
    layouts.find(({ rules }) => rules.some((target) => target.startsWith(FILES))) ?? layouts[0]!;
  const rules = paths.map((path, at) => {
    const target = targets[at]!;
    const inside = target.startsWith(`${source}/`) ? target.slice(source.length) : undefined;
    const hasOtherPlace = layouts.some(
      ({ rules }) => rules[at]!.startsWith(FILES) && rules[at] !== target,
    );
    if (hasOtherPlace || (inside && join(realPath(folder), inside) !== realPath(path))) {
      throw new InputError(
        `a link leads to --exclude-from ${quote(path)} or to ${quote(folder)}, so a container ` +
          "would not read the rules from the same folder; give paths that have no link in them",
      );
    }
    return { ...(inside === undefined && { path: hostPath(path) }), target, text: texts[at]! };
  });
  return { rules, sourceTarget: source };
}

/**
 * For Kubernetes, which carries a copy. Nothing here says where on a claim a file of rules belongs,
 * so the copy counts only from the top. A file that seems to belong elsewhere is refused, unless
 * its rules leave out no more from there.
 */
export function copiedRules(paths: readonly string[], onWarning: (text: string) => void): Rules {
  const rules = paths.map((path, at) => ({
    target: `${RULES}/${rulesName(at)}`,
    text: readRules(path),
  }));
  if (sum(rules.map(({ text }) => Buffer.byteLength(text))) > LIMITS.deployedRulesBytes) {
    throw new InputError(
      `the rules of --exclude-from are over ${showBytes(LIMITS.deployedRulesBytes)}, the limit for Kubernetes`,
    );
  }
  const folders = paths.map((path) => (isPipe(path) ? realPath(".") : dirname(entryPath(path))));
  const parsed = rules.map(({ text }) => rulesIn(text));
  // A negation in one folder's rules must not bring back what another's leave out.
  const overrides = new Set(folders).size > 1 && parsed.flat().some((rule) => rule.isNegation);
  for (const [at, path] of paths.entries()) {
    if (parsed[at]!.length === 0) onWarning(noRulesWarning(path));
    if (isPipe(path) || !(overrides || parsed[at]!.some((rule) => rule.isAnchored))) continue;
    const fromHere = nameBelow(realPath("."), folders[at]!);
    const cause = `the rules of --exclude-from ${quote(path)} depend on the folder that they are read from, and a pod reads them only from the top of the claim`;
    if (fromHere || (fromHere === undefined && basename(path) === ".gitignore")) {
      throw new InputError(
        `${cause}; write them as paths from there, in a file in the current folder`,
      );
    }
    onWarning(cause);
  }
  return { rules, sourceTarget: FILES };
}
