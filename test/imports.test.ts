import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";
import { expect, it } from "vitest";

/** For each folder of `top`, and each file directly in it, the others that it imports, types included. */
function importsWithin(top: string): Map<string, Set<string>> {
  const imports = new Map();
  const placeOf = (path) => path.split("/")[0].replace(/\.[jt]s$/, "");
  for (const name of readdirSync(top, { recursive: true, encoding: "utf8" })) {
    const file = name.replaceAll("\\", "/");
    if (!file.endsWith(".ts")) continue;
    const places = ts
      .preProcessFile(readFileSync(`${top}/${file}`, "utf8"))
      .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
      .map(({ fileName }) => placeOf(posix.join(posix.dirname(file), fileName)))
      .filter((place) => place !== ".." && place !== placeOf(file));
    imports.set(placeOf(file), new Set([...(imports.get(placeOf(file)) ?? []), ...places]));
  }
  return imports;
}

/** One cycle, such as "a > b > a", if there is any. */
function findCycle(imports: Map<string, Set<string>>, path: string[] = [], seen = new Set()) {
  for (const next of path.length === 0 ? imports.keys() : (imports.get(path.at(-1)) ?? [])) {
    if (path.includes(next)) return [...path.slice(path.indexOf(next)), next].join(" > ");
    const cycle = seen.has(next) ? undefined : findCycle(imports, [...path, next], seen.add(next));
    if (cycle) return cycle;
  }
}

it.each(["shared", "host", "hil"])("the folders of %s/ import each other one way only", (top) => {
  const imports = importsWithin(top);
  expect(findCycle(imports)).toBeUndefined();
  // The check can fail: turn one import round as well, and it does.
  const [importer, imported] = [...imports].find(([, places]) => places.size > 0);
  imports.get([...imported][0]).add(importer);
  expect(findCycle(imports)).toContain(importer);
});
