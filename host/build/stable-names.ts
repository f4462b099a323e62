/**
 * Renames the minifier's names so that they depend on Kiteline's code alone. The minifier orders its names by
 * the frequency of letters and uses in the whole app, so one changed line can rename everything, and an update
 * could then copy nothing from the running program. Each renaming is one to one, so no meaning changes.
 */

import type { Identifier } from "acorn";
import { asNode, type Program, plainKeyOf } from "./program.js";
import type { TokenEditor } from "./tokens.js";

const LETTERS = [..."etnrsaoilcudpfhmgvybwxkjqzTNRSAOILCUDPFHMGVYBWXKJQZ_$"];
const NAMES = ["", ...LETTERS].flatMap((second) => LETTERS.map((first) => first + second));
const RESERVED = ["do", "if", "in", "of", "on"];

/** `mangled` holds the shortened property names. `isSteady` tells the code that most edits leave as it is. */
export function stabiliseNames(
  program: Program,
  editor: TokenEditor,
  mangled: ReadonlySet<string>,
  isSteady: (node: Identifier) => boolean,
): void {
  const variables = new Set<Identifier>();
  const globals = new Set<string>();
  for (const scope of program.scopes) {
    for (const { identifiers } of scope.variables)
      for (const id of identifiers) variables.add(asNode(id) as Identifier);
    for (const { identifier, resolved } of scope.references) {
      if (resolved?.defs.length) variables.add(asNode(identifier) as Identifier);
      else globals.add(identifier.name);
    }
  }
  const properties = program.nodes.flatMap((node) => plainKeyOf(node) ?? []);
  const shortened = properties.filter(({ name }) => mangled.has(name));
  const kept = properties.filter(({ name }) => !mangled.has(name)).map(({ name }) => name);
  const newVariable = rank([...variables], globals, isSteady);
  const newProperty = rank(shortened, kept, isSteady);

  for (const id of variables) editor.replace(id.start, newVariable(id.name));
  for (const id of shortened) editor.replace(id.start, newProperty(id.name));
  for (const node of program.nodes) {
    if (node.type !== "Property" || !node.shorthand) continue;
    const { name } = node.key as Identifier;
    const [key, value] = [
      newProperty(name),
      variables.has(node.value as Identifier) ? newVariable(name) : name,
    ];
    editor.replace(node.start, `${key}:${value}`);
  }
}

/** The shortest names go to those most used in steady code. Ties, and the rest, go by first use. */
function rank(
  uses: Identifier[],
  taken: Iterable<string>,
  isSteady: (node: Identifier) => boolean,
): (name: string) => string {
  const counts = new Map<string, number>();
  const inOrder = uses.toSorted((a, b) => a.start - b.start);
  for (const { name } of inOrder.filter(isSteady)) counts.set(name, (counts.get(name) ?? 0) + 1);
  const steady = [...counts].sort((a, b) => b[1] - a[1]).map(([name]) => name);
  const unusable = new Set([...RESERVED, ...taken]);
  const free = NAMES.filter((name) => !unusable.has(name));
  const all = [...new Set([...steady, ...inOrder.map(({ name }) => name)])];
  if (all.length > free.length) return (name) => name;
  const renamed = new Map(all.map((name, at) => [name, free[at]]));
  return (name) => renamed.get(name) ?? name;
}
