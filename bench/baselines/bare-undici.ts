/** Usage: ROUNDS CONCURRENCY URL… Sends each URL a query a round, and prints the seconds taken. */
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
