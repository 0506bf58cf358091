#!/usr/bin/env node
/**
 * The entry point of `wpir`, which is built into dist/bin/wpir.js. It only chooses a bundle of
 * cli/main.ts to load. Loading code takes most of the time of a small `get` or `lookup`, and of starting a
 * server. So each of those commands has a bundle of its own in one CommonJS file, which Node
 * loads faster than ES modules. All other commands share one bundle.
 */
const [command, sharedBundle] = [process.argv[2], "../bundle/main.js"];
const ownBundle = `../bundle/${command}.cjs`;

if (command === "get" || command === "lookup" || command === "serve") require(ownBundle);
else void import(sharedBundle);
