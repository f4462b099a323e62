/** Rewrites that change nothing but the time that Espruino takes. docs/firmware.md has the measurements. */
import type { VariableDeclaration } from "acorn";
import { asNode, isCaptured, type Program, type Scope } from "./program.js";
import type { TokenEditor } from "./tokens.js";

export function speedUp(program: Program, editor: TokenEditor): void {
  for (const scope of program.scopes) flattenBlockScope(scope, program, editor);
  for (const node of program.nodes) {
    // The minifier spells `while` as `for`, whose empty parts Espruino visits on every turn.
    if (node.type !== "ForStatement" || node.init || node.update || !node.test) continue;
    editor.replace(node.start, "while");
    editor.replace(node.start + "for(".length, "");
    editor.replace(node.body.start - ";)".length, "");
  }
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
