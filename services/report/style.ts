// The page's style sheet.

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --ink: #1a2230; --muted: #5b6678; --rule: #e2e6ec; --pale: #d5dbe5;
  --tint: #e9f0fd; --mark: #fdf0c2;
  --c0: #2563d6; --c1: #d9640f; --c2: #14915c; --c3: #c7369b; --c4: #7a55d6;
  --c5: #0b98b0; --c6: #a88700; --c7: #d42f3f; --c8: #80583b; --c9: #566377;
  --edge: max(16px, calc(50vw - 660px));
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0f131a; --card: #181e28; --ink: #e4e9f1; --muted: #9ba7b9; --rule: #2a3341; --pale: #394456;
    --tint: #1f2e49; --mark: #4a4020;
    --c0: #6ea3ff; --c1: #f79a4d; --c2: #45c98d; --c3: #ee7fcb; --c4: #ae93f7;
    --c5: #45cadf; --c6: #dcc248; --c7: #f7717d; --c8: #c39c7e; --c9: #aab6c8;
  }
}
* { box-sizing: border-box; }
[hidden], .tip:empty { display: none !important; }
html { scroll-padding-top: 56px; }
body {
  margin: 0; background: var(--page); color: var(--ink); overflow-wrap: anywhere; print-color-adjust: exact;
  font: 15px/1.45 Inter, system-ui, sans-serif;
}
h1, h2, h3, h4, p, dl, dd, ol { margin: 0; padding: 0; }
h1 { font-size: 26px; line-height: 1.25; letter-spacing: -.02em; }
h1 .badge { margin-left: 10px; font-size: 13px; vertical-align: 4px; }
h2 { font-size: 19px; letter-spacing: -.01em; }
h3 { display: flex; gap: 10px; align-items: baseline; margin-bottom: 8px; font-size: 16px; font-weight: 600; }
h4 { margin: 16px 0 6px; font-size: 12px; font-weight: 600; letter-spacing: .05em; text-transform: uppercase; color: var(--muted); }
a { color: inherit; text-decoration: none; }
mark { background: var(--mark); color: inherit; border-radius: 3px; }
button, input, select { font: inherit; color: inherit; }
button { padding: 0; border: 0; background: none; cursor: pointer; text-align: inherit; }
:focus-visible { outline: 2px solid var(--c0); outline-offset: 1px; }
.note { color: var(--muted); font-size: 13px; font-weight: 400; }
.number, td, .tiles dd, .chart { font-variant-numeric: tabular-nums; }
span.number { color: var(--muted); font-size: 13px; text-align: right; white-space: nowrap; }
.badge {
  display: inline-block; flex: none; min-width: 28px; padding: 1px 6px; border-radius: 6px; background: var(--tint);
  color: var(--c0); font-size: 12px; font-weight: 600; letter-spacing: 0; text-align: center; white-space: nowrap;
}
.swatch { display: inline-block; flex: none; width: 10px; height: 10px; border-radius: 3px; }

header { display: flex; flex-wrap: wrap; gap: 14px 40px; justify-content: space-between; align-items: center; padding: 22px var(--edge) 8px; background: var(--card); }
nav { position: sticky; top: 0; z-index: 2; display: flex; gap: 22px; padding: 0 var(--edge); overflow-x: auto; background: var(--card); border-bottom: 1px solid var(--rule); }
nav a { padding: 10px 0; color: var(--muted); font-weight: 500; white-space: nowrap; outline-offset: -2px; }
nav a:hover { color: var(--c0); }
main { padding: 0 var(--edge) 48px; }
section { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; margin-top: 24px; }
section + section { margin-top: 36px; }
h2 + .note { margin-top: -10px; font-size: 14px; }
.tiles { display: flex; flex-wrap: wrap; gap: 8px 28px; }
.tiles dt { color: var(--muted); font-size: 12px; }
.tiles dt + dd { font-size: 19px; font-weight: 600; line-height: 1.25; }
.card .tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 14px; }
.card .tiles dt + dd { font-size: 28px; }
.card { min-width: 0; padding: 16px 18px; background: var(--card); border: 1px solid var(--rule); border-radius: 10px; }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 340px), 1fr)); gap: 12px; }
.cards.pair { grid-template-columns: repeat(auto-fit, minmax(min(100%, 460px), 1fr)); }
.wide, .pair:has(.wide) > * { grid-column: 1 / -1; }

.tools { display: flex; gap: 8px 12px; margin-bottom: 8px; }
input[type=search], input[type=text], select { min-width: 0; padding: 6px 10px; background: var(--card); border: 1px solid var(--pale); border-radius: 7px; }
::placeholder { color: var(--muted); }
input[type=search], input[type=text] { flex: 1; max-width: 360px; }
.slider { display: grid; flex: 1; min-width: 0; max-width: 360px; color: var(--muted); font-size: 13px; }
.slider b { color: var(--ink); font-weight: 600; }
.slider input { width: 100%; height: 24px; margin: 0; accent-color: var(--c0); }
.chips, .pager { display: flex; flex-wrap: wrap; gap: 5px; align-items: center; margin-top: 8px; }
.chips > .note { width: 48px; }
.pager { gap: 12px; }
.chip, .tag { padding: 2px 9px; border-radius: 12px; font-size: 13px; }
.chip { display: inline-flex; gap: 6px; align-items: center; border: 1px solid var(--pale); }
.chip:hover, .topic:hover, .tag { background: var(--page); }
.chip[aria-pressed=false] { color: var(--muted); }
.scroller { overflow-x: auto; }
.scroller + .note, .bars + .note, .chart + .note { margin-top: 8px; }

.explorer { display: grid; grid-template-columns: minmax(320px, 35%) minmax(0, 1fr); gap: 12px; }
.topic-list { display: flex; flex-direction: column; padding: 12px 8px 8px; }
.topic-list > .tools, .topic-list > .note { padding: 0 4px; }
.topic-rows { position: relative; flex: 1 1 0; min-height: 280px; overflow-y: auto; scrollbar-width: thin; }
.topic {
  display: grid; grid-template-columns: auto minmax(0, 1fr) 56px 42px; gap: 8px; align-items: center; width: 100%;
  padding: 7px 6px; border-radius: 7px; font-size: 14px; outline-offset: -2px;
}
.topic:nth-child(n + 300) { content-visibility: auto; contain-intrinsic-block-size: auto 22px; }
.topic[aria-current], tr[aria-current] { background: var(--tint); }
.topic[aria-current] .badge { background: var(--c0); color: var(--card); }
.topic.unused { color: var(--muted); font-style: italic; }
.words, .name, .topic-link bdi, .tip bdi { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.topic-detail { outline: none; }
.topic-detail h3 { margin: 0; font-size: 19px; }
.topic-detail h3 .badge { align-self: center; font-size: 14px; }
.panes { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0 28px; }
.panes.two { grid-template-columns: minmax(0, 5fr) minmax(0, 7fr); }
.panes + div > p.note { margin-top: 12px; }
.bars { display: grid; grid-template-columns: fit-content(42%) minmax(0, 1fr) auto; gap: 0 12px; list-style: none; font-size: 14px; }
.bars li { display: grid; grid-column: 1 / -1; grid-template-columns: subgrid; align-items: center; min-height: 23px; }
.word-bars { grid-template-columns: min(40%, 130px) minmax(0, 1fr) auto; column-gap: 8px; }
.name .swatch { margin-right: 6px; }
button.name:hover, .topic-link:hover { color: var(--c0); }
.bar { position: relative; height: 10px; }
.bar span { position: absolute; inset: 0 auto 0 0; min-width: 1px; border-radius: 0 3px 3px 0; background: var(--c0); }
blockquote { margin: 10px 0 0; padding-left: 12px; border-left: 3px solid var(--rule); font-size: 14px; }
.legend { display: grid; gap: 3px; margin: 6px 0 12px; }
.topic-link { display: flex; gap: 7px; align-items: center; min-width: 0; font-size: 14px; }
.naming { margin: 10px 0 0; align-items: center; }
.naming .chip { flex: none; }
.topic-map { position: relative; height: min(480px, 110vw); margin-bottom: 8px; }
.topic-map.tall { height: min(720px, 150vw); }
.topic-map svg { position: absolute; }
.topic-map circle { fill: var(--c0); fill-opacity: .16; stroke: var(--c0); stroke-opacity: .6; }
.topic-map .brief circle { fill-opacity: .3; stroke: none; }
.topic-map a:hover circle { fill-opacity: .5; }
.topic-map text { fill: var(--ink); font-size: 12px; pointer-events: none; }

.chart { position: relative; border-radius: 4px; touch-action: pan-y; }
.chart svg { position: absolute; overflow: visible; }
.chart text { fill: var(--muted); font-size: 12px; }
.rule { stroke: var(--rule); }
.marker { stroke: var(--muted); stroke-dasharray: 4 4; }
.amount { fill: var(--muted); opacity: .4; }
.series polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round; }
.series polygon { fill: currentColor; opacity: .17; }
.series circle { fill: currentColor; }
.series.dots { opacity: .55; }
.spark { color: var(--c0); }
.spark polyline { stroke-width: 1.2; }
.cursor { position: absolute; top: 8px; bottom: 24px; border-left: 1px solid var(--muted); pointer-events: none; }
.tip {
  position: absolute; top: 4px; z-index: 1; width: max-content; max-width: 100%; padding: 6px 10px; font-size: 12px; pointer-events: none;
  background: var(--card); border: 1px solid var(--pale); border-radius: 7px; box-shadow: 0 4px 14px #0002;
}
.tip div { display: flex; gap: 6px; align-items: center; }
.tip div b { margin-left: auto; padding-left: 8px; font-weight: 500; white-space: nowrap; }

table { border-collapse: collapse; font-size: 14px; overflow-wrap: normal; }
th { color: var(--muted); font-size: 13px; font-weight: 500; }
td.none { color: var(--muted); }
.heat { --hue: var(--c0); background: color-mix(in srgb, var(--hue) calc(var(--heat) * 48%), transparent); }
.heat.against { --hue: var(--c1); }
.grid { width: 100%; }
.grid th, .grid td { padding: 5px 10px; border-bottom: 1px solid var(--rule); text-align: right; white-space: nowrap; }
.grid .text { max-width: 320px; overflow: hidden; text-align: left; text-overflow: ellipsis; }
[aria-sort] { color: var(--c0); }
[aria-sort=ascending] button::after { content: " ↑"; }
[aria-sort=descending] button::after { content: " ↓"; }
.confusion { width: 100%; }
.confusion tbody td { height: calc(min(220px, 40vw) / var(--classes)); }
.confusion td { padding: 7px 4px; border: 2px solid var(--card); text-align: center; }
.confusion tbody th { width: 1%; max-width: 170px; padding-right: 8px; overflow: hidden; text-align: right; text-overflow: ellipsis; white-space: nowrap; }
.confusion thead th { padding: 4px; vertical-align: bottom; }
.upright thead span { display: inline-block; max-height: 130px; overflow: hidden; rotate: 180deg; text-overflow: ellipsis; white-space: nowrap; writing-mode: vertical-rl; }
.wide .confusion td { padding: 3px 2px; font-size: 12px; }
.grid .prose { width: 70%; min-width: 220px; text-align: left; white-space: normal; overflow-wrap: anywhere; }
.grid .interval { width: 45%; padding-block: 0; }
.interval div { position: relative; display: flex; justify-content: space-between; align-items: center; min-width: 110px; height: 30px; }
.interval i { position: absolute; }
.zero { inset-block: -1px; border-left: 1px solid var(--pale); }
.span { height: 4px; border-radius: 2px; background: currentColor; opacity: .45; }
.dot { width: 9px; height: 9px; margin-left: -4px; border-radius: 50%; background: currentColor; }
.dot.hollow { background: var(--card); border: 1px solid; }
.map-frame { display: flex; gap: 6px; margin-bottom: 10px; }
.map { position: relative; flex: 1; min-width: 0; aspect-ratio: 1; }
.map canvas { position: absolute; width: 100%; height: 100%; image-rendering: pixelated; }
.map span { position: absolute; outline: 2px solid var(--ink); }
.map-labels { display: grid; grid-auto-rows: minmax(0, 1fr); width: 27%; contain: size; color: var(--muted); font-size: 11px; line-height: 1.1; text-align: right; }
.map-labels span { align-self: center; }
.topic-pair { display: grid; grid-template-columns: 52px minmax(0, 1fr); align-items: center; padding: 3px 0; }
li.topic-pair + li { border-top: 1px solid var(--rule); }
.topic-pair .topic-link { margin: 1px 0; }
.warning { margin-top: 16px; padding: 10px 14px; border-radius: 10px; background: var(--mark); }
.facts { display: grid; grid-template-columns: fit-content(55%) minmax(0, 1fr); gap: 3px 18px; font-size: 14px; }
.facts dt { color: var(--muted); }

@media (max-width: 1100px) { .panes.two { grid-template-columns: minmax(0, 1fr); } }
@media (max-width: 760px) {
  .explorer { grid-template-columns: minmax(0, 1fr); }
  .card:not(.topic-list) { padding: 14px 12px; }
  .topic-rows { flex: none; min-height: 0; max-height: 270px; }
  .words { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; line-height: 1.25; white-space: normal; }
  .topic-detail h3 { font-size: 16px; }
  .bars li { min-height: 26px; }
  .map-labels { display: none; }
  .grid .text { max-width: 130px; }
  header .tiles { gap: 6px 20px; }
  input[type=search], input[type=text], select { font-size: 16px; }
  .confusion tbody th { max-width: 96px; }
  .confusion td { padding: 6px 2px; font-size: 12px; }
}
@media print { nav, .tools, .pager { display: none; } .card { break-inside: avoid; } }
`;
