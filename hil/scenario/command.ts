/** `kiteline hil list`. */
import { readFileSync } from "node:fs";
import { suggest } from "./fields.js";
import { findScenario, libraryNames, loadScenario } from "./load.js";
import { showDuration } from "./quantities.js";

export function listScenarios(name: string | undefined, options: { json?: boolean }): void {
  const names = libraryNames();
  if (name !== undefined) {
    if (!names.includes(name))
      throw new Error(`no built-in scenario is named "${name}"; ${suggest(name, names)}`);
    process.stdout.write(readFileSync(findScenario(name)));
    return;
  }
  const rows = names.map((each) => {
    const { durationMs, description } = loadScenario(findScenario(each));
    return { name: each, durationMs, description };
  });
  const width = Math.max(...names.map((each) => each.length));
  const lines = rows.map(
    (row) => `${row.name.padEnd(width)}  ${showDuration(row.durationMs).padStart(4)}  ${row.description}`,
  );
  console.log(options.json ? JSON.stringify(rows) : lines.join("\n"));
}
