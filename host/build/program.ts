import type { Identifier } from "acorn";
import { type AnyNode, type Node, parse, type Token } from "acorn";
import { base } from "acorn-walk";
import { analyze, type Reference, type Scope, type Variable } from "eslint-scope";
import { countLeading } from "../collections.js";

export type { Reference, Scope, Variable };

/** The minified bundle, parsed: what both the refusals and the rewrites look at. */
export interface Program {
  code: string;
  tokens: Token[];
  /** Every node, each before its children. */
  nodes: AnyNode[];
  scopes: Scope[];
  parentOf(node: Node): AnyNode | undefined;
  /** The variable that an identifier uses, or undefined for a global. */
  variableOf(identifier: Node): Variable | undefined;
  /** Every use of a variable inside a node. */
  referencesIn(node: Node): Reference[];
  /** Whether a node is the identifier of the global of that name. */
  isGlobal(node: AnyNode, name: string): boolean;
}

type Visit = (node: AnyNode, parent: AnyNode, role?: string) => void;
const WALKERS = base as unknown as Record<string, (node: AnyNode, parent: AnyNode, visit: Visit) => void>;

/** eslint-scope returns the nodes that acorn made, under ESTree's types, which lack their offsets. */
export function asNode(node: object): AnyNode {
  return node as AnyNode;
}

export function contains(outer: Node, inner: Node): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

export function isFunction(node: AnyNode): boolean {
  return /^(FunctionDeclaration|FunctionExpression|ArrowFunctionExpression)$/.test(node.type);
}

/** Whether a function other than the variable's own uses it. */
export function isCaptured(variable: Variable): boolean {
  return variable.references.some(({ from }) => from.variableScope !== variable.scope.variableScope);
}

/** The uses that assign to a variable, other than where it is declared. */
export function assignmentsTo(variable: Variable | undefined): Reference[] {
  return variable?.references.filter((use) => use.isWrite() && !use.init) ?? [];
}

/** The identifier that names the property in `object.name`, `{ name: value }` or a class's member. */
export function plainKeyOf(node: AnyNode): Identifier | undefined {
  if (!("computed" in node) || node.computed) return undefined;
  const name = node.type === "MemberExpression" ? node.property : node.key;
  return name.type === "Identifier" ? name : undefined;
}

/** The `name` of `object.name`. */
export function propertyName(node: AnyNode | undefined): string | undefined {
  return node?.type === "MemberExpression" ? plainKeyOf(node)?.name : undefined;
}

/** The `name` of `{ name: value }` or `{ "name": value }`. */
export function keyName({ key }: { key: AnyNode }): unknown {
  return key.type === "Identifier" ? key.name : key.type === "Literal" && key.value;
}

/** Lines and columns take a third of the time, and only code that has a source map needs them. */
export function parseProgram(code: string, locations = true): Program {
  const tokens: Token[] = [];
  const root = parse(code, { ecmaVersion: "latest", locations, ranges: true, onToken: tokens });
  const parents = new Map<Node, AnyNode | undefined>();
  const nodes: AnyNode[] = [];
  // The walkers come to a node once more for each role that it has, such as "Expression".
  const visit = (node: AnyNode, parent: AnyNode | undefined, role?: string): void => {
    if (node !== parent) {
      parents.set(node, parent);
      nodes.push(node);
    }
    WALKERS[role ?? node.type](node, node, visit);
  };
  visit(root, undefined);
  nodes.sort((a, b) => a.start - b.start);
  let found: ReturnType<typeof findScopes> | undefined;
  const analysis = (): ReturnType<typeof findScopes> => {
    found ??= findScopes(root);
    return found;
  };
  return {
    code,
    tokens: tokens.slice(0, -1),
    nodes,
    get scopes(): Scope[] {
      return analysis().scopes;
    },
    parentOf: (node) => parents.get(node),
    variableOf: (identifier) => analysis().resolved.get(identifier) ?? undefined,
    referencesIn(node): Reference[] {
      const { references, identifiers } = analysis();
      return references.slice(indexFrom(identifiers, node.start), indexFrom(identifiers, node.end));
    },
    isGlobal: (node, name) =>
      node.type === "Identifier" && node.name === name && !analysis().resolved.get(node),
  };
}

function findScopes(root: Node): {
  scopes: Scope[];
  /** These two are in the order of the code. */
  references: Reference[];
  identifiers: Node[];
  resolved: Map<Node, Variable | null>;
} {
  const { scopes } = analyze(root as never, { ecmaVersion: 2022, ignoreEval: true });
  const references = scopes
    .flatMap((scope) => scope.references)
    .sort((a, b) => asNode(a.identifier).start - asNode(b.identifier).start);
  const identifiers = references.map((use): Node => asNode(use.identifier));
  return {
    scopes,
    references,
    identifiers,
    resolved: new Map(references.map((use, at) => [identifiers[at], use.resolved])),
  };
}

/** The index of the first of these, which are in order, that starts at or after an offset. */
export function indexFrom(spans: readonly { start: number }[], offset: number): number {
  return countLeading(spans.length, (index) => spans[index].start < offset);
}
