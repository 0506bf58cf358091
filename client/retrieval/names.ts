/** Finding a file by name. It all happens here, so that a server never sees what was typed. */
import { distance } from "fastest-levenshtein";
import { InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";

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

/** The file's column. An exact match wins over one that differs in Unicode form or by `./`. */
export function findFile(files: readonly Named[], typed: string): number {
  // It looks at every name, so that the time until the first query does not depend on the column.
  let exact = -1;
  for (let at = 0; at < files.length; at++) if (files[at]!.name === typed) exact = at;
  if (exact >= 0) return exact;
  const normal = typed.normalize().replace(/^\.\//, "");
  const equivalent = files.findIndex(({ name }) => name.normalize() === normal);
  if (equivalent >= 0) return equivalent;
  const close = closeNames(files, typed).map(quote);
  const advice =
    close.length > 0 ? `did you mean ${close.join(" or ")}?` : "`wpir list` shows them all";
  throw new InputError(`the store has no file ${quote(typed)}; ${advice}`);
}
