/**
 * On a chip, a string from `Storage.read`, and every part cut from it, only points into flash. V8's strings cannot do
 * that, so here such a string is an object, and the code's comparisons are rewritten to see through it.
 */

import { parseProgram } from "../../host/build/program.js";

/** The global through which rewritten code looks at a value. */
export const SEE_THROUGH = "__seen";

/** `isThere` says whether its bytes are still where they were read. */
export function flashString(text: string, isThere: () => boolean): unknown {
  if (text === "") return text;
  const bytes = (): string => {
    if (isThere()) return text;
    throw new Error("a string points into flash that was erased or moved: copy what you keep from Storage");
  };
  return new Proxy(Object(text), {
    get(_boxed, name) {
      if (name === SEE_THROUGH || name === Symbol.toPrimitive) return bytes;
      const member = bytes()[name as keyof string];
      if (typeof member !== "function") return member;
      const cuts = name === "substr" || name === "substring" || name === "slice";
      return (...values: unknown[]) => {
        const result = Reflect.apply(member, bytes(), values);
        return cuts ? flashString(result, isThere) : result;
      };
    },
  });
}

/** The bytes of a string in flash, and any other value as it is. */
export function seeThrough<T>(value: T): T {
  return value instanceof String ? (value as unknown as Record<string, () => T>)[SEE_THROUGH]() : value;
}

export function withComparisonsRewritten(code: string): string {
  const program = parseProgram(code, false);
  const operands = program.nodes.flatMap((node) => {
    if (node.type === "BinaryExpression" && /^[=!]==?$/.test(node.operator)) return [node.left, node.right];
    if (node.type !== "UnaryExpression" || node.operator !== "typeof") return [];
    // A global that is tested may not exist.
    return node.argument.type === "Identifier" && !program.variableOf(node.argument) ? [] : [node.argument];
  });
  const marks = operands
    .flatMap(({ start, end }) => [
      { at: start, text: ` ${SEE_THROUGH}((` },
      { at: end, text: "))" },
    ])
    .sort((a, b) => a.at - b.at);
  return (
    marks.map(({ at, text }, index) => code.slice(marks[index - 1]?.at ?? 0, at) + text).join("") +
    code.slice(marks.at(-1)?.at ?? 0)
  );
}
