/**
 * Checks for `wpir deploy`. They refuse names and sizes that Kubernetes or Docker would refuse
 * later, with a less clear message.
 */
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { quote, showBytes } from "../../shared/text.ts";

/** A volume claim or a Secret is named like a DNS subdomain: such labels, joined by points. */
const LABEL = "[a-z0-9](?:[a-z0-9-]*[a-z0-9])?";
const OBJECT_NAME = new RegExp(`^(?=.{1,253}$)${LABEL}(?:\\.${LABEL})*$`);

/** From here on, the parts of a container image's name: [registry/]name[:tag][@digest]. */
const HOST_LABEL = "[A-Za-z0-9](?:[A-Za-z0-9-]*[A-Za-z0-9])?";
const REGISTRY = `(?:${HOST_LABEL}(?:\\.${HOST_LABEL})*|\\[[0-9A-Fa-f:]+\\])(?::\\d+)?`;
const PATH_PART = "[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*";
const TAG = "\\w[\\w.-]{0,127}";
const DIGEST = "sha256:[0-9a-f]{64}|sha384:[0-9a-f]{96}|sha512:[0-9a-f]{128}";
const IMAGE_NAME = new RegExp(
  `^(?![^:@]{256})(?:${REGISTRY}/)?${PATH_PART}(?:/${PATH_PART})*(?::${TAG})?(?:@(?:${DIGEST}))?$`,
);

/** `kind` is "a volume claim" or "a Secret". */
export function requireObjectName(flag: string, kind: string, name?: string): void {
  if (name === undefined || OBJECT_NAME.test(name)) return;
  const advice =
    flag === "--claim" && /[/\\]/.test(name)
      ? "for a folder on this machine, use deploy compose DIR"
      : undefined;
  throw new InputError(
    `${flag} ${quote(name)} is not the name of ${kind}, which has up to 253 lower-case ` +
      `letters, digits, "-" and ".", and starts and ends with a letter or a digit`,
    { advice },
  );
}

export function requireImageName(image?: string): void {
  if (image === undefined || IMAGE_NAME.test(image)) return;
  throw new InputError(
    `--image ${quote(image)} is not the name of an image, which is [registry/]name[:tag][@digest] ` +
      "with the name in lower case, as in example.org/mds-wpir:1",
  );
}

/**
 * Refuses a Kubernetes object that is too large for `kubectl apply`, which keeps a JSON copy of
 * each object in an annotation of limited size. Only the rules or patterns for excluding files can
 * make one so large. kubectl is written in Go, so the size is that of Go's JSON.
 */
export function requireApplicable(object: object): void {
  const json = JSON.stringify(object, (_, value) =>
    // Go writes each of these characters as an escape of six bytes, such as \u0026. JavaScript does
    // the same for a NUL, so putting a NUL in their place gives the same length.
    typeof value === "string" ? value.replace(/[&<>\b\f\u2028\u2029]/g, "\0") : value,
  );
  const bytes = Buffer.byteLength(json);
  if (bytes <= LIMITS.appliedObjectBytes) return;
  // The one object with `data` is the ConfigMap that holds the rules.
  const isRules = "data" in object;
  throw new InputError(
    `${isRules ? "the rules of --exclude-from" : "the patterns of --exclude"} take ${showBytes(bytes)} ` +
      'in the copy that kubectl apply keeps, where each "&", "<" or ">" takes 6 bytes; ' +
      `the limit for Kubernetes is ${showBytes(LIMITS.appliedObjectBytes)}`,
  );
}
