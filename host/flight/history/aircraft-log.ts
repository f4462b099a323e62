import { lineNotes } from "../../entries/value-text.js";
import type { AircraftLine } from "../../position/extractor.js";
import type { LogPage, LogQuery } from "../state.js";

const DEFAULT_MAX_LINES = 50_000;
const MAX_CHARACTERS = 4_000_000;
const RANKS: Record<AircraftLine["level"], number> = { debug: 0, info: 1, warning: 2, error: 3 };

/** What the aircraft wrote, in the order in which it did. When full, it forgets the oldest of the least severe. */
export class AircraftLog {
  /** Every line so far, forgotten or not. */
  total = 0;
  private lines: AircraftLine[] = [];
  private characters = 0;

  constructor(private readonly maxLines = DEFAULT_MAX_LINES) {}

  add(line: AircraftLine): void {
    this.total++;
    this.lines.splice(this.lines.findLastIndex(({ timeMs }) => timeMs <= line.timeMs) + 1, 0, line);
    this.characters += line.text.length;
    if (this.lines.length > this.maxLines || this.characters > MAX_CHARACTERS) this.forgetSome();
  }

  /** A line matches if it shows every word of `search`, in any case. Only a word with a colon can match its time. */
  find({ search = "", level = "debug", toMs = Infinity, skip = 0, limit, zoneMinutes }: LogQuery): LogPage {
    const words = search.toLowerCase().split(/\s+/).filter(Boolean);
    const clockOf = (timeMs: number): string => {
      const aheadMinutes = zoneMinutes ?? -new Date(timeMs).getTimezoneOffset();
      return new Date(timeMs + aheadMinutes * 60_000).toISOString().slice(11, 19);
    };
    const hasWords = (line: AircraftLine): boolean => {
      const whole = `${line.text} ${line.level} ${lineNotes(line)}`.toLowerCase();
      return words.every(
        (word) => whole.includes(word) || (/\d:|:\d/.test(word) && clockOf(line.timeMs).includes(word)),
      );
    };
    const matches = this.lines.filter(
      (line) =>
        line.timeMs <= toMs && RANKS[line.level] >= RANKS[level] && (words.length === 0 || hasWords(line)),
    );
    const end = Math.max(0, matches.length - skip);
    return {
      lines: matches.slice(Math.max(0, end - limit), end),
      matches: matches.length,
      forgotten: this.total - this.lines.length,
    };
  }

  private forgetSome(): void {
    const leastSevereFirst = this.lines.toSorted((a, b) => RANKS[a.level] - RANKS[b.level]);
    const forgotten = new Set(leastSevereFirst.slice(0, Math.ceil(this.lines.length / 10)));
    this.lines = this.lines.filter((line) => !forgotten.has(line));
    this.characters = this.lines.reduce((sum, { text }) => sum + text.length, 0);
  }
}
