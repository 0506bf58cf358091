/** What `--exclude` leaves out of a folder, and what a user may have meant it to. */
import picomatch from "picomatch";
import { InputError } from "../../shared/errors.ts";
import { plural, quote } from "../../shared/text.ts";

const MAX_NAMED = 8;

/** As in .gitignore, a glob with no slash inside matches at any depth. */
function matcherOf(glob: string): (name: string) => boolean {
  const trimmed = glob.replace(/\/+$/, "");
  const pattern = trimmed.includes("/") ? trimmed.replace(/^\.?\//, "") : `**/${trimmed}`;
  if (!trimmed || !pattern) throw new InputError(`--exclude ${quote(glob)} names nothing`);
  return picomatch(pattern, { dot: true, nonegate: true });
}

export class Exclusions {
  /** The globs that have matched nothing so far. */
  readonly unused: Set<string>;
  private readonly matchers: readonly ((name: string) => boolean)[];

  constructor(private readonly globs: readonly string[]) {
    this.unused = new Set(globs);
    this.matchers = globs.map(matcherOf);
  }

  /** `name` is a path below the folder, with slashes. */
  readonly has = (name: string): boolean => {
    const matched = this.globs.filter((_, at) => this.matchers[at]!(name));
    for (const glob of matched) this.unused.delete(glob);
    return matched.length > 0;
  };
}

/** A store is public, and hidden files are where secrets tend to be. */
export function hiddenWarning(files: readonly { readonly name: string }[]): string | undefined {
  const hidden = files.flatMap(({ name }) => /^(?:[^/]*\/)*?\.[^/]*\/?/.exec(name) ?? []);
  if (hidden.length === 0) return undefined;
  const names = [...new Set(hidden)].sort((a, b) => a.split("/").length - b.split("/").length);
  const rest = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
  return (
    `including ${plural(hidden.length, "hidden file")}, which a store shows to every client: ` +
    `${names.slice(0, MAX_NAMED).map(quote).join(", ")}${rest}; --exclude '.*' leaves such files out`
  );
}
