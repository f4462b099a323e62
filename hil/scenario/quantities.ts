/** Numbers with units, as people type them: `250ms`, `1.5 s`, `5%`, `2 KB`, `64 kbit/s`. */
import type { z } from "zod";
import { FieldError, field, quote } from "./fields.js";

export interface Dimension {
  noun: string;
  examples: string;
  /** Each spelling of a unit, in lower case, with its worth in the base unit. "" allows a bare number. */
  units: Record<string, number>;
  show(value: number): string;
}

function spellings(worth: number, ...names: string[]): Record<string, number> {
  return Object.fromEntries(names.map((name) => [name, worth]));
}

/** Enough digits for any setting, without the dust of binary fractions. */
export function tidy(value: number, digits = 12): number {
  return Number(value.toPrecision(digits));
}

export function showDuration(ms: number): string {
  return Math.abs(ms) >= 1000 ? `${tidy(ms / 1000)}s` : `${tidy(ms)}ms`;
}

export function showShare(share: number): string {
  return `${tidy(share * 100, 4)}%`;
}

export const TIME: Dimension = {
  noun: "a time",
  examples: "250ms, 10s or 2min",
  units: {
    ...spellings(1, "ms", "msec", "millisecond", "milliseconds"),
    ...spellings(1000, "s", "sec", "secs", "second", "seconds"),
    ...spellings(60_000, "m", "min", "mins", "minute", "minutes"),
    ...spellings(3_600_000, "h", "hr", "hour", "hours"),
  },
  show: showDuration,
};

export const SHARE: Dimension = {
  noun: "a share",
  examples: "5%, 0.05 or 1e-4",
  units: { "": 1, "%": 0.01, percent: 0.01, ppm: 1e-6 },
  show: showShare,
};

export const BYTES: Dimension = {
  noun: "a size",
  examples: "200 or 8KB",
  units: { ...spellings(1, "", "b", "byte", "bytes"), ...spellings(1024, "k", "kb", "kib") },
  show: (bytes) => `${bytes} bytes`,
};

export const BYTE_RATE: Dimension = {
  noun: "a data rate",
  examples: "1600 B/s or 64 kbit/s",
  units: { "b/s": 1, "bytes/s": 1, "bit/s": 1 / 8, bps: 1 / 8, "kbit/s": 125, kbps: 125 },
  show: (rate) => `${rate} B/s`,
};

export const FREQUENCY: Dimension = {
  noun: "a rate",
  examples: "25Hz or 0.2Hz",
  units: { "": 1, hz: 1, "/s": 1, khz: 1000 },
  show: (hertz) => `${hertz}Hz`,
};

export const COUNT: Dimension = { noun: "a number", examples: "4", units: { "": 1 }, show: String };

export const BAUD: Dimension = {
  noun: "a baud rate",
  examples: "57600",
  units: { "": 1, baud: 1, bd: 1 },
  show: String,
};

function parse(value: unknown, dimension: Dimension): number {
  const typed =
    typeof value === "object" ? "" : String(value).normalize("NFKC").replace("\u2212", "-").trim();
  if (/\d[,' ]\d/.test(typed)) {
    // 1,500 is fifteen hundred to some and one and a half to others.
    throw new FieldError(`${quote(value)} is ambiguous; write a decimal point and no thousands separator`);
  }
  const [, digits, unit] = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\D*)$/i.exec(typed) ?? [];
  const spelling = unit?.toLowerCase();
  if (spelling !== undefined && Object.hasOwn(dimension.units, spelling)) {
    return tidy(Number(digits) * dimension.units[spelling]);
  }
  if (unit === "" && Number(digits) === 0) return 0;
  const fault = unit === "" ? "has no unit" : `is not ${dimension.noun}`;
  throw new FieldError(`${quote(value)} ${fault}; write it like ${dimension.examples}`);
}

export function readQuantity(value: unknown, dimension: Dimension, least: number, most: number): number {
  const number = parse(value, dimension);
  if (number < least || number > most) {
    const meantPercent = dimension === SHARE && typeof value === "number" && Math.abs(value) / 100 <= most;
    const cure =
      meantPercent && number / 100 >= least && number / 100 <= most
        ? `did you mean ${value}%?`
        : `write from ${dimension.show(least)} to ${dimension.show(most)}`;
    throw new FieldError(`${quote(value)} is out of range; ${cure}`);
  }
  if ([BYTES, COUNT, BAUD].includes(dimension) && !Number.isInteger(number)) {
    throw new FieldError(`${quote(value)} is not a whole number; write it like ${dimension.examples}`);
  }
  return number;
}

export function quantity(dimension: Dimension, least: number, most: number): z.ZodType<number> {
  return field((value) => readQuantity(value, dimension, least, most));
}

export const share = quantity(SHARE, 0, 1);
