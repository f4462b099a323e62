import { isDeepStrictEqual } from "node:util";
import type { Command } from "commander";

/** Calls `warn` whenever an option of this command, or of one under it, is given again and drops its earlier value. */
export function watchRepeatedOptions(command: Command, warn: (text: string) => void): void {
  for (const option of command.options) {
    let earlier: unknown;
    command.on(`option:${option.name()}`, () => {
      const value = command.getOptionValue(option.attributeName());
      // The values are not quoted, since an address may hold a password.
      if (earlier !== undefined && !holds(value, earlier))
        warn(
          `${option.long} takes one value, and was given again: the last is used, and the one before is not`,
        );
      earlier = value;
    });
  }
  for (const each of command.commands) watchRepeatedOptions(each, warn);
}

/** An option that gathers its values still has the earlier ones. */
function holds(value: unknown, earlier: unknown): boolean {
  if (typeof value !== "object" || typeof earlier !== "object" || !value || !earlier)
    return value === earlier;
  return Object.entries(earlier).every(([key, each]) => isDeepStrictEqual(Reflect.get(value, key), each));
}
