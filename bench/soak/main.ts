/** `npm run soak` runs faults.ts, and `npm run soak -- updates` runs updates.ts. */
await (process.argv[2] === "updates" ? import("./updates.ts") : import("./faults.ts"));
