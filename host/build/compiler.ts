import { createRequire } from "node:module";
import type TypeScript from "typescript";

/** TypeScript's compiler. An `import` would first scan its 9 MB twice over, which triples the time to load it. */
export const ts: typeof TypeScript = createRequire(import.meta.url)("typescript");
