/**
 * Gets the files of `--exclude-from`, which hold .gitignore rules, into the container that encodes.
 * What a rule matches depends on where its file lies: `/private` in `pkg/.gitignore` also leaves
 * out `pkg/private`. If the file moved, a container could publish what should be left out. So each
 * file keeps its place relative to the files to encode, or else the deployment is refused or warned
 * about.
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

/**
 * Writes `photos` as `./photos`, since Compose would take the bare word for the name of a volume.
 * An absolute path, also one with a Windows drive, stays as it is.
 */
export const hostPath = (folder: string): string =>
  win32.isAbsolute(folder) || /^\.{1,2}([/\\]|$)/.test(folder) ? folder : `./${folder}`;

/**
 * True for stdin and pipes, such as the shell's `<(…)`, which cannot be mounted and lie in no
 * folder.
 */
export const isPipe = (path: string): boolean =>
  /^\/(dev\/(fd|stdin)|proc)\b/.test(path) || !!attempt(() => statSync(path).isFIFO());

/**
 * The paths in a container for the folder to encode (`top`) and for each file of rules. A file
 * inside or above the folder keeps its relative place. One at the folder's top, or unrelated to it,
 * goes to `RULES`, where it counts from the top.
 *
 * To make room for files above it, the folder is mounted deeper. With the folder /repo/site and the
 * rules /repo/.gitignore, the folder is at /files/site, and the rules at /files/.wpir-exclude-1.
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

/**
 * For Compose. A file in a subfolder comes with the mounted folder, and any other gets a mount of
 * its own. Symbolic links can give a file several places relative to the folder. A container can
 * reproduce only one, so that is refused.
 */
export function mountedRules(paths: readonly string[], folder: string = "."): Rules {
  const pipe = paths.find(isPipe);
  if (pipe !== undefined)
    throw new InputError(`a container cannot mount --exclude-from ${quote(pipe)}`, {
      advice: "give a file",
    });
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
          "would not read the rules from the same folder",
        { advice: "give paths that have no link in them" },
      );
    }
    return { ...(inside === undefined && { path: hostPath(path) }), target, text: texts[at]! };
  });
  return { rules, sourceTarget: source };
}

/** True for a file of rules in a subfolder of the current one, and for a .gitignore outside it. */
function belongsElsewhere(file: string): boolean {
  const fromHere = nameBelow(realPath("."), dirname(file));
  return fromHere === undefined ? basename(file) === ".gitignore" : fromHere !== "";
}

/**
 * For Kubernetes, where the deployment holds a copy of the rules. We cannot know where on the
 * volume claim a file of rules belongs, so the copy is applied from the claim's top. That is
 * harmless for a rule such as `*.log`, which matches at any depth, but not for `/private`. A file
 * with such a rule is refused if it seems to belong to another folder than the current one, and
 * otherwise gets a warning.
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
  // The rules of a link may be meant from its own folder, or from that of the file that it leads to.
  const places = paths.map((path) => (isPipe(path) ? [] : [entryPath(path), realPath(path)]));
  const folders = places.map(([file]) => (file === undefined ? realPath(".") : dirname(file)));
  const parsed = rules.map(({ text }) => rulesIn(text));
  // With files from several folders, a negation such as `!a.log` also depends on its folder:
  // applied from the top, it could bring back a file that another folder's rules leave out.
  const overrides = new Set(folders).size > 1 && parsed.flat().some((rule) => rule.isNegation);
  for (const [at, path] of paths.entries()) {
    if (parsed[at]!.length === 0) onWarning(noRulesWarning(path));
    if (isPipe(path) || !(overrides || parsed[at]!.some((rule) => rule.isAnchored))) continue;
    const cause = `the rules of --exclude-from ${quote(path)} depend on the folder that they are read from, and a pod reads them only from the top of the claim`;
    if (places[at]!.some(belongsElsewhere)) {
      throw new InputError(cause, {
        advice: "write them as paths from there, in a file in the current folder",
      });
    }
    onWarning(cause);
  }
  return { rules, sourceTarget: FILES };
}
