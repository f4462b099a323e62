/**
 * Makes a bundle show what Espruino would keep alive. V8 hides closures, and drops the variables that none uses;
 * Espruino keeps every variable of every scope round a function. So each scope is made to list its variables,
 * and each function to give its scope when it is called while `__dry.probing` is set.
 *
 * It also keeps the app going where the hardware is make-believe: its loops end, and its errors are passed over.
 */

import { sep } from "node:path";
import type { AnyNode, Function as FunctionNode } from "acorn";
import { asNode, assignmentsTo, indexFrom, isFunction, type Program, type Scope } from "../program.js";
import { isKitelines } from "../source-file.js";

const PROBE_MARK = "__dry.probing";
const SHIPPED_APP = /firmware.(examples|template).[^/\\]+$/;

/** A scope, as the instrumented code makes it. */
export interface LiveScope {
  parent: LiveScope | undefined;
  /** Those that are assigned again end in "=". */
  names: string[];
  read(name: string): unknown;
}

/** What a probed function returns. Its code takes `codeBytes` of RAM, or none if it is in flash. */
export type Probed = [scope: LiveScope | undefined, parameters: number, codeBytes: number, isApps: boolean];

/** Whether a call would only give what is `Probed`. A class cannot be called, and shows its scope by its methods. */
export function canProbe(fn: unknown): boolean {
  const source = typeof fn === "function" ? Function.prototype.toString.call(fn) : "";
  return source.includes(PROBE_MARK) && !source.startsWith("class");
}

/** `fileAt` gives the source file of an offset. Code that has none was made on the board, in RAM. */
export function instrument(program: Program, fileAt?: (offset: number) => string | undefined): string {
  const { code } = program;
  const [before, after] = [new Map<number, string>(), new Map<number, string>()];
  const wrap = (start: number, end: number, opening: string, closing: string): void => {
    before.set(start, (before.get(start) ?? "") + opening);
    after.set(end, closing + (after.get(end) ?? ""));
  };
  const kept = program.scopes.filter(isKept);
  const scopeOf = new Map(kept.map((scope) => [asNode(scope.block), scope]));
  const nameOf = (scope: Scope): string => `__scope${kept.indexOf(scope)}`;
  const around = (node: AnyNode): string => {
    const parent = program.parentOf(node);
    const scope = parent && scopeOf.get(parent);
    return scope ? nameOf(scope) : parent ? around(parent) : "undefined";
  };
  const declaration = (node: AnyNode): string => {
    const scope = scopeOf.get(node);
    if (!scope) return "";
    const names = scope.variables
      .filter(({ defs }) => defs.length > 0)
      .map((variable) => variable.name + (assignmentsTo(variable).length > 0 ? "=" : ""));
    return `const ${nameOf(scope)}={parent:${around(node)},names:${JSON.stringify(names)},read:__name=>eval(__name)};`;
  };

  for (const node of program.nodes) {
    const file = fileAt?.(node.start);
    const isApps = file !== undefined && (!isKitelines(file) || SHIPPED_APP.test(file));
    if (isFunction(node)) {
      const { body, params } = node as FunctionNode;
      const probed = `[${around(node)},${params.length},${fileAt ? 0 : body.end - body.start},${isApps}]`;
      const opening = `if(${PROBE_MARK})return${probed};${declaration(node)}`;
      if (body.type === "BlockStatement") {
        if (isApps) wrap(body.start + 1, body.end - 1, "try{", "}catch{return __dry.anything}");
        wrap(body.start + 1, body.end - 1, opening, "");
      } else {
        const arrow = program.tokens
          .slice(indexFrom(program.tokens, node.start), indexFrom(program.tokens, body.start))
          .findLast(({ type }) => type.label === "=>");
        wrap(arrow?.end as number, node.end, `{${opening}return `, "}");
      }
    } else if (node.type === "BlockStatement") {
      wrap(node.start + 1, node.end - 1, declaration(node), "");
    } else if (/^(While|DoWhile|For)Statement$/.test(node.type)) {
      const { body } = node as AnyNode & { body: AnyNode };
      wrap(body.start, body.end, "{if(--__dry.fuel<0)break;", "}");
    } else if (node.type === "ThrowStatement" && isApps) {
      wrap(node.start, node.end, "{if(0)", "}");
    } else if (node.type === "CallExpression" && file?.endsWith(`${sep}kernels${sep}load.ts`)) {
      // No machine code runs here, so a kernel's check of itself is taken as passed.
      if (program.variableOf(node.callee)?.defs[0]?.type === "Parameter")
        wrap(node.start, node.end, "(true||", ")");
    }
  }
  let text = "";
  for (let at = 0; at <= code.length; at++) {
    // An empty body opens and closes at one offset.
    const [closing, opening] = [after.get(at) ?? "", before.get(at) ?? ""];
    text += (code[at - 1] === "{" ? opening + closing : closing + opening) + code.charAt(at);
  }
  return text;
}

/** Only a scope that holds a function can outlive its run. */
function isKept(scope: Scope): boolean {
  const holdsFunction = (outer: Scope): boolean =>
    outer.childScopes.some((inner) => inner.type === "function" || holdsFunction(inner));
  const hasNames = scope.type === "function" || (scope.type === "block" && scope.variables.length > 0);
  return hasNames && holdsFunction(scope);
}
