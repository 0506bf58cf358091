/**
 * The network part of a round: sends each server its queries, and collects the answers. Decoding
 * starts only afterwards (round.ts). A "link" is the connection to one server.
 */

import { sum, times } from "../../shared/numbers.ts";
import type { Body } from "../transport/body.ts";
import { isNotHeld } from "../transport/failures.ts";
import { type Received, ReceivedInMemory } from "../transport/received.ts";
import type { Cluster } from "./cluster.ts";
import type { Fetch, RoundHooks, ServerAnswer, ServerRequest } from "./plan.ts";

/**
 * Adds what came back to a request. The members are copied one by one for speed: `{ ...request,
 * content }` would take a tenth of a small retrieval's time.
 */
function answerTo(
  request: ServerRequest,
  body: Body | undefined,
  failure: Error | undefined,
): ServerAnswer {
  const { server, route, payload, query, isAsked, length } = request;
  return {
    server,
    route,
    payload,
    query,
    isAsked,
    length,
    content: body?.content ?? new ReceivedInMemory(),
    answerBytes: body?.length ?? 0,
    wireBytes: body?.wireBytes ?? 0,
    uploadBytes: body?.uploadBytes ?? 0,
    isNotHeld: isNotHeld(failure),
    failure: failure?.message,
  };
}

/**
 * Sends one server its requests, one after another on its one connection. After a failure it is sent
 * no more, and the remaining requests get the same failure. Answers stay in memory while they fit in
 * this server's allowance, and the others go to a temporary file. Each response is also added to
 * `bodies`, from which the caller reports progress.
 */
async function askInTurn(
  requests: readonly ServerRequest[],
  { longAnswerBytes, platform, signal }: Cluster,
  bodies: Body[],
  carrier: RoundHooks["carrier"],
): Promise<ServerAnswer[]> {
  const answers: ServerAnswer[] = [];
  let [memoryLeft, lastPlace] = [longAnswerBytes, undefined as Received | undefined];
  let failure: Error | undefined;
  for (const request of requests) {
    const { server, route, payload, length } = request;
    if (failure || signal?.aborted) {
      answers.push(answerTo(request, undefined, failure));
      continue;
    }
    const place = length > memoryLeft ? platform.placeForLongAnswer?.(lastPlace) : undefined;
    const isLast = answers.length === requests.length - 1;
    const expected = { exactly: length, place };
    const { connection, edition } = server;
    const body = connection.request(route, expected, { payload, isLast, edition, carrier });
    bodies.push(body);
    await body.done;
    if (place) lastPlace = place;
    else memoryLeft -= length;
    failure = body.failure;
    answers.push(answerTo(request, body, failure));
  }
  return answers;
}

/**
 * The answers, by fetch and then by server. Given one server's queries, the lengths of the other
 * answers depend on the wanted files. So no link may wait for another, or for the decoder: each is
 * read to its end and closed on its own.
 */
export async function exchange(
  cluster: Cluster,
  fetches: readonly Fetch[],
  { onDownload: onProgress, carrier }: RoundHooks,
): Promise<ServerAnswer[][]> {
  const bodies: Body[] = [];
  const total = sum(fetches.map(({ requests }) => sum(requests.map(({ length }) => length))));
  const report = (): void => onProgress?.(sum(bodies.map(({ kept }) => kept)), total);
  const reporter = onProgress && setInterval(report, 100);
  function abort(): void {
    for (const body of bodies) body.fail(new Error("was not waited for"));
  }
  cluster.signal?.addEventListener("abort", abort);
  const links = await Promise.all(
    times(fetches[0]!.requests.length, (at) =>
      askInTurn(
        fetches.map(({ requests }) => requests[at]!),
        cluster,
        bodies,
        carrier,
      ),
    ),
  );
  clearInterval(reporter);
  cluster.signal?.removeEventListener("abort", abort);
  if (onProgress) report();
  return fetches.map((_, at) => links.map((answers) => answers[at]!));
}
