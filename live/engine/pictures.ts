/** The files that the live page stores when it is given none: tiny SVG pictures, of which it takes the first M. */

/** By name: the colour of the background, and the shapes to draw on a square of 64 by 64. */
const DRAWINGS: Readonly<Record<string, readonly [sky: string, shapes: string]>> = {
  boat: [
    "#cfe8f7",
    '<path d="M31 10v30H14zM35 18v22h14z" fill="#fff"/><path d="M10 43h44l-8 9H18z" fill="#b5482a"/><path d="M0 51h64v13H0z" fill="#2b7bb9"/>',
  ],
  cat: [
    "#ffe3c2",
    '<path d="M14 30V11l13 9h10l13-9v19a18 20 0 1 1-36 0z" fill="#44505f"/><path d="M25 32v5M39 32v5" stroke="#ffd54a" stroke-width="5" stroke-linecap="round"/><path d="M29 42h6l-3 4z" fill="#f7a1b0"/>',
  ],
  fish: [
    "#bfe9e6",
    '<path d="M8 32c10-16 28-16 38-3l11-9v24l-11-9c-10 13-28 13-38-3z" fill="#f07c2a"/><circle cx="20" cy="30" r="2.5" fill="#222"/>',
  ],
  house: [
    "#dcebd2",
    '<path d="M15 31h34v23H15z" fill="#fff"/><path d="M8 32 32 10l24 22z" fill="#c8453b"/><path d="M27 39h10v15H27z" fill="#44505f"/>',
  ],
  key: [
    "#e6dcf5",
    '<g fill="none" stroke="#b8860b" stroke-width="6"><circle cx="20" cy="32" r="9"/><path d="M29 32h28M45 32v11M54 32v9"/></g>',
  ],
  moon: [
    "#27325c",
    '<path d="M38 11a22 22 0 1 0 15 31 19 19 0 0 1-15-31z" fill="#ffe9a3"/><circle cx="49" cy="19" r="2" fill="#fff"/>',
  ],
  sun: [
    "#bfe0ff",
    '<circle cx="32" cy="32" r="12" fill="#ffb915"/><circle cx="32" cy="32" r="21" fill="none" stroke="#ffb915" stroke-width="8" stroke-dasharray="3.5 13"/>',
  ],
  tree: [
    "#f6efc9",
    '<path d="M28 42h8v14h-8z" fill="#7a4e2d"/><path d="M32 7l15 20h-7l13 18H11l13-18h-7z" fill="#2f8a4c"/>',
  ],
  umbrella: [
    "#d9e2ec",
    '<path d="M32 30v20a5 5 0 0 1-10 0" fill="none" stroke="#44505f" stroke-width="3"/><path d="M9 33a23 23 0 0 1 46 0z" fill="#c8453b"/>',
  ],
  vase: [
    "#fde2e8",
    '<path d="M24 10h16l-3 13c14 9 10 24 3 32H24c-7-8-11-23 3-32z" fill="#2b7bb9"/><path d="M19 38h26" stroke="#fff" stroke-width="3"/>',
  ],
  wheel: [
    "#f3e3cf",
    '<g fill="none" stroke="#7a4e2d"><circle cx="32" cy="32" r="21" stroke-width="6"/><path d="M11 32h42M32 11v42M17 17l30 30M47 17 17 47" stroke-width="3"/></g>',
  ],
  window: [
    "#c8453b",
    '<path d="M14 12h36v40H14z" fill="#bfe0ff" stroke="#fff" stroke-width="4"/><path d="M32 12v40M14 32h36" stroke="#fff" stroke-width="4"/>',
  ],
};

/** The text of each picture, by its file name, such as "cat.svg". */
export const PICTURES: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries(DRAWINGS).map(([name, [sky, shapes]]) => [
    `${name}.svg`,
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 64 64"><path d="M0 0h64v64H0z" fill="${sky}"/>${shapes}</svg>\n`,
  ]),
);
