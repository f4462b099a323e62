/** What every benchmark writes to: tables of figures beside their targets. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../host/package-root.js";
import { replaceTable, table } from "../markdown.js";

export type Show = (value: number) => string;

const shown =
  (show: Show): Show =>
  (value) =>
    Number.isFinite(value) ? show(value) : "never";

export const whole = shown((value) => Math.round(value).toLocaleString("en"));
export const tenths = shown((value) => value.toFixed(1));
export const percent = shown((share) => `${(100 * share).toFixed(1)}%`);
export const seconds = shown((ms) => (ms / 1000).toFixed(ms < 995 ? 2 : 1));

export interface Output {
  json?: boolean;
  writeDocs?: boolean;
}

export class Report {
  /** Unrounded, for `--json`. */
  readonly figures: Record<string, unknown> = {};
  readonly missed: string[] = [];

  /** `page` is the one that `--write-docs` rewrites. Without one, nothing is written. */
  constructor(
    readonly output: Output,
    public page?: string,
  ) {}

  /** The figure as a table's cell, with its target in brackets if it has one. It is compared unrounded. */
  atLeast(what: string, value: number, target: number | undefined, show: Show): string {
    return this.judge(what, value, target, show, value >= (target ?? 0));
  }

  atMost(what: string, value: number, target: number | undefined, show: Show): string {
    return this.judge(what, value, target, show, value <= (target ?? 0));
  }

  /** `name` is its place in the page, if it has one. */
  table(name: string | undefined, header: string[], rows: string[][]): void {
    if (rows.length === 0) return;
    const text = table(header, rows);
    this.say(`\n${text}\n`);
    if (!name || !this.page || !this.output.writeDocs) return;
    const path = join(packageRoot(), this.page);
    writeFileSync(path, replaceTable(readFileSync(path, "utf8"), name, text));
  }

  say(text: string): void {
    if (!this.output.json) console.log(text);
  }

  /** A missed target makes the exit code 1. */
  finish(): void {
    const { figures, missed } = this;
    if (this.output.json) console.log(JSON.stringify({ ...figures, missed }, undefined, 2));
    this.say(missed.map((miss) => `MISSED ${miss}`).join("\n") || "No target was missed.");
    if (missed.length > 0) process.exitCode = 1;
  }

  private judge(what: string, value: number, target: number | undefined, show: Show, met: boolean): string {
    if (target === undefined) return show(value);
    if (!met) this.missed.push(`${what}: ${show(value)}, target ${show(target)}`);
    return `${show(value)} (${show(target)})`;
  }
}
