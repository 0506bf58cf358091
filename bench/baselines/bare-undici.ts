/**
 * The baseline's client in the `throughput` suite: the HTTP traffic of retrievals, with none of our
 * code. Its arguments are ROUNDS CONCURRENCY URL… In each round it sends one fixed query to every
 * URL and reads the answers. It prints the seconds that all the rounds took.
 */
import { Pool } from "undici";

const [rounds, concurrency, ...urls] = process.argv.slice(2);
const pools = urls.map((url) => new Pool(url));
const body = JSON.stringify({
  stripes: 1,
  query: [
    [0, 1, 2],
    [1, 2, 0],
  ],
});
const request = {
  path: "/v1/query",
  method: "POST",
  headers: { "content-type": "application/json" },
  body,
};

let left = Number(rounds);
async function work(): Promise<void> {
  while (left-- > 0) {
    await Promise.all(pools.map(async (pool) => (await pool.request(request)).body.arrayBuffer()));
  }
}

const start = performance.now();
await Promise.all(Array.from({ length: Number(concurrency) }, work));
console.log((performance.now() - start) / 1000);
await Promise.all(pools.map((pool) => pool.close()));
