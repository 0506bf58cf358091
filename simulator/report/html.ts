/** Markup in which every value is text unless it is itself markup. */
import { printable } from "../../shared/text.ts";

export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content === false || content === undefined) return "";
  if (content instanceof Html) return content.text;
  if (typeof content === "object") return content.map(render).join("");
  return printable(String(content)).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(
    parts.map((part, at) => part.replace(/\n\s*/g, "\n") + render(values[at])).join(""),
  );
}

/** It scrolls sideways on a narrow screen. `kind` picks its style: figures are right-aligned. */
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

export const figure = (svg: string, caption: Content): Html =>
  html`<figure>${new Html(svg)}<figcaption>${caption}</figcaption></figure>`;
