/**
 * The parts of the firmware that a bundle holds only if its app asks for them. For each name in `FEATURES` the code
 * gets a constant `KITELINE_<name>`, and loses the statements labelled `<name>:` while that is false. Labels are for
 * shared/, which also runs on Node, where there is no such constant.
 */

import type { AnyNode } from "acorn";
import type { Definitions } from "../../shared/messages/definitions.js";
import type { FirstPass } from "./first-pass.js";
import { keyName, type Program, propertyName } from "./program.js";

/** What is known of an app before it is compiled. Comments, strings and unused code ask for nothing. */
interface App extends Pick<FirstPass, "imports"> {
  /** The constants of the project's settings. */
  define: Record<string, string>;
  /** Unknown for a raw app, and for one that makes them at run time. */
  definitions?: Definitions;
  /** Whether a node of the app's own code passes a test. */
  has(test: (node: AnyNode, program: Program) => boolean): boolean;
}

const FEATURES: Record<string, (app: App) => boolean> = {
  HAS_KEY: () => false,
  ENCRYPT: () => false,
  PATHS: ({ define, has }) =>
    Number(define.KITELINE_SPARE_BAUD) > 0 ||
    has((node) => node.type === "Property" && keyName(node) === "secondRadio"),
  FILES: ({ imports }) => imports("files/offer.ts"),
  URGENT: ({ define, definitions, has, imports }) =>
    (define.KITELINE_URGENT_ERRORS === "true" && imports("app/app.ts")) ||
    has(reads("sendUrgent")) ||
    has(mayLogTrouble) ||
    (definitions
      ? Object.values(definitions).some((message) => "urgent" in message && message.urgent === true)
      : has((node) => node.type === "Property" && keyName(node) === "urgent")),
};

/** The options that give esbuild an app's features. A constant that `define` already has stays as it is. */
export function chooseFeatures(
  firstPass: FirstPass | undefined,
  define: Record<string, string>,
  definitions?: Definitions,
): { define: Record<string, string>; dropLabels: string[] } {
  const app: App = {
    define,
    definitions,
    imports: (file) => firstPass?.imports(file) === true,
    has: (test) =>
      firstPass?.program.nodes.some((node) => test(node, firstPass.program) && firstPass.isApps(node)) ===
      true,
  };
  const chosen = { ...define };
  for (const [name, isAsked] of Object.entries(FEATURES)) chosen[`KITELINE_${name}`] ??= String(isAsked(app));
  const dropLabels = Object.keys(FEATURES).filter((name) => chosen[`KITELINE_${name}`] !== "true");
  return { define: chosen, dropLabels };
}

/** `object.name`, `object["name"]` or `const { name } = object`. */
function reads(name: string): (node: AnyNode) => boolean {
  return (node) =>
    node.type === "MemberExpression"
      ? (propertyName(node) ?? (node.property.type === "Literal" && node.property.value)) === name
      : node.type === "ObjectPattern" &&
        node.properties.some((part) => "key" in part && keyName(part) === name);
}

/** Any use of an app's `log` but a call whose level is written out as one of the lesser two. */
function mayLogTrouble(node: AnyNode, program: Program): boolean {
  if (!reads("log")(node)) return false;
  if (node.type !== "MemberExpression") return true;
  if (["console", "Math"].some((name) => program.isGlobal(node.object, name))) return false;
  const call = program.parentOf(node);
  const level = call?.type === "CallExpression" && call.callee === node ? call.arguments[0] : undefined;
  return level?.type !== "Literal" || level.value === "error" || level.value === "warning";
}
