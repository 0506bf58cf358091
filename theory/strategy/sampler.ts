/**
 * The sampler makes the N queries for a wanted file. It puts that file into the queries itself, so
 * that no built-in scheme ever learns which it is. docs/proof.md lists the other code that knows.
 *
 * A scheme supplies a query distribution, which is data and functions of `random` alone. The
 * sampler picks a split, finds the wanted file's crowd, takes one draw, and assigns its columns to
 * the crowd's files. The unwanted files get theirs in a uniform order, the same at every server.
 * The draw and the wanted file's place must stay secret: a server sees only its own query.
 *
 * For example, let file 1 of 3 be wanted, and the draw be { cover: [[1, 1]], wanted: [a, b, c] }.
 * One of files 0 and 2 gets a column u of column class 1, and the other a column v of column class
 * 0. The three servers get (u, a, v), (u, b, v) and (u, c, v), or all get u and v the other way
 * round.
 */

import type { Block, Field, Matrix } from "../../shared/field/field.ts";
import { toBlock, toSymbols } from "../../shared/field/symbols.ts";
import {
  type Column,
  type Crowd,
  emptyQuery,
  entriesOver,
  type Query,
  queryOf,
  widthOf,
} from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import { distinct, type Random, shuffled } from "../../shared/random.ts";
import type { RoundForm } from "./slots.ts";
import { crowdIn, type Split } from "./split.ts";

export interface Weighted<T> {
  readonly probability: number;
  readonly value: T;
}

/**
 * A set of columns with a distribution: a list to choose from uniformly, or a function that draws.
 */
export type ColumnClass = readonly Column[] | ((random: Random) => Column);

/** How many files get each column class, which is named by its index in `columnClasses`. */
export type Counts = readonly (readonly [columnClass: number, files: number])[];

/**
 * Asks the sampler to draw how many unwanted files get column class 1: the number i has the weight
 * e^logChances[i]. Given as data, this distribution can be read by the proof without trying each i.
 */
export interface CountDistribution {
  readonly logChances: readonly number[];
}

export interface Draw {
  /** How many of the unwanted files get each column class. Those left over get column class 0. */
  readonly cover: Counts | CountDistribution;
  /** The wanted file's column at each server. A server with none is asked nothing. */
  readonly wanted: readonly (Column | undefined)[];
}

/** A query distribution that gives each file a whole column at a time. */
export interface ColumnDistribution {
  readonly kind: "columns";
  readonly columnClasses: readonly ColumnClass[];
  draw(random: Random): Draw;
  /** Give the wanted columns to the servers in a uniform order. */
  readonly isShuffled: boolean;
  /** Rename the stripes uniformly: afresh in each cover column, and once for all wanted columns. */
  readonly isRelabelled: boolean;
}

/** A query distribution for linear queries, whose entries are coefficients in the field. */
export interface LinearDistribution {
  readonly kind: "linear";
  readonly field: Field;
  /**
   * For each row of the queries, the servers' coefficient vectors are `matrix` times some input
   * vectors. Each of `marks` is a stripe, and gives an input that is 1 at that stripe of the wanted
   * file and 0 elsewhere. The remaining inputs are secret uniform noise, which hides the marks.
   */
  readonly rows: readonly { readonly marks: readonly number[]; readonly matrix: Matrix }[];
}

/** A library user's own sampler. Unlike the other kinds, it is told the wanted file. */
export interface CustomDistribution {
  readonly kind: "custom";
  sample(wanted: number, random: Random): Query[];
}

export type QueryDistribution = ColumnDistribution | LinearDistribution | CustomDistribution;

/** A split of the files, with a distribution for its crowds and one for its files that stand alone. */
export interface SplitChoice {
  readonly split: Split;
  readonly crowd: QueryDistribution;
  readonly alone: QueryDistribution;
}

/** What the sampler needs of a strategy: the form of its queries, and the choices to pick among. */
export interface Sampler {
  readonly form: RoundForm;
  readonly choices: readonly Weighted<SplitChoice>[];
}

/** All that is settled before any query is made. */
export interface QueryPlan {
  readonly form: RoundForm;
  readonly crowd: Crowd;
  readonly distribution: QueryDistribution;
}

/**
 * Picks one of the strategy's choices, and finds the wanted file's crowd in it. The pick must not
 * depend on the wanted file, because the stated leakage assumes that it does not.
 */
export function planFor({ form, choices }: Sampler, wanted: number, random: Random): QueryPlan {
  const choice = choices[random.pick(choices.map(({ probability }) => probability))]!.value;
  const crowd = crowdIn(choice.split, wanted);
  return { form, crowd, distribution: crowd.isAlone ? choice.alone : choice.crowd };
}

/** One query for each server. */
export function drawQueries(plan: QueryPlan, wanted: number, random: Random): Query[] {
  const { distribution, crowd } = plan;
  switch (distribution.kind) {
    case "columns":
      return drawColumnQueries(distribution, plan, wanted - crowd.first, random);
    case "linear":
      return drawLinearQueries(distribution, plan, wanted - crowd.first, random);
    case "custom":
      return distribution.sample(wanted, random);
  }
}

export const sample = (sampler: Sampler, wanted: number, random: Random): Query[] =>
  drawQueries(planFor(sampler, wanted, random), wanted, random);

/** Kept between retrievals, since a list of weights can be as long as the store has files. */
const weightsOf = new WeakMap<CountDistribution, number[]>();

function countsOf(cover: Draw["cover"], random: Random): Counts {
  if (!("logChances" in cover)) return cover;
  if (!weightsOf.has(cover)) weightsOf.set(cover, cover.logChances.map(Math.exp));
  return [[1, random.pick(weightsOf.get(cover)!)]];
}

/**
 * Completes a draw's counts to `files` unwanted files, with column class 0 first, and drops counts
 * of zero. For 5 files, [[2, 1]] becomes [[0, 4], [2, 1]].
 */
export function filled(cover: Counts, files: number): Counts {
  const others = cover.filter(([columnClass]) => columnClass !== 0);
  const left = files - sum(others.map(([, count]) => count));
  if (left < 0)
    throw new RangeError(`a draw gives columns to more than the ${files} files of its cover`);
  return [[0, left] as const, ...others].filter(([, count]) => count > 0);
}

/**
 * An entry of a column, or a dummy (the value `stripes`) past its end. A query has as many rows as
 * its wanted column, so the other columns are cut to that height or padded with dummies.
 */
export const fitted = (column: Column, entry: number, stripes: number): number =>
  column[entry] ?? stripes;

/** Applies one uniform permutation of the stripes to all these columns. Dummies stay dummies. */
function relabelled(columns: Draw["wanted"], stripes: number, random: Random): Draw["wanted"] {
  const used = [...new Set(columns.flatMap((one) => one ?? []))].filter((entry) => entry < stripes);
  const labels = distinct(random, used.length, stripes);
  return columns.map((column) => column?.map((entry) => labels[used.indexOf(entry)] ?? entry));
}

/**
 * `member` is the wanted file's place in its crowd. A query is stored as a list of columns,
 * `listed`, and each file's index into it, `picks`. That list holds every server's wanted column,
 * so it stays in the client: the encoders send only the matrix that it stands for.
 */
function drawColumnQueries(
  distribution: ColumnDistribution,
  plan: QueryPlan,
  member: number,
  random: Random,
): Query[] {
  const { form, crowd } = plan;
  const { first, count } = crowd;
  const draw = distribution.draw(random);
  const listed: Column[] = [];

  /**
   * Each call of the result draws a column of this column class, and gives its place in `listed`.
   */
  function columnDrawerFor(columnClass: ColumnClass): () => number {
    if (typeof columnClass !== "function" && !distribution.isRelabelled) {
      const start = listed.push(...columnClass) - columnClass.length;
      return () => start + random.int(columnClass.length);
    }
    return () => {
      const one =
        typeof columnClass === "function"
          ? columnClass(random)
          : columnClass[random.int(columnClass.length)];
      return (
        listed.push(
          distribution.isRelabelled ? relabelled([one], form.stripes, random)[0]! : one!,
        ) - 1
      );
    };
  }

  // The cover. Each file takes a column class in proportion to how many of it are left, like
  // drawing from an urn, which makes every order equally likely.
  const counts = filled(countsOf(draw.cover, random), count - 1);
  const columnDrawers = counts.map(([columnClass]) =>
    columnDrawerFor(distribution.columnClasses[columnClass]!),
  );
  const left = counts.map(([, files]) => files);
  const cover = new Uint32Array(count);
  for (let at = 0; at < count; at++) {
    if (at === member) continue;
    const turn = left.length > 1 ? random.pick(left) : 0;
    left[turn]!--;
    cover[at] = columnDrawers[turn]!();
  }

  let { wanted } = draw;
  if (distribution.isRelabelled) wanted = relabelled(wanted, form.stripes, random);
  if (distribution.isShuffled) wanted = shuffled(wanted, random);
  const start = listed.push(...wanted.map((column) => column ?? [])) - wanted.length;

  // `width` is the number of entries that a file has in one row. Queries of one height share their
  // rows.
  const width = widthOf(form);
  const rowsByLength: number[][][] = [];
  return wanted.map((column, server): Query => {
    if (!column) return emptyQuery(form);
    rowsByLength[column.length] ??= times(column.length / width, (row) =>
      times(listed.length * width, (at) =>
        fitted(listed[Math.floor(at / width)]!, row * width + (at % width), form.stripes),
      ),
    );
    const picks = cover.slice();
    picks[member] = start + server;
    const query = { form, first, count, rows: rowsByLength[column.length]!, picks };
    // Code that reads a linear query ignores `picks`, so it must list exactly one column for each
    // file.
    return form.kind === "linear" ? queryOf(form, crowd, entriesOver(query, crowd)) : query;
  });
}

/** Computes each row as LinearDistribution describes, with fresh noise for every row. */
function drawLinearQueries(
  { field, rows }: LinearDistribution,
  plan: QueryPlan,
  member: number,
  random: Random,
): Query[] {
  const { form, crowd } = plan;
  const length = crowd.count * form.stripes;
  const zeros = (): Block => new Uint8Array(length * field.symbolBytes);
  const mark = (stripe: number): Block =>
    zeros().with((member * form.stripes + stripe) * field.symbolBytes, 1);
  const noise = (): Block =>
    toBlock(
      field,
      times(length, () => random.int(field.order)),
    );
  const byRow = rows.map(({ marks, matrix }) => {
    const inputs = [...marks.map(mark), ...times(matrix[0]!.length - marks.length, noise)];
    const outputs = matrix.map(zeros);
    field.combine(matrix, inputs, outputs);
    return outputs.map((block) => (field.symbolBytes === 1 ? block : toSymbols(field, block)));
  });
  return byRow[0]!.map((_, server) =>
    queryOf(
      form,
      crowd,
      byRow.map((outputs) => outputs[server]!),
    ),
  );
}
