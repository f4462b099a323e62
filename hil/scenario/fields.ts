/** The building blocks of the files that people write: each refuses a wrong value with what to write instead. */
import { closestMatch } from "leven";
import { z } from "zod";

const MAX_QUOTED_LENGTH = 60;

/** What a field's reader throws. The message follows the key, as in `delay: <message>`. */
export class FieldError extends Error {}

export type KeyPath = readonly PropertyKey[];

/** Makes the error for a key, with its line if it stands in a file. */
export type Refuse = (keys: KeyPath, message: string) => Error;

/** For the keys of a part. */
export function within(refuse: Refuse, ...outer: KeyPath): Refuse {
  return (keys, message) => refuse([...outer, ...keys], message);
}

export function quote(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (isMapping(value)) return "a mapping";
  const text = String(value);
  const short = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text;
  return typeof value === "string" ? JSON.stringify(short) : short;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Names the likely one of `known`, or else all of them. */
export function suggest(word: string, known: readonly string[]): string {
  if (known.length === 0) return "it has none";
  const fold = (text: string): string => text.toLowerCase().replace(/[^a-z0-9]/g, "");
  const folded = known.map(fold);
  const typed = fold(word.slice(0, MAX_QUOTED_LENGTH));
  const containing = folded.filter(
    (name) => typed.length > 3 && (name.includes(typed) || typed.startsWith(name)),
  );
  // Two letters that changed places count as two edits, as many as lead to some other word.
  const letters = (name: string): string => [...name].sort().join("");
  const match =
    folded.find((name) => letters(name) === letters(typed)) ??
    closestMatch(typed, folded, { maxDistance: Math.max(1, Math.round(typed.length / 3)) }) ??
    (containing.length === 1 ? containing[0] : undefined);
  return match === undefined
    ? `choose from ${known.join(", ")}`
    : `did you mean "${known[folded.indexOf(match)]}"?`;
}

/** As `suggest`, for a key that is not known. */
export function suggestKey(key: string, known: readonly string[]): string {
  return /^\w+:\S/.test(key) ? "put a space after the colon" : suggest(key, known);
}

export function field<T>(read: (value: unknown) => T): z.ZodType<T> {
  return z.unknown().transform((value, context) => {
    try {
      if (value === undefined) throw new FieldError("is missing; add it");
      if (value === null) throw new FieldError("has no value; give one or remove the line");
      return read(value);
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      context.addIssue({ code: "custom", message: error.message });
      return z.NEVER;
    }
  });
}

/** A mapping with known keys. Left empty, it has none. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const known = Object.keys(shape);
  return z.preprocess((value, context) => {
    if (value === null || value === undefined) return {};
    if (!isMapping(value)) {
      const message = `${quote(value)} is not a mapping; write "key: value" lines, with keys from ${known.join(", ")}`;
      context.addIssue({ code: "custom", message });
      return value;
    }
    const key = Object.keys(value).find((name) => !known.includes(name));
    if (key !== undefined)
      context.addIssue({ code: "custom", path: [key], message: `unknown key; ${suggestKey(key, known)}` });
    return value;
  }, z.object(shape));
}

/** A list, of which a lone item may be written without the dash. */
export function list<T>(item: z.ZodType<T>, maxItems: number): z.ZodType<T[]> {
  return z.preprocess(
    (value) => (value === null || value === undefined ? [] : Array.isArray(value) ? value : [value]),
    z.array(item).max(maxItems, `has more than ${maxItems} items; split it`),
  );
}

export function choose<const Name extends string>(value: unknown, names: readonly Name[]): Name {
  const typed = String(value).normalize("NFKC").trim().toLowerCase();
  const name = names.find((candidate) => candidate.toLowerCase() === typed);
  if (name === undefined) throw new FieldError(`${quote(value)} is not known; ${suggest(typed, names)}`);
  return name;
}

export function oneOf<const Name extends string>(names: readonly Name[]): z.ZodType<Name> {
  return field((value) => choose(value, names));
}

export const flag = field((value) => {
  if (/^(true|yes|on)$/i.test(String(value).trim())) return true;
  if (/^(false|no|off)$/i.test(String(value).trim())) return false;
  throw new FieldError(`${quote(value)} is neither true nor false; write one of them`);
});

/** Free text, which may be left empty. */
export const description = z.preprocess(
  (value) => (value === null || value === "" ? undefined : value),
  text(1000).default(""),
);

export function text(maxLength: number): z.ZodType<string> {
  return field((value) => {
    if (typeof value === "object") throw new FieldError(`${quote(value)} is not text; put it in quotes`);
    const trimmed = String(value).trim();
    if (trimmed === "") throw new FieldError("is empty; give some text or remove the line");
    if (trimmed.length > maxLength) throw new FieldError(`is over ${maxLength} characters; shorten it`);
    return trimmed;
  });
}
