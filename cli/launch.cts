#!/usr/bin/env node
/**
 * Becomes dist/bin/wpir.js. Starting takes `get` longer than retrieving a small file does, so it has
 * a bundle of its own: one CommonJS file, which spares it the start of Node's loader of ES modules.
 */
const [forGet, forAll] = ["../bundle/get.cjs", "../bundle/main.js"];

if (process.argv[2] === "get") require(forGet);
else void import(forAll);
