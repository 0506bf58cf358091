import { request } from "undici";
import { expect, onTestFinished } from "vitest";
import { startWpir, until } from "./processes.ts";

/** `wpir live`, with the address that it printed. */
export async function startLive(flags = [], options = {}) {
  const live = startWpir(["live", "--no-open", ...flags], options);
  await until(() => live.text("stdout").includes("\n") || live.child.exitCode !== null);
  expect(live.child.exitCode, live.text("stderr")).toBeNull();
  const address = /http:\/\/\S+/.exec(live.text("stdout"))[0];
  return { ...live, address, url: new URL(address) };
}

/** Enters as a browser does, and follows the events. */
export async function visit({ address, url }, later = onTestFinished) {
  const cookie = (await fetch(address)).headers.get("set-cookie").split(";")[0];
  const { body } = await request(`${url.origin}/events`, { headers: { cookie } });
  later(() => body.destroy());
  let text = "";
  const visitor = {
    cookie,
    leave: () => body.destroy(),
    async post(action, headers = {}) {
      const reply = await request(`${url.origin}/action`, {
        method: "POST",
        headers: { cookie, "content-type": "application/json", ...headers },
        body: typeof action === "string" ? action : JSON.stringify(action),
      });
      return [reply.statusCode, await reply.body.text()];
    },
  };
  body.setEncoding("utf8").on("error", () => {});
  body.on("data", (chunk) => {
    const events = (text + chunk).split("\n\n");
    text = events.pop();
    if (events.length > 0) visitor.state = JSON.parse(events.at(-1).slice("data: ".length));
  });
  await until(() => visitor.state?.plan);
  return visitor;
}

export function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
