/** Finding a file by name. It all happens here, so that a server never sees what was typed. */
import { distance } from "fastest-levenshtein";
import { attempt, InputError } from "../../shared/errors.ts";
import { printable, quote } from "../../shared/text.ts";

type Named = { readonly name: string };

const SUGGESTIONS = 3;

const fold = (name: string): string => name.normalize().toLowerCase();

function closeNames(files: readonly Named[], typed: string): string[] {
  const target = fold(typed);
  return files
    .map(({ name }) => {
      const path = fold(name);
      const base = path.slice(path.lastIndexOf("/") + 1);
      return { name, edits: Math.min(distance(target, path), distance(target, base) + 0.5) };
    })
    .filter(({ edits }) => edits <= Math.max(2.5, target.length / 3))
    .sort((a, b) => a.edits - b.edits)
    .slice(0, SUGGESTIONS)
    .map(({ name }) => name);
}

/** A name as `list` shows it, in one Unicode form. */
const listed = (name: string): string => printable(name).normalize();

/**
 * The file's column. The best match wins: the name itself; the name as `list` shows it; one that
 * differs from that in Unicode form or by `./`; the name as `list --json` shows it.
 */
export function findFile(files: readonly Named[], typed: string): number {
  const plain = listed(typed).replace(/^\.\//, "");
  const unescaped = attempt(() => listed(JSON.parse(`"${typed}"`)));
  const matches = [-1, -1, -1, -1];
  // Every name gets every test, so that the time until the first query does not depend on the file.
  for (let at = files.length - 1; at >= 0; at--) {
    const { name } = files[at]!;
    const isAscii = !/[^ -~]/.test(name);
    const shown = isAscii ? name : printable(name);
    const normal = isAscii ? name : shown.normalize();
    if (name === typed) matches[0] = at;
    if (shown === typed) matches[1] = at;
    if (normal === plain) matches[2] = at;
    if (normal === unescaped) matches[3] = at;
  }
  const best = matches.find((at) => at >= 0);
  if (best !== undefined) return best;
  const close = closeNames(files, typed).map(quote);
  const advice =
    close.length > 0 ? `did you mean ${close.join(" or ")}?` : "`wpir list` shows them all";
  throw new InputError(`the store has no file ${quote(typed)}; ${advice}`);
}
