import { join } from "node:path";
import { expect, test } from "vitest";
import { selfSigned } from "../support/certificate.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import {
  args,
  serverFlags,
  startServers,
  startWpir,
  succeeded,
  wpir,
} from "../support/processes.ts";
import { makeStore, SAMPLE } from "../support/stores.ts";

test("over TLS, a client needs both the certificate and the token", async () => {
  const pems = writeFiles(tempFolder(), { ...selfSigned(), other: selfSigned().cert });
  const [cert, key, other] = ["cert", "key", "other"].map((name) => join(pems, name));
  const { shards } = await makeStore({ N: 2, K: 1 });
  const env = { WPIR_TOKEN: "sesame" };
  const servers = serverFlags(
    await startServers(shards, ["--tls-cert", cert, "--tls-key", key], { env }),
  );
  const run = (words, options) => startWpir([...words, ...servers], options).done;

  expect(succeeded(await run(args`get a --out - --ca ${cert}`, { env })).bytes).toEqual(SAMPLE.a);
  const { checks, measured } = JSON.parse(
    succeeded(await run(args`simulate --retrievals 10 --seed 1 --json --ca ${cert}`, { env }))
      .stdout,
  );
  expect(checks.filter(({ name }) => name === "counts")).toMatchObject([
    { status: "passed" },
    { status: "passed" },
  ]);
  // The two handshakes were counted with the manifests.
  expect(measured.manifestBytes).toBeGreaterThan(2 * 1200);

  const failures = await Promise.all([
    run(args`list --ca ${other}`, { env }),
    run(args`list --ca ${cert}`),
    wpir`serve ${shards[0]} --port 0 --tls-cert ${other} --tls-key ${key}`,
  ]);
  expect(failures).toMatchObject([
    { code: 1, stderr: expect.stringMatching(/not trusted \(see --ca\)/) },
    { code: 1, stderr: expect.stringMatching(/401.*WPIR_TOKEN/) },
    { code: 2, stderr: expect.stringMatching(/certificate and key cannot be used/) },
  ]);
});
