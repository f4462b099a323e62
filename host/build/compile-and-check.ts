/** Compiles an app, lowers the files whose surviving code needs it, and refuses what would still not run right. */

import type { Node, Position } from "acorn";
import { findMissingGlobals } from "./board-lacks.js";
import { type Compiled, type CompileOptions, compile, HELPERS } from "./compile.js";
import { isDriver } from "./modules.js";
import { refuseIfAny, type SourcePlace } from "./problems.js";
import { asNode, contains, type Program, parseProgram, propertyName } from "./program.js";
import { findRefusals, isSubclass, type Refusal } from "./refusals.js";
import { isKitelines } from "./source-file.js";

export interface CheckedProgram extends Compiled {
  program: Program;
}

type Finding = Refusal & SourcePlace & { isInHelper: boolean };

export async function compileAndCheck(options: CompileOptions): Promise<CheckedProgram> {
  const [first, findings] = await examine(options);
  const files = new Set(findings.filter(({ kind }) => kind === "lowerable").map(({ file }) => file));
  if (files.size === 0) return accepted(first, findings);

  // On Node, a lowered class cannot extend one that is not, so then all the app's files go the same way.
  const lowersAll = first.program.nodes.some(isSubclass);
  const isWanted = (path: string): boolean =>
    files.has(path) || (lowersAll && !isKitelines(path) && path !== HELPERS && !path.endsWith(".json"));
  const { lower } = await import("./lower.js");
  const [second, remaining] = await examine({
    ...options,
    lower: (path, text) => (isWanted(path) ? lower(path, text) : undefined),
  });
  // Lowering hides some faults without curing them, such as a generator in a loop.
  const hidden = findings.filter(({ kind, isInHelper }) => kind !== "lowerable" && !isInHelper);
  return accepted(second, [...hidden, ...remaining]);
}

function accepted(checked: CheckedProgram, findings: Finding[]): CheckedProgram {
  refuseIfAny(findings.map(({ file, line, message }) => ({ file, line, message })));
  return checked;
}

async function examine(options: CompileOptions): Promise<[CheckedProgram, Finding[]]> {
  const { entry, board } = options;
  const compiled = await compile(options);
  const checked = { ...compiled, program: parseProgram(compiled.code) };
  const findings = [
    ...findRefusals(checked.program, options.lower !== undefined),
    ...(board ? findMissingGlobals(checked.program, board) : []),
  ]
    // A shortened name may by chance be that of a missing method, such as `at`.
    .filter(({ node }) => !checked.mangled.has(propertyName(node) ?? ""))
    .sort((a, b) => a.node.start - b.node.start)
    .map((refusal) => ({
      ...refusal,
      ...(blame(refusal.node, checked) ?? { file: entry, line: 1 }),
      isInHelper: !checked.placeOf(refusal.node.loc?.start as Position),
    }))
    // tslib tests for what it uses, and a driver was written for Espruino as it is.
    .filter(({ kind, file }) => kind || !(file === HELPERS || isDriver(file, entry)));
  return [checked, findings];
}

/** Where a node came from. One inside a helper that esbuild added is blamed on the helper's first caller. */
function blame(node: Node, checked: CheckedProgram, seen = new Set<Node>()): SourcePlace | undefined {
  const place = checked.placeOf(node.loc?.start as Position);
  if (place || seen.has(node)) return place;
  seen.add(node);
  return checked.program.scopes
    .flatMap((scope) => scope.variables)
    .filter(({ defs }) => defs[0]?.type === "Variable" && contains(asNode(defs[0].node), node))
    .flatMap((helper) => helper.references)
    .map((use) => blame(asNode(use.identifier), checked, seen))
    .find((found) => found !== undefined);
}
