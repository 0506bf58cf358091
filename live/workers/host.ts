/**
 * The host of the exported page (see live/engine/host.ts). Each server is a Web Worker (server.ts), which
 * holds its own shard and no other. Its address exists only here, and requests reach it as messages.
 */

import type { Control, Handler, HttpRequest, Link, OpenLink } from "../../client/transport/link.ts";
import type { Encoded, Host, HostedServer, HostedServers, Solver } from "../engine/host.ts";
import type { WorkerMessage, WorkerSetup } from "./server.ts";

/** The servers that run, by their addresses. */
const running = new Map<string, WorkerServer>();
let started = 0;

class WorkerServer implements HostedServer {
  readonly url: Promise<string>;
  readonly gone: Promise<void>;
  readonly isLying: boolean;
  isListening = false;
  private readonly address = `http://worker-${++started}`;
  private readonly worker: Worker;
  /** By request, what takes its reply. That is undefined if the server has ended. */
  private readonly waiting = new Map<number, (body?: Uint8Array) => void>();
  private requests = 0;
  private onGone!: () => void;

  constructor(script: string, setup: WorkerSetup) {
    this.isLying = setup.isLying;
    this.worker = new Worker(script);
    this.gone = new Promise((resolve) => {
      this.onGone = resolve;
    });
    this.url = new Promise((resolve, reject) => {
      this.worker.onmessage = ({ data: { id, body } }: MessageEvent<WorkerMessage>): void => {
        this.isListening = true;
        resolve(this.address);
        this.waiting.get(id)?.(body as Uint8Array);
        this.waiting.delete(id);
      };
      void this.gone.then(() => reject(new Error("this browser did not start a Web Worker")));
    });
    this.worker.onerror = (): Promise<void> => this.kill();
    running.set(this.address, this);
    this.worker.postMessage(setup);
  }

  get isRunning(): boolean {
    return running.has(this.address);
  }

  ask({ path, body }: HttpRequest): Promise<Uint8Array | undefined> {
    const id = this.requests++;
    this.worker.postMessage({ id, path, body } satisfies WorkerMessage);
    return new Promise((resolve) => this.waiting.set(id, resolve));
  }

  async kill(): Promise<void> {
    this.worker.terminate();
    running.delete(this.address);
    for (const take of this.waiting.values()) take();
    this.onGone();
  }
}

const workerLink: OpenLink = ({ origin }): Link => {
  let bytesRead = 0;
  async function dispatch(request: HttpRequest, handler: Handler): Promise<void> {
    let isOver = false;
    const control: Control = {
      abort(error: Error): void {
        if (isOver) return;
        isOver = true;
        handler.onResponseError(control, error);
      },
    };
    handler.onRequestStart(control);
    const body = await running.get(origin)?.ask(request);
    if (!body) return control.abort(new Error("its worker has ended"));
    bytesRead += body.length;
    if (!isOver) handler.onResponseStart(control, 200, {});
    if (!isOver) handler.onResponseData(control, body);
    if (!isOver) handler.onResponseEnd();
    isOver = true;
  }
  return { dispatch, bytesRead: (): number => bytesRead, close(): void {} };
};

/** `serverScript` is the bundle of server.ts. */
export function workerHost(serverScript: string, solver: Solver): Host {
  const script = URL.createObjectURL(new Blob([serverScript], { type: "text/javascript" }));
  async function serve({ manifest, data }: Encoded): Promise<HostedServers> {
    const start = (index: number, isLying: boolean): WorkerServer =>
      new WorkerServer(script, { manifest, index, data: data[index - 1]!, isLying });
    const servers = data.map((_, at) => start(at + 1, false));
    return {
      urls: await Promise.all(servers.map(({ url }) => url)),
      servers,
      async restart(index: number, isLying: boolean): Promise<HostedServer> {
        await servers[index - 1]!.kill();
        servers[index - 1] = start(index, isLying);
        return servers[index - 1]!;
      },
      stop: async (): Promise<void> => void (await Promise.all(servers.map((one) => one.kill()))),
    };
  }
  return {
    serve,
    platform: { link: workerLink, answerMemory: Infinity, hidesAddresses: true },
    solver,
  };
}
