/** Runs nginx on loopback as a load balancer, with a port for each group of replicas. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { deferCleanup } from "../../system/cleanup.ts";

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

const groupOf = (replicas: readonly string[], port: number): string => `
  upstream group${port} {
    ${replicas.map((url) => `server ${new URL(url).host};`).join(" ")}
    keepalive 16;
  }
  server {
    listen 127.0.0.1:${port};
    location / { proxy_pass http://group${port}; }
  }`;

/** Its files go in `folder`. */
export async function startNginx(
  folder: string,
  groups: readonly (readonly string[])[],
): Promise<{ urls: string[]; stop(): Promise<void> }> {
  const ports = await freePorts(groups.length);
  const places = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const configuration = `daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; proxy_http_version 1.1; proxy_set_header Connection "";
  ${places.map((name) => `${name}_temp_path ${name};`).join(" ")}
  ${groups.map((replicas, at) => groupOf(replicas, ports[at]!)).join("")}
}`;
  writeFileSync(join(folder, "nginx.conf"), configuration);
  const child = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], {
    stdio: ["ignore", "ignore", "inherit"],
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(child, "spawn").catch(() => {
    throw new Error("nginx is not installed; on Debian, its package is nginx-light");
  });
  const exit = once(child, "exit");
  const stop = deferCleanup(async () => {
    child.kill();
    await exit;
  });
  const urls = ports.map((port) => `http://127.0.0.1:${port}`);
  while (!(await fetch(`${urls[0]}/healthz`).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error("nginx did not start");
    await setTimeout(50);
  }
  return { urls, stop };
}
