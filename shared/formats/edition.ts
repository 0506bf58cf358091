/**
 * How client and server speak of editions over HTTP. An edition is one encoding of a store, and is known
 * by its store id. A request names the edition and the shard that it is for, so that any replica of that
 * shard can take it, and any other server refuses it. Every reply names the server's newest edition.
 */

/** In a request, such as "3f9a0c2e71b4d856/2" for shard 2. Without it, the connection decides. */
export const EDITION_HEADER = "wpir-edition";

/** In a reply, such as "3f9a0c2e71b4d856". */
export const NEWEST_HEADER = "wpir-newest";

/** The status of a request for an edition or a shard that the server does not hold. */
export const NOT_HELD = 409;

/** One shard of one edition. */
export interface Offer {
  readonly storeId: string;
  /** From 1. */
  readonly index: number;
}

/**
 * The part of a store id that headers carry. It only has to tell editions apart, since a client checks
 * what it decodes against the whole id.
 */
export const headerIdOf = (storeId: string): string => storeId.slice(0, 16);

/** The value of EDITION_HEADER. */
export const editionHeaderOf = ({ storeId, index }: Offer): string =>
  `${headerIdOf(storeId)}/${index}`;
