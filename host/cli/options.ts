import { InvalidArgumentError } from "commander";

/** A commander parser for a number from `min` to `max`. */
export function numberOption(min: number, max: number): (text: string) => number {
  return rangeParser(/^-?(\d+\.?\d*|\.\d+)$/, "a number", min, max);
}

/** A commander parser for a whole number from `min` to `max`. */
export function integerOption(min: number, max: number): (text: string) => number {
  return rangeParser(/^-?\d+$/, "a whole number", min, max);
}

/** A commander parser for a number with one of these units, which gives at least `min` of the least unit. */
export function quantityOption(
  units: Record<string, number>,
  min: number,
  hint: string,
): (text: string) => number {
  return (text) => {
    const [, number, unit] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
    const value = Number(number) * units[unit];
    if (value >= min) return value;
    throw new InvalidArgumentError(`Give ${hint}.`);
  };
}

function rangeParser(form: RegExp, kind: string, min: number, max: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (form.test(text.trim()) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Give ${kind} from ${min} to ${max}.`);
  };
}
