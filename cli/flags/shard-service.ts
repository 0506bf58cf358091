/** The flags of `wpir deploy kubernetes --serve`, which runs one shard and no simulation. */
import type { Command } from "commander";
import { originsOf } from "../../services/server/cors.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { LIMITS, MiB } from "../../shared/limits.ts";
import { requireObjectName } from "../deploy/checks.ts";
import type { ShardService } from "../deploy/shard.ts";
import { duration, once, repeated, size, wholeNumber } from "../values.ts";

export interface ShardServiceFlags {
  readonly serve?: string;
  readonly replicas?: number;
  readonly image?: string;
  readonly tlsSecret?: string;
  readonly tokenSecret?: string;
  readonly allowOrigin?: readonly string[];
  readonly keepOld?: number;
  readonly memory?: number;
}

const GROUP = "One shard for real use, instead of a simulation:";

export function addShardServiceFlags(command: Command): void {
  command
    .optionsGroup(GROUP)
    .option("--serve <claim>", "serve the one shard that is on this volume claim", once(String))
    .option("--replicas <count>", "how many pods serve it (default: 2)", wholeNumber)
    .option("--tls-secret <name>", "serve https, with this Secret's tls.crt and tls.key")
    .option("--token-secret <name>", "require the bearer token under this Secret's key `token`")
    .option("--allow-origin <origin>", "as for serve; repeatable", repeated)
    .option("--keep-old <time>", "as for serve (default: 1h)", (text) => duration(text, "s"))
    .option("--memory <size>", "as for serve, and sets the pods' memory (default: 256MiB)", size);
}

/** Undefined without `--serve`. A flag that belongs to the other kind of deployment is refused. */
export function shardServiceOf(
  flags: ShardServiceFlags,
  command: Command,
): ShardService | undefined {
  const {
    serve: claim,
    replicas = 2,
    keepOld = 3_600_000,
    memory = 256 * MiB,
    image,
    tlsSecret,
    tokenSecret,
  } = flags;
  const stray = command.options.find(
    (option) =>
      command.getOptionValueSource(option.attributeName()) === "cli" &&
      !["image", "json"].includes(option.name()) &&
      (option.helpGroupHeading === GROUP) === (claim === undefined),
  );
  if (stray)
    throw new InputError(
      claim === undefined
        ? `${stray.long} goes with --serve CLAIM`
        : `${stray.long} is for a simulation, and --serve runs a shard that is already encoded`,
    );
  if (claim === undefined) return undefined;
  requireObjectName("--serve", "a volume claim", claim);
  requireObjectName("--tls-secret", "a Secret", tlsSecret);
  requireObjectName("--token-secret", "a Secret", tokenSecret);
  requireInteger("--replicas", replicas, 1, 1000);
  // A server holds at most two editions.
  requireInteger(
    "--memory, in MiB,",
    Math.ceil(memory / MiB),
    0,
    (2 * LIMITS.heldShardBytes) / MiB,
  );
  requireInteger("--keep-old, in milliseconds,", Math.ceil(keepOld), 0, LIMITS.keepOldMs);
  return {
    claim,
    replicas,
    image,
    tlsSecret,
    tokenSecret,
    origins: originsOf(flags.allowOrigin),
    keepOldMs: keepOld,
    memory,
  };
}
