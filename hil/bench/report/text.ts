/** A run's result for a terminal, as lines that the caller makes printable. */

import { describeChip } from "../../board/pico/pico.js";
import type { Direction } from "../../ether/index.js";
import type { DirectionFigures, Latency } from "../figures.js";
import type { RunResult } from "../result.js";

export const VERDICT_WORDS = { pass: "PASS", fail: "FAIL", error: "RIG ERROR" } as const;
const STATUS_WORDS = { passed: "ok  ", failed: "FAIL", skipped: "skip" } as const;

/** With `brief`, only what went wrong follows the first line. */
export function resultLines(result: RunResult, brief: boolean): string[] {
  const where = result.board === "" ? "" : ` on ${result.board}`;
  const lines = [
    `${VERDICT_WORDS[result.verdict]}  ${result.scenario}, seed ${result.seed}${brief ? "" : where}`,
  ];
  if (result.error) lines.push(`  ${result.error}`);
  const checks = result.checks.filter(({ status }) => !brief || status === "failed");
  const width = Math.max(...checks.map(({ name }) => name.length));
  for (const { name, status, message } of checks)
    lines.push(`  ${STATUS_WORDS[status]}  ${name.padEnd(width)}  ${message}`);
  lines.push(...result.warnings.map((text) => `  warn  ${text}`));
  if (result.figures && !brief)
    lines.push(...figureLines("down", result.figures.down), ...figureLines("up", result.figures.up));
  if (result.chip && !brief) lines.push(`  chip  ${describeChip(result.chip)}`);
  return lines;
}

function figureLines(direction: Direction, { gdp, wdp, ...goodput }: DirectionFigures): string[] {
  const lines: string[] = [];
  const label = direction.padEnd(4);
  const counts = ({ sent, delivered }: typeof gdp): string =>
    sent === 0 ? `${delivered} arrived` : `${sent} sent${delivered > 0 ? `, ${delivered} arrived` : ""}`;
  if (gdp.sent + gdp.delivered > 0) {
    const refused = gdp.refused > 0 ? `, ${gdp.refused} refused` : "";
    const rate =
      gdp.delivered > 0
        ? `, ${goodput.goodputBytesPerSecond} B/s (${goodput.goodputPercentOfUart}% of the UART)`
        : "";
    lines.push(`  ${label}  GDP  ${counts(gdp)}${refused}${rate}${latency(gdp.latency)}`);
  }
  if (wdp.sent + wdp.delivered > 0) lines.push(`  ${label}  WDP  ${counts(wdp)}${latency(wdp.latency)}`);
  return lines;
}

function latency(figures: Latency | undefined): string {
  return figures ? `; latency ${figures.medianMs} ms median, ${figures.p99Ms} ms p99` : "";
}
