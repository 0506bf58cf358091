/**
 * The dealer puts the wanted file into the queries, so that no scheme ever sees it. docs/proof.md
 * lists the other code that does.
 *
 * A scheme supplies a *distribution*, which is data and functions of `random` alone. The dealer finds the
 * wanted file's crowd, and lays the distribution's draw over the crowd's columns.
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

/** A kind of column, by how it is *spelled*: a uniform choice from a list, or any draw. */
export type ColumnClass = readonly Column[] | ((random: Random) => Column);

export type Counts = readonly (readonly [letter: number, files: number])[];

/** Asks the dealer to draw how many files get letter 1. It has ln of the weight of each number. */
export interface CountDistribution {
  readonly logChances: readonly number[];
}

export interface Draw {
  /** How many of the other files get each letter. Those that are left over get letter 0. */
  readonly cover: Counts | CountDistribution;
  /** The wanted file's column at each server. A server with none is asked nothing. */
  readonly wanted: readonly (Column | undefined)[];
}

export interface ColumnDistribution {
  readonly kind: "columns";
  readonly columnClasses: readonly ColumnClass[];
  draw(random: Random): Draw;
  /** Give the wanted columns to the servers in a uniform order. */
  readonly isShuffled: boolean;
  /** Rename the stripes uniformly: afresh in each cover column, and once for all wanted columns. */
  readonly isRelabelled: boolean;
}

/** For linear queries. */
export interface LinearDistribution {
  readonly kind: "linear";
  readonly field: Field;
  /**
   * For each row, the servers' coefficients are `matrix` times some inputs. The first inputs are
   * *marks*: 1 for that stripe of the wanted file, and 0 for all else. The rest are uniform noise.
   */
  readonly rows: readonly { readonly marks: readonly number[]; readonly matrix: Matrix }[];
}

/** A sampler that is told the file, and builds its own queries. */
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

/** The coin is tossed before the wanted file is looked at. */
export function planFor({ form, choices }: Sampler, wanted: number, random: Random): QueryPlan {
  const choice = choices[random.pick(choices.map(({ probability }) => probability))]!.value;
  const crowd = crowdIn(choice.split, wanted);
  return { form, crowd, distribution: crowd.isAlone ? choice.alone : choice.crowd };
}

/** One query for each server. */
export function drawQueries(drawn: QueryPlan, wanted: number, random: Random): Query[] {
  const { distribution, crowd } = drawn;
  switch (distribution.kind) {
    case "columns":
      return drawColumnQueries(distribution, drawn, wanted - crowd.first, random);
    case "linear":
      return drawLinearQueries(distribution, drawn, wanted - crowd.first, random);
    case "custom":
      return distribution.sample(wanted, random);
  }
}

export const sample = (sampler: Sampler, wanted: number, random: Random): Query[] =>
  drawQueries(planFor(sampler, wanted, random), wanted, random);

const weightsOf = new WeakMap<CountDistribution, number[]>();

function countsOf(cover: Draw["cover"], random: Random): Counts {
  if (!("logChances" in cover)) return cover;
  if (!weightsOf.has(cover)) weightsOf.set(cover, cover.logChances.map(Math.exp));
  return [[1, random.pick(weightsOf.get(cover)!)]];
}

/** The hand's counts for a cover of so many files, with letter 0 first. */
export function filled(cover: Counts, files: number): Counts {
  const others = cover.filter(([letter]) => letter !== 0);
  const left = files - sum(others.map(([, count]) => count));
  if (left < 0)
    throw new RangeError(`a hand has more letters than the ${files} files of its cover`);
  return [[0, left] as const, ...others].filter(([, count]) => count > 0);
}

/** A query is as tall as its wanted column. Other columns are cut, or end in dummies. */
export const fitted = (column: Column, entry: number, stripes: number): number =>
  column[entry] ?? stripes;

function relabelled(columns: Draw["wanted"], stripes: number, random: Random): Draw["wanted"] {
  const used = [...new Set(columns.flatMap((one) => one ?? []))].filter((entry) => entry < stripes);
  const labels = distinct(random, used.length, stripes);
  return columns.map((column) => column?.map((entry) => labels[used.indexOf(entry)] ?? entry));
}

function drawColumnQueries(
  distribution: ColumnDistribution,
  drawn: QueryPlan,
  member: number,
  random: Random,
): Query[] {
  const { form, crowd } = drawn;
  const { first, count } = crowd;
  const hand = distribution.draw(random);
  const listed: Column[] = [];

  /** Each call of the result spells the letter afresh, and gives that column's place in `listed`. */
  function spellerOf(letter: ColumnClass): () => number {
    if (typeof letter !== "function" && !distribution.isRelabelled) {
      const start = listed.push(...letter) - letter.length;
      return () => start + random.int(letter.length);
    }
    return () => {
      const one = typeof letter === "function" ? letter(random) : letter[random.int(letter.length)];
      return (
        listed.push(
          distribution.isRelabelled ? relabelled([one], form.stripes, random)[0]! : one!,
        ) - 1
      );
    };
  }

  // The cover, in a uniform order: each file draws from the letters that are left.
  const counts = filled(countsOf(hand.cover, random), count - 1);
  const spellers = counts.map(([letter]) => spellerOf(distribution.columnClasses[letter]!));
  const left = counts.map(([, files]) => files);
  const cover = new Uint32Array(count);
  for (let at = 0; at < count; at++) {
    if (at === member) continue;
    const turn = left.length > 1 ? random.pick(left) : 0;
    left[turn]!--;
    cover[at] = spellers[turn]!();
  }

  let { wanted } = hand;
  if (distribution.isRelabelled) wanted = relabelled(wanted, form.stripes, random);
  if (distribution.isShuffled) wanted = shuffled(wanted, random);
  const start = listed.push(...wanted.map((column) => column ?? [])) - wanted.length;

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
    // A linear query is read with no regard to picks, so it lists its own columns alone.
    return form.kind === "linear" ? queryOf(form, crowd, entriesOver(query, crowd)) : query;
  });
}

function drawLinearQueries(
  { field, rows }: LinearDistribution,
  drawn: QueryPlan,
  member: number,
  random: Random,
): Query[] {
  const { form, crowd } = drawn;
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
