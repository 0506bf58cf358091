/** Refuses what a cluster or a container engine would refuse later, and less clearly. */
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { quote, showBytes } from "../../shared/text.ts";

const LABEL = "[a-z0-9](?:[a-z0-9-]*[a-z0-9])?";
const CLAIM_NAME = new RegExp(`^(?=.{1,253}$)${LABEL}(?:\\.${LABEL})*$`);

const HOST_LABEL = "[A-Za-z0-9](?:[A-Za-z0-9-]*[A-Za-z0-9])?";
const REGISTRY = `(?:${HOST_LABEL}(?:\\.${HOST_LABEL})*|\\[[0-9A-Fa-f:]+\\])(?::\\d+)?`;
const PATH_PART = "[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*";
const TAG = "\\w[\\w.-]{0,127}";
const DIGEST = "sha256:[0-9a-f]{64}|sha384:[0-9a-f]{96}|sha512:[0-9a-f]{128}";
const IMAGE_NAME = new RegExp(
  `^(?![^:@]{256})(?:${REGISTRY}/)?${PATH_PART}(?:/${PATH_PART})*(?::${TAG})?(?:@(?:${DIGEST}))?$`,
);

export function requireClaimName(claim?: string): void {
  if (claim === undefined || CLAIM_NAME.test(claim)) return;
  const hint = /[/\\]/.test(claim) ? "; for a folder on this machine, use deploy compose DIR" : "";
  throw new InputError(
    `--claim ${quote(claim)} is not the name of a volume claim, which has up to 253 lower-case ` +
      `letters, digits, "-" and ".", and starts and ends with a letter or a digit${hint}`,
  );
}

export function requireImageName(image?: string): void {
  if (image === undefined || IMAGE_NAME.test(image)) return;
  throw new InputError(
    `--image ${quote(image)} is not the name of an image, which is [registry/]name[:tag][@digest] ` +
      "with the name in lower case, as in example.org/mds-wpir:1",
  );
}

/** `kubectl apply` keeps a copy of each object in an annotation, as Go writes JSON. */
export function requireApplicable(object: object): void {
  const json = JSON.stringify(object, (_, value) =>
    // Go writes these as escapes of six bytes, and JavaScript does so for a NUL.
    typeof value === "string" ? value.replace(/[&<>\b\f\u2028\u2029]/g, "\0") : value,
  );
  const bytes = Buffer.byteLength(json);
  if (bytes <= LIMITS.appliedObjectBytes) return;
  const isRules = "data" in object;
  throw new InputError(
    `${isRules ? "the rules of --exclude-from" : "the patterns of --exclude"} take ${showBytes(bytes)} ` +
      'in the copy that kubectl apply keeps, where each "&", "<" or ">" takes 6 bytes; ' +
      `the limit for Kubernetes is ${showBytes(LIMITS.appliedObjectBytes)}`,
  );
}
