/** All that passes between the page and the process. The page only draws the state, and sends actions. */

import * as z from "zod/mini";
import { parseWith } from "../../shared/formats/parse.ts";
import type { Form } from "../../shared/formats/query.ts";
import type { Trace } from "../../simulator/audit/trace.ts";
import type { ServerTotals } from "../../simulator/run/account.ts";
import { DEMANDS } from "../../theory/strategy/setting.ts";
import { forEachDemand, type PageDemand, type Settings } from "./settings.ts";

const whole = z.int().check(z.gte(0));

const settingsSchema = z.strictObject({
  scheme: z.string().check(z.maxLength(40)),
  leakage: z.number().check(z.gte(0), z.lte(64)),
  ...(forEachDemand((key) => (DEMANDS[key].value ? whole : z.boolean())) as {
    [Key in PageDemand]: z.ZodMiniType<Settings[Key]>;
  }),
  link: z.string().check(z.maxLength(80)),
});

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
]);

export type Action = z.infer<typeof actionSchema>;

/** Checks an action from the page. Settings are checked first, so that a refusal names the setting. */
export function parseAction(document: unknown): Action {
  const { settings } = Object(document) as { settings?: unknown };
  if (settings !== undefined) parseWith(z.partial(settingsSchema), settings, "a setting");
  return parseWith(actionSchema, document, "the action");
}

export interface FileCard {
  /** Its column. */
  readonly file: number;
  readonly name: string;
  readonly size: number;
  /** A `data:` address. */
  readonly picture?: string;
  readonly text?: string;
}

/** One server's query, over a scene's files. A cell is a stripe or a coefficient, and null for nothing. */
export interface QueryGrid {
  readonly server: number;
  readonly rows: readonly (readonly (number | null)[])[];
  /** How many rows the query has, of which `rows` are the first. */
  readonly height: number;
  readonly answerBytes: number;
}

/** What the diagram shows of a retrieval: a window on the files, and the queries over them. */
export interface Scene {
  readonly number: number;
  readonly files: readonly FileCard[];
  readonly wanted?: FileCard;
  readonly kind: Form["kind"];
  readonly grids: readonly QueryGrid[];
}

export interface Fetched {
  readonly scene: Scene;
  /** Drawn from the bytes that were decoded. */
  readonly card: FileCard;
  readonly sha256: string;
  readonly failure?: string;
  readonly rounds: number;
  readonly corrected: readonly number[];
  readonly seconds: number;
  /** On an emulated line. */
  readonly line?: { readonly name: string; readonly predictedSeconds: number };
  readonly answerBytes: number;
  readonly uploadBytes: number;
  readonly trace?: Trace;
}

export interface ServerCard {
  readonly index: number;
  readonly pid?: number;
  readonly status: "starting" | "up" | "lying" | "dead";
  /** The client has met its fault, and asks it no more. */
  readonly isDropped?: boolean;
  /** By the client, and by the server itself. */
  readonly counted?: ServerTotals;
  readonly reported?: ServerTotals;
}

export interface PlannedFigures {
  readonly scheme: string;
  readonly rate: number;
  readonly leakageBits: number;
  readonly repeatLeakageBits: number;
}

export interface MeasuredFigures {
  readonly retrievals: number;
  readonly rate: number;
  readonly leakageBits: number;
  readonly interval: readonly [number, number];
}

export interface GuessRound {
  /** It names the wanted file only once the visitor has guessed. */
  readonly scene: Scene;
  readonly guesses?: { readonly visitor: FileCard; readonly best: FileCard };
}

export interface Scores {
  readonly rounds: number;
  readonly visitor: number;
  readonly best: number;
  /** The hits that the promise allows on average, and that chance gives. */
  readonly promise: number;
  readonly chance: number;
}

export interface Repeats {
  /** Of the latest, as the one server saw it. */
  readonly scene: Scene;
  readonly retrievals: number;
  /** The server's belief in each of the scene's files. */
  readonly belief: readonly number[];
  /** The files that it still finds likeliest, over the whole store. */
  readonly suspects: number;
  readonly inWanted: number;
}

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

export interface State {
  readonly M: number;
  readonly N: number;
  readonly K: number;
  readonly field: number;
  readonly isPacked: boolean;
  readonly settings: Settings;
  readonly choices: {
    readonly [Key in Exclude<keyof Settings, "leakage">]: readonly ControlOption<Settings[Key]>[];
  };
  /** With these settings. */
  readonly commands: { readonly simulate: string; readonly live: string };
  /** Why nothing can be fetched now. */
  readonly blocked?: string;
  readonly isPlaying: boolean;
  readonly isFetching: boolean;
  readonly servers: readonly ServerCard[];
  readonly plan?: PlannedFigures;
  /** The best rate at each leakage, as [bits, rate]. */
  readonly curve: readonly (readonly [number, number])[];
  readonly measured?: MeasuredFigures;
  /** The latest retrieval of any kind but the game's, and the latest that the visitor asked for. */
  readonly latest: Scene;
  readonly fetched?: Fetched;
  readonly game?: GuessRound;
  readonly scores: Scores;
  readonly repeats?: Repeats;
  readonly linked?: Comparison;
  /** The latest faults, as the client met them. */
  readonly log: readonly string[];
}
