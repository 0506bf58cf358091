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

/** The scheme that goes on from queries of this form: in a restart, or as an honest model of them. */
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
