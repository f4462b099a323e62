/** Reads a YAML or JSON file against a schema, and says on which line it is wrong. */
import { readFileSync, statSync } from "node:fs";
import {
  type Document,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
  type YAMLError,
} from "yaml";
import type { z } from "zod";
import { decodeText } from "../../host/text.js";
import type { KeyPath, Refuse } from "./fields.js";

const MAX_FILE_BYTES = 256 * 1024;
/** Far more than any mapping or list has a use for. Finding and wording each fault takes time. */
const MAX_KEYS = 100;
const MAX_ITEMS = 1000;
const MAX_DEPTH = 20;

export interface Parsed<T> {
  value: T;
  /** For faults that only show once the whole file is read. */
  refuse: Refuse;
}

const TOO_DEEP = `this is nested more than ${MAX_DEPTH} deep; check the brackets and the indentation`;
const SYNTAX_CURES: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "a tab indents this line; use spaces",
  RESOURCE_EXHAUSTION: TOO_DEEP,
  MULTIPLE_DOCS: "a second document starts here; keep one to a file",
  BLOCK_AS_IMPLICIT_KEY: 'two keys run together; check the indentation, or quote text that holds ": "',
  MULTILINE_IMPLICIT_KEY: 'this is not a "key: value" line; check the colon and the space after it',
};

export function readDocument<T>(path: string, schema: z.ZodType<T>): Parsed<T> {
  let source: string;
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error("this is a folder; name a YAML or JSON file");
    if (stats.size > MAX_FILE_BYTES) {
      throw new Error(`the file is over ${MAX_FILE_BYTES / 1024} KB; name a scenario or profile file`);
    }
    source = decodeText(readFileSync(path));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new Error(`${path}: ${code === "ENOENT" ? "no such file; check the path" : message}`);
  }
  return parseText(source, path, schema);
}

export function parseText<T>(source: string, origin: string, schema: z.ZodType<T>): Parsed<T> {
  const lineCounter = new LineCounter();
  // Pasted text brings no-break spaces and Markdown's fences, JSON gets // comments, and DOS tools add ^Z.
  const plain = source
    .replaceAll("\u00a0", " ")
    .replace(/^[ \t]*(```|\/\/).*/gm, "")
    .replaceAll("\x1a", "");
  // The parser's own search for repeated keys takes time by the square of their number.
  const options = { lineCounter, prettyErrors: false, merge: true, uniqueKeys: false };
  const document = parseDocument(plain, { ...options, logLevel: "error" });
  const errorAtOffset = (offset: number, message: string): Error =>
    new Error(`${origin}:${Math.max(1, lineCounter.linePos(offset).line)}: ${message}`);
  const refuse: Refuse = (path, message) => {
    const keys = path.filter((key) => typeof key === "string").join(".");
    return errorAtOffset(offsetOf(document, path), keys === "" ? message : `${keys}: ${message}`);
  };

  const [syntax] = document.errors;
  if (syntax) {
    const cure = SYNTAX_CURES[syntax.code] ?? `${syntax.message}; check the indentation, quotes and brackets`;
    throw errorAtOffset(syntax.pos[0], cure);
  }
  checkShape(document, (node, message) => errorAtOffset(node.range?.[0] ?? 0, message));
  let data: unknown;
  try {
    data = document.toJS();
  } catch (error) {
    throw new Error(`${origin}: ${(error as Error).message}; check the file's & anchors and * aliases`);
  }
  if (data === null) throw new Error(`${origin}: the file is empty; see "kiteline hil list" for examples`);

  const result = schema.safeParse(data);
  if (result.success) return { value: result.data, refuse };
  const { issues } = result.error;
  const offsets = issues.map(({ path }) => offsetOf(document, path));
  const first = issues[offsets.indexOf(offsets.reduce((a, b) => Math.min(a, b)))];
  throw refuse(first.path, first.message);
}

/** Refuses what is too large to be meant, and a key that is repeated. */
function checkShape(document: Document, refuse: (node: Node, message: string) => Error): void {
  visit(document, {
    Collection(_key, node, above) {
      if (above.filter(isNode).length > MAX_DEPTH) throw refuse(node, TOO_DEEP);
      const [limit, what] = isMap(node)
        ? [MAX_KEYS, "keys in one mapping"]
        : [MAX_ITEMS, "items in one list"];
      const { length } = node.items;
      if (length > limit)
        throw refuse(node, `there are ${length} ${what}, and the limit is ${limit}; is this the right file?`);
      const seen = new Set<string>();
      for (const { key } of isMap(node) ? node.items : []) {
        if (!isScalar(key) || typeof key.value === "symbol") continue;
        if (seen.has(String(key.value))) throw refuse(key, "this key appears twice; keep one");
        seen.add(String(key.value));
      }
    },
  });
}

/** Where the deepest part of `path` that the file has begins. */
function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    let marker: unknown;
    if (isSeq(node)) {
      node = node.items[Number(key)];
      marker = node;
    } else if (isMap(node) && typeof key === "string") {
      const pair = node.items.find((item) => String(item.key) === key);
      node = pair?.value;
      marker = pair?.key;
    }
    if (isNode(marker) && marker.range) offset = marker.range[0];
  }
  return offset;
}
