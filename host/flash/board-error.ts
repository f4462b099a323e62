import { sep } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { FirmwareBundle } from "../build/bundle.js";
import { placesIn } from "../build/locate.js";
import { describePlace } from "../build/problems.js";
import { packageRoot } from "../package-root.js";

const MAX_MESSAGE_CHARACTERS = 300;
const ERROR_START = /(?:^|>)(?:Uncaught |(?=ERROR: |New interpreter error: ))(.*)/m;

/** The first error in a board's output, in one line with its place in the source. */
export function findBoardError(bundle: FirmwareBundle, output: string): string | undefined {
  const text = stripVTControlCharacters(output).replaceAll("\r", "\n");
  const match = ERROR_START.exec(text);
  if (!match) return undefined;
  const message = match[1].trim().slice(0, MAX_MESSAGE_CHARACTERS);
  const [trace] = text.slice(match.index + match[0].length).split(ERROR_START);
  const places = placesIn(bundle, trace);
  if (places.length === 0) return message;
  // When Kiteline throws, the line of the app that called it is the one to change.
  const isOurs = (file: string): boolean =>
    ["firmware", "shared"].some((folder) => file.startsWith(packageRoot() + sep + folder + sep));
  return `${describePlace(places.find(({ file }) => !isOurs(file)) ?? places[0])}: ${message}`;
}
