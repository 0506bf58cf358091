#!/usr/bin/env node
/**
 * Becomes dist/bin/wpir.js. Loading code is most of a small `get`, and of the start of N servers. So
 * those two have a bundle each: one CommonJS file, which spares them Node's loader of ES modules.
 */
const [command, forAll] = [process.argv[2], "../bundle/main.js"];
const own = `../bundle/${command}.cjs`;

if (command === "get" || command === "serve") require(own);
else void import(forAll);
