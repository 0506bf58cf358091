import { expect } from "vitest";
import { startWpir, until } from "./processes.ts";

/** `wpir live`, with the address that it printed. */
export async function startLive(flags = [], options = {}) {
  const live = startWpir(["live", "--no-open", ...flags], options);
  await until(() => live.text("stdout").includes("\n") || live.child.exitCode !== null);
  expect(live.child.exitCode, live.text("stderr")).toBeNull();
  const address = /http:\/\/\S+/.exec(live.text("stdout"))[0];
  return { ...live, address, url: new URL(address) };
}

export function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
