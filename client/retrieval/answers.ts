/**
 * The network part of a round: sends each server its queries, and collects the answers. Decoding
 * starts only afterwards (round.ts). A "link" is the connection to one server.
 */

import { sum, times } from "../../shared/numbers.ts";
import type { OnProgress } from "../../shared/progress.ts";
import type { Body } from "../transport/body.ts";
import { type Received, ReceivedInMemory } from "../transport/received.ts";
import type { Cluster } from "./cluster.ts";
import type { Fetch, ServerAnswer, ServerRequest } from "./plan.ts";

/**
 * Adds what came back to a request. The members are copied one by one for speed: `{ ...request,
 * content }` would take a tenth of a small retrieval's time.
 */
function answerTo(
  request: ServerRequest,
  content: Received,
  answerBytes: number,
  failure?: string,
): ServerAnswer {
  const { server, route, payload, query, isAsked, length } = request;
  return { server, route, payload, query, isAsked, length, content, answerBytes, failure };
}

/**
 * Sends one server its requests, one after another on its one connection. After a failure it is sent
 * no more, and the remaining requests get the same failure. Answers stay in memory while they fit in
 * this server's allowance, and the others go to a temporary file. Each response is also added to
 * `bodies`, from which the caller reports progress.
 */
async function askInTurn(
  requests: readonly ServerRequest[],
  { longAnswerBytes, platform }: Cluster,
  bodies: Body[],
): Promise<ServerAnswer[]> {
  const answers: ServerAnswer[] = [];
  let [memoryLeft, lastPlace] = [longAnswerBytes, undefined as Received | undefined];
  for (const request of requests) {
    const { server, route, payload, length } = request;
    const failure = answers.at(-1)?.failure;
    if (failure) {
      answers.push(answerTo(request, new ReceivedInMemory(), 0, failure));
      continue;
    }
    const place = length > memoryLeft ? platform.placeForLongAnswer?.(lastPlace) : undefined;
    const isLast = answers.length === requests.length - 1;
    const expected = { exactly: length, place };
    const body = server.connection.request(route, expected, { payload, isLast });
    bodies.push(body);
    await body.done;
    if (place) lastPlace = place;
    else memoryLeft -= length;
    answers.push(answerTo(request, body.content, body.length, body.failure?.message));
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
  onProgress?: OnProgress,
): Promise<ServerAnswer[][]> {
  const bodies: Body[] = [];
  const total = sum(fetches.map(({ requests }) => sum(requests.map(({ length }) => length))));
  const report = (): void => onProgress?.(sum(bodies.map(({ kept }) => kept)), total);
  const reporter = onProgress && setInterval(report, 100);
  const links = await Promise.all(
    times(fetches[0]!.requests.length, (at) =>
      askInTurn(
        fetches.map(({ requests }) => requests[at]!),
        cluster,
        bodies,
      ),
    ),
  );
  clearInterval(reporter);
  if (onProgress) report();
  return fetches.map((_, at) => links.map((answers) => answers[at]!));
}
