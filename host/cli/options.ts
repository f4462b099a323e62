/** Commander's parsers for the values of options. */

import { InvalidArgumentError } from "commander";
import { MAX_BAUD, MIN_BAUD } from "../build/settings.js";

type Parser = (text: string) => number;

export const parseBaud = integerOption(MIN_BAUD, MAX_BAUD);

export function numberOption(min: number, max: number): Parser {
  return rangeParser(/^-?(\d+\.?\d*|\.\d+)$/, "a number", min, max);
}

export function integerOption(min: number, max: number): Parser {
  return rangeParser(/^-?\d+$/, "a whole number", min, max);
}

/** A number with one of these units, which gives at least `min` of the least unit. */
export function quantityOption(units: Record<string, number>, min: number, hint: string): Parser {
  return (text) => {
    const [, number, unit] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
    const value = Number(number) * units[unit];
    if (value >= min) return value;
    throw new InvalidArgumentError(`Give ${hint}.`);
  };
}

function rangeParser(form: RegExp, kind: string, min: number, max: number): Parser {
  return (text) => {
    const value = Number(text);
    if (form.test(text.trim()) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give ${kind} from ${min} to ${max}.`);
  };
}
