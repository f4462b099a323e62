/** A change to the running proxy, as typed: `down dropPackets 5%, delay 200ms`, `outage`, `up heal`. */
import { type Direction, type DirectionSettings, NO_FAULTS, type Radio } from "../ether/index.js";
import { section } from "../scenario/fields.js";
import { deafRadioProblem, directionShape, toSettings } from "../scenario/radio.js";

const MAX_LINE_CHARS = 1000;
const settingsSchema = section(directionShape);

export interface Adjustment {
  direction: Direction | "both";
  settings: Partial<DirectionSettings>;
}

/** Throws on a line that is wrong in any part, so that none of it is applied. */
export function parseAdjustment(line: string, radio?: Radio): Adjustment {
  if (line.length > MAX_LINE_CHARS)
    throw new Error(`the line is over ${MAX_LINE_CHARS} characters; shorten it`);
  const [, side = "both", rest] = /^(?:(up|down|both)\b[\s.:]*)?(.*)$/is.exec(line.trim()) as RegExpExecArray;
  const direction = side.toLowerCase() as Adjustment["direction"];
  if (rest.toLowerCase() === "heal") return { direction, settings: NO_FAULTS };
  if (rest === "") throw new Error('no setting is named; write it like "down dropPackets 5%"');
  const pairs = rest.split(/,(?!\d)/).map((part) => {
    const [, key, value] = /^([^\s=:]*)[\s=:]*(.*)$/s.exec(part.trim()) as RegExpExecArray;
    return [key, value === "" ? "true" : value];
  });
  const result = settingsSchema.safeParse(Object.fromEntries(pairs));
  if (!result.success) {
    const [{ path, message }] = result.error.issues;
    throw new Error(`${path.join(".")}: ${message}`);
  }
  const settings = toSettings(result.data);
  const problem = radio?.deaf && deafRadioProblem(settings);
  if (problem) throw new Error(problem);
  return { direction, settings };
}
