/** Rewrites that change nothing but the time that Espruino takes. docs/reference/firmware.md has the measurements. */
import type { AnyNode, ForStatement, VariableDeclaration } from "acorn";
import { asNode, isCaptured, type Program, type Scope } from "./program.js";
import type { TokenEditor } from "./tokens.js";

export function speedUp(program: Program, editor: TokenEditor): void {
  for (const scope of program.scopes) flattenBlockScope(scope, program, editor);
  let foldedTo = 0;
  for (const node of program.nodes) {
    if (node.type === "ForStatement") spellAsWhile(node, editor);
    // The minifier leaves products such as `64*1024` for the board to work out.
    const value = node.type === "BinaryExpression" && node.start >= foldedTo ? constantOf(node) : Number.NaN;
    if (!Number.isSafeInteger(value) || value <= 0) continue;
    editor.replaceSpan(node, String(value));
    foldedTo = node.end;
  }
}

/** The value of arithmetic on literals, or NaN. */
function constantOf(node: AnyNode): number {
  if (node.type === "Literal" && typeof node.value === "number") return node.value;
  if (node.type !== "BinaryExpression") return Number.NaN;
  const [left, right] = [constantOf(node.left), constantOf(node.right)];
  const results: Record<string, number> = {
    "+": left + right,
    "-": left - right,
    "*": left * right,
    "/": left / right,
  };
  return results[node.operator] ?? Number.NaN;
}

/** The minifier spells `while` as `for`, whose empty parts Espruino visits on every turn. */
function spellAsWhile(loop: ForStatement, editor: TokenEditor): void {
  if (loop.init || loop.update || !loop.test) return;
  editor.replace(loop.start, "while");
  editor.replace(loop.start + "for(".length, "");
  editor.replace(loop.body.start - ";)".length, "");
}

/** A block with `let` or `const` makes a scope each time it runs, and every lookup then goes through it. */
function flattenBlockScope(scope: Scope, program: Program, editor: TokenEditor): void {
  if (!["block", "for", "switch"].includes(scope.type)) return;
  const isSafe = scope.variables.every(
    (variable) =>
      variable.defs[0].type === "Variable" &&
      !isCaptured(variable) &&
      !isNameInUseAround(variable.name, scope),
  );
  if (!isSafe) return;
  const declarations = new Set(scope.variables.map(({ defs }) => asNode(defs[0].parent as object)));
  for (const declaration of declarations as Set<VariableDeclaration>) {
    editor.replace(declaration.start, "var");
    if (/^For(In|Of)/.test(program.parentOf(declaration)?.type ?? "")) continue;
    // `let x` starts undefined each time; `var x` would keep what the last turn or a sibling block left.
    for (const { id, init } of declaration.declarations) if (!init) editor.wrap(id, "", "=undefined");
  }
}

/** Whether a `var` of this name would meet another variable of the function or of an enclosing block. */
function isNameInUseAround(name: string, scope: Scope): boolean {
  for (let outer = scope.upper; outer; outer = outer.upper) {
    if (outer.set.has(name)) return true;
    if (outer === scope.variableScope) return outer.through.some((use) => use.identifier.name === name);
  }
  return false;
}
