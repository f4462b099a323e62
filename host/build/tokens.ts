import { type Token as AcornToken, type Node, type Position, tokenizer } from "acorn";
import { literalBytes } from "../messages/board-text.js";
import { indexFrom, type Program } from "./program.js";

/** One token of the finished bundle. */
export interface Token {
  text: string;
  /** The value of a string or number literal. */
  value?: string | number;
  /** Where it stood in esbuild's output. */
  origin: Position;
}

/** Code of nothing but names and punctuation that stands alone. */
const SIMPLE = /^([a-z_$ (){};,:]|\.(?!\.))*$/i;
const SIMPLE_TOKEN = /[\w$]+|\S/g;

type Span = Pick<Node, "start" | "end">;

/** Changes to a program, each given against the original offsets. Wrap outer nodes before inner ones. */
export class TokenEditor {
  private readonly before = new Map<number, string>();
  private readonly after = new Map<number, string>();
  private readonly replaced = new Map<number, string>();
  private readonly moves: { span: Span; beforeOffset: number }[] = [];
  /** Marks the offsets that any change names. */
  private readonly edited: Uint8Array;

  /** `earlier` holds the tokens that the program was rendered from, if it is not esbuild's own output. */
  constructor(
    private readonly program: Program,
    private readonly earlier?: readonly Token[],
  ) {
    this.edited = new Uint8Array(program.code.length + 1);
  }

  wrap(span: Span, opening: string, closing: string): void {
    this.edited[span.start] = this.edited[span.end] = 1;
    this.before.set(span.start, `${this.before.get(span.start) ?? ""} ${opening}`);
    this.after.set(span.end, `${closing} ${this.after.get(span.end) ?? ""}`);
  }

  /** Replaces the token at an offset; the empty text removes it. */
  replace(offset: number, text: string): void {
    this.edited[offset] = 1;
    this.replaced.set(offset, text);
  }

  /** Replaces all the tokens of a span. */
  replaceSpan(span: Span, text: string): void {
    for (const { start } of this.tokensIn(span)) this.replace(start, start === span.start ? text : "");
  }

  move(span: Span, beforeOffset: number): void {
    this.edited[span.start] = this.edited[beforeOffset] = 1;
    this.moves.push({ span, beforeOffset });
  }

  /** The first original token that starts at or after an offset. */
  tokenFrom(offset: number): AcornToken {
    return this.program.tokens[indexFrom(this.program.tokens, offset)];
  }

  tokensIn(span: Span): AcornToken[] {
    return this.program.tokens.slice(
      indexFrom(this.program.tokens, span.start),
      indexFrom(this.program.tokens, span.end),
    );
  }

  textOf(span: Span): string {
    return this.program.code.slice(span.start, span.end);
  }

  /** The text of the original token that comes before a span. */
  textBefore(span: Pick<Span, "start">): string {
    return this.textOf(this.program.tokens[indexFrom(this.program.tokens, span.start) - 1]);
  }

  /** The text of the last original token of a span. */
  lastText(span: Span): string {
    return this.textBefore({ start: span.end });
  }

  finish(): Token[] {
    const output: Token[] = [];
    this.emit({ start: 0, end: this.program.code.length }, output);
    return output;
  }

  private emit(span: Span, output: Token[]): void {
    const { code, tokens } = this.program;
    let resumeAt = span.start;
    for (let at = indexFrom(tokens, span.start); at < tokens.length && tokens[at].start < span.end; at++) {
      const token = tokens[at];
      if (token.start < resumeAt) continue;
      const earlier = this.earlier?.[at];
      const origin = earlier?.origin ?? (token.loc?.start as Position);
      if (!this.edited[token.start] && !this.edited[token.end]) {
        output.push(earlier ?? convert(token, code, origin));
        continue;
      }
      for (const move of this.moves) if (move.beforeOffset === token.start) this.emit(move.span, output);
      const leaving = this.moves.find((move) => move.span !== span && move.span.start === token.start);
      if (leaving) {
        resumeAt = leaving.span.end;
        continue;
      }
      const before = this.before.get(token.start);
      const replacement = this.replaced.get(token.start);
      const after = this.after.get(token.end);
      if (before) output.push(...tokensOf(before, origin));
      if (replacement === undefined) output.push(earlier ?? convert(token, code, origin));
      else output.push(...tokensOf(replacement, origin));
      if (after) output.push(...tokensOf(after, origin));
    }
  }
}

export function tokensOf(code: string, origin: Position): Token[] {
  // Starting a tokenizer costs more than running it, and most edits are alike.
  if (SIMPLE.test(code)) return (code.match(SIMPLE_TOKEN) ?? []).map((text) => ({ text, origin }));
  return [...tokenizer(code, { ecmaVersion: "latest" })].map((token) => convert(token, code, origin));
}

function convert(token: AcornToken, code: string, origin: Position): Token {
  const { value } = token as AcornToken & { value: string | number };
  if (token.type.label === "string") {
    const bytes = literalBytes(value as string);
    return { text: quote(bytes), value: bytes, origin };
  }
  const text = code.slice(token.start, token.end);
  return token.type.label === "num" ? { text, value, origin } : { text, origin };
}

/**
 * A literal for a string of bytes. Only \x escapes will do: builds of Espruino with Unicode turn \u00C1,
 * and some pairs of raw bytes, into a UTF-8 string, whose length and indices differ.
 */
export function quote(bytes: string): string {
  const escaped = bytes.replace(/[^ -~]|["\\]/g, (byte) =>
    /["\\]/.test(byte) ? `\\${byte}` : `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  return `"${escaped}"`;
}

/** Tokens joined into code, with the offset at which each starts. */
export interface Rendering {
  text: string;
  offsets: number[];
}

/**
 * Joins tokens with the fewest spaces. `encoded` may give each token a form that needs none around it, and
 * `padding` asks for spaces ahead of the token that would start at an offset.
 */
export function render(
  tokens: readonly Token[],
  encoded: readonly (string | undefined)[] = [],
  padding?: (at: number, offset: number) => number,
): Rendering {
  let text = "";
  let previous = "";
  const offsets = tokens.map((token, at) => {
    const bytes = encoded[at];
    if (bytes === undefined && wouldFuse(previous, token.text)) text += " ";
    previous = bytes === undefined ? token.text : "";
    if (padding) text += " ".repeat(padding(at, text.length));
    const offset = text.length;
    text += bytes ?? token.text;
    return offset;
  });
  return { text, offsets };
}

const STANDS_ALONE = "(){}[],;:=";

function wouldFuse(left: string, right: string): boolean {
  if (STANDS_ALONE.includes(right[0]) || STANDS_ALONE.includes(left.slice(-1))) return false;
  const endsAsWord = /[\w$]$|^\/.+\/$|^\d+\.$/.test(left);
  if (endsAsWord && /^[\w$\\]/.test(right)) return true;
  if (/^\d+$/.test(left) && right[0] === ".") return true;
  return /^(\+\+|--|\/\/|\/\*|<!)$/.test(left.slice(-1) + right[0]) || (left === "--" && right[0] === ">");
}
