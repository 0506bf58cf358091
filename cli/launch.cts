#!/usr/bin/env node
/**
 * Becomes dist/bin/wpir.js. Parsing its own code would take `get` longer than retrieving a file, so
 * it runs from bytecode that the build saved. Another version of V8 ignores that, and parses.
 */
import fs = require("node:fs");
import path = require("node:path");
import url = require("node:url");
import vm = require("node:vm");

const inBundle = (name: string): string => path.join(__dirname, "../bundle", name);

if (process.argv[2] === "get") {
  const filename = inBundle("get.cjs");
  const cachedData = fs.readFileSync(inBundle("get.bytecode"));
  const script = new vm.Script(fs.readFileSync(filename, "utf8"), { filename, cachedData });
  script.runInThisContext()(require, __filename);
} else {
  void import(url.pathToFileURL(inBundle("main.js")).href);
}
