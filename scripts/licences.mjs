// Collects the licences of the npm packages whose code the build copies into our bundles. Those
// licences require their text to be distributed with the code.
import { readdirSync, readFileSync } from "node:fs";

/** The standard terms of the MIT licence, which follow its line of copyright. */
const MIT_TERMS = `Permission is hereby granted, free of charge, to any person obtaining a copy
of this software and associated documentation files (the "Software"), to deal
in the Software without restriction, including without limitation the rights
to use, copy, modify, merge, publish, distribute, sublicense, and/or sell
copies of the Software, and to permit persons to whom the Software is
furnished to do so, subject to the following conditions:

The above copyright notice and this permission notice shall be included in all
copies or substantial portions of the Software.

THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY,
FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE
AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER
LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE
SOFTWARE.`;

/**
 * Writes out the licence of a package that has no file for it. That is only possible if its
 * package.json names the MIT licence and an author, so any other such package fails the build.
 * @param {string} folder
 * @returns {string}
 */
function declaredLicence(folder) {
  const { license, author } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const holder = author?.name ?? author;
  if (license !== "MIT" || typeof holder !== "string" || holder.trim() === "")
    throw new Error(
      `${folder} cannot be bundled: it has no licence file with text in it, ` +
        "and its package.json does not name both the MIT licence and an author",
    );
  const source =
    "This package has no licence file. Its package.json names this licence and author.";
  return `${source}\n\nMIT License\n\nCopyright (c) ${holder}\n\n${MIT_TERMS}`;
}

/**
 * A package's licence, followed by its NOTICE file if it has one.
 * @param {string} folder
 * @returns {string} never empty
 */
function licenceOf(folder) {
  /** @type {(pattern: RegExp) => string} */
  const read = (pattern) =>
    readdirSync(folder)
      .filter((name) => pattern.test(name))
      .map((name) => readFileSync(`${folder}/${name}`, "utf8").trimEnd())
      .filter(Boolean)
      .join("\n\n");
  const licence = read(/^(licen[cs]e|copying)/i) || declaredLicence(folder);
  return `${licence}\n\n${read(/^notice/i)}`.trimEnd();
}

/**
 * The text of all the licences. Packages whose texts are the same share an entry.
 * @param {string[]} inputs the files that went into the bundle
 * @returns {string}
 */
export function licencesOf(inputs) {
  const packages = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  /** @type {Map<string, Set<string>>} */
  const byText = new Map();
  for (const folder of packages) {
    const text = licenceOf(folder);
    byText.set(text, (byText.get(text) ?? new Set()).add(folder.replace(/^.*node_modules\//, "")));
  }
  return [...byText].map(([text, names]) => `== ${[...names].join(", ")}\n\n${text}\n`).join("\n");
}
