import fc from "fast-check";

function places(value, path = []) {
  const inner = value && typeof value === "object" ? Object.keys(value) : [];
  return [path, ...inner.flatMap((key) => places(value[key], [...path, key]))];
}

function replaced(value, [key, ...rest], replacement) {
  if (key === undefined) return replacement;
  const copy = Array.isArray(value) ? [...value] : { ...value };
  copy[key] = replaced(value[key], rest, replacement);
  return copy;
}

const awkward = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(undefined, -1, 0, 1, 2, 7, 0.5, 1024, 1e7, 2 ** 53, 1e308, "", [], [[]], {}),
);

/** A JSON document's bytes, with one value replaced, one byte changed, or the end cut off. */
export function damaged(document) {
  const bytes = Buffer.from(JSON.stringify(document));
  const position = fc.nat(bytes.length - 1);
  return fc.oneof(
    fc
      .tuple(fc.constantFrom(...places(document)), awkward)
      .map(([path, value]) => Buffer.from(JSON.stringify(replaced(document, path, value)) ?? "")),
    fc.tuple(position, fc.nat(255)).map(([at, byte]) => Buffer.from(bytes.with(at, byte))),
    position.map((length) => bytes.subarray(0, length)),
  );
}

/** Bytes with a few of them changed, and perhaps cut short or made longer. */
export const mutated = (bytes) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { maxLength: 3 }),
      fc.oneof(fc.constant(bytes.length), fc.nat(bytes.length + 2)),
    )
    .map(([changes, length]) => {
      const copy = Buffer.concat([bytes], length);
      for (const [at, byte] of changes) copy[at] = byte;
      return copy;
    });
