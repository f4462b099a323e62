import { createHash } from "node:crypto";
import { dirname, resolve } from "node:path";
import type { Node, Position } from "acorn";
import { SourceMapGenerator } from "source-map-js";
import type { Definitions } from "../../shared/messages/definitions.js";
import type { BoardModel } from "./boards.js";
import { restoreBranches } from "./branches.js";
import { compileAndCheck } from "./compile-and-check.js";
import { consoleOpening, timerOpening } from "./opening.js";
import { pretokenise } from "./pretokenise.js";
import type { SourcePlace } from "./problems.js";
import { type Program, parseProgram } from "./program.js";
import { repair } from "./repairs.js";
import { type BoardSettings, BUILD_ID_PLACEHOLDER, DEFAULT_SETTINGS, settingsAsDefines } from "./settings.js";
import { firmwarePath, isKitelines } from "./source-file.js";
import { speedUp } from "./speedups.js";
import { stabiliseNames } from "./stable-names.js";
import { freeStartupVariables } from "./startup-variables.js";
import { quote, render, type Token, TokenEditor, tokensOf } from "./tokens.js";

export { BuildError, type BuildProblem } from "./problems.js";
export type { BoardSettings } from "./settings.js";

/** Ahead of all that has a source. */
const NOWHERE = { line: 1, column: 0 };

type Pass = (program: Program, editor: TokenEditor) => void;

export interface BundleOptions {
  /** The app's main file. */
  entry: string;
  /** The entry's text, if it is not to be read from the file. Its folder must exist. */
  source?: string;
  settings?: Partial<BoardSettings>;
  /** With it, the globals and modules that this board lacks are refused. */
  board?: BoardModel;
  /** Makes the names depend little on the app, so that an edit changes few of the bundle's bytes. */
  stableNames?: boolean;
  /** Keeps the top level in a function, and out of the one global: fewer bytes, and more variables. */
  enclosed?: boolean;
  /** Statements to put first. By default a program with a link gets those that its board needs. */
  opening?: string;
  /** Global names to replace, each by JSON or by another name. */
  define?: Record<string, string>;
  /** Files that run ahead of the entry and of all that it imports, by absolute path. */
  preludes?: string[];
  /** TypeScript files to swap for others, by absolute path. A substitute itself still imports the original. */
  substitute?: Record<string, string>;
}

/** A token of the bundle: where it is in both forms of the code, and where it came from. */
export interface PlacedToken {
  text: string;
  codeOffset: number;
  imageOffset: number;
  place?: SourcePlace;
}

export interface FirmwareBundle {
  /** Minified JavaScript in ASCII, on one line. It runs on Espruino and on Node. */
  code: string;
  sizeBytes: number;
  /** The same code pretokenised, one character a byte: what a board should store. Espruino only. */
  image: string;
  /** Eight hexadecimal digits that change with the code. */
  buildId: string;
  /** For `code`. */
  sourceMap: string;
  tokens: PlacedToken[];
  /** The files that left code in the bundle. */
  inputs: string[];
  /** All that were read. */
  sources: string[];
  /** The app's messages, if they are known before it runs. */
  definitions?: Definitions;
}

/** Whether a file under firmware/ has left code in the bundle. */
export function usesFirmware({ inputs }: Pick<FirmwareBundle, "inputs">, file: string): boolean {
  return inputs.includes(firmwarePath(file));
}

/** Builds an app for Espruino. Throws a BuildError, with file and line, for code that would not run right. */
export async function bundleFirmware(options: BundleOptions): Promise<FirmwareBundle> {
  const entry = resolve(options.entry);
  const settings = { ...DEFAULT_SETTINGS, ...options.settings };
  const define = { ...settingsAsDefines(settings), ...options.define };
  const { program, placeOf, inputs, sources, mangled, definitions } = await compileAndCheck({
    ...options,
    entry,
    define,
  });
  const codecs = firmwarePath("app/messages.ts");
  const isSteady = (node: Node): boolean => {
    const file = placeOf(node.loc?.start as Position)?.file;
    return file !== undefined && isKitelines(file) && dirname(file) !== dirname(entry) && file !== codecs;
  };
  const rename: Pass = (named, editor) => stabiliseNames(named, editor, mangled, isSteady);
  const release: Pass = (whole, editor) =>
    freeStartupVariables(whole, editor, options.enclosed ? Infinity : undefined);
  const body = rewrite(program, [
    ...(options.stableNames ? [rename] : []),
    speedUp,
    restoreBranches,
    repair,
    release,
  ]);
  const { board } = options;
  const names = body.map(({ text }) => text);
  const isLinked = board && usesFirmware({ inputs }, "link.ts");
  // The loader has seen to the console by then.
  const isInSlot = usesFirmware({ inputs }, "updates/link.ts");
  const opening =
    options.opening ??
    (isLinked ? (isInSlot ? "" : consoleOpening(board, settings)) + timerOpening(board, names) : "");
  const unnamed = [...tokensOf(opening, NOWHERE), ...body];
  const buildId = createHash("sha256").update(render(unnamed).text).digest("hex").slice(0, 8);
  const tokens = unnamed.map((token) => withBuildId(token, buildId));
  const code = render(tokens);
  const image = pretokenise(tokens);
  const placed = tokens.map(({ text, origin }, at) => {
    const found = placeOf(origin);
    const place = found && { file: found.file, line: found.line };
    return { text, codeOffset: code.offsets[at], imageOffset: image.offsets[at], place };
  });
  return {
    code: code.text,
    sizeBytes: code.text.length,
    image: image.text,
    buildId,
    get sourceMap(): string {
      return writeSourceMap(placed);
    },
    tokens: placed,
    inputs,
    sources,
    definitions,
  };
}

/** Each pass edits the output of the one before, so that no two edits meet. */
function rewrite(original: Program, passes: readonly Pass[]): Token[] {
  let tokens: Token[] | undefined;
  for (const pass of passes) {
    const program = tokens ? parseProgram(render(tokens).text, false) : original;
    const editor = new TokenEditor(program, tokens);
    pass(program, editor);
    tokens = editor.finish();
  }
  return tokens ?? [];
}

function withBuildId(token: Token, buildId: string): Token {
  if (typeof token.value !== "string") return token;
  const value = token.value.replaceAll(BUILD_ID_PLACEHOLDER, buildId);
  return { ...token, value, text: quote(value) };
}

function writeSourceMap(tokens: readonly PlacedToken[]): string {
  const generator = new SourceMapGenerator();
  for (const { codeOffset, place } of tokens) {
    if (!place) continue;
    generator.addMapping({
      generated: { line: 1, column: codeOffset },
      original: { line: place.line, column: 0 },
      source: place.file,
    });
  }
  return generator.toString();
}
