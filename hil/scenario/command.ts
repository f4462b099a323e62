/** `kiteline hil list`. */
import { readFileSync } from "node:fs";
import type { HostServices } from "../services.js";
import { suggest } from "./fields.js";
import { findScenario, libraryFolder, libraryNames, loadScenario } from "./load.js";
import { showDuration } from "./quantities.js";

export function listScenarios(
  name: string | undefined,
  options: { json?: boolean },
  services: HostServices,
): void {
  const folder = libraryFolder(services.packageRoot());
  const names = libraryNames(folder);
  if (name !== undefined) {
    if (!names.includes(name))
      throw new Error(`no built-in scenario is named "${name}"; ${suggest(name, names)}`);
    process.stdout.write(readFileSync(findScenario(name, folder)));
    return;
  }
  const rows = names.map((each) => {
    const { durationMs, description } = loadScenario(findScenario(each, folder));
    return { name: each, durationMs, description };
  });
  const width = Math.max(...names.map((each) => each.length));
  const lines = rows.map(
    (row) => `${row.name.padEnd(width)}  ${showDuration(row.durationMs).padStart(4)}  ${row.description}`,
  );
  console.log(options.json ? JSON.stringify(rows) : lines.join("\n"));
}
