import { plainGf256 } from "../../shared/field/gf256.ts";

/** An answer by its definition in docs/formats.md, a symbol at a time, without the Layout. */
function answerOf({ version, field, K, files }, data, stripes, rowsOfTerms) {
  const [width, SEGMENT] = [field > 256 ? 2 : 1, 720_720];
  const longest = Math.max(...files.map(({ size }) => size));
  const shares = files.map(({ size }) =>
    Math.max(
      1,
      Math.ceil((8 * (version === 2 ? size : longest)) / (Math.floor(Math.log2(field)) * K)),
    ),
  );
  const starts = [0];
  for (const share of shares) starts.push(starts.at(-1) + share);
  const parts = [];
  for (let start = 0; start < shares[0]; start += SEGMENT) {
    for (const terms of rowsOfTerms) {
      const sum = [];
      terms.forEach(([file, stripe, coefficient]) => {
        const share = Math.min(SEGMENT, shares[file] - start);
        const length = Math.ceil(share / stripes);
        for (let at = 0; at < length; at++) {
          const place = stripe * length + at;
          const symbol =
            place < share ? data.readUIntLE((starts[file] + start + place) * width, width) : 0;
          sum[at] =
            field === 256
              ? (sum[at] ?? 0) ^ plainGf256.mul(coefficient, symbol)
              : ((sum[at] ?? 0) + coefficient * symbol) % field;
        }
      });
      parts.push(Buffer.from((width === 2 ? Uint16Array : Uint8Array).from(sum).buffer));
    }
  }
  return Buffer.concat(parts);
}

export function plainAnswer(manifest, data, { stripes, query }) {
  const termsOf = (row) =>
    row.flatMap((stripe, file) => (stripe < stripes ? [[file, stripe, 1]] : []));
  return answerOf(manifest, data, stripes, query.map(termsOf));
}

export function plainLinearAnswer(manifest, data, { first, stripes, rows }) {
  const termsOf = (row) =>
    row.map((coefficient, at) => [first + Math.floor(at / stripes), at % stripes, coefficient]);
  return answerOf(manifest, data, stripes, rows.map(termsOf));
}
