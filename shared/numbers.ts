/**
 * Small helpers for lists and counting. Numbers of strategies overflow a double, and their
 * probabilities underflow it, so the counting functions return natural logarithms.
 */

export function times<T>(count: number, make: (index: number) => T): T[] {
  const items = new Array<T>(count);
  for (let index = 0; index < count; index++) items[index] = make(index);
  return items;
}

export const range = (count: number): number[] => times(count, (index) => index);

export const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/** Like Math.max and Math.min, for lists too long to spread. */
export const largest = (values: readonly number[]): number =>
  values.reduce((a, b) => Math.max(a, b), -Infinity);
export const smallest = (values: readonly number[]): number =>
  values.reduce((a, b) => Math.min(a, b), Infinity);

export const clamp = (value: number, least: number, most: number): number =>
  Math.min(most, Math.max(least, value));

/** The remainder in 0 … n − 1, for negative values too. */
export const mod = (value: number, n: number): number => ((value % n) + n) % n;

const LOG_FACTORIALS = [0];
for (let n = 1; n <= 256; n++) LOG_FACTORIALS.push(LOG_FACTORIALS[n - 1]! + Math.log(n));

/** Past the table, Stirling's series is within 1e-15. */
export function logFactorial(n: number): number {
  return (
    LOG_FACTORIALS[n] ??
    n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + 1 / (12 * n) - 1 / (360 * n ** 3)
  );
}

/** The log of n! / (n − k)!, the ordered choices of k things from n: log 20 for n = 5, k = 2. */
export const logFalling = (n: number, k: number): number => logFactorial(n) - logFactorial(n - k);

export const logChoose = (n: number, k: number): number => logFalling(n, k) - logFactorial(k);

/** The log of the number of orders of a multiset: log 3 for [2, 1], from aab, aba and baa. */
export const logMultinomial = (counts: readonly number[]): number =>
  logFactorial(sum(counts)) - sum(counts.map(logFactorial));

/** log(e^a + e^b). The larger term is factored out, so that nothing overflows. */
export function logAdd(a: number, b: number): number {
  if (a === -Infinity || b === -Infinity) return Math.max(a, b);
  return Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));
}

export const logSum = (logs: readonly number[]): number => logs.reduce(logAdd, -Infinity);

/**
 * Finds by bisection the point nearest to `to` at which a test passes. The test must pass at
 * `from`, and change at most once on the way. Sixty halvings exceed the 53 bits of a double.
 */
export function lastPassing(from: number, to: number, passes: (x: number) => boolean): number {
  if (passes(to)) return to;
  for (let step = 0; step < 60; step++) {
    const middle = (from + to) / 2;
    if (passes(middle)) from = middle;
    else to = middle;
  }
  return from;
}

/** `Array.flat` takes many times as long, which shows in what runs for every query. */
export function flatten<T>(lists: readonly (readonly T[])[]): T[] {
  const all: T[] = [];
  for (const list of lists) for (const item of list) all.push(item);
  return all;
}

/**
 * Every way to choose `size` of the numbers below `count`, in lexicographic order, or the first
 * `most` of them. subsets(3, 2) is [0, 1], [0, 2], [1, 2].
 */
export function subsets(count: number, size: number, most: number = Infinity): number[][] {
  const found: number[][] = [];
  function extend(chosen: readonly number[]): void {
    const last = count - size + chosen.length;
    if (chosen.length === size) found.push([...chosen]);
    else
      for (let next = (chosen.at(-1) ?? -1) + 1; next <= last && found.length < most; next++)
        extend([...chosen, next]);
  }
  extend([]);
  return found;
}
