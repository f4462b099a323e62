/**
 * Spares the variables that the bundle's top level would cost a board for the whole flight.
 *
 * - A top-level function costs six to ten for as long as its name holds it, and most run once, at the boot.
 * - Each closure has its own list of the scopes round it, unless there is only one. So a bundle with many closures
 *   loses its outer function, and its top-level names become properties of one global object. As globals
 *   themselves, they would slow every call of a built-in method.
 */

import type { AnyNode, BlockStatement, Identifier, VariableDeclaration } from "acorn";
import { asNode, assignmentsTo, type Program, type Reference, type Scope, type Variable } from "./program.js";
import type { TokenEditor } from "./tokens.js";

/** The global that holds the top level. It is one character, since there are hundreds of uses. */
const HOLDER = "$";
/** With fewer, the gain is not worth a global. */
const MANY_CLOSURES = 20;

export function freeStartupVariables(
  program: Program,
  editor: TokenEditor,
  manyClosures = MANY_CLOSURES,
): void {
  const top = program.scopes.find((scope) => scope.type === "function");
  if (!top) return;
  const body = (asNode(top.block) as { body: BlockStatement }).body;
  const atBoot = bootScopes(program, top);
  const spent = top.variables
    .filter(
      (variable) =>
        functionOf(variable) &&
        !variable.defs.some(({ parent }) => (parent as VariableDeclaration | null)?.kind === "const") &&
        variable.references.every(({ from }) => atBoot.has(from.variableScope)),
    )
    .map(({ name }) => name);
  const closures =
    program.scopes.filter(({ type, upper }) => type === "function" && upper !== top).length - 1;
  if (closures >= manyClosures && canUnwrap(program, top)) {
    const release = `;"${spent.map(propertyFor)}".split(",").forEach(e=>delete ${HOLDER}[e])`;
    unwrap(program, editor, top);
    editor.replaceSpan({ start: 0, end: body.start + 1 }, `global.${HOLDER}={};`);
    editor.replaceSpan({ start: body.end, end: program.code.length }, "");
    editor.replace(body.end - 1, release);
  } else if (spent.length > 0) editor.replace(body.end - 1, `;${spent.join("=")}=0}`);
}

/** On Espruino every object has an `on`, which a variable that is not yet set must not be taken for. */
const propertyFor = (name: string): string => (name === "on" ? "on$$" : name);

/** Whether every top-level name is a plain `var` or function, and nothing depends on the outer function. */
function canUnwrap(program: Program, top: Scope): boolean {
  const isPlain = ({ type, node, parent }: Variable["defs"][number]): boolean =>
    type === "FunctionName" ||
    (type === "Variable" &&
      parent.kind === "var" &&
      node.id.type === "Identifier" &&
      !/^For(In|Of)/.test(program.parentOf(asNode(parent))?.type ?? ""));
  const isLoopTarget = ({ identifier }: Reference): boolean =>
    (program.parentOf(asNode(identifier)) as { left?: unknown; body?: unknown }).left === identifier &&
    /^For/.test(program.parentOf(asNode(identifier))?.type ?? "");
  return (
    top.variables.every(({ defs, references }) =>
      defs.length > 0 ? defs.every(isPlain) && !references.some(isLoopTarget) : references.length === 0,
    ) && !top.through.some(({ identifier }) => identifier.name === HOLDER || identifier.name === "eval")
  );
}

function unwrap(program: Program, editor: TokenEditor, top: Scope): void {
  const shorthands = new Set(
    program.nodes.flatMap((node) =>
      node.type === "ObjectExpression" || node.type === "ObjectPattern"
        ? node.properties.flatMap((each) => (each.type === "Property" && each.shorthand ? each.start : []))
        : [],
    ),
  );
  const rename = ({ identifiers, references }: Variable, text: string): void => {
    for (const identifier of [...identifiers, ...references.map((use) => use.identifier)]) {
      const { start, name } = asNode(identifier) as Identifier;
      editor.replace(start, shorthands.has(start) ? `${name}:${text}` : text);
    }
  };
  let unused = `${HOLDER}${HOLDER}`;
  while (program.code.includes(unused)) unused += "_";
  for (const scope of program.scopes) {
    const hiding = scope !== top && scope.set.get(HOLDER);
    if (hiding) rename(hiding, unused);
  }
  for (const variable of top.variables) {
    rename(variable, `${HOLDER}.${propertyFor(variable.name)}`);
    for (const { type, node, parent, name } of variable.defs) {
      if (type === "Variable") editor.replace(asNode(parent).start, "");
      else {
        editor.wrap(asNode(node), `${HOLDER}.${propertyFor(variable.name)}=`, ";");
        editor.replace(asNode(name).start, "");
      }
    }
  }
}

/** The function that a variable holds from its declaration on. */
function functionOf(variable: Variable): AnyNode | undefined {
  if (variable.defs.length !== 1 || assignmentsTo(variable).length > 0) return undefined;
  const node = asNode(variable.defs[0].node);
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
