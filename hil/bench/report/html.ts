/** The report of one or more runs, as one HTML file that loads nothing and runs no script. */

import { type Markup, markup } from "../../../host/markup.js";
import { describeChip } from "../../board/pico/pico.js";
import type { DirectionCounters } from "../../ether/index.js";
import type { DirectionFigures, Latency } from "../figures.js";
import type { RunResult } from "../result.js";
import { timelineChart } from "./chart.js";
import { VERDICT_WORDS } from "./text.js";

const STYLE = markup`
:root { color-scheme: light dark; --good: #1a7f4b; --bad: #cf3030; --warn: #b26a00; --down: #2374d0; --up: #a347c4; --dim: #77808a; --rule: #8884; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1000px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.25rem; margin-bottom: .2rem; }
section { border-top: 1px solid var(--rule); margin-top: 2rem; } p { margin: .2rem 0; }
table { border-collapse: collapse; margin: .8rem 0; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .2rem .8rem .2rem 0; border-bottom: 1px solid var(--rule); overflow-wrap: break-word; }
.checks td:nth-child(1) { width: 4rem; } .checks td:nth-child(2) { width: 19rem; } .pair td + td { white-space: nowrap; }
.pair { font-size: 13px; display: grid; grid-template-columns: repeat(auto-fit, minmax(20rem, 1fr)); gap: 0 2rem; align-items: start; }
.badge { color: #fff; border-radius: .25rem; padding: .1rem .45rem; font-size: .8em; font-weight: 600; white-space: nowrap; }
.pass { background: var(--good); } .fail { background: var(--bad); } .error { background: var(--warn); }
.passed td:first-child { color: var(--good); } .failed { color: var(--bad); font-weight: 600; } .warning { color: var(--warn); } .skipped, .dim { color: var(--dim); }
pre { white-space: pre-wrap; } a { color: var(--down); }
svg { width: 100%; } svg text { font-size: 12px; fill: var(--dim); } svg [font-weight=bold] { font-weight: 600; font-size: 13px; fill: currentColor; }
.fault { fill: var(--warn); }
.stop { stroke: var(--dim); stroke-dasharray: 4 4; } .violation { stroke: var(--bad); stroke-width: 2; }
`;

type Row<T> = [name: string, show: (of: T) => string | number];

const showLatency = (of: Latency | undefined): string =>
  of ? `${of.medianMs} / ${of.p99Ms} / ${of.maxMs}` : "–";

const FIGURES: Row<DirectionFigures>[] = [
  ["Goodput, B/s", (of) => of.goodputBytesPerSecond],
  ["Share of the UART", (of) => `${of.goodputPercentOfUart}%`],
  ["GDP sent / arrived", ({ gdp }) => `${gdp.sent} / ${gdp.delivered}`],
  ["GDP offers refused", ({ gdp }) => gdp.refused],
  ["GDP ms: median / p99 / max", ({ gdp }) => showLatency(gdp.latency)],
  ["WDP sent / arrived", ({ wdp }) => `${wdp.sent} / ${wdp.delivered}`],
  ["WDP ms: median / p99 / max", ({ wdp }) => showLatency(wdp.latency)],
];

const INJECTED: Row<DirectionCounters>[] = [
  ["Bytes written / delivered", (of) => `${of.bytesWritten} / ${of.bytesDelivered}`],
  ["Bits flipped", (of) => of.bitsFlipped],
  ["Bytes lost / junk", (of) => `${of.bytesLost} / ${of.junkBytes}`],
  ["Bytes in outage / overflowed", (of) => `${of.bytesInOutage} / ${of.bytesOverflowed}`],
  [
    "Packets dropped / copied / moved",
    ({ packets: of }) => `${of.dropped} / ${of.duplicated} / ${of.reordered}`,
  ],
  [
    "Frames dropped / copied / moved",
    ({ frames: of }) => `${of.dropped} / ${of.duplicated} / ${of.reordered}`,
  ],
  ["Collisions", (of) => of.collisions],
  ["Fullest buffer, bytes", (of) => of.peakBufferBytes],
];

export function htmlReport(results: readonly RunResult[]): string {
  const passed = results.filter(({ verdict }) => verdict === "pass").length;
  const title = `Kiteline bench: ${passed} of ${results.length} passed`;
  const contents = results.map(
    (result, at) =>
      markup`<tr><td>${badge(result)}</td><td><a href="#run-${at}">${result.scenario}</a></td><td>${result.error ?? result.checks.find(({ status }) => status === "failed")?.message ?? result.description}</td></tr>`,
  );
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
<h1>${title}</h1>
${results.length > 1 && markup`<table>${contents}</table>`}
${results.map(section)}
</html>
`.source;
}

function badge({ verdict }: RunResult): Markup {
  return markup`<span class="badge ${verdict}">${VERDICT_WORDS[verdict]}</span>`;
}

function section(result: RunResult, at: number): Markup {
  const { timeline, figures, ether } = result;
  const checks = result.checks.map(
    ({ name, status, message }) =>
      markup`<tr class="${status}"><td>${status}</td><td>${name}</td><td>${message}</td></tr>`,
  );
  const printed = result.console.map(({ atMs, text }) => `${(atMs / 1000).toFixed(3)} s  ${text}\n`);
  return markup`<section id="run-${at}">
<h2>${badge(result)} ${result.scenario}</h2>
<p>${result.description}</p>
<p class="dim">${result.board || `The ${result.rig} rig`}. Seed ${result.seed}. ${result.durationMs / 1000} s of traffic${timeline && ", up to the dashed line"}.${result.chip && ` The chip: ${describeChip(result.chip)}.`}</p>
${result.error && markup`<p class="failed">${result.error}</p>`}
${result.warnings.map((text) => markup`<p class="warning">Warning: ${text}.</p>`)}
${timeline && timelineChart(result, timeline)}
<table class="checks">${checks}</table>
<div class="pair">${figures && bothWays("Link", FIGURES, figures)}${ether && bothWays("Ether", INJECTED, ether)}</div>
${printed.length > 0 && markup`<details open><summary>The board's console</summary><pre>${printed}</pre></details>`}
</section>`;
}

function bothWays<T>(title: string, rows: Row<T>[], { down, up }: { down: T; up: T }): Markup {
  return markup`<table><tr><th>${title}</th><th>down</th><th>up</th></tr>
${rows.map(([name, show]) => markup`<tr><td>${name}</td><td>${show(down)}</td><td>${show(up)}</td></tr>`)}</table>`;
}
