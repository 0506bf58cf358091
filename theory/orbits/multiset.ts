/**
 * Multisets of small whole numbers, which are usually the numbers of column classes. Forgetting
 * which file has which column turns a query into one: files with the column classes 2, 0, 2 give {
 * elements: [0, 2], counts: [1, 2] }.
 */

import { logFactorial, sum } from "../../shared/numbers.ts";

/** Distinct elements in increasing order, each with a positive count. */
export interface Multiset {
  readonly elements: readonly number[];
  readonly counts: readonly number[];
}

export function fromCounts(entries: Iterable<readonly [element: number, count: number]>): Multiset {
  const totals = new Map<number, number>();
  for (const [element, count] of entries) totals.set(element, (totals.get(element) ?? 0) + count);
  const elements = [...totals.keys()].filter((element) => totals.get(element)! > 0);
  elements.sort((a, b) => a - b);
  return { elements, counts: elements.map((element) => totals.get(element)!) };
}

export const entriesOf = ({ elements, counts }: Multiset): [element: number, count: number][] =>
  elements.map((element, at) => [element, counts[at]!]);

export const sizeOf = (multiset: Multiset): number => sum(multiset.counts);

export const keyOf = ({ elements, counts }: Multiset): string => `${elements}x${counts}`;

/**
 * The multiset with one copy more of an element, or one fewer. One that is removed must be present.
 */
export function adjust({ elements, counts }: Multiset, element: number, change: 1 | -1): Multiset {
  let at = 0;
  while (at < elements.length && elements[at]! < element) at++;
  if (elements[at] !== element) {
    return { elements: elements.toSpliced(at, 0, element), counts: counts.toSpliced(at, 0, 1) };
  }
  const count = counts[at]! + change;
  if (count > 0) return { elements, counts: counts.with(at, count) };
  return { elements: elements.toSpliced(at, 1), counts: counts.toSpliced(at, 1) };
}

/** Replaces each element e by symmetry[e]. */
export const rename = (multiset: Multiset, symmetry: readonly number[]): Multiset =>
  fromCounts(entriesOf(multiset).map(([element, count]) => [symmetry[element]!, count]));

/**
 * The multisets of `size` members from 0 … kinds − 1 that pass `keep`. The arrays that `keep` is
 * shown are reused, so it must not hold on to them.
 */
export function listMultisets(
  kinds: number,
  size: number,
  keep: (multiset: Multiset) => boolean,
): Multiset[] {
  const kept: Multiset[] = [];
  const elements: number[] = [];
  const counts: number[] = [];
  function extend(first: number, left: number): void {
    if (left === 0) {
      if (keep({ elements, counts })) kept.push({ elements: [...elements], counts: [...counts] });
      return;
    }
    for (let element = first; element < kinds; element++) {
      for (let count = element === kinds - 1 ? left : 1; count <= left; count++) {
        elements.push(element);
        counts.push(count);
        extend(element + 1, left - count);
        elements.pop();
        counts.pop();
      }
    }
  }
  extend(0, size);
  return kept;
}

/**
 * ln of the number of multisets of `size` members, with e^logKinds elements to choose from. That
 * number is C(kinds + size − 1, size): 6 for 2 members of 3 kinds.
 */
export function logMultisets(logKinds: number, size: number): number {
  // Past e^25 kinds, repeats are rare and the exact formula loses its digits.
  if (logKinds > 25) return size * logKinds - logFactorial(size);
  const kinds = Math.round(Math.exp(logKinds));
  return logFactorial(kinds + size - 1) - logFactorial(kinds - 1) - logFactorial(size);
}
