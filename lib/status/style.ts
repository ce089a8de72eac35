/** The page's style sheet. It is code and not a file, so that a bundled app has it too. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f5f8; --card: #fff; --line: #e1e4eb; --soft: #eef0f5; --text: #1b2030; --dim: #5f687c;
  --accent: #4f52d9; --second: #0b8577; --good: #15753c; --warn: #9a5800; --mark: #e8960c; --bad: #c22c3a;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1218; --card: #181c26; --line: #2a3040; --soft: #232937; --text: #e6e9f1; --dim: #98a1b5;
    --accent: #9296ff; --second: #3ccfbb; --good: #5bd389; --warn: #f3b552; --mark: #f3b552; --bad: #ff8590;
  }
}
* { box-sizing: border-box; margin: 0; padding: 0; }
body {
  background: var(--page); color: var(--text); font-variant-numeric: tabular-nums;
  font: 14px/1.45 -apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", sans-serif;
}
main {
  display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 12px;
  max-width: 1240px; margin: auto; padding: 20px; overflow-wrap: anywhere;
}
#top, #totals, #pipeline, #items { grid-column: 1 / -1; }
li { list-style: none; }
em { font-style: normal; white-space: nowrap; }
small, .empty, .clock, dt, th, .head p { color: var(--dim); }
small { font-size: 12px; }
.good { color: var(--good); }
.warn { color: var(--warn); }
.bad { color: var(--bad); }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 8px 12px; --state: var(--warn); }
header.running, header.finished { --state: var(--good); }
header.failed { --state: var(--bad); }
h1 { font-size: 21px; }
h1 span { color: var(--accent); margin-right: 4px; }
#state, .tag { border-radius: 99px; background: color-mix(in srgb, currentColor 12%, transparent); }
#state { padding: 2px 12px; color: var(--state); text-transform: capitalize; }
.clock { margin-left: auto; }
.notice {
  flex-basis: 100%; padding: 8px 14px; border-radius: 8px;
  background: color-mix(in srgb, var(--mark) 14%, var(--card));
}
.failed .notice { background: color-mix(in srgb, var(--bad) 13%, var(--card)); }
.tag { display: inline-block; padding: 1px 9px; font-size: 12px; }
#hosts .tag { white-space: nowrap; }

section, #totals div { background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
section { padding: 14px 16px; overflow: hidden; }
.head { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 2px 16px; margin-bottom: 12px; }
.head b { color: var(--text); }
h2, h3 { font-size: 14px; }
#totals { display: grid; grid-template-columns: repeat(6, minmax(0, 1fr)); gap: 12px; }
#totals div { padding: 10px 16px; }
#totals dd { font-size: 24px; font-weight: 600; line-height: 1.25; }
.bar { width: 100%; height: 6px; border-radius: 3px; background: var(--line); fill: var(--accent); }

#pipeline ol { display: grid; grid-template-columns: repeat(auto-fit, minmax(116px, 1fr)); gap: 10px 20px; }
#pipeline li {
  position: relative; display: grid; grid-template-columns: 1fr auto; gap: 2px 6px; align-content: space-between;
  padding: 8px 10px 10px; border: 1px solid transparent; border-radius: 8px; background: var(--soft);
}
#pipeline li:not(:last-child)::after {
  content: ""; position: absolute; top: calc(50% - 4px); right: -13px; width: 8px; height: 8px;
  border: solid var(--dim); border-width: 2px 2px 0 0; transform: rotate(45deg); opacity: .6;
}
#pipeline li b, #pipeline .bar { grid-column: 1 / -1; }
#pipeline li span, #pipeline li em { color: var(--dim); font-size: 12px; }
#pipeline .slowest { border-color: var(--mark); background: color-mix(in srgb, var(--mark) 12%, var(--card)); }
#pipeline .slowest em, .low em { color: var(--warn); font-weight: 600; }
.slowest .bar, .low .bar { fill: var(--mark); }

.chart { display: grid; grid-template: 110px auto / auto minmax(0, 1fr); gap: 6px 8px; color: var(--accent); }
.chart.items { color: var(--second); }
.chart svg { width: 100%; height: 100%; overflow: visible; }
.chart svg * { vector-effect: non-scaling-stroke; }
.chart path { stroke: var(--line); }
.chart polygon { fill: currentColor; opacity: .13; }
.chart polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; }
.x, .y { display: flex; justify-content: space-between; color: var(--dim); font-size: 11px; line-height: 12px; }
.x { grid-column: 2; }
.y { flex-direction: column; margin: -6px 0; text-align: right; }

.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px; }
th, td { padding: 5px 16px 5px 0; text-align: left; vertical-align: top; }
th:last-child, td:last-child { padding-right: 0; }
th { padding-top: 0; font-size: 12px; font-weight: 500; white-space: nowrap; }
td { border-top: 1px solid var(--line); }
#hosts tr > :nth-child(n + 2):nth-child(-n + 4) { text-align: right; white-space: nowrap; }
#hosts td:first-child, #hosts td:last-child { min-width: 130px; }
#items td { max-width: 380px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }

#fields li { display: grid; grid-template-columns: 24% 1fr 44px; align-items: center; gap: 0 12px; padding: 3px 0; }
#fields em { text-align: right; }
#fields small { grid-column: 2 / -1; }
#errors li + li { margin-top: 10px; padding-top: 10px; border-top: 1px solid var(--line); }
#errors h3 { color: var(--dim); font-weight: 400; }
#errors code { margin-right: 6px; color: var(--bad); font: 600 13px ui-monospace, Menlo, Consolas, monospace; }
#errors li p { margin-top: 3px; font-size: 13px; }
#counts dl { display: grid; grid-template-columns: max-content 1fr; gap: 10px 16px; }
#counts dd { display: flex; flex-wrap: wrap; align-items: start; gap: 6px; }
#counts .tag { background: var(--soft); font-size: 13px; }
#counts b { margin-left: 4px; }

@media (max-width: 860px) {
  main { grid-template-columns: minmax(0, 1fr); padding: 12px; }
  .clock { flex-basis: 100%; }
  #totals { grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 8px; }
  #totals div { padding: 8px 10px; }
  #totals dt { font-size: 12px; }
  #totals dd { font-size: 17px; }
  th, td { padding-right: 8px; }
  #hosts td:first-child { min-width: 108px; }
  #hosts td:last-child { min-width: 64px; }
}
`;
