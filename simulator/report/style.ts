/**
 * The report's style sheet. report.ts puts it inside the HTML file, which then needs no other file.
 */

export const STYLE = `
:root { color-scheme: light; }
body { margin: 0 auto; padding: 1.25rem 1rem 3rem; max-width: 62rem; color: #1c2430; background: white;
  font: 16px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0 0 .5rem; font-size: 1.9rem; line-height: 1.2; }
h2 { margin: 2.5rem 0 .5rem; font-size: 1.35rem; }
h3 { margin: 1.5rem 0 .25rem; font-size: 1.05rem; }
p, ul { margin: .5rem 0; max-width: 50rem; }
code, .matrix { font-family: ui-monospace, monospace; font-size: .9em; }
pre { padding: .75rem; background: #f3f5f8; white-space: pre-wrap; overflow-wrap: anywhere; }
summary { cursor: pointer; font-weight: 600; }
details { margin-top: 1.5rem; }
.note, figcaption, header { color: #566070; font-size: .9rem; }
td .note { font-size: 1em; }
.verdict { margin-top: .75rem; padding: 1.25rem; border-left: 6px solid #17794a; background: #eef8f2; }
.verdict.failed { border-color: #b42318; background: #fdf1f0; }
.verdict ul { padding-left: 1.25rem; font-size: .9rem; }
.verdict h3 { margin-top: 1rem; font-size: .95rem; }
strong.passed { color: #17794a; }
strong.failed { color: #b42318; }
strong.skipped { color: #7a5b00; }
.findings { display: grid; grid-template-columns: repeat(auto-fit, minmax(15rem, 1fr)); gap: 0 1.5rem; }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 26rem), 1fr)); gap: 1rem 2rem; }
.grid > * { min-width: 0; }
figure { margin: .5rem 0; }
figure svg { width: 100%; height: auto; }
figcaption { text-align: center; }
.scroll { margin: .75rem 0; overflow-x: auto; }
.scroll table { min-width: min(100%, 30rem); border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
.scroll th, .scroll td { padding: .3rem .6rem; border-bottom: 1px solid #dde2e9; text-align: left; }
.scroll th { color: #566070; font-weight: 600; vertical-align: bottom; }
.figures, .points { width: 100%; }
.points td { padding-right: 0; vertical-align: top; }
.figures td, td code, .run, td .note, .words td:first-child { white-space: nowrap; }
.figures :is(th, td):not(:first-child) { text-align: right; }
.proof { display: grid; grid-template-columns: auto 1fr; gap: .4rem 1rem; max-width: 50rem; }
.proof dt { font-weight: 600; }
.proof dd { margin: 0; }
.proof p { margin: 0 0 .4rem; }
.bar { display: block; height: .7rem; min-width: 1px; background: #0072b2; }
td:has(> .bar) { width: 25%; }
.run { display: inline-block; margin-right: 1rem; }
.matrices { display: flex; flex-wrap: wrap; align-items: flex-start; gap: .75rem 1.75rem; margin: .75rem 0; }
.matrix { border-collapse: collapse; text-align: center; }
.matrix caption { font-family: system-ui, sans-serif; white-space: nowrap; }
.matrix th { padding: 0 .2rem; color: #566070; font-size: .75em; font-weight: normal; }
.matrix td { min-width: 1.7rem; border: 1px solid #dde2e9; }
.matrix .digit { padding-top: .2rem; color: #0072b2; font-size: 1em; font-weight: bold; }
.real { font-weight: bold; }
.dummy { color: #858e9c; }
.wanted { background: #fff0c2; }
@media (max-width: 32rem) {
  .scroll table { font-size: .78rem; }
  .scroll th, .scroll td { padding: .25rem .3rem; }
  .figures td:first-child { white-space: normal; }
}
`;
