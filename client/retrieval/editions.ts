/**
 * Chooses one edition among those that the servers offer. During an update each server offers the new
 * edition and, for a while, the old one. With fewer than N servers a retrieval downloads more, so the
 * client stays with the old edition until every server has the new one.
 */

import { headerIdOf, type Offer } from "../../shared/formats/edition.ts";
import type { Manifest } from "../../shared/formats/manifest.ts";

/** What a client that has already used an edition brings to the choice. */
export interface History {
  readonly present: Manifest;
  /** The editions that came before the present one, by `headerIdOf`. */
  readonly earlier: ReadonlySet<string>;
}

interface Standing {
  readonly storeId: string;
  /** How many different shards are on offer. Shards 1 and 2 beat three copies of shard 1. */
  readonly shards: number;
  /** How many servers call it their newest. */
  readonly newest: number;
}

function standingOf(storeId: string, offers: readonly (readonly Offer[])[]): Standing {
  const held = offers.flatMap((own) => own.find((offer) => offer.storeId === storeId) ?? []);
  return {
    storeId,
    shards: new Set(held.map(({ index }) => index)).size,
    newest: offers.filter((own) => own[0]!.storeId === storeId).length,
  };
}

const better = (a: Standing, b: Standing): number => b.shards - a.shards || b.newest - a.newest;

/**
 * The ids of the best editions: none if no id starts with `pin`, and several if they tie. `offers` has each
 * server's editions, newest first.
 *
 * With a `history` there is always just one, and it is the present edition unless another is clearly better.
 * The client does not go back to an earlier edition while the present one has K shards. Nor does it follow
 * fewer than K servers to another, or the last server that it can reach could lead it anywhere.
 */
export function bestEditions(
  offers: readonly (readonly Offer[])[],
  pin: string,
  history?: History,
): string[] {
  const ids = new Set(offers.flat().map(({ storeId }) => storeId));
  let standings = [...ids].filter((id) => id.startsWith(pin)).map((id) => standingOf(id, offers));
  if (history) {
    const { present, earlier } = history;
    const isServed = standingOf(present.storeId, offers).shards >= present.K;
    standings = standings.filter(
      ({ storeId, shards }) =>
        shards >= present.K && !(isServed && earlier.has(headerIdOf(storeId))),
    );
  }
  standings.sort(better);
  const best = standings.filter((one) => better(one, standings[0]!) === 0);
  return history && best.length !== 1 ? [history.present.storeId] : best.map((one) => one.storeId);
}

/** The editions that most servers list as older than `storeId`. */
export function olderThan(storeId: string, offers: readonly (readonly Offer[])[]): string[] {
  const listed = offers.flatMap((own) => {
    const ids = [...new Set(own.map((offer) => offer.storeId))];
    return ids.includes(storeId) ? ids.slice(ids.indexOf(storeId) + 1) : [];
  });
  const mentions = (id: string): number => listed.filter((other) => other === id).length;
  return [...new Set(listed)].filter((id) => 2 * mentions(id) > offers.length);
}
