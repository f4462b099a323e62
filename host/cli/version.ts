import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SPOOL_FILE } from "../../shared/gdp/spool-format.js";
import { Wire } from "../../shared/link/wire.js";
import { packageRoot } from "../package-root.js";
import { FORMAT_VERSION } from "../record/format.js";

/** What `--version` prints. The number has the first line to itself, for scripts. Every older format is still read. */
export function describeVersion(): string {
  return [
    JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")).version,
    `wire: builds aircraft of version ${Wire.Version}; flies with versions 1 to ${Wire.Version}`,
    `recording: writes format ${FORMAT_VERSION}; reads formats 1 to ${FORMAT_VERSION}`,
    `spool: writes and reads ${SPOOL_FILE}`,
  ].join("\n");
}
