/** Multisets of letters. Forgetting which file has which column turns a matrix into one. */
import { logFactorial, sum } from "../../shared/numbers.ts";

/** Distinct letters in increasing order, each with a positive count. */
export interface Multiset {
  readonly elements: readonly number[];
  readonly counts: readonly number[];
}

export function fromCounts(entries: Iterable<readonly [letter: number, count: number]>): Multiset {
  const totals = new Map<number, number>();
  for (const [letter, count] of entries) totals.set(letter, (totals.get(letter) ?? 0) + count);
  const letters = [...totals.keys()].filter((letter) => totals.get(letter)! > 0);
  letters.sort((a, b) => a - b);
  return { elements: letters, counts: letters.map((letter) => totals.get(letter)!) };
}

export const entriesOf = ({
  elements: letters,
  counts,
}: Multiset): [letter: number, count: number][] =>
  letters.map((letter, at) => [letter, counts[at]!]);

export const sizeOf = (multiset: Multiset): number => sum(multiset.counts);

export const keyOf = ({ elements: letters, counts }: Multiset): string => `${letters}x${counts}`;

/** The multiset with one letter more, or one fewer. */
export function adjust(
  { elements: letters, counts }: Multiset,
  letter: number,
  change: 1 | -1,
): Multiset {
  let at = 0;
  while (at < letters.length && letters[at]! < letter) at++;
  if (letters[at] !== letter) {
    return { elements: letters.toSpliced(at, 0, letter), counts: counts.toSpliced(at, 0, 1) };
  }
  const count = counts[at]! + change;
  if (count > 0) return { elements: letters, counts: counts.with(at, count) };
  return { elements: letters.toSpliced(at, 1), counts: counts.toSpliced(at, 1) };
}

export const rename = (multiset: Multiset, symmetry: readonly number[]): Multiset =>
  fromCounts(entriesOf(multiset).map(([letter, count]) => [symmetry[letter]!, count]));

/** The multisets of a size over letters 0 … alphabet − 1 that pass `keep`. */
export function listMultisets(
  alphabet: number,
  size: number,
  keep: (multiset: Multiset) => boolean,
): Multiset[] {
  const kept: Multiset[] = [];
  const letters: number[] = [];
  const counts: number[] = [];
  function extend(first: number, left: number): void {
    if (left === 0) {
      if (keep({ elements: letters, counts }))
        kept.push({ elements: [...letters], counts: [...counts] });
      return;
    }
    for (let letter = first; letter < alphabet; letter++) {
      for (let count = letter === alphabet - 1 ? left : 1; count <= left; count++) {
        letters.push(letter);
        counts.push(count);
        extend(letter + 1, left - count);
        letters.pop();
        counts.pop();
      }
    }
  }
  extend(0, size);
  return kept;
}

/** ln of how many multisets of a size there are, over e^logAlphabet letters. */
export function logMultisets(logAlphabet: number, size: number): number {
  // Past e^25 letters, repeats are rare and the exact formula loses its digits.
  if (logAlphabet > 25) return size * logAlphabet - logFactorial(size);
  const alphabet = Math.round(Math.exp(logAlphabet));
  return logFactorial(alphabet + size - 1) - logFactorial(alphabet - 1) - logFactorial(size);
}
