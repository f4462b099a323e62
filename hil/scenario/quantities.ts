/** Numbers with units, as people type them: `250ms`, `500us`, `1.5 s`, `5%`, `2 KB`, `64 kbit/s`. */
import type { z } from "zod";
import { FieldError, field, quote } from "./fields.js";

export interface Dimension {
  noun: string;
  examples: string;
  /** Each spelling of a unit, in lower case unless the case matters, with its worth in the base unit. "" allows a bare number. */
  units: Record<string, number>;
  show(value: number): string;
}

/** Of a time in several units, such as `1min 30s`. */
const MAX_COMPOUND_CHARS = 40;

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
    ...spellings(1e-6, "ns", "nsec", "nanosecond", "nanoseconds"),
    // Both signs for "micro" have become the Greek letter by now.
    ...spellings(1e-3, "us", "\u03bcs", "usec", "\u03bcsec", "microsecond", "microseconds"),
    ...spellings(1, "ms", "msec", "msecs", "millisecond", "milliseconds"),
    ...spellings(1000, "s", "sec", "secs", "second", "seconds"),
    ...spellings(60_000, "m", "min", "mins", "minute", "minutes"),
    ...spellings(3_600_000, "h", "hr", "hrs", "hour", "hours"),
  },
  show: showDuration,
};

export const SHARE: Dimension = {
  noun: "a share",
  examples: "5%, 0.05 or 1e-4",
  units: { "": 1, "%": 0.01, percent: 0.01, "\u2030": 1e-3, ppm: 1e-6, ppb: 1e-9 },
  show: showShare,
};

export const BYTES: Dimension = {
  noun: "a size",
  examples: "200 or 8KB",
  units: {
    ...spellings(1, "", "b", "byte", "bytes"),
    ...spellings(1024, "k", "kb", "kib"),
    ...spellings(2 ** 20, "mb", "mib"),
  },
  show: (bytes) => `${bytes} bytes`,
};

export const BYTE_RATE: Dimension = {
  noun: "a data rate",
  examples: "1600 B/s or 64 kbit/s",
  units: {
    ...spellings(1, "b/s", "byte/s", "bytes/s"),
    // "kb/s" is bits to some and bytes to others, so only a capital B will do.
    ...spellings(1024, "kB/s", "KB/s", "kib/s"),
    ...spellings(1 / 8, "bit/s", "bits/s", "bps"),
    ...spellings(125, "kbit/s", "kbits/s", "kbps"),
    ...spellings(125_000, "mbit/s", "mbits/s", "mbps"),
  },
  show: (rate) => `${rate} B/s`,
};

export const FREQUENCY: Dimension = {
  noun: "a rate",
  examples: "25Hz or 0.2Hz",
  units: { "": 1, hz: 1, "/s": 1, "/min": 1 / 60, khz: 1000 },
  show: (hertz) => `${hertz}Hz`,
};

export const COUNT: Dimension = { noun: "a number", examples: "4", units: { "": 1 }, show: String };

export const BAUD: Dimension = {
  noun: "a baud rate",
  examples: "57600",
  units: {
    ...spellings(1, "", "baud", "bd", "bps", "bit/s"),
    ...spellings(1000, "k", "kbaud", "kbd", "kbps"),
  },
  show: String,
};

function parse(value: unknown, dimension: Dimension): number {
  const typed =
    typeof value === "object" ? "" : String(value).normalize("NFKC").replace("\u2212", "-").trim();
  if (/\d[,' ]\d/.test(typed)) {
    // 1,500 is fifteen hundred to some and one and a half to others.
    throw new FieldError(`${quote(value)} is ambiguous; write a decimal point and no thousands separator`);
  }
  const parts = dimension === TIME ? /^(\d+\s*[a-z]+)\s*(\d[\d.]*\s*[a-z].*)$/i.exec(typed) : null;
  if (parts && !/^\d+e$/i.test(parts[1]) && typed.length < MAX_COMPOUND_CHARS) {
    return tidy(parse(parts[1], TIME) + parse(parts[2], TIME));
  }
  const [, digits, unit] = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(\D*)$/i.exec(typed) ?? [];
  const spelling = Object.hasOwn(dimension.units, unit) ? unit : unit?.toLowerCase();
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
