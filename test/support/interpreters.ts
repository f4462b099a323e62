/** Runs a suite on each released Espruino that is installed. */

import { basename } from "node:path";
import { afterAll, beforeAll, describe } from "vitest";
import { findInterpreter } from "../../hil/board/interpreter.js";
import { findOnPath } from "../../hil/board/programs.js";

/** `ESPRUINO_BIN` alone if it is set; else the newest release and the oldest that is supported. */
export const INTERPRETERS = [
  findInterpreter(),
  !process.env.ESPRUINO_BIN && findOnPath("espruino-linux-2v26"),
].filter(Boolean);

/** `ESPRUINO_BIN` names the interpreter while its suite runs, for child processes too. */
export function describeOnEspruino(title, suite, { skip = false } = {}) {
  if (INTERPRETERS.length === 0 || skip) {
    describe.skip(`${title} (skipped without espruino-linux and the tools that it needs)`, () => suite(""));
    return;
  }
  for (const program of INTERPRETERS) {
    describe(`${title} (${basename(program)})`, () => {
      const before = process.env.ESPRUINO_BIN;
      beforeAll(() => {
        process.env.ESPRUINO_BIN = program;
      });
      afterAll(() => {
        if (before === undefined) delete process.env.ESPRUINO_BIN;
        else process.env.ESPRUINO_BIN = before;
      });
      suite(program);
    });
  }
}
