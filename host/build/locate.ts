/** Finds the TypeScript lines behind the positions in a board's stack traces. */
import { sep } from "node:path";
import type { FirmwareBundle } from "./bundle.js";
import { describePlace, type SourcePlace } from "./problems.js";
import { firmwarePath, isKitelines } from "./source-file.js";

/** As Espruino 2v29 prints a position, and as 2v26 does. */
const POSITION = /(\.bootcde|kl\.app[01]):(\d+):(\d+)|line (\d+) col (\d+) in (\.bootcde|kl\.app[01])/g;

/** The form of the bundle that the board holds as its boot code. */
export type StoredForm = "image" | "code";

/** All that it takes to locate a build's errors. */
export interface LineTable {
  /** Whether the app runs from a slot. The boot code is then the loader, whose positions are not the app's. */
  isInSlot: boolean;
  /** Where each of the board's lines starts, and then one past the end of the code. */
  lineStarts: number[];
  /** Each stretch of code from one source line, in order. */
  runs: { offset: number; place?: SourcePlace }[];
}

export function lineTableOf(bundle: FirmwareBundle, form: StoredForm = "image"): LineTable {
  const lineStarts = [0];
  // To the board, each byte 0x0A starts a line, even the value of a pretokenised 10.
  for (const line of bundle[form].split("\n"))
    lineStarts.push((lineStarts.at(-1) as number) + line.length + 1);
  const runs = bundle.tokens
    .filter(
      ({ place }, at, all) =>
        place?.line !== all[at - 1]?.place?.line || place?.file !== all[at - 1]?.place?.file,
    )
    .map((token) => ({ offset: token[`${form}Offset`], place: token.place }));
  return { isInSlot: bundle.inputs.includes(firmwarePath("updates/link.ts")), lineStarts, runs };
}

/** The source lines of every position that a board's output names in its app, in order. */
export function placesIn({ isInSlot, lineStarts, runs }: LineTable, output: string): SourcePlace[] {
  return [...output.matchAll(POSITION)].flatMap((match) => {
    if (((match[1] ?? match[6]) === ".bootcde") === isInSlot) return [];
    // In a slot, the app follows one line that names its board.
    const line = Number(match[2] ?? match[4]) - Number(isInSlot);
    const offset = lineStarts[line - 1] + Number(match[3] ?? match[5]) - 1;
    return (offset < lineStarts[line] && runs.findLast((run) => run.offset <= offset)?.place) || [];
  });
}

/** The line to change for one stack trace, as "app.ts:12". When Kiteline throws, that is the app's call of it. */
export function lineToBlame(table: LineTable, trace: string): string | undefined {
  const places = placesIn(table, trace);
  const isApps = ({ file }: SourcePlace): boolean =>
    !isKitelines(file) && !file.includes(`${sep}node_modules${sep}`);
  const place = places.find(isApps) ?? places[0];
  return place && describePlace(place);
}

/** Rewrites the positions in a board's stack traces to TypeScript files and lines. */
export function locateErrors(table: LineTable, output: string): string {
  return output.replace(POSITION, (position) => lineToBlame(table, position) ?? position);
}
