/** The package's main export: the protocol core, and what Node adds to it. */

export type * from "../shared/types.js";
export { createKeyFile, readKeyFile } from "./key-file.js";
