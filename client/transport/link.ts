/**
 * The interface between the client and whatever carries its HTTP requests to one server, which is
 * called a link. Node's links are in client/node/. The callbacks are named as in the HTTP library
 * undici, so that its client fits without an adapter.
 */
import type { Reply } from "./failures.ts";

export interface HttpRequest {
  readonly method: "GET" | "POST";
  readonly path: string;
  /** Names and values in turn, such as ["accept-encoding", "identity"]. */
  readonly headers: string[];
  readonly body?: string | Uint8Array;
  /** No request follows. A link with one socket closes it as soon as the response has ended. */
  readonly isLast?: boolean;
}

export interface Control {
  abort(reason: Error): void;
}

/** Each request ends in one call, of `onResponseEnd` or of `onResponseError`. */
export interface Handler {
  onRequestStart(control: Control): void;
  /** The system has taken so many more bytes of the request's body. */
  onRequestData(bytes: number): void;
  onResponseStart(control: Control, status: number, headers: Reply["headers"]): void;
  onResponseData(control: Control, chunk: Uint8Array): void;
  /** So many bytes were read for this request. Only links that can tell requests apart say so. */
  onWireBytes?(bytes: number): void;
  onResponseEnd(): void;
  onResponseError(control: Control, error: Error): void;
}

export interface Link {
  dispatch(request: HttpRequest, handler: Handler): void;
  /** All that has been read from the server, with the headers and TLS where those can be counted. */
  bytesRead(): number;
  /**
   * Expands a body that came in gzip, or gives nothing if it then has over `atMost` bytes. A link without
   * this never passes on such a body: a browser expands what it receives by itself.
   */
  gunzip?(bytes: Uint8Array, atMost: number): Uint8Array | undefined;
  close(): void;
}

export interface LinkOptions {
  /** Certificates to trust, in PEM, instead of Node's bundled roots and NODE_EXTRA_CA_CERTS. */
  readonly ca?: string | Uint8Array;
}

export type OpenLink = (origin: URL, options: LinkOptions) => Link;

/** Stands between one retrieval and the link to `host`, as an emulated network line does. */
export type Carrier = (link: Link, host: string, request: HttpRequest, handler: Handler) => void;
