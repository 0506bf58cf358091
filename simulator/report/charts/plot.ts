/**
 * What the report's charts share: the colours, the style of the axes, and drawing to SVG text with
 * Observable Plot. Plot needs a DOM, which Node lacks, so linkedom supplies one.
 */

import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";

export const INK = "#1c2430";
export const GREY = "#6b7482";

/** Mostly Okabe and Ito's palette, which most colour-blind readers can tell apart. */
export const COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#8c6d31",
  "#7a5195",
  INK,
] as const;

/** An axis's label: in the middle, with no arrow, and on the x axis clear of the ticks. */
export const Y_LABEL = { labelAnchor: "center", labelArrow: "none" } as const;
export const X_LABEL = { ...Y_LABEL, labelOffset: 36 } as const;

/** A standalone SVG. It is drawn narrow, so that its text is still legible on a phone. */
export function drawSvg(options: Plot.PlotOptions): string {
  const { document } = parseHTML("<html></html>");
  const svg = Plot.plot({ document, width: 480, marginBottom: 44, ...options });
  svg.setAttribute("style", `font-size: 13px; color: ${INK}; background: white`);
  svg.setAttribute("xmlns", "http://www.w3.org/2000/svg");
  // Cut coordinates to a hundredth of a pixel, which halves the file's size. This changes only what
  // is inside tags, so the numbers in labels keep their digits.
  return svg.outerHTML.replace(/<[^>]*>/g, (tag) => tag.replace(/(\d\.\d\d)\d+/g, "$1"));
}

export interface LegendEntry {
  readonly label: string;
  readonly line?: Plot.MarkOptions;
  readonly dot?: Plot.DotOptions;
}

const [LINE_HEIGHT, CHARACTER_WIDTH] = [17, 7.2];

/** Plot's arrow without its head, to draw a short piece of a line. */
const LINE_SAMPLE = {
  shape: {
    draw(path: CanvasPath, length: number): void {
      path.moveTo(0, 0);
      path.lineTo(0, -length);
    },
  },
  rotate: 90,
  length: 28,
  anchor: "middle",
  fill: "none",
} as const;

/** A legend inside the frame, since Plot's own is HTML and cannot stand in an SVG. */
export function legendMarks(
  entries: readonly LegendEntry[],
  frameAnchor: "top-left" | "bottom-right",
): Plot.Markish[] {
  const width = 56 + CHARACTER_WIDTH * Math.max(...entries.map(({ label }) => label.length));
  const [left, top] =
    frameAnchor === "top-left" ? [0, 24] : [-width, -LINE_HEIGHT * entries.length];
  return entries.flatMap(({ label, line, dot }, row) => {
    const place = { frameAnchor, dx: left + 28, dy: top + LINE_HEIGHT * row };
    return [
      line && Plot.vector([0], { ...place, ...line, ...LINE_SAMPLE }),
      dot && Plot.dot([0], { ...place, ...dot }),
      Plot.text([label], { ...place, dx: left + 48, textAnchor: "start", lineAnchor: "middle" }),
    ];
  });
}
