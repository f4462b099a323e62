/** Works out the value of an expression in an app, where that cannot depend on the board or on the rest of the app. */

import { runInNewContext } from "node:vm";
import type { AnyNode, Node } from "acorn";
import { asNode, assignmentsTo, contains, type Program, propertyName, type Variable } from "../program.js";

const TIMEOUT_MS = 10_000;
const SAME_EVERYWHERE = new Set(
  "Array Boolean Infinity JSON Math NaN Number Object String parseFloat parseInt undefined".split(" "),
);
const READING_METHODS = new Set(
  "concat every filter find findIndex forEach includes indexOf join map reduce slice some".split(" "),
);

export interface Evaluated {
  value: unknown;
  /** The expression, and the declarations that it needs. */
  nodes: AnyNode[];
}

export function isDefineMessages(node: AnyNode | null | undefined): boolean {
  return (
    node?.type === "CallExpression" &&
    node.callee.type === "Identifier" &&
    /^defineMessages\d*$/.test(node.callee.name)
  );
}

/** Undefined unless the value is sure. */
export function evaluate(program: Program, expression: AnyNode): Evaluated | undefined {
  const declarations = new Map<Variable, AnyNode>();
  const nodes = [expression];
  for (const node of nodes) {
    for (const { resolved: variable, identifier } of program.referencesIn(node)) {
      if (!variable) {
        if (!SAME_EVERYWHERE.has(identifier.name)) return undefined;
        continue;
      }
      if (declarations.has(variable) || contains(node, asNode(variable.identifiers[0] ?? identifier)))
        continue;
      const declaration = onlyDeclarationOf(variable);
      if (!declaration || [...declarations.keys()].some(({ name }) => name === variable.name))
        return undefined;
      declarations.set(variable, declaration);
      nodes.push(declaration);
    }
  }

  const textOf = (node: Node): string => program.code.slice(node.start, node.end);
  const statements = [...new Set(declarations.values())]
    .sort((a, b) => a.start - b.start)
    .map((node) => `${node.type === "VariableDeclarator" ? "var " : ""}${textOf(node)};`);
  const names = [...declarations.keys()].map(({ name }) => name);
  let value: unknown;
  let values: Record<string, unknown>;
  try {
    const code = `delete Math.random; ${statements.join("\n")} [${textOf(expression)}, {${names.join()}}]`;
    [value, values] = runInNewContext(code, {}, { timeout: TIMEOUT_MS });
  } catch {
    return undefined;
  }

  /** Whether the rest of the app cannot change it. */
  const staysAsItIs = ([variable, declaration]: [Variable, AnyNode]): boolean => {
    const held = values[variable.name];
    const uses = variable.references
      .map(({ identifier }) => asNode(identifier))
      .filter((use) => !nodes.some((node) => contains(node, use)));
    if (uses.length === 0 || isPrimitive(held)) return true;
    if (declaration.type === "VariableDeclarator" && isDefineMessages(declaration.init)) return true;
    if (typeof held !== "function")
      return Object.values(held as object).every(isPrimitive) && uses.every((use) => onlyReads(program, use));
    return program
      .referencesIn(declaration)
      .flatMap(({ resolved }) => resolved ?? [])
      .every((used) => used === variable || !declarations.has(used) || isPrimitive(values[used.name]));
  };
  return [...declarations].every(staysAsItIs) ? { value, nodes } : undefined;
}

function isPrimitive(value: unknown): boolean {
  return value !== Object(value);
}

function onlyDeclarationOf(variable: Variable): AnyNode | undefined {
  const { defs } = variable;
  if (defs.length !== 1 || assignmentsTo(variable).length > 0) return undefined;
  const node = asNode(defs[0].node);
  const isFunction = defs[0].type === "FunctionName" && node.type === "FunctionDeclaration";
  return isFunction || (node.type === "VariableDeclarator" && node.init) ? node : undefined;
}

/** Whether this use of a flat array or object leaves it as it is. */
function onlyReads(program: Program, use: AnyNode): boolean {
  const member = program.parentOf(use);
  if (member?.type !== "MemberExpression" || member.object !== use) return member?.type === "SpreadElement";
  const outer = program.parentOf(member);
  if (outer?.type === "CallExpression" && outer.callee === member)
    return READING_METHODS.has(propertyName(member) ?? "");
  if (outer?.type === "AssignmentExpression") return outer.left !== member;
  if (outer?.type === "UnaryExpression") return outer.operator !== "delete";
  const isInPattern = outer?.type === "Property" && program.parentOf(outer)?.type === "ObjectPattern";
  return !isInPattern && !/^(Update|For[IO])|Pattern$|^RestElement/.test(outer?.type ?? "");
}
