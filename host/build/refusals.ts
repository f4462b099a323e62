/**
 * What Espruino lacks or silently runs differently. The rules read the finished bundle, so code that was
 * shaken out does not count, and what the minifier introduced does.
 */
import type { AnyNode, CallExpression, Class, NewExpression } from "acorn";
import { CURES, MISSING_GLOBALS, MISSING_METHODS, MISSING_STATICS } from "./missing.js";
import { asNode, isFunction, type Program, propertyName, type Reference } from "./program.js";
import { regexProblem } from "./regex-limits.js";

export interface Refusal {
  node: AnyNode;
  message: string;
  /** "lowerable" is gone once its file is lowered; "syntax" fails anywhere; the rest only surprise Node's users. */
  kind?: "lowerable" | "syntax";
}

/** Gives the message for a node that it refuses. */
type Rule<Node = AnyNode> = (node: Node, program: Program) => string | false | undefined;

/** One rule of several, each for its type of node. */
function byType(rules: { [Type in AnyNode["type"]]?: Rule<Extract<AnyNode, { type: Type }>> }): Rule {
  return (node, program) => (rules[node.type] as Rule | undefined)?.(node, program);
}

const LOWERABLE_SYNTAX = /^(ArrayPattern|AssignmentPattern|ObjectPattern|RestElement|SpreadElement)$/;

/** A closure given to one of these has finished before its loop turns. */
const IMMEDIATE_CALLERS = /^(every|filter|find|findIndex|forEach|map|reduce|replace|some|sort)$/;

const NO_GENERATORS = "Espruino has no generators; return an array";

const missingSyntax = byType({
  ImportExpression: () => "Espruino has no import(); import at the top of the file",
  LabeledStatement: () => "Espruino has no labels; use a flag, or return from a function",
  MetaProperty: () => "Espruino has no new.target or import.meta; pass the value in",
  ForOfStatement: (loop) => loop.await && "Espruino has no `for await`; await in the loop's body",
  FunctionDeclaration: ({ generator }) => generator && NO_GENERATORS,
  FunctionExpression: ({ generator }) => generator && NO_GENERATORS,
  Literal: ({ bigint }) => bigint && "Espruino has no BigInt; use a number",
  VariableDeclaration: ({ kind }) => kind.endsWith("using") && "Espruino has no `using`; use try and finally",
  MemberExpression: (node, program) =>
    /^E\.(asm|compiledC)$/.test(globalName(node, program)) &&
    `E.${propertyName(node)} needs the Web IDE's compiler; call built code with E.nativeCall`,
  NewExpression: (call) =>
    call.arguments.some(({ type }) => type === "SpreadElement") &&
    "Espruino cannot spread the arguments of `new`; pass each by its index",
  SwitchStatement: ({ cases }) =>
    cases.slice(0, -1).some((branch) => !branch.test) &&
    "Espruino allows no `case` after `default`; move `default` to the end",
});

const lowerable: Rule = (node, program) => {
  // The bundler itself turns some #private members into these.
  if (node.type === "Identifier" && /^Weak(Map|Set)$/.test(node.name)) return missingLibrary(node, program);
  const isModern =
    LOWERABLE_SYNTAX.test(node.type) ||
    // Espruino's classes inherit no static methods, and a parent's own `super` calls that parent again.
    (isSubclass(node) &&
      program.nodes.some(
        (other) => ("static" in other && other.static) || (other !== node && isSubclass(other)),
      )) ||
    ("async" in node && node.async) ||
    ("key" in node && "computed" in node && (node.computed || node.key.type === "PrivateIdentifier"));
  return isModern && "Espruino lacks this syntax, and it could not be lowered; write it more plainly";
};

const missingLibrary: Rule = (node, program) => {
  const missing = (name: string): string =>
    `Espruino has no ${name}; ${CURES[name] ?? "write the same with what it has"}`;
  const parent = program.parentOf(node);
  if (parent?.type === "UnaryExpression" && parent.operator === "typeof") return undefined;
  const global = globalName(node, program);
  if (global && (MISSING_GLOBALS.includes(global) || MISSING_STATICS.includes(global)))
    return missing(global);
  const name = propertyName(node);
  if (name === undefined || parent?.type !== "CallExpression" || parent.callee !== node) return undefined;
  // OneWire has a search(), which takes a number or nothing.
  if (name === "search" && !parent.arguments.some(isPattern)) return undefined;
  // Object's own keys(), values() and entries() take an argument.
  if (/^(entries|keys|values)$/.test(name) && parent.arguments.length > 0) return undefined;
  return MISSING_METHODS.includes(name) && !definesProperty(program, name) && missing(`${name}() method`);
};

const setsLength: Rule = (target, program) =>
  target.type === "MemberExpression" &&
  propertyName(target) === "length" &&
  target.object.type !== "ThisExpression" &&
  !hasLiteralKey(program, "length") &&
  "Espruino cannot set an array's length; use splice(), or a new array";

const extendsError: Rule<Class> = ({ superClass }, program) =>
  superClass?.type === "Identifier" &&
  globalName(superClass, program).endsWith("Error") &&
  `Espruino cannot extend ${superClass.name}; throw a plain Error, with a property of your own`;

const differentBehaviour = byType({
  AssignmentExpression: ({ left }, program) => setsLength(left, program),
  UpdateExpression: ({ argument }, program) => setsLength(argument, program),
  ClassDeclaration: extendsError,
  ClassExpression: extendsError,
  NewExpression: ({ callee, arguments: [, , length] }) =>
    callee.type === "Identifier" &&
    /\d(Clamped)?Array$|^DataView$/.test(callee.name) &&
    length?.type === "Literal" &&
    length.value === 0 &&
    "on Espruino a view of length 0 covers the rest of its buffer; use an empty array",
  Identifier: (node, program) =>
    node.name === "arguments" &&
    functionAround(node, program)?.type === "ArrowFunctionExpression" &&
    "on Espruino an arrow function has `arguments` of its own; copy the outer one to a variable",
});

const makesWrongRegex: Rule<CallExpression | NewExpression> = (call, program) => {
  if (!program.isGlobal(call.callee, "RegExp")) return undefined;
  const [pattern = "", flags = ""] = call.arguments.map((text) =>
    text.type === "Literal" ? String(text.value) : "",
  );
  return regexProblem(pattern.replace(/\\?\//g, "\\/"), flags);
};

const wrongRegex = byType({
  Literal: ({ regex }) => regex && regexProblem(regex.pattern, regex.flags),
  CallExpression: makesWrongRegex,
  NewExpression: makesWrongRegex,
});

const RULES: [Rule, Refusal["kind"]?][] = [
  [missingSyntax, "syntax"],
  [lowerable, "lowerable"],
  [missingLibrary],
  [differentBehaviour],
  [wrongRegex],
];

/** Lowered code declares its variables with `var`, and may read them early. */
export function findRefusals(program: Program, isLowered: boolean): Refusal[] {
  const refusals = [...loopClosures(program), ...(isLowered ? [] : earlyUses(program))];
  for (const node of program.nodes) {
    for (const [rule, kind] of RULES) {
      const message = rule(node, program);
      if (!message) continue;
      refusals.push({ node, message, kind });
      break;
    }
  }
  return refusals;
}

export function isSubclass(node: AnyNode): boolean {
  return "superClass" in node && !!node.superClass;
}

/** "Map" for that global, "Math.imul" for a global's property, and otherwise nothing. */
function globalName(node: AnyNode, program: Program): string {
  const name = propertyName(node);
  const owner = name && node.type === "MemberExpression" ? node.object : node;
  if (owner.type !== "Identifier" || program.variableOf(owner)) return "";
  return name ? `${owner.name}.${name}` : owner.name;
}

function functionAround(node: AnyNode | undefined, program: Program): AnyNode | undefined {
  return !node || isFunction(node) ? node : functionAround(program.parentOf(node), program);
}

function isPattern(node: AnyNode): boolean {
  return node.type === "NewExpression" || (node.type === "Literal" && typeof node.value !== "number");
}

function loopClosures(program: Program): Refusal[] {
  const message =
    "on Espruino all closures over a loop's variable share one value; copy it to a const inside the loop's body";
  return program.scopes
    .filter((scope) => scope.type === "for")
    .flatMap((scope) => scope.variables)
    .flatMap((variable) => variable.references)
    .filter((use) => outlivesTurn(use, program))
    .map((use) => ({ node: asNode(use.identifier), message, kind: "lowerable" }));
}

function outlivesTurn(use: Reference, program: Program): boolean {
  for (let scope = use.from; scope.upper && scope !== use.resolved?.scope; scope = scope.upper) {
    if (scope.type !== "function") continue;
    const call = program.parentOf(asNode(scope.block));
    if (call?.type !== "CallExpression" || !IMMEDIATE_CALLERS.test(propertyName(call.callee) ?? ""))
      return true;
  }
  return false;
}

/** Functions are moved ahead of their first use; a variable read before it is declared is a mistake. */
function earlyUses(program: Program): Refusal[] {
  const message =
    "this variable is used before its declaration, and Espruino does not hoist; declare it first";
  return program.scopes
    .flatMap((scope) => scope.variables)
    .filter(({ defs }) => defs[0]?.type === "Variable" || defs[0]?.type === "ClassName")
    .flatMap(({ references, defs, scope }) =>
      references.filter(
        (use) =>
          use.isRead() &&
          use.from.variableScope === scope.variableScope &&
          asNode(use.identifier).start < asNode(defs[0].name).start,
      ),
    )
    .map((use) => ({ node: asNode(use.identifier), message }));
}

function hasLiteralKey(program: Program, name: string): boolean {
  return program.nodes.some(
    (node) => "key" in node && node.key.type === "Identifier" && node.key.name === name,
  );
}

function definesProperty(program: Program, name: string): boolean {
  const assigns = (node: AnyNode): boolean =>
    node.type === "AssignmentExpression" && propertyName(node.left) === name;
  return hasLiteralKey(program, name) || program.nodes.some(assigns);
}
