/**
 * Passes each request of one connection to the app of an edition (editions.ts), and keeps that
 * edition open until the reply has ended.
 *
 * A request that names an edition goes to that one. Any other goes to the edition that was newest
 * when the connection opened, so that the manifest and the answers of a client that names none belong
 * to one store. For that client's sake, the connection keeps its edition open.
 *
 * A client that names editions needs no such thing, and may stay connected through many updates. So
 * while a connection has asked for manifests and answers by name alone, it keeps no edition open.
 */

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { EDITION_HEADER, headerIdOf, NEWEST_HEADER } from "../../shared/formats/edition.ts";
import type { Edition, Editions } from "./editions.ts";
import { dependsOnEdition } from "./named-edition.ts";

export class Dispatcher {
  /** The edition for requests that name none. */
  private own: Edition | undefined;
  private keepsOwnOpen = true;
  /** Whether a manifest or an answer has been asked for without naming an edition. */
  private reliesOnOwn = false;
  private readonly inProgress = new Map<ServerResponse, Edition>();

  constructor(
    private readonly editions: Editions,
    socket: Socket,
  ) {
    this.own = editions.use(editions.newest);
    socket.once("close", () => {
      // A response that is queued behind another gets no close event of its own.
      for (const response of this.inProgress.keys()) this.finish(response);
      this.releaseOwn();
    });
  }

  dispatch(request: IncomingMessage, response: ServerResponse): void {
    const { editions } = this;
    const named = request.headers[EDITION_HEADER];
    const edition = named === undefined ? this.ownFor(request) : editions.named(String(named));
    this.inProgress.set(response, editions.use(edition));
    response.once("close", () => this.finish(response));
    if (named !== undefined && !this.reliesOnOwn) this.releaseOwn();
    // A closed edition still refers to its manifest, which may be large.
    if (this.own?.users === 0) this.own = undefined;
    response.setHeader(NEWEST_HEADER, headerIdOf(editions.newest.offer.storeId));
    // The server says so, since a page that did would cause a preflight before every query.
    response.setHeader("cache-control", "no-store");
    edition.app.routing(request, response);
  }

  private ownFor({ method, url = "" }: IncomingMessage): Edition {
    const { editions } = this;
    const edition = this.own?.users ? this.own : editions.newest;
    // A browser's preflight has no header of ours, whatever the request that follows it.
    if (!this.reliesOnOwn && method !== "OPTIONS" && dependsOnEdition(url.split("?")[0])) {
      if (!this.keepsOwnOpen) this.own = editions.use(edition);
      this.keepsOwnOpen = this.reliesOnOwn = true;
    }
    return edition;
  }

  private releaseOwn(): void {
    if (this.keepsOwnOpen) this.editions.release(this.own!);
    this.keepsOwnOpen = false;
  }

  private finish(response: ServerResponse): void {
    const edition = this.inProgress.get(response);
    if (this.inProgress.delete(response)) this.editions.release(edition!);
  }
}
