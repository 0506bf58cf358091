/**
 * The list of all schemes, which `--scheme`, strategy files and the charts read. scheme.ts says
 * what a scheme is, and auto.ts chooses among them.
 */

import { InputError } from "../../shared/errors.ts";
import type { Form } from "../../shared/formats/query.ts";
import { quote } from "../../shared/text.ts";
import { crowds } from "./crowds.ts";
import { diagonal } from "./diagonal.ts";
import { mix } from "./mix.ts";
import { olr } from "./olr.ts";
import { pattern } from "./pattern.ts";
import type { Scheme, SplitScheme } from "./scheme.ts";
import { star } from "./star.ts";
import { thin } from "./thin.ts";
import { ztsl } from "./ztsl.ts";
import { zyqt } from "./zyqt.ts";

/** The order matters: where `auto` has no preference, it takes the first scheme that suits. */
export const SCHEMES: readonly Scheme[] = [
  zyqt,
  ztsl,
  olr,
  mix,
  pattern,
  crowds,
  star,
  thin,
  diagonal,
];

/**
 * The scheme with crowds whose queries have this form. A restart uses it to fetch again after a
 * fault, and an audit uses it as a model of what honest queries of that form look like.
 */
export const successorOf = (kind: Form["kind"]): SplitScheme => (kind === "linear" ? star : crowds);

/** Finds a scheme by its name in any case. */
export function schemeNamed(name: string): Scheme {
  const scheme = SCHEMES.find((candidate) => candidate.name === name.trim().toLowerCase());
  if (scheme) return scheme;
  const names = SCHEMES.map((candidate) => candidate.name).join(", ");
  throw new InputError(`unknown scheme ${quote(name)}`, {
    advice: `the schemes are ${names}, and --scheme also takes auto`,
  });
}
