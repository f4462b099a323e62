/**
 * Frees what only the boot uses. Every top-level function costs a board six to ten variables for as long as its name
 * holds it, and most of them, such as the link's factories, run once.
 */
import type { AnyNode, BlockStatement } from "acorn";
import { asNode, type Program, type Reference, type Scope, type Variable } from "./program.js";
import type { TokenEditor } from "./tokens.js";

export function releaseSpent(program: Program, editor: TokenEditor): void {
  const top = program.scopes.find((scope) => scope.type === "function");
  if (!top) return;
  const body = (asNode(top.block) as { body: BlockStatement }).body;
  const atBoot = bootScopes(program, top);
  const spent = top.variables.filter(
    (variable) =>
      functionOf(variable) &&
      !variable.defs.some(({ parent }) => (parent as { kind?: string } | null)?.kind === "const") &&
      variable.references.every(({ from }) => atBoot.has(from.variableScope)),
  );
  if (spent.length === 0) return;
  editor.replace(body.end - 1, `;${spent.map(({ name }) => name).join("=")}=0}`);
}

/** The function that a variable holds from its declaration on. */
function functionOf({ defs, references }: Variable): AnyNode | undefined {
  if (defs.length !== 1 || references.some((use) => use.isWrite() && !use.init)) return undefined;
  const node = asNode(defs[0].node);
  const value = node.type === "VariableDeclarator" ? node.init : node;
  const isPlain =
    value && /Function/.test(value.type) && !("async" in value && (value.async || value.generator));
  return isPlain ? value : undefined;
}

/** The top level, and each top-level function that nothing but these does more with than call. */
function bootScopes(program: Program, top: Scope): Set<Scope> {
  const scopes = new Set([top]);
  const isBootCall = (use: Reference): boolean => {
    const parent = program.parentOf(asNode(use.identifier));
    const isCall = parent?.type === "CallExpression" && parent.callee === asNode(use.identifier);
    return !!use.init || (isCall && scopes.has(use.from.variableScope));
  };
  for (let size = 0; size < scopes.size; ) {
    size = scopes.size;
    for (const variable of top.variables) {
      const node = functionOf(variable);
      // A function expression with a name of its own could pass itself on under that name.
      if (!node || (node.type === "FunctionExpression" && node.id)) continue;
      const scope = program.scopes.find(({ block }) => asNode(block) === node);
      if (scope && variable.references.every(isBootCall)) scopes.add(scope);
    }
  }
  return scopes;
}
