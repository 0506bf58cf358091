/**
 * Builds the report's HTML safely. In a template tagged with `html`, every inserted value is
 * escaped unless it is itself `Html`, so a file named `<b>x` appears as that text and cannot add
 * markup.
 */

import { printable } from "../../shared/text.ts";

/** Text that is already markup, and is not escaped again. */
export class Html {
  constructor(readonly text: string) {}
}

/** What a template can hold. `false` and `undefined` give nothing, so `condition && part` works. */
export type Content = Html | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content === false || content === undefined) return "";
  if (content instanceof Html) return content.text;
  if (typeof content === "object") return content.map(render).join("");
  return printable(String(content)).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** The template tag. It also drops the source's indentation, to keep the report small. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(
    parts.map((part, at) => part.replace(/\n\s*/g, "\n") + render(values[at])).join(""),
  );
}

/**
 * A table that scrolls sideways on a narrow screen. `kind` is its CSS class in style.ts: "figures"
 * for right-aligned numbers, "points" for a figure with notes in each cell, and "words" for text.
 */
export function table(
  head: readonly Content[],
  rows: readonly (readonly Content[])[],
  kind: "figures" | "points" | "words" = "figures",
): Html {
  return html`<div class="scroll"><table class="${kind}">
    <thead><tr>${head.map((cell) => html`<th>${cell}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}

/** A chart with a caption. `svg` is not escaped, so it must come from `drawSvg`. */
export const figure = (svg: string, caption: Content): Html =>
  html`<figure>${new Html(svg)}<figcaption>${caption}</figcaption></figure>`;
