export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #fff; --panel: #f3f5f7; --ink: #1b222b; --faint: #586372; --line: #d5dae1;
  --ours: #1f63b5; --baseline: #b4560a; --good: #17703a; --bad: #b42323;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14181d; --panel: #1e242c; --ink: #e4e8ee; --faint: #9aa5b4; --line: #39424e;
    --ours: #6fb0ff; --baseline: #f5a35c; --good: #62cd8a; --bad: #ff8585;
  }
}
body { margin: 0; background: var(--page); color: var(--ink); font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 56rem; margin: 0 auto; padding: 2rem 1rem 4rem; }
h1 { margin: 0; font-size: 1.8rem; }
h2 { margin: 2.5rem 0 0.4rem; font-size: 1.25rem; }
h3 { margin: 1.5rem 0 0.3rem; font-size: 1rem; }
p { margin: 0.4rem 0 0.8rem; }
.note, small { color: var(--faint); font-size: 0.875rem; }
.verdict { padding: 0.6rem 1rem; border-left: 4px solid; background: var(--panel); font-weight: 600; }
.good { color: var(--good); }
.bad { color: var(--bad); }
.ours { color: var(--ours); }
.baseline { color: var(--baseline); }
pre { padding: 0.7rem 1rem; background: var(--panel); white-space: pre-wrap; }
pre, code { font: 0.85rem/1.5 ui-monospace, monospace; overflow-wrap: anywhere; }
table { width: 100%; margin: 0.8rem 0; border-collapse: collapse; table-layout: fixed; font-variant-numeric: tabular-nums; }
th, td { padding: 0.35rem 0.8rem 0.35rem 0; border-bottom: 1px solid var(--line); text-align: left; overflow-wrap: anywhere; }
tbody th { font-weight: 400; }
small { display: block; }
.wide { overflow-x: auto; }
.wide svg { min-width: 40rem; }
svg { display: block; width: 100%; fill: currentColor; }
svg text { fill: var(--faint); font-size: 13px; }
svg .track { fill: var(--panel); }
svg .rule { stroke: var(--line); }
.curve polyline { fill: none; stroke: currentColor; stroke-width: 2.5; }
.curve polygon { opacity: 0.14; }
.curve-1 { color: var(--good); stroke-dasharray: 9 4; }
.curve-2 { color: var(--baseline); stroke-dasharray: 3 4; }
.curve-3 { color: var(--bad); stroke-dasharray: 9 4 3 4; }
svg .whisker { stroke: var(--ink); stroke-width: 2; }
`;
