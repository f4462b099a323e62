import type { FirmwareBundle } from "./bundle.js";
import type { SourcePlace } from "./problems.js";
import { describePlace } from "./problems.js";

const BOOT_CODE_POSITION = /\.bootcde:(\d+):(\d+)/g;

/** The form of the bundle that the board holds as its boot code. */
export type StoredForm = "image" | "code";

/** The source lines of every position that a board's output names in its boot code, in order. */
export function placesIn(bundle: FirmwareBundle, output: string, form: StoredForm = "image"): SourcePlace[] {
  return [...output.matchAll(BOOT_CODE_POSITION)].flatMap(
    ([, line, column]) => placeAt(bundle, form, Number(line), Number(column)) ?? [],
  );
}

/** Rewrites the positions in a board's stack traces to TypeScript files and lines. */
export function locateErrors(bundle: FirmwareBundle, output: string, form: StoredForm = "image"): string {
  return output.replace(BOOT_CODE_POSITION, (position) => {
    const [place] = placesIn(bundle, position, form);
    return place ? describePlace(place) : position;
  });
}

function placeAt(
  bundle: FirmwareBundle,
  form: StoredForm,
  line: number,
  column: number,
): SourcePlace | undefined {
  // To the board, each byte 0x0A starts a line, even the value of a pretokenised 10.
  const lines = bundle[form].split("\n");
  if (line > lines.length || column > lines[line - 1]?.length + 1) return undefined;
  const offset = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, column - 1);
  return bundle.tokens.findLast((token) => token[`${form}Offset`] <= offset)?.place;
}
