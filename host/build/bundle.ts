import { createHash } from "node:crypto";
import { dirname, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Node, Position } from "acorn";
import { SourceMapConsumer, SourceMapGenerator } from "source-map-js";
import { restoreBranches } from "./branches.js";
import { compile } from "./compile.js";
import { pretokenise } from "./pretokenise.js";
import { refuseIfAny, type SourcePlace } from "./problems.js";
import { asNode, contains, type Program, parseProgram } from "./program.js";
import { findRefusals } from "./refusals.js";
import { repair } from "./repairs.js";
import { type BoardSettings, BUILD_ID_PLACEHOLDER, DEFAULT_SETTINGS, settingsAsDefines } from "./settings.js";
import { speedUp } from "./speedups.js";
import { releaseSpent } from "./spent.js";
import { quote, render, type Token, TokenEditor } from "./tokens.js";

export { BuildError, type BuildProblem } from "./problems.js";
export type { BoardSettings } from "./settings.js";

export interface BundleOptions {
  /** The app's main file. */
  entry: string;
  /** The entry's text, if it is not to be read from the file. Its folder must exist. */
  source?: string;
  settings?: Partial<BoardSettings>;
  /** Global names to replace, each by JSON or by another name. */
  define?: Record<string, string>;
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
}

/** Builds an app for Espruino. Throws a BuildError, with file and line, for code that would not run right. */
export async function bundleFirmware(options: BundleOptions): Promise<FirmwareBundle> {
  const entry = resolve(options.entry);
  const define = { ...settingsAsDefines({ ...DEFAULT_SETTINGS, ...options.settings }), ...options.define };
  const compiled = await compile({ ...options, entry, define });
  const placeOf = sourcePlaces(compiled.sourceMap, dirname(entry));
  const program = parseProgram(compiled.code);
  refuseIfAny(
    findRefusals(program).map(({ node, message }) => ({
      ...(blame(node, program, placeOf) ?? { file: entry, line: 1 }),
      message,
    })),
  );

  const unnamed = rewrite(program);
  const buildId = createHash("sha256").update(render(unnamed).text).digest("hex").slice(0, 8);
  const tokens = unnamed.map((token) => withBuildId(token, buildId));
  const code = render(tokens);
  const image = pretokenise(tokens);
  const placed = tokens.map(({ text, origin }, at) => ({
    text,
    codeOffset: code.offsets[at],
    imageOffset: image.offsets[at],
    place: placeOf(origin),
  }));
  return {
    code: code.text,
    sizeBytes: code.text.length,
    image: image.text,
    buildId,
    sourceMap: writeSourceMap(placed),
    tokens: placed,
    inputs: compiled.inputs,
  };
}

/** Each pass edits the output of the one before, so that no two edits meet. */
function rewrite(original: Program): Token[] {
  let tokens: Token[] | undefined;
  for (const pass of [speedUp, restoreBranches, repair, releaseSpent]) {
    const program = tokens ? parseProgram(render(tokens).text) : original;
    const editor = new TokenEditor(program, tokens);
    pass(program, editor);
    tokens = editor.finish();
  }
  return tokens ?? [];
}

type PlaceLookup = (position: Position) => SourcePlace | undefined;

function sourcePlaces(sourceMap: string, folder: string): PlaceLookup {
  const consumer = new SourceMapConsumer(JSON.parse(sourceMap));
  const base = pathToFileURL(folder + sep);
  return (position) => {
    const { source, line } = consumer.originalPositionFor(position);
    // A source is a URL: a relative one, or on Windows a whole one for a file on another drive.
    return source ? { file: fileURLToPath(new URL(source, base)), line } : undefined;
  };
}

/** Where a node came from. One inside a helper that esbuild added is blamed on the helper's first caller. */
function blame(
  node: Node,
  program: Program,
  placeOf: PlaceLookup,
  seen = new Set<Node>(),
): SourcePlace | undefined {
  const place = placeOf(node.loc?.start as Position);
  if (place || seen.has(node)) return place;
  seen.add(node);
  return program.scopes
    .flatMap((scope) => scope.variables)
    .filter(({ defs }) => defs[0]?.type === "Variable" && contains(asNode(defs[0].node), node))
    .flatMap((helper) => helper.references)
    .map((use) => blame(asNode(use.identifier), program, placeOf, seen))
    .find((found) => found !== undefined);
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
