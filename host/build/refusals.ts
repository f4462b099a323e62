/**
 * What Espruino lacks or silently runs differently. The rules read the finished bundle, so code that was
 * shaken out does not count, and what the minifier introduced does.
 */
import type { AnyNode, Node } from "acorn";
import { CURES, MISSING_GLOBALS, MISSING_METHODS, MISSING_STATICS } from "./missing.js";
import { asNode, isFunction, type Program, propertyName, type Reference } from "./program.js";
import { unsupportedRegexPart } from "./regex-limits.js";

export interface Refusal {
  node: Node;
  message: string;
  /** "lowerable" is gone once its file is lowered; "syntax" fails anywhere; the rest only surprise Node's users. */
  kind?: "lowerable" | "syntax";
}

type Rule = (node: AnyNode, program: Program) => string | undefined;

const LOWERABLE_SYNTAX = /^(ArrayPattern|AssignmentPattern|ObjectPattern|RestElement|SpreadElement)$/;

const MISSING_SYNTAX: Readonly<Record<string, string>> = {
  ImportExpression: "import(); import at the top of the file",
  LabeledStatement: "labels; use a flag, or return from a function",
  MetaProperty: "new.target or import.meta; pass the value in",
};

/** A closure given to one of these has finished before its loop turns. */
const IMMEDIATE_CALLERS = /^(every|filter|find|findIndex|forEach|map|reduce|replace|some|sort)$/;

const missingSyntax: Rule = (node, program) => {
  if (node.type in MISSING_SYNTAX) return `Espruino has no ${MISSING_SYNTAX[node.type]}`;
  if (node.type === "ForOfStatement" && node.await)
    return "Espruino has no `for await`; await in the loop's body";
  if ("generator" in node && node.generator) return "Espruino has no generators; return an array";
  if (node.type === "Literal" && node.bigint) return "Espruino has no BigInt; use a number";
  if (node.type === "VariableDeclaration" && node.kind.endsWith("using")) {
    return "Espruino has no `using`; use try and finally";
  }
  if (
    node.type === "MemberExpression" &&
    program.isGlobal(node.object, "E") &&
    /^(asm|compiledC)$/.test(propertyName(node) ?? "")
  ) {
    return `E.${propertyName(node)} needs the Web IDE's compiler; call built code with E.nativeCall`;
  }
  if (node.type === "NewExpression" && node.arguments.some(({ type }) => type === "SpreadElement")) {
    return "Espruino cannot spread the arguments of `new`; pass each by its index";
  }
  if (node.type === "SwitchStatement" && node.cases.slice(0, -1).some((branch) => !branch.test)) {
    return "Espruino allows no `case` after `default`; move `default` to the end";
  }
  return undefined;
};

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
  return isModern
    ? "Espruino lacks this syntax, and it could not be lowered; write it more plainly"
    : undefined;
};

const missingLibrary: Rule = (node, program) => {
  const missing = (name: string): string =>
    `Espruino has no ${name}; ${CURES[name] ?? "write the same with what it has"}`;
  const parent = program.parentOf(node);
  if (parent?.type === "UnaryExpression" && parent.operator === "typeof") return undefined;
  if (node.type === "Identifier") {
    return MISSING_GLOBALS.has(node.name) && !program.variableOf(node) ? missing(node.name) : undefined;
  }
  const name = propertyName(node);
  if (name === undefined || node.type !== "MemberExpression") return undefined;
  const owner = node.object.type === "Identifier" ? node.object.name : "";
  if (program.isGlobal(node.object, owner) && MISSING_STATICS.get(owner)?.has(name)) {
    return missing(`${owner}.${name}`);
  }
  const isCalled = parent?.type === "CallExpression" && parent.callee === node;
  // OneWire has a search(), which takes a number or nothing.
  if (isCalled && name === "search" && !parent.arguments.some(isPattern)) return undefined;
  // Object's own keys(), values() and entries() take an argument.
  if (isCalled && /^(entries|keys|values)$/.test(name) && parent.arguments.length > 0) return undefined;
  return isCalled && MISSING_METHODS.has(name) && !definesProperty(program, name)
    ? missing(`${name}() method`)
    : undefined;
};

const differentBehaviour: Rule = (node, program) => {
  const target =
    node.type === "AssignmentExpression"
      ? node.left
      : node.type === "UpdateExpression"
        ? node.argument
        : undefined;
  if (target?.type === "MemberExpression" && propertyName(target) === "length") {
    const isOwnProperty = target.object.type === "ThisExpression" || hasLiteralKey(program, "length");
    if (!isOwnProperty) return "Espruino cannot set an array's length; use splice(), or a new array";
  }
  if ("superClass" in node && node.superClass?.type === "Identifier") {
    const { name } = node.superClass;
    if (name.endsWith("Error") && program.isGlobal(node.superClass, name)) {
      return `Espruino cannot extend ${name}; throw a plain Error, with a property of your own`;
    }
  }
  if (node.type === "NewExpression" && node.callee.type === "Identifier") {
    const length = node.arguments[2];
    if (
      /\d(Clamped)?Array$|^DataView$/.test(node.callee.name) &&
      length?.type === "Literal" &&
      length.value === 0
    ) {
      return "on Espruino a view of length 0 covers the rest of its buffer; use an empty array";
    }
  }
  if (node.type === "Identifier" && node.name === "arguments") {
    let owner = program.parentOf(node);
    while (owner && !isFunction(owner)) owner = program.parentOf(owner);
    if (owner?.type !== "ArrowFunctionExpression") return undefined;
    return "on Espruino an arrow function has `arguments` of its own; copy the outer one to a variable";
  }
  return undefined;
};

const wrongRegex: Rule = (node, program) => {
  let part: string | undefined;
  if (node.type === "Literal" && node.regex)
    part = unsupportedRegexPart(node.regex.pattern, node.regex.flags);
  if (
    (node.type === "NewExpression" || node.type === "CallExpression") &&
    program.isGlobal(node.callee, "RegExp")
  ) {
    const [pattern = "", flags = ""] = node.arguments.map((text) =>
      text.type === "Literal" ? String(text.value) : "",
    );
    part = unsupportedRegexPart(pattern.replace(/\\?\//g, "\\/"), flags);
  }
  return (
    part &&
    `Espruino matches a regular expression with ${part} wrongly; spell the pattern out, or use indexOf()`
  );
};

const RULES: [Rule, Refusal["kind"]?][] = [
  [missingSyntax, "syntax"],
  [lowerable, "lowerable"],
  [missingLibrary],
  [differentBehaviour],
  [wrongRegex],
];

/** Lowered code declares its variables with `var`, and may read them early. */
export function findRefusals(program: Program, isLowered = false): Refusal[] {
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

function isPattern(node: AnyNode): boolean {
  return node.type === "NewExpression" || (node.type === "Literal" && typeof node.value !== "number");
}

function loopClosures(program: Program): Refusal[] {
  const message =
    "on Espruino all closures over a loop's variable share one value; copy it to a const inside the loop's body";
  return program.scopes
    .filter((scope) => scope.type === "for")
    .flatMap((scope) =>
      scope.variables
        .flatMap((variable) => variable.references)
        .filter((use) => outlivesTurn(use, program))
        .map((use): Refusal => ({ node: asNode(use.identifier), message, kind: "lowerable" })),
    );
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
