import { stripVTControlCharacters } from "node:util";
import type { FirmwareBundle } from "../build/bundle.js";
import { lineTableOf, lineToBlame, type StoredForm } from "../build/locate.js";
import { textOf } from "../messages/board-text.js";

const MAX_MESSAGE_CHARACTERS = 300;
const ERROR_START = /(?:^|>)(?:Uncaught |(?=ERROR: |New interpreter error: ))(.*)/m;

/** The first error in a board's output, in one line with its place in the source. */
export function findBoardError(
  bundle: FirmwareBundle,
  output: string,
  form?: StoredForm,
): string | undefined {
  const text = stripVTControlCharacters(textOf(output)).replaceAll("\r", "\n");
  const match = ERROR_START.exec(text);
  if (!match) return undefined;
  const message = match[1].trim().slice(0, MAX_MESSAGE_CHARACTERS);
  const [trace] = text.slice(match.index + match[0].length).split(ERROR_START);
  const place = lineToBlame(lineTableOf(bundle, form), trace);
  return place ? `${place}: ${message}` : message;
}
