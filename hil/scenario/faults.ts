/** Turns the written timeline into single occurrences, and says what the radio is like at any moment. */
import type { Role } from "../../shared/types.js";
import { type Direction, type DirectionSettings, directionSettings, type Radio } from "../ether/index.js";
import type { Parsed } from "./document.js";
import { type Refuse, within } from "./fields.js";
import { showDuration } from "./quantities.js";
import { changeOf, describeModulation, describeSettings } from "./radio.js";
import { tooLate, type WrittenScenario } from "./schema.js";

const MAX_OCCURRENCES = 2000;

type Action = { label: string } & (
  | { kind: "radio"; path: number; direction: Direction | "both"; settings: Partial<DirectionSettings> }
  | { kind: "reboot" | "stall" | "neighbour"; end: Role }
  | { kind: "step-clock"; byMs: number }
);

/** One occurrence: a repeated fault is listed once for each time. */
export type Fault = Action & { fromMs: number; toMs: number };

/** In order of their start. */
export function expandFaults(parsed: Parsed<WrittenScenario>, radios: Radio[]): Fault[] {
  const { duration } = parsed.value;
  const faults: Fault[] = [];
  parsed.value.faults.forEach((written, index) => {
    const refuse = within(parsed.refuse, "faults", index);
    const action = actionOf(written, radios, refuse);
    const { at, every = Infinity } = written;
    const lasts = action.kind === "radio" || action.kind === "neighbour";
    const lengthMs = written.stall ?? written.stallGround ?? written.for ?? (lasts ? Infinity : 0);
    if (at >= duration) throw refuse(["at"], tooLate(duration));
    if (written.every && lengthMs >= every)
      throw refuse(["every"], 'the fault would never end before it repeats; give a "for" that is shorter');
    for (let fromMs = at; fromMs < duration; fromMs += every) {
      if (faults.length === MAX_OCCURRENCES)
        throw refuse(["every"], `a run takes up to ${MAX_OCCURRENCES} faults; repeat less often`);
      faults.push({ ...action, fromMs, toMs: Math.min(fromMs + lengthMs, duration) });
    }
  });
  return faults.sort((a, b) => a.fromMs - b.fromMs);
}

function actionOf(written: WrittenScenario["faults"][number], radios: Radio[], refuse: Refuse): Action {
  const { direction = "both", reboot, neighbour, stall, stallGround, stepClock } = written;
  const path = written.radio === "second" ? 1 : 0;
  if (!radios[path]) throw refuse(["radio"], 'there is no second radio; name one with "secondRadio:"');
  const settings = changeOf(radios[path], written, refuse);
  const change = listOf(
    describeSettings(settings),
    settings.modulation && describeModulation(settings.modulation),
  );
  const where = listOf(path > 0 && "second radio", direction !== "both" && direction);
  const actions: Action[] = [];
  if (change)
    actions.push({ kind: "radio", path, direction, settings, label: change + (where && ` (${where})`) });
  if (reboot) actions.push({ kind: "reboot", end: reboot, label: `reboot ${reboot}` });
  if (neighbour) actions.push({ kind: "neighbour", end: neighbour, label: `neighbour ${neighbour}` });
  if (stall) actions.push({ kind: "stall", end: "aircraft", label: `stall ${showDuration(stall)}` });
  if (stallGround)
    actions.push({ kind: "stall", end: "ground", label: `stallGround ${showDuration(stallGround)}` });
  if (stepClock !== undefined)
    actions.push({ kind: "step-clock", byMs: stepClock, label: `stepClock ${showDuration(stepClock)}` });
  const [action, other] = actions;
  if (!action) throw refuse([], 'nothing happens here; add a fault, such as "outage: true"');
  if (other) throw refuse([], 'this holds faults of two kinds; give each its own "- at:"');
  const stray = !change && (["direction", "radio"] as const).find((key) => written[key]);
  if (stray) throw refuse([stray], "only faults of the radio have one; remove it");
  if ((action.kind === "stall" || action.kind === "step-clock") && written.for)
    throw refuse(["for"], "this fault takes no length besides its own; remove it");
  const unshared = "only radios that do not take turns share their frequency; choose one, such as hc12-9600";
  if (neighbour && !radios[path].deaf) throw refuse(["neighbour"], unshared);
  return action;
}

function listOf(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(", ");
}

/** The moments at which a radio may change. */
export function momentsOf(faults: Fault[]): Set<number> {
  return new Set(faults.flatMap(({ fromMs, toMs }) => [fromMs, toMs]));
}

/** Each radio under every fault that is in force at `atMs`. Of two that set one thing, the later start wins. */
export function settingsAt(
  { radio, secondRadio, faults }: { radio: Radio; secondRadio?: Radio; faults: Fault[] },
  direction: Direction,
  atMs: number,
): DirectionSettings[] {
  const paths = [radio, secondRadio ?? []].flat().map((each) => directionSettings(each, direction));
  for (const fault of faults) {
    if (fault.kind !== "radio" || atMs < fault.fromMs || atMs >= fault.toMs) continue;
    if (fault.direction === "both" || fault.direction === direction)
      Object.assign(paths[fault.path], fault.settings);
  }
  return paths;
}
