/** The files that a command is asked to write. */
import { accessSync, constants, mkdirSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { errorCode, errorText } from "../../host/errors.js";

/**
 * Makes their folders, and refuses a path that cannot be written or that names an input or another output.
 * It is called first, so that a long run is not lost to a typing mistake.
 */
export function prepareOutputs(
  outputs: readonly (string | undefined)[],
  inputs: readonly (string | undefined)[] = [],
): void {
  const taken = new Set(inputs.flatMap((path) => (path === undefined ? [] : resolve(path))));
  for (const path of outputs) {
    if (path === undefined) continue;
    if (taken.has(resolve(path)))
      throw new Error(`${path} is named twice, and would be overwritten; give each file its own name`);
    taken.add(resolve(path));
    try {
      mkdirSync(dirname(path), { recursive: true });
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory()) throw new Error("it is a folder");
      accessSync(stats ? path : dirname(path), constants.W_OK);
    } catch (error) {
      const cause = errorCode(error) ?? errorText(error);
      throw new Error(`cannot write ${path} (${cause}); name a file in a folder that you can write`);
    }
  }
}
