/** Rewrites of valid JavaScript that Espruino would misread. Each keeps the meaning that it has on Node. */

import type { AnyNode, ArrayExpression, BlockStatement, CallExpression, Node } from "acorn";
import { getOrAdd } from "../collections.js";
import {
  asNode,
  assignmentsTo,
  contains,
  isFunction,
  type Program,
  plainKeyOf,
  propertyName,
  type Variable,
} from "./program.js";
import type { TokenEditor } from "./tokens.js";

/** After these, Espruino takes a slash for the start of a regular expression, even behind a dot. */
const STARTS_REGEX =
  /^(\+\+|--|break|case|catch|class|const|continue|default|delete|do|else|extends|for|function|if|in|let|new|of|return|static|switch|this|try|var|void|while)$/;

export function repair(program: Program, editor: TokenEditor): void {
  const declared = new Map<AnyNode, Variable[]>();
  for (const { block, variables } of program.scopes)
    getOrAdd(declared, asNode(block), () => []).push(...variables);
  for (const node of program.nodes) {
    if (node.type === "BlockStatement") {
      const parent = program.parentOf(node);
      hoist(node, declared.get(parent && isFunction(parent) ? parent : node) ?? [], program, editor);
    }
    quoteForeignName(node, editor);
    borrowFromValue(node, program, editor);
    if (node.type === "CallExpression") foldPower(node, program, editor);
    if (node.type === "ArrayExpression") fillHoles(node, editor);
    if (node.type === "MemberExpression" && node.property.type === "SequenceExpression") {
      editor.wrap(node.property, "(", ")");
    }
    if (
      node.type === "BinaryExpression" &&
      node.operator === "/" &&
      STARTS_REGEX.test(editor.lastText(node.left))
    ) {
      editor.wrap(node.left, "(", ")");
    }
    // Espruino lexes the token after a skipped block while it still skips, and so loses a literal's value.
    if (
      node.type === "ExpressionStatement" &&
      /^["/]/.test(editor.textOf(node)) &&
      editor.textBefore(node) === "}"
    ) {
      editor.wrap(editor.tokenFrom(node.start), ";", "");
    }
    if (node.type === "DoWhileStatement" && node.body.type === "EmptyStatement") {
      editor.replace(node.body.start, "{}");
    }
    if (node.type === "AssignmentExpression" && node.operator !== "=" && node.left.type === "Identifier") {
      // Espruino reads the left side of `at += next()` after the call, which matters if next() changes it.
      if (mayAssign(node.right, program.variableOf(node.left), program)) {
        editor.replace(
          editor.tokenFrom(node.left.end).start,
          `=${node.left.name}${node.operator.slice(0, -1)}(`,
        );
        editor.wrap(node, "", ")");
      }
    }
  }
}

/** Espruino finds a built-in method on a value, and not on its prototype: `Array.prototype.slice` is undefined. */
function borrowFromValue(node: AnyNode, program: Program, editor: TokenEditor): void {
  if (node.type !== "MemberExpression" || propertyName(node) !== "prototype") return;
  const method = program.parentOf(node) as AnyNode;
  const isBorrowed = /^(apply|bind|call)$/.test(propertyName(program.parentOf(method)) ?? "");
  if (!isBorrowed || !program.isGlobal(node.object, "Array")) return;
  editor.replaceSpan(node, "[]");
}

/** Espruino takes a large power through a logarithm, so `2 ** 31` is no integer there. */
function foldPower(call: CallExpression, program: Program, editor: TokenEditor): void {
  const { callee } = call;
  const declaration = program.variableOf(callee)?.defs[0]?.node as AnyNode | undefined;
  // The bundler calls Math.pow by a name of its own.
  const target = (declaration?.type === "VariableDeclarator" && declaration.init) || callee;
  const isPower =
    target.type === "MemberExpression" &&
    propertyName(target) === "pow" &&
    program.isGlobal(target.object, "Math");
  if (!isPower || assignmentsTo(program.variableOf(callee)).length > 0) return;
  const [base, exponent] = call.arguments.map((value) =>
    value.type === "Literal" ? value.value : undefined,
  );
  if (typeof base !== "number" || typeof exponent !== "number" || call.arguments.length > 2) return;
  editor.replaceSpan(call, String(base ** exponent));
}

/** Espruino cannot skip over `[1,,2]`, which lowered `try` blocks are full of. */
function fillHoles(array: ArrayExpression, editor: TokenEditor): void {
  if (!array.elements.includes(null)) return;
  for (const token of editor.tokensIn(array)) {
    const isHole = editor.textOf(token) === "," && /^[[,]$/.test(editor.textBefore(token));
    if (isHole) editor.replace(token.start, "undefined,");
  }
}

/** Espruino's names are ASCII, so a property such as `höhe` is named by a string. */
function quoteForeignName(node: AnyNode, editor: TokenEditor): void {
  const name = plainKeyOf(node);
  if (!name || /^[\w$]+$/.test(name.name)) return;
  const quoted = JSON.stringify(name.name);
  if (node.type === "MemberExpression") editor.replace(name.start - ".".length, "");
  editor.replace(name.start, node.type === "MemberExpression" ? `[${quoted}]` : quoted);
}

/** Espruino declares a name only when it runs its statement, so whatever is needed earlier goes first. */
function hoist(block: BlockStatement, own: Variable[], program: Program, editor: TokenEditor): void {
  const first = block.body.find((statement) => !("directive" in statement));
  if (!first) return;
  const late = new Set(own.filter((variable) => isUsedOutsideItsBlock(variable, program)));
  const reached = new Set<Variable>();
  for (const statement of own.length > 0 ? block.body : []) {
    if (statement.type === "FunctionDeclaration") continue;
    const declaresFunctions = (variable: Variable): boolean => variable.defs[0]?.type === "FunctionName";
    reach(statement, program, reached, (variable) => own.includes(variable) && declaresFunctions(variable));
    for (const variable of own) {
      const name = variable.defs[0]?.name;
      if (name && reached.has(variable) && asNode(name).start >= statement.end) late.add(variable);
    }
  }
  const names = [...late].filter(isVar).map((variable) => variable.name);
  if (names.length > 0) editor.wrap(editor.tokenFrom(first.start), `var ${names.join(",")};`, "");
  for (const { defs } of late)
    if (defs[0].type === "FunctionName") editor.move(asNode(defs[0].node), first.start);
}

function isVar({ defs }: Variable): boolean {
  return defs[0]?.type === "Variable" && defs[0].parent.kind === "var";
}

function isUsedOutsideItsBlock(variable: Variable, program: Program): boolean {
  if (!isVar(variable)) return false;
  const declaration = asNode(variable.defs[0].parent as object);
  let holder = program.parentOf(declaration) as AnyNode;
  if (holder.type.startsWith("For") && "body" in holder && holder.body !== declaration) {
    holder = program.parentOf(holder) as AnyNode;
  }
  const range = holder.type === "BlockStatement" ? holder : declaration;
  return variable.references.some((use) => !contains(range, asNode(use.identifier)));
}

/** Adds the variables that a node uses to `reached`, and those used by the definitions that `follow` picks. */
function reach(
  node: Node,
  program: Program,
  reached: Set<Variable>,
  follow: (variable: Variable) => boolean,
): void {
  for (const { resolved } of program.referencesIn(node)) {
    if (!resolved || reached.has(resolved)) continue;
    reached.add(resolved);
    if (follow(resolved)) reach(asNode(resolved.defs[0].node), program, reached, follow);
  }
}

function mayAssign(expression: Node, target: Variable | undefined, program: Program): boolean {
  const holdsFunction = ({ defs }: Variable): boolean => {
    const definition = defs[0] && defs[0].type !== "Parameter" ? asNode(defs[0].node) : undefined;
    const value = definition?.type === "VariableDeclarator" ? definition.init : definition;
    return !!value && isFunction(value);
  };
  const reached = new Set<Variable>();
  reach(expression, program, reached, holdsFunction);
  const places = [expression, ...[...reached].filter(holdsFunction).map(({ defs }) => asNode(defs[0].node))];
  return assignmentsTo(target).some((use) => places.some((place) => contains(place, asNode(use.identifier))));
}
