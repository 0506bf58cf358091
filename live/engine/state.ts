/**
 * Everything that passes between the live page and its engine, as JSON. The page sends an `Action`,
 * and the engine sends back the whole `PageState`. The page draws that, and computes only its
 * illustrations. Files are numbered from 0, and servers from 1.
 */

import * as z from "zod/mini";
import { parseWith } from "../../shared/formats/parse.ts";
import type { Form, Range } from "../../shared/formats/query.ts";
import type { Dimensions } from "../../shared/shape.ts";
import type { Trace } from "../../simulator/audit/trace.ts";
import type { ServerTotals } from "../../simulator/run/account.ts";
import { DEMANDS } from "../../theory/strategy/setting.ts";
import { BUCKET_BITS, forEachDemand, type PageDemand, type Settings } from "./settings.ts";

const whole = z.int().check(z.gte(0));
const byte = whole.check(z.lte(255));
const pair = z.readonly(z.tuple([byte, byte]));

/** Checks only types and sizes. controls.ts checks whether the store can have these settings. */
const settingsSchema = z.strictObject({
  M: whole,
  N: whole,
  K: whole,
  scheme: z.string().check(z.maxLength(40)),
  leakage: z.number().check(z.gte(0), z.lte(64)),
  ...(forEachDemand((key) => (DEMANDS[key].value ? whole : z.boolean())) as {
    [Key in PageDemand]: z.ZodMiniType<Settings[Key]>;
  }),
  link: z.string().check(z.maxLength(80)),
});

/**
 * `set` changes settings. `fetch` retrieves a file, a random one if none is named. `play` starts or
 * stops a stream of random retrievals. `kill` ends a server, `lie` restarts it as one that sends
 * wrong answers, and `mend` restarts it as an honest one.
 *
 * The rest belong to the games (games.ts). `ask` and `guess` open and answer a question. `repeat`
 * retrieves one file several times, and `forget` clears what the server learnt from that. `link`
 * lets two servers collude.
 *
 * All those are for the store of files. The last four are for the paper's example and the table of words.
 */
const actionSchema = z.discriminatedUnion("do", [
  z.strictObject({ do: z.literal("set"), settings: z.partial(settingsSchema) }),
  z.strictObject({ do: z.literal("fetch"), file: z.optional(whole) }),
  z.strictObject({ do: z.literal("play"), on: z.boolean() }),
  z.strictObject({ do: z.enum(["kill", "lie", "mend"]), server: whole }),
  z.strictObject({ do: z.literal("ask") }),
  z.strictObject({ do: z.literal("guess"), file: whole }),
  z.strictObject({ do: z.literal("repeat"), file: whole, times: whole.check(z.gte(1), z.lte(20)) }),
  z.strictObject({ do: z.literal("forget") }),
  z.strictObject({ do: z.literal("link"), servers: z.tuple([whole, whole]) }),
  z.strictObject({
    do: z.literal("set example"),
    settings: z.partial(z.pick(settingsSchema, { scheme: true, leakage: true })),
  }),
  z.strictObject({
    do: z.literal("fetch example"),
    file: whole,
    numbers: z.readonly(z.tuple([pair, pair])),
  }),
  z.strictObject({ do: z.literal("open table") }),
  z.strictObject({
    do: z.literal("look up"),
    word: z.string().check(z.maxLength(80)),
    bits: whole.check(z.lte(BUCKET_BITS)),
  }),
]);

export type Action = z.infer<typeof actionSchema>;

/** What one store's engine can do. */
export type EngineAction = Exclude<
  Action,
  { do: "set example" | "fetch example" | "open table" | "look up" }
>;

/** Checks an action from the page. Settings are checked first, so that a refusal names the setting. */
export function parseAction(document: unknown): Action {
  const { settings } = Object(document) as { settings?: unknown };
  if (settings !== undefined) parseWith(z.partial(settingsSchema), settings, "a setting");
  return parseWith(actionSchema, document, "the action");
}

/** What the page shows of one file. */
export interface FileCard {
  /** The file's number, which is also its column in a query. */
  readonly file: number;
  readonly name: string;
  readonly size: number;
  /** The picture itself as a `data:` URL, if the file is one and its contents may be shown. */
  readonly picture?: string;
  /** The start of the file, if it is text and its contents may be shown. */
  readonly text?: string;
  /** The contents of one of the example's files. */
  readonly numbers?: readonly number[];
}

/**
 * One server's query, cut down to the files of a scene. A cell is the number of a stripe in a query
 * of sums, and a coefficient in a linear query. It is null where the row takes nothing from that
 * file. So the row [1, null, 0] of sums asks for stripe 1 of the first file plus stripe 0 of the
 * third.
 */
export interface QueryGrid {
  readonly server: number;
  readonly rows: readonly (readonly (number | null)[])[];
  /** How many rows the whole query has. `rows` holds only the first few. */
  readonly height: number;
  readonly answerBytes: number;
}

/**
 * What the page's diagram shows of one retrieval: some or all of the files, and the queries over
 * them.
 */
export interface Scene {
  /** Retrievals are numbered from 1. A scene that shows no retrieval has 0. */
  readonly number: number;
  readonly files: readonly FileCard[];
  readonly wanted?: FileCard;
  readonly kind: Form["kind"];
  readonly grids: readonly QueryGrid[];
}

/** The seconds that theory predicts for one file on a network line. */
export interface LineFigures {
  readonly predictedSeconds: number;
  /** The same for a client that does not have the manifest yet. */
  readonly firstSeconds: number;
  /** To download the file from one server, and to download all the files. */
  readonly plainSeconds: number;
  readonly everythingSeconds: number;
}

/** The result of a retrieval that the visitor asked for. */
export interface Fetched {
  readonly scene: Scene;
  /** The file, previewed from the bytes that the client really decoded. */
  readonly card: FileCard;
  readonly sha256: string;
  readonly failure?: string;
  /** More than 1 if the client had to restart. */
  readonly rounds: number;
  /** The servers whose wrong answers were corrected. */
  readonly corrected: readonly number[];
  readonly seconds: number;
  /** Present if a network line was emulated. */
  readonly line?: LineFigures;
  readonly answerBytes: number;
  readonly uploadBytes: number;
  /** The sums of the first round, for showing the decoding. Not every retrieval has them. */
  readonly trace?: Trace;
}

export interface ServerCard {
  readonly index: number;
  readonly pid?: number;
  readonly status: "starting" | "up" | "lying" | "dead";
  /** The client has found this server dead or lying, and sends it no more queries. */
  readonly isDropped?: boolean;
  /**
   * This server's queries and answer bytes as the client counted them, and as the server reports
   * them.
   */
  readonly counted?: ServerTotals;
  readonly reported?: ServerTotals;
}

/** What the current strategy achieves in theory. */
export interface PlannedFigures {
  readonly scheme: string;
  readonly rate: number;
  readonly leakageBits: number;
  /** The most that any number of retrievals of one file can leak together. */
  readonly repeatLeakageBits: number;
  readonly rateAtZero: number;
  /** The share of a server's queries that name their file. */
  readonly namedOutright: number;
  /**
   * How it spends the budget: on a `coin` that sometimes calls for a direct download, on naming a `crowd`
   * of files, or on `hints`, which are queries that make some files likelier than others.
   */
  readonly leaksBy: "nothing" | "coin" | "crowd" | "hints";
  /** The chance that the coin calls for a direct download. */
  readonly coin?: number;
}

/** How the coin has fallen under the current strategy. `true` is a direct download. */
export interface Tosses {
  readonly latest: readonly boolean[];
  readonly open: number;
  readonly all: number;
}

/** A query of the example, as the files that each row names, and its chance for each wanted file. */
export interface QueryChances {
  readonly rows: readonly (readonly boolean[])[];
  readonly chances: readonly number[];
}

/** What was counted in the retrievals made under the current strategy. */
export interface MeasuredFigures {
  readonly retrievals: number;
  readonly rate: number;
  readonly leakageBits: number;
  /** A 95% confidence interval for the leakage, in bits. */
  readonly interval: readonly [number, number];
}

/**
 * One question of the guessing game. `best` is the guess of a server that picks the likeliest file.
 */
export interface GuessRound {
  /** It names the wanted file only once the visitor has guessed. */
  readonly scene: Scene;
  readonly guesses?: { readonly visitor: FileCard; readonly best: FileCard };
}

/** The number of questions answered, and how many the visitor and the best guesser got right. */
export interface Scores {
  readonly rounds: number;
  readonly visitor: number;
  readonly best: number;
  /** The most right guesses that the leakage allows on average: 2^leakage / M for each question. */
  readonly promise: number;
  /** The right guesses to expect from guessing blindly: 1 / M for each question. */
  readonly chance: number;
}

/** What one server has learnt from repeated retrievals of one file. */
export interface Repeats {
  /** The latest of these retrievals, with that server's query alone. */
  readonly scene: Scene;
  readonly retrievals: number;
  /**
   * For each of the scene's files, the probability that the server gives to its being the wanted
   * one.
   */
  readonly belief: readonly number[];
  /** How many files of the whole store tie for likeliest. */
  readonly suspects: number;
  /** The probability that the server gives to the file that is really wanted. */
  readonly inWanted: number;
}

/**
 * The latest guess of two colluding servers. They have found the file in `found` of `trials` tries.
 */
export interface Comparison {
  readonly scene: Scene;
  readonly guess: FileCard;
  readonly found: number;
  readonly trials: number;
}

/** A value that a control can take, with the reason if it cannot be chosen now. */
export interface ControlOption<Value> {
  readonly value: Value;
  readonly reason?: string;
}

/** The state of one store of files. */
export interface State {
  readonly M: number;
  readonly N: number;
  readonly K: number;
  /** The order of the finite field. */
  readonly field: number;
  /** The length to which each file is padded. Absent if the files are stored end to end. */
  readonly paddedBytes?: number;
  readonly settings: Settings;
  readonly choices: {
    readonly [Key in Exclude<keyof Settings, "leakage" | keyof Dimensions>]: readonly ControlOption<
      Settings[Key]
    >[];
  };
  /** Command lines that give this store and these settings. */
  readonly commands: { readonly simulate: string; readonly live: string };
  /** Why nothing can be fetched now. Undefined if something can. */
  readonly blocked?: string;
  readonly isPlaying: boolean;
  readonly isFetching: boolean;
  readonly servers: readonly ServerCard[];
  readonly plan?: PlannedFigures;
  /** The best rate at each leakage, as [bits, rate]. */
  readonly curve: readonly (readonly [number, number])[];
  readonly measured?: MeasuredFigures;
  readonly tosses: Tosses;
  /** Only for the example. */
  readonly queries?: readonly QueryChances[];
  /** The latest retrieval, apart from those of the guessing game, whose file is a secret. */
  readonly latest: Scene;
  readonly fetched?: Fetched;
  readonly game?: GuessRound;
  readonly scores: Scores;
  readonly repeats?: Repeats;
  readonly linked?: Comparison;
  /** The latest faults, as the client met them. */
  readonly log: readonly string[];
}

export interface WordLookup {
  readonly number: number;
  readonly word: string;
  /** From its rows. There are none if it is not in the table. */
  readonly meanings: readonly string[];
  /** The first bits of its hash, and those of them that the queries showed. */
  readonly hash: string;
  readonly revealed: string;
  /** The buckets that the queries were about, how many words are in those, and some of them. */
  readonly crowd: Range & { readonly words: number; readonly some: readonly string[] };
  readonly servers: readonly Readonly<
    Record<"index" | "queryBytes" | "readBytes" | "answerBytes", number>
  >[];
}

export interface WordsState {
  readonly rows: number;
  readonly shardBytes: number;
  /** Newest first. */
  readonly latest: readonly WordLookup[];
}

/** The state of the main store of files, with the other two stores'. */
export interface PageState extends State {
  readonly example: State;
  /** Absent until the table's servers run. */
  readonly words?: WordsState;
  /** How far M can be raised. Absent if the files are not the pictures, and M is fixed. */
  readonly mostFiles?: number;
  /** Servers are being started for another shape, or for other numbers. */
  readonly isChanging: boolean;
}
