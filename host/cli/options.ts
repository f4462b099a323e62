import { InvalidArgumentError } from "commander";

/** A commander parser for a number from `min` to `max`. */
export function numberOption(min: number, max: number): (text: string) => number {
  return rangeParser(/^-?(\d+\.?\d*|\.\d+)$/, "a number", min, max);
}

/** A commander parser for a whole number from `min` to `max`. */
export function integerOption(min: number, max: number): (text: string) => number {
  return rangeParser(/^-?\d+$/, "a whole number", min, max);
}

function rangeParser(form: RegExp, kind: string, min: number, max: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (form.test(text.trim()) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give ${kind} from ${min} to ${max}.`);
  };
}
